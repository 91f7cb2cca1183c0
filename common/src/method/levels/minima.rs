//! Finds the minimal points of a set: those than which no other is nowhere later.

use std::convert::Infallible;

use super::points::{PointSet, hash};
use crate::base::parallel;
use crate::kernel::levels::{Corners, Dominated};
use crate::tables::Lane;
use crate::{Backend, Error, Halt};

/// The points that one task expands or queries.
pub(crate) const BLOCK: usize = 128;
/// With fewer queries, scanning the points is quicker than building a k-d tree of them.
const QUERIES_TO_REPAY_INDEX: usize = 16;

/// Calls `each` on blocks of `values`, on this thread if there is only one: similar sequences
/// have tens of thousands of tiny levels.
pub(crate) fn in_blocks<T: Sync, R: Send>(
    values: &[T],
    block: usize,
    each: impl Fn(&[T]) -> R + Sync + Send,
) -> Vec<R> {
    if values.len() <= block {
        vec![each(values)]
    } else {
        parallel::each(values.chunks(block)).at_most(1).map(each)
    }
}

/// What it takes to find the minima among the children of `count` points of so many bytes each:
/// up to three copies of them, with their indices.
pub(crate) fn bytes_for_children(count: u64, point_bytes: usize) -> u64 {
    count.saturating_mul(3 * (3 * point_bytes as u64 + 24))
}

/// Appends the points that are not `dropped`.
pub(crate) fn keep<L: Lane>(
    points: &[L],
    width: usize,
    dropped: impl IntoIterator<Item = bool>,
    out: &mut Vec<L>,
) {
    let kept = points.chunks_exact(width).zip(dropped).filter(|entry| !entry.1);
    kept.for_each(|(point, _)| out.extend_from_slice(point));
}

pub(crate) struct Minima<L> {
    pub points: Vec<L>,
    width: usize,
    backend: Backend,
    /// Each holds the points of some hashes.
    distinct: Vec<PointSet<L>>,
    corners: Corners<L>,
}

impl<L: Lane> Minima<L> {
    pub fn new(width: usize, backend: Backend) -> Self {
        Self { points: Vec::new(), width, backend, distinct: Vec::new(), corners: Corners::new() }
    }

    fn remove_repeats(&mut self) {
        let width = self.width;
        let hash_all = |points: &[L]| points.chunks_exact(width).map(hash).collect::<Vec<_>>();
        let hashes = in_blocks(&self.points, 32 * BLOCK * width, hash_all);
        let parts = hashes.len().min(rayon::current_num_threads());
        let fill = |(part, set): (usize, &mut PointSet<L>)| {
            // The table places a point by the low and the high bits of its hash.
            let is_own = |hash: &u64| (usize::from((hash >> 32) as u16) * parts) >> 16 == part;
            let hashes = || hashes.iter().flatten();
            set.reset(hashes().filter(|hash| is_own(hash)).count());
            let points = self.points.chunks_exact(width).zip(hashes());
            points
                .filter(|(_, hash)| is_own(hash))
                .for_each(|(point, &hash)| set.insert(point, hash));
        };
        self.distinct.resize_with(parts, || PointSet::new(width));
        parallel::each(self.distinct.iter_mut().enumerate()).for_each(fill);
        self.points.clear();
        self.distinct.iter().for_each(|set| self.points.extend_from_slice(set.points()));
    }

    /// Leaves only the minimal points, neighbours together. `narrow` may drop more of each block.
    pub fn reduce(
        &mut self,
        halt: &Halt,
        narrow: impl Fn(Vec<L>) -> Vec<L> + Sync,
    ) -> Result<(), Error> {
        let (width, backend) = (self.width, self.backend);
        self.remove_repeats();
        self.corners.rebuild(&self.points, width, &|| halt.check())?;
        let point = |index: &u32| &self.points[*index as usize * width..][..width];
        let set = &self.corners;
        let minima = in_blocks(set.order(), 2 * BLOCK, |indices| {
            let mut answers = vec![false; indices.len()];
            halt.check()?;
            // Each point finds itself, so it takes two.
            backend.run(Dominated {
                set,
                queries: indices.iter().map(point),
                wanted: 2,
                answers: &mut answers,
            });
            let mut minima = Vec::with_capacity(indices.len() * width);
            for (index, _) in indices.iter().zip(answers).filter(|entry| !entry.1) {
                minima.extend_from_slice(point(index));
            }
            Ok(narrow(minima))
        });
        let minima = minima.into_iter().collect::<Result<Vec<_>, Error>>()?;
        self.points.clear();
        minima.iter().for_each(|points| self.points.extend_from_slice(points));
        Ok(())
    }

    /// For each query, whether a point that went into the last reduction is nowhere later.
    pub fn dominate(&self, queries: &[L]) -> Vec<bool> {
        let (queries, set) = (queries.chunks_exact(self.width), &self.corners);
        let mut answers = vec![false; queries.len()];
        self.backend.run(Dominated { set, queries, wanted: 1, answers: &mut answers });
        answers
    }

    /// For each query, whether one of `points` is nowhere later. It voids the last reduction.
    pub fn any_before(&mut self, points: &[L], queries: &[L]) -> Vec<bool> {
        let width = self.width;
        // The queries lie close together, so few points come before even the latest of their positions.
        let mut latest = vec![L::new(0); width];
        for query in queries.chunks_exact(width) {
            latest
                .iter_mut()
                .zip(query)
                .for_each(|(latest, &position)| *latest = position.max(*latest));
        }
        let is_before = |point: &[L], other: &[L]| {
            point.iter().zip(other).fold(true, |all, (a, b)| all & (a <= b))
        };
        let early = |points: &[L]| {
            let mut early = Vec::new();
            keep(
                points,
                width,
                points.chunks_exact(width).map(|point| !is_before(point, &latest)),
                &mut early,
            );
            early
        };
        let points = in_blocks(points, 64 * BLOCK * width, early).concat();

        if queries.len() > QUERIES_TO_REPAY_INDEX * width {
            let Ok(()) = self.corners.rebuild(&points, width, &|| Ok::<_, Infallible>(()));
            return self.dominate(queries);
        }
        let any = |query| points.chunks_exact(width).any(|point| is_before(point, query));
        queries.chunks_exact(width).map(any).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arranging_a_large_level_can_be_cancelled() {
        let points = Vec::from_iter((0..50_000u16).flat_map(|index| [index, 50_000 - index]));
        let mut corners = Corners::new();
        assert_eq!(corners.rebuild(&points, 2, &|| Err("cancelled")), Err("cancelled"));
        assert_eq!(corners.rebuild(&points, 2, &|| Ok::<_, ()>(())), Ok(()));
        assert_eq!(corners.order().len(), 50_000);
    }
}
