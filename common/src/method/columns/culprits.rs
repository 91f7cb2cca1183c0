//! Finds the sequence of a point that loses most by being ahead, without asking every one each time.
//!
//! In one place a few sequences are nearly always the worst. Missing the worst only prunes less.

use super::own_offsets::LeadLosses;

/// The sequences that are always asked.
const MAX_CULPRITS: usize = 16;
/// The others are asked after at most this many points, and sooner while that finds a worse one.
const MAX_INTERVAL: u32 = 128;

pub(super) struct Culprits {
    /// The one that was the worst most lately comes first, roughly.
    culprits: Vec<usize>,
    sequences: usize,
    interval: u32,
    due_in: u32,
}

impl Culprits {
    pub fn new(sequences: usize) -> Self {
        let culprits = (0..sequences.min(MAX_CULPRITS)).collect();
        Self { culprits, sequences, interval: 0, due_in: 0 }
    }

    /// The loss and the sequence, for a point whose least position is `slow`.
    #[inline(always)]
    pub fn worst(&mut self, losses: &LeadLosses, point: &[u16], slow: usize) -> (usize, usize) {
        // A loss, and in the low bits a number that is greater for the earlier of two.
        let key = |sequence: usize, index: usize| {
            losses.loss(sequence, usize::from(point[sequence]) - slow) << 16 | (0xffff - index)
        };
        let mut worst = 0;
        for (index, &sequence) in self.culprits.iter().enumerate() {
            worst = worst.max(key(sequence, index));
        }
        let mut index = 0xffff - (worst & 0xffff);
        self.due_in = self.due_in.saturating_sub(1);
        if self.due_in == 0 && self.sequences > MAX_CULPRITS {
            let mut other = 0;
            for sequence in 0..self.sequences {
                other = other.max(key(sequence, sequence));
            }
            self.interval = MAX_INTERVAL.min(self.interval + 1);
            if other >> 16 > worst >> 16 {
                (worst, index, self.interval) = (other, MAX_CULPRITS - 1, self.interval / 2);
                self.culprits[index] = 0xffff - (other & 0xffff);
            }
            self.due_in = self.interval;
        }
        self.culprits.swap(index, index / 2);
        (worst >> 16, self.culprits[index / 2])
    }
}
