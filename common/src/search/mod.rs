//! The searches. Each applies one method to the whole input, as a state that takes a step at a
//! time. None calls another: it tells the driver what it needs, in a [`Step`].

pub(crate) mod aligned_subsets;
mod alignment;
pub(crate) mod beams;
pub(crate) mod certificate;
pub(crate) mod columns;
mod context;
pub(crate) mod descent;
pub(crate) mod fold;
mod growth;
mod interface;
pub(crate) mod merging;
pub(crate) mod pair;
mod passes;
pub(crate) mod polish;
pub(crate) mod published;
pub(crate) mod subsets;
pub(crate) mod support;

pub(crate) use context::{BeamCore, Context, Place};
pub(crate) use interface::{Aim, Answer, Search, Step, Subproblem};
