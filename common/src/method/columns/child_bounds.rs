//! Bounds what can follow a child point in the search for hard places, and finds the sequences that make it fail.

use super::culprits::Culprits;
use super::positions::{PositionLanes, extremes, raise};
use super::window::Window;

pub(super) enum ChildBounds {
    /// At least as much follows it as follows this cut, which is enough.
    Reaches(usize),
    /// It has passed the edge of the window, and would succeed if it were there.
    OutOfSight,
    Open {
        promise: u64,
    },
    Fails,
}

/// Moves a cut, and then the position of one sequence ahead of it, back for as long as fewer than
/// `need` symbols can follow them.
#[inline(always)]
fn retreat(
    window: &Window,
    lengths: &[u32],
    mut pair: [usize; 2],
    ahead: usize,
    need: usize,
) -> [usize; 2] {
    for moving in 0..2 {
        let (floor, mut step) = ([window.offsets.cut() - window.origin, pair[0]][moving], 1);
        while step > 0 && pair[moving] > floor {
            let mut earlier = pair;
            earlier[moving] = floor.max(pair[moving].saturating_sub(step));
            let [slow, position] = earlier;
            let loss = window.offsets.at(window.origin + slow).loss(ahead, position - slow);
            let fails = (lengths[slow] as usize) < need + loss;
            (pair, step) = if fails { (earlier, 2 * step) } else { (pair, step / 2) };
        }
    }
    pair
}

/// If the child by `symbol` fails, `reason` is raised to where it would fail too.
#[inline(always)]
pub(super) fn bound(
    (window, lengths, culprits): (&Window, &[u32], &mut Culprits),
    (child, symbol, need): (&[PositionLanes], usize, usize),
    reason: &mut [PositionLanes],
) -> ChildBounds {
    let ((slow, fast), child) = (extremes(child), child.as_flattened());
    let mut require = |sequence: usize, position| {
        let reason = &mut reason.as_flattened_mut()[sequence];
        *reason = window.before(position, symbol).as_flattened()[sequence].max(*reason);
    };
    if fast == window.dead_end() {
        require(
            child.iter().position(|&position| usize::from(position) == fast).unwrap_or(0),
            fast,
        );
        return ChildBounds::Fails;
    } else if lengths[fast] as usize >= need {
        return if fast < window.edge() {
            ChildBounds::Reaches(fast)
        } else {
            ChildBounds::OutOfSight
        };
    }
    let (loss, ahead) = culprits.worst(&window.offsets.at(window.origin + slow), child, slow);
    let most = (lengths[slow] as usize).saturating_sub(loss);
    if most >= need {
        // An early child leaves a reason that covers the later ones.
        let sum: u32 = child[..window.sequences].iter().map(|&position| u32::from(position)).sum();
        let promise = 2 * (most * window.sequences) as u64 + u64::from(!sum);
        return ChildBounds::Open { promise };
    }
    let [slow, position] = retreat(window, lengths, [slow, child[ahead].into()], ahead, need);
    require(ahead, position);
    raise(reason, window.before(slow, symbol));
    ChildBounds::Fails
}
