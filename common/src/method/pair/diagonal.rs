//! The longest common subsequences of all suffix pairs of two similar sequences, in space that
//! grows with their differences.
//!
//! Take the last `x` symbols of the shorter sequence and the last `y` of the longer. Their *loss*
//! is `x` minus the length of their LCS. Along a diagonal `y - x` the loss never falls, so one
//! number for each diagonal and loss says it all: the largest `x` within that loss.

use crate::tables::Alphabet;
use crate::{Error, Halt};

/// The differences that are tried first. The cost grows with their square, so too few cost little.
const FIRST_LOSS: usize = 4;
/// Each try allows this many times as many, so that all before the last cost an eighth of it.
const LOSS_GROWTH: usize = 3;

pub(crate) struct Diagonals {
    /// One row for each loss `e`; entry `i` is for the diagonal `i - e`.
    furthest: Vec<u32>,
    /// Diagonals beyond a row would need more than the greatest loss to reach the origin.
    row: usize,
    /// How much longer the longer sequence is.
    excess: usize,
}

impl Diagonals {
    pub fn bytes_for(short: &[u8], long: &[u8], max_loss: usize) -> u64 {
        4 * (max_loss as u64 + 1) * (long.len() - short.len() + max_loss + 1) as u64
    }

    /// Covers all that lies on alignments of the whole sequences with at most `max_loss`.
    pub fn new(
        alphabet: &Alphabet,
        short: &[u8],
        long: &[u8],
        max_loss: usize,
        halt: &Halt,
    ) -> Result<Self, Error> {
        let excess = long.len() - short.len();
        let row = excess + max_loss + 1;
        let mut furthest = vec![0u32; (max_loss + 1) * row];
        for loss in 0..=max_loss.min(short.len()) {
            halt.check()?;
            for i in 0..row {
                // Leave out a symbol of the longer sequence, or lose one of the shorter.
                let skipped = if i > 0 { furthest[loss * row + i - 1] } else { 0 };
                let lost = if loss > 0 { furthest[(loss - 1) * row + i] + 1 } else { 0 };
                let end = short.len().min((long.len() + loss).saturating_sub(i));
                let mut x = (skipped.max(lost) as usize).min(end);
                while x < end
                    && alphabet
                        .shared(short[short.len() - 1 - x], long[long.len() + loss - i - 1 - x])
                        .is_some()
                {
                    x += 1;
                }
                furthest[loss * row + i] = x as u32;
            }
        }
        Ok(Self { furthest, row, excess })
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&self.furthest[..]) as u64
    }

    /// False only if the last `x` and `y` symbols have no common subsequence of `need`.
    #[inline(always)]
    pub fn allows(&self, x: usize, y: usize, need: usize) -> bool {
        let (Some(loss), Some(i)) = (x.checked_sub(need), y.checked_sub(need)) else {
            return false;
        };
        i >= self.row || self.furthest.get(loss * self.row + i).is_none_or(|&end| x <= end as usize)
    }

    /// The loss of the whole sequences, if it is covered.
    fn loss(&self, short: usize) -> Option<usize> {
        let mut rows = self.furthest.chunks_exact(self.row).enumerate();
        rows.position(|(loss, row)| row[self.excess + loss] as usize == short)
    }
}

/// A longest common subsequence of two sequences, or `None` if they differ too much for `budget`.
pub(crate) fn common_subsequence(
    alphabet: &Alphabet,
    a: &[u8],
    b: &[u8],
    budget: u64,
    halt: &Halt,
) -> Result<Option<Vec<u8>>, Error> {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let mut max_loss = FIRST_LOSS;
    let (table, loss) = loop {
        if Diagonals::bytes_for(short, long, max_loss) > budget {
            return Ok(None);
        }
        let table = Diagonals::new(alphabet, short, long, max_loss, halt)?;
        if let Some(loss) = table.loss(short.len()) {
            break (table, loss);
        }
        max_loss *= LOSS_GROWTH;
    };
    let (mut x, mut y, length) = (short.len(), long.len(), short.len() - loss);
    let mut string = Vec::with_capacity(length);
    while string.len() < length {
        if let Some(symbol) = alphabet.shared(short[short.len() - x], long[long.len() - y]) {
            string.push(symbol);
            (x, y) = (x - 1, y - 1);
        } else if table.allows(x, y - 1, length - string.len()) {
            y -= 1;
        } else {
            x -= 1;
        }
    }
    Ok(Some(string))
}
