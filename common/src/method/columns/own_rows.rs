//! The row of [`super::offsets`] for one cut, with one for each sequence as the one ahead.
//!
//! The shared row lets the sequence ahead match what only others hold, so it does not see a
//! sequence that runs towards a gap of its own. These rows do. The sequences are the lanes of a vector.
//!
//! Rows that start again from a shared one lose what they have gained on it, and where little is conserved that is
//! most of a pass's gain. So they are saved now and then, for a later window or a later slice of the pass.

use serde::{Deserialize, Serialize};

use super::far_words::{BATCH, FarWords};
use super::known::Known;
use super::offsets::{Offsets, Row};
use super::spans::{CutRows, MAX_DEFICIT, Spans};
use super::{Matrix, Sizes};
use crate::Backend;
use crate::method::pair::bit_row;

/// The rows of one cut. Cuts and bits are counted back from the last column that has rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SavedRows {
    pub columns: usize,
    /// By word and sequence, from word `first` on.
    first: usize,
    words: Vec<u64>,
    deficits: Vec<u16>,
    is_cut_off: bool,
}

impl SavedRows {
    /// A shared row for every sequence.
    pub fn shared(sequences: usize, offsets: &Offsets, row: &Row) -> Self {
        Self {
            columns: offsets.columns.end - row.cut,
            first: row.first,
            words: row.words.iter().flat_map(|&word| vec![word; sequences]).collect(),
            deficits: vec![0; sequences],
            is_cut_off: row.cut < offsets.cut_off,
        }
    }

    /// Whether rows that came over the network can be of so many sequences, and of at most so many columns.
    pub fn fit(&self, sequences: usize, most_columns: usize) -> bool {
        let Self { columns, first, words, deficits, .. } = self;
        (*columns <= most_columns && *first <= columns / 64)
            && (deficits.len() == sequences && deficits.iter().all(|&one| one <= MAX_DEFICIT))
            && words.len().is_multiple_of(sequences)
            && first + words.len() / sequences <= columns / 64 + 1
    }
}

pub(super) struct OwnRows {
    pub cut: usize,
    sequences: usize,
    /// Bits are counted back from this column, and the words before `skipped` are far ones or not held.
    end: usize,
    skipped: usize,
    /// The near words by word and sequence, the first of them that may hold a step, and how many must stay near.
    words: Vec<u64>,
    first: usize,
    near: usize,
    /// For each near word, symbol and sequence, the columns in which that sequence matches that symbol.
    planes: Vec<u64>,
    /// By how much each row starts below the length from the cut.
    pub deficits: Vec<u16>,
    /// Whether the far end is taken to gain one at each column.
    is_cut_off: bool,
    far: FarWords,
    /// The columns that the far words have passed beyond the cut, and each sequence's carries for those.
    ahead: usize,
    far_carries: Vec<u64>,
    /// The far steps of each sequence that a cap has taken, and that go once those words are together. Until then the near
    /// words start so much lower than the far ones end, and catch up by one at each column.
    capped: Vec<u32>,
    spans: Spans,
    carries: Vec<u64>,
    masks: Vec<u64>,
}

impl OwnRows {
    /// Searches read the nearest `width` words.
    pub fn new(
        Known { matrix, offsets, .. }: Known,
        saved: &SavedRows,
        width: usize,
        Sizes { spans, save_interval, .. }: Sizes,
    ) -> Self {
        let (sequences, end, spans) = (matrix.sequences(), offsets.columns.end, Spans::new(spans));
        let mut rows = Self {
            cut: end - saved.columns,
            sequences,
            end,
            skipped: saved.first,
            words: saved.words.clone(),
            first: 0,
            near: width.max(spans.reach()),
            planes: Vec::new(),
            deficits: saved.deficits.clone(),
            is_cut_off: saved.is_cut_off,
            far: FarWords::new(matrix, save_interval),
            ahead: 0,
            far_carries: Vec::new(),
            capped: vec![0; sequences],
            spans,
            carries: vec![0; sequences],
            masks: vec![0; sequences],
        };
        rows.grow(matrix);
        let words = rows.planes.chunks_mut(matrix.symbols() * sequences).zip(saved.first..);
        for (planes, word) in words {
            let columns = (rows.cut..end.saturating_sub(64 * word)).rev().take(64);
            fill_planes(matrix, columns, planes);
        }
        rows
    }

    /// What rows of this many words take, with a saved copy.
    pub fn bytes(matrix: &Matrix, words: usize) -> usize {
        8 * words * matrix.sequences() * (matrix.symbols() + 2)
    }

    /// Gives nothing while far words are at another cut.
    pub fn save(&self) -> Option<SavedRows> {
        (self.ahead == 0 && self.far.are_together() || self.far.len() == 0).then(|| {
            let far = (0..self.far.len()).flat_map(|word| self.far.word(word).take(self.sequences));
            let mut words = Vec::with_capacity(self.far.len() * self.sequences + self.words.len());
            words.extend(far);
            words.extend(self.near_words());
            SavedRows {
                columns: self.end - self.cut,
                first: self.skipped + self.first - self.far.len(),
                words,
                deficits: self.deficits.clone(),
                is_cut_off: self.is_cut_off,
            }
        })
    }

    /// By word and sequence, up to the word of [`Self::bit_before`] the cut.
    #[inline(always)]
    pub fn near_words(&self) -> &[u64] {
        &self.words[self.first * self.sequences..]
    }

