//! The part of the planner that chooses between this process and the workers.

use super::facts::{Exact, Facts, Goal};
use super::task::{Assignment, Task};
use crate::run::thresholds::Thresholds;
use crate::search::Site;
use crate::search::levels::LevelSettings;
use crate::{Distribute, Strategy};

/// No process builds more triple tables than this, whatever the input.
const MAX_TABLE_BYTES: f64 = 1e9;
/// A descent that was predicted to be short moves anyway after this many times the usual wait,
/// since a sample can miss most of a tree.
const UNPREDICTED_PATIENCE: u32 = 4;

#[derive(Clone, Copy)]
pub(crate) struct Placement<'a> {
    pub facts: &'a Facts,
    pub limits: &'a Thresholds,
}

impl Placement<'_> {
    /// A coordinator usually shares its node with a worker, so equal numbers go to the workers.
    fn are_workers_faster(self) -> bool {
        self.facts.workers.is_some_and(|workers| workers.threads >= self.facts.own.threads)
    }

    /// The same for a levels or dominance search, whose workers wait for each other in every level.
    fn are_workers_much_faster(self) -> bool {
        let least = self.facts.own.threads as f64 * self.limits.threads_for_levels;
        self.facts.workers.is_some_and(|workers| workers.threads as f64 >= least)
    }

    fn can_gain(self, task: Task) -> bool {
        if matches!(task, Task::Levels(_)) {
            self.are_workers_much_faster()
        } else {
            self.are_workers_faster()
        }
    }

    fn are_workers_larger(self) -> bool {
        self.facts.workers.is_some_and(|workers| workers.memory > self.facts.own.memory)
    }

    fn can_be_shared(self, task: Task) -> bool {
        match task {
            Task::Published { .. } => false,
            Task::Levels(LevelSettings { dominance: true, .. }) => self.facts.has_team,
            _ => true,
        }
    }

    /// Places a search that only moves a bound, and uses what time it gets.
    pub fn anywhere(self, job: Assignment) -> Assignment {
        let is_asked = self.facts.workers.is_some() && self.facts.distribute == Distribute::Always;
        // Only work units leave the levels on the workers as they are.
        let is_taken = matches!(job.task, Task::WideBeams | Task::Subsets | Task::RuleOut)
            && self.facts.racing().any(|exact| exact.job.site.on_workers())
            && self.facts.time_left.is_none();
        // Only a session can solve a stretch.
        let is_unfit = job.task == Task::Stretches && !self.facts.has_team;
        let is_moved = !is_taken && !is_unfit && (is_asked || self.are_workers_faster());
        let site = if is_moved { Site::Workers } else { Site::Here };
        Assignment { site, ..job }
    }

    /// Places an exact search that is about to start.
    pub fn start(self, task: Task) -> Assignment {
        let facts = self.facts;
        let is_similar =
            matches!(task, Task::Levels(LevelSettings { dominance: true, similar: true, .. }));
        let site = match task {
            _ if facts.workers.is_none() => Site::default(),
            _ if !self.can_be_shared(task) => Site::CannotBeShared,
            _ if facts.distribute == Distribute::Always
                || facts.forced.is_some() && facts.is_forced_by_user && !is_similar =>
            {
                Site::Asked
            }
            Task::Levels(_) if !is_similar => self.start_levels(),
            _ if !self.can_gain(task) => Site::TooFewThreads,
            Task::Levels(_) => Site::LevelsTooSmall,
            _ => Site::TooShort,
        };
        Assignment { site, ..task.here() }
    }

    /// Keeps a search here if it would displace levels that another has on the workers.
    pub fn beside<'e>(
        self,
        job: Assignment,
        mut others: impl Iterator<Item = &'e Exact>,
    ) -> Assignment {
        let holds_workers = |other: &Exact| {
            other.job.site.on_workers() && matches!(other.job.task, Task::Levels(_))
        };
        let displaces = job.site.on_workers()
            && !matches!(job.task, Task::Columns { .. } | Task::Pair)
            && others.any(holds_workers);
        if displaces { Assignment { site: Site::WorkersBusy, ..job } } else { job }
    }

    fn start_levels(self) -> Site {
        let (facts, (large, most_levels)) = (self.facts, self.limits.large_tables);
        let count = facts.count.min(self.limits.few_sequences) as f64;
        let triples =
            if facts.count > 3 { count * (count - 1.0) * (count - 2.0) / 6.0 } else { 0.0 };
        let tables = if facts.first_upper <= most_levels {
            triples * (facts.first_upper as f64).powi(3)
        } else {
            0.0
        };
        let has_outgrown = facts.has_run(|task| matches!(task, Task::Levels(_)))
            || facts
                .saved
                .iter()
                .any(|saved| matches!(saved, Strategy::Levels | Strategy::Dominance));
        if self.are_workers_much_faster() && (has_outgrown || tables >= large) {
            Site::LargeEnough
        } else if self.are_workers_larger()
            && (has_outgrown || tables.min(MAX_TABLE_BYTES) > facts.own.memory as f64 / 2.0)
        {
            Site::MoreMemory
        } else if self.are_workers_much_faster() {
            Site::LevelsTooSmall
        } else {
            Site::TooFewThreads
        }
    }

    /// Where a search that runs here goes on, if it has become worth moving.
    pub fn review(self, exact: &Exact) -> Option<Site> {
        let Self { facts, limits } = self;
        if exact.job.site.on_workers()
            || exact.job.site == Site::TooLittleMemory
            || !self.can_gain(exact.job.task)
            || !self.can_be_shared(exact.job.task)
            || !self
                .beside(
                    Assignment { site: Site::Workers, ..exact.job },
                    facts.paused.iter().filter(|other| other.is_held),
                )
                .site
                .on_workers()
            || facts.goal == Goal::Estimate && !exact.has_estimate
        {
            return None;
        }
        let is_judged = exact.ready.is_some() || facts.goal == Goal::Estimate;
        let seconds = exact.forecast.filter(|_| is_judged).map_or(0.0, |(_, seconds)| seconds);
        let is_even = matches!(exact.job.task, Task::Descent { .. } | Task::Pair)
            && !self.are_workers_much_faster();
        let worth =
            limits.worth_workers * if is_even { limits.patience_with_even_workers } else { 1 };
        let (is_predicted, taken) = (seconds > worth.as_secs_f64(), exact.spent);
        match exact.job.task {
            Task::Levels(settings) if facts.goal == Goal::Estimate => {
                (is_predicted && !settings.similar).then_some(Site::LargeEnough)
            }
            _ if facts.goal == Goal::Estimate => is_predicted.then_some(Site::LongEnough),
            Task::Levels(_) => {
                let is_wide = facts.level_points >= limits.wide_level && !exact.nearly_done;
                (is_wide && exact.steps > 0 && taken > 2 * limits.worth_workers)
                    .then_some(Site::LargeEnough)
            }
            Task::Descent { .. } => (is_predicted
                || is_judged && taken > UNPREDICTED_PATIENCE * worth)
                .then_some(Site::LongEnough),
            // Its blocks are made to suit the place where it starts.
            Task::Pair => is_predicted.then_some(Site::LongEnough),
            _ => (exact.steps > 0 && taken > limits.worth_workers).then_some(Site::LongEnough),
        }
    }

    /// Where a search goes on that has run out of memory, if anywhere.
    pub fn when_out_of_memory(self, exact: &Exact) -> Option<Site> {
        let may_move =
            matches!(exact.job.task, Task::Levels(_)) && self.can_be_shared(exact.job.task);
        let roomiest =
            if self.are_workers_larger() { Site::MoreMemory } else { Site::TooLittleMemory };
        (may_move && roomiest.on_workers() != exact.job.site.on_workers()).then_some(roomiest)
    }
}
