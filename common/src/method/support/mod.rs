//! The algorithms for strings that some sequences may lack. [`crate::search::support`] has the argument.

pub(crate) mod cover;
pub(crate) mod projection;
