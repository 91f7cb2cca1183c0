//! Bounds what can follow a point in which some sequence has run ahead of the slowest.
//!
//! Each symbol of a path is matched, by the slowest sequence and by the one ahead, in a column
//! that holds it. So the length is at most that of a common subsequence of the columns from the
//! two places on, in which a column matches every symbol that it holds. That recurrence is capped
//! at the true length from each cut, and so it knows of every loss that the cuts know of.
//!
//! A row is for one cut. Bit `k` is for the `k`th column from the end, and is clear where the bound
//! *steps* down by one as the sequence ahead passes that column.

use super::Matrix;
use crate::Error;
use crate::method::bit_row;

/// The steps that a stored row holds at the least, for points that are a little ahead of need.
const LEAST_STEPS: u32 = 12;
/// One varying column makes up for this many conserved ones in the slack that a search can gain.
const CONSERVED_PER_VARYING: u32 = 8;

/// The row of the cut that was added last.
#[derive(Clone)]
pub(super) struct Row {
    words: Vec<u64>,
    /// The words before this one are far ahead of the cut, and hold no steps.
    first: usize,
    steps: usize,
    /// Whether the far end is taken to gain one at each column, rather than followed.
    is_cut_off: bool,
    /// The columns before the cut that are not conserved.
    varying: usize,
}

pub(super) struct Offsets {
    /// For each symbol, the columns that hold it.
    planes: Vec<Vec<u64>>,
    /// The union of the planes of a column's symbols.
    mixed: Vec<u64>,
    /// For each cut, the steps that its stored row should hold.
    wanted: Vec<u32>,
    margin: usize,
    max_words: usize,
    pub row: Row,
    /// The rows near their cuts, last cut first, each in order of column with a set bit for a step.
    stored: Vec<u64>,
    ends: Vec<u32>,
}

impl Offsets {
    /// Rows are stored less far if they would take more than `memory`.
    pub fn new(matrix: &Matrix, memory: u64) -> Result<Self, Error> {
        let (length, words) = (matrix.len(), matrix.len() / 64 + 1);
        let bytes = (8 * length + 8 * words * (matrix.symbols() + 3)) as u64;
        let max_words = memory.saturating_sub(bytes).min(16 << 30) as usize / (8 * length + 8);
        if max_words == 0 {
            return Err(Error::Memory {
                what: "the table of the columns' bounds",
                bytes: 2 * bytes,
            });
        }
        let mut planes = vec![vec![0; words]; matrix.symbols()];
        let (mut wanted, mut slack, mut varying) = (Vec::with_capacity(length), 0, 0);
        for column in 0..length {
            let bit = length - 1 - column;
            matrix
                .symbols_in(column)
                .for_each(|symbol| planes[symbol][bit / 64] |= 1 << (bit % 64));
            wanted.push(LEAST_STEPS + slack / CONSERVED_PER_VARYING);
            if matrix.is_conserved(column) {
                slack = u32::saturating_sub(slack, 1);
            } else {
                (slack, varying) = (slack.saturating_add(CONSERVED_PER_VARYING), varying + 1);
            }
        }
        let margin = 64 + wanted.iter().copied().max().unwrap_or(0) as usize;
        let row =
            Row { words: vec![u64::MAX; words], first: 0, steps: 0, is_cut_off: false, varying };
        Ok(Self {
            planes,
            mixed: vec![0; words],
            wanted,
            margin,
            max_words,
            row,
            stored: Vec::new(),
            ends: vec![0; 2],
        })
    }

    pub fn bytes(&self) -> u64 {
        (4 * self.wanted.len() + 4 * self.ends.len() + 8 * self.stored.len()) as u64
    }

    /// Goes back to the cut at `column`, whose row was `row`.
    pub fn rewind(&mut self, column: usize, row: Row) {
        self.ends.truncate(self.wanted.len() - column + 2);
        self.stored.truncate(self.ends[self.ends.len() - 1] as usize);
        self.row = row;
    }

    /// Adds the cut before `column`, which `gains` one over the cut after it or does not.
    pub fn push(&mut self, matrix: &Matrix, column: usize, gains: bool) {
        let (row, bit) = (&mut self.row, matrix.len() - 1 - column);
        let band = row.first..bit / 64 + 1;
        let mut symbols = matrix.symbols_in(column);
        let mut plane = &self.planes[symbols.next().expect("no column is empty")][band.clone()];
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
        // Each column that does not gain costs the row one step. Once it has enough for all that
        // are left, the far end need not be followed.
        row.is_cut_off |= row.steps > row.varying + self.margin;
        row.varying -= usize::from(!matrix.is_conserved(column));
        // Columns before this one have no part in the row yet.
        let (words, before) = (&mut row.words[band], !1 << (bit % 64));
        bit_row::advance(words, plane, row.is_cut_off);
        words[words.len() - 1] |= before;
        row.steps += usize::from(!row.is_cut_off);
        if !gains && let Some(word) = words.iter_mut().rfind(|word| **word != u64::MAX) {
            *word |= 1 << (63 - word.leading_ones());
            row.steps -= 1;
        }
        while row.is_cut_off && row.first < bit / 64 && row.words[row.first] == u64::MAX {
            row.first += 1;
        }
        self.store(column, bit);
    }

    fn store(&mut self, column: usize, bit: usize) {
        let (words, mut steps) = (&self.row.words, 0);
        for word in (self.row.first..=bit / 64).rev().take(self.max_words) {
            let below = word.checked_sub(1).map_or(u64::MAX, |word| words[word]);
            let both = u128::from(words[word]) << 64 | u128::from(below);
            let next = !((both >> (bit % 64 + 1)) as u64).reverse_bits();
            self.stored.push(next);
            steps += next.count_ones();
            if steps >= self.wanted[column] {
                break;
            }
        }
        self.ends.push(self.stored.len() as u32);
    }

    /// At least how much less can follow the cut at `slow` if one sequence moves on to `fast`.
    #[inline]
    pub fn loss(&self, slow: usize, fast: usize) -> usize {
        let index = self.wanted.len() - slow;
        let row = &self.stored[self.ends[index] as usize..self.ends[index + 1] as usize];
        let (whole, rest) = ((fast - slow) / 64, (fast - slow) % 64);
        let steps: u32 = row.iter().take(whole).map(|word| word.count_ones()).sum();
        (steps + row.get(whole).map_or(0, |word| (word & ((1 << rest) - 1)).count_ones())) as usize
    }
}
