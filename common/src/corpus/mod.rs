//! All the sequences, as a search may use them: a summary, a few at a time, and the check.

mod check;
mod group;
mod interface;
mod local;
mod selection;
mod sweep;
mod trie;
mod verified;

pub(crate) use interface::{Corpus, Summary, Wanted};
pub(crate) use local::LocalCorpus;
pub(crate) use selection::{Refuters, enlarge};
pub(crate) use verified::{Verdict, Verified, VerifiedDag};
