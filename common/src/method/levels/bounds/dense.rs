//! Dynamic-programming tables of pairs or triples of sequences.
//!
//! A table of triples is filled whole, but keeps only a band around its diagonal, where nearly all points lie. With a
//! large alphabet it also keeps only every second position. A point that has no cell takes that of an earlier point,
//! after which no less can follow.

use crate::base::parallel;
use crate::tables::Lane;
use crate::tables::Pages;
use crate::tables::{Core, Successors};
use crate::{Error, Halt};

/// How many of a point's tightest sequences are consulted.
pub(super) const FOCUS: usize = 5;
/// The most sequences that get tables of pairs, and of triples.
pub(super) const MAX_DIMENSIONS: usize = 32;
pub(super) const MAX_TRIPLE_DIMENSIONS: usize = 14;

/// The band's half width, in units of the length to the power of 2/3, which is how alignments wander. With a
/// third less, four sequences of 600 letters take half as long again.
const BAND_WIDTH: f64 = 1.65;
/// From so many symbols on, one position more changes a length by a small part of a symbol.
const LARGE_ALPHABET: usize = 12;

/// A table for every set of `N` of the first `dimensions` sequences. A cell of `C::MAX` means "at
/// least that".
pub(super) struct Dense<C, const N: usize> {
    cells: Pages<C>,
    tables: Vec<Table<N>>,
    /// The table of any `N` dimensions in any order, read as the digits of a number.
    directory: Vec<u16>,
    dimensions: usize,
}

#[derive(Clone, Copy)]
struct Table<const N: usize> {
    dimensions: [usize; N],
    strides: [usize; N],
    /// The cell of the origin.
    start: usize,
    shape: TableShape,
}

/// Which cells a table keeps.
#[derive(Clone, Copy)]
pub(super) struct TableShape {
    /// Positions are shifted right by this. The others then differ from the first by at most `band`.
    shift: u32,
    band: usize,
}

/// Gives the shape for some lengths and a size of alphabet. Tests have others than [`TableShape::of`].
type ShapeRule = fn(&[usize], usize) -> TableShape;

impl TableShape {
    const WHOLE: Self = Self { shift: 0, band: usize::MAX / 4 };

    /// For sequences of these lengths.
    pub fn of(lengths: &[usize], symbols: usize) -> Self {
        let (&[a, b, c], shift) = (lengths, u32::from(symbols >= LARGE_ALPHABET)) else {
            return Self::WHOLE;
        };
        let (shortest, longest) = (a.min(b).min(c), a.max(b).max(c));
        let spread = BAND_WIDTH * (longest as f64).powf(2.0 / 3.0);
        Self { shift, band: ((longest - shortest + spread as usize) >> shift).max(1) }
    }

    /// The strides, the cell of the origin, and the number of cells.
    fn layout<const N: usize>(self, lengths: [usize; N]) -> ([usize; N], usize, usize) {
        let (sides, row) = (lengths.map(|length| (length >> self.shift) + 1), 2 * self.band + 1);
        let product = |from| sides[from..].iter().fold(1usize, |size, &c| size.saturating_mul(c));
        if N < 3 || row.saturating_mul(row) >= product(1) {
            return (std::array::from_fn(|i| product(i + 1)), 0, product(0));
        }
        let strides = std::array::from_fn(|i| [row * row - row - 1, row, 1][i]);
        (strides, self.band * (row + 1), sides[0].saturating_mul(row * row))
    }

    /// The bytes of a table of triples of this length.
    pub fn bytes_of_triple(length: usize, symbols: usize) -> usize {
        Self::of(&[length; 3], symbols).layout([length; 3]).2
    }
}

/// The tables to consult for the children of one point, the likeliest to prune first.
pub(super) type Chosen = [u16; 10];

/// Calls `visit` with each set of `N` of `dimensions`, ascending, in colexicographic order.
#[inline(always)]
fn subsets<const N: usize>(dimensions: &[usize], mut visit: impl FnMut([usize; N])) {
    for (k, &last) in dimensions.iter().enumerate() {
        for (j, &middle) in dimensions[..k].iter().enumerate() {
            if N == 2 {
                visit(std::array::from_fn(|i| [middle, last][i]));
            } else {
                for &first in &dimensions[..j] {
                    visit(std::array::from_fn(|i| [first, middle, last][i]));
                }
            }
        }
    }
}

