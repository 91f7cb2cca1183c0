//! An alignment of all the sequences, stored by column, one sequence a bit.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

/// Entries of `Matrix::columns` from here on are offsets into `Matrix::sets`.
pub(super) const FIRST_MIXED: u32 = 256;
/// A search for a symbol passes over a long gap this many columns at a time.
pub(super) const SPANS: [usize; 3] = [16, 256, 4096];

pub(super) enum Column<'a> {
    /// Every sequence has this symbol here, and matches no other.
    Uniform(u8),
    /// For each symbol, the set of the sequences that match it here.
    Mixed(&'a [u64]),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Matrix {
    pub(super) symbols: usize,
    /// The set of all sequences.
    pub(super) all: Vec<u64>,
    pub(super) columns: Vec<u32>,
    pub(super) sets: Vec<u64>,
    /// In a slice of an alignment, the columns that the whole has after it.
    columns_after: usize,
    /// For each of [`SPANS`], the unions of the sets of that many columns at a time.
    #[serde(skip)]
    unions: [Vec<u64>; SPANS.len()],
}

impl Matrix {
    pub(super) fn empty(symbols: usize, sequences: usize) -> Self {
        let word = |first: usize| u64::MAX >> (first + 64).saturating_sub(sequences);
        let all = (0..sequences).step_by(64).map(word).collect();
        let (columns, sets, unions) = Default::default();
        Self { symbols, all, columns, sets, columns_after: 0, unions }
    }

    /// Some of the columns. It is of no use before [`Self::unite`].
    pub(super) fn slice(&self, range: Range<usize>) -> Self {
        let mut slice = Self::empty(self.symbols, self.sequences());
        slice.columns_after = self.columns_after + self.len() - range.end;
        let copy = |column| match self.column(column) {
            Column::Uniform(symbol) => u32::from(symbol),
            Column::Mixed(sets) => {
                slice.sets.extend_from_slice(sets);
                FIRST_MIXED + (slice.sets.len() - sets.len()) as u32
            }
        };
        slice.columns = range.map(copy).collect();
        slice
    }

    /// The alignment of the reversed sequences.
    pub(super) fn reversed(&self) -> Self {
        let mut reversed = Self::empty(self.symbols, self.sequences());
        reversed.columns = self.columns.iter().rev().copied().collect();
        reversed.sets.clone_from(&self.sets);
        reversed.unite();
        reversed
    }

    /// Whether a matrix that came over the network is one that could have been built here.
    pub(super) fn is_valid(&self) -> bool {
        let (words, size) = (self.all.len(), self.symbols.saturating_mul(self.all.len()));
        let is_in_range = |&entry: &u32| match entry.checked_sub(FIRST_MIXED) {
            None => (entry as usize) < self.symbols,
            Some(start) => {
                (start as usize).is_multiple_of(size) && (start as usize) < self.sets.len()
            }
        };
        ((1..=255).contains(&self.symbols) && words > 0)
            && self.all == Self::empty(self.symbols, self.sequences()).all
            && self.columns_after.saturating_add(self.len()) < u32::MAX as usize
            && self.sets.len().is_multiple_of(size)
            && self.sets.chunks(words).all(|set| set[words - 1] & !self.all[words - 1] == 0)
            && self.columns.iter().all(is_in_range)
    }

    /// Computes the unions.
    pub(super) fn unite(&mut self) {
        let (words, size) = (self.all.len(), self.symbols * self.all.len());
        let add = |union: &mut [u64], sets: &[u64]| {
            union.iter_mut().zip(sets).for_each(|(all, set)| *all |= set)
        };
        let mut unions = SPANS.map(|span| vec![0; self.len().div_ceil(span) * size]);
        for column in 0..self.len() {
            let union = &mut unions[0][column / SPANS[0] * size..];
            match self.column(column) {
                Column::Uniform(symbol) => {
                    add(&mut union[usize::from(symbol) * words..], &self.all)
                }
                Column::Mixed(sets) => add(union, sets),
            }
        }
        let [finest, coarser @ ..] = &mut unions;
        for (unions, span) in coarser.iter_mut().zip(&SPANS[1..]) {
            for (index, sets) in finest.chunks_exact(size).enumerate() {
                add(&mut unions[index * SPANS[0] / span * size..], sets);
            }
        }
        self.unions = unions;
    }

