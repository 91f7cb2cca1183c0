//! Decides what to do next. It is a pure function of the facts and the thresholds.

use std::time::Duration;

use super::action::Action;
use super::bounding::{BoundPlanner, Prospect};
use super::facts::{Exact, Facts, Goal, OutOfMemory};
use super::placement::Placement;
use super::race::{Entrant, Race};
use super::settling;
use super::support::SupportPlanner;
use super::task::Task;
use crate::run::thresholds::Thresholds;
use crate::search::beam::Beams;

/// Waiting for a forecast, and making it, each take at most one part in this many of the time left,
/// so that there is time to act on it.
const FORECAST_PART: u32 = 20;
/// A proof that does not fit the time left this many times over may be stopped, since forecasts are
/// that rough.
const PROOF_SAFETY: f64 = 4.0;
/// A wider beam before the levels takes at most one part in this many of the time left, which hardly
/// endangers the proof.
const WIDER_BEAM_PART: u32 = 8;
/// A search that runs out of memory with more than this share of it would not fit in all of it either.
const NEARLY_ALL_MEMORY: f64 = 0.9;

pub(crate) fn next(facts: &Facts, limits: &Thresholds) -> Action {
    let (bounding, race) = (BoundPlanner { facts, limits }, Race { facts, limits });
    let planner = Planner { facts, limits, bounding, race, placement: Placement { facts, limits } };
    let certificate = Task::Certificate { similar: bounding.are_similar() };
    match &facts.exact {
        _ if facts.is_below_floor => Action::Finish,
        _ if facts.has_queue => Action::Step,
        _ if let Some(action) = settling::next(facts, limits) => action,
        _ if facts.may_lack > 0 => SupportPlanner { facts, limits }.next(),
        _ if facts.goal == Goal::FirstString => {
            bounding.first_lower_bound().map_or(Action::Finish, |job| Action::Queue(vec![job]))
        }
        Some(exact) if facts.out_of_memory.is_some() => planner.when_out_of_memory(exact),
        Some(exact) => planner.steer(exact),
        None if facts.solved && facts.small_certificate && !bounding.has_run(certificate) => {
            let time = limits.certificate_ratio * facts.elapsed + limits.certificate_grace;
            Action::Queue(vec![certificate.within(time)])
        }
        None => match bounding.spend_the_rest() {
            Some(jobs) => Action::Queue(jobs),
            None if facts.solved || facts.out_of_memory.is_some() => Action::Finish,
            None => planner.next_turn(),
        },
    }
}

struct Planner<'a> {
    facts: &'a Facts,
    limits: &'a Thresholds,
    bounding: BoundPlanner<'a>,
    race: Race<'a>,
    placement: Placement<'a>,
}

