//! Fits a descent to the work ahead: its core, and the widths of its points.

use std::time::Duration;

use crate::corpus::{Counterexamples, enlarge};
use crate::input::SequenceId;
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::descent::sample::{Prediction, Sampler};
use crate::method::descent::widths::Widths;
use crate::search::Context;
use crate::tables::{Core, Slack};
use crate::{Error, Forecast, Lanes, Phase, Strategy};

/// The effort of the first stage of preparation, on one thread. More threads share it, so that
/// the stages do the same work on any number.
const FIRST_EFFORT: Duration = Duration::from_millis(2);
/// Each stage has this many times the effort of the one before, while that is no more than a share
/// of the predicted search. Early predictions are far too high, which is why it goes in stages.
const EFFORT_GROWTH: u32 = 3;
const EFFORT_SHARE: f64 = 0.03;
/// The points of each level in a sample for tuning. Fewer cannot tell two widths apart, and more
/// tell no better.
const LEAST_SAMPLE: usize = 128;
const MAX_SAMPLE: usize = 8192;
/// Tune the widths if the search is predicted to take this many times as long as one trial.
const MIN_SEARCH_TO_TRIAL_RATIO: f64 = 20.0;
/// The largest core that is ordered by use. Ordering takes time in proportion, and a larger pool
/// gives no fewer points.
const MAX_ORDERED_CORE: usize = 2048;
/// How many of its sequences are put in order: more than the widest point deep in the tree carries.
const MAX_ORDERED: usize = 160;
/// About what ordering takes for each sequence and sampled point.
const ORDERING_SECONDS: f64 = 2e-7;
/// A smaller sample orders the core by chance, and a larger one gives no fewer points.
const LEAST_ORDERING_SAMPLE: usize = 256;
const MAX_ORDERING_SAMPLE: usize = 1024;
/// A table is not rebuilt for fewer new sequences than one in this many, unless they are the last.
const LEAST_GROWTH_PART: usize = 4;

/// About what building the table takes.
const SECONDS_PER_TABLE_BYTE: f64 = 0.8e-9;
/// The cost of a batch already allows for the cache, so the size of the table does not count.
const SECONDS_PER_BATCHED_LOOKUP: f64 = 2.5e-9;
/// The sample is sized so that this many trials fit the effort. Tuning takes fewer, which leaves
/// room for error.
const TRIALS_PER_BUDGET: f64 = 30.0;
/// A core grows by this factor, as the effort of a stage does.
const CORE_GROWTH: usize = 3;
/// An input of at most this many times the core becomes the core at once, which leaves nothing to
/// check.
const WHOLE_INPUT_RATIO: usize = 6;
/// Ordering has a seed of its own, or the later samples would be the very points that it fitted.
const ORDERING_SEED: u64 = 9;
/// In skewed sequences the work is about this many times a sample's, which misses heavy but rare
/// prefixes.
const SKEWED_UNDERCOUNT: f64 = 3.0;

/// A core with its table, tuned for strings of one length.
pub(super) struct Preparation {
    pub ids: Vec<SequenceId>,
    pub core: Core,
    pub table: Lookahead,
    pub widths: Widths,
    pub prediction: Prediction,
    /// Whether the core has its most useful sequences first.
    pub ordered: bool,
    /// Whether it is searched by hashed levels.
    pub by_levels: bool,
    /// The time that the last stage gave to each of its parts.
    pub effort: Duration,
}

fn table(context: &Context, core: &Core, by_levels: bool) -> Result<Lookahead, Error> {
    let mut table = Lookahead::within(core, context.resources.memory / 2)?;
    if by_levels {
        table.forgo_batches();
    }
    Ok(table)
}

