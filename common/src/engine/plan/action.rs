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
    /// Start an exact search.
    Start(Assignment),
    /// Go on with the exact search there.
    Move(Site),
    /// Spend this long on predicting the exact search.
    Forecast(Duration),
    /// Tell the user the forecast, and queue these.
    Announce(Vec<Assignment>),
    /// Drop the exact search and its saved state, so that another can start.
    Abandon,
    /// Save and drop the exact search, and queue these.
    Suspend(Vec<Assignment>),
    /// End the run with what it has.
    Finish,
}
