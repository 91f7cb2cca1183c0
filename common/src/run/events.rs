//! What a search tells as it goes.

use crate::{Forecast, Phase, Plan, Solutions};

/// Something that has happened in a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A phase begins.
    Phase(Phase),
    /// The exact search begins, or begins again on a larger core.
    Plan(&'a Plan),
    /// The lower and the upper bound, one of which has moved.
    Bounds(usize, usize),
    /// The longest string so far. Only a run with a checkpoint folder tells it, once that folder is its own.
    Best(&'a Solutions),
    /// The exact search has moved on.
    Progress {
        /// The level being built, or the depth that a descent is at.
        level: usize,
        /// The points so far.
        points: u64,
    },
    /// The points that the search is now expected to take in all.
    Expecting(f64),
    /// A prediction, and the seconds that it means on the threads at hand.
    Forecast(&'a Forecast, f64),
    /// Something worth a line in a log.
    Note(&'a str),
    /// Something that went wrong and was worked around.
    Warning(&'a str),
}

/// Hears the events of a search.
pub trait Observer: Sync {
    /// Called on the search's own thread, so it should be quick.
    fn observe(&self, event: Event);
}

/// Hears nothing.
impl Observer for () {
    fn observe(&self, _: Event) {}
}
