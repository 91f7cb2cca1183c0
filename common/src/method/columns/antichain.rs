//! A set of points of which none is at or after another, searched 32 points at a time.

use crate::kernel::Simd;

/// The positions in a vector. A point is a whole number of vectors.
pub(super) const LANES: usize = 32;
pub(super) type PositionLanes = [u16; LANES];
/// The most dimensions that a block compares for all its points at once.
const MAX_FILTERS: usize = 16;

#[derive(Default)]
pub(super) struct Antichain {
    blocks: Vec<PointGroup>,
}

/// Up to a vector's worth of points.
#[derive(Default)]
struct PointGroup {
    used: u32,
    points: Vec<PositionLanes>,
    /// Dimensions that have told points apart, the most useful first, with a point in each lane.
    filters: Vec<(usize, PositionLanes)>,
}

impl PointGroup {
    /// The points that are at or before `point`, or with `AFTER` at or after it. Unless `AFTER`,
    /// only the first of the result is certain.
    #[inline(always)]
    fn compare<S: Simd, const AFTER: bool>(
        &mut self,
        simd: S,
        point: &[PositionLanes],
        work: &mut u64,
    ) -> u32 {
        let in_order = |stored: S::Vector, given: S::Vector| {
            if AFTER { (given, stored) } else { (stored, given) }
        };
        let (mut lanes, mut index, mut certain) = (self.used, 0, 0);
        while lanes != certain {
            if let Some((dimension, stored)) = self.filters.get(index) {
                let given = simd.splat(u32::from(point.as_flattened()[*dimension]) * 0x1_0001);
                let (low, high) = in_order(simd.load(stored), given);
                (lanes, index) = (lanes & simd.at_most_u16(low, high) as u32, index + 1);
                if lanes == 0 && index > 1 {
                    self.filters.swap(index - 1, (index - 1) / 2);
                }
                continue;
            }
            let lane = (lanes & !certain).trailing_zeros() as usize;
            let mut differing = None;
            for (vector, (stored, given)) in
                self.points[lane * point.len()..].iter().zip(point).enumerate()
            {
                let (low, high) = in_order(simd.load(stored), simd.load(given));
                let holding = simd.at_most_u16(low, high) as u32;
                if holding != u32::MAX {
                    differing = Some(LANES * vector + holding.trailing_ones() as usize);
                    break;
                }
            }
            *work += 1 + point.len() as u64 / 4;
            match differing {
                None if AFTER => certain |= 1 << lane,
                None => break,
                Some(dimension) => {
                    self.add_filter(dimension, point.len());
                    (index, *work) = (self.filters.len() - 1, *work + 8);
                }
            }
        }
        *work += 1 + index as u64 / 4;
        lanes
    }

    fn add_filter(&mut self, dimension: usize, vectors: usize) {
        let mut filter = [0; LANES];
        for (position, point) in filter.iter_mut().zip(self.points.chunks_exact(vectors)) {
            *position = point.as_flattened()[dimension];
        }
        self.filters.truncate(MAX_FILTERS - 1);
        self.filters.push((dimension, filter));
    }
}

impl Antichain {
    pub fn bytes(&self) -> usize {
        let block = |block: &PointGroup| 64 * block.points.capacity() + 72 * MAX_FILTERS;
        self.blocks.first().map_or(0, |first| self.blocks.len() * block(first))
    }

    /// Replaces `point` by a stored one that is at or before it, if there is one.
    #[inline(always)]
    pub fn lower<S: Simd>(&mut self, simd: S, point: &mut [PositionLanes], work: &mut u64) -> bool {
        for block in self.blocks.iter_mut().rev() {
            let lanes = block.compare::<S, false>(simd, point, work);
            if lanes != 0 {
                let start = lanes.trailing_zeros() as usize * point.len();
                point.copy_from_slice(&block.points[start..][..point.len()]);
                return true;
            }
        }
        false
    }

    /// Adds a point in the place of those that are at or after it.
    #[inline(always)]
    pub fn insert<S: Simd>(&mut self, simd: S, point: &[PositionLanes], work: &mut u64) {
        for block in &mut self.blocks {
            block.used &= !block.compare::<S, true>(simd, point, work);
        }
        let index =
            self.blocks.iter().rposition(|block| block.used != u32::MAX).unwrap_or_else(|| {
                self.blocks.push(PointGroup::default());
                self.blocks.len() - 1
            });
        let PointGroup { used, points, filters } = &mut self.blocks[index];
        let lane = used.trailing_ones() as usize % LANES;
        *used |= 1 << lane;
        match points.get_mut(lane * point.len()..(lane + 1) * point.len()) {
            Some(place) => place.copy_from_slice(point),
            None => points.extend_from_slice(point),
        }
        for (dimension, filter) in filters {
            filter[lane] = point.as_flattened()[*dimension];
        }
    }
}
