//! Raises the lower bound of related sequences by large-neighbourhood search around the best string.
//!
//! When that stalls, it starts again from a progressive LCS of the sequences in another order, or from what a beam
//! finds along the best string's alignment.

use std::time::{Duration, Instant};

use super::{BeamCore, Context, Search, Step, growth};
use crate::corpus::{Counterexamples, Wanted, enlarge};
use crate::executor::Executor;
use crate::input::SequenceId;
use crate::method::beam;
use crate::method::lns::Sweeper;
use crate::method::work_unit::{WorkReport, WorkUnit};
use crate::{Error, Phase, Strings};

/// The most sequences that are worked against at first, since each costs time in every window.
/// Counterexamples join them.
const FIRST_CORE: usize = 4096;
/// It may take this much whatever the budget, out of the process's fixed overhead.
const FREE_BYTES: u64 = 4 << 20;
/// Gains are checked after this many times as long as a check takes, so that checks stay a small
/// part.
const LNS_TO_CHECK_RATIO: u32 = 16;
/// A start has stalled once this many sweeps, and as many as came before, have gained nothing.
const STALLED_SWEEPS: usize = 6;
/// A sweep takes at most this share of the time left, so that its gain can still be checked.
const SWEEP_TIME_SHARE: f64 = 0.9;
/// A beam gets one part in this many of the time since the last beam. It waits until that is twice the last one's time.
const BEAM_PART: u32 = 2;
/// In longer sequences a beam falls short of the sweeps.
const MAX_BEAM_LENGTH: usize = 4096;
/// About what a beam's tables and rows take, for each symbol of the alphabet and position of the core.
const BEAM_SECONDS_PER_ENTRY: f64 = 2e-8;

/// The strings that the search starts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Restarts {
    /// The best string, until that stalls.
    Best,
    /// A progressive LCS, until that stalls. It may start shorter than a beam's string and end longer.
    Progressive,
    /// The best string, new progressive ones and those of beams in turn, for as long as there is time.
    Endless,
}

pub(crate) struct Lns<'a> {
    executor: &'a dyn Executor,
    core: Vec<SequenceId>,
    sweeper: Sweeper,
    restarts: Restarts,
    is_on_progressive: bool,
    /// The sweeps that had been done at this start, and at its last gain.
    began_at: usize,
    gained_at: usize,
    /// When the last check ended, and how long it took.
    checked: (Instant, Duration),
    /// The same for the last beam.
    last_beam: (Instant, Duration),
    random: fastrand::Rng,
}

impl<'a> Lns<'a> {
    pub fn new(
        executor: &'a dyn Executor,
        context: &Context,
        restarts: Restarts,
    ) -> Result<Self, Error> {
        context.recorder.phase(Phase::Beam);
        let (core, mut random) = (
            context.corpus.first(FIRST_CORE),
            fastrand::Rng::with_seed(context.ledger.lower() as u64),
        );
        let sweeper = sweeper(context, &core, random.u64(..))?;
        let mut lns = Self {
            executor,
            core,
            sweeper,
            restarts,
            is_on_progressive: false,
            began_at: 0,
            gained_at: 0,
            checked: (context.halt.clock().now(), Duration::ZERO),
            last_beam: (context.halt.clock().now(), Duration::ZERO),
            random,
        };
        lns.begin(context, restarts == Restarts::Progressive)?;
        Ok(lns)
    }

    /// Raises the lower bound to the string, or starts again with its counterexample in the core.
    fn check(&mut self, context: &mut Context) -> Result<(), Error> {
        let (string, mut counterexamples) =
            (Strings::one(&self.sweeper.string()), Counterexamples::default());
        let (clock, started) = (context.halt.clock(), context.halt.clock().now());
        if context.verify(&string, Wanted::All, &mut counterexamples)?.strings().is_empty() {
            if !enlarge(&mut self.core, counterexamples.ranked(), usize::MAX) {
                return Err(Error::Internal("an improved string is not in all of its sequences"));
            }
            self.sweeper = sweeper(context, &self.core, self.random.u64(..))?;
            self.begin(context, false)?;
        }
        self.checked = (clock.now(), clock.since(started));
        Ok(())
    }

