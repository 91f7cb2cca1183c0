//! Drives a descent: rounds of tasks, with the check and the growth of the core in between.
//!
//! Invariant: every common subsequence of the current length or longer begins with a pending
//! prefix, a candidate or a found string, and no found string can be made longer.

mod prepare;

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rayon::prelude::*;

use super::run::{Refuters, Run, enlarge, worst};
use super::{Event, Forecast, Phase, plan};
use crate::checkpoint::{Saved, SavedDescent};
use crate::cluster::{Core, Progress, Round, Turn, Widths, Work};
use crate::kernel::lookahead::Lookahead;
use crate::reduce::Member;
use crate::search::descent;
use crate::search::sample::Prediction;
use crate::solutions::Dag;
use crate::{Error, Strings};

/// A rough cost, which steers only when the core grows.
const SECONDS_PER_FALSE_CANDIDATE: f64 = 5e-6;
/// The effort of the first stage of preparation, on one thread. More threads share it, so that
/// the stages do the same work on any number.
const FIRST_EFFORT: Duration = Duration::from_millis(2);
/// The effort by which the user is told the forecast, and the most there is.
const EFFORT_BEFORE_FORECAST: Duration = Duration::from_millis(300);
const MAX_EFFORT: Duration = Duration::from_secs(20);
const LOCAL_SLICE: Duration = Duration::from_millis(40);
const FIRST_ROUND: Duration = Duration::from_millis(20);
const LONGEST_ROUND: Duration = Duration::from_secs(2);

pub(super) struct Descent {
    members: Vec<Member>,
    core: Core,
    table: Lookahead,
    widths: Widths,
    prediction: Prediction,
    progress: Progress,
    found: Strings,
    refuters: Refuters,
    /// Whether the workers have this core.
    loaded: bool,
    /// Whether the core has its most useful sequences first.
    ordered: bool,
    /// Whether it may search for strings longer than the lower bound, in the hope of finding some.
    hopeful: bool,
    /// How long the table took to build.
    table_time: Duration,
    /// The time that the last stage of preparation gave to each of its parts.
    effort: Duration,
    /// The refutations by sequences outside the core when it last grew.
    misses: u64,
}

impl Descent {
    /// Starts at the lower bound, or where the checkpoint left off.
    pub fn new(run: &mut Run) -> Result<Self, Error> {
        let Saved::Descent(saved) = run.saved.clone() else {
            return Ok(Self { hopeful: true, ..Self::at(run, run.best.len())? });
        };
        let mut descent = Self::on(run, saved.members, saved.found.length())?;
        descent.refuters = saved.refuters.into_iter().map(|member| (member, 0)).collect();
        (descent.progress, descent.found) = (saved.progress, saved.found);
        Ok(descent)
    }

    /// Starts a search for strings of at least `length`.
    pub fn at(run: &mut Run, length: usize) -> Result<Self, Error> {
        Self::on(run, run.beam_core.clone(), length)
    }

    fn on(run: &mut Run, members: Vec<Member>, length: usize) -> Result<Self, Error> {
        run.journal.phase(Phase::Tables);
        let (started, core) = (Instant::now(), run.reduced.core(&members));
        let mut descent = Self {
            table: Lookahead::within(&core, run.resources.memory / 2)?,
            table_time: started.elapsed(),
            effort: FIRST_EFFORT / rayon::current_num_threads() as u32,
            ordered: false,
            hopeful: false,
            members,
            core,
            widths: Widths::default(),
            prediction: Prediction::default(),
            progress: Progress::default(),
            found: Strings::default(),
            refuters: Refuters::new(),
            loaded: false,
            misses: 0,
        };
        descent.restart(length);
        descent.predict(run);
        Ok(descent)
    }

    fn restart(&mut self, length: usize) {
        self.found = Strings::new(length);
        self.progress = Progress {
            pending: vec![Vec::new()],
            candidates: Strings::new(length),
            points: Vec::new(),
        };
    }

    fn length(&self) -> usize {
        self.found.length()
    }

    pub fn estimate(mut self, run: &mut Run) -> Result<Forecast, Error> {
        self.prepare(run, 3 * EFFORT_BEFORE_FORECAST)?;
        let samples: Vec<_> = (1..=8)
            .into_par_iter()
            .map(|seed| self.sampler(run, 4096, seed).predict(&self.widths))
            .collect();
        let mean = |value: fn(&Prediction) -> f64| {
            samples.iter().map(value).sum::<f64>() / samples.len() as f64
        };
        let thread_seconds = self.seconds_of(mean(|sample| sample.work));
        Ok(Forecast { points: mean(Prediction::points), thread_seconds, ..self.forecast(run) })
    }

