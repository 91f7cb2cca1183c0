//! Whole dynamic-programming tables of pairs or triples of sequences.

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
    start: usize,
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
    /// The tables of other shares allow everything.
    pub fn new(core: &Core, budget: u64, share: Share, halt: &Halt) -> Result<Option<Self>, Error> {
        let sides: Vec<usize> =
            core.sequences().iter().map(|sequence| sequence.len() + 1).collect();
        let most = core.width().min(if N == 3 { MAX_TRIPLE_DIMENSIONS } else { MAX_DIMENSIONS });
        let (mut tables, mut sizes, mut totals) = (Vec::new(), Vec::new(), vec![0usize; share.of]);
        subsets::<N>(&(0..most).collect::<Vec<_>>(), |dimensions| {
            let product = |from| {
                dimensions[from..].iter().fold(1usize, |size, &c| size.saturating_mul(sides[c]))
            };
            let total = &mut totals[tables.len() % share.of];
            tables.push(Table {
                dimensions,
                strides: std::array::from_fn(|i| product(i + 1)),
                start: *total,
            });
            sizes.push(product(0));
            *total = total.saturating_add(product(0));
        });
        let too_large = |&(table, size): &(&Table<N>, &usize)| {
            table.start.saturating_add(*size) as u64 > budget / size_of::<C>() as u64
        };
        let dimensions = match tables.iter().zip(&sizes).find(too_large) {
            Some((table, _)) => table.dimensions[N - 1],
            None => most,
        };
        tables.retain(|table| table.dimensions[N - 1] < dimensions);
        if tables.is_empty() {
            return Ok(None);
        }
        let own = Vec::from_iter((0..tables.len()).filter(|&table| share.has(table)));
        let end = own.iter().map(|&table| sizes[table]).sum();
        let longest = sides[..dimensions].iter().copied().fold(0, usize::max);
        let mut cells = Pages::zeroed(end + longest)?;
        cells[end..].fill(C::MAX);
        let next = Successors::<u32>::new(&core.first(dimensions))?;
        let mut rest = &mut cells[..];
        let parts: Vec<_> =
            own.iter().map_while(|&table| rest.split_off_mut(..sizes[table])).collect();
        parallel::each(own.into_iter().zip(parts))
            .at_most(1)
            .try_for_each(|(table, cells)| fill(core, &next, &tables[table], cells, halt))?;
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
        let Table { dimensions, strides, start } = &self.tables[usize::from(table)];
        let mut index = start + point[dimensions[N - 1]].get();
        for i in 0..N - 1 {
            index += point[dimensions[i]].get() * strides[i];
        }
        self.cells[index].get() >= need.min(C::MAX.get())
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
    let (last, side) = (table.dimensions[N - 1], table.strides[N - 2]);
    let jumps: Vec<Vec<u32>> = (0..alphabet.size())
        .map(|symbol| {
            let jumps = (0..side).map(|position| next.row(last, position)[symbol]);
            jumps.take_while(|&jump| (jump as usize) < side).collect()
        })
        .collect();
    // For a pair, `first` and `second` are one sequence and there is one row to each position.
    let (down, across) = (table.strides[0], if N == 3 { side } else { 0 });
    for (a, &code) in first.iter().enumerate().rev() {
        halt.check()?;
        for b in (if N == 3 { 0..second.len() } else { a..a + 1 }).rev() {
            let (row, below) = cells[a * down + b * across..].split_at_mut(side);
            let after = |offset: usize| &below[offset - side..][..side];
            let (without_first, without_second) =
                (after(down), after(if N == 3 { across } else { down }));
            for (cell, (&one, &other)) in
                row.iter_mut().zip(without_first.iter().zip(without_second))
            {
                *cell = one.max(other);
            }
            for &symbol in
                alphabet.members(code).iter().filter(|&&s| alphabet.matches(second[b], s))
            {
                let rest = after(down + across);
                for (cell, &jump) in row.iter_mut().zip(&jumps[usize::from(symbol)]) {
                    *cell = C::new((rest[jump as usize].get() + 1).min(C::MAX.get())).max(*cell);
                }
            }
        }
    }
    Ok(())
}