/// Which of the tables one of several processes holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub index: usize,
    pub of: usize,
}

impl Share {
    pub const WHOLE: Self = Self { index: 0, of: 1 };

    pub fn has(self, table: usize) -> bool {
        table % self.of == self.index
    }
}

impl<C: Lane, const N: usize> Dense<C, N> {
    /// Covers as many sequences as the budget allows for each share, or gives `None` if that is too few.
    /// That is of the bytes that are kept, and of those that are filled. The tables of other shares allow everything.
    pub fn new(
        core: &Core,
        (budget, work): (u64, u64),
        (share, shape): (Share, ShapeRule),
        halt: &Halt,
    ) -> Result<Option<Self>, Error> {
        let most = core.width().min(if N == 3 { MAX_TRIPLE_DIMENSIONS } else { MAX_DIMENSIONS });
        let (mut tables, mut totals) = (Vec::new(), vec![(0usize, 0usize); share.of]);
        let (mut sizes, mut ends) = (Vec::new(), Vec::new());
        subsets::<N>(&(0..most).collect::<Vec<_>>(), |dimensions| {
            let lengths = dimensions.map(|dimension| core.sequences()[dimension].len());
            let shape = shape(&lengths, core.alphabet().size());
            let ((strides, origin, size), (kept, filled)) =
                (shape.layout(lengths), &mut totals[tables.len() % share.of]);
            tables.push(Table { dimensions, strides, start: kept.saturating_add(origin), shape });
            *kept = kept.saturating_add(size);
            *filled = filled.saturating_add(TableShape::WHOLE.layout(lengths).2);
            sizes.push((origin, size));
            ends.push((*kept as u64, *filled as u64));
        });
        let too_large = |&(_, &(kept, filled)): &(_, &(u64, u64))| {
            kept > budget / size_of::<C>() as u64 || filled > work / size_of::<C>() as u64
        };
        let dimensions = match tables.iter().zip(&ends).find(too_large) {
            Some((table, _)) => table.dimensions[N - 1],
            None => most,
        };
        tables.retain(|table| table.dimensions[N - 1] < dimensions);
        if tables.is_empty() {
            return Ok(None);
        }
        let own = Vec::from_iter((0..tables.len()).filter(|&table| share.has(table)));
        let end = own.iter().map(|&table| sizes[table].1).sum();
        let longest = 1 + core.sequences()[..dimensions].iter().map(Vec::len).fold(0, usize::max);
        let mut cells = Pages::zeroed(end + longest)?;
        cells[end..].fill(C::MAX);
        let next = Successors::<u32>::new(&core.first(dimensions))?;
        let mut rest = &mut cells[..];
        let parts: Vec<_> =
            own.iter().map_while(|&table| rest.split_off_mut(..sizes[table].1)).collect();
        parallel::each(own.into_iter().zip(parts)).at_most(1).try_for_each(|(table, cells)| {
            fill(core, &next, &Table { start: sizes[table].0, ..tables[table] }, cells, halt)
        })?;
        for (_, table) in tables.iter_mut().enumerate().filter(|(table, _)| !share.has(*table)) {
            (table.start, table.strides) = (end, [0; N]);
        }
        let table_of = |number: usize| {
            let mut wanted: [usize; N] =
                std::array::from_fn(|digit| number / dimensions.pow(digit as u32) % dimensions);
            wanted.sort_unstable();
            tables.partition_point(|table| table.dimensions.iter().rev().lt(wanted.iter().rev()))
                as u16
        };
        let directory = (0..dimensions.pow(N as u32)).map(table_of).collect();
        Ok(Some(Self { cells, tables, directory, dimensions }))
    }

    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    pub fn count(&self) -> usize {
        self.tables.len()
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&self.cells[..]) as u64
    }

    /// How many tables are chosen for a point.
    pub fn chosen(&self) -> usize {
        self.tables.len().min(size_of::<Chosen>() / 2)
    }

    /// False if the table of this rank is another share's for every point.
    pub fn may_prune(&self, rank: usize) -> bool {
        self.dimensions > FOCUS || self.tables[rank].strides[0] > 0
    }

    /// The tables among the sequences that are tightest at a point.
    #[inline(always)]
    pub fn choose<L: Lane>(&self, point: &[L], lengths: &[usize]) -> Chosen {
        if self.dimensions <= FOCUS {
            return std::array::from_fn(|table| table as u16);
        }
        // Ranking by counting has no branches. The low bits break ties.
        let (mut keys, mut ranked) = ([u32::MAX; MAX_DIMENSIONS], [0; MAX_DIMENSIONS]);
        for dimension in 0..self.dimensions {
            keys[dimension] =
                ((lengths[dimension] - point[dimension].get()) * MAX_DIMENSIONS + dimension) as u32;
        }
        for dimension in 0..self.dimensions {
            ranked
                [keys.iter().map(|&key| u32::from(key < keys[dimension])).sum::<u32>() as usize] =
                dimension;
        }
        let (mut chosen, mut count) = (Chosen::default(), 0);
        subsets::<N>(&ranked[..FOCUS], |set| {
            chosen[count] = self.directory
                [set.iter().fold(0, |number, dimension| number * self.dimensions + dimension)];
            count += 1;
        });
        chosen
    }

    #[inline(always)]
    pub fn reader(&self) -> DenseReader<'_, C, N> {
        DenseReader { cells: &self.cells, tables: &self.tables }
    }
}

