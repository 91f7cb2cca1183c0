//! Decides what to do next. It is a pure function of the facts and the thresholds.

use std::time::Duration;

use super::action::Action;
use super::bounding::BoundPlanner;
use super::facts::{Exact, Facts, Goal, OutOfMemory, Past};
use super::placement::Placement;
use super::support::SupportPlanner;
use super::task::Task;
use crate::Strategy;
use crate::run::thresholds::Thresholds;
use crate::search::beam::Beams;
use crate::search::levels::LevelSettings;

/// An estimate prepares a descent this many times as long as a run does before its first forecast,
/// since early forecasts are too high.
const ESTIMATE_PREPARATION: u32 = 3;
/// An estimate gives one part in this many of its time to a wider beam, as a real run would have
/// one.
const ESTIMATE_BEAM_PART: u32 = 5;
/// Waiting for a forecast, and making it, each take at most one part in this many of the time left,
/// so that there is time to act on it.
const FORECAST_PART: u32 = 20;
/// A pair skips the first bounds only if it fits the time left this many times over.
const PAIR_SAFETY: f64 = 5.0;
/// A proof that does not fit the time left this many times over may be stopped, since forecasts are
/// that rough.
const PROOF_SAFETY: f64 = 4.0;
/// The upper bound then first gets one part in this many of the time, which hardly endangers the
/// proof.
const BOUND_BEFORE_PROOF_PART: u32 = 16;
/// A wider beam before the levels takes at most one part in this many of the time left, for the
/// same reason.
const WIDER_BEAM_PART: u32 = 8;

pub(crate) fn next(facts: &Facts, limits: &Thresholds) -> Action {
    let bounding = BoundPlanner { facts, limits };
    let planner = Planner { facts, limits, bounding, placement: Placement { facts, limits } };
    let certificate = Task::Certificate { similar: bounding.are_similar() };
    match &facts.exact {
        _ if facts.is_below_floor => Action::Finish,
        _ if facts.has_queue => Action::Step,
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
            None => planner.choose(),
        },
    }
}

struct Planner<'a> {
    facts: &'a Facts,
    limits: &'a Thresholds,
    bounding: BoundPlanner<'a>,
    placement: Placement<'a>,
}

