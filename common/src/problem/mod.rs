//! What is asked, and the reductions of the input that leave its solutions as they are.

mod arches;
mod reduce;
mod repeats;
mod symbols;
mod tokens;

pub(crate) use arches::Entry;
pub(crate) use reduce::{LetterCountBound, Reduced};
pub(crate) use symbols::CommonSymbols;
pub(crate) use tokens::SharedTokens;
