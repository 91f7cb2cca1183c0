//! The rows of [`super::offsets`], with one for each sequence as the one ahead.
//!
//! The shared row lets the sequence ahead match what only others hold, so it does not see a
//! sequence that runs towards a gap of its own. These rows do. The sequences are the lanes of a
//! vector, and only the rows of the last cuts that were added are kept.

use super::Matrix;
use super::offsets::{Offsets, Row};
use super::spans::{CutRows, MAX_DEFICIT, SpanSizes, Spans};
use crate::method::pair::bit_row;

pub(super) struct OwnOffsets {
    sequences: usize,
    /// Bits are counted back from this column, and the words before `skipped` are not held.
    end: usize,
    skipped: usize,
    /// For each word, symbol and sequence, the columns in which that sequence matches that symbol.
    planes: Vec<u64>,
    /// The cut that was added last, its rows by word and sequence, and their first word with a step.
    pub cut: usize,
    words: Vec<u64>,
    first: usize,
    /// By how much each row starts below the length from that cut.
    deficits: Vec<u16>,
    spans: Spans,
    carries: Vec<u64>,
    masks: Vec<u64>,
    /// A ring with a slot for each cut that is kept: its `width` nearest words by sequence, the
    /// loss before each of those, and its last bit.
    width: usize,
    stored: Vec<u64>,
    steps: Vec<u16>,
    last_bits: Vec<usize>,
}

impl OwnOffsets {
    /// Starts from a shared row. Keeps `width` words for each of `cuts` cuts, a power of two.
    pub fn new(
        matrix: &Matrix,
        offsets: &Offsets,
        row: &Row,
        (cuts, width): (usize, usize),
        spans: SpanSizes,
    ) -> Self {
        let (sequences, end) = (matrix.sequences(), offsets.columns.end);
        let mut own = Self {
            sequences,
            end,
            skipped: row.first,
            planes: Vec::new(),
            cut: row.cut,
            words: row.words.iter().flat_map(|&word| vec![word; sequences]).collect(),
            first: 0,
            deficits: vec![0; sequences],
            spans: Spans::new(matrix, spans),
            carries: vec![0; sequences],
            masks: vec![0; sequences],
            width,
            stored: vec![0; cuts * width * sequences],
            steps: vec![0; cuts * width * sequences],
            last_bits: vec![0; cuts],
        };
        (row.cut..end - 64 * row.first).rev().for_each(|column| own.add_to_planes(matrix, column));
        own.store();
        own
    }

    /// What the rows of this many words take, besides those that are kept.
    pub fn working_bytes(matrix: &Matrix, words: usize) -> usize {
        8 * words * matrix.sequences() * (matrix.symbols() + 1)
    }

    /// The bit of the column before a cut.
    #[inline(always)]
    fn bit_before(&self, cut: usize) -> usize {
        self.end - cut - 64 * self.skipped
    }

    #[inline(always)]
    fn add_to_planes(&mut self, matrix: &Matrix, column: usize) {
        let (bit, sequences) = (self.bit_before(column + 1), self.sequences);
        let size = matrix.symbols() * sequences;
        self.planes.resize((bit / 64 + 1) * size, 0);
        let planes = &mut self.planes[bit / 64 * size..];
        for symbol in matrix.symbols_in(column) {
            for (word, planes) in
                planes[symbol * sequences..][..sequences].chunks_mut(64).enumerate()
            {
                let matching = matrix.matching(column, symbol, word);
                for (lane, plane) in planes.iter_mut().enumerate() {
                    *plane |= (matching >> lane & 1) << (bit % 64);
                }
            }
        }
    }

    /// Adds the cut before the first that has rows, and keeps them if `keep`.
    #[inline(always)]
    pub fn push(&mut self, matrix: &Matrix, offsets: &Offsets, lengths: &[u32], keep: bool) {
        let (column, top) = (self.cut - 1, self.bit_before(self.cut) / 64);
        self.cut = column;
        self.add_to_planes(matrix, column);
        self.words.resize((top + 1) * self.sequences, u64::MAX);
        if lengths[column] as usize > offsets.columns_after {
            let is_cut_off = column < offsets.cut_off;
            self.advance(matrix, top, is_cut_off);
            self.cap(lengths[column] > lengths[column + 1]);
            let is_empty = |words: &[u64]| words.iter().all(|&word| word == u64::MAX);
            if is_cut_off
                && self.first < top
                && is_empty(&self.words[self.first * self.sequences..][..self.sequences])
            {
                self.first += 1;
            }
            let rows = CutRows {
                words: &mut self.words,
                first: self.first,
                planes: &self.planes,
                length: lengths[column],
                deficits: &mut self.deficits,
                is_whole: self.skipped == 0 && offsets.columns_after == 0,
            };
            self.spans.push(matrix, column, rows);
        }
        if keep {
            self.store();
        }
    }

