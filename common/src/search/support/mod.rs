//! The searches for strings that some sequences may lack.

mod bounds;
mod cover;
mod projection;
mod ranking;

pub(crate) use bounds::{GroupBound, LeaveOut};
pub(crate) use cover::Cover;
pub(crate) use projection::{Projection, ProjectionBeams};