    /// A column from `column` on, before which `symbol` is matched by no sequence that is among
    /// `looking` and not among `found`.
    pub(super) fn skip(&self, column: usize, symbol: u8, looking: &[u64], found: &[u64]) -> usize {
        let lacks = |(unions, span): &(&Vec<u64>, usize)| {
            let union =
                &unions[(column / span * self.symbols + usize::from(symbol)) * self.all.len()..];
            union
                .iter()
                .zip(looking)
                .zip(found)
                .all(|((union, looking), found)| union & looking & !found == 0)
        };
        let widest = self.unions.iter().zip(SPANS).take_while(lacks).last();
        widest.map_or(column, |(_, span)| (column + 1).next_multiple_of(span).min(self.len()))
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn bytes(&self) -> u64 {
        // The unions come to one set in fifteen of what all columns would take if they were mixed.
        let unions = 8 * self.symbols * self.all.len() * self.len() / 15;
        (size_of_val(&self.columns[..]) + size_of_val(&self.sets[..]) + unions) as u64
    }

    pub(super) fn fingerprint(&self) -> u128 {
        let mut hasher = Xxh3::new();
        hasher.update(bytemuck::cast_slice(&self.columns));
        hasher.update(bytemuck::cast_slice(&self.sets));
        hasher.digest128()
    }

    pub(super) fn symbols(&self) -> usize {
        self.symbols
    }

    pub(super) fn sequences(&self) -> usize {
        self.all.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(super) fn columns_after(&self) -> usize {
        self.columns_after
    }

    pub(super) fn all(&self) -> &[u64] {
        &self.all
    }

    #[inline]
    pub(super) fn column(&self, column: usize) -> Column<'_> {
        match self.columns[column].checked_sub(FIRST_MIXED) {
            None => Column::Uniform(self.columns[column] as u8),
            Some(start) => {
                Column::Mixed(&self.sets[start as usize..][..self.symbols * self.all.len()])
            }
        }
    }

    /// A symbol that all sequences match here.
    fn conserved(&self, column: usize) -> Option<u8> {
        match self.column(column) {
            Column::Uniform(symbol) => Some(symbol),
            Column::Mixed(sets) => sets
                .chunks_exact(self.all.len())
                .position(|set| set == self.all)
                .map(|symbol| symbol as u8),
        }
    }

    pub(super) fn is_conserved(&self, column: usize) -> bool {
        self.conserved(column).is_some()
    }

    /// The common subsequence that the conserved columns spell.
    pub fn conserved_string(&self) -> Vec<u8> {
        (0..self.len()).filter_map(|column| self.conserved(column)).collect()
    }

    /// One word of the set of the sequences that match a symbol in a column.
    #[inline(always)]
    pub(super) fn matching(&self, column: usize, symbol: usize, word: usize) -> u64 {
        match self.column(column) {
            Column::Uniform(other) if usize::from(other) != symbol => 0,
            Column::Uniform(_) => self.all[word],
            Column::Mixed(sets) => sets[symbol * self.all.len() + word],
        }
    }

    /// The symbols that any sequence matches here.
    pub(super) fn symbols_in(&self, column: usize) -> impl Iterator<Item = usize> {
        let (uniform, sets) = match self.column(column) {
            Column::Uniform(symbol) => (Some(usize::from(symbol)), &[][..]),
            Column::Mixed(sets) => (None, sets),
        };
        let held = sets
            .chunks_exact(self.all.len())
            .enumerate()
            .filter(|(_, set)| set.iter().any(|&word| word != 0));
        uniform.into_iter().chain(held.map(|(symbol, _)| symbol))
    }
}
