//! The forward pass, which visits the key points only.
//!
//! Solutions nearly always pass through the cuts between segments. So the segments are first followed side by side,
//! each from its own first cut, and the pass over them all searches only from points that none of those has met.

use std::ops::Range;

use hashbrown::{HashMap, HashSet};

use super::decide::{Decider, SPANS_PART};
use super::known::{Answer, Known};
use super::matrix::Column;
use super::offsets::Offsets;
use super::point::ColumnPoint;
use super::{Matrix, Sizes};
use crate::base::parallel;
use crate::solutions::{Dag, Listing};
use crate::{Backend, Error};

/// The searches of a segment may take this much memory.
const SEARCH_BYTES: u64 = 320 << 20;
/// The points that the segments have met take at most one part in this many of the memory.
const MET_POINTS_PART: u64 = 8;
/// What such a point takes besides its own words.
const MET_POINT_BYTES: u64 = 160;

/// For some points, the symbols with which their longest paths start.
type SymbolsByPoint = HashMap<ColumnPoint, Vec<u8>>;

#[derive(Clone, Copy)]
pub(super) struct ForwardPass<'a> {
    pub matrix: &'a Matrix,
    /// The exact length from each cut.
    pub lengths: &'a [u32],
    pub sizes: Sizes,
    /// The greatest that finding those took.
    pub allowance: u64,
    pub backend: Backend,
    pub listing: Listing<'a>,
}

/// The searches from the points of one segment.
struct SegmentSearches<'a> {
    pass: ForwardPass<'a>,
    offsets: Offsets,
    decider: Decider,
}

impl<'a> SegmentSearches<'a> {
    /// Takes one part in `parts` of the memory that such searches have.
    fn new(pass: ForwardPass<'a>, columns: &Range<usize>, parts: usize) -> Result<Self, Error> {
        let ForwardPass { matrix, lengths, sizes, allowance, backend, listing } = pass;
        let (&Range { start, end }, memory) = (columns, listing.memory / 4 / parts as u64);
        let varying = end - start - (lengths[start] - lengths[end]) as usize;
        let horizon = sizes.horizon(lengths, end, varying);
        let mut offsets = Offsets::new(matrix, start..horizon, end, memory)?;
        offsets.extend(matrix, lengths, start, listing.halt)?;
        let memory = SEARCH_BYTES.min(memory);
        let spans = sizes.spans.within(matrix, start..horizon, (allowance, memory / SPANS_PART));
        let decider = Decider::new(Sizes { spans, ..sizes }, memory, true, backend);
        Ok(Self { pass, offsets, decider })
    }

    /// The symbols from a point after which `need` more can follow. No point of its level is before `column`.
    fn next_symbols(
        &mut self,
        point: &[u64],
        column: usize,
        need: usize,
    ) -> Result<Vec<u8>, Error> {
        let ForwardPass { matrix, lengths, listing, .. } = self.pass;
        listing.halt.check()?;
        let known = Known { matrix, lengths, offsets: &self.offsets };
        let (mut symbols, mut child) = (Vec::new(), ColumnPoint::new());
        for symbol in 0..matrix.symbols() as u8 {
            if !matrix.child(point, symbol, &mut child, &mut 0) {
                continue;
            }
            let (least, most) = known.bounds(&child);
            if least >= need
                || most >= need
                    && self.decider.decide(known, column, (&child, need), u64::MAX, listing.halt)?
                        == Answer::Yes
            {
                symbols.push(symbol);
                if listing.only_first {
                    break;
                }
            }
        }
        Ok(symbols)
    }
}

