//! Cuts the space of points into one region for each worker.
//!
//! What dominates a point lies close to it, so a hash would part the two while a region seldom does.
//! The cuts are along differences of positions, which leaves neither side earlier than the other.

use std::ops::Range;

use crate::tables::Lane;

pub(crate) enum Regions {
    One(usize),
    /// Points whose key is below `at` are on the first side.
    Cut {
        dimensions: [usize; 3],
        at: i64,
        sides: Box<[Self; 2]>,
    },
}

/// The difference of two positions, with a third to break ties.
fn key<L: Lane>(point: &[L], dimensions: [usize; 3]) -> i64 {
    let [a, b, c] = dimensions.map(|dimension| point[dimension].get() as i64);
    ((a - b) << 31) + c
}

impl Regions {
    /// Each region gets a share of `sample` in proportion to its weight.
    pub fn new<L: Lane>(sample: &[L], width: usize, weights: &[u16]) -> Self {
        Self::cut(
            &mut Vec::from_iter(sample.chunks_exact(width)),
            (width, 0),
            weights,
            0..weights.len(),
        )
    }

    fn cut<L: Lane>(
        sample: &mut [&[L]],
        (width, depth): (usize, usize),
        weights: &[u16],
        all: Range<usize>,
    ) -> Self {
        if all.len() <= 1 || sample.is_empty() {
            return Self::One(all.start);
        }
        let middle = all.start.midpoint(all.end);
        let weight = |some: Range<usize>| {
            weights[some].iter().map(|&one| usize::from(one.max(1))).sum::<usize>()
        };
        let rank = sample.len() * weight(all.start..middle) / weight(all.clone());
        let dimensions = [0, 1, 2].map(|offset| (2 * depth + offset) % width);
        let at = key(
            sample.select_nth_unstable_by_key(rank, |point| key(point, dimensions)).1,
            dimensions,
        );
        let (low, high) = sample.split_at_mut(rank);
        let sides = [(low, all.start..middle), (high, middle..all.end)];
        let sides =
            sides.map(|(sample, some)| Self::cut(sample, (width, depth + 1), weights, some));
        Self::Cut { dimensions, at, sides: Box::new(sides) }
    }

    #[inline]
    pub fn of<L: Lane>(&self, point: &[L]) -> usize {
        let mut regions = self;
        loop {
            match regions {
                Self::One(region) => return *region,
                Self::Cut { dimensions, at, sides } => {
                    regions = &sides[usize::from(key(point, *dimensions) >= *at)]
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_share_the_points_by_weight() {
        let mut random = fastrand::Rng::with_seed(1);
        let points = Vec::from_iter((0..5 * 40_000).map(|_| random.u8(90..120)));
        let weights = [1, 2, 1, 4, 2];
        let (regions, mut counts) = (Regions::new(&points[..5 * 4000], 5, &weights), [0usize; 5]);
        points.chunks(5).for_each(|point| counts[regions.of(point)] += 1);
        for (count, weight) in counts.into_iter().zip(weights) {
            assert!(count.abs_diff(4000 * usize::from(weight)) < 600, "{counts:?}");
        }
    }
}