impl Preparation {
    pub fn new(
        context: &Context,
        ids: Vec<SequenceId>,
        length: usize,
        by_levels: bool,
    ) -> Result<Self, Error> {
        context.recorder.phase(Phase::Tables);
        let core = context.corpus.fetch(&ids)?;
        let mut preparation = Self {
            table: table(context, &core, by_levels)?,
            by_levels,
            effort: FIRST_EFFORT / rayon::current_num_threads() as u32,
            ordered: false,
            ids,
            core,
            widths: Widths::default(),
            prediction: Prediction::default(),
        };
        preparation.predict(context, length);
        Ok(preparation)
    }

    pub fn sampler(&self, context: &Context, length: usize, size: usize) -> Sampler<'_> {
        let (table, backend) = (&self.table, context.resources.backend);
        Sampler { table, backend, length, size, seed: 0, slack: Slack::NONE }
    }

    pub fn predict(&mut self, context: &Context, length: usize) {
        self.prediction = self.sampler(context, length, LEAST_SAMPLE).predict(&self.widths);
    }

    pub fn tune(&mut self, context: &Context, length: usize) {
        context.recorder.phase(Phase::Tables);
        self.predict(context, length);

        let (budget, trial) = (self.lookups_of_effort(), self.prediction.own_work.max(1.0));
        // In a wide core one trial can outlast the effort, and that is where narrowing saves most.
        if budget > trial || self.prediction.work > MIN_SEARCH_TO_TRIAL_RATIO * trial {
            let size = (LEAST_SAMPLE as f64 * budget / trial / TRIALS_PER_BUDGET) as usize;
            let sampler = self.sampler(context, length, size.clamp(LEAST_SAMPLE, MAX_SAMPLE));
            let mut widths = self.widths.clone();
            self.prediction = sampler.tune(&mut widths, self.ordered, budget, context.halt);
            self.widths = widths;
        }
    }

    /// A stage's effort, summed over the threads.
    pub fn effort_thread_seconds(&self) -> f64 {
        self.effort.as_secs_f64() * rayon::current_num_threads() as f64
    }

    /// Whether the stages have come so far that the search is worth shortening by a guess.
    pub fn is_long_search(&self, context: &Context) -> bool {
        self.effort_thread_seconds() >= context.thresholds.effort_before_guess
    }

    pub fn lookups_of_effort(&self) -> f64 {
        self.effort_thread_seconds() / self.table.seconds_per_lookup()
    }

    pub fn table_bytes(&self) -> u64 {
        (self.core.states() * Lookahead::bytes_per_state(self.table.symbols())) as u64
    }

    /// About how long the table took to build.
    pub fn table_seconds(&self) -> f64 {
        self.table_bytes() as f64 * SECONDS_PER_TABLE_BYTE
    }

    /// Begins a stage if it repays itself on `threads`, and takes an effort of at most `limit`.
    pub fn begin_stage(&mut self, threads: usize, limit: Duration) -> bool {
        let (effort, seconds) =
            (EFFORT_GROWTH * self.effort, self.thread_seconds() / threads as f64);
        let is_due = effort <= limit && effort.as_secs_f64() <= EFFORT_SHARE * seconds;
        if is_due {
            self.effort = effort;
        }
        is_due
    }

    /// Grows the core as far as this stage's effort allows. Returns whether it grew.
    pub fn grow_for_stage(
        &mut self,
        context: &mut Context,
        counterexamples: &Counterexamples,
    ) -> Result<bool, Error> {
        let size = self.ids.len();
        // More sequences pay while many candidates get through, and always where the input is small.
        // In real DNA a few decide everything, and more serve only as a pool to find those in.
        let many_candidates = self.prediction.is_mostly_candidates();
        let size = if context.count() <= WHOLE_INPUT_RATIO * size {
            context.count()
        } else if many_candidates || self.ordered && CORE_GROWTH * size <= MAX_ORDERED_CORE {
            CORE_GROWTH * size
        } else {
            context.beam_core().len()
        };
        let may_grow = context.options.initial_core.is_none()
            && self.table_seconds() < (EFFORT_GROWTH * self.effort).as_secs_f64();
        Ok(may_grow && self.grow(context, counterexamples, size)?)
    }

    /// Grows the core to at most `size`: with the beam's counterexamples, the check's, and then the
    /// tightest sequences. Returns whether it grew.
    pub fn grow(
        &mut self,
        context: &mut Context,
        counterexamples: &Counterexamples,
        size: usize,
    ) -> Result<bool, Error> {
        let states = Lookahead::max_states(self.table.symbols(), context.resources.memory / 2);
        let (before, count) = (self.ids.len(), context.count());
        let size = size.min(states / Lookahead::records(&self.core).div_ceil(before)).min(count);

        if size <= before || LEAST_GROWTH_PART * (size - before) < before && size < count {
            return Ok(false);
        }
        context.recorder.phase(Phase::Tables);
        enlarge(
            &mut self.ids,
            context.beam_core().iter().copied().chain(counterexamples.ranked()),
            size,
        );
        enlarge(&mut self.ids, context.corpus.tightest(size), size);
        if !self.widths.in_order {
            // Levels that carried everything still do.
            let (before, widths) = (self.table.width() as u32, &mut self.widths.by_steps);
            widths.truncate(widths.partition_point(|&width| width < before) + 1);
        }
        self.rebuild(context)?;
        Ok(true)
    }

    fn rebuild(&mut self, context: &Context) -> Result<(), Error> {
        self.core = context.corpus.fetch(&self.ids)?;
        self.table = table(context, &self.core, self.by_levels)?;
        Ok(())
    }

    /// Puts the most useful sequences first, where composition rather than chance makes them so.
    /// Some others may leave the core.
    pub fn order(&mut self, context: &Context, length: usize) -> Result<(), Error> {
        // A core that has grown by less extreme sequences may no longer look skewed.
        if self.table.stride() != 2
            || self.table.width() > MAX_ORDERED_CORE
            || !(self.table.is_skewed || self.ordered)
        {
            return Ok(());
        }
        context.recorder.phase(Phase::Tables);
        let size = self.effort.as_secs_f64() / ORDERING_SECONDS / self.table.width() as f64;
        let sampler = Sampler {
            seed: ORDERING_SEED,
            ..self.sampler(
                context,
                length,
                (size as usize).clamp(LEAST_ORDERING_SAMPLE, MAX_ORDERING_SAMPLE),
            )
        };
        let mut ids = sampler
            .most_useful(MAX_ORDERED)
            .into_iter()
            .map(|dimension| self.ids[dimension])
            .collect();
        // The rest of the pool would only push the table out of its compact layout.
        let size =
            Lookahead::COMPACT_STATES / Lookahead::records(&self.core).div_ceil(self.ids.len());
        enlarge(&mut ids, self.ids.iter().copied(), size.max(1));
        (self.ids, self.ordered) = (ids, true);
        self.rebuild(context)
    }

    /// The seconds that one thread takes for a sample's work.
    pub fn seconds_of(&self, work: f64) -> f64 {
        if self.widths.batched_steps > 0 {
            return work * SECONDS_PER_BATCHED_LOOKUP;
        }
        work * self.table.seconds_per_lookup() * if self.ordered { SKEWED_UNDERCOUNT } else { 1.0 }
    }

    pub fn thread_seconds(&self) -> f64 {
        self.seconds_of(self.prediction.work)
    }

    pub fn forecast(&self, context: &Context) -> Forecast {
        let bounds = ["letter counts", "letter counts two symbols ahead"][self.table.stride() - 1];
        let strategy = if self.by_levels { Strategy::Levels } else { Strategy::Descent };
        Forecast {
            points: self.prediction.points(),
            thread_seconds: self.thread_seconds(),
            table_bytes: self.table_bytes() as f64,
            ..context.forecast(context.plan(strategy, Lanes::U32, bounds, self.ids.len()))
        }
    }
}
