//! Where each symbol next occurs, from each position of each sequence.

use rayon::prelude::*;

use super::Core;
use crate::Error;
use crate::kernel::Lane;
use crate::kernel::pages::Pages;

/// One row of `symbols` positions for each position of each sequence, the dead one included.
pub(crate) struct Successors<L> {
    table: Pages<L>,
    /// The index in `table` of each sequence's first row.
    starts: Vec<usize>,
    lengths: Vec<usize>,
    symbols: usize,
}

impl<L: Lane> Successors<L> {
    pub fn bytes(core: &Core) -> u64 {
        ((core.states() + core.width()) * core.alphabet().size() * size_of::<L>()) as u64
    }

    pub fn new(core: &Core) -> Result<Self, Error> {
        let (alphabet, symbols) = (core.alphabet(), core.alphabet().size());
        let lengths = core.sequences().iter().map(Vec::len).collect();
        Self::build(lengths, symbols, |column, rows| {
            let sequence = &core.sequences()[column];
            rows[sequence.len() * symbols..].fill(L::new(sequence.len() + 1));
            for (position, &code) in sequence.iter().enumerate().rev() {
                let (row, below) = rows[position * symbols..].split_at_mut(symbols);
                row.copy_from_slice(&below[..symbols]);
                for &symbol in alphabet.members(code) {
                    row[usize::from(symbol)] = L::new(position + 1);
                }
            }
        })
    }

    /// The table whose symbol `a * symbols + b` stands for `a` and then `b`.
    pub fn squared(&self) -> Result<Self, Error> {
        Self::build(self.lengths.clone(), self.symbols * self.symbols, |column, rows| {
            for (index, part) in rows.chunks_exact_mut(self.symbols).enumerate() {
                let middle = self.row(column, index / self.symbols)[index % self.symbols];
                part.copy_from_slice(self.row(column, middle.get()));
            }
        })
    }

    fn build(
        lengths: Vec<usize>,
        symbols: usize,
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
        parts.into_par_iter().enumerate().for_each(|(column, rows)| fill(column, rows));
        Ok(Self { table, starts, lengths, symbols })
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
    pub fn row(&self, column: usize, position: usize) -> &[L] {
        &self.padded_row(column, position)[..self.symbols]
    }

    /// A row and what follows it: enough to read a whole vector from any of its symbols.
    #[inline(always)]
    pub fn padded_row(&self, column: usize, position: usize) -> &[L] {
        &self.table[self.starts[column] + position * self.symbols..]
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
