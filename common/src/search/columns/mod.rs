//! The columns search over the whole input, and its bound from subsets. [`crate::method::columns`] has the argument.

mod alignment;
mod directions;
mod exact;
mod passes;
mod subsets;

pub(crate) use exact::Columns;
pub(crate) use subsets::AlignedSubsets;
