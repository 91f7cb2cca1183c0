//! The one loop of a run: plan, take a step, save a checkpoint.

use std::collections::VecDeque;
use std::time::Duration;

use super::plan::action::Action;
use super::plan::bounding::BoundPlanner;
use super::plan::facts::{Exact, Facts, Goal, OutOfMemory, Past};
use super::plan::planner;
use super::plan::task::Assignment;
use crate::checkpoint::{Checkpoints, Saved};
use crate::corpus::{Corpus, VerifiedDag};
use crate::executor::Either;

use crate::method::resources::Resources;
use crate::run::recorder::{Figures, Recorder};
use crate::run::thresholds::Thresholds;
use crate::search::ledger::Ledger;
use crate::search::{BeamCore, Context, Search, Step};
use crate::{BigUint, Error, Event, Forecast, Halt, Options};

/// An exact search may hold the whole budget, and a process may take a quarter more. So a search for a bound
/// gets what the exact ones leave, but at least one part in this many. What it keeps between its turns
/// is no more than that.
const MEMORY_PART_BESIDE_EXACT: u64 = 8;

pub(super) const OUT_OF_REACH: &str =
    "the proof would not finish, so the time goes into the bounds";

/// What stays the same for a whole run.
#[derive(Clone)]
pub(super) struct Setup<'a> {
    pub corpus: &'a dyn Corpus,
    pub options: &'a Options,
    pub thresholds: &'a Thresholds,
    pub recorder: &'a Recorder<'a>,
    pub executor: &'a Either<'a>,
    pub resources: Resources,
    pub halt: Halt,
}

pub(super) struct Running<'a> {
    pub job: Assignment,
    pub halt: Halt,
    pub resources: Resources,
    /// The bounds and the time when it took its first step.
    pub start: Option<((usize, usize), Duration)>,
    /// Made when it is first needed.
    pub search: Option<Box<dyn Search + 'a>>,
    /// Those of an exact search, while it is paused.
    pub figures: Figures,
    pub is_quiet: bool,
    pub interruption: Option<Duration>,
    pub forecast: Option<Forecast>,
}

pub(super) struct Driver<'a> {
    pub setup: Setup<'a>,
    pub facts: Facts,
    pub ledger: Ledger<'a>,
    beams: BeamCore,
    pub checkpoints: Option<Checkpoints>,
    /// The exact searches as of the last checkpoint.
    pub(super) saved: Vec<Saved>,
    pub(super) exact: Option<Running<'a>>,
    /// The other exact searches, in the order of their facts.
    pub(super) paused: Vec<Running<'a>>,
    queue: VecDeque<Running<'a>>,
    /// Searches for a bound that go on when they are queued again.
    resting: Vec<Running<'a>>,
    pub solutions: Option<VerifiedDag>,
    /// Of the solutions, if all were asked for.
    pub count: Option<BigUint>,
    /// Why the last exact search ended, if that was for lack of memory.
    pub(super) out_of_memory: Option<Error>,
}

impl<'a> Driver<'a> {
    /// `request` holds what only the caller knows: the goal, the workers and the size of the input.
    pub fn new(setup: Setup<'a>, request: Facts) -> Result<Self, Error> {
        let (corpus, summary) = (setup.corpus, setup.corpus.summary());
        let facts = Facts {
            forced: setup.options.strategy,
            is_forced_by_user: true,
            forces_lanes: setup.options.lanes.is_some(),
            distribute: setup.options.distribute,
            small_certificate: setup.options.small_certificate,
            has_gap: setup.recorder.gap_flag().is_some(),
            memory: setup.resources.memory,
            count: summary.count,
            may_lack: summary.may_lack,
            first_upper: summary.bound.length,
            symbols: summary.alphabet.size(),
            longest: summary.longest,
            ..request
        };
        let mut driver = Self {
            ledger: Ledger::new(summary.bound.length, summary.bound.ids.clone(), setup.recorder),
            setup,
            facts,
            beams: BeamCore::default(),
            checkpoints: None,
            saved: Vec::new(),
            exact: None,
            paused: Vec::new(),
            queue: VecDeque::new(),
            resting: Vec::new(),
            solutions: None,
            count: None,
            out_of_memory: None,
        };
        // No sequence can refute a string this short, so its check is free.
        driver.ledger.offer(corpus, vec![0; summary.least_arches], &Halt::default())?;
        Ok(driver)
    }

