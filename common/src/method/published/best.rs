//! BEST-MLCS: a beam by coordinate sum for the lower bound, distance tables for the upper, and
//! branch elimination while the DAG is built.

use hashbrown::HashMap;

use super::graph::{WaysIn, longest_paths};
use super::shared::Shared;
use crate::Error;
use crate::method::levels::bounds::Letters;
use crate::solutions::Dag;
use crate::tables::Lane;

pub(super) fn solve<L: Lane>(shared: &mut Shared<L>, theta: usize) -> Result<Dag, Error> {
    let lower_bound =
        shared.beam(theta, |point| point.iter().map(|position| position.get()).sum())?;
    shared.reserve(Letters::bytes(shared.core))?;
    let distance_tables = Letters::new(shared.core);

    // Each point is in the DAG once, at the deepest level that has reached it.
    let mut nodes = HashMap::<_, u32>::from_iter([(shared.origin(), 0)]);
    let (mut levels, mut ways_in): (_, WaysIn) = (vec![0], vec![Vec::new()]);
    let (mut current, mut k) = (vec![(0, shared.origin())], 0);
    loop {
        let mut below = Vec::new();
        for (node, point) in &current {
            if levels[*node as usize] != k {
                continue;
            }
            shared.allow(nodes.len() + current.len() + below.len(), 0)?;
            shared.count(k);
            for (symbol, child) in shared.successors(point) {
                let known = nodes.get(&child).copied();
                if known.is_none()
                    && !distance_tables.allow(&child, lower_bound.saturating_sub(k + 1))
                {
                    continue;
                }
                let id = known.unwrap_or_else(|| {
                    nodes.insert(child.clone(), levels.len() as u32);
                    levels.push(0);
                    ways_in.push(Vec::new());
                    levels.len() as u32 - 1
                });
                if levels[id as usize] <= k {
                    // The point moves down a level, and its shorter ways in go.
                    levels[id as usize] = k + 1;
                    ways_in[id as usize].clear();
                    below.push((id, child));
                }
                ways_in[id as usize].push((*node, symbol));
            }
        }
        if below.is_empty() {
            return longest_paths(
                &ways_in,
                current.iter().map(|entry| entry.0).collect(),
                k,
                shared.listing(),
            );
        }
        (current, k) = (below, k + 1);
    }
}