impl ForwardPass<'_> {
    /// The cut that a point is and the symbol after it, if that comes next in every sequence. No longest string
    /// skips it.
    fn forced(&self, point: &[u64]) -> Option<(usize, u8)> {
        let cut = self.matrix.cut_after(point);
        match (cut == self.matrix.cut_before(point)).then(|| self.matrix.column(cut))? {
            Column::Uniform(symbol) => Some((cut, symbol)),
            Column::Mixed(_) => None,
        }
    }

    fn child(&self, point: &[u64], symbol: u8) -> ColumnPoint {
        let mut child = ColumnPoint::new();
        self.matrix.child(point, symbol, &mut child, &mut 0);
        child
    }

    /// Follows the longest paths from a segment's first cut, until they have met again after it or fill `room`.
    fn follow(
        self,
        columns: &Range<usize>,
        parts: usize,
        mut room: u64,
    ) -> Result<SymbolsByPoint, Error> {
        let Self { matrix, lengths, sizes, .. } = self;
        let (mut searches, mut met) = (SegmentSearches::new(self, columns, parts)?, HashMap::new());
        let (mut points, mut left) = (vec![matrix.cut(columns.start)], lengths[columns.start]);
        while left > 0 {
            let first = points.iter().map(|point| matrix.cut_before(point)).min().unwrap_or(0);
            if first > columns.end.saturating_add(sizes.least_run) {
                break;
            } else if points.len() == 1 && self.forced(&points[0]).is_some() {
                let is_uniform =
                    |&column: &usize| matches!(matrix.column(column), Column::Uniform(_));
                let cut = first + (first..matrix.len()).take_while(is_uniform).count();
                (points[0], left) = (matrix.cut(cut), lengths[cut]);
                continue;
            }
            let mut children = HashSet::new();
            left -= 1;
            for point in points {
                let symbols = match self.forced(&point) {
                    Some((_, symbol)) => vec![symbol],
                    None => searches.next_symbols(&point, first, left as usize)?,
                };
                let bytes = MET_POINT_BYTES + size_of_val(&point[..]) as u64;
                let Some(rest) = room.checked_sub(bytes) else { return Ok(met) };
                children.extend(symbols.iter().map(|&symbol| self.child(&point, symbol)));
                met.insert(point, symbols);
                room = rest;
            }
            points = Vec::from_iter(children);
            points.sort_unstable();
        }
        Ok(met)
    }

    /// [`Self::follow`] for each of several segments.
    fn follow_all(self, segments: &[Range<usize>]) -> Result<Vec<SymbolsByPoint>, Error> {
        let parts = rayon::current_num_threads().min(segments.len());
        let room = self.listing.memory / MET_POINTS_PART / segments.len() as u64;
        let follow = |columns| match (parts > 1).then(|| self.follow(columns, parts, room)) {
            None | Some(Err(Error::Memory { .. })) => Ok(SymbolsByPoint::new()),
            Some(met) => met,
        };
        parallel::each(segments).at_most(1).try_map(follow)
    }

    pub fn solutions(self) -> Result<Dag, Error> {
        let Self { matrix, lengths, sizes, listing, .. } = self;
        let bounds = sizes.segment_bounds(matrix);
        let segments = Vec::from_iter(bounds.windows(2).rev().map(|pair| pair[1]..pair[0]));
        let met = self.follow_all(&segments)?;
        let (origin, mut segment, mut searches) = (matrix.cut(0), 0, None);
        let (point_bytes, length) = (64 * size_of_val(&origin[..]), lengths[0] as usize);
        let dag_listing = Listing { memory: listing.memory / 2, ..listing };
        Dag::trace((origin, point_bytes), length, dag_listing, |level, points| {
            let first = points.iter().map(|point| matrix.cut_before(point)).min().unwrap_or(0);
            while segments[segment].end <= first {
                (segment, searches) = (segment + 1, None);
            }
            let (mut edges, nearby) = (Vec::new(), &met[segment.saturating_sub(1)..=segment]);
            for (parent, point) in points.iter().enumerate() {
                if let Some((cut, symbol)) = self.forced(point) {
                    edges.push((parent, symbol, matrix.cut(cut + 1)));
                    continue;
                }
                let symbols = match nearby.iter().find_map(|met| met.get(point)) {
                    Some(symbols) => symbols,
                    None => {
                        let searches = match &mut searches {
                            Some(searches) => searches,
                            None => {
                                searches.insert(SegmentSearches::new(self, &segments[segment], 1)?)
                            }
                        };
                        &searches.next_symbols(point, first, length - level - 1)?
                    }
                };
                edges.extend(
                    symbols.iter().map(|&symbol| (parent, symbol, self.child(point, symbol))),
                );
            }
            Ok(edges)
        })
    }
}
