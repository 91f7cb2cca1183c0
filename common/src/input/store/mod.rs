//! Packed sequences: in memory, on disk, and on their way to a worker.

pub(crate) mod chunk;
pub(crate) mod edited;
pub(crate) mod meaning;
pub(crate) mod packet;
pub(crate) mod records;
pub(crate) mod sequences;
pub(crate) mod spool;
pub(crate) mod stored;
pub(crate) mod symbols;
pub(crate) mod tokens;
pub(crate) mod whole;
