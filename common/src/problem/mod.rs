//! What is asked, and the reductions of the input that leave its solutions as they are.
//!
//! A symbol that some sequence lacks is in no solution. A duplicate or a supersequence of another sequence
//! refutes nothing new. A sequence with more arches than the upper bound refutes nothing at all. Past the
//! first 32,768 sequences, duplicates are looked for only where a sample shows many, since checking a few
//! costs less than finding them.

mod arches;
mod reduce;
mod repeats;
mod symbols;
mod tokens;

pub(crate) use arches::Entry;
pub(crate) use reduce::{LetterCountBound, Reduced};
pub(crate) use symbols::CommonSymbols;
pub(crate) use tokens::SharedTokens;
