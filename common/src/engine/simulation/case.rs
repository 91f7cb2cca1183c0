//! Runs the driver on a simulated clock, holds it to the oracle, and tells which paths it took.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;

use crate::base::clock::Clock;
use crate::brute_force::{expected, holds};
use crate::checkpoint::{Checkpoints, Saved};
use crate::cluster::Cluster;
use crate::corpus::LocalCorpus;
use crate::engine::driver::{Driver, Setup};
use crate::engine::plan::facts::{Facts, Past};
use crate::engine::plan::task::Task;
use crate::executor::{Either, Threads};
use crate::method::resources::Resources;
use crate::problem::{CommonSymbols, Reduced};
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::{
    Backend, CheckpointOptions, Error, Event, Failure, Halt, Input, Observer, Options, Outcome,
    Sequences, Solutions, Solver, Strategy,
};

/// Keeps what a run tells, and stops it after a number of events.
pub struct Log {
    pub halt: Halt,
    pub events_left: AtomicUsize,
    /// The exact searches that began, without repeats.
    pub strategies: Mutex<Vec<Strategy>>,
    pub messages: Mutex<String>,
}

impl Log {
    pub fn new(tick: Duration, events: usize) -> Self {
        let (strategies, messages) = Default::default();
        Self {
            halt: Halt::on(Clock::simulated(tick)),
            events_left: events.into(),
            strategies,
            messages,
        }
    }
}

impl Observer for Log {
    fn observe(&self, event: Event) {
        if self.events_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err() {
            self.halt.raise();
        }
        match event {
            Event::Plan(plan) => {
                self.strategies.lock().push(plan.strategy);
                self.strategies.lock().dedup();
            }
            Event::Note(text) | Event::Warning(text) => *self.messages.lock() += text,
            _ => {}
        }
    }
}

pub struct Case {
    pub sequences: Vec<String>,
    pub expected: Vec<String>,
    pub options: Options,
    pub thresholds: Thresholds,
    /// The time that passes at each reading of the clock.
    pub tick: Duration,
    pub memory: u64,
    /// The events after which the run is stopped.
    pub events: usize,
}

pub struct Trace {
    pub result: Result<(), Error>,
    pub bounds: (usize, usize),
    pub strategies: Vec<Strategy>,
    pub winner: Option<Strategy>,
    pub past: Vec<Past>,
    pub first_upper: usize,
    pub messages: String,
    pub cache_size: usize,
    pub certificate_size: usize,
    /// The points that the last search visited.
    pub points: u64,
}

impl Trace {
    pub fn has_run(&self, task: Task) -> bool {
        self.past.iter().any(|past| past.task == task)
    }
}

impl Case {
    pub fn new(sequences: Vec<String>) -> Self {
        let (expected, options, thresholds) =
            (expected(&sequences), Options::default(), Thresholds::default());
        // Tiny inputs often align by chance, so the columns search runs only if a test allows it.
        let thresholds = Thresholds { least_anchored: 2.0, ..thresholds };
        let tick = Duration::from_micros(1);
        Self { sequences, expected, options, thresholds, tick, memory: 1 << 30, events: usize::MAX }
    }

    pub fn input(&self) -> Sequences {
        Sequences::from_strings(&self.sequences).unwrap()
    }

    /// Runs the whole solver on a cluster, and gives its messages too.
    pub fn run_on(
        &self,
        input: &Input,
        cluster: &dyn Cluster,
    ) -> (Result<Outcome, Failure>, String) {
        let log = Log::new(self.tick, usize::MAX);
        let solver = Solver::new(&self.options).thresholds(self.thresholds.clone());
        let result = solver.observer(&log).halt(log.halt.clone()).cluster(cluster).run_input(input);
        (result, log.messages.into_inner())
    }

    /// Runs on one thread, so that the simulated clock is read in the same order every time.
    pub fn run(&self) -> Trace {
        rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| self.run_here())
    }

    fn run_here(&self) -> Trace {
        let (input, log) = (self.input(), Log::new(self.tick, self.events));
        let reduced = Reduced::new(&input, &CommonSymbols::find(&input), u64::MAX).unwrap();
        let (letters, backend, clock) =
            (reduced.letters.clone(), Backend::best(), log.halt.clock());
        let corpus = LocalCorpus::new(reduced, backend, self.thresholds.check, 1 << 30, u64::MAX);
        let threads = Threads::new(backend);
        let setup = Setup {
            corpus: &corpus,
            options: &self.options,
            thresholds: &self.thresholds,
            recorder: &Recorder::new(&log, clock.clone()),
            executor: &Either::new(&threads, None),
            resources: Resources {
                backend,
                memory: self.memory,
                spill_folder: std::env::temp_dir(),
            },
            halt: self.options.time_limit.map_or(log.halt.clone(), |limit| log.halt.within(limit)),
        };
        let mut driver =
            Driver::new(setup, Facts { sequences: input.count(), ..Facts::default() }).unwrap();
        if let Some(saving) = &self.options.checkpoint {
            let (checkpoints, newest) =
                Checkpoints::open(saving, 0, clock.clone(), |damage| panic!("{damage}")).unwrap();
            driver.resume(checkpoints, newest).unwrap();
        }
        let (result, ledger) = (driver.run(), &driver.ledger);
        assert!(result.as_ref().err().is_none_or(Error::is_limit), "{result:?}");

        let best: String =
            ledger.best().strings().symbols().iter().map(|&s| letters[usize::from(s)]).collect();
        assert!(self.sequences.iter().all(|sequence| holds(sequence, &best)));
        let certificate: Vec<_> =
            ledger.certificate().iter().map(|&id| self.sequences[id as usize].clone()).collect();
        // Symbols that the other sequences lack are out of the problem.
        let certified = crate::brute_force::brute_force(
            &certificate,
            &letters.iter().copied().collect(),
            |a, b| a == b,
        );
        assert!(certified[0].len() <= ledger.upper(), "{:?}", self.sequences);
        assert_eq!(result.is_ok(), driver.solutions.is_some());
        if let Some(solutions) = driver.solutions.take() {
            let found: Vec<_> = Solutions::new(solutions.into_dag(), letters).iter().collect();
            let is_one =
                self.options.finds_one() && found.len() == 1 && self.expected.contains(&found[0]);
            assert!(is_one || found == self.expected, "{:?}", self.sequences);
        }
        let points = driver.setup.recorder.stats().points.iter().sum();
        Trace {
            result,
            bounds: (ledger.lower(), ledger.upper()),
            strategies: log.strategies.lock().clone(),
            winner: driver.setup.recorder.stats().plan.as_ref().map(|plan| plan.strategy),
            first_upper: driver.facts.first_upper,
            past: driver.facts.past.clone(),
            messages: log.messages.lock().clone(),
            cache_size: corpus.cache_size(),
            certificate_size: certificate.len(),
            points,
        }
    }
}

/// If the newest checkpoint of a case is of a descent: the length that it searches for, and that of
/// the best string.
pub fn saved_descent_lengths(saving: &CheckpointOptions) -> Option<(usize, usize)> {
    let snapshot = Checkpoints::open(saving, 0, Clock::System, drop).unwrap().1?;
    let Saved::Descent(descent) = &snapshot.search else { return None };
    Some((descent.found.length(), snapshot.best.len()))
}
