//! Decides what to do next. It is a pure function of the facts and the thresholds.

use std::time::Duration;

use super::facts::{Exact, Facts, Goal};
use super::task::{Job, Task};
use crate::Strategy;
use crate::search::beams::Beams;
use crate::search::merging::Settings;
use crate::solutions::ALL_SOLUTIONS;
use crate::thresholds::Thresholds;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Action {
    /// Take a step of the first search in the queue, or else of the exact search.
    Step,
    /// Add searches for the bounds to the queue.
    Queue(Vec<Job>),
    /// Start an exact search.
    Start(Job),
    /// Spend this long on predicting the exact search.
    Forecast(Duration),
    /// Tell the user the forecast, and queue these.
    Announce(Vec<Job>),
    /// Drop the exact search and its saved state, so that another can start.
    Abandon,
    /// Save and drop the exact search, and queue these.
    Suspend(Vec<Job>),
    /// End the run with what it has.
    Finish,
}

pub(super) fn next(facts: &Facts, thresholds: &Thresholds) -> Action {
    let planner = Planner { facts, limits: thresholds };
    let certificate = Task::Certificate { similar: facts.are_similar() };
    match &facts.exact {
        _ if facts.has_queue => Action::Step,
        Some(exact) if facts.shortage.is_some() => planner.after_shortage(exact),
        Some(exact) => planner.steer(exact),
        None if facts.solved
            && facts.small_certificate
            && !facts.has_run(|task| task == certificate) =>
        {
            let time = thresholds.certificate_ratio * facts.elapsed + thresholds.certificate_grace;
            Action::Queue(vec![certificate.within(time)])
        }
        None if facts.solved || facts.shortage.is_some() => Action::Finish,
        None => planner.choose(),
    }
}

/// What a run that ends early still does, so that it reports what is cheaply known.
pub(super) fn after_stop(facts: &Facts, thresholds: &Thresholds) -> Option<Job> {
    let has_bound = facts.has_run(|task| matches!(task, Task::Beams(_)))
        || facts.has_run(|task| matches!(task, Task::Fold { .. })) && facts.are_similar();
    let is_own = !matches!(facts.forced, Some(Strategy::Published(_)));
    (is_own && !has_bound && facts.lower < facts.upper)
        .then(|| Task::Beams(Beams::AfterStop).within(thresholds.time_after_stop))
}

struct Planner<'a> {
    facts: &'a Facts,
    limits: &'a Thresholds,
}

