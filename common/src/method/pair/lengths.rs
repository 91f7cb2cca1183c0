//! Reads lengths from a filled table, by filling again the parts that are asked for.
//!
//! A block is cut into smaller squares, and those again, down to tiles of one strip that are held whole.

use hashbrown::HashMap;

use super::block::TwoSequences;
use super::table::{BlockTable, Entrance};
use crate::kernel::pair::{PairTile, STRIP};
use crate::{Error, Halt};

/// A square is cut into this many rows and columns of smaller ones.
const CUTS: usize = 8;
const TILE_BYTES: usize = STRIP * PairTile::ROW_BYTES;
/// A path needs this many tiles at once where it passes a corner, so they are kept whatever the budget.
const LEAST_TILES: usize = 4;

/// The top left cell of a square.
type Corner = (usize, usize);

pub(super) struct Lengths<'a> {
    pair: TwoSequences<'a>,
    table: &'a BlockTable,
    halt: &'a Halt,
    /// The squares that blocks have been cut into, by side and corner.
    squares: HashMap<(usize, Corner), Entrance>,
    /// Each with its corner and the length there. The one that was used last comes first.
    tiles: Vec<(Corner, u32, PairTile)>,
    max_tiles: usize,
    /// No cell beyond this will be asked for.
    pub furthest: (usize, usize),
}

fn corner_of((x, y): (usize, usize), side: usize) -> Corner {
    (x / side * side, y / side * side)
}

impl<'a> Lengths<'a> {
    pub fn new(pair: TwoSequences<'a>, table: &'a BlockTable, memory: u64, halt: &'a Halt) -> Self {
        let max_tiles = ((memory / TILE_BYTES as u64) as usize).max(LEAST_TILES);
        let furthest = (pair.a.len(), pair.b.len());
        Self { pair, table, halt, squares: HashMap::new(), tiles: Vec::new(), max_tiles, furthest }
    }

    /// For the last `x` and `y` symbols. It is never too high, and exact on the way of a longest string.
    #[inline]
    pub fn at(&mut self, x: usize, y: usize) -> Result<usize, Error> {
        let (Some(row), Some(column)) = (x.checked_sub(1), y.checked_sub(1)) else { return Ok(0) };
        let corner = corner_of((row, column), STRIP);
        if self.tiles.first().is_none_or(|first| first.0 != corner) && !self.open(corner)? {
            return Ok(0);
        }
        let (_, length, tile) = &self.tiles[0];
        Ok((length + tile.growth(row - corner.0, column - corner.1)) as usize)
    }

    /// Puts a tile first, unless its block was left out.
    fn open(&mut self, corner: Corner) -> Result<bool, Error> {
        if let Some(index) = self.tiles.iter().position(|tile| tile.0 == corner) {
            self.tiles[..=index].rotate_right(1);
            return Ok(true);
        }
        let Some(mut entrance) = self.entrance(self.table.side(), corner)? else {
            return Ok(false);
        };
        let is_passed =
            |&((x, y), ..): &(Corner, _, _)| x >= self.furthest.0 || y >= self.furthest.1;
        let is_full = self.tiles.len() == self.max_tiles;
        let spare = self.tiles.iter().position(is_passed).or(is_full.then(|| self.max_tiles - 1));
        let mut tile = spare.map(|index| self.tiles.remove(index).2).unwrap_or_default();
        let [rows, columns] = self.pair.square(corner, STRIP);
        let (how, ranges) =
            ((self.pair.alphabet, self.pair.backend), [0..rows.len(), 0..columns.len()]);
        entrance.borders.cross(how, [&rows, &columns], ranges, Some(&mut tile));
        self.tiles.insert(0, (corner, entrance.corner, tile));
        Ok(true)
    }

    /// The borders of the tile at `cell`, starting from the square of this side that holds it.
    fn entrance(&mut self, side: usize, cell: Corner) -> Result<Option<Entrance>, Error> {
        self.halt.check()?;
        let (corner, smaller) = (corner_of(cell, side), (side / CUTS).max(STRIP));
        let square = match side == self.table.side() {
            true => self.table.entrance(cell.0 / side, cell.1 / side),
            false => self.squares.get(&(side, corner)),
        };
        if side == STRIP || square.is_none() {
            return Ok(square.cloned());
        } else if let Some(square) = square
            && !self.squares.contains_key(&(smaller, corner_of(cell, smaller)))
        {
            self.cut(square.clone(), corner, (side, smaller))?;
        }
        self.entrance(smaller, cell)
    }

    /// Keeps the borders of the smaller squares within one, as far as they can still be asked for.
    fn cut(
        &mut self,
        Entrance { corner: mut at_left, mut borders }: Entrance,
        corner: Corner,
        (side, smaller): (usize, usize),
    ) -> Result<(), Error> {
        let (Self { pair, furthest, .. }, how) = (&*self, (self.pair.alphabet, self.pair.backend));
        let ([rows, columns], furthest) = (pair.square(corner, side), *furthest);
        self.squares.retain(|&(_, (x, y)), _| x < furthest.0 && y < furthest.1);
        let parts = |length: usize, needed: usize| {
            (0..length.min(needed)).step_by(smaller).map(move |at| at..length.min(at + smaller))
        };
        for down in parts(rows.len(), furthest.0 - corner.0) {
            let mut length = at_left;
            at_left += borders.part(&down, &(0..0)).growth_down(smaller);
            for across in parts(columns.len(), furthest.1 - corner.1) {
                self.halt.check()?;
                let entrance = Entrance { corner: length, borders: borders.part(&down, &across) };
                length += entrance.borders.growth_across(smaller);
                let key = (smaller, (corner.0 + down.start, corner.1 + across.start));
                self.squares.insert(key, entrance);
                borders.cross(how, [&rows, &columns], [down.clone(), across], None);
            }
        }
        Ok(())
    }
}
