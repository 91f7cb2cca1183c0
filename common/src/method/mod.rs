//! The methods. Each works on a core alone, and knows nothing of the rest of the input.

mod anchors;
mod batches;
pub(crate) mod beam;
mod bit_row;
mod children;
pub(crate) mod columns;
pub(crate) mod cover;
pub(crate) mod descent;
pub(crate) mod dominance;
pub(crate) mod finished;
pub(crate) mod frontier;

mod guide;
pub(crate) mod key_points;
pub(crate) mod level_tables;
pub(crate) mod levels;
pub(crate) mod merging;
pub(crate) mod minima;
pub(crate) mod pair;
pub(crate) mod pairwise;
pub(crate) mod piece;
pub(crate) mod polish;
pub(crate) mod probe;
pub(crate) mod projection;
pub(crate) mod regions;
pub(crate) mod round;
mod rows;
pub(crate) mod sample;
pub(crate) mod shards;
pub(crate) mod sparse;
pub(crate) mod store;
mod tune;
pub(crate) mod waves;
pub(crate) mod widths;

pub use guide::Guide;
