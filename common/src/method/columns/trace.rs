//! The forward pass, which visits the key points only.

use super::decide::{Decider, SPANS_PART};
use super::known::{Answer, Known};
use super::matrix::Column;
use super::offsets::Offsets;
use super::point::ColumnPoint;
use super::{Matrix, Sizes};
use crate::base::parallel;
use crate::solutions::{Dag, Listing};
use crate::{Backend, Error};

/// The searches may take this much memory.
const SEARCH_BYTES: u64 = 320 << 20;

/// The shared rows of one segment after another.
struct SegmentRows<'a> {
    matrix: &'a Matrix,
    lengths: &'a [u32],
    sizes: Sizes,
    /// The bounds of the segments that have no rows yet, last first.
    bounds: Vec<usize>,
    /// The end and the rows of each segment that has them, last first.
    ready: Vec<(usize, Offsets)>,
}

impl SegmentRows<'_> {
    /// Moves on to the segment that holds `column`, and says whether that is another.
    fn advance(&mut self, column: usize, listing: Listing) -> Result<bool, Error> {
        let Self { matrix, lengths, sizes, bounds, ready } = self;
        let mut has_moved = false;
        while ready.last().is_none_or(|(end, _)| *end <= column) {
            has_moved = true;
            ready.pop();
            if !ready.is_empty() {
                continue;
            }
            let count = rayon::current_num_threads().min(bounds.len() - 1);
            let build = |pair: &[usize]| {
                let (start, end) = (pair[1], pair[0]);
                let varying = end - start - (lengths[start] - lengths[end]) as usize;
                let horizon = sizes.horizon(lengths, end, varying);
                let memory = listing.memory / 4 / count as u64;
                let mut offsets = Offsets::new(matrix, start..horizon, end, memory)?;
                offsets.extend(matrix, lengths, start, listing.halt)?;
                Ok((end, offsets))
            };
            let first = bounds.len() - 1 - count;
            *ready = parallel::each(bounds[first..].windows(2)).try_map::<_, Error>(build)?;
            bounds.truncate(first + 1);
        }
        Ok(has_moved)
    }
}

/// Takes the exact length from each cut, and the greatest allowance that finding those took.
pub(super) fn solutions(
    matrix: &Matrix,
    lengths: &[u32],
    (sizes, allowance): (Sizes, u64),
    backend: Backend,
    listing: Listing,
) -> Result<Dag, Error> {
    let mut rows = SegmentRows {
        matrix,
        lengths,
        sizes,
        bounds: sizes.segment_bounds(matrix),
        ready: Vec::new(),
    };
    let memory = SEARCH_BYTES.min(listing.memory / 4);
    let spans = sizes.spans.within(matrix, 0..matrix.len(), (allowance, memory / SPANS_PART));
    let fresh = || Decider::new(Sizes { spans, ..sizes }, memory, true, backend);
    let (origin, mut child, mut decider) = (matrix.cut(0), ColumnPoint::new(), fresh());
    let (point_bytes, length) = (64 * size_of_val(&origin[..]), lengths[0] as usize);
    let dag_listing = Listing { memory: listing.memory / 2, ..listing };
    Dag::trace((origin, point_bytes), length, dag_listing, |level, points| {
        let (mut edges, need) = (Vec::new(), length - level - 1);
        let first = points.iter().map(|point| matrix.cut_before(point)).min().unwrap_or(0);
        if rows.advance(first, listing)? {
            decider = fresh();
        }
        let known = Known { matrix, lengths, offsets: &rows.ready[rows.ready.len() - 1].1 };
        for (parent, point) in points.iter().enumerate() {
            // Where one symbol comes next in every sequence, no longest string skips it.
            let cut = matrix.cut_after(point);
            if cut == matrix.cut_before(point)
                && let Column::Uniform(symbol) = matrix.column(cut)
            {
                edges.push((parent, symbol, matrix.cut(cut + 1)));
                continue;
            }
            listing.halt.check()?;
            for symbol in 0..matrix.symbols() as u8 {
                if !matrix.child(point, symbol, &mut child, &mut 0) {
                    continue;
                }
                let (least, most) = known.bounds(&child);
                if least >= need
                    || most >= need
                        && decider.decide(known, first, (&child, need), u64::MAX, listing.halt)?
                            == Answer::Yes
                {
                    edges.push((parent, symbol, child.clone()));
                    if listing.only_first {
                        return Ok(edges);
                    }
                }
            }
        }
        Ok(edges)
    })
}
