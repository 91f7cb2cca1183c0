//! Lowers the rows of [`super::own_offsets`] by following one sequence over a span of columns.
//!
//! Those rows let another sequence be the slowest in every column, so where most columns hold several
//! symbols nearly every column matches. But take the last symbol of a path that any sequence matches within
//! a span. That one sequence has matched all symbols so far within the span, and the rest of the path follows
//! the span's end. So the row at a span's start is at most the greatest, over the sequences, of the row at
//! its end moved on by that sequence's letters alone.
//!
//! A span helps for leads of about its own length and more, so there are spans of several lengths.

use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Matrix;
use crate::method::pair::bit_row;

/// A row is taken to start no further below its cut's length, so that losses fit in 16 bits.
pub(super) const MAX_DEFICIT: u16 = 1 << 13;
/// The sequences whose rows are moved on together.
const LANES: usize = 8;
type WordLanes = [u64; LANES];
/// The work grows with the square of the sequences, and more would hardly lower a bound.
const MAX_SEQUENCES: usize = 32;
/// No more spans of one length than this overlap.
const MAX_OVERLAP: usize = 64;
/// So many words of rows are moved on by a letter in the time of one unit of a search's work.
const WORDS_PER_WORK: usize = 48;
/// With bands and values of at most these sizes, sums fit in 16 bits.
const MAX_BAND: usize = 200;
const MAX_VALUE: i64 = 16_000;
/// A span is left out if its columns hold less than one part in this many more symbols than one sequence does.
const LEAST_MIXED_PART: usize = 16;

/// The lengths of the spans, and how many of each length overlap.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SpanSizes {
    /// Lengths double from the first to the second.
    pub lengths: (u16, u16),
    /// The rows are lowered over this many times a span's length.
    pub band: u8,
    /// The spans get this share of the allowance of the columns that hold several symbols.
    pub share: f64,
    pub overlap: u8,
}

impl SpanSizes {
    /// Each length, with its band in words.
    fn scales(self) -> impl Iterator<Item = (usize, usize)> {
        let (least, most) = (usize::from(self.lengths.0.max(1)), usize::from(self.lengths.1));
        let lengths = std::iter::successors(Some(least), |span| Some(2 * span));
        lengths
            .take_while(move |&span| span <= most)
            .map(move |span| (span, (1 + span * usize::from(self.band) / 64).min(MAX_BAND)))
    }

    /// Sets the overlap to what an allowance for each of `columns` pays for, and `memory` holds.
    pub(super) fn within(
        self,
        matrix: &Matrix,
        columns: Range<usize>,
        (allowance, memory): (u64, u64),
    ) -> Self {
        let sequences = matrix.sequences();
        if sequences > MAX_SEQUENCES {
            return Self { overlap: 0, ..self };
        }
        let is_mixed = |&column: &usize| matrix.symbols_in(column).nth(1).is_some();
        let mixed = columns.clone().filter(is_mixed).count() as f64 / columns.len().max(1) as f64;
        let bands: usize = self.scales().map(|(_, band)| band).sum();
        let work = sequences * sequences.next_multiple_of(LANES) * bands / WORDS_PER_WORK;
        let paid = (self.share * mixed * allowance as f64 / work.max(1) as f64) as usize;
        let held = memory as usize / (8 * sequences * bands).max(1);
        Self { overlap: paid.min(held).min(MAX_OVERLAP) as u8, ..self }
    }
}

/// For each byte, how many of its bits up to each one are clear.
const CLEAR_BITS: [[i16; 8]; 256] = {
    let (mut table, mut index) = ([[0; 8]; 256], 0);
    while index < 256 * 8 {
        let (byte, bit) = (index / 8, index % 8);
        table[byte][bit] = (!byte & ((2 << bit) - 1)).count_ones() as i16;
        index += 1;
    }
    table
};

/// The rows of all sequences at one cut.
pub(super) struct CutRows<'a> {
    /// By word and sequence, up to the word of the cut. Those before `first` hold no steps.
    pub words: &'a mut [u64],
    pub first: usize,
    /// By word, symbol and sequence.
    pub planes: &'a [u64],
    /// What can follow the cut, and by how much each row starts below that.
    pub length: u32,
    pub deficits: &'a mut [u16],
    /// Whether the sequences end at the first bit.
    pub is_whole: bool,
}

