//! Finds the solutions in finished levels that store no edges.

use super::Sink;
use super::points::{self, PointSet};
use crate::Error;
use crate::solutions::{Dag, Listing};
use crate::tables::{Lane, Successors};

/// Finds the key points from the last level back, then builds the solutions forward.
/// `parents` gives the points of a level that have a child among some key points.
pub(crate) fn trace<L: Lane>(
    next: &Successors<L>,
    length: usize,
    listing: Listing,
    last_level: impl FnOnce(Sink) -> Result<(), Error>,
    mut parents: impl FnMut(usize, &[L]) -> Result<Vec<L>, Error>,
) -> Result<Dag, Error> {
    let width = next.width();
    // One string needs one key point in each level. Taking the least makes the choice the same
    // however the points are spread over processes.
    let choose = |points: &mut Vec<L>| {
        if listing.only_first {
            *points = points.chunks_exact(width).min().unwrap_or_default().to_vec();
        }
    };
    let mut points = Vec::new();
    last_level(&mut |bytes| {
        points.append(&mut next.decode(bytes)?);
        choose(&mut points);
        listing.allow(2 * size_of_val(&points[..]))
    })?;
    let (mut keys, mut bytes) = (Vec::new(), 0);
    for level in (0..length).rev() {
        let set = PointSet::of(width, &points);
        bytes += set.bytes();
        listing.allow(2 * bytes)?;
        if level > 0 {
            points = parents(level, set.points())?;
            choose(&mut points);
        }
        keys.push(set);
    }
    let listing = Listing { memory: listing.memory.saturating_sub(bytes as u64), ..listing };
    points::trace(next, length, listing, |level, children| {
        Ok(children.chunks_exact(width).map(|child| keys[length - level].contains(child)).collect())
    })
}
