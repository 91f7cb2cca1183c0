//! Finds whether a set holds a point that is nowhere later than a given one.
//!
//! The points are cut into leaves of one vector's worth by a k-d split, and stored by dimension.
//! Each layer above holds the least corners of the vectors below it, so a query opens only the
//! leaves that can hold an answer.

use super::{Kernel, Simd};
use crate::base::parallel;
use crate::tables::Lane;

/// The fewest points that are worth sharing among threads.
const SHARED: usize = 2048;
/// The fewest that take so long to split that cancellation is checked first.
const SLOW: usize = 1 << 15;

/// A set of distinct points, arranged for dominance queries.
pub(crate) struct Corners<L> {
    width: usize,
    /// The points' indices in the order of the leaves.
    order: Vec<u32>,
    /// Leaves first. A layer is a run of groups, and a group is one vector for each dimension.
    layers: Vec<Vec<L>>,
    height: usize,
}

impl<L: Lane> Corners<L> {
    pub fn new() -> Self {
        Self { width: 0, order: Vec::new(), layers: Vec::new(), height: 0 }
    }

    /// Replaces the set. No position may be `L::MAX`, which marks an empty lane.
    /// If `check` fails on the way, the set must be rebuilt before it is used.
    pub fn rebuild<E: Send>(
        &mut self,
        points: &[L],
        width: usize,
        check: &(impl Fn() -> Result<(), E> + Sync),
    ) -> Result<(), E> {
        self.width = width;
        self.order.clear();
        self.order.extend(0..(points.len() / width) as u32);
        split(&mut self.order, points, width, check)?;

        let group = width * L::COUNT;
        let mut count = self.order.len();
        self.height = 0;
        while self.height == 0 || count > 1 {
            self.layers.resize_with(self.layers.len().max(self.height + 1), Vec::new);
            let (below, layer) = self.layers.split_at_mut(self.height);
            let layer = &mut layer[0];
            layer.clear();
            layer.resize(count.div_ceil(L::COUNT).max(1) * group, L::MAX);
            let fill = |(number, vectors): (usize, &mut [L])| {
                for index in number * L::COUNT..count.min((number + 1) * L::COUNT) {
                    let lanes = vectors[index % L::COUNT..].iter_mut().step_by(L::COUNT);
                    match below.last() {
                        None => {
                            let point = &points[self.order[index] as usize * width..];
                            lanes.zip(point).for_each(|(lane, &position)| *lane = position);
                        }
                        Some(below) => {
                            let least = |vector: &[L]| vector.iter().copied().fold(L::MAX, L::min);
                            let vectors = below[index * group..].chunks_exact(L::COUNT);
                            lanes.zip(vectors).for_each(|(lane, vector)| *lane = least(vector));
                        }
                    }
                }
            };
            if count < SHARED {
                layer.chunks_mut(group).enumerate().for_each(fill);
            } else {
                parallel::each(layer.chunks_mut(group).enumerate()).for_each(fill);
            }
            count = count.div_ceil(L::COUNT);
            self.height += 1;
        }
        Ok(())
    }

    /// The points' indices, with neighbours in space next to each other.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// Whether at least `wanted` points of the set are nowhere later than `point`.
    #[inline(always)]
    fn holds<S: Simd>(
        &self,
        simd: S,
        point: &[L],
        mut wanted: u32,
        open: &mut Vec<(usize, usize)>,
    ) -> bool {
        open.clear();
        open.push((self.height - 1, 0));
        while let Some((height, group)) = open.pop() {
            let size = self.width * L::COUNT;
            let vectors = self.layers[height][group * size..][..size].chunks_exact(L::COUNT);
            let mut lanes = u64::MAX;
            for (dimension, (vector, position)) in vectors.zip(point).enumerate() {
                lanes &= simd.at_most(simd.load(vector), *position);
                if dimension % 8 == 7 && lanes == 0 {
                    break;
                }
            }
            if height == 0 {
                if lanes.count_ones() >= wanted {
                    return true;
                }
                wanted -= lanes.count_ones();
                continue;
            }
            while lanes != 0 {
                open.push((height - 1, group * L::COUNT + lanes.trailing_zeros() as usize));
                lanes &= lanes - 1;
            }
        }
        false
    }
}

/// Orders points so that every aligned run of a power of two of leaves is compact in space.
fn split<L: Lane, E: Send>(
    order: &mut [u32],
    points: &[L],
    width: usize,
    check: &(impl Fn() -> Result<(), E> + Sync),
) -> Result<(), E> {
    if order.len() <= L::COUNT {
        return Ok(());
    } else if order.len() >= SLOW {
        check()?;
    }
    let position = |index: u32, dimension: usize| points[index as usize * width + dimension].get();
    let spread = |dimension: usize| {
        let sample =
            order.iter().step_by(order.len() / 12).map(|&index| position(index, dimension));
        let (low, high) = sample.fold((usize::MAX, 0), |(low, high), p| (low.min(p), high.max(p)));
        high - low
    };
    let dimension = (0..width).max_by_key(|&dimension| spread(dimension)).unwrap_or(0);
    let middle = order.len().next_power_of_two() / 2;
    order.select_nth_unstable_by_key(middle, |&index| position(index, dimension));
    let (low, high) = order.split_at_mut(middle);
    if low.len() >= SHARED {
        let (low, high) = parallel::join(
            || split(low, points, width, check),
            || split(high, points, width, check),
        );
        low.and(high)
    } else {
        split(low, points, width, check)?;
        split(high, points, width, check)
    }
}

/// For each query, whether at least `wanted` points of the set are nowhere later than it.
pub(crate) struct Dominated<'a, L, Queries> {
    pub set: &'a Corners<L>,
    pub queries: Queries,
    pub wanted: u32,
    pub answers: &'a mut [bool],
}

impl<'q, L: Lane, Queries: Iterator<Item = &'q [L]>> Kernel for Dominated<'_, L, Queries> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let mut open = Vec::new();
        for (query, answer) in self.queries.zip(self.answers) {
            *answer = self.set.holds(simd, query, self.wanted, &mut open);
        }
    }
}