pub(super) struct DenseReader<'a, C, const N: usize> {
    cells: &'a [C],
    tables: &'a [Table<N>],
}

impl<C: Lane, const N: usize> DenseReader<'_, C, N> {
    #[inline(always)]
    pub fn allows<L: Lane>(&self, table: u16, point: &[L], need: usize) -> bool {
        self.get(table, point) >= need.min(C::MAX.get())
    }

    #[inline(always)]
    fn get<L: Lane>(&self, table: u16, point: &[L]) -> usize {
        let Table { dimensions, strides, start, shape } = &self.tables[usize::from(table)];
        let at = |i: usize| point[dimensions[i]].get() >> if N == 3 { shape.shift } else { 0 };
        let index = if N == 3 {
            let (y, z) = (at(1), at(N - 1));
            let x = at(0).min(y.min(z) + shape.band);
            x * strides[0] + y.min(x + shape.band) * strides[1] + z.min(x + shape.band)
        } else {
            at(0) * strides[0] + at(1)
        };
        self.cells[start + index].get()
    }
}

/// Fills a table a row at a time. A longest string either leaves out the first symbol of one of
/// the leading sequences, or starts with a symbol that they share; in that form no cell depends
/// on its own row, and the loops vectorise.
fn fill<C: Lane, const N: usize>(
    core: &Core,
    next: &Successors<u32>,
    table: &Table<N>,
    cells: &mut [C],
    halt: &Halt,
) -> Result<(), Error> {
    let alphabet = core.alphabet();
    let (first, second) =
        (&core.sequences()[table.dimensions[0]], &core.sequences()[table.dimensions[N - 2]]);
    let last = table.dimensions[N - 1];
    let side = core.sequences()[last].len() + 1;
    let jumps: Vec<Vec<u32>> = (0..alphabet.size())
        .map(|symbol| {
            let jumps = (0..side).map(|position| next.row(last, position)[symbol]);
            jumps.take_while(|&jump| (jump as usize) < side).collect()
        })
        .collect();
    // For a pair, `first` and `second` are one sequence and a plane is one row.
    let (rows, across) = if N == 3 { (second.len() + 1, side) } else { (1, 0) };
    let (mut plane, mut below) = (vec![C::new(0); rows * side], vec![C::new(0); rows * side]);
    for (a, &code) in first.iter().enumerate().rev() {
        halt.check()?;
        for b in (if N == 3 { 0..second.len() } else { a..a + 1 }).rev() {
            let (row, after) = plane[b * across..].split_at_mut(side);
            let without_first = &below[b * across..][..side];
            let without_second = if N == 3 { &after[..side] } else { without_first };
            for (cell, (&one, &other)) in
                row.iter_mut().zip(without_first.iter().zip(without_second))
            {
                *cell = one.max(other);
            }
            for &symbol in
                alphabet.members(code).iter().filter(|&&s| alphabet.matches(second[b], s))
            {
                let rest = &below[(b + 1) * across..][..side];
                for (cell, &jump) in row.iter_mut().zip(&jumps[usize::from(symbol)]) {
                    *cell = C::new((rest[jump as usize].get() + 1).min(C::MAX.get())).max(*cell);
                }
            }
        }
        if a.is_multiple_of(1 << table.shape.shift) {
            keep(table, a >> table.shape.shift, plane.chunks_exact(side), cells);
        }
        std::mem::swap(&mut plane, &mut below);
    }
    Ok(())
}

