//! The exact method for similar sequences.
//!
//! Every symbol of every sequence is assigned to a *column* of an alignment. Any alignment gives
//! the right answer, and a good one gives it quickly. The *cut* at a column is the point just
//! before it. From the last column back, the length that can follow each cut is that of the next
//! cut or one more, and a small search tells which.

mod matrix;
mod offsets;
mod point;
mod reach;
mod script;
mod suffixes;
#[cfg(test)]
mod tests;

pub(crate) use matrix::Matrix;
pub(crate) use script::{Aligner, Script};
pub(crate) use suffixes::{Passes, Suffixes};
