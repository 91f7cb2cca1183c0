//! A long common subsequence of two sequences, in time that grows about as their length does.

use super::anchors::{Anchor, WordIndex};
use super::{TwoSequences, diagonal, whole};
use crate::{Error, Halt};

/// A table by diagonal of long sequences may take this many bytes for each symbol before anchors
/// are the cheaper.
const DIAGONAL_BYTES: u64 = 32;
/// Genomes that differ too much for this seldom fit a larger one, and the try is then lost time.
const MAX_DIAGONAL_BYTES: u64 = 8 << 20;
/// A byte of a table by diagonal takes as long as this many cells of the bit-parallel one.
const CELLS_PER_DIAGONAL_BYTE: u64 = 256;
/// Up to this many cells, the exact table takes some thousandths of a second.
pub(crate) const QUICK_CELLS: u64 = 1 << 30;
/// Below this many, anchors save nothing.
const LEAST_CELLS: u64 = 1 << 22;

/// A common subsequence of two sequences. It is a longest one unless they differ much and their
/// table has over `exact_cells`, and then it is the longest that keeps the stretches that they share.
pub(crate) fn common(
    pair @ TwoSequences { alphabet, a, b, .. }: TwoSequences,
    (memory, exact_cells): (u64, u64),
    halt: &Halt,
) -> Result<Vec<u8>, Error> {
    halt.check()?;

    let exact_cells = exact_cells.max(LEAST_CELLS);
    let cells = a.len() as u64 * b.len() as u64;
    let most = (DIAGONAL_BYTES * a.len() as u64).max(exact_cells / CELLS_PER_DIAGONAL_BYTE);
    let most = most.min(MAX_DIAGONAL_BYTES);
    let budget = (cells / CELLS_PER_DIAGONAL_BYTE).min(memory).min(most);
    if let Some(string) = diagonal::common_subsequence(alphabet, a, b, budget, halt)? {
        return Ok(string);
    }
    let mut chain =
        if cells > exact_cells { WordIndex::new(a, alphabet.size()).chain(b) } else { Vec::new() };
    chain.push(Anchor { indexed: a.len(), other: b.len(), length: 0 });
    let (mut string, mut x, mut y) = (Vec::with_capacity(a.len().min(b.len())), 0, 0);
    for Anchor { indexed, other, length } in chain {
        // Long unrelated stretches are cut into as many parts each, which loses a little.
        let (a_gap, b_gap) = (&a[x..indexed], &b[y..other]);
        let parts = a_gap.len().min(b_gap.len()).div_ceil(exact_cells.isqrt() as usize).max(1);
        for part in 0..parts {
            let range = |length: usize| part * length / parts..(part + 1) * length / parts;
            let (a, b) = (&a_gap[range(a_gap.len())], &b_gap[range(b_gap.len())]);
            string.append(&mut whole::longest(TwoSequences { a, b, ..pair }, memory, halt)?);
        }
        string
            .extend(a[indexed..][..length].iter().filter_map(|&code| alphabet.shared(code, code)));
        (x, y) = (indexed + length, other + length);
    }
    Ok(string)
}
