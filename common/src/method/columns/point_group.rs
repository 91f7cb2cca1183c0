//! Up to 32 points, which are compared with another all at once.

use super::positions::{LANES, PositionLanes};
use crate::kernel::Simd;

/// The most dimensions that a group compares for all its points at once.
const MAX_FILTERS: usize = 16;
type Filter = (usize, PositionLanes);

pub(super) struct PointGroup {
    used: u32,
    layout: GroupLayout,
}

enum GroupLayout {
    /// For points of one vector: each dimension, with a point in each lane.
    ByDimension(Vec<PositionLanes>),
    ByPoint(FilteredPoints),
}

#[derive(Default)]
struct FilteredPoints {
    points: Vec<PositionLanes>,
    /// Dimensions that have told points apart, the most useful first, with a point in each lane.
    filters: Vec<Filter>,
}

/// The lanes in which `stored` is at or before `given`, or with `AFTER` at or after it.
#[inline(always)]
fn in_order<S: Simd, const AFTER: bool>(simd: S, stored: &PositionLanes, given: S::Vector) -> u32 {
    let (low, high) = if AFTER { (given, simd.load(stored)) } else { (simd.load(stored), given) };
    simd.at_most_u16(low, high) as u32
}

#[inline(always)]
fn splat<S: Simd>(simd: S, position: u16) -> S::Vector {
    simd.splat(u32::from(position) * 0x1_0001)
}

impl FilteredPoints {
    /// Those of `lanes` that are at or before `point`, or with `AFTER` at or after it. Unless `AFTER`,
    /// only the first of the result is certain.
    #[inline(always)]
    fn compare<S: Simd, const AFTER: bool>(
        &mut self,
        simd: S,
        (mut lanes, point): (u32, &[PositionLanes]),
        work: &mut u64,
    ) -> u32 {
        let (mut index, mut certain) = (0, 0);
        while lanes != certain {
            if let Some((dimension, stored)) = self.filters.get(index) {
                let given = splat(simd, point.as_flattened()[*dimension]);
                (lanes, index) = (lanes & in_order::<S, AFTER>(simd, stored, given), index + 1);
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
                let holding = in_order::<S, AFTER>(simd, stored, simd.load(given));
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

impl PointGroup {
    /// For points of `dimensions`. Lanes beyond those are read back as copies of the last.
    pub fn new(dimensions: usize) -> Self {
        let layout = match dimensions {
            ..=LANES => GroupLayout::ByDimension(vec![[0; LANES]; dimensions]),
            _ => GroupLayout::ByPoint(FilteredPoints::default()),
        };
        Self { used: 0, layout }
    }

    pub fn bytes(dimensions: usize) -> usize {
        let positions = size_of::<PositionLanes>();
        size_of::<Self>()
            + match dimensions {
                ..=LANES => positions * dimensions,
                _ => {
                    positions * dimensions.next_multiple_of(LANES)
                        + size_of::<Filter>() * MAX_FILTERS
                }
            }
    }

    pub fn is_full(&self) -> bool {
        self.used == u32::MAX
    }

    /// Writes the point of a lane.
    #[inline(always)]
    pub fn read(&self, lane: usize, point: &mut [PositionLanes]) {
        match &self.layout {
            GroupLayout::ByDimension(dimensions) => {
                point[0] = [dimensions[dimensions.len() - 1][lane]; LANES];
                point[0].iter_mut().zip(dimensions).for_each(|(own, all)| *own = all[lane]);
            }
            GroupLayout::ByPoint(stored) => {
                point.copy_from_slice(&stored.points[lane * point.len()..][..point.len()]);
            }
        }
    }

    #[inline(always)]
    fn compare<S: Simd, const AFTER: bool>(
        &mut self,
        simd: S,
        point: &[PositionLanes],
        work: &mut u64,
    ) -> u32 {
        match &mut self.layout {
            GroupLayout::ByDimension(dimensions) => {
                let mut lanes = self.used;
                for (stored, given) in dimensions.chunks(4).zip(point[0].chunks(4)) {
                    for (stored, &given) in stored.iter().zip(given) {
                        lanes &= in_order::<S, AFTER>(simd, stored, splat(simd, given));
                    }
                    *work += 1;
                    if lanes == 0 {
                        break;
                    }
                }
                lanes
            }
            GroupLayout::ByPoint(stored) => {
                stored.compare::<S, AFTER>(simd, (self.used, point), work)
            }
        }
    }

    /// Replaces `point` by one of the group that is at or before it, if there is one.
    #[inline(always)]
    pub fn lower<S: Simd>(&mut self, simd: S, point: &mut [PositionLanes], work: &mut u64) -> bool {
        let lanes = self.compare::<S, false>(simd, point, work);
        if lanes != 0 {
            self.read(lanes.trailing_zeros() as usize, point);
        }
        lanes != 0
    }

    /// Removes the points that are at or after `point`.
    #[inline(always)]
    pub fn remove_after<S: Simd>(&mut self, simd: S, point: &[PositionLanes], work: &mut u64) {
        let after = self.compare::<S, true>(simd, point, work);
        // A write would take the group out of the caches of the other threads.
        if after != 0 {
            self.used &= !after;
        }
    }

    /// The group must not be full.
    #[inline(always)]
    pub fn add(&mut self, point: &[PositionLanes]) {
        let lane = self.used.trailing_ones() as usize % LANES;
        self.used |= 1 << lane;
        match &mut self.layout {
            GroupLayout::ByDimension(dimensions) => {
                dimensions.iter_mut().zip(&point[0]).for_each(|(all, own)| all[lane] = *own);
            }
            GroupLayout::ByPoint(FilteredPoints { points, filters }) => {
                match points.get_mut(lane * point.len()..(lane + 1) * point.len()) {
                    Some(place) => place.copy_from_slice(point),
                    None => points.extend_from_slice(point),
                }
                for (dimension, filter) in filters {
                    filter[lane] = point.as_flattened()[*dimension];
                }
            }
        }
    }
}
