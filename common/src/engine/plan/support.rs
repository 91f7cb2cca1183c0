//! The part of the planner for strings that some sequences may lack.
//!
//! The sets and the projection take turns, at most five. The first two only give the least time of the
//! sets and a forecast of the projection. The sets then run while they keep ahead of that forecast, the
//! projection until it has far overrun it, and the sets again to the end.

use std::time::Duration;

use super::action::Action;
use super::bounding::BoundPlanner;
use super::facts::{Exact, Facts, Goal, Past};
use super::placement::Placement;
use super::task::{Assignment, Task};
use crate::Strategy;
use crate::run::thresholds::Thresholds;
use crate::search::support::LeaveOut;

const FIRST_STRING: Task = Task::LeaveOut(LeaveOut::First);
const LONG_STRING: Task = Task::LeaveOut(LeaveOut::Thorough);
const FIRST_BEAMS: Task = Task::ProjectionBeams { widest: 64 };
const WIDE_BEAMS: Task = Task::ProjectionBeams { widest: 1 << 30 };
/// A projection that is predicted to take years is not worth switching to.
const NO_RIVAL_SECONDS: f64 = 1e8;
/// The first beams, and the first string, take at most one part in so many of the time left, which
/// keeps most for the proof.
const FIRST_BEAMS_PART: u32 = 8;
/// See [`FIRST_BEAMS_PART`].
const FIRST_STRING_PART: u32 = 4;

#[derive(Clone, Copy)]
pub(crate) struct SupportPlanner<'a> {
    pub facts: &'a Facts,
    pub limits: &'a Thresholds,
}

