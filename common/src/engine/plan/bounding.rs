//! The part of the planner that chooses the searches which only move a bound.

use std::time::Duration;

use super::facts::Facts;
use super::placement::Placement;
use super::task::{Assignment, Task};
use crate::Strategy;
use crate::run::thresholds::Thresholds;
use crate::search::beam::Beams;
use crate::search::lns::Restarts;

const LNS: Task = Task::Lns(Restarts::Best);
const LNS_OF_PROGRESSIVE: Task = Task::Lns(Restarts::Progressive);
const ENDLESS_LNS: Task = Task::Lns(Restarts::Endless);
/// The first large-neighbourhood search takes at most one part in this many of the time left, which
/// keeps most for the proof.
const FIRST_LNS_PART: u32 = 4;
/// Beside levels with no forecast, beams get a turn whenever the run has become this many times as
/// long.
const BEAM_TURN_GROWTH: f64 = 4.0;
/// After so many turns a run has lasted hours, and a wider beam seldom finds more.
const MAX_BEAM_TURNS: f64 = 8.0;
/// Descents rule out lengths quickly only for strings this many times shorter than their limit.
const SHORT_STRING_PART: usize = 4;
/// Large-neighbourhood search gains most early, so the upper bound follows it after one part in
/// this many of the time.
const LONG_LNS_PART: u32 = 4;

#[derive(Clone, Copy)]
pub(crate) struct BoundPlanner<'a> {
    pub facts: &'a Facts,
    pub limits: &'a Thresholds,
}

