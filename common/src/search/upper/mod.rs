//! Upper bounds from subsets of the sequences, which an exact search of any kind solves.

pub(crate) mod certificate;
pub(crate) mod pairs;
pub(crate) mod subsets;
