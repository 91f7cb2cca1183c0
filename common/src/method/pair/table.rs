//! The table of two sequences, in square blocks of which only the top and left borders are kept.
//!
//! The blocks of an antidiagonal do not depend on each other. A block is left out if no cell on its
//! borders can be on the way to a string as long as the lower bound, even if all that is left matched. That
//! leaves a band, which narrows towards the end. Leaving a block out only takes matches away, so no length
//! in the table is too high, and those on the way to a longest string are exact.

use serde::{Deserialize, Serialize};

use super::block::{Borders, PairBlock, TwoSequences};
use crate::Error;
use crate::base::codec::malformed;
use crate::kernel::pair::STRIP;
use crate::tables::Core;

/// The band is about this many blocks wide: enough for the threads, and for its edges to cost little.
const BLOCKS_ACROSS: usize = 32;
/// What a block takes beside its borders.
const BLOCK_OVERHEAD: usize = 160;

/// A block that is on the way to a long enough string.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Entrance {
    /// The length at its top left corner.
    pub corner: u32,
    pub borders: Borders,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Antidiagonal {
    /// The row of blocks that the first is in. The others follow, each one down and one to the left.
    first: usize,
    blocks: Vec<Entrance>,
}

/// A change here is a new checkpoint format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct BlockTable {
    /// The lengths of the sequences.
    rows: usize,
    columns: usize,
    /// The side of a block, which is a strip times a power of two.
    side: usize,
    /// Unless the length is known, the last is still to be filled.
    antidiagonals: Vec<Antidiagonal>,
    length: Option<usize>,
}

/// The diagonals that a string of `lower` symbols can reach.
fn band(rows: usize, columns: usize, lower: usize) -> usize {
    (rows + columns).saturating_sub(2 * lower)
}

impl BlockTable {
    /// `lower` is the length of a common subsequence. Blocks are made larger until their borders fit in
    /// `memory`, and are at least `least_side` wide.
    pub fn new(pair: TwoSequences, lower: usize, least_side: usize, memory: u64) -> Self {
        let (rows, columns) = (pair.a.len(), pair.b.len());
        let (band, mut side) = (band(rows, columns, lower), STRIP);
        let bytes = |side: usize| {
            let across = (band / side + 2).min(rows.max(columns).div_ceil(side));
            (rows.min(columns).div_ceil(side) * across * (side / 4 + BLOCK_OVERHEAD)) as u64
        };
        while side < rows.max(columns)
            && (side < least_side
                || 2 * side * BLOCKS_ACROSS <= band
                || bytes(side) > memory && side < band)
        {
            side *= 2;
        }
        let borders = Borders::flat(rows.min(side), columns.min(side));
        let first = Antidiagonal { first: 0, blocks: vec![Entrance { corner: 0, borders }] };
        let length = (rows.min(columns) == 0).then_some(0);
        Self { rows, columns, side, antidiagonals: vec![first], length }
    }

    /// About how many cells a table has to fill.
    pub fn cells(pair: TwoSequences, lower: usize) -> f64 {
        let (short, long) = (pair.a.len().min(pair.b.len()), pair.a.len().max(pair.b.len()));
        // The band narrows from the full number of diagonals to the difference of the lengths.
        short as f64 * (long.saturating_sub(lower) + 2 * STRIP).min(long) as f64
    }

    /// Whether a table from a checkpoint could be that of these sequences.
    pub fn fits(&self, pair: TwoSequences) -> bool {
        let is_sound = |(index, antidiagonal): (usize, &Antidiagonal)| {
            let mut blocks = (antidiagonal.first..).zip(&antidiagonal.blocks);
            (antidiagonal.first <= index && !antidiagonal.blocks.is_empty())
                && blocks.all(|(i, entrance)| {
                    let size = index.checked_sub(i).and_then(|j| self.size(i, j));
                    size.is_some_and(|(rows, columns)| entrance.borders.fit(rows, columns))
                        && entrance.corner as usize <= i * self.side
                })
        };
        (self.rows, self.columns) == (pair.a.len(), pair.b.len())
            && (self.side.is_multiple_of(STRIP) && (self.side / STRIP).is_power_of_two())
            && self.side <= 2 * STRIP.max(self.rows).max(self.columns)
            && self.length.is_none_or(|length| length <= self.rows.min(self.columns))
            && !self.antidiagonals.is_empty()
            && self.antidiagonals.iter().enumerate().all(is_sound)
    }

    /// The length of the longest common subsequences, once all blocks are filled.
    pub fn length(&self) -> Option<usize> {
        self.length
    }

    /// The share of the antidiagonals that have been filled.
    pub fn share_done(&self) -> f64 {
        let all = self.rows.div_ceil(self.side) + self.columns.div_ceil(self.side);
        self.length.map_or((self.antidiagonals.len() - 1) as f64 / all as f64, |_| 1.0)
    }

