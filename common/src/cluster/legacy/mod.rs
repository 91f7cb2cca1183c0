//! Legacy.

pub(crate) mod node;
