//! The descent's tables and inner loops.

pub(crate) mod batch;
pub(crate) mod choose;
pub(crate) mod lookahead;
pub(crate) mod shuffles;
pub(crate) mod stack;
pub(crate) mod state;
mod visit;