    /// Leaves in `carries` which sequences gain at the cut itself.
    #[inline(always)]
    fn advance(&mut self, matrix: &Matrix, top: usize, is_cut_off: bool) {
        let Self { sequences, planes, words, carries, masks, .. } = self;
        let (sequences, symbols) = (*sequences, Vec::from_iter(matrix.symbols_in(self.cut)));
        carries.fill(is_cut_off.into());
        for word in self.first..=top {
            let plane = |symbol: usize| {
                &planes[(word * matrix.symbols() + symbol) * sequences..][..sequences]
            };
            let masks = if let [symbol] = symbols[..] {
                plane(symbol)
            } else {
                masks.fill(0);
                for &symbol in &symbols {
                    masks.iter_mut().zip(plane(symbol)).for_each(|(all, mask)| *all |= mask);
                }
                &masks[..]
            };
            let row = &mut words[word * sequences..][..sequences];
            for ((word, mask), carry) in row.iter_mut().zip(masks).zip(carries.iter_mut()) {
                bit_row::advance_lane(word, *mask, carry);
            }
        }
    }

    /// Takes back the gains that pass the cut's length, by the step that is nearest to the cut.
    #[inline(always)]
    fn cap(&mut self, cut_gains: bool) {
        for (sequence, (deficit, &gain)) in self.deficits.iter_mut().zip(&self.carries).enumerate()
        {
            if let Some(left) = (*deficit + u16::from(cut_gains)).checked_sub(gain as u16) {
                *deficit = left.min(MAX_DEFICIT);
                continue;
            }
            let words = &mut self.words[self.first * self.sequences + sequence..];
            if let Some(word) =
                words.iter_mut().step_by(self.sequences).rfind(|word| **word != u64::MAX)
            {
                *word |= 1 << (63 - word.leading_ones());
            }
        }
    }

    #[inline(always)]
    fn store(&mut self) {
        let (sequences, top) = (self.sequences, self.bit_before(self.cut) / 64);
        self.words.resize((top + 1) * sequences, u64::MAX);
        let (slot, count) =
            (self.cut & (self.last_bits.len() - 1), self.width.min(top + 1 - self.first));
        self.last_bits[slot] = 64 * (top + 1 - count);
        let stored = &mut self.stored[slot * self.width * sequences..][..count * sequences];
        let steps = &mut self.steps[slot * self.width * sequences..][..count * sequences];
        for (stored, words) in stored.chunks_exact_mut(sequences).zip(self.words.rchunks(sequences))
        {
            stored.iter_mut().zip(words).for_each(|(stored, word)| *stored = !word);
        }
        steps[..sequences].copy_from_slice(&self.deficits);
        for index in 1..count {
            let (before, after) = steps[(index - 1) * sequences..].split_at_mut(sequences);
            let words = &stored[(index - 1) * sequences..];
            for ((after, before), word) in after.iter_mut().zip(before).zip(words) {
                *after = *before + word.count_ones() as u16;
            }
        }
    }

    /// The rows of a cut that is kept.
    #[inline(always)]
    pub fn at(&self, slow: usize) -> LeadLosses<'_> {
        let (slot, size) = (slow & (self.last_bits.len() - 1), self.width * self.sequences);
        let bit = self.bit_before(slow);
        LeadLosses {
            sequences: self.sequences,
            words: &self.stored[slot * size..][..size],
            steps: &self.steps[slot * size..][..size],
            bit,
            farthest: bit - self.last_bits[slot],
        }
    }
}

pub(super) struct LeadLosses<'a> {
    sequences: usize,
    words: &'a [u64],
    steps: &'a [u16],
    bit: usize,
    farthest: usize,
}

impl LeadLosses<'_> {
    /// At least how much less can follow the cut if a sequence moves on by `offset` columns.
    #[inline(always)]
    pub fn loss(&self, sequence: usize, offset: usize) -> usize {
        let bit = self.bit - offset.min(self.farthest);
        let index = (self.bit / 64 - bit / 64) * self.sequences + sequence;
        usize::from(self.steps[index]) + (self.words[index] >> (bit % 64)).count_ones() as usize
    }
}
