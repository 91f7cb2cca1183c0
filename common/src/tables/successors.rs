//! Where each symbol next occurs, from each position of each sequence.

use super::Core;
use super::Lane;
use super::Pages;
use crate::Error;
use crate::base::parallel;

/// One row of `symbols` positions for each position of each sequence, the dead one included.
pub(crate) struct Successors<L> {
    table: Pages<L>,
    /// The index in `table` of each sequence's first row.
    starts: Vec<usize>,
    lengths: Vec<usize>,
    symbols: usize,
    dimensions_per_task: usize,
}

impl<L: Lane> Successors<L> {
    pub fn bytes(core: &Core) -> u64 {
        ((core.states() + core.width()) * core.alphabet().size() * size_of::<L>()) as u64
    }

    pub fn new(core: &Core) -> Result<Self, Error> {
        let symbols = core.alphabet().size();
        let lengths = core.sequences().iter().map(Vec::len).collect();
        Self::build(lengths, symbols, core.dimensions_per_task(), |dimension, rows| {
            core.fill_successors(dimension, symbols, rows)
        })
    }

    /// The table whose symbol `a * symbols + b` stands for `a` and then `b`, if there are at most four.
    pub fn squared(&self) -> Result<Option<Self>, Error> {
        let fill = match self.symbols {
            1 => Self::fill_squared::<1>,
            2 => Self::fill_squared::<2>,
            3 => Self::fill_squared::<3>,
            4 => Self::fill_squared::<4>,
            _ => return Ok(None),
        };
        let symbols = self.symbols * self.symbols;
        Self::build(self.lengths.clone(), symbols, self.dimensions_per_task, |dimension, rows| {
            fill(self, dimension, rows)
        })
        .map(Some)
    }

    fn fill_squared<const SYMBOLS: usize>(&self, dimension: usize, rows: &mut [L]) {
        let middles = self.padded_row(dimension, 0);
        for (part, middle) in rows.as_chunks_mut::<SYMBOLS>().0.iter_mut().zip(middles) {
            *part = middles.as_chunks().0[middle.get()];
        }
    }

    fn build(
        lengths: Vec<usize>,
        symbols: usize,
        dimensions_per_task: usize,
        fill: impl Fn(usize, &mut [L]) + Sync,
    ) -> Result<Self, Error> {
        let size = |length: &usize| (length + 2) * symbols;
        let mut table = Pages::zeroed(lengths.iter().map(size).sum::<usize>() + L::COUNT)?;
        let (mut rest, mut start) = (&mut table[..], 0);
        let (mut starts, mut parts) = (Vec::new(), Vec::new());
        for size in lengths.iter().map(size) {
            starts.push(start);
            parts.push(rest.split_off_mut(..size).expect("the table holds every sequence"));
            start += size;
        }
        parallel::each(parts.into_iter().enumerate())
            .at_least(dimensions_per_task)
            .for_each(|(dimension, rows)| fill(dimension, rows));
        Ok(Self { table, starts, lengths, symbols, dimensions_per_task })
    }

    pub fn width(&self) -> usize {
        self.lengths.len()
    }

    pub fn symbols(&self) -> usize {
        self.symbols
    }

    pub fn lengths(&self) -> &[usize] {
        &self.lengths
    }

    #[inline(always)]
    pub fn row(&self, dimension: usize, position: usize) -> &[L] {
        &self.padded_row(dimension, position)[..self.symbols]
    }

    /// A row and what follows it: enough to read a whole vector from any of its symbols.
    #[inline(always)]
    pub fn padded_row(&self, dimension: usize, position: usize) -> &[L] {
        &self.table[self.starts[dimension] + position * self.symbols..]
    }

    /// Writes the successor of `point` by `symbol`, which may hold dead positions.
    #[inline(always)]
    pub fn follow(&self, point: &[L], symbol: usize, child: &mut [L]) {
        let table = &self.table[symbol..];
        for ((to, from), start) in child.iter_mut().zip(point).zip(&self.starts) {
            *to = table[start + from.get() * self.symbols];
        }
    }

    /// Whether every position is within its sequence.
    #[inline(always)]
    pub fn is_live(&self, point: &[L]) -> bool {
        point.iter().zip(&self.lengths).all(|(position, &length)| position.get() <= length)
    }

    /// Reads points that came from a file or the network.
    pub fn decode(&self, bytes: &[u8]) -> Result<Vec<L>, Error> {
        let width = self.width();
        if !bytes.len().is_multiple_of(width * size_of::<L>()) {
            return Err(Error::Invalid(format!(
                "{} bytes are not a whole number of points",
                bytes.len()
            )));
        }
        let points: Vec<L> = bytemuck::pod_collect_to_vec(bytes);
        if !points.chunks_exact(width).all(|point| self.is_live(point)) {
            return Err(Error::Invalid("a position is past the end of its sequence".into()));
        }
        Ok(points)
    }
}
