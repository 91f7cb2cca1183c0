//! A long common subsequence of two sequences, in time that grows about as their length does.

use super::anchors::{Anchor, WordIndex};
use super::diagonal;
use crate::method::pair;
use crate::tables::Alphabet;
use crate::{Error, Halt};

/// A table by diagonal of long sequences may take this many bytes for each symbol before anchors
/// are the cheaper.
const DIAGONAL_BYTES: u64 = 32;
/// Up to this many cells, the exact table takes some hundredths of a second.
pub(crate) const QUICK_CELLS: u64 = 1 << 30;
/// Below this many, anchors save nothing.
const LEAST_CELLS: u64 = 1 << 22;

/// A common subsequence of two sequences. It is a longest one unless they differ much and their
/// table has over `exact_cells`, and then it is the longest that keeps the stretches that they share.
pub(crate) fn common(
    alphabet: &Alphabet,
    a: &[u8],
    b: &[u8],
    (memory, exact_cells): (u64, u64),
    halt: &Halt,
) -> Result<Vec<u8>, Error> {
    halt.check()?;
    // A cell by diagonal costs about as much as eight words of the bit-parallel table.
    let exact_cells = exact_cells.max(LEAST_CELLS);
    let cells = a.len() as u64 * b.len() as u64;
    let budget =
        (cells / 64).min(memory).min((DIAGONAL_BYTES * a.len() as u64).max(exact_cells / 64));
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
            string.append(&mut pair::one(
                alphabet,
                &a_gap[range(a_gap.len())],
                &b_gap[range(b_gap.len())],
                halt,
            )?);
        }
        string
            .extend(a[indexed..][..length].iter().filter_map(|&code| alphabet.shared(code, code)));
        (x, y) = (indexed + length, other + length);
    }
    Ok(string)
}