impl<'a> SupportPlanner<'a> {
    fn bounding(self) -> BoundPlanner<'a> {
        BoundPlanner { facts: self.facts, limits: self.limits }
    }

    fn placement(self) -> Placement<'a> {
        Placement { facts: self.facts, limits: self.limits }
    }

    fn has_run(self, task: Task) -> bool {
        self.bounding().has_run(task)
    }

    /// The exact searches that have ended.
    fn turns(self) -> Vec<Past> {
        self.facts
            .past
            .iter()
            .filter(|past| matches!(past.task, Task::Cover { .. } | Task::Projection))
            .copied()
            .collect()
    }

    fn may_descend(self) -> bool {
        matches!(self.facts.forced, None | Some(Strategy::Descent))
    }

    fn cover(self, rival: Option<f64>) -> Action {
        let descends = self.may_descend()
            && self.facts.upper <= self.limits.max_descent_length
            && !self.bounding().are_similar();
        Action::Start(
            Task::Cover {
                descends,
                rival: rival
                    .filter(|&seconds| seconds < NO_RIVAL_SECONDS)
                    .map(Duration::from_secs_f64),
            }
            .here(),
        )
    }

    /// The next turn.
    fn choose(self) -> Action {
        let (Self { facts, limits }, turns) = (self, self.turns());
        let project = Action::Start(self.placement().start(Task::Projection));
        match turns[..] {
            _ if facts.has_saved_projection => project,
            [] => self.cover(None),
            // A set would not have been solved in time.
            [first] if first.has_stepped => self.give_up(),
            [_] if !self.has_run(FIRST_BEAMS) && facts.lower <= limits.max_descent_length => {
                Action::Queue(vec![
                    FIRST_BEAMS.within(self.bounding().at_most(limits.first_lns, FIRST_BEAMS_PART)),
                ])
            }
            [_, projection] if !projection.has_stepped => self.cover(projection.forecast),
            [_] => project,
            [_, projection, _] if !projection.has_stepped => project,
            [_, _] | [_, _, _, _] => self.cover(None),
            _ => self.give_up(),
        }
    }

    /// A proof moves no bound until it ends. So where a gap is enough, the bounds first get ever longer turns,
    /// until two in a row have moved neither.
    fn close_gap(self) -> Option<Vec<Assignment>> {
        let Self { facts, limits } = self;
        let time = facts.elapsed.max(limits.time_after_stop);
        let lower = if facts.lower > limits.max_descent_length { LONG_STRING } else { WIDE_BEAMS };
        let jobs = vec![Task::GroupBound.within(time), lower.within(2 * time)];
        let idle = facts.past.iter().rev().take_while(|past| !past.has_moved).count();
        let is_due = facts.has_gap && facts.time_left.is_none() && self.turns().is_empty();
        (is_due && idle < 2 * jobs.len()).then_some(jobs)
    }

    fn give_up(self) -> Action {
        Some(self.try_all()).filter(|jobs| !jobs.is_empty()).map_or(Action::Finish, Action::Queue)
    }

    pub fn next(self) -> Action {
        let facts = self.facts;
        let is_open = facts.lower < facts.upper;
        match &facts.exact {
            Some(exact) if facts.out_of_memory.is_none() => self.steer(exact),
            Some(exact) if exact.job.task == Task::Projection && !self.turns().is_empty() => {
                Action::Abandon
            }
            Some(_) => Action::Suspend(self.try_all()),
            None if facts.solved => Action::Finish,
            None if self.has_run(LONG_STRING) && is_open && facts.time_left.is_some() => {
                self.spend_the_rest().map_or(Action::Finish, |job| Action::Queue(vec![job]))
            }
            None if facts.out_of_memory.is_some() => Action::Finish,
            None if facts.has_saved_projection => {
                Action::Start(self.placement().start(Task::Projection))
            }
            None if !facts.resumed && is_open && !self.has_run(FIRST_STRING) => {
                Action::Queue(vec![Assignment {
                    time: facts.time_left.map(|left| left / FIRST_STRING_PART),
                    ..FIRST_STRING.here()
                }])
            }
            None => self.close_gap().map_or_else(|| self.choose(), Action::Queue),
        }
    }

    fn steer(self, exact: &Exact) -> Action {
        let (facts, is_estimate) = (self.facts, self.facts.goal == Goal::Estimate);
        let left = facts.time_left.map_or(f64::INFINITY, |left| left.as_secs_f64());
        match exact.forecast {
            None if is_estimate => Action::Forecast(self.limits.estimate_time),
            None if exact.ready.is_some() => Action::Step,
            None => Action::Forecast(Duration::ZERO),
            Some((_, seconds)) if exact.job.task == Task::Projection => {
                self.steer_projection(exact, seconds, left)
            }
            Some(_) if exact.ready.is_some() => Action::Finish,
            Some((thread_seconds, _)) => {
                self.steer_cover(exact, thread_seconds > self.limits.several_sets, left)
            }
        }
    }

    fn steer_cover(self, exact: &Exact, are_several: bool, left: f64) -> Action {
        let Self { facts, limits } = self;
        let has_rival = self.may_descend()
            && facts.upper <= limits.max_projection_length
            && !facts.has_saved_cover;
        if are_several && has_rival && exact.steps == 0 && self.turns().is_empty() {
            Action::Abandon
        } else if are_several
            && left.is_finite()
            && facts.goal == Goal::Solve
            && !facts.resumed
            && !self.has_run(Task::GroupBound)
        {
            // One set lowers the upper bound as it goes, but several only when all are solved.
            Action::Queue(vec![
                Task::GroupBound.within(Duration::from_secs_f64(left * limits.upper_bound_share)),
            ])
        } else {
            Action::Step
        }
    }

    fn steer_projection(self, exact: &Exact, seconds: f64, left: f64) -> Action {
        let (Self { facts, limits }, turns) = (self, self.turns());
        let (sets, taken) = (
            turns.first().and_then(|first| first.forecast).filter(|&sets| sets < left),
            (facts.elapsed - exact.started).as_secs_f64(),
        );
        let may_be_slower = |sets| turns.len() == 1 && exact.steps == 0 && seconds > sets;
        let has_overrun = |sets: f64| {
            exact.steps > 0
                && taken > sets.max(limits.projection_overrun * seconds + limits.projection_grace)
        };
        let ratio = if facts.has_checkpoints {
            limits.out_of_reach_with_checkpoints
        } else {
            limits.out_of_reach
        };
        // The forecast is too high while the lower bound is low, so it is not trusted at once.
        let out_of_reach = seconds > limits.short_proof
            && seconds > ratio * left
            && taken > left * limits.trial_share;
        match self.placement().review(exact) {
            _ if sets.is_some_and(|sets| may_be_slower(sets) || has_overrun(sets)) => {
                Action::Abandon
            }
            Some(site) => Action::Move(site),
            None if facts.goal == Goal::Estimate => Action::Finish,
            None if out_of_reach && facts.lower < facts.upper => Action::Suspend(self.try_all()),
            None if !exact.announced => Action::Announce(Vec::new()),
            None => Action::Step,
        }
    }

    /// Begins to give the time that is left to the bounds: first a part to each method.
    fn try_all(self) -> Vec<Assignment> {
        let Self { facts, limits } = self;
        let Some(left) =
            facts.time_left.filter(|_| facts.lower < facts.upper && facts.goal == Goal::Solve)
        else {
            return Vec::new();
        };
        let (bound, trial) =
            (left.mul_f64(limits.upper_bound_share), left.mul_f64(limits.trial_share));
        match facts.lower > limits.max_descent_length {
            true => vec![Task::GroupBound.within(bound), LONG_STRING.here()],
            false => vec![
                Task::GroupBound.within(bound),
                WIDE_BEAMS.within(bound + trial),
                LONG_STRING.within(bound + 2 * trial),
            ],
        }
    }

    /// Gives the rest of the time to the search for a lower bound that did better in
    /// [`Self::try_all`], and then to the other.
    fn spend_the_rest(self) -> Option<Assignment> {
        let facts = self.facts;
        let turns = |task| facts.past.iter().filter(|past| past.task == task).count();
        let order = if facts.has_gained(LONG_STRING) || !facts.has_gained(WIDE_BEAMS) {
            [LONG_STRING, WIDE_BEAMS]
        } else {
            [WIDE_BEAMS, LONG_STRING]
        };
        order.into_iter().find(|&task| turns(task) < 2 && facts.lower < facts.upper).map(Task::here)
    }
}
