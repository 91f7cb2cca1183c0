//! Joins the alignments of each sequence to a pivot into one alignment of them all.

use std::collections::BTreeMap;

use super::matrix::FIRST_MIXED;
use super::{Aligner, Matrix, Script};
use crate::tables::Alphabet;
use crate::{Error, Halt};

/// Insertions within insertions are aligned to this depth, and below it only stacked.
const MAX_DEPTH: usize = 8;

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
        let matrix = Self::empty(alphabet.size(), scripts.len());
        let mut builder = Builder { matrix, alphabet, memory, halt };
        builder.append(pivot, scripts.into_iter().enumerate().collect(), 0)?;
        builder.matrix.unite();
        Ok(builder.matrix)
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