impl BoundPlanner<'_> {
    pub fn are_similar(self) -> bool {
        self.facts.lower as f64 >= self.limits.similar_share * self.facts.first_upper as f64
    }

    /// Whether a progressive LCS has done better than a beam, as it does where the sequences are related.
    fn are_related(self) -> bool {
        self.facts.has_gained(Task::Progressive)
            && !self.facts.has_gained(Task::Beams(Beams::First))
    }

    pub fn has_run(self, task: Task) -> bool {
        self.facts.has_run(|past| past == task)
    }

    fn anywhere(self, job: Assignment) -> Assignment {
        Placement { facts: self.facts, limits: self.limits }.anywhere(job)
    }

    /// `time`, or one in `parts` of the time that is left if that is less.
    pub fn at_most(self, time: Duration, parts: u32) -> Duration {
        self.facts.time_left.map_or(time, |left| time.min(left / parts))
    }

    /// The next of the cheap methods for a first lower bound, if any is left to try.
    pub fn first_lower_bound(self) -> Option<Assignment> {
        let first_beams = Task::Beams(Beams::First);
        if self.facts.first_upper > self.limits.max_descent_length
            && !self.has_run(Task::Progressive)
        {
            Some(Task::Progressive.here())
        } else if !self.are_similar() && !self.has_run(first_beams) {
            Some(first_beams.here())
        } else {
            let time = self.at_most(self.limits.first_lns, FIRST_LNS_PART);
            (self.are_related() && !self.has_run(LNS)).then(|| LNS.within(time))
        }
    }

    /// What a run that ends early still does, so that it reports what is cheaply known.
    pub fn after_stop(self) -> Option<Assignment> {
        let has_bound =
            self.are_similar() || self.facts.has_run(|task| matches!(task, Task::Beams(_)));
        let is_own = !matches!(self.facts.forced, Some(Strategy::Published(_)));
        (is_own && !has_bound && self.facts.may_lack == 0)
            .then(|| Task::Beams(Beams::AfterStop).within(self.limits.time_after_stop))
    }

    /// Looks for a longer string for about `time`.
    pub fn longer_string(self, time: Duration) -> Vec<Assignment> {
        let beam = (!self.are_similar()).then(|| Task::Beams(Beams::Wider(time)).here());
        let lns = (self.facts.lower > self.limits.max_descent_length).then(|| LNS.within(2 * time));
        beam.into_iter().chain(lns).collect()
    }

    /// The beams' turn beside a levels or dominance search that has no forecast to size them by.
    pub fn beside_levels(self) -> Option<Vec<Assignment>> {
        let Self { facts, limits } = self;
        let turns =
            facts.past.iter().filter(|past| matches!(past.task, Task::Beams(Beams::Wider(_))));
        let share = facts.elapsed.mul_f64(limits.beam_share);
        let is_due = facts.elapsed > limits.forecast_after / 2
            && turns.count() as f64
                <= facts
                    .elapsed
                    .div_duration_f64(limits.forecast_after / 2)
                    .log(BEAM_TURN_GROWTH)
                    .min(MAX_BEAM_TURNS);
        (is_due && !self.are_similar() && facts.lower < facts.upper)
            .then(|| self.longer_string(3 * share))
    }

    /// The turn of large-neighbourhood search beside a columns search, whose only string until it ends
    /// is that of the conserved columns.
    pub fn beside_columns(self) -> Option<Assignment> {
        let Self { facts, limits } = self;
        let turns = || facts.past.iter().filter(|past| matches!(past.task, Task::Lns(_)));
        let share = if facts.time_left.is_some() {
            limits.lns_share
        } else {
            limits.lns_share_without_limit
        };
        // Each turn in a row that gains nothing halves the share.
        let share = share / 2f64.powi(turns().rev().take_while(|past| !past.gained).count() as i32);
        let is_due = turns().map(|past| past.time).sum::<Duration>() < facts.elapsed.mul_f64(share);
        let time = self.at_most(facts.elapsed.max(2 * limits.first_lns), 1).mul_f64(share);
        self.first_lower_bound()
            .or((is_due && facts.lower < facts.upper)
                .then(|| self.anywhere(ENDLESS_LNS.within(time))))
    }

    pub fn has_lowered_upper_bound(self) -> bool {
        self.has_run(Task::Subsets)
    }

    pub fn upper_bound(self, time: Duration) -> Vec<Assignment> {
        // Short strings in many sequences are better served by descents, which get half the time.
        let is_short = self.facts.lower < self.limits.max_descent_length / SHORT_STRING_PART;
        let subsets = Task::Subsets.within(if is_short { time / 2 } else { time });
        vec![subsets, Task::RuleOut.within(time)]
    }

    /// Begins to give the time that is left to the bounds: first a part to each method.
    pub fn try_all(self) -> Vec<Assignment> {
        let left = self.facts.time_left.unwrap_or_default();
        let (bound, trial) =
            (left.mul_f64(self.limits.upper_bound_share), left.mul_f64(self.limits.trial_share));
        let mut jobs =
            Vec::from_iter(self.upper_bound(bound).into_iter().map(|job| self.anywhere(job)));
        let is_progressive_untouched = self.has_run(Task::Progressive) && !self.are_related();
        let lns = if is_progressive_untouched { LNS_OF_PROGRESSIVE } else { LNS };
        let beams = self.anywhere(Task::WideBeams.within(bound + 2 * trial));
        jobs.extend([lns.within(bound + trial), beams]);
        jobs
    }

    /// Whether the searches of [`Self::try_all`] have run.
    pub fn has_tried_all(self) -> bool {
        self.has_run(Task::WideBeams)
    }

    /// Gives the rest of the time to the beams or to large-neighbourhood search, whichever did better in
    /// [`Self::try_all`]. It ends early if the bounds meet.
    pub fn spend_the_rest(self) -> Option<Vec<Assignment>> {
        let Self { facts, limits } = self;
        let has_spent = facts.past.last().is_some_and(|past| past.task == ENDLESS_LNS);
        let left = facts
            .time_left
            .filter(|_| self.has_tried_all() && !has_spent && facts.lower < facts.upper)?;
        let most = left.mul_f64(1.0 - limits.trial_share);
        let has_lns_gained = facts.has_gained(LNS) || facts.has_gained(LNS_OF_PROGRESSIVE);
        let mut jobs = if facts.has_gained(Task::WideBeams) || !has_lns_gained {
            vec![Task::WideBeams.within(most)]
        } else {
            let lns = ENDLESS_LNS.within(limits.long_lns + left / LONG_LNS_PART);
            vec![lns, Task::AlignedSubsets.within(most)]
        };
        jobs.push(ENDLESS_LNS.here());
        Some(jobs.into_iter().map(|job| self.anywhere(job)).collect())
    }
}
