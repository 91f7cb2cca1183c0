//! Two sequences, 64 cells of the table at a time.
//!
//! A row of the table is a bit vector over the second sequence, with a zero where the length of
//! the longest common subsequence grows by one.

use std::collections::BTreeMap;

use super::bit_row;
use crate::base::parallel;
use crate::solutions::{Dag, Listing};
use crate::tables::{Alphabet, Core, Successors};
use crate::{Error, Halt};

/// Up to this many words, a whole table is kept rather than split.
const SMALL_TABLE: usize = 1 << 14;

/// For each code, where it matches in the second sequence.
struct Masks {
    words: usize,
    bits: Vec<u64>,
}

impl Masks {
    fn new<'s>(alphabet: &Alphabet, second: impl ExactSizeIterator<Item = &'s u8>) -> Self {
        let words = second.len().div_ceil(64);
        let mut bits = vec![0; alphabet.codes() * words];
        for (position, &code) in second.enumerate() {
            for &symbol in alphabet.members(code) {
                bits[usize::from(symbol) * words + position / 64] |= 1 << (position % 64);
            }
        }
        for (wildcard, members) in alphabet.wildcards().iter().enumerate() {
            for (word, &symbol) in
                (0..words).flat_map(|word| members.iter().map(move |symbol| (word, symbol)))
            {
                bits[(alphabet.size() + wildcard) * words + word] |=
                    bits[usize::from(symbol) * words + word];
            }
        }
        Self { words, bits }
    }

    fn first_row(&self) -> Vec<u64> {
        vec![u64::MAX; self.words]
    }

    /// Moves a row on by one code of the first sequence.
    fn step(&self, row: &mut [u64], code: u8) {
        bit_row::advance(row, &self.bits[usize::from(code) * self.words..], false);
    }

    fn last_row<'s>(
        &self,
        first: impl Iterator<Item = &'s u8>,
        halt: &Halt,
    ) -> Result<Vec<u64>, Error> {
        let mut row = self.first_row();
        for (index, &code) in first.enumerate() {
            if index % 256 == 0 {
                halt.check()?;
            }
            self.step(&mut row, code);
        }
        Ok(row)
    }
}

fn grows_at(row: &[u64], position: usize) -> bool {
    row[position / 64] >> (position % 64) & 1 == 0
}

/// The length in a row after `end` symbols of the second sequence.
fn length_at(row: &[u64], end: usize) -> usize {
    let whole: usize = row[..end / 64].iter().map(|word| word.count_zeros() as usize).sum();
    whole
        + row
            .get(end / 64)
            .map_or(0, |word| (!word & ((1 << (end % 64)) - 1)).count_ones() as usize)
}

/// One longest common subsequence, in linear space, by Hirschberg's halving.
pub(crate) fn one(alphabet: &Alphabet, a: &[u8], b: &[u8], halt: &Halt) -> Result<Vec<u8>, Error> {
    if a.len() <= 1 || a.len() * b.len().div_ceil(64) <= SMALL_TABLE {
        return Ok(one_from_table(alphabet, a, b));
    }
    let (top, bottom) = a.split_at(a.len() / 2);
    let (forward, backward) = parallel::join(
        || Masks::new(alphabet, b.iter()).last_row(top.iter(), halt),
        || Masks::new(alphabet, b.iter().rev()).last_row(bottom.iter().rev(), halt),
    );
    let (forward, backward) = (forward?, backward?);
    let (mut gain, mut best) = (0, (0, 0));
    for cut in 0..b.len() {
        gain += isize::from(grows_at(&forward, cut))
            - isize::from(grows_at(&backward, b.len() - 1 - cut));
        best = best.max((gain, cut + 1));
    }
    let (left, right) = b.split_at(best.1);
    let (head, tail) =
        parallel::join(|| one(alphabet, top, left, halt), || one(alphabet, bottom, right, halt));
    Ok([head?, tail?].concat())
}

