//! All that the planner knows of a run.

use std::time::Duration;

use super::task::{Assignment, Task};
use crate::run::thresholds::Thresholds;
use crate::search::Outlook;
use crate::search::levels::WHOLE_CORE;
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
    /// Run for a second, and predict the rest.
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
    /// Whether the run ends once the bounds are close enough.
    pub has_gap: bool,
    /// Whether it ends once more time would gain little.
    pub settles: bool,
    pub distribute: Distribute,
    pub own: Capacity,
    /// What the input leaves of the budget for the searches.
    pub memory: u64,
    pub workers: Option<Capacity>,
    /// Whether the workers have sessions.
    pub has_team: bool,
    pub resumed: bool,
    /// The exact searches that have a saved state to go on from.
    pub saved: Vec<Strategy>,
    pub has_saved_cover: bool,
    pub has_saved_projection: bool,

    /// The sequences of the input, and those that are left after the reduction.
    pub sequences: usize,
    pub count: usize,
    /// How many may lack a solution.
    pub may_lack: usize,
    /// The upper bound from letter counts alone.
    pub first_upper: usize,
    /// The symbols of the alphabet, and of the longest sequence.
    pub symbols: usize,
    pub longest: usize,

    pub lower: usize,
    pub upper: usize,
    /// In a run that settles, the gap when it had taken half as long.
    pub earlier_gap: usize,
    /// The sum of the gaps within the stretches, once those have been raced.
    pub gap_in_stretches: Option<usize>,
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
    /// The other exact searches that have had a turn.
    pub paused: Vec<Exact>,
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
    /// What it needs for work that is of no use until it ends.
    pub time_to_finish: Option<Duration>,
    pub time: Duration,
    /// The lower bound after it, and whether it raised that.
    pub lower: usize,
    pub gained: bool,
    /// Whether it moved either bound.
    pub has_moved: bool,
    /// Whether it ended by itself or for lack of memory, rather than of time.
    pub is_over: bool,
    /// Whether it was an exact search that took a step.
    pub has_stepped: bool,
    /// The seconds of its last forecast.
    pub forecast: Option<f64>,
}

/// An exact search that has had a turn.
#[derive(Clone, Debug)]
pub(crate) struct Exact {
    pub job: Assignment,
    /// These two are counted from the start of the run.
    pub started: Duration,
    pub turn_ends: Duration,
    /// A turn has at least one step, however slow the machine.
    pub is_due_a_step: bool,
    /// The time of all its turns, and of those since it last had to start again.
    pub spent: Duration,
    pub own_time: Duration,
    /// What it had spent when it became ready on its present core.
    pub ready: Option<Duration>,
    pub steps: u64,
    pub nearly_done: bool,
    /// The thread seconds of its forecast since then, and the seconds on the threads that run it.
    pub forecast: Option<(f64, f64)>,
    pub spread: f64,
    /// Whether that forecast was given time of its own.
    pub has_estimate: bool,
    /// Whether the user has been told that forecast.
    pub announced: bool,
    pub wants_longer_string: Option<Duration>,

    pub outlook: Outlook,
    /// The seconds in all by which it should have ended, to go by its first outlook.
    pub overdue: Option<f64>,
    /// Whether it has a state to go on from.
    pub is_held: bool,
    /// The least memory that any turn has given it since it started.
    pub least_memory: u64,
    /// Whether it ran out of the memory that the others left, and waits until it leads.
    pub lacks_memory: bool,
    /// Whether it then got all memory, so that the others are dropped for each of its turns.
    pub needs_all_memory: bool,
}

impl Exact {
    pub fn new(job: Assignment, started: Duration, memory: u64) -> Self {
        Self {
            job,
            started,
            turn_ends: Duration::MAX,
            is_due_a_step: false,
            spent: Duration::ZERO,
            own_time: Duration::ZERO,
            ready: None,
            steps: 0,
            nearly_done: false,
            forecast: None,
            spread: 1.0,
            has_estimate: false,
            announced: false,
            wants_longer_string: None,
            outlook: Outlook::default(),
            overdue: None,
            is_held: false,
            least_memory: memory,
            lacks_memory: false,
            needs_all_memory: false,
        }
    }

    /// Whether it cannot tell how long it needs, or has been wrong about that.
    pub fn is_guess(&self) -> bool {
        !self.outlook.can_tell || self.overdue.is_some_and(|due| self.spent.as_secs_f64() > due)
    }

    /// Takes its outlook after a step.
    pub fn note(&mut self, outlook: Outlook, limits: &Thresholds) {
        (self.outlook, self.is_held) = (outlook, true);
        if outlook.can_tell && self.spent >= limits.first_turn {
            self.overdue
                .get_or_insert(limits.overrun * (self.spent.as_secs_f64() + outlook.seconds));
        }
    }

    /// Its turn ends, since its outlook has changed.
    pub fn become_ready(&mut self) {
        (self.ready, self.turn_ends) = (Some(self.spent), Duration::ZERO);
        (self.forecast, self.has_estimate, self.announced) = (None, false, false);
    }

    /// Its state has been dropped.
    pub fn release(&mut self) {
        (self.is_held, self.own_time, self.turn_ends) = (false, Duration::ZERO, Duration::ZERO);
        (self.ready, self.steps, self.wants_longer_string) = (None, 0, None);
        self.is_due_a_step = false;
        self.outlook = Outlook { can_tell: false, bytes: 0, ..self.outlook };
    }
}

impl Facts {
    /// Whether a proof that would never finish may lose its time to the searches for better bounds. That
    /// needs a run with no time limit and no forced search.
    pub fn may_give_way(&self) -> bool {
        self.time_left.is_none() && self.forced.is_none()
    }

    /// Whether random sequences of `length` would hardly share a string of `lower` symbols, by Chernoff's bound.
    pub fn exceeds_chance(&self, lower: usize, length: usize) -> bool {
        let (share, chance) = (lower as f64 / (length + 1) as f64, 1.0 / self.symbols as f64);
        let divergence =
            share * (share / chance).ln() + (1.0 - share) * ((1.0 - share) / (1.0 - chance)).ln();
        let surprise = (self.count.min(WHOLE_CORE) * length) as f64 * divergence;
        share > chance && surprise > lower as f64 * (self.symbols as f64).ln()
    }

    /// The exact searches that have had a turn and are still in the race.
    pub fn racing(&self) -> impl Iterator<Item = &Exact> {
        self.exact.iter().chain(&self.paused)
    }

    pub fn has_run(&self, wanted: impl Fn(Task) -> bool) -> bool {
        self.past.iter().any(|past| wanted(past.task))
    }

    pub fn has_gained(&self, task: Task) -> bool {
        self.past.iter().any(|past| past.task == task && past.gained)
    }
}