impl Planner<'_> {
    fn choose(&self) -> Action {
        let Facts { forced, saved, count, lower, sequences, .. } = *self.facts;
        let (similar, is_pair) = (self.facts.are_similar(), count <= 2 && saved.is_none());
        let descent_failed = self.facts.has_run(|task| matches!(task, Task::Descent { .. }));
        if let Some(Strategy::Published(algorithm)) = forced {
            return Action::Start(Task::Published { algorithm, sequences }.here());
        } else if is_pair
            && forced.map_or(!self.facts.looks_similar, |forced| forced == Strategy::Pair)
        {
            return Action::Start(Task::Pair.here());
        } else if let Some(job) = self.first_lower_bound() {
            return Action::Queue(vec![job]);
        }
        let strategy = match saved.or(forced) {
            Some(strategy) => strategy,
            None if is_pair && !self.suits_diagonals() => return Action::Start(Task::Pair.here()),
            None if !self.merging_pays() => Strategy::Descent,
            None if lower <= self.limits.max_descent_length && !descent_failed => Strategy::Descent,
            None if self.dominance_pays() => Strategy::Dominance,
            None => Strategy::Levels,
        };
        let is_estimate = self.facts.goal == Goal::Estimate;
        let before_merging = Task::Beams(Beams::BeforeMerging);
        let task = if strategy == Strategy::Descent {
            let factor = if is_estimate { 3 } else { 1 };
            Task::Descent { preparation: factor * self.limits.preparation_before_forecast }
        } else if !similar && saved.is_none() && !self.facts.has_run(|task| task == before_merging)
        {
            let wider = Task::Beams(Beams::Wider(self.limits.estimate_time / 5));
            let tasks = [Some(before_merging), is_estimate.then_some(wider)];
            return Action::Queue(tasks.into_iter().flatten().map(Task::here).collect());
        } else {
            Task::Merging(Settings {
                dominance: strategy == Strategy::Dominance,
                similar,
                last_core: is_estimate,
            })
        };
        let on_workers = self.facts.has_workers && strategy != Strategy::Dominance;
        Action::Start(Job { on_workers, ..task.here() })
    }

    fn first_lower_bound(&self) -> Option<Job> {
        let task = match self.facts.are_similar() {
            true => Task::Fold { repeats: false },
            false => Task::Beams(Beams::First),
        };
        (!self.facts.has_run(|past| past == task)).then(|| task.here())
    }

    fn are_few(&self) -> bool {
        self.facts.are_similar() || self.facts.count <= self.limits.few_sequences
    }

    fn merging_pays(&self) -> bool {
        self.are_few() || self.facts.merge_rate > self.limits.merge_rate
    }

    fn dominance_pays(&self) -> bool {
        let Thresholds { few_sequences, few_despite_workers, .. } = *self.limits;
        let most = if self.facts.has_workers { few_despite_workers } else { few_sequences };
        let has_failed = self
            .facts
            .has_run(|task| matches!(task, Task::Merging(settings) if settings.dominance));
        self.facts.are_similar() || self.facts.count <= most && !has_failed
    }

    /// Whether a table by diagonal is smaller than the bit-parallel one. Two sequences may share
    /// every window and still differ much, if their parts are in another order.
    fn suits_diagonals(&self) -> bool {
        let lengths = || self.facts.pair_lengths.iter().map(|&length| length as u64);
        let bytes =
            4 * lengths().map(|length| length + 1 - self.facts.lower as u64).product::<u64>();
        self.facts.are_similar()
            && bytes <= (lengths().product::<u64>() / 64).min(self.facts.memory / 4)
    }

    /// Whether merging takes over if this search turns out to be slow or too large.
    fn is_on_trial(&self, exact: &Exact) -> bool {
        matches!(exact.job.task, Task::Descent { .. })
            && self.facts.forced.is_none()
            && self.merging_pays()
    }

    fn steer(&self, exact: &Exact) -> Action {
        let (facts, limits) = (self.facts, self.limits);
        if self.is_on_trial(exact) {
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
            return Action::Queue(self.wider_beam(time));
        }
        let merges = matches!(exact.job.task, Task::Merging(_));
        match (exact.ready, exact.forecast) {
            (None, _) if !merges => Action::Step,
            (_, None) if facts.goal == Goal::Estimate => Action::Forecast(limits.estimate_time),
            (_, Some(_)) if facts.goal == Goal::Estimate => Action::Finish,
            (Some(_), None) if !merges => Action::Forecast(Duration::ZERO),
            (Some(ready), None) => {
                let is_due = facts.elapsed - ready >= self.at_most(limits.forecast_after, 20);
                let will_end = exact.nearly_done && facts.time_left.is_none() && !facts.resumed;
                match is_due && !will_end {
                    true => Action::Forecast(self.at_most(limits.forecast_time, 20)),
                    false => Action::Step,
                }
            }
            (Some(_), Some(forecast)) => self.review(exact, forecast),
            (None, _) => Action::Step,
        }
    }

    /// Acts on a forecast. A proof that may be stopped first secures a good upper bound, and one
    /// that cannot finish in the time limit gives all that time to the bounds.
    fn review(&self, exact: &Exact, (thread_seconds, seconds): (f64, f64)) -> Action {
        let (facts, limits) = (self.facts, self.limits);
        let left = facts.time_left.map_or(f64::INFINITY, |left| left.as_secs_f64());
        let ratio = if facts.has_checkpoints {
            limits.out_of_reach_with_checkpoints
        } else {
            limits.out_of_reach
        };
        let out_of_reach = seconds > limits.short_proof && seconds > ratio * left;
        let spent =
            facts.has_run(|task| matches!(task, Task::WideBeams | Task::Fold { repeats: true }));
        if exact.announced {
            return Action::Step;
        } else if facts.goal == Goal::Subset {
            return if out_of_reach { Action::Finish } else { Action::Announce(Vec::new()) };
        } else if exact.job.task == Task::Pair {
            if thread_seconds <= limits.slow_pair && 5.0 * thread_seconds <= left {
                return Action::Announce(Vec::new());
            } else if let Some(job) = self.first_lower_bound() {
                return Action::Queue(vec![job]);
            }
        }
        let bounded =
            facts.resumed || facts.has_run(|task| matches!(task, Task::Subsets | Task::EvenEnds));
        let time_for_bound = match facts.time_left {
            _ if bounded || facts.lower == facts.upper => None,
            None if seconds > limits.long_proof => Some(limits.time_before_long_proof),
            // In similar sequences the first string is close to the optimum and the gap is mostly
            // above it. Their forecasts are too rough to go by.
            Some(left) if facts.are_similar() && !facts.has_checkpoints => Some(left.mul_f64(0.7)),
            Some(time) if !out_of_reach && 4.0 * seconds > left => Some(time / 16),
            _ => None,
        };
        if let Some(time) = time_for_bound {
            // These run here, so that the workers keep what they hold.
            Action::Queue(self.upper_bound(time, false))
        } else if out_of_reach && !spent && facts.lower < facts.upper {
            Action::Suspend(self.both_bounds())
        } else if matches!(exact.job.task, Task::Merging(_)) {
            let time = (limits.beam_share * seconds).min(limits.max_beam_time.as_secs_f64());
            Action::Announce(self.wider_beam(self.at_most(Duration::from_secs_f64(time), 8)))
        } else {
            Action::Announce(Vec::new())
        }
    }

    fn after_shortage(&self, exact: &Exact) -> Action {
        let facts = self.facts;
        // A level of minimal points is held whole, while the hashed levels can go to disk.
        let can_spill = matches!(
            exact.job.task,
            Task::Merging(Settings { dominance: true, similar: false, .. })
        );
        let has_fallback = self.is_on_trial(exact) || can_spill && facts.forced.is_none();
        let is_own = !matches!(exact.job.task, Task::Published { .. });
        // Every search ends in the same DAG, so no other would fit it.
        if has_fallback && facts.shortage != Some(ALL_SOLUTIONS) {
            Action::Abandon
        } else if is_own
            && facts.goal == Goal::Solve
            && facts.time_left.is_some()
            && facts.lower < facts.upper
        {
            Action::Suspend(self.both_bounds())
        } else {
            Action::Suspend(Vec::new())
        }
    }

    /// `time`, or one in `parts` of the time that is left if that is less.
    fn at_most(&self, time: Duration, parts: u32) -> Duration {
        self.facts.time_left.map_or(time, |left| time.min(left / parts))
    }

    fn wider_beam(&self, time: Duration) -> Vec<Job> {
        Vec::from_iter((!self.facts.are_similar()).then(|| Task::Beams(Beams::Wider(time)).here()))
    }

    fn upper_bound(&self, time: Duration, on_workers: bool) -> Vec<Job> {
        if self.facts.are_similar() {
            return vec![Task::EvenEnds.within(time)];
        }
        // Short strings in many sequences are better served by descents, which get half the time.
        let is_short = self.facts.lower < self.limits.max_descent_length / 4;
        let subsets = Task::Subsets.within(if is_short { time / 2 } else { time });
        vec![subsets, Job { on_workers, ..Task::RuleOut.within(time) }]
    }

    /// Uses all the time that is left, unless the bounds meet before that.
    fn both_bounds(&self) -> Vec<Job> {
        if self.facts.are_similar() {
            return vec![Task::Fold { repeats: true }.here()];
        }
        let (left, on_workers) = (self.facts.time_left.unwrap_or_default(), self.facts.has_workers);
        let mut jobs = self.upper_bound(left.mul_f64(self.limits.upper_bound_share), on_workers);
        jobs.push(Job { on_workers, ..Task::WideBeams.here() });
        jobs
    }
}
