//! All the sequences, as a search may use them: a summary, a few at a time, and the check.

mod check;
mod dealer;
mod group;
mod holder;
mod interface;
mod local;
mod selection;
mod sharded;
mod sieve;
mod supported;
mod sweep;
mod trie;
mod verified;

pub(crate) use dealer::Dealer;
pub(crate) use holder::Holder;
pub use holder::{input_bytes, input_room};
pub(crate) use interface::{Corpus, Summary, Wanted};
pub(crate) use local::LocalCorpus;
pub(crate) use selection::{Refuters, enlarge};
pub(crate) use sharded::ShardedCorpus;
pub(crate) use supported::Supported;
pub(crate) use verified::{Verdict, Verified, VerifiedDag};
