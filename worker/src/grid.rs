//! Which workers talk to each other.
//!
//! Many workers stand in a square grid. A message goes along its sender's row and then along its receiver's column, so
//! a worker has links to about twice the square root of their number.

use std::collections::HashMap;

/// Up to so many workers all talk to each other, since passing a message on doubles its cost.
const FEW_WORKERS: usize = 16;

#[derive(Default)]
pub(crate) struct Grid {
    members: Vec<u64>,
    places: HashMap<u64, usize>,
    /// The place of this worker, and the length of a row.
    own: usize,
    side: usize,
}

impl Grid {
    /// All workers must have the same `members`.
    pub fn new(members: Vec<u64>, own: u64) -> Self {
        let (count, places) = (members.len(), HashMap::from_iter(members.iter().copied().zip(0..)));
        let side = if count <= FEW_WORKERS { count } else { (count - 1).isqrt() + 1 };
        Self { own: places.get(&own).copied().unwrap_or(0), members, places, side }
    }

    /// The worker that a message for `receiver` goes to first, or `None` if there is no such receiver.
    pub fn next_hop(&self, receiver: u64) -> Option<u64> {
        let (&to, Self { own, side, .. }) = (self.places.get(&receiver)?, self);
        // The last row may be short. Its workers then take the column first. No link carries messages back to that
        // row for passing on, so workers that wait for room cannot wait in a circle.
        let corners = [own / side * side + to % side, to / side * side + own % side];
        let corner = corners.into_iter().find(|&corner| corner < self.members.len())?;
        Some(if corner == *own { receiver } else { self.members[corner] })
    }

    /// The workers that this one sends to, or that send to it.
    pub fn most_neighbours(&self) -> usize {
        self.members.len().min(2 * self.side).saturating_sub(1)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_message_arrives_in_two_hops_over_few_links() {
        for count in (1..70).chain([256, 257]) {
            let members = Vec::from_iter((0..count).map(|index| 7 * index));
            let grids = Vec::from_iter(members.iter().map(|&own| Grid::new(members.clone(), own)));
            for (grid, &own) in grids.iter().zip(&members) {
                let mut neighbours = HashSet::new();
                for &receiver in members.iter().filter(|&&other| other != own) {
                    let hop = grid.next_hop(receiver).unwrap();
                    let next = grids[hop as usize / 7].next_hop(receiver);
                    assert!(hop == receiver || count > 16 && next == Some(receiver));
                    neighbours.insert(hop);
                }
                assert!(neighbours.len() <= grid.most_neighbours() && grid.next_hop(1).is_none());
            }
            assert!(count <= 16 || grids[0].most_neighbours().pow(2) < 6 * count as usize);
        }
    }
}
