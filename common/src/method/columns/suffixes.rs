//! The length that can follow each cut, from the last column back, and the solutions from those.
//!
//! A search that runs out of work is taken to succeed, which leaves the lengths upper bounds. The
//! columns from there back are then passed again, with more work allowed each time.

use serde::{Deserialize, Serialize};

use super::Matrix;
use super::matrix::Column;
use super::offsets::{Offsets, Row};
use super::point::Point;
use super::reach::{Known, Reach};
use crate::solutions::{Dag, Listing};
use crate::{Error, Halt};

/// Each pass allows this many times the work of the one before.
const WORK_GROWTH: u64 = 4;
/// A pass starts with the allowance of this many columns, and what one leaves goes to the next.
const ADVANCE: u64 = 256;
/// Decided points beyond this many bytes are seldom met again.
const MAX_DECIDED_BYTES: u64 = 128 << 20;

/// How far the passes have come. It is part of the checkpoint format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Passes {
    /// A hash of the alignment that they are for.
    alignment: u128,
    /// By how much the length from each cut exceeds that from the next. It is 0 or 1, except where
    /// this pass meets the one before.
    gains: Vec<u32>,
    done: usize,
    exact_from: Option<usize>,
    allowance: u64,
}

pub(crate) struct Suffixes {
    matrix: Matrix,
    /// For each cut, no more than this can follow it.
    lengths: Vec<u32>,
    offsets: Offsets,
    reach: Reach,
    /// This pass has done the cuts from here on.
    done: usize,
    /// The last cut that is exact and its row, once a search of this pass has run out of work.
    exact_from: Option<(usize, Row)>,
    /// The work that this pass allows for each column that varies, and in all so far.
    allowance: u64,
    limit: u64,
}

impl Suffixes {
    /// The first pass allows `allowance` of work for each column that varies.
    pub fn new(matrix: Matrix, allowance: u64, memory: u64) -> Result<Self, Error> {
        let length = matrix.len();
        let spare = memory.saturating_sub(matrix.bytes() + 4 * length as u64);
        Ok(Self {
            offsets: Offsets::new(&matrix, spare / 4 * 3)?,
            reach: Reach::new((spare / 4).min(MAX_DECIDED_BYTES)),
            lengths: (0..=length as u32).rev().collect(),
            done: length,
            exact_from: None,
            allowance,
            limit: allowance.saturating_mul(ADVANCE),
            matrix,
        })
    }

    pub fn passes(&self) -> Passes {
        Passes {
            alignment: self.matrix.fingerprint(),
            gains: self.lengths.windows(2).map(|pair| pair[0] - pair[1]).collect(),
            done: self.done,
            exact_from: self.exact_from.as_ref().map(|exact| exact.0),
            allowance: self.allowance,
        }
    }

    /// Goes on from saved passes, before any other. Returns false, and changes nothing, if they are
    /// for another alignment, as a later release may make.
    pub fn resume(&mut self, passes: &Passes, halt: &Halt) -> Result<bool, Error> {
        let Passes { alignment, ref gains, done, exact_from, allowance } = *passes;
        let fits = gains.len() == self.matrix.len()
            && gains.get(done..).is_some_and(|gains| gains.iter().all(|&gain| gain <= 1))
            && gains.iter().map(|&gain| u64::from(gain)).sum::<u64>() <= gains.len() as u64
            && exact_from.is_none_or(|column| (done + 1..=gains.len()).contains(&column));
        if !fits || alignment != self.matrix.fingerprint() {
            return Ok(false);
        }
        for (column, gain) in gains.iter().enumerate().rev() {
            self.lengths[column] = self.lengths[column + 1] + gain;
            if exact_from == Some(column + 1) {
                self.exact_from = Some((column + 1, self.offsets.row.clone()));
            }
            if column >= done {
                self.offsets.push(&self.matrix, column, *gain == 1);
            }
            if column.is_multiple_of(256) {
                halt.check()?;
            }
        }
        (self.done, self.allowance) = (done, allowance.max(1));
        self.limit = self.allowance.saturating_mul(ADVANCE);
        Ok(true)
    }

    /// No common subsequence is longer.
    pub fn upper_bound(&self) -> usize {
        (self.lengths[0] as usize).min(self.lengths[self.done] as usize + self.done)
    }

