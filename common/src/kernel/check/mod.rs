//! The check's inner loops, which follow strings through 512 sequences at once.

pub(crate) mod embed;
