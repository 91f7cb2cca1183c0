//! A point of the search for hard places, with a lane for the position of each sequence.

/// The positions in a vector. A point is a whole number of vectors.
pub(super) const LANES: usize = 32;
pub(super) type PositionLanes = [u16; LANES];

#[inline(always)]
pub(super) fn map(point: &mut [PositionLanes], change: impl Fn(u16) -> u16) {
    for positions in point {
        for position in positions {
            *position = change(*position);
        }
    }
}

#[inline(always)]
pub(super) fn negate(point: &mut [PositionLanes]) {
    map(point, |position| !position);
}

#[inline(always)]
pub(super) fn raise(point: &mut [PositionLanes], floor: &[PositionLanes]) {
    for (positions, floor) in point.iter_mut().zip(floor) {
        for (position, floor) in positions.iter_mut().zip(*floor) {
            *position = floor.max(*position);
        }
    }
}

/// The least and the greatest position.
#[inline(always)]
pub(super) fn extremes(point: &[PositionLanes]) -> (usize, usize) {
    let (mut least, mut greatest) = (point[0], point[0]);
    for positions in &point[1..] {
        for lane in 0..LANES {
            least[lane] = least[lane].min(positions[lane]);
            greatest[lane] = greatest[lane].max(positions[lane]);
        }
    }
    (
        least.into_iter().fold(u16::MAX, u16::min).into(),
        greatest.into_iter().fold(0, u16::max).into(),
    )
}
