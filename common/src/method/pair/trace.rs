//! The longest common subsequences of two sequences, from their filled table.

use super::block::TwoSequences;
use super::lengths::Lengths;
use super::table::BlockTable;
use crate::solutions::{Dag, Listing};
use crate::{Error, Halt};

/// What a key point takes while its level is built.
const POINT_BYTES: usize = 160;
/// The tiles get one part in this many of the memory, and the DAG the rest.
const TILE_MEMORY_PART: u64 = 4;

fn length_of(table: &BlockTable) -> Result<usize, Error> {
    table.length().ok_or(Error::Internal("the table of two sequences is not filled"))
}

/// One longest common subsequence.
pub(crate) fn one(pair: TwoSequences, table: &BlockTable, halt: &Halt) -> Result<Vec<u8>, Error> {
    let (TwoSequences { alphabet, a, b, .. }, length) = (pair, length_of(table)?);
    let (mut lengths, mut string) =
        (Lengths::new(pair, table, 0, halt), Vec::with_capacity(length));
    let (mut x, mut y) = (a.len(), b.len());
    while string.len() < length && x > 0 && y > 0 {
        if let Some(symbol) = alphabet.shared(a[a.len() - x], b[b.len() - y]) {
            string.push(symbol);
            (x, y) = (x - 1, y - 1);
            continue;
        }
        lengths.furthest = (x, y);
        if string.len() + lengths.at(x, y - 1)? == length {
            y -= 1;
        } else {
            x -= 1;
        }
    }
    Ok(string)
}

/// Finds the symbols that a longest string can have next.
struct NextSymbols<'a> {
    pair: TwoSequences<'a>,
    lengths: Lengths<'a>,
    seen: [Vec<u8>; 2],
}

impl NextSymbols<'_> {
    /// Narrows down the symbols after the key point with `left` symbols left, from which `length` follow.
    /// Such a symbol comes, in both sequences, before skipping has cost any length. Either sequence is
    /// enough to tell, so they are walked in turn until one has.
    fn candidates(&mut self, left: (usize, usize), length: usize) -> Result<&mut [u8], Error> {
        let TwoSequences { alphabet, a, b, .. } = self.pair;
        self.seen.iter_mut().for_each(Vec::clear);
        let mut step = 0;
        loop {
            let (side, skipped) = (step % 2, step / 2);
            let (code, (x, y)) = match side {
                0 => (a[a.len() - left.0 + skipped], (left.0 - skipped - 1, left.1)),
                _ => (b[b.len() - left.1 + skipped], (left.0, left.1 - skipped - 1)),
            };
            for symbol in alphabet.members(code) {
                if !self.seen[side].contains(symbol) {
                    self.seen[side].push(*symbol);
                }
            }
            if self.seen[side].len() == alphabet.size() || self.lengths.at(x, y)? < length {
                return Ok(&mut self.seen[side]);
            }
            step += 1;
        }
    }
}

/// Every longest common subsequence. The table gives the exact length after each key point, so no other
/// point is visited.
pub(crate) fn all(pair: TwoSequences, table: &BlockTable, listing: Listing) -> Result<Dag, Error> {
    let (TwoSequences { alphabet, a, b, .. }, length) = (pair, length_of(table)?);
    let for_tiles = listing.memory / TILE_MEMORY_PART;
    let lengths = Lengths::new(pair, table, for_tiles, listing.halt);
    let (mut next, mut symbols) = (NextSymbols { pair, lengths, seen: Default::default() }, vec![]);
    let listing = Listing { memory: listing.memory - for_tiles, ..listing };
    // A point is the number of symbols that each sequence has left.
    Dag::trace(((a.len(), b.len()), POINT_BYTES), length, listing, |level, points| {
        let furthest =
            |(x, y): (usize, usize), point: &(usize, usize)| (x.max(point.0), y.max(point.1));
        next.lengths.furthest = points.iter().fold((0, 0), furthest);
        let mut edges = Vec::new();
        for (parent, &(x, y)) in points.iter().enumerate() {
            symbols.clear();
            symbols.extend_from_slice(next.candidates((x, y), length - level)?);
            symbols.sort_unstable();
            for &symbol in &symbols {
                let after = |codes: &[u8], left: usize| {
                    Some(codes.len() - alphabet.advance(codes, codes.len() - left, symbol)?)
                };
                let Some(child) = after(a, x).zip(after(b, y)) else { continue };
                // One of them must lead on.
                if symbols.len() == 1 || level + 1 + next.lengths.at(child.0, child.1)? == length {
                    edges.push((parent, symbol, child));
                }
            }
        }
        Ok(edges)
    })
}
