//! The searches. Each works on a core alone and knows nothing of the rest of the input.

mod batches;
pub(crate) mod beam;
pub(crate) mod descent;
pub(crate) mod dominance;
mod guide;
pub(crate) mod merging;
pub(crate) mod pair;
mod rows;
pub(crate) mod sample;
pub(crate) mod shards;
pub(crate) mod similar;
pub(crate) mod store;

pub use guide::Guide;
mod tune;
pub(crate) mod widths;
