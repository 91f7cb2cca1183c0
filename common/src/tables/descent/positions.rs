//! What follows each position of a sequence over up to four symbols.

use crate::tables::Core;

/// One sequence. Its last position is dead: the one after a symbol that does not occur.
pub(crate) struct Positions {
    /// The position after each symbol.
    pub next: Vec<[u32; 4]>,
    /// The letter counts, saturating.
    pub counts: Vec<[u8; 4]>,
}

impl Positions {
    pub fn new(core: &Core, dimension: usize) -> Self {
        let dead = core.sequences()[dimension].len() + 1;
        let mut next = vec![[dead as u32; 4]; dead + 1];
        core.fill_successors(dimension, 4, next.as_flattened_mut());
        let counts = [core.counts_ahead::<u8>(dimension, 4).as_chunks().0, &[[0; 4]]].concat();
        Self { next, counts }
    }

    pub fn dead(&self) -> usize {
        self.next.len() - 1
    }
}
