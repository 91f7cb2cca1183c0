//! Lowers the upper bound of related sequences, by the columns of the few that differ most.
//!
//! A larger subset has a lower length, but needs more work to come near it. So the subset grows
//! while that lowers the bound, and otherwise the work does.

use std::time::Duration;

use super::{Context, Search, Step, alignment, growth};
use crate::input::SequenceId;
use crate::method::columns::Suffixes;
use crate::{Error, Halt, Phase};

const FIRST_SUBSET: usize = 2;
const LARGEST_SUBSET: usize = 16;
const RANKED_SYMBOLS_PER_SECOND: f64 = 1e5;

pub(crate) struct AlignedSubsets {
    ranked: Vec<SequenceId>,
    /// The subset that has given the least bound, and that bound.
    best: (usize, usize),
    /// Whether the next try is of a larger subset than that, rather than of more work.
    tries_larger: bool,
    /// The work allowed for each column.
    allowance: u64,
}

impl AlignedSubsets {
    pub fn new(context: &Context) -> Result<Self, Error> {
        context.recorder.phase(Phase::Bound);
        // Ranking a sequence takes some pairwise alignments, and gets a small part of the time.
        let seconds = context.affordable(Duration::from_secs(3600), 1.0).as_secs_f64();
        let among = seconds * RANKED_SYMBOLS_PER_SECOND / context.ledger.upper() as f64;
        let among = (among as usize).clamp(FIRST_SUBSET + 1, growth::MAX_RANKED);
        let ranked = growth::most_different(context, LARGEST_SUBSET, among)?;
        let allowance = context.thresholds.column_work;
        Ok(Self { ranked, best: (FIRST_SUBSET - 1, usize::MAX), tries_larger: true, allowance })
    }
}

impl Search for AlignedSubsets {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Bound);
        let size = self.best.0 + if self.tries_larger { 1 + self.best.0 / 6 } else { 0 };
        let ids = &self.ranked[..size.min(self.ranked.len())];
        let matrix = alignment::align(context, ids.len(), |range| ids[range].to_vec(), 0.0)?;
        let matrix = matrix.ok_or(Error::Internal("an alignment was refused"))?;
        let mut suffixes = Suffixes::new(matrix, self.allowance, context.resources.memory / 4 * 3)?;
        let result = suffixes.advance(&Halt::default(), context.halt);
        let bound = suffixes.upper_bound();
        context.ledger.prove(bound, ids)?;
        result?;
        let is_better = bound < self.best.1;
        if is_better {
            self.best = (ids.len(), bound);
        } else if self.tries_larger && suffixes.is_exact() {
            // This sequence cost nothing, but the next may.
            self.best.0 = ids.len();
        }
        self.tries_larger = is_better || !self.tries_larger || suffixes.is_exact();
        if !self.tries_larger {
            self.allowance = self.allowance.saturating_mul(3).max(1);
        }
        let is_over =
            ids.len() == self.ranked.len() && suffixes.is_exact() || context.ledger.is_closed();
        Ok(if is_over { Step::Done } else { Step::Continue })
    }
}
