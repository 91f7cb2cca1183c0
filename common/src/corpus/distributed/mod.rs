//! An input that is spread over the workers.

mod distributor;
mod shard_store;
mod sharded;

pub(crate) use distributor::Distributor;
pub(crate) use shard_store::ShardStore;
pub use shard_store::{input_bytes, input_room};
pub(crate) use sharded::ShardedCorpus;
