//! Lower bounds for sequences that differ in few places, such as genomes of one species.
//!
//! A beam loses its way in those, but the longest common subsequence of a string and one more
//! sequence is cheap there, and folding that over all of them comes close to the optimum.

use super::anchors::{Anchor, Index};
use super::pair;
use crate::bounds::diagonal;
use crate::tables::{Alphabet, Core};
use crate::{Error, Halt};

/// The windows of one sequence that are looked for in the next.
const WINDOWS: usize = 32;
/// A table by diagonal may take this many bytes for each symbol before anchors are the cheaper.
const DIAGONAL_BYTES: u64 = 32;
/// Up to this many cells, the exact bit-parallel table is quick enough to need no anchors.
const SMALL_TABLE: u64 = 1 << 24;

/// Whether most windows of each sequence occur in the next, at a length where chance is ruled out.
pub(crate) fn looks_similar(core: &Core) -> bool {
    let share = |pair: &[Vec<u8>]| {
        let (short, long) = if pair[0].len() <= pair[1].len() {
            (&pair[0], &pair[1])
        } else {
            (&pair[1], &pair[0])
        };
        let window = 2
            * (long.len().max(2) as f64).log(core.alphabet().size().max(2) as f64).ceil() as usize
            + 2;
        let Some(span) = short.len().checked_sub(window) else { return 0 };
        let starts = (0..WINDOWS).map(|index| index * span / WINDOWS);
        starts
            .filter(|&start| memchr::memmem::find(long, &short[start..][..window]).is_some())
            .count()
    };
    let pairs = core.sequences().windows(2);
    pairs.len() > 0 && 5 * pairs.clone().map(share).sum::<usize>() >= 3 * WINDOWS * pairs.len()
}

/// A common subsequence of two sequences. It is a longest one unless they are long and differ much,
/// and then it is the longest that keeps the stretches that they share.
pub(crate) fn common(
    alphabet: &Alphabet,
    a: &[u8],
    b: &[u8],
    memory: u64,
    halt: &Halt,
) -> Result<Vec<u8>, Error> {
    halt.check()?;
    // A cell by diagonal costs about as much as eight words of the bit-parallel table.
    let cells = a.len() as u64 * b.len() as u64;
    let budget = (cells / 64).min(memory).min(DIAGONAL_BYTES * a.len() as u64);
    if let Some(string) = diagonal::common_subsequence(alphabet, a, b, budget, halt)? {
        return Ok(string);
    }
    let mut chain =
        if cells > SMALL_TABLE { Index::new(a, alphabet.size()).chain(b) } else { Vec::new() };
    chain.push(Anchor { indexed: a.len(), other: b.len(), length: 0 });
    let (mut string, mut x, mut y) = (Vec::with_capacity(a.len().min(b.len())), 0, 0);
    for Anchor { indexed, other, length } in chain {
        string.append(&mut pair::one(alphabet, &a[x..indexed], &b[y..other], halt)?);
        string
            .extend(a[indexed..][..length].iter().filter_map(|&code| alphabet.shared(code, code)));
        (x, y) = (indexed + length, other + length);
    }
    Ok(string)
}

/// The core with each sequence but the most trimmed one continued as far as the longest end goes.
pub(crate) fn with_even_ends(core: &Core) -> Core {
    const WINDOW: usize = 24;
    const TAIL: usize = 4096;
    /// What `long` holds past the end of `short`.
    fn overhang<'a>(long: &'a [u8], short: &[u8]) -> &'a [u8] {
        let tail = &long[long.len().saturating_sub(TAIL)..];
        let mut windows = short.rchunks_exact(WINDOW).zip(1..=8);
        let end = windows
            .find_map(|(window, count)| Some(memchr::memmem::find(tail, window)? + count * WINDOW));
        end.and_then(|end| tail.get(end..)).unwrap_or_default()
    }
    let sequences = core.sequences();
    let reach =
        |long: &&Vec<u8>| sequences.iter().map(|short| overhang(long, short).len()).sum::<usize>();
    let longest = sequences.iter().max_by_key(reach).unwrap_or(&sequences[0]);
    let trimmed =
        (0..core.width()).max_by_key(|&dimension| overhang(longest, &sequences[dimension]).len());
    let continued = |(dimension, sequence): (usize, &Vec<u8>)| {
        [&sequence[..], if Some(dimension) == trimmed { &[] } else { overhang(longest, sequence) }]
            .concat()
    };
    Core::new(core.alphabet().clone(), sequences.iter().enumerate().map(continued).collect())
        .unwrap_or_else(|_| core.clone())
}
