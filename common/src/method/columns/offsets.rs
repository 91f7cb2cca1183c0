//! Bounds what can follow a point in which some sequence has run ahead of the slowest.
//!
//! Each symbol of a path is matched, by the slowest sequence and by the one ahead, in a column
//! that holds it. So the length is at most that of a common subsequence of the columns from the
//! two places on, in which a column matches every symbol that it holds. That recurrence is capped
//! at the length from each cut, and so it knows of every loss that the cuts know of.
//!
//! It need not start at the end of the alignment. Once the sequence ahead has reached some column,
//! no more can follow than there are columns left, and a cut with no more than that needs no row.
//!
//! A row is for one cut. Bit `k` is for the `k`th column from the end of the range, and is clear
//! where the bound *steps* down by one as the sequence ahead passes that column.

use std::ops::Range;

use super::Matrix;
use crate::method::pair::bit_row;
use crate::{Error, Halt};

/// The steps that a stored row holds at the least, for points that are a little ahead of need.
const LEAST_STEPS: u32 = 12;
/// One varying column makes up for this many conserved ones in the slack that a search can gain.
const CONSERVED_PER_VARYING: u32 = 8;
/// A whole row is kept for one cut in this many, or in more so as to take a byte for each.
const WHOLE_ROW_INTERVAL: usize = 512;

/// A row with all its steps.
#[derive(Clone)]
pub(super) struct Row {
    pub cut: usize,
    /// The words before this one are far ahead of the cut, and hold no steps.
    pub first: usize,
    /// From `first` on.
    pub words: Vec<u64>,
}

pub(super) struct Offsets {
    pub columns: Range<usize>,
    /// The columns of the whole alignment after these.
    pub columns_after: usize,
    /// For each symbol, the columns that hold it.
    planes: Vec<Vec<u64>>,
    /// The union of the planes of a column's symbols.
    mixed: Vec<u64>,
    /// The cut that was added last, its row, and the first word of that which may hold a step.
    cut: usize,
    words: Vec<u64>,
    first: usize,
    steps: usize,
    /// The steps that will last until the first column.
    enough_steps: usize,
    /// Before this column the far end is taken to gain one at each column, rather than followed.
    pub cut_off: usize,
    whole_rows: Vec<Row>,
    /// For each cut that is stored, the steps that its row should hold.
    wanted: Vec<u32>,
    max_words: usize,
    /// The rows near their cuts, last cut first, each in order of column with a set bit for a step.
    stored: Vec<u64>,
    ends: Vec<u32>,
}

impl Offsets {
    /// Is for searches from the cuts before `searched_end`. Less of each row is stored if they
    /// would take more than `memory`.
    pub fn new(
        matrix: &Matrix,
        columns: Range<usize>,
        searched_end: usize,
        memory: u64,
    ) -> Result<Self, Error> {
        let words = columns.len() / 64 + 1;
        // Searches run on past the cuts that they start from, but the last rows have few steps.
        let stored = searched_end - columns.start + (columns.end - searched_end).div_ceil(4);
        let bytes = (8 * stored + 8 * words * (matrix.symbols() + 3) + columns.len()) as u64;
        let max_words = memory.saturating_sub(bytes).min(16 << 30) as usize / (8 * stored + 8);
        if max_words == 0 {
            let what = "the table of the columns' bounds";
            return Err(Error::Memory { what, bytes: 2 * bytes });
        }
        let mut planes = vec![vec![0; words]; matrix.symbols()];
        let (mut wanted, mut overlap, mut varying) = (Vec::with_capacity(stored), 0, 0);
        for column in columns.clone() {
            let bit = columns.end - 1 - column;
            matrix
                .symbols_in(column)
                .for_each(|symbol| planes[symbol][bit / 64] |= 1 << (bit % 64));
            wanted.push(LEAST_STEPS + overlap / CONSERVED_PER_VARYING);
            if matrix.is_conserved(column) {
                overlap = u32::saturating_sub(overlap, 1);
            } else {
                (overlap, varying) = (overlap.saturating_add(CONSERVED_PER_VARYING), varying + 1);
            }
        }
        wanted.truncate(stored);
        let overlap = 64 + wanted.iter().copied().max().unwrap_or(0) as usize;
        Ok(Self {
            columns_after: matrix.columns_after() + matrix.len() - columns.end,
            planes,
            mixed: vec![0; words],
            cut: columns.end,
            words: vec![u64::MAX; words],
            first: 0,
            steps: 0,
            enough_steps: varying + overlap,
            cut_off: 0,
            whole_rows: vec![Row { cut: columns.end, first: 0, words: Vec::new() }],
            wanted,
            max_words,
            stored: Vec::new(),
            ends: vec![0],
            columns,
        })
    }

