//! A worker's share of the levels search or the dominance search.

pub(crate) mod calls;
pub(crate) mod frontier;
pub(crate) mod host;
mod region;
