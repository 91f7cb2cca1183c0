//! How the engine reaches workers.

pub(crate) mod team;
