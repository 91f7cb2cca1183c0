//! A descent for strings of one length, which grows as longer ones turn up.
//!
//! Invariant: every common subsequence of the current length or longer begins with a pending
//! prefix, a candidate or a found string, and no found string can be made longer.

use std::time::{Duration, Instant};

use super::extend::verify_and_extend;
use super::neighbours::Neighbours;
use super::prepare::Preparation;
use crate::checkpoint::SavedDescent;
use crate::corpus::{Counterexamples, Verified, enlarge};
use crate::executor::Executor;
use crate::method::descent::round::{DescentProgress, Round};
use crate::method::levels::prefix_batches::PrefixBatches;
use crate::search::Context;
use crate::{Error, Phase, Strings};

/// A rough cost, which steers only when the core grows.
const SECONDS_PER_FALSE_CANDIDATE: f64 = 5e-6;

/// The first checks come early, since they mend a core that is too small or a bound too low.
const FIRST_ROOM: usize = 32 << 10;
/// Prefixes may take this much whatever the budget, out of the process's fixed overhead.
const FREE_PREFIX_BYTES: u64 = 8 << 20;
/// The room for candidates doubles up to this size, beyond which they share no more prefixes in a
/// check.
const MAX_ROOM: usize = 16 << 20;
/// They take at most one part in this many of the memory, since a check holds several copies and
/// their tries.
const ROOM_MEMORY_PART: usize = 64;
/// The next check waits this many times as long as the last took, so that checks stay a small part.
const SEARCH_TO_CHECK_RATIO: u32 = 10;
/// Points are widened once one part in this many of the work goes into false strings.
const MAX_WASTED_PART: u64 = 12;
/// About what building the DAG of the found strings takes.
const DAG_BYTES_PER_SYMBOL: u64 = 16;
/// Growing the core costs about this many builds of its table, since the next is three times as
/// large and is tuned too.
const GROWTH_COST: f64 = 10.0;
/// A skewed core is also ordered again.
const GROWTH_COST_IF_SKEWED: f64 = 60.0;

pub(super) struct DescentState<'a> {
    pub executor: &'a dyn Executor,
    pub prepared: Preparation,
    pub progress: DescentProgress,
    pub found: Verified,
    /// Every sequence that has refuted a candidate, or has pruned a prefix and then left the core.
    pub counterexamples: Counterexamples,
    /// A length whose true strings did not fit in memory, and the bytes that they had come to.
    pub overflow: Option<(usize, u64)>,
    /// The refutations by sequences outside the core when it last grew.
    misses: u64,

    /// A check costs a pass over the input however few the candidates, so they are saved up until
    /// this time, or until they take `room` bytes.
    next_check: Instant,
    room: usize,
    prefix_batches: PrefixBatches,
    neighbours: Neighbours,
}

impl<'a> DescentState<'a> {
    pub fn new(
        executor: &'a dyn Executor,
        context: &mut Context,
        length: usize,
        by_levels: bool,
    ) -> Result<Self, Error> {
        let (core, counterexamples, found) =
            (context.beam_core().clone(), Vec::new(), Strings::new(length));
        let progress = DescentProgress::at_origin(length);
        Self::resume(
            executor,
            context,
            SavedDescent { core, counterexamples, progress, found },
            by_levels,
        )
    }

    pub fn resume(
        executor: &'a dyn Executor,
        context: &Context,
        saved: SavedDescent,
        by_levels: bool,
    ) -> Result<Self, Error> {
        let SavedDescent { core, mut progress, found, .. } = saved;
        let mut counterexamples = Counterexamples::default();
        saved.counterexamples.into_iter().for_each(|id| counterexamples.add(id, 0));
        // What a file says was found is checked again.
        progress.candidates.append(&found);
        // The upper bound may have fallen below a length that was only a guess.
        if found.length() > context.ledger.upper() {
            progress = DescentProgress::at_origin(context.ledger.upper());
        }
        let length = progress.candidates.length();
        // Each thread may give back a prefix for every other symbol at every level.
        let per_thread = length * length / 2 * (context.symbols() - 1).min(3);
        let bytes = (per_thread * rayon::current_num_threads()) as u64;
        if bytes > context.resources.memory / 2 + FREE_PREFIX_BYTES {
            return Err(Error::Memory { what: "the descent's list of prefixes", bytes });
        }
        Ok(Self {
            executor,
            prepared: Preparation::new(context, core, length, by_levels)?,
            prefix_batches: PrefixBatches::default(),
            neighbours: Neighbours::default(),

            progress,
            found: Verified::none(length),
            counterexamples,
            overflow: None,
            misses: 0,

            next_check: context.halt.clock().now(),
            room: FIRST_ROOM,
        })
    }

    pub fn saved(&self) -> SavedDescent {
        SavedDescent {
            core: self.prepared.ids.clone(),
            counterexamples: self.counterexamples.ranked(),
            progress: self.progress.clone(),
            found: self.found.strings().clone(),
        }
    }

    pub fn length(&self) -> usize {
        self.found.strings().length()
    }

    pub fn has_begun(&self) -> bool {
        !self.progress.points.is_empty()
    }

    /// Starts again from the origin. The caller then predicts or tunes for the new length.
    pub fn restart(&mut self, length: usize) {
        (self.found, self.progress) = (Verified::none(length), DescentProgress::at_origin(length));
    }

    /// Orders the core if it is new or has `grown`, and tunes the widths.
    pub fn retune(&mut self, context: &Context, grown: bool) -> Result<(), Error> {
        if grown || !self.prepared.ordered {
            // Sequences that have pruned something belong to the certificate even if they leave.
            if self.has_begun() {
                self.prepared.ids.iter().for_each(|&id| self.counterexamples.add(id, 0));
            }
            self.prepared.order(context, self.length())?;
        }
        self.prepared.tune(context, self.length());
        Ok(())
    }