/// The rows at the end of a span, in a band near that cut.
struct SpanEnd {
    cut: usize,
    first: usize,
    words: Vec<u64>,
    /// For each sequence, its row's value at the band's far end.
    far_values: Vec<i64>,
    /// The counts of [`Spans`] at that cut.
    letters: Vec<usize>,
    matches: Vec<usize>,
    held: usize,
}

/// The spans of one length, one of which starts every `stride` columns.
struct SpansOfLength {
    span: usize,
    stride: usize,
    band: usize,
    ends: VecDeque<SpanEnd>,
}

pub(super) struct Spans {
    sequences: usize,
    symbols: usize,
    scales: Vec<SpansOfLength>,
    /// The letters of each sequence, last first. A wildcard is `symbols`, and is taken to match any symbol.
    letters: Vec<Vec<u8>>,
    /// The symbols that each sequence matches in the columns so far, and those that any does.
    matches: Vec<usize>,
    held: usize,
}

/// The value of each row at word `first`.
#[inline(always)]
fn far_values(rows: &CutRows, first: usize) -> Vec<i64> {
    let start = |&deficit: &u16| i64::from(rows.length) - i64::from(deficit);
    let mut values = Vec::from_iter(rows.deficits.iter().map(start));
    for words in rows.words[first * values.len()..].chunks_exact(rows.deficits.len()) {
        for (value, word) in values.iter_mut().zip(words) {
            *value -= i64::from(word.count_zeros());
        }
    }
    values
}

/// Raises `values`, one for each bit, to those of a row that starts from `value`.
#[inline(always)]
fn raise(values: &mut [i16], row: impl Iterator<Item = u64>, mut value: i16) {
    for (values, word) in values.as_chunks_mut::<64>().0.iter_mut().zip(row) {
        let mut own = [[0; 8]; 8];
        for (own, byte) in own.iter_mut().zip(word.to_le_bytes()) {
            *own = CLEAR_BITS[usize::from(byte)].map(|steps| value + steps);
            value += byte.count_zeros() as i16;
        }
        for (value, own) in values.iter_mut().zip(own.as_flattened()) {
            *value = (*value).max(*own);
        }
    }
}

impl Spans {
    pub fn new(matrix: &Matrix, sizes: SpanSizes) -> Self {
        let (sequences, symbols) = (matrix.sequences(), matrix.symbols());
        let scale = |(span, band): (usize, usize)| {
            let stride = span.checked_div(sizes.overlap.into())?.max(1);
            Some(SpansOfLength { span, stride, band, ends: VecDeque::new() })
        };
        let scales = sizes.scales().filter_map(scale).collect();
        let (letters, matches) = (vec![Vec::new(); sequences], vec![0; sequences]);
        Self { sequences, symbols, scales, letters, matches, held: 0 }
    }

    /// Takes the rows of the cut before those so far, and lowers them.
    #[inline(always)]
    pub fn push(&mut self, matrix: &Matrix, cut: usize, mut rows: CutRows) {
        if self.scales.is_empty() {
            return;
        }
        self.add_letters(matrix, cut);
        for index in 0..self.scales.len() {
            let SpansOfLength { span, ends, .. } = &mut self.scales[index];
            if let Some(end) = ends.pop_front_if(|end| end.cut == cut + *span) {
                self.lower(&end, &mut rows);
            }
        }
        for scale in self.scales.iter_mut().filter(|scale| cut.is_multiple_of(scale.stride)) {
            let words = rows.words.len() / self.sequences;
            let first = words.saturating_sub(scale.band).max(rows.first);
            scale.ends.push_back(SpanEnd {
                cut,
                first,
                words: rows.words[first * self.sequences..].to_vec(),
                far_values: far_values(&rows, first),
                letters: self.letters.iter().map(Vec::len).collect(),
                matches: self.matches.clone(),
                held: self.held,
            });
        }
    }

    fn add_letters(&mut self, matrix: &Matrix, column: usize) {
        let mut seen = 0;
        for symbol in matrix.symbols_in(column) {
            let matching = matrix.matching(column, symbol, 0);
            for sequence in (0..self.sequences).filter(|sequence| matching >> sequence & 1 == 1) {
                let (letters, is_wildcard) =
                    (&mut self.letters[sequence], seen >> sequence & 1 == 1);
                letters.truncate(letters.len() - usize::from(is_wildcard));
                letters.push(if is_wildcard { self.symbols } else { symbol } as u8);
                self.matches[sequence] += 1;
            }
            (seen, self.held) = (seen | matching, self.held + 1);
        }
    }

