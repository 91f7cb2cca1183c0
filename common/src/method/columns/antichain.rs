//! A set of points of which none is at or after another, in a k-d tree with a bounding box for each node.

use super::point_group::PointGroup;
use super::positions::{LANES, PositionLanes};
use crate::kernel::Simd;

/// A leaf with this many full groups is split.
const LEAF_GROUPS: usize = 4;

pub(super) struct Antichain {
    /// The lanes of a point beyond these are copies of the last.
    dimensions: usize,
    /// The root comes first.
    nodes: Vec<TreeNode>,
    /// For each node, the least and the greatest positions of the points that were added under it.
    least: Vec<PositionLanes>,
    greatest: Vec<PositionLanes>,
    bytes: usize,
}

/// What a thread needs to search such sets.
#[derive(Default)]
pub(super) struct TreeWalk {
    /// The nodes that it has still to visit.
    pending: Vec<usize>,
    /// What its searches have taken.
    pub work: u64,
}

enum TreeNode {
    Leaf(Vec<PointGroup>),
    Inner(TreeSplit),
}

/// The points up to `position` in `dimension` are under node `first`, and the others under the next.
#[derive(Clone, Copy)]
struct TreeSplit {
    dimension: usize,
    position: u16,
    first: usize,
}

impl TreeSplit {
    /// At the mean of the dimension in which the points differ most. Distinct points fall on both sides.
    fn of(points: &[&[PositionLanes]], first: usize) -> Self {
        let dimensions = LANES * points[0].len();
        let sum = |value: &dyn Fn(usize, u16) -> u32| {
            let mut sums = vec![0; dimensions];
            for point in points {
                for (dimension, &position) in point.as_flattened().iter().enumerate() {
                    sums[dimension] += value(dimension, position);
                }
            }
            sums
        };
        let totals = sum(&|_, position| position.into());
        let count = points.len() as u32;
        let spreads =
            sum(&|dimension, position| (count * u32::from(position)).abs_diff(totals[dimension]));
        let dimension = (0..dimensions).max_by_key(|&dimension| spreads[dimension]).unwrap_or(0);
        Self { dimension, position: (totals[dimension] / count) as u16, first }
    }

    #[inline(always)]
    fn side_of(self, point: &[PositionLanes]) -> usize {
        self.first + usize::from(point.as_flattened()[self.dimension] > self.position)
    }
}

#[inline(always)]
fn is_at_or_before<S: Simd>(simd: S, low: &[PositionLanes], high: &[PositionLanes]) -> bool {
    for (low, high) in low.iter().zip(high) {
        if simd.at_most_u16(simd.load(low), simd.load(high)) as u32 != u32::MAX {
            return false;
        }
    }
    true
}