    /// Runs until the goal is reached, or fails with the reason why it was not.
    pub fn run(&mut self) -> Result<(), Error> {
        let error = match self.follow_plan() {
            Ok(()) | Err(Error::Stopped) if self.solutions.is_some() => return Ok(()),
            Ok(()) if self.ledger.is_below_floor() => return Ok(()),
            Ok(()) if self.facts.goal == Goal::Estimate && self.has_ended() => return Ok(()),
            Ok(())
                if matches!(self.facts.goal, Goal::Estimate | Goal::FirstString)
                    && self.out_of_memory.is_none() =>
            {
                return Ok(());
            }
            Ok(()) | Err(Error::Stopped) => self.out_of_memory.take().unwrap_or(Error::Stopped),
            Err(error) => error,
        };
        if !matches!(self.facts.goal, Goal::Solve | Goal::Group)
            || matches!(error, Error::Internal(_))
            || self.checkpoints.as_ref().is_some_and(|folder| folder.has_failed_with(&error))
        {
            return Err(error);
        }
        self.resting.extend(self.queue.drain(..).filter(|running| running.job.task.can_pause()));
        self.refresh_facts();
        self.recall_leader();
        let saving = self.save();
        let bounds = (self.ledger.lower(), self.ledger.upper());
        self.clear_race();
        if !self.setup.halt.has_enough() {
            self.run_after_stop()?;
        }
        let has_moved = bounds != (self.ledger.lower(), self.ledger.upper());
        match (saving.and_then(|()| if has_moved { self.save() } else { Ok(()) }), error) {
            (Err(failure), error) if error.is_limit() => Err(failure),
            // The first failure is the one to report, whether or not saving works.
            (_, error) => Err(error),
        }
    }

    /// Finds what is cheaply known, each search within a time of its own.
    fn run_after_stop(&mut self) -> Result<(), Error> {
        let (limits, never) = (self.setup.thresholds, Halt::on(self.setup.halt.clock().clone()));
        for job in (BoundPlanner { facts: &self.facts, limits }).after_stop() {
            let mut running = self.prepare(job, &never);
            let end = loop {
                match running.halt.check().and_then(|()| self.step_and_answer(&mut running)) {
                    Ok(Step::Done) => break Ok(()),
                    Ok(_) => {}
                    // The check needs the workers if they hold the input.
                    Err(error) if error.is_limit() || matches!(error, Error::Cluster(_)) => {
                        break Ok(());
                    }
                    Err(error) => break Err(error),
                }
            };
            self.retire(&running, None, true);
            end?;
        }
        Ok(())
    }

    fn follow_plan(&mut self) -> Result<(), Error> {
        loop {
            self.setup.halt.check()?;
            self.conclude_if_closed()?;
            self.refresh_facts();
            match planner::next(&self.facts, self.setup.thresholds) {
                Action::Step => {
                    self.step()?;
                    self.save_if_due()?;
                }
                Action::Queue(jobs) => self.enqueue(jobs),
                Action::Start(job) => self.start(job),
                Action::Turn(turn) => self.take_turn(turn),
                Action::Release => self.release(),
                Action::Forecast(time) => self.forecast_exact(time)?,
                Action::Move(site) => self.move_exact(site),
                Action::Announce(jobs) => {
                    self.announce();
                    self.enqueue(jobs);
                }
                Action::Abandon => {
                    if let Some(cause) = self.out_of_memory.take() {
                        self.setup
                            .recorder
                            .tell(Event::Note(&format!("trying another search: {cause}")));
                    }
                    self.abandon();
                }
                Action::Suspend(jobs) => {
                    if self.out_of_memory.is_none() {
                        self.recall_leader();
                    }
                    self.announce();
                    if !jobs.is_empty() {
                        self.setup.recorder.tell(Event::Note(OUT_OF_REACH));
                    }
                    self.save()?;
                    self.clear_race();
                    self.enqueue(jobs);
                }
                Action::Settle => self.setup.recorder.settle(),
                Action::Finish => return Ok(()),
            }
        }
    }

    /// Ends a race for one solution as soon as the bounds meet, whichever searches have moved them.
    fn conclude_if_closed(&mut self) -> Result<(), Error> {
        let is_racing = self.facts.forced.is_none() && self.facts.may_lack == 0;
        if is_racing
            && self.setup.options.finds_one()
            && self.ledger.is_closed()
            && self.exact.is_some()
            && self.setup.recorder.stats().plan.is_some()
        {
            self.conclude(VerifiedDag::of_first(self.ledger.best()))?;
        }
        Ok(())
    }

    pub(super) fn conclude(&mut self, solutions: VerifiedDag) -> Result<(), Error> {
        self.ledger.confirm(solutions.dag().length())?;
        let plan = self.setup.recorder.stats().plan.clone();
        plan.into_iter().for_each(|plan| self.setup.recorder.plan(plan));
        if !self.setup.options.finds_one() {
            self.count = Some(solutions.dag().count(&self.setup.halt)?);
        }
        self.clear_race();
        self.queue.clear();
        self.resting.clear();
        (self.solutions, self.facts.solved, self.out_of_memory) = (Some(solutions), true, None);
        Ok(())
    }

