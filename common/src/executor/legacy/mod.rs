//! Legacy.

pub(crate) mod levels;
