//! The tables of the learning search, over a window of columns that slides towards the start.
//!
//! A *position* is a column less the window's origin. A sequence that would pass the window's far
//! edge stays there, as if it went on with every symbol, which can only make a string fit. Copies of
//! the last sequence fill a point's last vector.

use super::known::Known;
use super::own_offsets::OwnOffsets;
use super::own_rows::{OwnRows, SavedRows};
use super::positions::{LANES, PositionLanes};
use super::{Matrix, Sizes};
use crate::kernel::{Kernel, Simd};
use crate::{Backend, Error, Halt};

/// A window slides no further than this, so that positions fit in 16 bits.
const MAX_SPAN: usize = u16::MAX as usize - 2;
pub(super) const MAX_WIDTH: usize = 1 << 15;

/// A wider window does not make up for rows that are shorter than this.
const LEAST_ROW_WORDS: usize = 12;
/// A window slides over this many times its width before its tables are built anew, which bounds
/// their memory.
const SPAN_PER_WIDTH: usize = 32;
/// Rather than pass more than this many times its width with no search, it starts anew.
const MAX_SLIDE_PER_WIDTH: usize = 4;

pub(super) struct Window {
    pub origin: usize,
    /// The first column whose successors are known, and the column after the last.
    pub start: usize,
    end: usize,
    /// Whether the sequences end where the window began.
    is_last: bool,
    /// The cuts that are held at a time, a power of two.
    pub width: usize,
    pub sequences: usize,
    pub vectors: usize,
    pub symbols: usize,
    /// Rings by position, symbol and sequence: the position after the next match, and the first
    /// position from which the next match leads to this one or further.
    next: Vec<PositionLanes>,
    previous: Vec<PositionLanes>,
    pub offsets: OwnOffsets,
}

impl Window {
    /// The words that a window for searches from `column` can keep of each row within `memory`, if
    /// those are enough.
    pub fn row_words(
        Known { matrix, offsets, .. }: Known,
        column: usize,
        width: usize,
        memory: u64,
    ) -> Option<usize> {
        let row = offsets.whole_row(column + width);
        let span = MAX_SPAN.min(SPAN_PER_WIDTH * width).min(offsets.columns.len());
        let words = row.words.len() + (row.cut.saturating_sub(column + width) + span) / 64;
        let successors = 4 * width * matrix.symbols() * matrix.sequences().next_multiple_of(LANES);
        let spare = (memory as usize).checked_sub(successors + OwnRows::bytes(matrix, words))?;
        let (fitting, wanted) = (spare / (10 * width * matrix.sequences()), 2 + width / 128);
        (fitting >= wanted.min(LEAST_ROW_WORDS)).then_some(fitting.min(wanted))
    }

    /// `width` is a power of two, from 4 up. It goes on from saved rows if they are near.
    pub fn new(
        known @ Known { matrix, offsets, .. }: Known,
        (column, saved): (usize, Option<SavedRows>),
        (width, row_words): (usize, usize),
        sizes: Sizes,
    ) -> Result<Self, Error> {
        let (sequences, symbols, left) =
            (matrix.sequences(), matrix.symbols(), offsets.columns.end);
        let (end, near) =
            (left.min(column + width), MAX_SLIDE_PER_WIDTH * width + sizes.save_interval);
        let saved = saved.filter(|saved| left - saved.columns <= column + near);
        let is_last = end == left && offsets.columns_after == 0;
        let origin = end.saturating_sub(MAX_SPAN.min(SPAN_PER_WIDTH * width));
        let vectors = sequences.div_ceil(LANES);
        let size = width * symbols * vectors;
        Ok(Self {
            origin,
            start: end,
            end,
            is_last,
            width,
            sequences,
            vectors,
            symbols,
            next: vec![[(end - origin + usize::from(is_last)) as u16; LANES]; size],
            previous: vec![[0; LANES]; size],
            offsets: OwnOffsets::new(known, (end, saved), (width, row_words), sizes)?,
        })
    }

    /// Whether it can serve a search from `column`, where it is or by sliding.
    pub fn serves(&self, column: usize) -> bool {
        let sees_far =
            column <= self.start + self.width / 4 || self.start + self.width > self.end + 2;
        (self.origin..self.end).contains(&column)
            && sees_far
            && column + MAX_SLIDE_PER_WIDTH * self.width >= self.start
    }

    /// The furthest position that a sequence can have.
    #[inline(always)]
    pub fn edge(&self) -> usize {
        (self.start + self.width - 2).min(self.end + usize::from(self.is_last)) - self.origin
    }

    /// The position of a sequence that has run out.
    #[inline(always)]
    pub fn dead_end(&self) -> usize {
        if self.is_last { self.end + 1 - self.origin } else { usize::MAX }
    }

    /// Moves the start back to `column`, with rows for the cuts that the shared ones are known for.
    pub fn slide(
        &mut self,
        known: Known,
        column: usize,
        backend: Backend,
        halt: &Halt,
    ) -> Result<(), Error> {
        backend.run(Slide { window: self, known, column, backend, halt })
    }

