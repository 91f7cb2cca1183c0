//! Sweeps a string in both directions in turn, in parts that threads rewrite side by side.

use fastrand::Rng;
use rayon::prelude::*;

use super::embed::embed;
use super::part::Part;
use crate::Halt;
use crate::tables::Alphabet;

/// The largest window and the beam's width grow with the sweeps, as the easy gains run out.
const FIRST_MAX_WINDOW: f64 = 44.0;
const FIRST_WIDTH: f64 = 10.0;
/// The shortest and the longest part of a string that is one task.
const MIN_PART: usize = 64;
const MAX_PART: usize = 4096;

pub(crate) struct Polisher {
    alphabet: Alphabet,
    /// The sequences in the direction of the next sweep, and in the other.
    sequences: [Vec<Vec<u8>>; 2],
    /// In the direction of the next sweep.
    string: Vec<u8>,
    sweeps: usize,
    random: Rng,
}

impl Polisher {
    pub fn new(alphabet: Alphabet, sequences: Vec<Vec<u8>>, seed: u64) -> Self {
        let reversed =
            sequences.iter().map(|sequence| sequence.iter().rev().copied().collect()).collect();
        Self {
            alphabet,
            sequences: [sequences, reversed],
            string: Vec::new(),
            sweeps: 0,
            random: Rng::with_seed(seed),
        }
    }

    pub fn length(&self) -> usize {
        self.string.len()
    }

    pub fn sweeps(&self) -> usize {
        self.sweeps
    }

    pub fn string(&self) -> Vec<u8> {
        self.oriented(&self.string)
    }

    /// Goes on from a string that every sequence holds.
    pub fn adopt(&mut self, string: &[u8]) {
        self.string = self.oriented(string);
    }

    fn oriented(&self, string: &[u8]) -> Vec<u8> {
        if self.sweeps.is_multiple_of(2) {
            string.to_vec()
        } else {
            string.iter().rev().copied().collect()
        }
    }

    /// Rewrites the string from one end to the other. A halt leaves the rest of it as it is.
    pub fn sweep(&mut self, halt: &Halt) {
        let Self { alphabet, sequences, string, random, .. } = self;
        let threads = rayon::current_num_threads();
        let count = string
            .len()
            .div_ceil(MAX_PART)
            .next_multiple_of(threads)
            .min(string.len() / MIN_PART)
            .max(1);
        // The parts end in other places each time, since no window crosses their ends.
        let size = string.len() / count;
        let mut ends: Vec<usize> = (0..count)
            .map(|part| part * size + random.usize(..=size / 4) - size / 8 * usize::from(part > 0))
            .collect();
        ends[0] = 0;
        ends.push(string.len());
        let cut = |sequence: &Vec<u8>| {
            let mut cuts = vec![0];
            for part in ends[..count].windows(2) {
                let end =
                    embed(alphabet, sequence, cuts[cuts.len() - 1], &string[part[0]..part[1]]);
                cuts.push(end.expect("every sequence holds the string"));
            }
            cuts.push(sequence.len());
            cuts
        };
        let cuts: Vec<Vec<usize>> = sequences[0].par_iter().with_min_len(8).map(cut).collect();
        let (seed, effort) = (random.u64(..), 1.0 + self.sweeps.min(10_000) as f64);
        let rewrite = |index: usize| {
            let part = Part {
                alphabet,
                sequences,
                starts: cuts.iter().map(|cuts| cuts[index]).collect(),
                width: (FIRST_WIDTH * effort.powf(0.45)) as usize,
                max_window: FIRST_MAX_WINDOW + effort.sqrt(),
                random: Rng::with_seed(seed.wrapping_add(index as u64)),
            };
            let room_ends = cuts.iter().map(|cuts| cuts[index + 1]).collect();
            part.rewrite(&string[ends[index]..ends[index + 1]], room_ends, halt)
        };
        *string =
            (0..count).into_par_iter().with_max_len(1).map(rewrite).collect::<Vec<_>>().concat();
        string.reverse();
        sequences.reverse();
        self.sweeps += 1;
    }
}
