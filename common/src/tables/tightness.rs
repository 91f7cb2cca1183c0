//! How likely the rest of a sequence is to refute a string.
//!
//! Let `N` be the number of symbols of a random string that fit after a position. The measure is
//! `E[TILT^N]`, which leans towards the rare small values of `N`, since the strings that fit badly
//! are the ones that get refuted. Large means tight.
//!
//! In real DNA the sequences that are tightest for uniform strings all lack the same symbols, and
//! strings without those symbols slip through. So strings rich in each symbol are measured too,
//! and a position ranks by the kind of string that ranks it highest.

use rayon::prelude::*;

use super::{Alphabet, Core};
use crate::base::parallel;

/// Below 1, so that the strings that fit badly weigh most.
const TILT: f32 = 0.45;
/// The measures are sorted by counting them into this many steps of their logarithm.
const BUCKETS: usize = 2048;
/// The kinds of random string: up to four that are rich in one symbol, and uniform ones.
const KINDS: usize = 8;
/// Strings of nearly one symbol, which find the sequences that are poorest in it.
const SCARCITY_LEAN: f32 = 0.93;
/// In skewed sequences the strings that escape pruning are rich in some symbols, so the kinds lean
/// far.
const SKEWED_LEAN: f32 = 0.55;
/// In uniform ones they are nearly uniform too.
const UNIFORM_LEAN: f32 = 0.1;

type Measures = [f32; KINDS];

/// How far the rich kinds lean from uniform strings towards those of one symbol.
fn usual_lean(core: &Core) -> f32 {
    if core.is_skewed() { SKEWED_LEAN } else { UNIFORM_LEAN }
}

/// For each symbol, its chance in each kind of string.
fn chances(core: &Core, lean: f32) -> Vec<Measures> {
    let symbols = core.alphabet().size();
    let uniform = 1.0 / symbols as f32;
    let rich = uniform + (1.0 - uniform) * lean;
    let chance = |symbol: usize, kind: usize| match symbols {
        2..=4 if kind == symbol => rich,
        2..=4 if kind < symbols => (1.0 - rich) / (symbols - 1) as f32,
        _ => uniform,
    };
    (0..symbols).map(|symbol| std::array::from_fn(|kind| chance(symbol, kind))).collect()
}

/// Calls `visit` with each position, from the last to 0, and `E[TILT^N]` there.
fn sweep(
    alphabet: &Alphabet,
    chances: &[Measures],
    sequence: &[u8],
    mut visit: impl FnMut(usize, &Measures),
) {
    // What each symbol adds to the mean; a missing symbol ends the string.
    let mut terms = chances.to_vec();
    let mut mean = [1.0; KINDS];
    visit(sequence.len(), &mean);
    for (position, &code) in sequence.iter().enumerate().rev() {
        for symbol in alphabet.members(code).iter().map(|&symbol| usize::from(symbol)) {
            // The floor keeps long sequences out of the slow subnormal numbers.
            terms[symbol] =
                std::array::from_fn(|kind| chances[symbol][kind] * (TILT * mean[kind]).max(1e-30));
        }
        mean = terms
            .iter()
            .fold([0.0; KINDS], |sum, term| std::array::from_fn(|kind| sum[kind] + term[kind]));
        visit(position, &mean);
    }
}

/// The bits of a float are close enough to its logarithm.
fn bucket(mean: f32) -> u16 {
    (1f32.to_bits().saturating_sub(mean.to_bits()) >> 18).min(BUCKETS as u32 - 1) as u16
}

/// Orders things by the best rank that any kind of string gives them.
fn interleave(buckets: &[[u16; KINDS]]) -> Vec<u32> {
    let mut below = vec![[0u32; KINDS]; BUCKETS + 1];
    for buckets in buckets {
        (0..KINDS).for_each(|kind| below[usize::from(buckets[kind]) + 1][kind] += 1);
    }
    (0..BUCKETS).for_each(|bucket| {
        (0..KINDS).for_each(|kind| below[bucket + 1][kind] += below[bucket][kind])
    });
    let key = |(index, buckets): (usize, &[u16; KINDS])| {
        let rank =
            (0..KINDS).map(|kind| below[usize::from(buckets[kind])][kind]).min().unwrap_or(0);
        u64::from(rank) << 32 | index as u64
    };
    let mut keys: Vec<u64> = buckets.par_iter().with_min_len(4096).enumerate().map(key).collect();
    super::sort_keys(&mut keys);
    keys.into_iter().map(|key| key as u32).collect()
}

/// The indices of the core's sequences, tightest first.
pub(crate) fn of_sequences(core: &Core) -> Vec<u32> {
    rank(core, usual_lean(core))
}

/// The same for strings of nearly one symbol, so that those poorest in each come first.
pub(crate) fn by_scarcity(core: &Core) -> Vec<u32> {
    rank(core, SCARCITY_LEAN)
}

fn rank(core: &Core, lean: f32) -> Vec<u32> {
    let chances = chances(core, lean);
    let measure = |sequence: &Vec<u8>| {
        let mut last = [1.0; KINDS];
        sweep(core.alphabet(), &chances, sequence, |_, mean| last = *mean);
        last.map(bucket)
    };
    interleave(&parallel::each(core.sequences()).at_least(core.dimensions_per_task()).map(measure))
}

/// Every dimension and even position of a core, tightest first. Each stands for the next position
/// too: the two are used together, and processors fetch cache lines in pairs.
pub(crate) fn of_states(core: &Core) -> Vec<(u32, u32)> {
    let chances = chances(core, usual_lean(core));
    let measure = |sequence: &Vec<u8>| {
        let mut buckets = vec![[0; KINDS]; sequence.len() / 2 + 1];
        sweep(core.alphabet(), &chances, sequence, |position, mean| {
            buckets[position / 2] = mean.map(bucket)
        });
        buckets
    };
    let buckets: Vec<_> =
        parallel::each(core.sequences()).at_least(core.dimensions_per_task()).map(measure).concat();
    let dimensions = core.sequences().iter().zip(0..);
    let states: Vec<_> = dimensions
        .flat_map(|(sequence, dimension)| {
            (0..=sequence.len() as u32).step_by(2).map(move |p| (dimension, p))
        })
        .collect();
    interleave(&buckets).into_iter().map(|index| states[index as usize]).collect()
}
