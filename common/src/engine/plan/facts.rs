//! All that the planner knows of a run.

use std::time::Duration;

use super::task::{Assignment, Task};
use crate::{Distribute, Strategy};

/// What one process has, or several together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Capacity {
    /// The search threads.
    pub threads: usize,
    /// The memory budget.
    pub memory: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Goal {
    #[default]
    Solve,
    /// Solve a subset for another run, and give up if that would not end in time.
    Subset,
    /// The same for a group whose strings need a check of their support. It saves checkpoints.
    Group,
    /// Find a string for another run, by the cheap methods.
    FirstString,
    /// Only predict the exact search.
    Estimate,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    pub goal: Goal,
    pub forced: Option<Strategy>,
    /// False if that search is the only one that can serve.
    pub is_forced_by_user: bool,
    pub forces_lanes: bool,
    pub small_certificate: bool,
    pub has_checkpoints: bool,
    pub distribute: Distribute,
    pub own: Capacity,
    pub workers: Option<Capacity>,
    /// Whether the workers have sessions.
    pub has_team: bool,
    pub resumed: bool,
    /// The exact search that has a saved state to go on from.
    pub saved: Option<Strategy>,
    pub has_saved_cover: bool,
    pub has_saved_projection: bool,

    /// The sequences of the input, and those that are left after the reduction.
    pub sequences: usize,
    pub count: usize,
    /// How many may lack a solution.
    pub may_lack: usize,
    /// The upper bound from letter counts alone.
    pub first_upper: usize,

    pub lower: usize,
    pub upper: usize,
    /// Whether it is proven that no string is long enough to be of use.
    pub is_below_floor: bool,
    pub merge_rate: f64,
    /// In the last level of the exact search.
    pub level_points: u64,
    pub elapsed: Duration,
    pub time_left: Option<Duration>,

    pub past: Vec<Past>,
    /// Whether searches for the bounds are waiting or running. The exact search pauses for them.
    pub has_queue: bool,
    pub exact: Option<Exact>,
    /// What the last exact search could not fit in memory.
    pub out_of_memory: Option<OutOfMemory>,
    pub solved: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutOfMemory {
    /// Its tables or its points, which another search or the workers may fit.
    Search,
    /// The DAG of all solutions.
    Solutions,
}

/// A search that has ended or been given up.
#[derive(Clone, Copy, Debug)]
pub struct Past {
    pub task: Task,
    pub time: Duration,
    /// Whether it raised the lower bound.
    pub gained: bool,
    /// Whether it was an exact search that got as far as a forecast.
    pub was_ready: bool,
    /// Whether it was one that took a step.
    pub has_stepped: bool,
    /// The seconds of its last forecast.
    pub forecast: Option<f64>,
}

/// The exact search that is under way.
#[derive(Clone, Debug)]
pub(crate) struct Exact {
    pub job: Assignment,
    /// Times are counted from the start of the run.
    pub started: Duration,
    /// When it became ready on its present core.
    pub ready: Option<Duration>,
    pub steps: u64,
    pub nearly_done: bool,
    /// The thread seconds of its forecast since then, and the seconds on the threads that run it.
    pub forecast: Option<(f64, f64)>,
    /// Whether the user has been told that forecast.
    pub announced: bool,
    pub wants_longer_string: Option<Duration>,
}

impl Exact {
    pub fn new(job: Assignment, started: Duration) -> Self {
        Self {
            job,
            started,
            ready: None,
            steps: 0,
            nearly_done: false,
            forecast: None,
            announced: false,
            wants_longer_string: None,
        }
    }
}

impl Facts {
    pub fn has_run(&self, wanted: impl Fn(Task) -> bool) -> bool {
        self.past.iter().any(|past| wanted(past.task))
    }

    pub fn has_gained(&self, task: Task) -> bool {
        self.past.iter().any(|past| past.task == task && past.gained)
    }
}
