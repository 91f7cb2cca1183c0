//! What the descent derives from a core, before it goes into the tables of its kernels.

pub(crate) mod classes;
pub(crate) mod positions;
pub(crate) mod scale;
pub(crate) mod slack;
pub(crate) mod suited;
