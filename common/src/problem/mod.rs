//! What is asked, and the reductions of the input that leave its solutions as they are.

mod arches;
mod reduce;
mod symbols;
mod tokens;

pub(crate) use reduce::{Entry, LetterCountBound, Reduced};
pub(crate) use symbols::CommonSymbols;
pub(crate) use tokens::Shared;
