//! Beam search, which gives lower bounds and proves nothing.
//!
//! A beam keeps the most promising points of each level. It ranks a point by the chance that a long
//! random string still fits after it, with letter frequencies taken from the input. It tells equal
//! points by a hash, which no exact search may do; its strings are checked anyway.
//!
//! That suits unrelated sequences, and in related ones drifts off the alignment. There a beam can follow
//! [the alignment of a known string](aligned) instead, which gives [`super::lns`] a new start.

mod aligned;
mod guide;
mod ranking;
mod rows;
mod search;

pub use guide::Guide;
pub use search::{BeamReport, BeamTask};
pub(crate) use search::{Limits, MAX_STRINGS, run, run_along};

/// The width of a beam that gives a levels or dominance search a length to prune by. That search
/// takes far longer than the beam does.
pub(crate) const BEFORE_LEVELS_WIDTH: usize = 1024;
/// On long sequences that beam narrows rather than take longer than this.
pub(crate) const BEFORE_LEVELS_TIME: std::time::Duration = std::time::Duration::from_millis(200);
