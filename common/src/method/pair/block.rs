//! A rectangle of the table of two sequences, which can be filled from its top and left borders alone.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Backend;
use crate::base::codec::Raw;
use crate::kernel::pair::{Advance, PairTile, STRIP, Strip};
use crate::tables::{Alphabet, Core};

/// The words that hold the left border of a strip's height.
const CARRY_WORDS: usize = STRIP / 32;

/// Two sequences. Their table runs from the ends back: cell (x, y) is for their last x and y symbols.
#[derive(Clone, Copy)]
pub(crate) struct TwoSequences<'a> {
    pub alphabet: &'a Alphabet,
    pub a: &'a [u8],
    pub b: &'a [u8],
    pub backend: Backend,
}

impl<'a> TwoSequences<'a> {
    /// The first and the last sequence of a core, which may be the same.
    pub fn of(core: &'a Core, backend: Backend) -> Self {
        let (a, b) = (&core.sequences()[0], &core.sequences()[core.width() - 1]);
        Self { alphabet: core.alphabet(), a, b, backend }
    }

    /// The codes of the rows and of the columns of a square, as far as it is within the table.
    pub(super) fn square(&self, (x, y): (usize, usize), side: usize) -> [Vec<u8>; 2] {
        [(self.a, x), (self.b, y)].map(|(codes, start)| {
            let end = codes.len() - start;
            codes[end.saturating_sub(side)..end].iter().rev().copied().collect()
        })
    }
}

/// The lengths along a horizontal and a vertical border, as the places where they grow.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Borders {
    #[serde(with = "as_bytes")]
    pub(super) across: Vec<Strip>,
    #[serde(with = "as_bytes")]
    pub(super) down: Vec<u32>,
}

mod as_bytes {
    use bytemuck::Pod;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Raw;

    pub fn serialize<T: Pod, S: Serializer>(values: &[T], out: S) -> Result<S::Ok, S::Error> {
        Raw(bytemuck::cast_slice(values).to_vec()).serialize(out)
    }

    pub fn deserialize<'d, T: Pod, D: Deserializer<'d>>(from: D) -> Result<Vec<T>, D::Error> {
        Raw::deserialize(from).map(|raw| bytemuck::pod_collect_to_vec(&raw.0))
    }
}

impl Borders {
    /// Borders of so many rows and columns, along which the length stays the same.
    pub(super) fn flat(rows: usize, columns: usize) -> Self {
        Self {
            across: vec![Strip::default(); columns.div_ceil(STRIP)],
            down: vec![0; rows.div_ceil(STRIP) * CARRY_WORDS],
        }
    }

    /// Whether they could be the borders of so many rows and columns.
    pub(super) fn fit(&self, rows: usize, columns: usize) -> bool {
        (self.across.len(), self.down.len())
            == (columns.div_ceil(STRIP), rows.div_ceil(STRIP) * CARRY_WORDS)
            && self.across.iter().all(Strip::is_valid)
            && self.growth_down(rows) == self.growth_down(usize::MAX)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.across[..]) + size_of_val(&self.down[..])
    }

    pub(super) fn growth_across(&self, columns: usize) -> u32 {
        let starts = (0..columns).step_by(STRIP);
        self.across.iter().zip(starts).map(|(strip, start)| strip.growth(columns - start)).sum()
    }

    pub(super) fn growth_down(&self, rows: usize) -> u32 {
        let whole = self.down.iter().take(rows / 32).map(|word| word.count_ones());
        let part = self.down.get(rows / 32).map_or(0, |word| word & ((1 << (rows % 32)) - 1));
        whole.sum::<u32>() + part.count_ones()
    }

    /// The words of `across` and of `down` for some rows and columns that start at a strip.
    fn words(rows: &Range<usize>, columns: &Range<usize>) -> [Range<usize>; 2] {
        let strips = |range: &Range<usize>| range.start / STRIP..range.end.div_ceil(STRIP);
        [strips(columns), strips(rows).start * CARRY_WORDS..strips(rows).end * CARRY_WORDS]
    }

    /// The part that lies along some rows and columns, which start at a strip.
    pub(super) fn part(&self, rows: &Range<usize>, columns: &Range<usize>) -> Self {
        let [across, down] = Self::words(rows, columns);
        Self { across: self.across[across].to_vec(), down: self.down[down].to_vec() }
    }

    /// Moves that part from the top and left of its rectangle to the bottom and right.
    pub(super) fn cross(
        &mut self,
        (alphabet, backend): (&Alphabet, Backend),
        codes: [&[u8]; 2],
        [rows, columns]: [Range<usize>; 2],
        tile: Option<&mut PairTile>,
    ) {
        let [across, down] = Self::words(&rows, &columns);
        backend.run(Advance {
            alphabet,
            rows: &codes[0][rows],
            columns: &codes[1][columns],
            strips: &mut self.across[across],
            carries: &mut self.down[down],
            tile,
        });
    }
}

/// A rectangle with all that is needed to fill it.
#[derive(Serialize, Deserialize)]
pub(crate) struct PairBlock {
    /// The codes of its rows, and of its columns.
    pub(super) codes: Core,
    pub(super) borders: Borders,
}

impl PairBlock {
    /// Whether a block that came over the network can be filled.
    pub fn is_valid(&self) -> bool {
        matches!(self.codes.sequences(), [rows, columns] if self.borders.fit(rows.len(), columns.len()))
    }

    /// Gives the bottom and right borders.
    pub fn fill(mut self, backend: Backend) -> Borders {
        /// The rows that pass over the strips together. Their carries stay in the cache.
        const ROWS: usize = 4 * STRIP;
        let TwoSequences { alphabet, a: rows, b: columns, .. } =
            TwoSequences::of(&self.codes, backend);
        for start in (0..rows.len()).step_by(ROWS) {
            let ranges = [start..rows.len().min(start + ROWS), 0..columns.len()];
            self.borders.cross((alphabet, backend), [rows, columns], ranges, None);
        }
        self.borders
    }
}