impl Planner<'_> {
    fn choose(&self) -> Action {
        let Facts { forced, saved, count, lower, upper, sequences, .. } = *self.facts;
        let columns = Task::Columns { on_trial: true };
        let task = match saved.or(forced) {
            Some(Strategy::Published(algorithm)) => Some(Task::Published { algorithm, sequences }),
            Some(Strategy::Columns) => Some(Task::Columns { on_trial: forced.is_none() }),
            Some(Strategy::Pair) => Some(Task::Pair),
            // Finding that the sequences do not align costs next to nothing.
            None if (count > 2 || count == 2 && upper > self.limits.short_pair)
                && !self.bounding.has_run(columns) =>
            {
                Some(columns)
            }
            None if count <= 2 => Some(Task::Pair),
            None if self.facts.has_run(|task| matches!(task, Task::Levels(_)))
                && self.can_go_back_to_columns() =>
            {
                Some(Task::Columns { on_trial: false })
            }
            _ => None,
        };
        if let Some(task) = task {
            return Action::Start(self.placement.start(task));
        } else if let Some(job) = self.bounding.first_lower_bound() {
            return Action::Queue(vec![job]);
        }
        let descent_failed = self.facts.has_run(|task| matches!(task, Task::Descent { .. }));
        let strategy = match saved.or(forced) {
            Some(strategy) => strategy,
            None if !self.merging_pays() => Strategy::Descent,
            None if lower <= self.limits.max_descent_length && !descent_failed => Strategy::Descent,
            None if self.dominance_pays() => Strategy::Dominance,
            None => Strategy::Levels,
        };
        let (similar, is_estimate) =
            (self.bounding.are_similar(), self.facts.goal == Goal::Estimate);
        let before_levels = Task::Beams(Beams::BeforeLevels);
        // With many sequences the levels search uses the descent's points, unless a checkpoint holds
        // levels of whole points.
        let has_many = !self.merging_pays()
            && lower <= self.limits.max_descent_length
            && !self.facts.forces_lanes;
        let by_levels = forced == Some(Strategy::Levels)
            && saved.map_or(has_many, |saved| saved == Strategy::Descent);
        let task = if strategy == Strategy::Descent || by_levels {
            let factor = if is_estimate { ESTIMATE_PREPARATION } else { 1 };
            Task::Descent {
                preparation: factor * self.limits.preparation_before_forecast,
                by_levels,
            }
        } else if !similar && saved.is_none() && !self.bounding.has_run(before_levels) {
            let wider = Task::Beams(Beams::Wider(self.limits.estimate_time / ESTIMATE_BEAM_PART));
            let tasks = [Some(before_levels), is_estimate.then_some(wider)];
            return Action::Queue(tasks.into_iter().flatten().map(Task::here).collect());
        } else {
            Task::Levels(LevelSettings {
                dominance: strategy == Strategy::Dominance,
                similar,
                last_core: is_estimate,
            })
        };
        Action::Start(self.placement.start(task))
    }

    /// Whether a columns search was given up only in favour of one that might be quicker.
    fn can_go_back_to_columns(&self) -> bool {
        let is_hard_trial =
            |past: &Past| past.task == Task::Columns { on_trial: true } && past.was_ready;
        self.facts.past.iter().any(is_hard_trial)
            && !self.bounding.has_run(Task::Columns { on_trial: false })
    }

    fn are_few(&self) -> bool {
        self.bounding.are_similar() || self.facts.count <= self.limits.few_sequences
    }

    /// Whether enough points repeat or dominate each other for building levels to pay.
    fn merging_pays(&self) -> bool {
        self.are_few() || self.facts.merge_rate > self.limits.merge_rate
    }

    fn dominance_pays(&self) -> bool {
        let has_failed =
            self.facts.has_run(|task| matches!(task, Task::Levels(settings) if settings.dominance));
        self.bounding.are_similar() || self.facts.count <= self.limits.few_sequences && !has_failed
    }

    /// Whether another search takes over if this one turns out to be slow or too large.
    fn is_on_trial(&self, exact: &Exact) -> bool {
        match exact.job.task {
            Task::Columns { on_trial } => on_trial,
            Task::Levels(_) => self.can_go_back_to_columns(),
            Task::Descent { .. } => self.facts.forced.is_none() && self.merging_pays(),
            _ => false,
        }
    }

    fn steer(&self, exact: &Exact) -> Action {
        let (facts, limits) = (self.facts, self.limits);
        if let Some(site) = self.placement.review(exact) {
            return Action::Move(site);
        } else if matches!(exact.job.task, Task::Columns { .. }) {
            return self.steer_columns(exact);
        } else if matches!(exact.job.task, Task::Descent { .. }) && self.is_on_trial(exact) {
            let quick =
                if self.are_few() { limits.quick_descent } else { limits.quick_descent_of_many };
            let is_first_look = exact.ready.is_none() && facts.saved.is_none();
            let has_overrun =
                (facts.elapsed - exact.started).as_secs_f64() > limits.descent_overrun * quick;
            match exact.forecast {
                None if is_first_look => return Action::Forecast(Duration::ZERO),
                Some((thread_seconds, _)) if is_first_look && thread_seconds > quick => {
                    return Action::Abandon;
                }
                _ if has_overrun && facts.goal != Goal::Estimate => return Action::Abandon,
                _ => {}
            }
        }
        if let Some(time) = exact.wants_longer_string {
            return Action::Queue(self.bounding.longer_string(time));
        }
        let merges = matches!(exact.job.task, Task::Levels(_));
        match (exact.ready, exact.forecast) {
            (None, _) if !merges => Action::Step,
            (_, None) if facts.goal == Goal::Estimate => Action::Forecast(limits.estimate_time),
            (_, Some(_)) if facts.goal == Goal::Estimate => Action::Finish,
            (Some(_), None) if !merges => Action::Forecast(Duration::ZERO),
            (Some(ready), None) => {
                let after = if exact.job.site.on_workers() {
                    limits.forecast_after_on_workers
                } else {
                    limits.forecast_after
                };
                let is_due = facts.elapsed - ready >= self.bounding.at_most(after, FORECAST_PART);
                let will_end = exact.nearly_done && facts.time_left.is_none() && !facts.resumed;
                match is_due && !will_end {
                    true => {
                        Action::Forecast(self.bounding.at_most(limits.forecast_time, FORECAST_PART))
                    }
                    false if exact.job.site.on_workers() && !will_end => {
                        self.bounding.beside_levels().map_or(Action::Step, Action::Queue)
                    }
                    false => Action::Step,
                }
            }
            (Some(_), Some(forecast)) if !exact.announced => self.review(exact, forecast),
            _ => Action::Step,
        }
    }

    /// The columns search lowers the upper bound as it goes, so it is never given up for lack of
    /// time. It is ready for a forecast only if it needs more than one pass.
    fn steer_columns(&self, exact: &Exact) -> Action {
        let (facts, limits) = (self.facts, self.limits);
        let is_hard = exact.ready.is_some();
        let is_small = |&(count, upper, time): &(usize, usize, Duration)| {
            facts.count <= count && facts.upper <= upper && facts.elapsed - exact.started >= time
        };
        let gives_way = is_hard && !facts.resumed && limits.despite_columns.iter().any(is_small);
        let may_be_stopped =
            facts.time_left.is_some_and(|left| 2 * (facts.elapsed - exact.started) > left);
        match (facts.goal, exact.forecast) {
            _ if gives_way && self.is_on_trial(exact) => Action::Abandon,
            (Goal::Estimate, None) if exact.steps > 0 => Action::Forecast(limits.estimate_time),
            (Goal::Estimate, Some(_)) => Action::Finish,
            (Goal::Solve, None) if is_hard => Action::Forecast(Duration::ZERO),
            (Goal::Solve, _) if is_hard || may_be_stopped => match self.bounding.beside_columns() {
                Some(job) => Action::Queue(vec![job]),
                None if is_hard && !exact.announced => Action::Announce(Vec::new()),
                None => Action::Step,
            },
            _ => Action::Step,
        }
    }

    /// Acts on a forecast. A proof that may be stopped first secures a good upper bound, and one
    /// that cannot finish in the time limit gives all that time to the bounds.
    fn review(&self, exact: &Exact, (thread_seconds, seconds): (f64, f64)) -> Action {
        let Self { facts, limits, bounding, .. } = *self;
        let left = facts.time_left.map_or(f64::INFINITY, |left| left.as_secs_f64());
        // Be as patient with a group: its descent is hardly prepared, so its forecast is far too high.
        let ratio = if facts.has_checkpoints || facts.goal == Goal::Group {
            limits.out_of_reach_with_checkpoints
        } else {
            limits.out_of_reach
        };
        let out_of_reach = seconds > limits.short_proof && seconds > ratio * left;
        if matches!(facts.goal, Goal::Subset | Goal::Group) {
            return if out_of_reach { Action::Finish } else { Action::Announce(Vec::new()) };
        } else if exact.job.task == Task::Pair {
            if thread_seconds <= limits.slow_pair && PAIR_SAFETY * thread_seconds <= left {
                return Action::Announce(Vec::new());
            } else if let Some(job) = bounding.first_lower_bound() {
                return Action::Queue(vec![job]);
            }
        }
        let merges = matches!(exact.job.task, Task::Levels(_));
        if merges
            && (out_of_reach || seconds > limits.back_to_columns)
            && self.can_go_back_to_columns()
        {
            return Action::Abandon;
        }
        let time_for_bound = match facts.time_left {
            _ if facts.resumed
                || facts.lower == facts.upper
                || bounding.has_lowered_upper_bound() =>
            {
                None
            }
            None if seconds > limits.long_proof => Some(limits.time_before_long_proof),
            Some(time) if !out_of_reach && PROOF_SAFETY * seconds > left => {
                Some(time / BOUND_BEFORE_PROOF_PART)
            }
            _ => None,
        };
        if let Some(time) = time_for_bound {
            // These run here, so that the workers keep what they hold.
            Action::Queue(bounding.upper_bound(time))
        } else if out_of_reach && !bounding.has_tried_all() && facts.lower < facts.upper {
            Action::Suspend(bounding.try_all())
        } else if merges {
            let time = (limits.beam_share * seconds).min(limits.max_beam_time.as_secs_f64());
            Action::Announce(
                bounding.longer_string(
                    bounding.at_most(Duration::from_secs_f64(time), WIDER_BEAM_PART),
                ),
            )
        } else {
            Action::Announce(Vec::new())
        }
    }

    fn when_out_of_memory(&self, exact: &Exact) -> Action {
        let Self { facts, bounding, .. } = *self;
        // A level of minimal points is held whole, while the levels search can go to disk.
        let can_spill =
            matches!(exact.job.task, Task::Levels(LevelSettings { dominance: true, .. }))
                && !bounding.are_similar();
        let has_fallback = self.is_on_trial(exact) || can_spill && facts.forced.is_none();
        let wants_bounds = facts.goal == Goal::Solve
            && facts.lower < facts.upper
            && !matches!(exact.job.task, Task::Published { .. });
        // Every search ends in the same DAG, so no other would fit it.
        let is_dag = facts.out_of_memory == Some(OutOfMemory::Solutions);
        if let Some(site) = self.placement.when_out_of_memory(exact).filter(|_| !is_dag) {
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
