//! The exact method for similar sequences.
//!
//! Every symbol of every sequence is assigned to a *column* of an alignment. Any alignment gives
//! the right answer, and a good one gives it quickly. The *cut* at a column is the point just
//! before it. From the last column back, the length that can follow each cut is that of the next
//! cut or one more, and a small search tells which.

mod antichain;
mod builder;
mod culprits;
mod decide;
mod known;
mod learning;
mod matrix;
mod offsets;
mod own_offsets;
mod passes;
mod point;
mod reach;
mod script;
mod segment;
mod sizes;
mod suffixes;
#[cfg(test)]
mod tests;
mod trace;
mod window;

pub(crate) use matrix::Matrix;
pub(crate) use passes::{OnePass, Passes};
pub(crate) use script::{Aligner, Script};
pub(crate) use segment::{Segment, SegmentReport};
pub(crate) use sizes::Sizes;
pub(crate) use suffixes::Suffixes;
