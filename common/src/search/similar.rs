//! Lower bounds for sequences that differ in few places, such as genomes of one species.
//!
//! A beam loses its way in those, but the longest common subsequence of a string and one more
//! sequence is cheap there, and folding that over all of them comes close to the optimum.

use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::pair;
use crate::bounds::diagonal;
use crate::reduce::{Member, Reduced};
use crate::tables::{Alphabet, Core};
use crate::{Error, Halt};

/// The windows of one sequence that are looked for in the next.
const WINDOWS: usize = 32;
/// The most that a table by diagonal may take before the bit-parallel method is the cheaper.
const MAX_DIAGONAL_BYTES: u64 = 1 << 30;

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

fn common(
    alphabet: &Alphabet,
    a: &[u8],
    b: &[u8],
    memory: u64,
    halt: &Halt,
) -> Result<Vec<u8>, Error> {
    halt.check()?;
    // A cell by diagonal costs about as much as eight words of the bit-parallel table.
    let budget = (a.len() as u64 * b.len() as u64 / 64).min(memory).min(MAX_DIAGONAL_BYTES);
    diagonal::common_subsequence(alphabet, a, b, budget)
        .map_or_else(|| pair::one(alphabet, a, b, halt), Ok)
}

/// A string that all of `members` hold, of which there is at least one.
pub(crate) fn fold(
    reduced: &Reduced,
    members: &[Member],
    memory: u64,
    halt: &Halt,
) -> Result<Vec<u8>, Error> {
    let mut buffer = Vec::new();
    let mut string = reduced.get(members[0], &mut buffer).to_vec();
    // Folding the first with itself turns its wildcards into symbols if no other sequence does.
    for &member in members[1..].iter().chain(&members[..1]) {
        let sequence = reduced.get(member, &mut buffer);
        let has_wildcards = string.iter().any(|&code| usize::from(code) >= reduced.alphabet.size());
        if has_wildcards || !reduced.alphabet.holds(sequence, &string) {
            string = common(&reduced.alphabet, &string, sequence, memory, halt)?;
        }
    }
    Ok(string)
}

/// Up to `count` of `members`, each the one that shortens most what is left of `string`.
pub(crate) fn most_damaging(
    reduced: &Reduced,
    mut string: Vec<u8>,
    (members, count): (&[Member], usize),
    memory: u64,
    halt: &Halt,
) -> Result<Vec<Member>, Error> {
    let share = memory / rayon::current_num_threads() as u64;
    let shorten = |string: &[u8], member| {
        common(&reduced.alphabet, string, reduced.get(member, &mut Vec::new()), share, halt)
    };
    let damage = |&member: &Member| Ok((string.len() - shorten(&string, member)?.len(), member));
    let mut heap: BinaryHeap<_> =
        members.par_iter().map(damage).collect::<Result<Vec<_>, Error>>()?.into();
    let mut chosen = Vec::new();
    // Damage rarely grows as the string shrinks, so only the leader's is brought up to date.
    while chosen.len() < count
        && let Some((_, member)) = heap.pop()
    {
        let shorter = shorten(&string, member)?;
        let damage = string.len() - shorter.len();
        if heap.peek().is_some_and(|next| next.0 > damage) {
            heap.push((damage, member));
        } else {
            chosen.push(member);
            string = shorter;
        }
    }
    Ok(chosen)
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
        (0..core.width()).max_by_key(|&column| overhang(longest, &sequences[column]).len());
    let continued = |(column, sequence): (usize, &Vec<u8>)| {
        [&sequence[..], if Some(column) == trimmed { &[] } else { overhang(longest, sequence) }]
            .concat()
    };
    Core::new(core.alphabet().clone(), sequences.iter().enumerate().map(continued).collect())
        .unwrap_or_else(|_| core.clone())
}
