//! Common subsequences of two sequences.
//!
//! The pair search fills the dynamic-programming table 64 cells at a time. One solution takes
//! Hirschberg's halving, in linear space. All solutions take a table of which one row in about √n is
//! kept. The other searches borrow its rows, its tables by diagonal and its anchors.

pub(crate) mod anchors;
pub(crate) mod bit_row;
pub(crate) mod diagonal;
pub(crate) mod pairwise;
mod table;

pub(crate) use table::{all, bytes_for_all, one};
