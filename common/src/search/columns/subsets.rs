//! Lowers the upper bound of related sequences, by the columns of the few that differ most.
//!
//! A larger subset has a lower length, but needs more work to come near it. So each step tries
//! a few sizes side by side, around the best so far and with more work.

use std::time::Duration;

use super::alignment::{Alignment, Ids};
use crate::executor::Executor;
use crate::input::SequenceId;
use crate::method::columns::{Sizes, Suffixes};
use crate::method::work_unit::{WorkReport, WorkUnit};
use crate::search::{Context, Search, Step, growth};
use crate::{Error, Phase};

/// A pair is the smallest subset that bounds anything.
const FIRST_SUBSET: usize = 2;
/// Larger subsets give no better bound, since their slowest sequence is credited with too much.
const LARGEST_SUBSET: usize = 32;
/// The symbols that are ranked for each second left, which keeps ranking a small part of the time.
const RANKED_SYMBOLS_PER_SECOND: f64 = 1e5;
/// The allowance grows by this much when larger subsets no longer help.
const WORK_GROWTH: u64 = 4;
/// Sizes grow by one part in this many, since neighbouring ones give nearly the same bound.
const GROWTH_PART: usize = 5;
/// With no time limit, as many sequences are ranked as for this one.
const LONGEST_TIME: Duration = Duration::from_secs(3600);
/// More sizes side by side would be too far from the best one.
const MAX_SIZES_AT_ONCE: usize = 4;

pub(crate) struct AlignedSubsets<'a> {
    executor: &'a dyn Executor,
    ranked: Vec<SequenceId>,
    /// The least size that the next step tries.
    size: usize,
    /// The least bound so far, and the size that gave it.
    best: (usize, usize),
    /// The work allowed for each column.
    allowance: u64,
}

fn larger(size: usize) -> usize {
    size + 1 + size / GROWTH_PART
}

impl<'a> AlignedSubsets<'a> {
    pub fn new(executor: &'a dyn Executor, context: &Context) -> Result<Self, Error> {
        context.recorder.phase(Phase::Bound);
        // Ranking a sequence takes some pairwise alignments, and gets a small part of the time.
        let seconds = context.affordable(LONGEST_TIME, 1.0).as_secs_f64();
        let among = seconds * RANKED_SYMBOLS_PER_SECOND / context.ledger.upper() as f64;
        let among = (among as usize).clamp(FIRST_SUBSET + 1, growth::MAX_RANKED);
        let ranked = growth::most_different(context, LARGEST_SUBSET, among)?;
        let (size, allowance) =
            (FIRST_SUBSET.min(ranked.len()), context.thresholds.columns.first_allowance);
        Ok(Self { executor, ranked, size, best: (usize::MAX, size), allowance })
    }
}

impl Search for AlignedSubsets<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Bound);
        let next =
            |&size: &usize| (size < self.ranked.len()).then(|| larger(size).min(self.ranked.len()));
        let counts: Vec<usize> = std::iter::successors(Some(self.size), next)
            .take(self.executor.threads().clamp(2, MAX_SIZES_AT_ONCE))
            .collect();
        let sizes = Sizes {
            first_allowance: self.allowance,
            least_segment: usize::MAX,
            ..context.thresholds.columns
        };
        let align = |&count: &usize| {
            let alignment = Alignment::new(context, Ids::Listed(self.ranked[..count].to_vec()))?;
            Ok(Suffixes::new(alignment.finish(context)?, sizes, true))
        };
        let mut subsets = counts.iter().map(align).collect::<Result<Vec<_>, Error>>()?;
        let unit =
            |index: usize| WorkUnit::Segment(subsets[index].segments(Duration::MAX).get(0).into());
        let reports = self.executor.run(subsets.len(), &unit, context.resources, context.halt)?;
        let mut is_over = false;
        for ((subset, report), &count) in subsets.iter_mut().zip(reports).zip(&counts) {
            subset.take(vec![report.map(WorkReport::into_segment).transpose()?], 1.0)?;
            context.ledger.prove(subset.upper_bound(), &self.ranked[..count])?;
            // More work cannot lower an exact length, but more sequences may.
            if subset.upper_bound() < self.best.0 || subset.is_exact() {
                self.best = (subset.upper_bound().min(self.best.0), count);
            }
            is_over = count == self.ranked.len() && subset.is_exact() || context.ledger.is_closed();
        }
        if is_over {
            return Ok(Step::Done);
        }
        // A step that was cut short is tried again in the next turn.
        context.halt.check()?;
        if counts.last() == Some(&self.best.1) && self.best.1 < self.ranked.len() {
            self.size = larger(self.best.1).min(self.ranked.len());
        } else {
            (self.size, self.allowance) = (self.best.1, self.allowance.saturating_mul(WORK_GROWTH));
        }
        Ok(Step::Continue)
    }
}
