//! What goes into a run and what comes out of it: options, thresholds, events and the outcome.

pub(crate) mod events;
pub(crate) mod options;
pub(crate) mod outcome;
pub(crate) mod recorder;
pub(crate) mod thresholds;