    /// The solutions, or `None` if `patience` or memory ran out and merging should take over.
    pub fn solve(
        mut self,
        run: &mut Run,
        patience: Option<Duration>,
    ) -> Result<Option<Dag>, Error> {
        let started = Instant::now();
        let affordable = |run: &Run, effort: Duration| {
            run.halt.remaining().map_or(effort, |left| effort.min(left / 100))
        };
        self.prepare(run, affordable(run, EFFORT_BEFORE_FORECAST))?;
        run.journal.plan(self.forecast(run).plan);
        plan::review(run, &self.forecast(run))?;
        self.loaded = false;
        self.prepare(run, affordable(run, MAX_EFFORT))?;
        let mut time = FIRST_ROUND;
        let mut between = |descent: &Self, run: &mut Run| {
            run.journal.plan(descent.forecast(run).plan);
            run.journal.tell(Event::Expecting(descent.prediction.points()));
            descent.record(run);
            if run.checkpoint_is_due() {
                run.saved = descent.saved();
                run.save()?;
            }
            time = (2 * time).min(LONGEST_ROUND);
            let due = run.checkpoints.as_ref().map_or(time, |checkpoints| checkpoints.due_in());
            Ok(patience
                .is_none_or(|patience| started.elapsed() < patience)
                .then_some(time.min(due.max(FIRST_ROUND))))
        };
        let mut result = self.search(run, &mut between);
        // A hope has failed, and the upper bound is now below that length.
        while matches!(result, Ok(true)) && self.found.is_empty() && self.length() > run.best.len()
        {
            self.restart(self.length() - 1);
            self.tune(run);
            result = self.search(run, &mut between);
        }
        self.record(run);
        if run.checkpoints.is_some() {
            run.saved = self.saved();
        }
        match result {
            Ok(true) if self.found.is_empty() => {
                Err(Error::Internal("the descent missed the lower bound's string"))
            }
            Ok(true) => Dag::of_strings(&self.found.sorted(), run.only_first()).map(Some),
            Err(Error::Memory { .. }) | Ok(false) if run.options.strategy.is_none() => {
                run.saved = Saved::Nothing;
                Ok(None)
            }
            other => other.map(|_| None),
        }
    }

    /// Proves that nothing has this descent's length, or finds the optimum, unless that is
    /// predicted to take more than `time`. Returns whether it did.
    pub fn settle(mut self, run: &mut Run, time: Duration) -> Result<bool, Error> {
        let too_slow = |descent: &Self, slack: f64| {
            descent.forecast(run).thread_seconds > slack * time.as_secs_f64() * run.threads() as f64
        };
        if too_slow(&self, 100.0) {
            return Ok(false);
        }
        let (started, beam_core) = (Instant::now(), run.beam_core.clone());
        self.prepare(run, time / 20)?;
        run.beam_core = beam_core;
        if self.forecast(run).thread_seconds > time.as_secs_f64() * run.threads() as f64 {
            return Ok(false);
        }
        self.search(run, |_, _| {
            Ok(time.checked_sub(started.elapsed()).map(|left| left.min(LONGEST_ROUND / 8)))
        })
    }

    /// Runs rounds, each as long as `between` says, until that is `None`. Returns whether the
    /// search is complete, in which case the upper bound has been lowered.
    fn search(
        &mut self,
        run: &mut Run,
        mut between: impl FnMut(&Self, &mut Run) -> Result<Option<Duration>, Error>,
    ) -> Result<bool, Error> {
        // The first checks come early, since they mend a core that is too small or a bound too low.
        let (mut next_check, mut room) = (Instant::now(), 32 << 10);
        while !self.progress.pending.is_empty() || !self.progress.candidates.is_empty() {
            run.halt.check()?;
            let Some(time) = between(self, run)? else { return Ok(false) };
            self.round(run, time, room)?;
            // A check costs a pass over the input however few the candidates, so they are saved up.
            let full = self.progress.candidates.symbols().len() > room;
            if !self.progress.candidates.is_empty()
                && (full || self.progress.pending.is_empty() || Instant::now() >= next_check)
            {
                let started = Instant::now();
                self.check(run)?;
                next_check = Instant::now() + 10 * started.elapsed();
                room = (2 * room).min(run.resources.memory as usize / 64).min(16 << 20);
            }
        }
        // Strings as long as the upper bound were not extended, so nothing new is proven of them.
        let longest = self.length() - usize::from(self.found.is_empty());
        if longest < run.upper_bound {
            let mut certificate = self.members.clone();
            enlarge(&mut certificate, self.refuters.keys().copied(), usize::MAX);
            run.prove(longest, &certificate)?;
        }
        Ok(true)
    }