    fn begin(&mut self, context: &Context, on_progressive: bool) -> Result<(), Error> {
        if on_progressive {
            if self.restarts == Restarts::Endless {
                self.random.shuffle(&mut self.core);
            }
            self.sweeper.adopt(&growth::progressive_lcs(context, &self.core)?);
        } else {
            self.sweeper.adopt(context.ledger.best().strings().symbols());
        }
        (self.is_on_progressive, self.began_at, self.gained_at) =
            (on_progressive, self.sweeper.sweeps(), self.sweeper.sweeps());
        Ok(())
    }

    /// Starts again from the string of a beam, if one is due. Says whether it has.
    fn begin_on_beam(&mut self, context: &mut Context) -> Result<bool, Error> {
        let (clock, longest) = (context.halt.clock(), context.corpus.summary().longest);
        let due = clock.since(self.last_beam.0) / BEAM_PART;
        let entries = self.core.len() * longest * context.symbols();
        let least =
            (2 * self.last_beam.1).as_secs_f64().max(BEAM_SECONDS_PER_ENTRY * entries as f64);
        let task = context.beam_task(usize::MAX, usize::MAX, due);
        if longest > MAX_BEAM_LENGTH
            || self.core.len() > BeamCore::MAX_SIZE
            || task.time.as_secs_f64() < least
        {
            return Ok(false);
        }
        let (core, best) = (context.corpus.fetch(&self.core)?, context.ledger.best().strings());
        let strings = match beam::run_along(&core, best.symbols(), &task, context.beam_limits()) {
            Err(Error::Memory { .. }) => Vec::new(),
            report => report?.strings,
        };
        self.last_beam = (clock.now(), task.time);
        let Some(longest) = strings.first() else { return Ok(false) };
        self.sweeper.adopt(longest.get(0));
        (self.began_at, self.gained_at) = (self.sweeper.sweeps(), self.sweeper.sweeps());
        if self.sweeper.length() > context.ledger.lower() {
            self.check(context)?;
        }
        Ok(true)
    }
}

fn sweeper(context: &Context, ids: &[SequenceId], seed: u64) -> Result<Sweeper, Error> {
    let core = context.corpus.fetch(ids)?;
    // A part copies its rooms in both directions, and has a position in each for every window.
    match 4 * core.states() as u64 {
        bytes if bytes > context.resources.memory + FREE_BYTES => {
            Err(Error::Memory { what: "the search for a longer string", bytes })
        }
        _ => Ok(Sweeper::new(core.alphabet().clone(), core.into_sequences(), seed)),
    }
}

impl Search for Lns<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Beam);

        let halt = context.halt.within(context.affordable(Duration::MAX, SWEEP_TIME_SHARE));
        let before = self.sweeper.length();
        let cuts = self.sweeper.cut(self.executor.threads());
        let sweeper = &self.sweeper;
        let part = |index| WorkUnit::Part(sweeper.part(&cuts, index));
        let reports = self.executor.run(cuts.parts(), &part, context.resources, &halt)?;
        let parts = reports.into_iter().map(|report| report.map(WorkReport::into_part).transpose());
        self.sweeper.join(&cuts, parts.collect::<Result<_, _>>()?);
        if self.sweeper.length() > before {
            self.gained_at = self.sweeper.sweeps();
        }
        let (sweeps, useful) =
            (self.sweeper.sweeps() - self.gained_at, self.gained_at - self.began_at);
        let has_stalled = sweeps >= useful + STALLED_SWEEPS;
        let interval = LNS_TO_CHECK_RATIO * self.checked.1;
        let is_due = halt.clock().since(self.checked.0) >= interval
            || halt.remaining().is_some_and(|left| left <= interval);
        if self.sweeper.length() > context.ledger.lower() && (is_due || has_stalled) {
            self.check(context)?;
        }
        if context.ledger.is_closed() || has_stalled && self.restarts != Restarts::Endless {
            return Ok(Step::Done);
        } else if has_stalled && !self.begin_on_beam(context)? {
            self.begin(context, !self.is_on_progressive)?;
        }
        Ok(Step::Continue)
    }
}