/// Copies the cells of plane `x` that the table keeps.
fn keep<'a, C: Lane, const N: usize>(
    &Table { strides, start, shape: TableShape { shift, band }, .. }: &Table<N>,
    x: usize,
    rows: impl Iterator<Item = &'a [C]>,
    cells: &mut [C],
) {
    let (least, end) = (x.saturating_sub(band), x + band + 1);
    for (y, row) in rows.step_by(1 << shift).enumerate().take(end).skip(least) {
        let Some(row) = row.get(least << shift..row.len().min(end << shift)) else { continue };
        let kept = &mut cells[start + x * strides[0] + y * strides[1] + least..];
        match shift {
            0 => kept[..row.len()].copy_from_slice(row),
            _ => kept.iter_mut().zip(row.chunks(2)).for_each(|(cell, two)| *cell = two[0]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::Alphabet;

    /// The longest common subsequence of three suffixes.
    fn oracle(
        core: &Core,
        point: [u8; 3],
        known: &mut hashbrown::HashMap<[u8; 3], usize>,
    ) -> usize {
        if let Some(&length) = known.get(&point) {
            return length;
        }
        let child = |symbol| {
            let next = |at: usize| {
                core.alphabet().advance(&core.sequences()[at], point[at].into(), symbol)
            };
            Some([next(0)? as u8, next(1)? as u8, next(2)? as u8])
        };
        let children = (0..core.alphabet().size() as u8).filter_map(child);
        let length = children.map(|child| 1 + oracle(core, child, known)).max().unwrap_or(0);
        *known.entry(point).or_insert(length)
    }

    #[test]
    fn no_cell_is_below_the_oracle_and_those_that_are_kept_are_exact() {
        let shapes: [ShapeRule; 5] = [
            |_, _| TableShape::WHOLE,
            |_, _| TableShape { shift: 0, band: 1 },
            |_, _| TableShape { shift: 0, band: 4 },
            |_, _| TableShape { shift: 1, band: 2 },
            |_, _| TableShape { shift: 1, band: 99 },
        ];
        for (seed, shape) in (0..100).zip(shapes.into_iter().cycle()) {
            let mut random = fastrand::Rng::with_seed(seed);
            let sequence = |_| (0..random.usize(1..18)).map(|_| random.u8(..4)).collect();
            let alphabet = Alphabet::new(3, vec![vec![0, 2]]).unwrap();
            let core = &Core::new(alphabet, (0..3).map(sequence).collect()).unwrap();
            let tables = Dense::<u8, 3>::new(
                core,
                (1 << 20, 1 << 20),
                (Share::WHOLE, shape),
                &Halt::default(),
            );
            let (tables, known) = (tables.unwrap().unwrap(), &mut Default::default());
            let (TableShape { shift, band }, side) =
                (shape(&[], 0), |at: usize| 0..=core.sequences()[at].len() as u8);
            for point in
                side(0).flat_map(|x| side(1).flat_map(move |y| side(2).map(move |z| [x, y, z])))
            {
                let (cell, exact) = (tables.reader().get(0, &point), oracle(core, point, known));
                let is_kept = |at: &u8| {
                    at.is_multiple_of(1 << shift)
                        && usize::from(at.abs_diff(point[0]) >> shift) <= band
                };
                assert!(cell >= exact && (cell == exact || !point.iter().all(is_kept)), "{seed}");
            }
        }
    }
}
