//! How many sequences the points of a descent carry, and where they go into batches.

use crate::kernel::descent::batch::COLUMN;
use crate::kernel::descent::lookahead::Lookahead;
use crate::kernel::descent::shuffles::MAX_NEED;
use crate::kernel::descent::stack::{Choice, Demand};

/// Under a point with fewer steps to go, there is too little to fill batches.
const MIN_BATCHED_STEPS: usize = 3;
/// Points widen by one part in this many at a time. More would overshoot, and they never narrow
/// again.
const WIDENING_PART: u32 = 3;

/// How many sequences a point carries, by the number of steps that must still follow it.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Widths {
    /// Entry `i` is for `i + 1` steps. Points further from the end carry the whole core.
    pub by_steps: Vec<u32>,
    /// Whether points carry the core's first sequences, rather than each its own tightest. In
    /// batches, half are then the first: those guard against strings of an unusual composition.
    pub in_order: bool,
    /// All that is under a point with at most this many steps to go is searched in batches, in the
    /// sequences that it carries, if the table and the backend allow.
    pub batched_steps: u32,
}

impl Widths {
    /// The fewest sequences that a narrowed point carries.
    pub(crate) fn least(&self) -> u32 {
        self.by_steps.iter().copied().min().unwrap_or(0)
    }

    /// Carries more wherever points carry the fewest.
    pub(crate) fn widen(&mut self) {
        let least = self.least();
        let unit = if self.batched_steps > 0 { COLUMN as u32 } else { 4 };
        let wider = least.saturating_add(least / WIDENING_PART).next_multiple_of(unit);
        self.by_steps.iter_mut().for_each(|width| *width = wider.max(*width));
    }

    /// For a smaller tree.
    pub(crate) fn batched_a_step_sooner(&self) -> Self {
        let steps = (self.batched_steps as usize + 1).min(MAX_NEED / 2);
        Self { by_steps: vec![self.least(); steps], batched_steps: steps as u32, ..*self }
    }

    /// Whether the points of a block go into batches. Steps must be of two symbols.
    pub(super) fn is_batched(&self, length: usize, block: usize) -> bool {
        let most = (self.batched_steps as usize).min(MAX_NEED / 2);
        block > 0 && (MIN_BATCHED_STEPS..=most).contains(&(length / 2).saturating_sub(block))
    }

    pub(crate) fn demand(&self, table: &Lookahead, need: usize) -> Demand {
        let width =
            self.by_steps.get(need / table.stride() - 1).map_or(usize::MAX, |&w| w as usize);
        let choice = match (self.in_order, self.batched_steps) {
            (true, 0) => Choice::First,
            (false, 0) => Choice::Tightest,
            (true, _) => Choice::Suited(width / 2),
            (false, _) => Choice::Suited(0),
        };
        Demand { need, width, choice }
    }
}
