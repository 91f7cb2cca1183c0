//! An alignment of all the sequences, stored by column, one sequence a bit.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::Xxh3;

use super::{Aligner, Script};
use crate::tables::Alphabet;
use crate::{Error, Halt};

/// Insertions within insertions are aligned to this depth, and below it only stacked.
const MAX_DEPTH: usize = 8;
/// Entries of `Matrix::columns` from here on are offsets into `Matrix::sets`.
const FIRST_MIXED: u32 = 256;
/// A search for a symbol passes over a long gap this many columns at a time.
pub(super) const SPANS: [usize; 3] = [16, 256, 4096];

pub(super) enum Column<'a> {
    /// Every sequence has this symbol here, and matches no other.
    Uniform(u8),
    /// For each symbol, the set of the sequences that match it here.
    Mixed(&'a [u64]),
}

pub(crate) struct Matrix {
    symbols: usize,
    /// The set of all sequences.
    all: Vec<u64>,
    columns: Vec<u32>,
    sets: Vec<u64>,
    /// For each of [`SPANS`], the unions of the sets of that many columns at a time.
    unions: [Vec<u64>; SPANS.len()],
}

struct Builder<'a> {
    matrix: Matrix,
    alphabet: &'a Alphabet,
    memory: u64,
    halt: &'a Halt,
}

fn toggle(set: &mut [u64], row: usize) {
    set[row / 64] ^= 1 << (row % 64);
}

impl Matrix {
    /// Takes the script of each sequence against `pivot`.
    pub fn new(
        alphabet: &Alphabet,
        pivot: &[u8],
        scripts: Vec<Script>,
        memory: u64,
        halt: &Halt,
    ) -> Result<Self, Error> {
        let mut all = vec![0; scripts.len().div_ceil(64)];
        (0..scripts.len()).for_each(|row| toggle(&mut all, row));
        let matrix = Self {
            symbols: alphabet.size(),
            all,
            columns: Vec::new(),
            sets: Vec::new(),
            unions: Default::default(),
        };
        let mut builder = Builder { matrix, alphabet, memory, halt };
        builder.append(pivot, scripts.into_iter().enumerate().collect(), 0)?;
        builder.matrix.unions = builder.matrix.unite();
        Ok(builder.matrix)
    }

    fn unite(&self) -> [Vec<u64>; SPANS.len()] {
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
        unions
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

/// The edits of all sequences at one position of the pivot.
#[derive(Default)]
struct Edits {
    /// The sequences whose deletions start or end here.
    toggled: Vec<usize>,
    inserted: Vec<(usize, Vec<u8>)>,
    substituted: Vec<(usize, u8)>,
}

impl Builder<'_> {
    /// Adds the columns of some sequences, each given by its row and its script against `pivot`.
    fn append(
        &mut self,
        pivot: &[u8],
        scripts: Vec<(usize, Script)>,
        depth: usize,
    ) -> Result<(), Error> {
        let mut present = vec![0; self.matrix.all.len()];
        let mut edits = BTreeMap::<u32, Edits>::from([(pivot.len() as u32, Edits::default())]);
        for (row, Script { substitutions, deletions, insertions }) in scripts {
            self.halt.check()?;
            toggle(&mut present, row);
            for end in deletions.into_iter().flat_map(|range| [range.start, range.end]) {
                edits.entry(end).or_default().toggled.push(row);
            }
            for (position, codes) in insertions {
                edits.entry(position).or_default().inserted.push((row, codes));
            }
            for (position, code) in substitutions {
                edits.entry(position).or_default().substituted.push((row, code));
            }
        }
        let mut done = 0;
        for (position, Edits { toggled, inserted, substituted }) in edits {
            let unedited = &pivot[done..position as usize];
            if present == self.matrix.all
                && unedited.iter().all(|&code| usize::from(code) < self.alphabet.size())
            {
                self.matrix.columns.extend(unedited.iter().map(|&code| u32::from(code)));
            } else {
                unedited.iter().try_for_each(|&code| self.push(code, &present, &[]))?;
            }
            self.append_inserted(inserted, depth)?;
            toggled.into_iter().for_each(|row| toggle(&mut present, row));
            if let Some(&code) = pivot.get(position as usize) {
                self.push(code, &present, &substituted)?;
            }
            done = position as usize + 1;
        }
        Ok(())
    }

    /// Aligns what some sequences insert at one place to the longest of it.
    fn append_inserted(
        &mut self,
        inserted: Vec<(usize, Vec<u8>)>,
        depth: usize,
    ) -> Result<(), Error> {
        let Some((_, longest)) = inserted.iter().max_by_key(|(_, codes)| codes.len()) else {
            return Ok(());
        };
        let aligner = Aligner::new(self.alphabet, longest);
        let script = |(row, codes): &(usize, Vec<u8>)| {
            self.halt.check()?;
            let aligned = (depth < MAX_DEPTH).then(|| aligner.align(codes, 0)).flatten();
            Ok((*row, aligned.unwrap_or_else(|| Script::stacked(longest, codes))))
        };
        self.append(longest, inserted.iter().map(script).collect::<Result<_, Error>>()?, depth + 1)
    }

    /// Adds a column in which the `present` sequences have `code`, unless they are `substituted`.
    fn push(
        &mut self,
        code: u8,
        present: &[u64],
        substituted: &[(usize, u8)],
    ) -> Result<(), Error> {
        let Matrix { symbols, all, columns, sets, .. } = &mut self.matrix;
        if present == all && substituted.is_empty() && usize::from(code) < *symbols {
            columns.push(code.into());
            return Ok(());
        } else if present.iter().all(|&word| word == 0) {
            return Ok(());
        }
        let (start, words) = (sets.len(), all.len());
        sets.resize(start + *symbols * words, 0);
        let set = |symbol: &u8| start + usize::from(*symbol) * words;
        for first in self.alphabet.members(code).iter().map(set) {
            sets[first..][..words].copy_from_slice(present);
            substituted.iter().for_each(|&(row, _)| toggle(&mut sets[first..], row));
        }
        for &(row, code) in substituted {
            self.alphabet
                .members(code)
                .iter()
                .for_each(|symbol| toggle(&mut sets[set(symbol)..], row));
        }
        columns.push(FIRST_MIXED + start as u32);
        // Offsets are 32 bits wide.
        match self.matrix.bytes() {
            bytes if bytes > self.memory.min(16 << 30) => {
                Err(Error::Memory { what: "the alignment", bytes })
            }
            _ => Ok(()),
        }
    }
}
