//! Genomes that descend from one, as a surveillance programme would collect them.
//!
//! A few lineages circulate at a time. Now and then one is replaced by a mutant of another, so the genomes drift away
//! from the reference as the collection goes on. Each genome is of one lineage. It has a few mutations of its own,
//! runs of N where its sequencing failed, and ends that are missing.

use super::random::Random;

const CIRCULATING: usize = 32;
/// A lineage is replaced after this many genomes, or after more if there would be more than so many lineages.
const LEAST_PER_LINEAGE: usize = 8;
const MAX_LINEAGES: usize = 2000;
/// The most mutations of a new lineage, and of a genome.
const LINEAGE_MUTATIONS: usize = 4;
const OWN_MUTATIONS: usize = 6;
/// Of so many mutations, three are deletions and one an insertion, of at most so many letters.
const MUTATIONS: usize = 50;
const LONGEST_INDEL: usize = 9;
/// A genome has at most so many runs of N. Those, and what it lacks at each end, are at most one part in this many of it.
const RUNS: usize = 3;
const MISSING_PART: usize = 100;

pub(super) struct Lineages {
    random: Random,
    /// Each with its number.
    circulating: Vec<(usize, Vec<u8>)>,
    per_lineage: usize,
    drawn: usize,
}

fn mutate(genome: &mut Vec<u8>, count: usize, random: &mut Random) {
    for _ in 0..count {
        let (place, length) = (random.below(genome.len()), 1 + random.below(LONGEST_INDEL));
        match random.below(MUTATIONS) {
            0 => drop(genome.splice(place..place, (0..length).map(|_| b"ACGT"[random.below(4)]))),
            1..=3 if place + length < genome.len() => drop(genome.drain(place..place + length)),
            _ => {
                let own = b"ACGT".iter().position(|&base| base == genome[place]).unwrap_or(0);
                genome[place] = b"ACGT"[(own + 1 + random.below(3)) % 4];
            }
        }
    }
}

impl Lineages {
    /// For `count` genomes from a reference that is not empty.
    pub fn new(reference: Vec<u8>, count: usize, seed: u64) -> Self {
        Self {
            random: Random(seed),
            circulating: vec![(0, reference); CIRCULATING],
            per_lineage: count.div_ceil(MAX_LINEAGES).max(LEAST_PER_LINEAGE),
            drawn: 0,
        }
    }

    /// The next genome, with the number of its lineage.
    pub fn draw(&mut self) -> (usize, Vec<u8>) {
        let Self { random, circulating, per_lineage, drawn } = self;
        *drawn += 1;
        if drawn.is_multiple_of(*per_lineage) {
            let mut mutant = circulating[random.below(CIRCULATING)].1.clone();
            mutate(&mut mutant, 1 + random.below(LINEAGE_MUTATIONS), random);
            circulating[random.below(CIRCULATING)] = (*drawn / *per_lineage, mutant);
        }
        let (lineage, mut genome) = circulating[random.below(CIRCULATING)].clone();
        mutate(&mut genome, random.below(OWN_MUTATIONS + 1), random);
        let (length, most) = (genome.len(), genome.len() / MISSING_PART);
        for _ in 0..random.below(RUNS + 1) {
            let start = random.below(length);
            genome[start..length.min(start + random.below(most + 1))].fill(b'N');
        }
        genome.truncate(length - random.below(most + 1));
        genome.drain(..random.below(most + 1));
        (lineage, genome)
    }
}
