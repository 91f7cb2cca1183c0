//! What the levels and dominance searches have in common.

use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64;

use super::bounds::{Bounds, Share, Style};
use super::children::{Expand, Prune};
use crate::method::resources::Resources;
use crate::solutions::{Dag, Listing};
use crate::tables::{Core, Lane, Successors};
use crate::{Error, Halt};

/// The tables that points are expanded with.
pub(crate) struct Tables<L> {
    pub next: Successors<L>,
    pub bounds: Bounds,
    /// With `memory` set to what the tables leave for points.
    pub resources: Resources,
}

impl<L: Lane> Tables<L> {
    pub fn new(
        core: &Core,
        style: (Style, Share),
        resources: &Resources,
        halt: &Halt,
    ) -> Result<Self, Error> {
        // The dominance search holds the successors of both directions.
        let bytes = 2 * Successors::<L>::bytes(core);
        let Some(spare) = resources.memory.checked_sub(bytes) else {
            return Err(Error::Memory { what: "the successor table", bytes });
        };
        let bounds = Bounds::new(core, style, spare / 2, halt)?;
        let resources =
            Resources { memory: spare.saturating_sub(bounds.bytes()), ..resources.clone() };
        Ok(Self { next: Successors::new(core)?, bounds, resources })
    }

    /// Appends the children that can begin `need` more symbols, and counts all children.
    pub fn expand(&self, points: &[L], need: usize, out: &mut Vec<L>) -> u64 {
        let (next, bounds) = (&self.next, Some(&self.bounds));
        self.resources.backend.run(Expand { next, bounds, points, need: need.max(1), out })
    }

    /// Like [`Self::expand`], but it leaves the bounds to [`Self::prune`].
    pub fn expand_unbounded(&self, points: &[L], need: usize, out: &mut Vec<L>) -> u64 {
        self.resources.backend.run(Expand {
            next: &self.next,
            bounds: None,
            points,
            need: need.max(1),
            out,
        })
    }

    /// For each child of an expansion for `need` symbols, whether the bounds rule it out.
    pub fn prune(&self, children: &[L], need: usize) -> Vec<bool> {
        let (bounds, width, need) = (&self.bounds, self.next.width(), need.saturating_sub(1));
        self.resources.backend.run(Prune { bounds, points: children, width, need })
    }
}

#[inline]
pub(crate) fn hash<L: Lane>(point: &[L]) -> u64 {
    xxh3_64(bytemuck::cast_slice(point))
}

/// Distinct points. Points are compared whole: equal hashes are not equal points.
pub(crate) struct PointSet<L> {
    width: usize,
    points: Vec<L>,
    table: HashTable<u32>,
}

impl<L: Lane> PointSet<L> {
    pub fn new(width: usize) -> Self {
        Self { width, points: Vec::new(), table: HashTable::new() }
    }

    pub fn of(width: usize, points: &[L]) -> Self {
        let mut set = Self::new(width);
        set.reset(points.len() / width);
        points.chunks_exact(width).for_each(|point| set.insert(point, hash(point)));
        set
    }

    /// Empties the set and makes room for `count` points.
    pub fn reset(&mut self, count: usize) {
        self.points.clear();
        self.points.reserve_exact(count * self.width);
        if (count..4 * count + 64).contains(&self.table.capacity()) {
            self.table.clear();
        } else {
            self.table = HashTable::with_capacity(count);
        }
    }

    #[inline]
    pub fn insert(&mut self, point: &[L], hashed: u64) {
        let (points, width) = (&self.points, self.width);
        let at = |index: &u32| &points[*index as usize * width..][..width];
        let count = self.table.len() as u32;
        let entry = self.table.entry(hashed, |index| at(index) == point, |index| hash(at(index)));
        if let hashbrown::hash_table::Entry::Vacant(entry) = entry {
            entry.insert(count);
            self.points.extend_from_slice(point);
        }
    }

    pub fn contains(&self, point: &[L]) -> bool {
        let same =
            |index: &u32| &self.points[*index as usize * self.width..][..self.width] == point;
        self.table.find(hash(point), same).is_some()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.points[..]) + self.table.allocation_size() + size_of::<Self>()
    }

    pub fn points(&self) -> &[L] {
        &self.points
    }
}

/// Builds the solutions forward from the origin. `are_key` is given a level and the live
/// children at that level, back to back, and says which lie on a longest path.
pub(crate) fn trace<L: Lane>(
    next: &Successors<L>,
    length: usize,
    listing: Listing,
    mut are_key: impl FnMut(usize, &[L]) -> Result<Vec<bool>, Error>,
) -> Result<Dag, Error> {
    let origin = vec![L::new(0); next.width()];
    let (mut child, mut children, mut edges) = (origin.clone(), Vec::new(), Vec::new());
    // A point may have a child for each symbol, and some of those are held three times over.
    let point_bytes = (next.symbols() + 6) * (size_of_val(&origin[..]) + 32);
    Dag::trace((origin, point_bytes), length, listing, |level, points| {
        children.clear();
        for (parent, point) in points.iter().enumerate() {
            for symbol in 0..next.symbols() {
                next.follow(point, symbol, &mut child);
                if next.is_live(&child) {
                    children.extend_from_slice(&child);
                    edges.push((parent, symbol as u8));
                }
            }
        }
        let all = edges
            .drain(..)
            .zip(children.chunks_exact(next.width()))
            .zip(are_key(level + 1, &children)?);
        Ok(all
            .filter(|edge| edge.1)
            .map(|(((parent, symbol), child), _)| (parent, symbol, child.to_vec()))
            .collect())
    })
}