    fn refresh_facts(&mut self) {
        let facts = &mut self.facts;
        (facts.lower, facts.upper) = (self.ledger.lower(), self.ledger.upper());
        (facts.elapsed, facts.time_left) =
            (self.setup.recorder.elapsed(), self.setup.halt.remaining());
        if facts.settles {
            let (half, stats) = (facts.elapsed.as_secs_f64() / 2.0, self.setup.recorder.stats());
            let earlier = stats.bounds.iter().rfind(|change| change.0 <= half);
            facts.earlier_gap = earlier.map_or(facts.first_upper, |change| change.2 - change.1);
        }
        let open = self.ledger.open_stretches.as_ref();
        facts.gap_in_stretches = open.map(|(_, open)| open.iter().map(|place| place.gap).sum());
        facts.merge_rate = self.beams.merge_rate;
        facts.saved = self.saved.iter().filter_map(Saved::strategy).collect();
        facts.has_saved_cover = matches!(self.saved[..], [Saved::Cover(_)]);
        facts.has_saved_projection = matches!(self.saved[..], [Saved::Projection(_)]);
        facts.is_below_floor = self.ledger.is_below_floor();
        facts.level_points = self.setup.recorder.stats().points.last().copied().unwrap_or(0);
        if let Some((capacity, workers)) = facts.workers.as_mut().zip(self.setup.executor.workers) {
            capacity.threads = workers.threads();
        }
        facts.has_queue = !self.queue.is_empty();
        facts.out_of_memory = self.out_of_memory.as_ref().map(|error| match error {
            Error::TooManySolutions { .. } => OutOfMemory::Solutions,
            _ => OutOfMemory::Search,
        });
    }

    pub(super) fn prepare(&mut self, job: Assignment, halt: &Halt) -> Running<'a> {
        let (all, held) = (self.facts.memory, self.facts.racing().map(|exact| exact.outlook.bytes));
        // The searches with a support do not tell what they hold.
        let held =
            if self.facts.may_lack > 0 && self.exact.is_some() { all / 4 * 3 } else { held.sum() };
        let memory = all.saturating_sub(held).max(all / MEMORY_PART_BESIDE_EXACT);
        let rested = self.resting.iter().position(|running| running.job.task == job.task);
        Running {
            job,
            halt: job.time.map_or(halt.clone(), |time| halt.within(time)),
            resources: Resources { memory, ..self.setup.resources.clone() },
            start: None,
            search: rested.and_then(|index| self.resting.remove(index).search),
            figures: Figures::default(),
            is_quiet: false,
            interruption: None,
            forecast: None,
        }
    }

    fn enqueue(&mut self, jobs: Vec<Assignment>) {
        self.facts.exact.iter_mut().for_each(|exact| exact.wants_longer_string = None);
        for job in jobs {
            let running = self.prepare(job, &self.setup.halt.clone());
            self.queue.push_back(running);
        }
    }

    /// Records that a search has ended. `exact` is its state in the planner, if it was the exact search.
    pub(super) fn retire(&mut self, running: &Running, exact: Option<Exact>, is_over: bool) {
        let (bounds, now) =
            ((self.ledger.lower(), self.ledger.upper()), self.setup.recorder.elapsed());
        let (before, started) = running.start.unwrap_or((bounds, now));
        self.facts.past.push(Past {
            task: running.job.task,
            time_to_finish: running.search.as_ref().and_then(|search| search.time_to_finish()),
            time: now - started,
            lower: bounds.0,
            gained: bounds.0 > before.0,
            has_moved: bounds != before,
            is_over,
            has_stepped: exact.as_ref().is_some_and(|exact| exact.steps > 0),
            forecast: exact.and_then(|exact| exact.forecast).map(|forecast| forecast.1),
        });
    }

    fn step(&mut self) -> Result<(), Error> {
        let Some(mut running) = self.queue.pop_front() else { return self.step_exact() };
        match running.halt.check().and_then(|()| self.step_and_answer(&mut running)) {
            // Only a search that has had its time counts as run.
            Err(Error::Stopped) if self.setup.halt.check().is_err() => {
                self.queue.push_front(running)
            }
            Ok(Step::Done) => self.retire(&running, None, true),
            // No proof depends on these searches, so one that runs out of time or memory just ends.
            Err(error) if error.is_limit() => {
                self.retire(&running, None, error.is_out_of_memory());
                let room = self.facts.memory / MEMORY_PART_BESIDE_EXACT;
                let fits = running.search.as_ref().is_some_and(|search| search.bytes() <= room);
                if running.job.task.can_pause() && fits && !error.is_out_of_memory() {
                    self.resting.push(running);
                }
            }
            Ok(_) => self.queue.push_front(running),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    pub fn call<T>(
        &mut self,
        Running { job, halt, resources, start, search, .. }: &mut Running<'a>,
        call: impl FnOnce(&mut dyn Search, &mut Context) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Setup { corpus, options, thresholds, recorder, .. } = self.setup;
        start.get_or_insert(((self.ledger.lower(), self.ledger.upper()), self.facts.elapsed));
        self.setup.executor.on_workers.set(job.site.on_workers());
        let context = &mut Context {
            corpus,
            options,
            thresholds,
            resources,
            recorder,
            halt,
            checkpoints: self.checkpoints.as_ref(),
            site: job.site,
            ledger: &mut self.ledger,
            beams: &mut self.beams,
        };
        let search = match search {
            Some(search) => search,
            None => search.insert(job.task.start(
                self.setup.executor,
                context,
                &self.saved,
                Self::solve_stretch,
            )?),
        };
        call(search.as_mut(), context)
    }
}
