//! What the planner can tell the driver to do.

use std::time::Duration;

use super::task::Assignment;
use crate::search::Site;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    /// Take a step of the first search in the queue, or else of the exact search.
    Step,
    /// Add searches for the bounds to the queue.
    Queue(Vec<Assignment>),
    /// Start an exact search that has no rival.
    Start(Assignment),
    /// Pause the exact search, and start another or go on with it.
    Turn(RaceTurn),
    /// Go on with the exact search there.
    Move(Site),
    /// Spend this long on predicting the exact search.
    Forecast(Duration),
    /// Tell the user the forecast, and queue these.
    Announce(Vec<Assignment>),
    /// Drop what the exact search holds, until it can have all the memory.
    Release,
    /// Take the exact search out of the race, with its saved state.
    Abandon,
    /// Save and drop the exact searches, and queue these.
    Suspend(Vec<Assignment>),
    /// Stop as at a gap, since more time would gain little.
    Settle,
    /// End the run with what it has.
    Finish,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RaceTurn {
    pub job: Assignment,
    /// It ends with the first step that ends after this long.
    pub time: Duration,
    /// A step that takes this long is stopped, and the search must start again.
    pub interruption: Option<Duration>,
    pub memory: u64,
    /// Whether the other searches are dropped to make room.
    pub clears: bool,
    /// Whether it leads, or gets about as much time as the leader.
    pub is_equal: bool,
}
