//! Finds the records that would spoil the answer, and the strand of each.

pub(crate) mod strands;
pub(crate) mod survey;