    fn round(&mut self, run: &mut Run, time: Duration, room: usize) -> Result<(), Error> {
        // No string is that long, and a worker would refuse the task.
        if self.length() > self.core.shortest() {
            self.progress.pending.clear();
            return Ok(());
        }
        if let Some(cluster) = run.cluster.filter(|_| !self.loaded) {
            cluster.load(&self.core, Work::Descent, &run.halt)?;
            self.loaded = true;
        }
        run.journal.phase(Phase::Search);
        let round = Round {
            widths: self.widths.clone(),
            symbols: self.table.symbols(),
            room,
            end: run.halt.within(time),
            state: Mutex::new(std::mem::take(&mut self.progress)),
            running: Mutex::new(0),
            lookups: Mutex::default(),
        };
        let (threads, backend) = (rayon::current_num_threads(), run.resources.backend);
        let is_batched = run.cluster.is_none() && self.widths.batched_steps > 0;
        if let Some(shuffles) = self.table.shuffles(backend).filter(|_| is_batched) {
            shuffles.for_length(self.length()).prepare(2 * self.widths.least() as usize);
        }
        let result = match run.cluster {
            Some(cluster) => cluster.descend(&round, &run.halt),
            None => (0..threads).into_par_iter().try_for_each(|_| {
                loop {
                    match round.take(threads, LOCAL_SLICE.min(time / 8)) {
                        Turn::Run(task) => {
                            round.finish(descent::run(&self.table, backend, &task))?
                        }
                        Turn::Wait => std::thread::sleep(Duration::from_micros(50)),
                        Turn::Over => return Ok(()),
                    }
                }
            }),
        };
        if round.running.into_inner() > 0 {
            self.restart(self.length());
            return Err(Error::Internal("a round ended with a task unaccounted for"));
        }
        self.progress = round.state.into_inner();
        // A sample misses the rare prefixes under which too few sequences let everything through.
        let (lookups, wasted) = round.lookups.into_inner();
        if wasted > lookups / 12 {
            self.widths.widen();
        }
        result
    }

    /// Checks the candidates. The state changes only once that is done, so a stop loses nothing.
    fn check(&mut self, run: &mut Run) -> Result<(), Error> {
        let valid = run.verify_and_extend(&self.progress.candidates, &mut self.refuters)?;
        self.progress.candidates = Strings::new(valid.length());
        if run.best.len() > valid.length() {
            self.restart(run.best.len());
            self.tune(run);
        } else if valid.length() > self.length() {
            self.found = valid;
            self.tune(run);
        } else {
            self.found.append(&valid);
        }
        // Building the DAG takes several times the strings' own size.
        let bytes = 16 * self.found.symbols().len() as u64;
        if bytes > run.resources.memory {
            return Err(Error::Memory { what: "the list of solutions", bytes });
        }
        let outside = self.refuters.len()
            - self.members.iter().filter(|&member| self.refuters.contains_key(member)).count();
        let size = self.members.len() + outside.min(2 * self.members.len());
        let wasted =
            self.count_misses().saturating_sub(self.misses) as f64 * SECONDS_PER_FALSE_CANDIDATE;
        // The next table is three times as large, and is tuned as well as built.
        if !self.progress.pending.is_empty()
            && wasted > 6.0 * self.table_time.as_secs_f64()
            && self.grow(run, size)?
        {
            self.misses = self.count_misses();
            self.order(run)?;
            self.tune(run);
        }
        Ok(())
    }

    fn count_misses(&self) -> u64 {
        let inside: u64 = self.members.iter().filter_map(|member| self.refuters.get(member)).sum();
        self.refuters.values().sum::<u64>() - inside
    }

    fn record(&self, run: &Run) {
        let points = &self.progress.points;
        // Batches visit every level, and single points only those at whole steps from the end.
        let pruned = |level: usize| {
            let stride = self.table.stride();
            let visited = points[level] > 0 || (points.len() - 1 - level).is_multiple_of(stride);
            let up = (1..=stride.min(level)).find(|up| visited && points[level - up] > 0);
            up.map_or(0, |up| {
                let children = (self.table.symbols() as u64).pow(up as u32);
                points[level - up].saturating_mul(children).saturating_sub(points[level])
            })
        };
        run.journal.stats().pruned = (0..points.len()).map(pruned).collect();
        run.journal.stats().points.clone_from(points);
        let level = self.progress.pending.last().map_or(self.length(), Vec::len);
        run.journal.tell(Event::Progress {
            level,
            points: points.iter().fold(0, |sum, &n| sum.saturating_add(n)),
        });
    }

    fn saved(&self) -> Saved {
        let (members, refuters) = (self.members.clone(), worst(&self.refuters));
        Saved::Descent(SavedDescent {
            members,
            refuters,
            progress: self.progress.clone(),
            found: self.found.clone(),
        })
    }
}
