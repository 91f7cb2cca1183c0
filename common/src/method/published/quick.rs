//! Quick-MLCS: each level is the minima of the successors of the one before.

use super::shared::{Point, Shared};
use crate::Error;
use crate::solutions::Dag;
use crate::tables::Lane;

/// A point, with its parent's index in the level above and the symbol from there.
type Dominant<L> = (Point<L>, usize, u8);

pub(super) fn solve<L: Lane>(shared: &mut Shared<L>) -> Result<Dag, Error> {
    let mut steps = Vec::new();
    let result = build(shared, &mut steps);
    let (mut index, mut string) = (0, Vec::new());
    for level in steps.iter().rev() {
        string.push(level[index].1);
        index = level[index].0;
    }
    string.reverse();
    shared.findings.best = string;
    result.map(|()| Dag::of_string(&shared.findings.best[..]))
}

/// Leaves in `steps` the parent and symbol of each dominant point.
fn build<L: Lane>(shared: &mut Shared<L>, steps: &mut Vec<Vec<(usize, u8)>>) -> Result<(), Error> {
    let (mut dominants, mut stored) = (vec![(shared.origin(), 0, 0)], 0);
    loop {
        let mut successors = Vec::new();
        for (parent, (point, ..)) in dominants.iter().enumerate() {
            shared.allow(dominants.len() + successors.len(), 16 * stored)?;
            shared.count(steps.len());
            successors
                .extend(shared.successors(point).map(|(symbol, child)| (child, parent, symbol)));
        }
        dominants = if shared.core.width() == 2 {
            linear_minima(successors)
        } else {
            minima(shared, successors)?
        };
        if dominants.is_empty() {
            return Ok(());
        }
        stored += dominants.len();
        steps.push(dominants.iter().map(|&(_, parent, symbol)| (parent, symbol)).collect());
    }
}

/// The paper's minima: bucket by the first position, then keep each point that is lower in the
/// second than all before it. That is right for two sequences only.
fn linear_minima<L: Lane>(points: Vec<Dominant<L>>) -> Vec<Dominant<L>> {
    let firsts = || points.iter().map(|point| point.0[0].get());
    let (Some(least), Some(most)) = (firsts().min(), firsts().max()) else { return points };
    let mut buckets: Vec<Option<Dominant<L>>> = vec![None; most + 1 - least];
    for point in points {
        let bucket = &mut buckets[point.0[0].get() - least];
        if bucket.as_ref().is_none_or(|held| point.0[1] < held.0[1]) {
            *bucket = Some(point);
        }
    }
    let mut kept: Vec<_> = buckets.into_iter().flatten().collect();
    kept.dedup_by(|point, lowest| point.0[1] >= lowest.0[1]);
    kept
}

/// In sorted order a point can be dominated only by one before it, so each is held to those kept.
fn minima<L: Lane>(
    shared: &Shared<L>,
    mut points: Vec<Dominant<L>>,
) -> Result<Vec<Dominant<L>>, Error> {
    points.sort_unstable();
    let mut kept: Vec<Dominant<L>> = Vec::new();
    for point in points {
        shared.halt.check()?;
        if !kept.iter().rev().any(|other| other.0.iter().zip(&point.0).all(|(a, b)| a <= b)) {
            kept.push(point);
        }
    }
    Ok(kept)
}
