//! The letter-count bound: no symbol follows more often than in its poorest sequence.

use crate::tables::Core;
use crate::tables::Lane;

pub(crate) struct Letters {
    /// For each sequence, one row a position of how often each symbol follows.
    counts: Vec<Vec<u32>>,
    symbols: usize,
}

impl Letters {
    pub fn bytes(core: &Core) -> u64 {
        (4 * core.states() * core.alphabet().size()) as u64
    }

    pub fn new(core: &Core) -> Self {
        let counts =
            (0..core.width()).map(|dimension| core.counts_ahead(dimension, core.alphabet().size()));
        Self { counts: counts.collect(), symbols: core.alphabet().size() }
    }

    #[inline(always)]
    pub fn allow<L: Lane>(&self, point: &[L], need: usize) -> bool {
        let least = |symbol: usize| {
            let counts = self.counts.iter().zip(point);
            counts
                .map(|(counts, p)| counts[p.get() * self.symbols + symbol] as usize)
                .min()
                .unwrap_or(0)
        };
        (0..self.symbols).map(least).sum::<usize>() >= need
    }
}
