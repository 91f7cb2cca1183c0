//! A search of any alphabet in which a sequence that runs out is left behind, until too few remain.
//!
//! A point lists the sequences that still hold its string, as in the mining of frequent patterns.
//! It prunes by the symbols that are left, and in DNA by their counts.

mod beam;
mod branch;
mod counts;
mod point;
mod texts;

pub(crate) use beam::{longest, predict};
pub(crate) use branch::{Branch, BranchReport, Branches};
pub(crate) use texts::Texts;
