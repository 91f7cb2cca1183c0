//! Decides which search runs next, where and for how long.
//!
//! It is a pure function of the [`facts`] and the thresholds: it reads no clock and has no effects.

pub(crate) mod action;
pub(crate) mod bounding;
pub(crate) mod facts;
mod placement;
pub(crate) mod planner;
pub(crate) mod race;
mod settling;
mod stretches;
mod support;
pub(crate) mod task;
#[cfg(test)]
mod tests;
