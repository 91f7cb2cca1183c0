//! The exact search of one or two sequences. [`crate::method::pair`] has the algorithm.

mod exact;
mod table;

pub(crate) use exact::Pair;
pub(crate) use table::{PairTable, quick_string};