impl Antichain {
    pub fn new(dimensions: usize) -> Self {
        let (nodes, least, greatest) = Default::default();
        Self { dimensions, nodes, least, greatest, bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Replaces `point` by a stored one that is at or before it, if there is one.
    #[inline(always)]
    pub fn lower<S: Simd>(
        &mut self,
        simd: S,
        point: &mut [PositionLanes],
        walk: &mut TreeWalk,
    ) -> bool {
        let TreeWalk { pending, work } = walk;
        pending.clear();
        pending.extend((!self.nodes.is_empty()).then_some(0));
        while let Some(node) = pending.pop() {
            match &mut self.nodes[node] {
                TreeNode::Leaf(groups) => {
                    for group in groups.iter_mut().rev() {
                        if group.lower(simd, point, work) {
                            return true;
                        }
                    }
                }
                TreeNode::Inner(split) => {
                    for child in [split.first, split.first + 1] {
                        if is_at_or_before(simd, &self.least[child * point.len()..], point) {
                            pending.push(child);
                        }
                    }
                    *work += 1 + point.len() as u64 / 2;
                }
            }
        }
        false
    }

    /// Adds a point in the place of those that are at or after it.
    #[inline(always)]
    pub fn insert<S: Simd>(&mut self, simd: S, point: &[PositionLanes], walk: &mut TreeWalk) {
        let TreeWalk { pending, work } = walk;
        if self.nodes.is_empty() {
            self.add_leaf(point.len());
        }
        pending.clear();
        pending.push(0);
        while let Some(node) = pending.pop() {
            match &mut self.nodes[node] {
                TreeNode::Leaf(groups) => {
                    for group in groups {
                        group.remove_after(simd, point, work);
                    }
                }
                TreeNode::Inner(split) => {
                    for child in [split.first, split.first + 1] {
                        if is_at_or_before(simd, point, &self.greatest[child * point.len()..]) {
                            pending.push(child);
                        }
                    }
                    *work += 1 + point.len() as u64 / 2;
                }
            }
        }
        if let Some(leaf) = self.add_under(0, point) {
            self.split(leaf, point.len());
        }
    }

    fn add_leaf(&mut self, vectors: usize) {
        self.nodes.push(TreeNode::Leaf(Vec::new()));
        self.least.resize(self.nodes.len() * vectors, [u16::MAX; LANES]);
        self.greatest.resize(self.nodes.len() * vectors, [0; LANES]);
        self.bytes += 2 * vectors * size_of::<PositionLanes>();
    }

    /// Gives the leaf that took the point, if that is now full.
    #[inline(always)]
    fn add_under(&mut self, mut node: usize, point: &[PositionLanes]) -> Option<usize> {
        loop {
            let start = node * point.len();
            let corners = self.least[start..].iter_mut().zip(&mut self.greatest[start..]);
            for ((least, greatest), own) in corners.zip(point) {
                *least = std::array::from_fn(|lane| least[lane].min(own[lane]));
                *greatest = std::array::from_fn(|lane| greatest[lane].max(own[lane]));
            }
            match &mut self.nodes[node] {
                TreeNode::Inner(split) => node = split.side_of(point),
                TreeNode::Leaf(groups) => {
                    let index = groups.iter().rposition(|group| !group.is_full());
                    let index = index.unwrap_or_else(|| {
                        groups.push(PointGroup::new(self.dimensions));
                        self.bytes += PointGroup::bytes(self.dimensions);
                        groups.len() - 1
                    });
                    groups[index].add(point);
                    let is_full =
                        groups.len() >= LEAF_GROUPS && groups.iter().all(PointGroup::is_full);
                    return is_full.then_some(node);
                }
            }
        }
    }

    fn split(&mut self, leaf: usize, vectors: usize) {
        let TreeNode::Leaf(groups) = &mut self.nodes[leaf] else { return };
        let groups = std::mem::take(groups);
        let mut positions = vec![[0; LANES]; groups.len() * LANES * vectors];
        for (index, point) in positions.chunks_exact_mut(vectors).enumerate() {
            groups[index / LANES].read(index % LANES, point);
        }
        let points = Vec::from_iter(positions.chunks_exact(vectors));
        self.nodes[leaf] = TreeNode::Inner(TreeSplit::of(&points, self.nodes.len()));
        self.bytes -= groups.len() * PointGroup::bytes(self.dimensions);
        self.add_leaf(vectors);
        self.add_leaf(vectors);
        for point in points {
            self.add_under(leaf, point);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;
    use crate::kernel::Kernel;

    /// Looks up and inserts random points of so many dimensions, beside a plain list.
    struct Trial(usize);

    impl Kernel for Trial {
        type Output = ();

        fn run<S: Simd>(self, simd: S) {
            let Self(dimensions) = self;
            let mut random = fastrand::Rng::with_seed(dimensions as u64);
            let (mut set, mut list) = (Antichain::new(dimensions), Vec::<Vec<_>>::new());
            let precedes = |low: &[PositionLanes], high: &[PositionLanes]| {
                low.as_flattened().iter().zip(high.as_flattened()).all(|(low, high)| low <= high)
            };
            let (mut found, mut removed) = (0, 0);
            for _ in 0..3000 {
                // Eight values of about the same sum, so that most points are incomparable.
                let mut values: [u16; 8] = std::array::from_fn(|_| random.u16(..40));
                values[7] = 400 + random.u16(..120) - values[..7].iter().sum::<u16>();
                let mut point = vec![[0; LANES]; dimensions.div_ceil(LANES)];
                for (lane, position) in point.as_flattened_mut().iter_mut().enumerate() {
                    *position = values[lane.min(dimensions - 1) * 8 / dimensions];
                }
                let mut lowered = point.clone();
                if set.lower(simd, &mut lowered, &mut TreeWalk::default()) {
                    assert!(precedes(&lowered, &point) && list.contains(&lowered));
                    found += 1;
                } else {
                    assert!(lowered == point && !list.iter().any(|old| precedes(old, &point)));
                    set.insert(simd, &point, &mut TreeWalk::default());
                    removed += list.extract_if(.., |old| precedes(&point, old)).count();
                    list.push(point);
                }
            }
            assert!(found > 100 && removed > 100 && set.nodes.len() > 7, "{found}, {removed}");
        }
    }

    #[test]
    fn the_tree_finds_an_earlier_point_whenever_a_list_does() {
        for dimensions in [8, 10, 32, 33, 70] {
            Backend::supported().into_iter().for_each(|backend| backend.run(Trial(dimensions)));
        }
    }
}