    #[inline(always)]
    fn slot(&self, position: usize) -> usize {
        (position & (self.width - 1)) * self.symbols * self.vectors
    }

    #[inline(always)]
    fn add_column(&mut self, matrix: &Matrix) {
        self.start -= 1;
        let (position, size) = (self.start - self.origin, self.symbols * self.vectors);
        let (slot, after) = (self.slot(position), self.slot(position + 1));
        let last = (position + self.width - 1).min(self.end + 1 - self.origin);
        self.next.copy_within(after..after + size, slot);
        self.previous[slot..][..size].fill([0; LANES]);
        for index in 0..size {
            let (symbol, first) = (index / self.vectors, index % self.vectors * LANES);
            let mut matching =
                (matrix.matching(self.start, symbol, first / 64) >> (first % 64)) as u32;
            if let Some(spare @ 1..) = (first + LANES).checked_sub(self.sequences) {
                matching = ((matching << spare).cast_signed() >> spare).cast_unsigned();
            }
            let old = self.next[slot + index];
            let is_matching: [bool; LANES] = std::array::from_fn(|lane| matching >> lane & 1 == 1);
            let until: PositionLanes =
                std::array::from_fn(|lane| if is_matching[lane] { old[lane] } else { 0 });
            let matched = position as u16 + 1;
            self.next[slot + index] =
                std::array::from_fn(|lane| if is_matching[lane] { matched } else { old[lane] });
            for later in position + 2..=last.min(until.into_iter().fold(0, u16::max).into()) {
                let previous = &mut self.previous[(later & (self.width - 1)) * size + index];
                *previous = std::array::from_fn(|lane| {
                    if later as u16 <= until[lane] { matched } else { previous[lane] }
                });
            }
        }
    }

    /// Writes the children of a point, by symbol.
    #[inline(always)]
    pub fn children<S: Simd>(
        &self,
        simd: S,
        point: &[PositionLanes],
        children: &mut [PositionLanes],
    ) {
        children.fill([0; LANES]);
        for (vector, positions) in point.iter().enumerate() {
            // Few of a vector's positions differ, so each is looked up for all its lanes.
            let mut left = u32::MAX;
            while left != 0 {
                let (position, lanes) = take_equal(simd, positions, &mut left);
                let next = &self.next[self.slot(position)..][..children.len()];
                let mut index = vector;
                while index < children.len() {
                    let (child, next) = (simd.load(&children[index]), simd.load(&next[index]));
                    children[index] = bytemuck::cast(simd.or_and(child, lanes, next));
                    index += self.vectors;
                }
            }
        }
        let edge = self.edge() as u16;
        for position in children.as_flattened_mut() {
            *position = edge.min(*position);
        }
    }

    /// Moves each position back to the first from which a symbol leads to it or further, or to 0 if
    /// every position of the window does.
    #[inline(always)]
    pub fn go_back<S: Simd>(&self, simd: S, point: &mut [PositionLanes], symbol: usize) {
        for (vector, positions) in point.iter_mut().enumerate() {
            let (mut result, mut left) = (simd.splat(0), u32::MAX);
            while left != 0 {
                let (position, lanes) = take_equal(simd, positions, &mut left);
                result =
                    simd.or_and(result, lanes, simd.load(&self.before(position, symbol)[vector]));
            }
            *positions = bytemuck::cast(result);
        }
    }

    /// [`Self::go_back`] for the cut at a position.
    #[inline(always)]
    pub fn before(&self, position: usize, symbol: usize) -> &[PositionLanes] {
        &self.previous[self.slot(position) + symbol * self.vectors..][..self.vectors]
    }
}

/// Takes the first of the lanes that are `left`, and all that equal it. Gives their position, and a
/// vector with all their bits set.
#[inline(always)]
fn take_equal<S: Simd>(simd: S, positions: &PositionLanes, left: &mut u32) -> (usize, S::Vector) {
    let position = positions[left.trailing_zeros() as usize % LANES];
    let (all, one) = (simd.load(positions), simd.splat(u32::from(position) * 0x1_0001));
    *left &= !(simd.at_most_u16(all, one) & simd.at_most_u16(one, all)) as u32;
    let mut lanes = [0; LANES];
    for (lane, &other) in lanes.iter_mut().zip(positions) {
        *lane = u16::from(other == position).wrapping_neg();
    }
    (position.into(), simd.load(&lanes))
}

struct Slide<'a> {
    window: &'a mut Window,
    known: Known<'a>,
    column: usize,
    backend: Backend,
    halt: &'a Halt,
}

impl Kernel for Slide<'_> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        let Self { window, known, column, backend, halt } = self;
        while window.offsets.cut() > column.max(known.offsets.cut()) {
            let keep = window.offsets.cut() <= column + window.width;
            window.offsets.push(known, keep, backend);
            if window.offsets.cut().is_multiple_of(64) {
                halt.check()?;
            }
        }
        while window.start > column {
            window.add_column(known.matrix);
        }
        Ok(())
    }
}
