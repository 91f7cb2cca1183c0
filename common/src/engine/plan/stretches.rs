//! The part of the planner that gives the stretches their turns.

use std::time::Duration;

use super::bounding::{BoundPlanner, Prospect, UPPER_TURN_PART};
use super::task::{Assignment, Task};
use crate::search::levels::WHOLE_CORE;

/// Sequences are cut into stretches if that gives at least about so many.
const LEAST_STRETCHES: usize = 4;
/// A wide gap gets all the time left in one turn, if that is less than this many times what is due.
const LAST_TURN_RATIO: u32 = 3;
/// Where the gap is over one part in this many of the upper bound, as with large inversions, a whole pair bounds it best.
const VERY_WIDE_PART: usize = 10;
/// The stretches and the pairs then each get this share of the run, until the tightest pair is known.
const SHARE_WITH_PAIRS: f64 = 0.5;

impl BoundPlanner<'_> {
    /// The stretches for `time`, if they apply.
    pub(super) fn stretches(self, time: Duration) -> Option<Assignment> {
        let Self { facts, limits } = self;
        // Among more sequences, the few that give the bound are far from the tightest.
        let applies = (3..=WHOLE_CORE).contains(&facts.count)
            && facts.lower / LEAST_STRETCHES >= limits.stretches.least
            && !self.is_over(Task::Stretches);
        applies.then(|| Task::Stretches.within(time))
    }

    /// Whether the gaps within the stretches add up to under half of a wide gap. No whole pair or subset is then likely
    /// to give a better bound.
    pub(super) fn do_stretches_lead(self) -> bool {
        let gap = self.facts.upper - self.facts.lower;
        gap > self.limits.stretch_shares[0].0
            && self.facts.gap_in_stretches.is_some_and(|within| within < gap / 2)
            && !self.is_over(Task::Stretches)
    }

    /// Their turn, if it is due. They get `share` of the run, or more while a proof is in doubt and the gap is wide.
    /// In a very wide gap they take turns with the pairs.
    pub(super) fn turn_of_stretches(self, prospect: Prospect, share: f64) -> Option<Assignment> {
        let Self { facts, limits } = self;
        let gap = if prospect == Prospect::Good { 0 } else { facts.upper - facts.lower };
        let [(wide_gap, wide_share), (least_gap, gaining_share)] = limits.stretch_shares;
        if gap > wide_gap.max(facts.upper / VERY_WIDE_PART)
            && self.wants_pairs()
            && self.stretches(Duration::ZERO).is_some()
        {
            let turn = |own: Task| {
                let time = self.due(SHARE_WITH_PAIRS, |task| task == own)?;
                Some(self.anywhere(own.within(self.at_most(time, UPPER_TURN_PART))))
            };
            // The first races of the stretches gain far more than a tighter pair does.
            let pairs = turn(Task::Pairs).filter(|_| facts.has_gained(Task::Stretches));
            let job = pairs.or_else(|| turn(Task::Stretches))?;
            return self.first_lower_bound().or(Some(job));
        }
        let share = match gap > wide_gap {
            true => wide_share,
            false if gap > least_gap && facts.has_gained(Task::Stretches) => gaining_share,
            false => share,
        };
        // The join that their last turn has left goes on at once, since the gap waits for it.
        let last = facts.past.last().filter(|_| gap > least_gap);
        let rest_of_join = last.and_then(|past| Some(past.time_to_finish?.max(limits.first_turn)));
        let time = rest_of_join.or_else(|| self.due(share, |task| task == Task::Stretches))?;
        // A turn ends with a join, so the last one must not be short.
        let time = match facts.time_left {
            Some(left) if gap > wide_gap && left < LAST_TURN_RATIO * time => left,
            _ => self.at_most(time, UPPER_TURN_PART),
        };
        let job = self.stretches(time)?;
        self.first_lower_bound().or(Some(self.anywhere(job)))
    }
}
