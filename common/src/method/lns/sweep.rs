//! Sweeps a string in both directions in turn, in parts that are rewritten side by side.

use fastrand::Rng;

use super::embed::embed;
use super::part::Part;
use crate::base::parallel;
use crate::tables::Alphabet;

/// The largest window and the beam's width grow with the sweeps, as the easy gains run out.
const FIRST_MAX_WINDOW: f64 = 44.0;
const FIRST_WIDTH: f64 = 10.0;
/// The shortest and the longest part of a string that is one task.
const MIN_PART: usize = 64;
const MAX_PART: usize = 4096;
/// Windows and beams stop growing after this many sweeps, so that a part still ends soon.
const MAX_GROWING_SWEEPS: usize = 10_000;
/// The width grows as this power of the sweeps: slowly, since many narrow tries gain more than few
/// wide ones.
const WIDTH_POWER: f64 = 0.45;

pub(crate) struct Sweeper {
    alphabet: Alphabet,
    /// These and the string are in the direction of the next sweep.
    sequences: Vec<Vec<u8>>,
    string: Vec<u8>,
    sweeps: usize,
    random: Rng,
}

/// Where the parts of one sweep begin and end.
pub(crate) struct Cuts {
    /// In the string, and in each sequence.
    ends: Vec<usize>,
    rooms: Vec<Vec<usize>>,
    seed: u64,
}

impl Cuts {
    pub fn parts(&self) -> usize {
        self.ends.len() - 1
    }
}

impl Sweeper {
    pub fn new(alphabet: Alphabet, sequences: Vec<Vec<u8>>, seed: u64) -> Self {
        Self { alphabet, sequences, string: Vec::new(), sweeps: 0, random: Rng::with_seed(seed) }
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

    /// Cuts the string into parts for the next sweep, which `threads` will share.
    pub fn cut(&mut self, threads: usize) -> Cuts {
        let Self { alphabet, sequences, string, random, .. } = self;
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
        let rooms = parallel::each(&*sequences).at_least(8).map(cut);
        Cuts { ends, rooms, seed: random.u64(..) }
    }

    pub fn part(&self, cuts: &Cuts, index: usize) -> Part {
        let effort = 1.0 + self.sweeps.min(MAX_GROWING_SWEEPS) as f64;
        Part {
            symbols: self.alphabet.size(),
            wildcards: self.alphabet.wildcards().to_vec(),
            rooms: self.rooms(cuts, index).map(<[u8]>::to_vec).collect(),
            string: self.string[cuts.ends[index]..cuts.ends[index + 1]].to_vec(),
            width: (FIRST_WIDTH * effort.powf(WIDTH_POWER)) as usize,
            max_window: FIRST_MAX_WINDOW + effort.sqrt(),
            seed: cuts.seed.wrapping_add(index as u64),
        }
    }

    fn rooms<'a>(&'a self, cuts: &'a Cuts, index: usize) -> impl Iterator<Item = &'a [u8]> {
        let rooms = self.sequences.iter().zip(&cuts.rooms);
        rooms.map(move |(sequence, ends)| &sequence[ends[index]..ends[index + 1]])
    }

    /// Ends a sweep with the rewritten parts. One that is missing or does not fit stays as it was.
    pub fn join(&mut self, cuts: &Cuts, parts: Vec<Option<Vec<u8>>>) {
        let choose = |(index, part): (usize, Option<Vec<u8>>)| {
            let old = &self.string[cuts.ends[index]..cuts.ends[index + 1]];
            let fits = |part: &Vec<u8>| {
                part.len() >= old.len()
                    && part.iter().all(|&symbol| usize::from(symbol) < self.alphabet.size())
                    && self
                        .rooms(cuts, index)
                        .all(|room| embed(&self.alphabet, room, 0, part).is_some())
            };
            part.filter(fits).unwrap_or_else(|| old.to_vec())
        };
        self.string = parallel::each(parts.into_iter().enumerate()).map(choose).concat();
        self.string.reverse();
        parallel::each(&mut self.sequences).at_least(64).for_each(|sequence| sequence.reverse());
        self.sweeps += 1;
    }
}
