//! Picks the cuts that a join has shown to cost more than solving the stretches on both sides as one would.
//!
//! They lie beside genomic islands. A common subsequence can be longer there if it ignores the cut, and only a search
//! of the merged stretch finds it.

use std::ops::Range;

use super::cut::Stretch;

/// A cut is kept if it costs less than the mean gap of a stretch, divided by this.
const LEAST_EXCESS_PART: usize = 4;
/// One that costs this many times the least is removed even if the stretch after it is merged already.
const URGENT_RATIO: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct CutCost {
    /// By how much the bound rises over the stretch after the cut, beyond that stretch's own.
    pub excess: usize,
    /// The longest lag of the strings that cause that.
    pub lag: usize,
}

/// The runs of stretches to be made one, in order and with each stretch in one. `pair_bounds` has the length of each one's
/// tightest pair, which is all that may be proven of it once it is part of a stretch that resists.
pub(crate) fn runs_to_merge(
    stretches: &[Stretch],
    costs: &[CutCost],
    pair_bounds: &[usize],
) -> Vec<Range<usize>> {
    let gap = stretches.iter().zip(costs).map(|(stretch, cost)| stretch.gap() + cost.excess);
    let least = (gap.sum::<usize>() / (LEAST_EXCESS_PART * stretches.len())).max(1);
    let at_risk = |index: usize| pair_bounds[index].saturating_sub(stretches[index].upper);
    // The first stretch that goes with the one after a cut, if that costs at least `least`.
    let first_for = |cut: usize, least: usize| {
        let (CutCost { excess, lag }, mut first) = (costs[cut], cut.checked_sub(1)?);
        let are_solved = stretches[first].gap() + stretches[cut].gap() == 0;
        let (mut risk, mut letters) = (at_risk(first) + at_risk(cut), stretches[first].longest());
        if excess < least || excess <= risk && !are_solved {
            return None;
        }
        // A cut within the lag would cost about as much.
        while first > 0 && letters < lag && 2 * (risk + at_risk(first - 1)) < excess {
            first -= 1;
            (risk, letters) = (risk + at_risk(first), letters + stretches[first].longest());
        }
        Some(first)
    };
    let (mut runs, mut end) = (Vec::new(), stretches.len());
    while end > 0 {
        let mut start = first_for(end - 1, least).unwrap_or(end - 1);
        while let Some(first) = first_for(start, URGENT_RATIO * least) {
            start = first;
        }
        runs.push(start..std::mem::replace(&mut end, start));
    }
    runs.reverse();
    runs
}
