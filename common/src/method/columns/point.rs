//! Points in the coordinates of an alignment.
//!
//! Most sequences of a point stand at the same few columns, so it is a list of *groups*: a column,
//! then the set of the sequences that stand at or before it. The last set holds all sequences.

use super::Matrix;
use super::matrix::{Column, SPANS};

pub(super) type ColumnPoint = Vec<u64>;

impl Matrix {
    fn group_size(&self) -> usize {
        1 + self.all().len()
    }

    pub(super) fn cut(&self, column: usize) -> ColumnPoint {
        [&[column as u64], self.all()].concat()
    }

    /// Writes the column of each sequence.
    pub(super) fn spread(&self, point: &[u64], columns: &mut [usize]) {
        for group in point.chunks_exact(self.group_size()).rev() {
            for (sequence, column) in columns.iter_mut().enumerate() {
                if group[1 + sequence / 64] >> (sequence % 64) & 1 == 1 {
                    *column = group[0] as usize;
                }
            }
        }
    }

    /// The first cut that is at or after a point in every sequence.
    #[inline]
    pub(super) fn cut_after(&self, point: &[u64]) -> usize {
        point[point.len() - self.group_size()] as usize
    }

    /// The last cut that is at or before a point in every sequence, or some cut before that.
    #[inline]
    pub(super) fn cut_before(&self, point: &[u64]) -> usize {
        point[0] as usize
    }

    /// Writes the child of a point by a symbol, or returns false if some sequence has no more of it.
    /// At the end of a slice such a sequence stays where it is, as if it went on with every symbol.
    /// Adds the columns that it passes to `work`.
    pub(super) fn child(
        &self,
        point: &[u64],
        symbol: u8,
        child: &mut ColumnPoint,
        work: &mut u64,
    ) -> bool {
        let (size, words) = (self.group_size(), self.all().len());
        // The set at the end of `child` is of the sequences that have found the symbol so far.
        child.clear();
        child.resize(size, 0);
        let (mut group, mut column) = (0, point[0] as usize);
        loop {
            while point.get(group + size).is_some_and(|&next| next as usize <= column) {
                group += size;
            }
            if column == self.len() {
                let mut last = child.len() - size;
                if last > 0 && child[last - size] == column as u64 {
                    last -= size;
                }
                child.truncate(last);
                child.extend(self.cut(column));
                return self.columns_after() > 0;
            }
            *work += 1;
            let (looking, last) = (&point[group + 1..][..words], child.len() - size);
            if column.is_multiple_of(SPANS[0]) {
                let next_group = point.get(group + size).map_or(usize::MAX, |&next| next as usize);
                let skipped =
                    self.skip(column, symbol, looking, &child[last + 1..]).min(next_group);
                if skipped > column {
                    column = skipped;
                    continue;
                }
            }
            let matching = match self.column(column) {
                Column::Uniform(other) if other != symbol => None,
                Column::Uniform(_) => Some(looking),
                Column::Mixed(sets) => Some(&sets[usize::from(symbol) * words..][..words]),
            };
            column += 1;
            let Some(matching) = matching else { continue };
            let (mut new, mut left) = (0, 0);
            for ((found, looking), matching) in
                child[last + 1..].iter_mut().zip(looking).zip(matching)
            {
                new |= looking & matching & !*found;
                *found |= looking & matching;
                left |= looking & !*found;
            }
            if new == 0 {
                continue;
            }
            child[last] = column as u64;
            if left == 0 {
                let Some(&next) = point.get(group + size) else { return true };
                column = next as usize;
            }
            child.extend_from_within(last..);
        }
    }

    /// Whether `early` is at or before `late` in every sequence.
    #[inline]
    pub(super) fn dominates(&self, early: &[u64], late: &[u64]) -> bool {
        let (size, mut group) = (self.group_size(), 0);
        early[0] <= late[0]
            && self.cut_after(early) <= self.cut_after(late)
            && late.chunks_exact(size).all(|late| {
                while early.get(group + size).is_some_and(|&next| next <= late[0]) {
                    group += size;
                }
                late[1..].iter().zip(&early[group + 1..]).all(|(late, early)| late & !early == 0)
            })
    }
}