fn one_from_table(alphabet: &Alphabet, a: &[u8], b: &[u8]) -> Vec<u8> {
    let masks = Masks::new(alphabet, b.iter());
    let (mut row, mut rows) = (masks.first_row(), Vec::new());
    for &code in a {
        masks.step(&mut row, code);
        rows.extend_from_slice(&row);
    }
    let (mut x, mut y, mut string) = (a.len(), b.len(), Vec::new());
    while x > 0 && y > 0 {
        if let Some(symbol) = alphabet.shared(a[x - 1], b[y - 1]) {
            string.push(symbol);
            (x, y) = (x - 1, y - 1);
        } else if grows_at(&rows[(x - 1) * masks.words..], y - 1) {
            x -= 1;
        } else {
            y -= 1;
        }
    }
    string.reverse();
    string
}

/// The bytes that [`all`] usually needs.
pub(crate) fn bytes_for_all(core: &Core) -> u64 {
    let (a, b) = (&core.sequences()[0], &core.sequences()[core.width() - 1]);
    (4 * a.len().isqrt() * b.len() / 8) as u64 + Successors::<u32>::bytes(core)
}

/// Every longest common subsequence of a core of one or two sequences.
///
/// The table of suffixes gives the exact length after each point, so only key points are visited.
/// One row in about the square root of their number is kept, and the rest are made again a block
/// at a time.
pub(crate) fn all(core: &Core, listing: Listing) -> Result<Dag, Error> {
    listing.allow(bytes_for_all(core) as usize)?;
    let (a, b) = (&core.sequences()[0], &core.sequences()[core.width() - 1]);
    let masks = Masks::new(core.alphabet(), b.iter().rev());
    let reversed: Vec<u8> = a.iter().rev().copied().collect();
    let block = a.len().isqrt().max(1);
    let mut kept = vec![masks.first_row()];
    let mut row = masks.first_row();
    for codes in reversed.chunks(block) {
        listing.halt.check()?;
        codes.iter().for_each(|&code| masks.step(&mut row, code));
        kept.push(row.clone());
    }
    let length = length_at(&row, b.len());

    let next = Successors::<u32>::new(core)?;
    let mut blocks: BTreeMap<usize, Vec<Vec<u64>>> = BTreeMap::new();
    // Key points that lie far apart need many blocks at once, and those get half of what is left.
    let listing =
        Listing { memory: listing.memory.saturating_sub(bytes_for_all(core)) / 2, ..listing };
    let block_bytes = block * (8 * masks.words + 40);
    Dag::trace(((0, 0), 160), length, listing, |level, points| {
        let most_left = points.iter().map(|&(x, _)| a.len() - x).max().unwrap_or(0);
        blocks.split_off(&(most_left / block + 1));
        let mut edges = Vec::new();
        for (parent, &(x, y)) in points.iter().enumerate() {
            for (symbol, (&x, &y)) in
                next.row(0, x).iter().zip(next.row(core.width() - 1, y)).enumerate()
            {
                let (x, y) = (x as usize, y as usize);
                let (Some(left), Some(right)) = (a.len().checked_sub(x), b.len().checked_sub(y))
                else {
                    continue;
                };
                if !blocks.contains_key(&(left / block)) {
                    listing.allow(blocks.len().saturating_sub(2) * block_bytes)?;
                }
                let rows = blocks.entry(left / block).or_insert_with_key(|&index| {
                    let mut rows = vec![kept[index].clone()];
                    for &code in reversed[index * block..].iter().take(block - 1) {
                        rows.push(rows[rows.len() - 1].clone());
                        masks.step(rows.last_mut().expect("just pushed"), code);
                    }
                    rows
                });
                if level + 1 + length_at(&rows[left % block], right) == length {
                    edges.push((parent, symbol as u8, (x, y)));
                }
            }
        }
        Ok(edges)
    })
}
