//! All that the planner knows of a run.

use std::time::Duration;

use super::task::{Job, Task};
use crate::Strategy;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Goal {
    #[default]
    Solve,
    /// Solve a subset for another run, and give up if that would not end in time.
    Subset,
    /// Only predict the exact search.
    Estimate,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Facts {
    pub goal: Goal,
    pub forced: Option<Strategy>,
    pub small_certificate: bool,
    pub has_checkpoints: bool,
    pub has_workers: bool,
    pub resumed: bool,
    /// The exact search that has a saved state to go on from.
    pub saved: Option<Strategy>,
    pub memory: u64,

    /// The sequences of the input, and those that are left after the reduction.
    pub sequences: usize,
    pub count: usize,
    /// The lengths of the sequences, if at most two are left.
    pub pair_lengths: Vec<usize>,
    /// Whether a sample of the sequences share most of their windows.
    pub looks_similar: bool,

    pub lower: usize,
    pub upper: usize,
    pub merge_rate: f64,
    pub elapsed: Duration,
    pub time_left: Option<Duration>,

    /// The searches that have ended or been given up, with the two bounds at that time.
    pub past: Vec<(Task, usize, usize)>,
    /// Whether searches for the bounds are waiting or running. The exact search pauses for them.
    pub has_queue: bool,
    pub exact: Option<Exact>,
    /// What the last exact search could not fit in memory.
    pub shortage: Option<&'static str>,
    pub solved: bool,
}

/// The exact search that is under way.
#[derive(Clone, Debug)]
pub(super) struct Exact {
    pub job: Job,
    /// Times are counted from the start of the run.
    pub started: Duration,
    /// When it became ready on its present core.
    pub ready: Option<Duration>,
    pub nearly_done: bool,
    /// The thread seconds of its forecast since then, and the seconds on the threads that run it.
    pub forecast: Option<(f64, f64)>,
    /// Whether the user has been told that forecast.
    pub announced: bool,
    pub wants_longer_string: Option<Duration>,
}

impl Exact {
    pub fn new(job: Job, started: Duration) -> Self {
        Self {
            job,
            started,
            ready: None,
            nearly_done: false,
            forecast: None,
            announced: false,
            wants_longer_string: None,
        }
    }
}

impl Facts {
    pub fn has_run(&self, wanted: impl Fn(Task) -> bool) -> bool {
        self.past.iter().any(|&(task, ..)| wanted(task))
    }

    /// Sequences that look alike may still share little, when they are many or some are not.
    pub fn are_similar(&self) -> bool {
        let fold = self.past.iter().find(|past| matches!(past.0, Task::Fold { .. }));
        self.looks_similar && fold.is_none_or(|&(_, lower, upper)| 2 * lower >= upper)
    }
}