    /// The first cut that has a row.
    pub fn cut(&self) -> usize {
        self.cut
    }

    /// Adds the cut before the first that has a row. `lengths` must be known from there on.
    pub fn push(&mut self, matrix: &Matrix, lengths: &[u32]) {
        self.cut -= 1;
        let (column, bit) = (self.cut, self.columns.end - 1 - self.cut);
        // Each column that does not gain costs the row one step. Once it has enough for all that
        // are left, the far end need not be followed.
        if self.cut_off == 0 && self.steps > self.enough_steps {
            self.cut_off = column + 1;
        }
        self.enough_steps -= usize::from(!matrix.is_conserved(column));
        if lengths[column] as usize > self.columns_after {
            self.advance(matrix, lengths[column] > lengths[column + 1]);
        }
        if let Some(&wanted) = self.wanted.get(column - self.columns.start) {
            self.store(bit, wanted);
        }
        let last = self.whole_rows[self.whole_rows.len() - 1].cut;
        if last - column >= WHOLE_ROW_INTERVAL.max(8 * (bit / 64 - self.first)) {
            let words = self.words[self.first..=bit / 64].to_vec();
            self.whole_rows.push(Row { cut: column, first: self.first, words });
        }
    }

    /// Adds all cuts back to `cut`.
    pub fn extend(
        &mut self,
        matrix: &Matrix,
        lengths: &[u32],
        cut: usize,
        halt: &Halt,
    ) -> Result<(), Error> {
        while self.cut > cut {
            self.push(matrix, lengths);
            if self.cut.is_multiple_of(256) {
                halt.check()?;
            }
        }
        Ok(())
    }

    fn advance(&mut self, matrix: &Matrix, gains: bool) {
        let (bit, is_cut_off) = (self.columns.end - 1 - self.cut, self.cut < self.cut_off);
        let band = self.first..bit / 64 + 1;
        let mut symbols = matrix.symbols_in(self.cut);
        let mut plane = &self.planes[symbols.next().unwrap_or(0)][band.clone()];
        if let Some(second) = symbols.next() {
            let mixed = &mut self.mixed[band.clone()];
            mixed.copy_from_slice(plane);
            for symbol in std::iter::once(second).chain(symbols) {
                mixed
                    .iter_mut()
                    .zip(&self.planes[symbol][band.clone()])
                    .for_each(|(all, word)| *all |= word);
            }
            plane = mixed;
        }
        // Columns before this one have no part in the row yet.
        let (words, before) = (&mut self.words[band], !1 << (bit % 64));
        bit_row::advance(words, plane, is_cut_off);
        words[words.len() - 1] |= before;
        self.steps += usize::from(!is_cut_off);
        if !gains && bit_row::remove_last_step(words.iter_mut().rev()) {
            self.steps = self.steps.saturating_sub(1);
        }
        while is_cut_off && self.first < bit / 64 && self.words[self.first] == u64::MAX {
            self.first += 1;
        }
    }

    fn store(&mut self, bit: usize, wanted: u32) {
        let (words, mut steps) = (&self.words, 0);
        for word in (self.first..=bit / 64).rev().take(self.max_words) {
            let below = word.checked_sub(1).map_or(u64::MAX, |word| words[word]);
            let both = u128::from(words[word]) << 64 | u128::from(below);
            let next = !((both >> (bit % 64 + 1)) as u64).reverse_bits();
            self.stored.push(next);
            steps += next.count_ones();
            if steps >= wanted {
                break;
            }
        }
        self.ends.push(self.stored.len() as u32);
    }

    /// The first whole row that is at or after a cut.
    pub fn whole_row(&self, cut: usize) -> &Row {
        &self.whole_rows[self.whole_rows.partition_point(|row| row.cut >= cut).saturating_sub(1)]
    }

    /// At least how much less can follow the cut at `slow` if one sequence moves on to `fast`.
    #[inline]
    pub fn loss(&self, slow: usize, fast: usize) -> usize {
        let Some(index) = (self.columns.start + self.wanted.len()).checked_sub(slow + 1) else {
            return 0;
        };
        let row = &self.stored[self.ends[index] as usize..self.ends[index + 1] as usize];
        let (whole, rest) = ((fast - slow) / 64, (fast - slow) % 64);
        let steps: u32 = row.iter().take(whole).map(|word| word.count_ones()).sum();
        (steps + row.get(whole).map_or(0, |word| (word & ((1 << rest) - 1)).count_ones())) as usize
    }
}