    /// Whether the upper bound is the length of the solutions.
    pub fn is_exact(&self) -> bool {
        self.done == 0 && self.exact_from.is_none()
    }

    /// Whether some search has run out of work, so that another pass is needed.
    pub fn needs_another_pass(&self) -> bool {
        self.exact_from.is_some()
    }

    pub fn columns(&self) -> usize {
        self.matrix.len()
    }

    /// The columns that this pass has still to do.
    pub fn columns_left(&self) -> usize {
        self.done
    }

    pub fn points(&self) -> u64 {
        self.reach.points
    }

    pub fn bytes(&self) -> u64 {
        self.matrix.bytes() + self.offsets.bytes() + size_of_val(&self.lengths[..]) as u64
    }

    /// Goes on until `pause` fires or the pass ends, and says whether it has ended.
    pub fn advance(&mut self, pause: &Halt, halt: &Halt) -> Result<bool, Error> {
        if self.done == 0
            && let Some((column, row)) = self.exact_from.take()
        {
            self.offsets.rewind(column, row);
            self.reach.forget();
            (self.done, self.allowance) = (column, self.allowance.saturating_mul(WORK_GROWTH));
            self.limit = self.reach.work.saturating_add(self.allowance.saturating_mul(ADVANCE));
        }
        while let Some(column) = self.done.checked_sub(1) {
            let is_conserved = self.matrix.is_conserved(column);
            let gains = is_conserved || self.gains(column, halt)?;
            self.lengths[column] = self.lengths[column + 1] + u32::from(gains);
            self.offsets.push(&self.matrix, column, gains);
            self.done = column;
            if (!is_conserved || column.is_multiple_of(256)) && pause.check().is_err() {
                break;
            }
        }
        Ok(self.done == 0)
    }

    /// Whether one more symbol can follow the cut before a column than the cut after it.
    fn gains(&mut self, column: usize, halt: &Halt) -> Result<bool, Error> {
        let need = self.lengths[column + 1] + 1;
        self.limit = self.limit.max(self.reach.work).saturating_add(self.allowance);
        // An earlier pass may have shown that it cannot.
        if need > self.lengths[column] {
            return Ok(false);
        }
        let known = Known { matrix: &self.matrix, lengths: &self.lengths, offsets: &self.offsets };
        let answer =
            self.reach.search(known, self.matrix.cut(column), need as usize, self.limit, halt)?;
        if answer.is_none() && self.exact_from.is_none() {
            self.exact_from = Some((column + 1, self.offsets.row.clone()));
        }
        Ok(answer.unwrap_or(true))
    }

    /// The longest common subsequences. The lengths must be exact.
    pub fn solutions(&mut self, listing: Listing) -> Result<Dag, Error> {
        let Self { matrix, lengths, offsets, reach, .. } = self;
        let (known, length) = (Known { matrix, lengths, offsets }, lengths[0] as usize);
        let (origin, mut child) = (matrix.cut(0), Point::new());
        let point_bytes = 64 * size_of_val(&origin[..]);
        Dag::trace((origin, point_bytes), length, listing, |level, points| {
            let (mut edges, need) = (Vec::new(), length - level - 1);
            for (parent, point) in points.iter().enumerate() {
                // Where one symbol comes next in every sequence, no longest string skips it.
                let cut = matrix.cut_after(point);
                if cut == matrix.cut_before(point)
                    && let Column::Uniform(symbol) = matrix.column(cut)
                {
                    edges.push((parent, symbol, matrix.cut(cut + 1)));
                    continue;
                }
                listing.halt.check()?;
                for symbol in 0..matrix.symbols() as u8 {
                    if !matrix.child(point, symbol, &mut child, &mut reach.work) {
                        continue;
                    }
                    let answer = match reach.look_up(known, &child, need) {
                        None => reach.search(known, child.clone(), need, u64::MAX, listing.halt)?,
                        answer => answer,
                    };
                    if answer == Some(true) {
                        edges.push((parent, symbol, child.clone()));
                        if listing.only_first {
                            return Ok(edges);
                        }
                    }
                }
            }
            Ok(edges)
        })
    }
}
