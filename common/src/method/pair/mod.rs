//! Common subsequences of two sequences.
//!
//! The pair search fills the dynamic-programming table by the bit-parallel recurrence, in the band that a
//! lower bound leaves. It keeps only the borders of blocks, and fills again those that a solution passes.
//! The other searches borrow its rows, its tables by diagonal and its anchors.

pub(crate) mod anchors;
pub(crate) mod bit_row;
mod block;
pub(crate) mod diagonal;
mod lengths;
pub(crate) mod pairwise;
mod table;
pub(crate) mod trace;
mod whole;

pub(crate) use block::{Borders, PairBlock, TwoSequences};
pub(crate) use table::BlockTable;
