//! All the sequences, as a search may use them: a summary, a few at a time, and the check.

mod check;
mod distributed;
mod interface;
mod local;
mod selection;
mod supported;
mod tally;
mod verified;

pub(crate) use check::codes::CodeSequences;
pub(crate) use distributed::{Distributor, ShardStore, ShardedCorpus};
pub use distributed::{input_bytes, input_room};
pub(crate) use interface::{Corpus, Summary, Wanted};
pub(crate) use local::LocalCorpus;
pub(crate) use selection::{Counterexamples, enlarge};
pub(crate) use supported::Supported;
pub(crate) use verified::{Verdict, Verified, VerifiedDag};
