//! What follows each position of a sequence over up to four symbols.

use super::{Core, Successors};

/// One sequence. Its last position is dead: the one after a symbol that does not occur.
pub(crate) struct Positions {
    /// The position after each symbol.
    pub next: Vec<[u32; 4]>,
    /// The letter counts, saturating.
    pub counts: Vec<[u8; 4]>,
}

impl Positions {
    pub fn new(core: &Core, next: &Successors<u32>, column: usize) -> Self {
        let dead = core.sequences()[column].len() + 1;
        let row = |position| {
            let row = next.row(column, position);
            std::array::from_fn(|symbol| row.get(symbol).copied().unwrap_or(dead as u32))
        };
        let counts = [core.counts_ahead::<u8>(column, 4).as_chunks().0, &[[0; 4]]].concat();
        Self { next: (0..=dead).map(row).collect(), counts }
    }

    pub fn dead(&self) -> usize {
        self.next.len() - 1
    }
}
