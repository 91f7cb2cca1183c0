//! Finds the records that would spoil the answer, and the strand of each.

mod mending;
pub(crate) mod strands;
pub(crate) mod survey;