    #[inline(always)]
    fn lower(&self, end: &SpanEnd, rows: &mut CutRows) {
        let Self { sequences, symbols, .. } = *self;
        let matches = self.matches.iter().zip(&end.matches).map(|(all, after)| all - after);
        let most = matches.max().unwrap_or(0);
        if self.held - end.held <= most + most / LEAST_MIXED_PART {
            return;
        }
        let mut strings = Vec::from_iter(
            self.letters.iter().zip(&end.letters).map(|(all, &after)| &all[after..]),
        );
        strings.sort_unstable();
        strings.dedup();
        let (band, present) =
            (rows.words.len() / sequences - end.first, far_values(rows, end.first));
        // Beyond the band every letter is taken to gain.
        let carry = u64::from(!(rows.is_whole && end.first == 0));
        let mut values = vec![0; LANES * 64 * band];
        for first in (0..sequences).step_by(LANES) {
            let count = LANES.min(sequences - first);
            let lanes = |words: &[u64]| -> WordLanes {
                std::array::from_fn(|lane| words[first + lane.min(count - 1)])
            };
            let mut planes = vec![[0; LANES]; (symbols + 1) * band];
            let by_symbol = rows.planes[end.first * symbols * sequences..].chunks_exact(sequences);
            for (index, plane) in by_symbol.take(band * symbols).map(lanes).enumerate() {
                let (word, symbol) = (index / symbols, index % symbols);
                planes[symbol * band + word] = plane;
                let any = &mut planes[symbols * band + word];
                *any = std::array::from_fn(|lane| any[lane] | plane[lane]);
            }
            let mut start = Vec::from_iter(end.words.chunks_exact(sequences).map(lanes));
            start.resize(band, [u64::MAX; LANES]);
            let mut moved = start.clone();
            // Relative to the far end of the present row, which is not to change.
            values.fill(0);
            for string in &strings {
                moved.copy_from_slice(&start);
                for &letter in *string {
                    advance(&mut moved, &planes[usize::from(letter) * band..][..band], carry);
                }
                let gained = carry as i64 * string.len() as i64;
                for (lane, values) in values.chunks_exact_mut(64 * band).take(count).enumerate() {
                    let value = end.far_values[first + lane] + gained - present[first + lane];
                    let value = value.clamp(-MAX_VALUE, MAX_VALUE) as i16;
                    raise(values, moved.iter().map(|words| words[lane]), value);
                }
            }
            for (lane, values) in values.chunks_exact(64 * band).take(count).enumerate() {
                let row = rows.words[end.first * sequences + first + lane..].iter_mut();
                let lowered = cap(row.step_by(sequences), values);
                let deficit = &mut rows.deficits[first + lane];
                *deficit = (*deficit + lowered).min(MAX_DEFICIT);
            }
        }
    }
}

#[inline(always)]
fn advance(row: &mut [WordLanes], plane: &[WordLanes], carry: u64) {
    let mut carries = [carry; LANES];
    for (words, masks) in row.iter_mut().zip(plane) {
        let (mut next, masks) = (*words, *masks);
        for lane in 0..LANES {
            bit_row::advance_lane(&mut next[lane], masks[lane], &mut carries[lane]);
        }
        *words = next;
    }
}

/// Lowers a row that starts from 0 to at most `caps`, one for each bit. Gives by how much its last value fell.
#[inline(always)]
fn cap<'a>(row: impl Iterator<Item = &'a mut u64>, caps: &[i16]) -> u16 {
    let (mut old, mut new) = (0, 0);
    for (word, caps) in row.zip(caps.as_chunks::<64>().0) {
        let mut values = [0; 65];
        raise(&mut values[1..], std::iter::once(*word), old);
        (values[0], old) = (new, values[64]);
        values[1..].iter_mut().zip(caps).for_each(|(value, cap)| *value = (*value).min(*cap));
        *word =
            (0..64).fold(0, |word, bit| word | u64::from(values[bit] == values[bit + 1]) << bit);
        new = values[64];
    }
    (old - new) as u16
}
