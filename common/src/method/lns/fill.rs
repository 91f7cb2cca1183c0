//! A beam over a few short sequences. It runs thousands of times a second, and so keeps its buffers.

use crate::tables::Alphabet;

/// Only this much of the end of a sequence is used.
pub(super) const MAX_ROOM: usize = 1 << 10;

#[derive(Default)]
pub(super) struct Filler {
    /// For each sequence and position, and four symbols at a time: where each leads, and the
    /// penalty there.
    next: Vec<[u32; 4]>,
    penalties: Vec<[f32; 4]>,
    points: Vec<u32>,
    children: Vec<u32>,
    /// A penalty, a parent and a symbol in one number that sorts best first.
    scored: Vec<u64>,
    /// Each level's parents and symbols, back to back, and where each level starts.
    history: Vec<u32>,
    levels: Vec<usize>,
}

impl Filler {
    /// Runs a beam of `width`, and returns the length that it reaches. A point is ranked by the
    /// sum over the sequences of `penalty[symbols left]`.
    pub fn run(
        &mut self,
        alphabet: &Alphabet,
        sequences: &[&[u8]],
        penalty: &[f32],
        width: usize,
    ) -> usize {
        let (quads, count) = (alphabet.size().div_ceil(4), sequences.len());
        self.build(alphabet, sequences, penalty);
        self.history.clear();
        self.levels.clear();
        loop {
            self.scored.clear();
            for (parent, point) in (0..).zip(self.points.chunks_exact(count)) {
                for quad in 0..quads {
                    let sums = sum(&self.penalties[quad..], point);
                    let live = (4 * quad as u64..).zip(sums).filter(|(_, sum)| sum.is_finite());
                    self.scored.extend(live.map(|(symbol, sum)| {
                        u64::from(sum.to_bits()) << 32 | parent << 8 | symbol
                    }));
                }
            }
            if self.scored.is_empty() {
                return self.levels.len();
            }
            // Equal points have equal penalties, and a chance tie only loses a point.
            self.scored.sort_unstable();
            self.scored.dedup_by_key(|child| *child >> 32);
            self.scored.truncate(width);
            self.levels.push(self.history.len());
            self.children.clear();
            for &child in &self.scored {
                let (parent, symbol) = (child as u32 as usize >> 8, child as u8 as usize);
                let next = &self.next.as_flattened()[symbol..];
                let point = &self.points[parent * count..][..count];
                self.children.extend(point.iter().map(|&row| next[4 * row as usize]));
                self.history.push(child as u32);
            }
            std::mem::swap(&mut self.points, &mut self.children);
        }
    }

    /// Fills the tables, and makes the origin the one point. A position is the index of its row.
    fn build(&mut self, alphabet: &Alphabet, sequences: &[&[u8]], penalty: &[f32]) {
        let quads = alphabet.size().div_ceil(4);
        self.next.clear();
        self.penalties.clear();
        self.points.clear();
        for sequence in sequences {
            self.next.resize(self.next.len() + quads, [0; 4]);
            self.penalties.resize(self.next.len(), [f32::INFINITY; 4]);
            for (&code, &penalty) in sequence.iter().rev().zip(penalty) {
                let after = self.next.len() - quads;
                for quad in after..after + quads {
                    let matches: [bool; 4] = std::array::from_fn(|lane| {
                        alphabet.matches(code, (4 * (quad - after) + lane) as u8)
                    });
                    let (next, penalties) = (self.next[quad], self.penalties[quad]);
                    self.next.push(std::array::from_fn(|lane| {
                        if matches[lane] { after as u32 } else { next[lane] }
                    }));
                    self.penalties.push(std::array::from_fn(|lane| {
                        if matches[lane] { penalty } else { penalties[lane] }
                    }));
                }
            }
            self.points.push((self.next.len() - quads) as u32);
        }
    }

    /// The number of strings of this length in the last run.
    pub fn count(&self, length: usize) -> usize {
        self.levels.get(length).unwrap_or(&self.history.len()) - self.levels[length - 1]
    }

    /// Writes one of those strings. The best has rank 0.
    pub fn spell(&self, length: usize, mut rank: usize, string: &mut Vec<u8>) {
        string.resize(length, 0);
        for (symbol, start) in string.iter_mut().zip(&self.levels).rev() {
            let entry = self.history[start + rank];
            (*symbol, rank) = (entry as u8, entry as usize >> 8);
        }
    }
}

/// Four sums are kept apart, so that each addition need not wait for the one before.
#[inline(always)]
fn sum(rows: &[[f32; 4]], point: &[u32]) -> [f32; 4] {
    let add = |sum: [f32; 4], other: [f32; 4]| std::array::from_fn(|lane| sum[lane] + other[lane]);
    let (fours, rest) = point.as_chunks::<4>();
    let sums = fours.iter().fold([[0.0; 4]; 4], |sums, four| {
        std::array::from_fn(|part| add(sums[part], rows[four[part] as usize]))
    });
    rest.iter().map(|&row| rows[row as usize]).chain(sums).fold([0.0; 4], add)
}
