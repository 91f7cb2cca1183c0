//! The last row of the table of the supersequence and one sequence, within the band.

use serde::{Deserialize, Serialize};

use crate::Backend;
use crate::input::MAX_LENGTH;
use crate::kernel::pair::{Advance, STRIP, Strip};
use crate::tables::Alphabet;

/// For each position of a sequence, a bound on the strings so far that end before it there.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Profile {
    /// The columns that each strip has.
    step: usize,
    /// The position at which the band starts, and the bound there.
    start: usize,
    base: usize,
    #[serde(with = "crate::base::codec::raw")]
    strips: Vec<Strip>,
}

impl Profile {
    pub fn new(step: usize) -> Self {
        Self { step, start: 0, base: 0, strips: Vec::new() }
    }

    /// The codes of its columns, if those end with `codes` or before.
    pub fn columns<'a>(&self, codes: &'a [u8]) -> &'a [u8] {
        &codes[self.start..codes.len().min(self.start + self.strips.len() * self.step)]
    }

    /// Adds columns up to a position, over which the bound does not rise.
    pub fn extend_to(&mut self, end: usize) {
        self.strips.resize((end - self.start).div_ceil(self.step), Strip::default());
    }

    /// Whether one that came over the network can take rows with so many columns.
    pub fn fits(&self, columns: usize) -> bool {
        ((1..=STRIP).contains(&self.step) && self.start.max(self.base) <= MAX_LENGTH)
            && self.strips.len() == columns.div_ceil(self.step)
            && self.strips.iter().all(Strip::is_valid)
    }

    pub fn has_band_of(&self, other: &Self) -> bool {
        (self.step, self.start) == (other.step, other.start)
    }

    pub fn start(&self) -> usize {
        self.start
    }

    pub fn strips(&self) -> usize {
        self.strips.len()
    }

    /// Takes more rows. `grows` says at which of them the bound rises before the first column, and is left saying so
    /// for the last.
    pub fn advance(
        &mut self,
        (alphabet, backend): (&Alphabet, Backend),
        (rows, columns): (&[u8], &[u8]),
        grows: &mut [bool],
    ) {
        let pack = |rows: &[bool]| rows.iter().rfold(0, |bits, &row| bits << 1 | u32::from(row));
        let carries = &mut Vec::from_iter(grows.chunks(32).map(pack));
        self.base += carries.iter().map(|bits| bits.count_ones() as usize).sum::<usize>();
        // The kernel takes several strips at once only if they are full.
        let at_once = if self.step == STRIP { self.strips.len().max(1) } else { 1 };
        for (strips, columns) in
            self.strips.chunks_mut(at_once).zip(columns.chunks(at_once * self.step))
        {
            backend.run(Advance { alphabet, rows, columns, strips, carries, tile: None });
        }
        for (rows, bits) in grows.chunks_mut(32).zip(carries) {
            rows.iter_mut().zip(0..).for_each(|(row, bit)| *row = *bits >> bit & 1 == 1);
        }
    }

    /// Lowers the bound before the first column to at most `before`, and the others as far as that allows to at most
    /// `most`. Gives the last.
    pub fn cap(&mut self, before: usize, most: usize) -> usize {
        self.base = self.base.min(before);
        let grow =
            |top: usize, strip: &mut Strip| top + strip.limit_growth(most.saturating_sub(top));
        self.strips.iter_mut().fold(self.base, grow)
    }

    /// Takes out so many of the first strips, or all.
    pub fn take_strips(&mut self, count: usize) -> Self {
        let strips = Vec::from_iter(self.strips.drain(..count.min(self.strips.len())));
        let first = Self { strips, ..*self };
        (self.start, self.base) = (self.start + first.strips.len() * self.step, first.top());
        first
    }

    /// Takes out the first strips, as far as their bounds are below `bound` and they end by the position `end`.
    pub fn take_below(&mut self, bound: usize, end: usize) -> Self {
        let tops = self.strips.iter().scan(self.base, |top, strip| {
            *top += strip.growth(STRIP) as usize;
            Some(*top)
        });
        let count =
            tops.take((end - self.start) / self.step).take_while(|&top| top < bound).count();
        self.take_strips(count)
    }

    /// Puts back strips that were taken out, and have since passed the same rows.
    pub fn put_back(&mut self, mut first: Self) {
        first.strips.append(&mut self.strips);
        *self = first;
    }

    /// Whether the bound rises after each of some columns of the band.
    pub fn rises(&self, columns: std::ops::Range<usize>) -> impl Iterator<Item = bool> {
        columns.map(|cell| {
            self.strips.get(cell / self.step).is_some_and(|strip| strip.grows_at(cell % self.step))
        })
    }

    /// The bound at the end of the codes so far.
    pub fn top(&self) -> usize {
        self.base + self.strips.iter().map(|strip| strip.growth(STRIP) as usize).sum::<usize>()
    }

    /// How far before `end`, where the codes so far end, a string of length `longest` can stop. Then the same for
    /// each shorter length. One that needs no column of the band can stop anywhere.
    pub fn lags(&self, end: usize, longest: usize) -> impl Iterator<Item = usize> {
        let strips = self.strips.iter().enumerate().rev();
        let rises = strips.flat_map(move |(index, strip)| {
            let cells = (0..self.step).rev().filter(|&cell| strip.grows_at(cell));
            cells.map(move |cell| self.start + index * self.step + cell + 1)
        });
        let positions = rises.skip(self.top() - longest).chain(std::iter::repeat(0));
        positions.map(move |position| end - position)
    }
}