    /// Spends a stage's effort on the neighbours of the best string and of the sampled candidates.
    pub fn walk_for_stage(&mut self, context: &mut Context) -> Result<(), Error> {
        let Preparation { table, prediction, .. } = &self.prepared;
        let sampled = prediction
            .strings
            .iter()
            .map(Vec::as_slice)
            .filter(|string| string.len() == context.ledger.lower());
        let sampled = Strings::gather(context.ledger.lower(), sampled).sorted();
        self.neighbours.add(context.ledger.best().strings());
        self.neighbours.add(&context.corpus.screen_strings(&sampled, context.halt, &mut |_| ())?);
        self.neighbours.walk(context, table, self.prepared.lookups_of_effort())
    }

    /// Runs a round of about `time`, and a check if one is due. Returns whether the search is
    /// complete, in which case the upper bound has been lowered.
    pub fn advance(&mut self, context: &mut Context, time: Duration) -> Result<bool, Error> {
        self.round(context, time)?;
        let clock = context.halt.clock();
        let is_due = self.progress.pending.is_empty()
            || clock.now() >= self.next_check
            || self.progress.candidates.symbols().len() > self.room;
        if is_due && !self.progress.candidates.is_empty() {
            let started = clock.now();
            self.check(context)?;
            self.learn(context)?;
            self.next_check = clock.now() + SEARCH_TO_CHECK_RATIO * clock.since(started);
        }
        if !self.progress.pending.is_empty() || !self.progress.candidates.is_empty() {
            return Ok(false);
        }
        // Strings as long as the upper bound were not extended, so nothing new is proven of them.
        let longest = self.length() - usize::from(self.found.strings().is_empty());
        if longest < context.ledger.upper() {
            let mut certificate = self.prepared.ids.clone();
            enlarge(&mut certificate, self.counterexamples.ranked(), usize::MAX);
            context.ledger.prove(longest, &certificate)?;
        }
        Ok(true)
    }

    fn round(&mut self, context: &Context, time: Duration) -> Result<(), Error> {
        // No string is that long, and a worker would refuse the task.
        if self.length() > context.ledger.upper().min(self.prepared.core.shortest()) {
            self.progress.pending.clear();
            return context.halt.check();
        }
        context.recorder.phase(Phase::Search);
        let Preparation { core, table, widths, by_levels, .. } = &mut self.prepared;
        let (progress, end) = (std::mem::take(&mut self.progress), context.halt.within(time));
        let round = Round::new(progress, widths.clone(), table.symbols(), self.room, end);
        let result = match by_levels {
            true => self.executor.run_prefix_batches(
                (core, table),
                (&round, &mut self.prefix_batches),
                context.resources,
                context.halt,
            ),
            false => self.executor.descend(core, table, &round, context.halt),
        };
        let (progress, (lookups, wasted)) = round.close()?;
        self.progress = progress;
        // A sample misses the rare prefixes under which too few sequences let everything through.
        if wasted > lookups / MAX_WASTED_PART {
            widths.widen();
        }
        result
    }

    /// Whether the search is a long one for the length of the best string, and a longer string may exist.
    pub fn may_aim_higher(&self, context: &Context) -> bool {
        let (lower, upper) = (context.ledger.lower(), context.ledger.upper());
        self.length() == lower && lower < upper && self.prepared.is_long_search(context)
    }

    /// Checks the candidates. The state changes only once that is done, so a stop loses nothing.
    fn check(&mut self, context: &mut Context) -> Result<(), Error> {
        let verified =
            verify_and_extend(context, &self.progress.candidates, &mut self.counterexamples)?;
        let (before, length) = (self.length(), verified.strings().length());
        self.progress.candidates = Strings::new(length);
        if context.ledger.lower() > length {
            self.restart(context.ledger.lower());
        } else if length > before {
            self.found = verified;
        } else {
            self.found.append(&verified);
        }
        let (length, bytes) =
            (self.length(), DAG_BYTES_PER_SYMBOL * self.found.strings().symbols().len() as u64);
        let overflows = bytes > context.resources.memory;
        if overflows {
            self.overflow = Some((length, bytes));
        }
        // If the strings cannot all be kept, or one is enough, the length is proven by searching the remaining
        // prefixes for one symbol more.
        if overflows || context.options.finds_one() && self.may_aim_higher(context) {
            (self.found, self.progress.candidates) =
                (Verified::none(length + 1), Strings::new(length + 1));
        }
        if self.length() != before {
            self.prepared.tune(context, self.length());
        }
        Ok(())
    }

    /// After candidates were refuted: makes more room for them, and grows the core if that pays.
    fn learn(&mut self, context: &mut Context) -> Result<(), Error> {
        self.room =
            (2 * self.room).min(context.resources.memory as usize / ROOM_MEMORY_PART).min(MAX_ROOM);
        let (outside, misses) = self.counterexamples.outside(&self.prepared.ids);
        let before = self.prepared.ids.len();
        let size = before + outside.min(2 * before);
        let wasted = misses.saturating_sub(self.misses) as f64 * SECONDS_PER_FALSE_CANDIDATE;

        let tables =
            if self.prepared.table.is_skewed { GROWTH_COST_IF_SKEWED } else { GROWTH_COST };
        if !self.progress.pending.is_empty()
            && wasted > tables * self.prepared.table_seconds()
            && self.prepared.grow(context, &self.counterexamples, size)?
        {
            self.misses = self.counterexamples.outside(&self.prepared.ids).1;
            self.retune(context, true)?;
        }
        Ok(())
    }
}