    pub fn bytes(&self) -> u64 {
        let blocks: usize = self.antidiagonals.iter().map(|one| one.blocks.len()).sum();
        (blocks * (self.antidiagonals[0].blocks[0].borders.bytes() + BLOCK_OVERHEAD)) as u64
    }

    pub(super) fn side(&self) -> usize {
        self.side
    }

    /// The block in row `i` and column `j` of the blocks, unless it was left out.
    pub(super) fn entrance(&self, i: usize, j: usize) -> Option<&Entrance> {
        let antidiagonal = self.antidiagonals.get(i + j)?;
        antidiagonal.blocks.get(i.checked_sub(antidiagonal.first)?)
    }

    /// The rows and columns of a block, if it is within the table.
    fn size(&self, i: usize, j: usize) -> Option<(usize, usize)> {
        let extent = |all: usize, index: usize| {
            Some(all.checked_sub(index.checked_mul(self.side)?)?.min(self.side)).filter(|&n| n > 0)
        };
        extent(self.rows, i).zip(extent(self.columns, j))
    }

    fn front(&self) -> (usize, &Antidiagonal) {
        let index = self.antidiagonals.len() - 1;
        (index, &self.antidiagonals[index])
    }

    /// The number of blocks that can be filled now.
    pub fn waiting(&self) -> usize {
        self.length.map_or(self.front().1.blocks.len(), |_| 0)
    }

    /// One of those.
    pub fn block(&self, pair: TwoSequences, index: usize) -> PairBlock {
        let (number, Antidiagonal { first, blocks }) = self.front();
        let (i, side) = (first + index, self.side);
        let codes = pair.square((i * side, (number - i) * side), side).into();
        let codes = Core::new(pair.alphabet.clone(), codes).expect("a core's codes stay valid");
        PairBlock { codes, borders: blocks[index].borders.clone() }
    }

    /// The longest string that may pass the borders of a block.
    fn reach(&self, (i, j): (usize, usize), Entrance { corner, borders }: &Entrance) -> usize {
        let (rows, columns) = (self.rows - i * self.side, self.columns - j * self.side);
        // Going along a border costs nothing until both sequences have equally much left.
        let growth = match rows < columns {
            true => borders.growth_across(columns - rows),
            false => borders.growth_down(rows - columns),
        };
        (corner + growth) as usize + rows.min(columns)
    }

    /// No common subsequence is longer, unless it is also longer than every lower bound that was given.
    pub fn upper_bound(&self) -> usize {
        let (number, Antidiagonal { first, blocks }) = self.front();
        let reaches = (*first..).zip(blocks).map(|(i, block)| self.reach((i, number - i), block));
        self.length.or(reaches.max()).unwrap_or(0)
    }

    /// Takes the bottom and right borders of the waiting blocks. `lower` is the length of a common subsequence.
    pub fn advance(&mut self, exits: Vec<Borders>, lower: usize) -> Result<(), Error> {
        let (number, Antidiagonal { first, blocks }) = self.front();
        let place = |index: usize| (first + index, number + 1 - first - index);
        // The next antidiagonal starts to the right of the first block, and ends below the last.
        let mut next: Vec<Option<Entrance>> = Vec::from_iter((0..=blocks.len()).map(|index| {
            let (rows, columns) = self.size(place(index).0, place(index).1)?;
            Some(Entrance { corner: 0, borders: Borders::flat(rows, columns) })
        }));
        let mut last_length = 0;
        for (index, (Entrance { corner, borders }, exit)) in blocks.iter().zip(exits).enumerate() {
            let size = self.size(first + index, number - first - index);
            size.filter(|&(rows, columns)| exit.fit(rows, columns)).ok_or_else(malformed)?;
            let bottom_left = corner + borders.growth_down(self.side);
            last_length = bottom_left + exit.growth_across(self.side);
            if let Some(right) = &mut next[index] {
                right.corner = corner + borders.growth_across(self.side);
                right.borders.down = exit.down;
            }
            if let Some(below) = &mut next[index + 1] {
                (below.corner, below.borders.across) = (bottom_left, exit.across);
            }
        }
        if next.iter().all(Option::is_none) {
            self.length = Some(last_length as usize);
            return Ok(());
        }
        let is_needed = |index: &usize| {
            next[*index].as_ref().is_some_and(|block| self.reach(place(*index), block) >= lower)
        };
        let (start, last) =
            (0..next.len())
                .find(is_needed)
                .zip((0..next.len()).rfind(is_needed))
                .ok_or(Error::Internal("the table of two sequences ends before the lower bound"))?;
        let blocks = next.drain(start..=last).flatten().collect();
        self.antidiagonals.push(Antidiagonal { first: first + start, blocks });
        Ok(())
    }
}