    /// The bit of the column before a cut.
    #[inline(always)]
    pub fn bit_before(&self, cut: usize) -> usize {
        self.end - cut
    }

    /// Makes room for the column before the cut.
    #[inline(always)]
    fn grow(&mut self, matrix: &Matrix) {
        let size = (self.bit_before(self.cut) / 64 + 1 - self.skipped) * self.sequences;
        self.words.resize(size, u64::MAX);
        self.planes.resize(size * matrix.symbols(), 0);
    }

    #[inline(always)]
    fn add_to_planes(&mut self, matrix: &Matrix, column: usize) {
        let (bit, sequences) = (self.bit_before(column + 1), self.sequences);
        let planes = &mut self.planes[(bit / 64 - self.skipped) * matrix.symbols() * sequences..];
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

    /// Moves to the cut before.
    #[inline(always)]
    pub fn push(&mut self, Known { matrix, lengths, offsets }: Known, backend: Backend) {
        let column = self.cut - 1;
        let has_steps = lengths[column] as usize > offsets.columns_after;
        if has_steps && self.ahead == 0 {
            self.is_cut_off |= column < offsets.cut_off;
            self.begin_batch(matrix, backend);
        }
        self.cut = column;
        self.add_to_planes(matrix, column);
        if has_steps {
            self.advance(matrix);
            self.cap(lengths[column] > lengths[column + 1]);
            self.ahead -= 1;
            if self.ahead == 0 && self.far.are_together() {
                self.end_batch();
            }
            let rows = CutRows {
                cut: column,
                bits: self.end - column,
                words: &mut self.words,
                skipped: self.skipped,
                first: self.first,
                planes: &self.planes,
                length: lengths[column],
                deficits: &mut self.deficits,
                is_whole: offsets.columns_after == 0,
            };
            self.spans.push(matrix, rows, backend);
        }
        self.grow(matrix);
    }

    fn begin_batch(&mut self, matrix: &Matrix, backend: Backend) {
        let (sequences, size) = (self.sequences, matrix.symbols() * self.sequences);
        let leaving = (self.words.len() / sequences).saturating_sub(self.near);
        for word in self.first..leaving {
            let planes = &self.planes[word * size..][..size];
            self.far.push(&self.words[word * sequences..][..sequences], planes);
        }
        self.words.drain(..leaving * sequences);
        self.planes.drain(..leaving * size);
        (self.skipped, self.first) = (self.skipped + leaving, self.first.saturating_sub(leaving));
        self.ahead = BATCH.min(self.cut);
        self.far_carries = self.far.advance(matrix, self.cut, self.is_cut_off, backend);
    }

    fn end_batch(&mut self) {
        for (sequence, capped) in self.capped.iter_mut().enumerate() {
            self.far.remove_steps(sequence, std::mem::take(capped));
        }
        if self.is_cut_off {
            self.far.trim(self.sequences);
        }
        if self.is_cut_off && self.far.len() == 0 {
            let words = self.near_words().chunks_exact(self.sequences);
            let most = words.len() - 1;
            let is_empty = |words: &&[u64]| words.iter().all(|&word| word == u64::MAX);
            self.first += words.take(most).take_while(is_empty).count();
        }
    }

    /// Leaves in `carries` which sequences gain at the cut itself.
    #[inline(always)]
    fn advance(&mut self, matrix: &Matrix) {
        let Self { sequences, planes, words, far_carries, capped, carries, masks, .. } = self;
        let (sequences, symbols) = (*sequences, Vec::from_iter(matrix.symbols_in(self.cut)));
        for ((carry, far), capped) in carries.iter_mut().zip(far_carries).zip(capped) {
            let above = *capped + (*far & 1) as u32;
            (*carry, *far, *capped) = (above.min(1).into(), *far >> 1, above.saturating_sub(1));
        }
        for (word, row) in words.chunks_exact_mut(sequences).enumerate().skip(self.first) {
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
            if !bit_row::remove_last_step(words.iter_mut().step_by(self.sequences).rev()) {
                self.capped[sequence] += 1;
            }
        }
    }
}

/// Writes one word of each symbol and sequence, with a bit for each of up to 64 columns in which they match.
fn fill_planes(matrix: &Matrix, columns: impl Iterator<Item = usize> + Clone, planes: &mut [u64]) {
    for (symbol, planes) in planes.chunks_exact_mut(matrix.sequences()).enumerate() {
        for (word, planes) in planes.chunks_mut(64).enumerate() {
            let mut bits = [0; 64];
            for (bits, column) in bits.iter_mut().zip(columns.clone()) {
                *bits = matrix.matching(column, symbol, word);
            }
            transpose(&mut bits);
            planes.copy_from_slice(&bits[..planes.len()]);
        }
    }
}

/// Swaps the blocks off the diagonal, and then does the same within each quarter.
fn transpose(bits: &mut [u64; 64]) {
    for width in [32, 16, 8, 4, 2, 1] {
        // The lower half of every run of twice so many bits.
        let low = u64::MAX / ((1 << width) + 1);
        for block in bits.chunks_exact_mut(2 * width) {
            let (upper, lower) = block.split_at_mut(width);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let differing = (*upper >> width ^ *lower) & low;
                (*upper, *lower) = (*upper ^ differing << width, *lower ^ differing);
            }
        }
    }
}
