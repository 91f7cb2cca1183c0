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

    /// The codes from the start of the band on.
    pub fn columns<'a>(&self, codes: &'a [u8]) -> &'a [u8] {
        &codes[self.start..]
    }

    /// Whether one that came over the network can take rows with so many columns.
    pub fn fits(&self, columns: usize) -> bool {
        ((1..=STRIP).contains(&self.step) && self.start.max(self.base) <= MAX_LENGTH)
            && self.strips.len() <= columns.div_ceil(self.step)
            && self.strips.iter().all(Strip::is_valid)
    }

    pub fn has_band_of(&self, other: &Self) -> bool {
        (self.step, self.start, self.base) == (other.step, other.start, other.base)
    }

    pub fn bytes_for(&self, columns: usize) -> u64 {
        (columns.div_ceil(self.step) * size_of::<Strip>()) as u64
    }

    /// Takes more rows. No string has got past the end of `columns` after them.
    pub fn advance(
        &mut self,
        (alphabet, backend): (&Alphabet, Backend),
        rows: &[u8],
        columns: &[u8],
    ) {
        self.strips.resize(columns.len().div_ceil(self.step), Strip::default());
        let mut carries = vec![0; rows.len().div_ceil(32)];
        // The kernel takes several strips at once only if they are full.
        let at_once = if self.step == STRIP { self.strips.len().max(1) } else { 1 };
        for (strips, columns) in
            self.strips.chunks_mut(at_once).zip(columns.chunks(at_once * self.step))
        {
            let carries = &mut carries;
            backend.run(Advance { alphabet, rows, columns, strips, carries, tile: None });
        }
    }

    /// Lowers every bound above `most` to that, as far as the start of the band allows.
    pub fn cap(&mut self, most: usize) {
        let mut room = most.saturating_sub(self.base);
        for strip in &mut self.strips {
            room -= strip.limit_growth(room);
        }
    }

    /// Moves the band past positions whose bound is at most `floor`, but not past `end`.
    pub fn drop_up_to(&mut self, floor: usize, end: usize) {
        let mut dropped = 0;
        for growth in self.strips.iter().map(|strip| strip.growth(STRIP) as usize) {
            if self.base + growth > floor || self.start + self.step > end {
                break;
            }
            (self.start, self.base, dropped) =
                (self.start + self.step, self.base + growth, dropped + 1);
        }
        self.strips.drain(..dropped);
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
    /// each shorter length.
    pub fn lags(&self, end: usize, longest: usize) -> impl Iterator<Item = usize> {
        let strips = self.strips.iter().enumerate().rev();
        let rises = strips.flat_map(move |(index, strip)| {
            let cells = (0..self.step).rev().filter(|&cell| strip.grows_at(cell));
            cells.map(move |cell| self.start + index * self.step + cell + 1)
        });
        let positions = rises.skip(self.top() - longest).chain(std::iter::repeat(self.start));
        positions.map(move |position| end - position)
    }
}
