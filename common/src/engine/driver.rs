//! The one loop of a run: plan, take a step, save a checkpoint.

use std::collections::VecDeque;
use std::time::Duration;

use super::plan::action::Action;
use super::plan::bounding::BoundPlanner;
use super::plan::facts::{Exact, Facts, Goal, OutOfMemory, Past};
use super::plan::planner;
use super::plan::task::Assignment;
use crate::checkpoint::{Checkpoints, Saved, Snapshot};
use crate::corpus::{Corpus, VerifiedDag};
use crate::executor::{Either, Executor};

use crate::method::resources::Resources;
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::search::ledger::Ledger;
use crate::search::{BeamCore, Context, Search, Site, Step};
use crate::{BigUint, Error, Event, Forecast, Halt, Options, Phase, Strategy};

/// An exact search may hold the whole budget, and a process may take a quarter more. That is what a
/// search for a bound gets beside it.
const MEMORY_PART_BESIDE_EXACT: u64 = 4;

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
    job: Assignment,
    pub halt: Halt,
    pub resources: Resources,
    /// The lower bound and the time when it took its first step.
    start: Option<(usize, Duration)>,
    /// Made when it is first needed.
    search: Option<Box<dyn Search + 'a>>,
}

pub(super) struct Driver<'a> {
    pub setup: Setup<'a>,
    pub facts: Facts,
    pub ledger: Ledger<'a>,
    beams: BeamCore,
    pub checkpoints: Option<Checkpoints>,
    /// The exact search as of the last checkpoint.
    saved: Saved,
    exact: Option<Running<'a>>,
    queue: VecDeque<Running<'a>>,
    pub forecast: Option<Forecast>,
    pub solutions: Option<VerifiedDag>,
    /// Of the solutions, if all were asked for.
    pub count: Option<BigUint>,
    /// Why the last exact search ended, if that was for lack of memory.
    out_of_memory: Option<Error>,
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
            count: summary.count,
            may_lack: summary.may_lack,
            first_upper: summary.bound.length,
            ..request
        };
        let mut driver = Self {
            ledger: Ledger::new(summary.bound.length, summary.bound.ids.clone(), setup.recorder),
            setup,
            facts,
            beams: BeamCore::default(),
            checkpoints: None,
            saved: Saved::Nothing,
            exact: None,
            queue: VecDeque::new(),
            forecast: None,
            solutions: None,
            count: None,
            out_of_memory: None,
        };
        // No sequence can refute a string this short, so its check is free.
        driver.ledger.offer(corpus, &vec![0; summary.least_arches])?;
        Ok(driver)
    }

    /// Saves to `checkpoints` from now on, and goes on from `newest`.
    pub fn resume(
        &mut self,
        checkpoints: Checkpoints,
        newest: Option<Snapshot>,
    ) -> Result<(), Error> {
        let folder = checkpoints.folder().to_owned();
        (self.checkpoints, self.facts.has_checkpoints) = (Some(checkpoints), true);
        let Some(snapshot) = newest else { return Ok(()) };
        let refuse = |cause: String| Err(Error::ForeignCheckpoint { path: folder.clone(), cause });
        let Setup { corpus, recorder, .. } = self.setup;
        if let Some((saved, forced)) = snapshot.search.strategy().zip(self.facts.forced)
            && saved != forced
            && (saved, forced) != (Strategy::Descent, Strategy::Levels)
        {
            return refuse(format!(
                "its checkpoint is of a {saved} search, and another is asked for"
            ));
        } else if !snapshot.fits(self.facts.sequences, corpus.summary().alphabet.size())
            || !self.ledger.offer(corpus, &snapshot.best)?
        {
            return refuse("its checkpoint does not fit this input".into());
        }
        recorder
            .tell(Event::Note(&format!("resuming from the checkpoint in {}", folder.display())));
        (recorder.stats().resumed, self.facts.resumed) = (true, true);
        self.saved = snapshot.search;
        self.ledger.prove(snapshot.upper_bound, &snapshot.certificate)
    }

    /// Runs until the goal is reached, or fails with the reason why it was not.
    pub fn run(&mut self) -> Result<(), Error> {
        let error = match self.follow_plan() {
            Ok(()) | Err(Error::Stopped) if self.solutions.is_some() => return Ok(()),
            Ok(()) if self.ledger.is_below_floor() => return Ok(()),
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
        {
            return Err(error);
        }
        self.queue.clear();
        self.refresh_facts();
        if let Some(job) =
            (BoundPlanner { facts: &self.facts, limits: self.setup.thresholds }).after_stop()
        {
            let halt = Halt::on(self.setup.halt.clock().clone());
            self.queue.push_back(self.prepare(job, &halt));
            // The check needs the workers if they hold the input.
            self.step().or_else(|late| {
                if matches!(late, Error::Cluster(_)) { Ok(()) } else { Err(late) }
            })?;
        }
        match (self.save(), error) {
            (Err(failure), error) if error.is_limit() => Err(failure),
            // The first failure is the one to report, whether or not saving works.
            (_, error) => Err(error),
        }
    }

    fn follow_plan(&mut self) -> Result<(), Error> {
        loop {
            self.setup.halt.check()?;
            self.refresh_facts();
            match planner::next(&self.facts, self.setup.thresholds) {
                Action::Step => {
                    self.step()?;
                    let is_due = |checkpoints: &Checkpoints| checkpoints.due_in().is_zero();
                    if !self.facts.solved && self.checkpoints.as_ref().is_some_and(is_due) {
                        self.save()?;
                    }
                }
                Action::Queue(jobs) => self.enqueue(jobs),
                Action::Start(job) => {
                    self.exact = Some(self.prepare(job, &self.setup.halt));
                    self.facts.exact = Some(Exact::new(job, self.facts.elapsed));
                }
                Action::Forecast(time) => {
                    self.forecast = self.on_exact(|driver, running| {
                        driver.call(running, |search, context| search.forecast(context, time))
                    })?;
                    self.note_forecast();
                }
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
                    self.announce();
                    if !jobs.is_empty() {
                        let note = "the proof would not finish, so the time goes into the bounds";
                        self.setup.recorder.tell(Event::Note(note));
                    }
                    self.save()?;
                    (self.exact, self.facts.exact) = (None, None);
                    self.enqueue(jobs);
                }
                Action::Finish => return Ok(()),
            }
        }
    }

    fn refresh_facts(&mut self) {
        let facts = &mut self.facts;
        (facts.lower, facts.upper) = (self.ledger.lower(), self.ledger.upper());
        (facts.elapsed, facts.time_left) =
            (self.setup.recorder.elapsed(), self.setup.halt.remaining());
        (facts.merge_rate, facts.saved) = (self.beams.merge_rate, self.saved.strategy());
        facts.has_saved_cover = matches!(self.saved, Saved::Cover(_));
        facts.has_saved_projection = matches!(self.saved, Saved::Projection(_));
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

    fn prepare(&self, job: Assignment, halt: &Halt) -> Running<'a> {
        let halt = job.time.map_or(halt.clone(), |time| halt.within(time));
        let share = if self.exact.is_some() { MEMORY_PART_BESIDE_EXACT } else { 1 };
        let memory = self.setup.resources.memory / share;
        Running {
            job,
            halt,
            resources: Resources { memory, ..self.setup.resources.clone() },
            start: None,
            search: None,
        }
    }

    fn enqueue(&mut self, jobs: Vec<Assignment>) {
        self.facts.exact.iter_mut().for_each(|exact| exact.wants_longer_string = None);
        for job in jobs {
            self.queue.push_back(self.prepare(job, &self.setup.halt));
        }
    }

    /// Records that a search has ended. `exact` is its state in the planner, if it was the exact search.
    fn retire(&mut self, running: &Running, exact: Option<Exact>) {
        let (lower, now) = (self.ledger.lower(), self.setup.recorder.elapsed());
        let (before, started) = running.start.unwrap_or((lower, now));
        self.facts.past.push(Past {
            task: running.job.task,
            time: now - started,
            gained: lower > before,
            was_ready: exact.as_ref().is_some_and(|exact| exact.ready.is_some()),
            has_stepped: exact.as_ref().is_some_and(|exact| exact.steps > 0),
            forecast: exact.and_then(|exact| exact.forecast).map(|forecast| forecast.1),
        });
    }

    fn abandon(&mut self) {
        if let Some(running) = self.exact.take() {
            let exact = self.facts.exact.take();
            self.retire(&running, exact);
        }
        self.saved = Saved::Nothing;
    }

    fn move_exact(&mut self, site: Site) {
        let Some((running, exact)) = self.exact.as_mut().zip(self.facts.exact.as_mut()) else {
            return;
        };
        (running.job.site, exact.job.site, self.out_of_memory) = (site, site, None);
        self.setup.executor.on_workers.set(site.on_workers());
        if let Some(Forecast { plan, .. }) = &mut self.forecast {
            (plan.distributed, plan.placement) = (site.on_workers(), site.reason());
        }
        if exact.forecast.is_some() {
            self.note_forecast();
        }
    }

    /// Works out what the forecast means on the threads that were last used.
    fn note_forecast(&mut self) {
        if let Some((exact, forecast)) = self.facts.exact.as_mut().zip(self.forecast.as_ref()) {
            let threads = self.setup.executor.threads().min(forecast.max_threads) as f64;
            exact.forecast = Some((forecast.thread_seconds, forecast.thread_seconds / threads));
        }
    }

    fn announce(&mut self) {
        let Some(exact) = self.facts.exact.as_mut().filter(|exact| !exact.announced) else {
            return;
        };
        exact.announced = true;
        if let Some(((_, seconds), forecast)) = exact.forecast.zip(self.forecast.as_mut()) {
            (forecast.lower_bound, forecast.upper_bound) =
                (self.ledger.lower(), self.ledger.upper());
            self.setup.recorder.tell(Event::Forecast(forecast, seconds));
        }
    }

    fn step(&mut self) -> Result<(), Error> {
        if let Some(mut running) = self.queue.pop_front() {
            let step = running.halt.check().and_then(|()| self.step_and_answer(&mut running));
            match step {
                // Only a search that has had its time counts as run.
                Err(Error::Stopped) if self.setup.halt.check().is_err() => {}
                Ok(Step::Done) => self.retire(&running, None),
                // No proof depends on these searches, so one that runs out of time or memory just ends.
                Err(error) if error.is_limit() => self.retire(&running, None),
                Ok(_) => self.queue.push_front(running),
                Err(error) => return Err(error),
            }
            return Ok(());
        }
        let step = self.on_exact(Self::step_and_answer)?;
        let Some((step, exact)) = step.zip(self.facts.exact.as_mut()) else { return Ok(()) };
        (exact.steps, exact.nearly_done) = (exact.steps + 1, matches!(step, Step::NearlyDone));
        match step {
            Step::Ready => {
                let ready = Some(self.setup.recorder.elapsed());
                *exact =
                    Exact { ready, steps: exact.steps, ..Exact::new(exact.job, exact.started) };
            }
            Step::WantsLongerString(time) => exact.wants_longer_string = Some(time),
            Step::Done => self.abandon(),
            Step::Solved(solutions) => {
                self.ledger.confirm(solutions.dag().length())?;
                if !self.setup.options.finds_one() {
                    self.count = Some(solutions.dag().count(&self.setup.halt)?);
                }
                (self.exact, self.facts.exact, self.facts.solved) = (None, None, true);
                self.solutions = Some(solutions);
            }
            _ => {}
        }
        Ok(())
    }

    /// Calls the exact search. If that runs out of memory, the planner decides what follows.
    fn on_exact<T>(
        &mut self,
        call: impl FnOnce(&mut Self, &mut Running<'a>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let mut running =
            self.exact.take().ok_or(Error::Internal("no exact search is under way"))?;
        let result = call(self, &mut running);
        self.exact = Some(running);
        match result {
            Err(error) if error.is_out_of_memory() => {
                self.out_of_memory = Some(error);
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    pub fn call<T>(
        &mut self,
        Running { job, halt, resources, start, search }: &mut Running<'a>,
        call: impl FnOnce(&mut dyn Search, &mut Context) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Setup { corpus, options, thresholds, recorder, .. } = self.setup;
        start.get_or_insert((self.ledger.lower(), self.facts.elapsed));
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
            None => search.insert(job.task.start(self.setup.executor, context, &self.saved)?),
        };
        call(search.as_mut(), context)
    }

    /// Writes the bounds and the state of the exact search, if there is a folder for that.
    fn save(&mut self) -> Result<(), Error> {
        let Some(checkpoints) = &mut self.checkpoints else { return Ok(()) };
        let before = self.setup.recorder.phase(Phase::Checkpoint);
        if let Some(search) = self.exact.as_mut().and_then(|exact| exact.search.as_mut()) {
            self.saved = search.snapshot(checkpoints)?;
        }
        checkpoints.save(&Snapshot {
            fingerprint: checkpoints.fingerprint,
            best: self.ledger.best().strings().symbols().to_vec(),
            upper_bound: self.ledger.upper(),
            certificate: self.ledger.certificate().to_vec(),
            search: self.saved.clone(),
        })?;
        self.setup.recorder.phase(before);
        Ok(())
    }
}