impl Planner<'_> {
    /// Gives the turn to an exact search, or first to the bounds.
    fn next_turn(&self) -> Action {
        let Self { facts, bounding, .. } = *self;
        let Some(turn) = self.race.next_turn() else { return Action::Finish };
        let jobs = match self.race.leader().and_then(|leader| leader.state) {
            Some(leader) if facts.goal != Goal::Subset && facts.goal != Goal::Group => {
                bounding.turn(self.prospect(leader))
            }
            _ => Vec::new(),
        };
        let before_levels = Task::Beams(Beams::BeforeLevels);
        match (turn.job.task, bounding.first_lower_bound()) {
            _ if !jobs.is_empty() => Action::Queue(jobs),
            (Task::Descent { .. } | Task::Levels(_), Some(job)) => Action::Queue(vec![job]),
            (Task::Levels(settings), None)
                if !settings.similar && !facts.resumed && !bounding.has_run(before_levels) =>
            {
                Action::Queue(vec![bounding.early_beams(Beams::BeforeLevels)])
            }
            _ => Action::Turn(turn),
        }
    }

    fn seconds_left(&self) -> f64 {
        self.facts.time_left.map_or(f64::INFINITY, |left| left.as_secs_f64())
    }

    /// How likely the run is to end with a proof.
    fn prospect(&self, leader: &Exact) -> Prospect {
        let (Self { facts, limits, .. }, expected) = (self, self.race.expected(leader));
        // A run on prepared genomes ends once more time would gain little. If its bounds are close already,
        // it spends its first seconds on the proof, as a run with no such end would.
        let is_early = facts.settles
            && facts.elapsed < limits.patience_with_narrow_gap / 2
            && self.bounding.is_gap_narrow();
        let has_gap = facts.has_gap && !is_early;
        let may_be_stopped = facts.time_left.is_some()
            || has_gap
            || !leader.outlook.can_tell && !self.bounding.is_gap_narrow()
            || facts.elapsed.as_secs_f64().max(expected) > limits.long_proof;
        if facts.may_give_way() && expected > limits.endless_proof && leader.announced {
            Prospect::OutOfReach
        } else if PROOF_SAFETY * expected > self.seconds_left()
            || may_be_stopped && (leader.is_guess() || has_gap || expected > limits.long_proof)
        {
            Prospect::Doubtful
        } else {
            Prospect::Good
        }
    }

    /// Whether the time limit leaves an entrant no chance. The columns and a pair lower the upper bound
    /// as they go, and so are never given up for lack of time.
    fn is_out_of_reach(&self, entrant: Entrant) -> bool {
        let Self { facts, limits, .. } = *self;
        // Be as patient with a group: its descent is hardly prepared, so its forecast is far too high.
        let ratio = if facts.has_checkpoints || facts.goal == Goal::Group {
            limits.out_of_reach_with_checkpoints
        } else {
            limits.out_of_reach
        };
        let is_too_long = |&(_, seconds): &(f64, f64)| {
            seconds > limits.short_proof && seconds > ratio * self.seconds_left()
        };
        match entrant.state {
            _ if entrant.is_long_shot() => true,
            Some(state) if state.lacks_memory => true,
            _ if matches!(entrant.task, Task::Columns { .. } | Task::Pair) => false,
            // Its tables alone would take too long.
            Some(state) if is_too_long(&(0.0, state.outlook.setup)) => true,
            state => state.and_then(|state| state.forecast.as_ref()).is_some_and(is_too_long),
        }
    }

    fn steer(&self, exact: &Exact) -> Action {
        let Self { facts, limits, race, .. } = *self;
        let strategy = exact.job.task.strategy();
        let leads = race.leader().is_some_and(|leader| leader.task.strategy() == strategy);
        let is_estimating = facts.goal == Goal::Estimate && facts.elapsed >= limits.estimate_time;
        if let Some(time) = exact.wants_longer_string {
            Action::Queue(self.bounding.longer_string(time))
        } else if let Some(site) = self.placement.review(exact).filter(|_| leads) {
            Action::Move(site)
        } else if is_estimating && leads {
            self.estimate(exact)
        } else if let Some(action) = self.review(exact, leads) {
            action
        } else if facts.elapsed >= exact.turn_ends && !exact.is_due_a_step {
            self.next_turn()
        } else {
            Action::Step
        }
    }

    /// Ends an estimate that the first second has not settled.
    fn estimate(&self, leader: &Exact) -> Action {
        match (leader.job.task, leader.ready) {
            _ if leader.has_estimate => Action::Finish,
            (Task::Descent { .. }, None) => Action::Step,
            _ => Action::Forecast(self.limits.estimate_time),
        }
    }

    /// Makes a forecast once it is due, and acts on it.
    fn review(&self, exact: &Exact, leads: bool) -> Option<Action> {
        let Self { facts, limits, bounding, .. } = *self;
        let merges = matches!(exact.job.task, Task::Levels(_));
        let Some((_, seconds)) = exact.forecast else {
            return match exact.ready? {
                _ if !merges => Some(Action::Forecast(Duration::ZERO)),
                _ if exact.outlook.is_long_shot || facts.goal == Goal::Estimate => None,
                ready => self.await_forecast(exact, exact.spent - ready),
            };
        };
        let is_over = facts.time_left.is_some()
            && self.race.entrants().into_iter().all(|entrant| self.is_out_of_reach(entrant));
        match facts.goal {
            Goal::Subset | Goal::Group if is_over => Some(Action::Finish),
            Goal::Solve if is_over && !bounding.has_tried_all() && facts.lower < facts.upper => {
                Some(Action::Suspend(bounding.try_all()))
            }
            _ if exact.announced || !leads || facts.goal == Goal::Estimate => None,
            Goal::Solve if merges => {
                let time = (limits.beam_share * seconds).min(limits.max_beam_time.as_secs_f64());
                let time =
                    Duration::from_secs_f64(time).min(facts.elapsed.max(limits.forecast_after));
                Some(Action::Announce(
                    bounding.longer_string(bounding.at_most(time, WIDER_BEAM_PART)),
                ))
            }
            _ => Some(Action::Announce(Vec::new())),
        }
    }

    /// A levels or dominance search, whose forecast has a cost, has been running for so long.
    fn await_forecast(&self, exact: &Exact, running: Duration) -> Option<Action> {
        let Self { facts, limits, bounding, .. } = *self;
        let on_workers = exact.job.site.on_workers();
        let after =
            if on_workers { limits.forecast_after_on_workers } else { limits.forecast_after };
        if exact.nearly_done && facts.time_left.is_none() && !facts.resumed {
            None
        } else if running >= bounding.at_most(after, FORECAST_PART) {
            Some(Action::Forecast(bounding.at_most(limits.forecast_time, FORECAST_PART)))
        } else {
            bounding.beside_levels().filter(|_| on_workers).map(Action::Queue)
        }
    }

    fn when_out_of_memory(&self, exact: &Exact) -> Action {
        let Self { facts, bounding, .. } = *self;
        let is_squeezed = !exact.job.site.on_workers()
            && (exact.least_memory as f64) < NEARLY_ALL_MEMORY * facts.memory as f64;
        let spills = matches!(exact.job.task, Task::Levels(settings) if settings.dominance)
            && facts.forced.is_none()
            && !bounding.are_similar();
        let has_fallback = spills || self.race.entrants().len() > 1;
        let wants_bounds = facts.goal == Goal::Solve
            && facts.lower < facts.upper
            && !matches!(exact.job.task, Task::Published { .. });
        // Every search ends in the same DAG, so no other would fit it.
        let is_dag = facts.out_of_memory == Some(OutOfMemory::Solutions);
        if is_squeezed {
            Action::Release
        } else if let Some(site) = self.placement.when_out_of_memory(exact).filter(|_| !is_dag) {
            Action::Move(site)
        } else if has_fallback && !is_dag {
            Action::Abandon
        } else if let Some(job) = bounding.first_lower_bound().filter(|_| wants_bounds) {
            Action::Queue(vec![job])
        } else if wants_bounds && facts.time_left.is_some() {
            Action::Suspend(bounding.try_all())
        } else {
            Action::Suspend(Vec::new())
        }
    }
}
