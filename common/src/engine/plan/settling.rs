//! The part of the planner for a run that ends by itself, once more time would gain little.

use super::action::Action;
use super::bounding::BoundPlanner;
use super::facts::{Exact, Facts};
use super::task::Task;
use crate::run::thresholds::Thresholds;

/// A run with a narrow gap has settled if the second half of its time has closed less than this share of its gap.
const LEAST_GAIN: f64 = 0.25;

/// What such a run does instead of the race, if anything.
pub(super) fn next(facts: &Facts, limits: &Thresholds) -> Option<Action> {
    let is_near = |exact: &Exact| {
        !exact.is_guess()
            && !exact.outlook.is_long_shot
            && exact.outlook.seconds <= limits.long_proof
    };
    let (bounding, gap) = (BoundPlanner { facts, limits }, (facts.upper - facts.lower) as f64);
    let is_narrow = bounding.is_gap_narrow();
    let patience =
        if is_narrow { limits.patience_with_narrow_gap } else { limits.patience_with_wide_gap };
    // With a wide gap, the columns are nearly sure to meet a place that they cannot pass.
    let is_promising =
        |exact: &Exact| is_near(exact) && (is_narrow || exact.job.task == Task::Pair);
    // Reducing a large input can take up all the patience.
    let has_begun = facts.may_lack > 0 || facts.racing().next().is_some() || !facts.past.is_empty();
    if !facts.settles
        || !has_begun
        || facts.solved
        || facts.elapsed < patience
        || facts.racing().any(is_promising)
    {
        return None;
    }
    match bounding.first_of_both().filter(|_| facts.may_lack == 0 && gap > 0.0) {
        Some(job) => Some(Action::Queue(vec![job])),

        None => (!is_narrow || facts.earlier_gap as f64 - gap <= LEAST_GAIN * gap)
            .then_some(Action::Settle),
    }
}
