//! How far the columns search has come, as checkpoints hold it. A change here is a new format.

use serde::{Deserialize, Serialize};

/// A range of columns whose gains are not exact yet. Their sums up to its end are upper bounds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct OpenSegment {
    pub start: usize,
    /// The pass that is under way has done the columns from here to the end.
    pub done: usize,
    pub end: usize,
    /// The work that this pass allows for each column that varies.
    pub allowance: u64,
    /// Whether this pass gives hard places the learning search.
    pub learns: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Passes {
    /// A hash of the alignment that they are for, which may be that of the reversed sequences.
    pub(super) alignment: u128,
    /// By how much the length from each cut exceeds that from the next. It is 0 or 1, except where
    /// a pass meets the one before.
    pub(super) gains: Vec<u32>,
    /// In order.
    pub(super) open: Vec<OpenSegment>,
}

/// What format 2 holds: one pass over all the columns that are not exact.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct OnePass {
    alignment: u128,
    gains: Vec<u32>,
    done: usize,
    exact_from: Option<usize>,
    allowance: u64,
}

impl From<OnePass> for Passes {
    fn from(OnePass { alignment, gains, done, exact_from, allowance }: OnePass) -> Self {
        let end = exact_from.unwrap_or(done);
        let open = OpenSegment {
            start: 0,
            done: if done == 0 { end } else { done },
            end,
            allowance,
            learns: true,
        };
        Self { alignment, gains, open: Vec::from_iter((end > 0).then_some(open)) }
    }
}

impl Passes {
    /// Whether they could be those of an alignment with so many columns.
    pub(super) fn fit(&self, columns: usize) -> bool {
        let Self { gains, open, .. } = self;
        let is_range = |open: &OpenSegment| {
            open.start < open.done && open.done <= open.end && open.end <= columns
        };
        let may_jump = |column: usize| {
            let index = open.partition_point(|open| open.end <= column);
            open.get(index).is_some_and(|open| (open.start..open.done).contains(&column))
        };
        (gains.len() == columns && open.iter().all(is_range))
            && open.is_sorted_by(|a, b| a.end <= b.start)
            && gains.iter().map(|&gain| u64::from(gain)).sum::<u64>() <= columns as u64
            && gains.iter().enumerate().all(|(column, &gain)| gain <= 1 || may_jump(column))
    }
}
