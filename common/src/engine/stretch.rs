//! Races the searches on one stretch, as on a whole input. Work units call it, here and on workers.

use std::time::Duration;

use super::driver::{Driver, Setup};
use super::plan::facts::{Capacity, Facts};
use crate::base::codec::Raw;
use crate::cluster::Session;
use crate::corpus::LocalCorpus;
use crate::executor::{Either, Threads};
use crate::method::resources::Resources;
use crate::method::stretches::{StretchReport, StretchSizes, StretchTask};
use crate::problem::{CommonSymbols, Reduced};
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::{Backend, Error, Find, Halt, Options, Sequences};

/// A stretch gets at most this much memory, and the next figure for each second of its time.
/// Its searches would fill any budget with tables that they have no time to use.
const FIRST_MEMORY: u64 = 256 << 20;
const MEMORY_PER_SECOND: f64 = 1e6;
/// The check gets one part in this many of that.
const CHECK_MEMORY_PART: u64 = 8;

impl Session {
    /// The session of the worker with this id.
    // It stands here, since a session may not import the engine that solves its stretches.
    pub fn new(id: u64, resources: Resources) -> Self {
        Self::with_solver(id, resources, Driver::solve_stretch)
    }
}

impl Driver<'_> {
    /// Runs on a pool of one thread. On the caller's pool, a search that waits would take up other stretches.
    pub(super) fn solve_stretch(
        task: StretchTask,
        backend: Backend,
        memory: u64,
        halt: &Halt,
    ) -> Result<StretchReport, Error> {
        let wanted =
            FIRST_MEMORY.saturating_add((MEMORY_PER_SECOND * task.time.as_secs_f64()) as u64);
        let spill_folder = std::env::temp_dir();
        let resources = Resources { backend, memory: memory.min(wanted), spill_folder };
        let run = || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
            let pool = pool.map_err(|_| Error::Internal("a stretch got no thread"))?;
            pool.install(|| race(task, resources, halt))
        };
        let ended = std::thread::scope(|scope| scope.spawn(run).join());
        ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

fn race(task: StretchTask, resources: Resources, halt: &Halt) -> Result<StretchReport, Error> {
    let StretchTask { parts, known, time, .. } = task;
    let (backend, memory, count) = (resources.backend, resources.memory, parts.width());
    let alphabet = parts.alphabet().clone();
    let matches = (0..=u8::MAX).take(alphabet.codes()).map(|code| alphabet.members(code).to_vec());
    let input = Sequences::with_matches(parts.into_sequences().into_iter(), matches.collect());
    let Some(reduced) = Reduced::new(&input, &CommonSymbols::find(&input), memory) else {
        return Ok(known);
    };
    // The symbols are numbered anew, without those that a part lacks.
    let symbols = Vec::from_iter(reduced.letters.iter().map(|&letter| letter as u8));
    let renumbered = known.string.0.iter().filter_map(|old| symbols.binary_search(old).ok());
    let defaults = Thresholds::default();
    let thresholds = Thresholds {
        time_after_stop: Duration::ZERO,
        stretches: StretchSizes { least: usize::MAX, ..defaults.stretches },
        ..defaults
    };
    let corpus =
        LocalCorpus::new(reduced, backend, thresholds.check, memory / CHECK_MEMORY_PART, memory);
    let threads = Threads::new(backend);
    let setup = Setup {
        corpus: &corpus,
        options: &Options { find: Find::One, ..Options::default() },
        thresholds: &thresholds,
        recorder: &Recorder::new(&(), halt.clock().clone()),
        executor: &Either::new(&threads, None),
        resources,
        halt: halt.within(time),
    };
    let own = Capacity { threads: 1, memory };
    let mut driver = Driver::new(setup, Facts { own, sequences: count, ..Facts::default() })?;
    driver.ledger.offer(&corpus, renumbered.map(|new| new as u8).collect(), &Halt::default())?;
    driver.ledger.prove(known.upper, &[])?;
    if !driver.ledger.is_closed()
        && let Err(error) = driver.run()
        && !error.is_limit()
    {
        return Err(error);
    }
    let best = driver.ledger.best().strings().symbols().iter();
    let string = Raw(best.map(|&new| symbols[usize::from(new)]).collect());
    Ok(StretchReport { string, upper: driver.ledger.upper(), is_cut_short: halt.check().is_err() })
}
