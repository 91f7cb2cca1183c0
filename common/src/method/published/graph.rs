//! A DAG that is kept as each node's longest ways in.

use hashbrown::HashMap;

use crate::Error;
use crate::solutions::{Dag, Listing};

/// For each node, the nodes one level up that lead to it, with their symbols. Node 0 is the origin.
pub(super) type WaysIn = Vec<Vec<(u32, u8)>>;

/// The paths from the origin to the nodes of the last level.
pub(super) fn longest_paths(
    ways_in: &WaysIn,
    mut last: Vec<u32>,
    length: usize,
    listing: Listing,
) -> Result<Dag, Error> {
    let mut ways_on: HashMap<u32, Vec<(u8, u32)>> = HashMap::new();
    while let Some(node) = last.pop() {
        for &(before, symbol) in &ways_in[node as usize] {
            let ways = ways_on.entry(before).or_insert_with(|| {
                last.push(before);
                Vec::new()
            });
            ways.push((symbol, node));
        }
    }
    ways_on.values_mut().for_each(|ways| ways.sort_unstable());
    Dag::trace((0, 64), length, listing, |_, nodes| {
        let edges = |(parent, node)| {
            ways_on
                .get(node)
                .into_iter()
                .flatten()
                .map(move |&(symbol, child)| (parent, symbol, child))
        };
        Ok(nodes.iter().enumerate().flat_map(edges).collect())
    })
}
