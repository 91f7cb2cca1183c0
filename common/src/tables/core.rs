//! The sequences that a search runs on.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use super::{Alphabet, Lane, Lanes};
use crate::base::codec::Raw;

/// Some of the input's sequences, as codes of an alphabet. Each is a *dimension* of the points.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked", into = "Unchecked")]
pub struct Core {
    alphabet: Alphabet,
    sequences: Vec<Vec<u8>>,
}

/// The number of symbols, the wildcards and the sequences.
#[derive(Serialize, Deserialize)]
struct Unchecked(usize, Vec<Vec<u8>>, Vec<Raw>);

impl From<Core> for Unchecked {
    fn from(Core { alphabet, sequences }: Core) -> Self {
        Self(
            alphabet.size(),
            alphabet.wildcards().to_vec(),
            sequences.into_iter().map(Raw).collect(),
        )
    }
}

impl TryFrom<Unchecked> for Core {
    type Error = String;

    fn try_from(Unchecked(symbols, wildcards, sequences): Unchecked) -> Result<Self, String> {
        Self::new(
            Alphabet::new(symbols, wildcards)?,
            sequences.into_iter().map(|raw| raw.0).collect(),
        )
    }
}

impl Core {
    /// Checks that there is a sequence and that every code is in the alphabet.
    pub fn new(alphabet: Alphabet, sequences: Vec<Vec<u8>>) -> Result<Self, String> {
        let valid = |sequence: &Vec<u8>| {
            sequence.len() <= crate::input::MAX_LENGTH
                && usize::from(sequence.iter().copied().fold(0, u8::max)) < alphabet.codes()
        };
        if sequences.is_empty() || !sequences.iter().all(valid) {
            return Err("a core has at least one sequence, of codes of its alphabet".into());
        }
        Ok(Self { alphabet, sequences })
    }

    /// The alphabet.
    pub fn alphabet(&self) -> &Alphabet {
        &self.alphabet
    }

    /// The sequences.
    pub fn sequences(&self) -> &[Vec<u8>] {
        &self.sequences
    }

    pub(crate) fn into_sequences(self) -> Vec<Vec<u8>> {
        self.sequences
    }

    /// The number of sequences.
    pub fn width(&self) -> usize {
        self.sequences.len()
    }

    /// The length of the shortest sequence.
    pub fn shortest(&self) -> usize {
        self.sequences.iter().map(Vec::len).min().unwrap_or(0)
    }

    /// The narrowest lanes that hold its points.
    pub fn lanes(&self) -> Lanes {
        Lanes::fitting(self.sequences.iter().map(Vec::len).max().unwrap_or(0))
    }

    /// The number of positions in all sequences, with their ends.
    pub fn states(&self) -> usize {
        self.sequences.iter().map(|sequence| sequence.len() + 1).sum()
    }

    /// The fewest dimensions whose tables are worth waking a thread for.
    pub(crate) fn dimensions_per_task(&self) -> usize {
        /// Fewer positions do not repay handing them to a thread.
        const STATES_PER_TASK: usize = 1 << 13;
        (STATES_PER_TASK * self.width()).div_ceil(self.states())
    }

    /// The core of its first `count` sequences, of which there is at least one.
    pub(crate) fn first(&self, count: usize) -> Self {
        self.select(&Vec::from_iter(0..count))
    }

    /// The core of some of its dimensions, of which there is at least one.
    pub(crate) fn select(&self, dimensions: &[usize]) -> Self {
        Self {
            alphabet: self.alphabet.clone(),
            sequences: dimensions
                .iter()
                .map(|&dimension| self.sequences[dimension].clone())
                .collect(),
        }
    }

    pub(crate) fn reversed(&self) -> Self {
        let reverse = |sequence: &Vec<u8>| sequence.iter().rev().copied().collect();
        Self {
            alphabet: self.alphabet.clone(),
            sequences: self.sequences.iter().map(reverse).collect(),
        }
    }

    /// How often each symbol can be matched in a sequence.
    pub(crate) fn letter_counts(&self, dimension: usize) -> Vec<usize> {
        self.alphabet.letter_counts(&self.sequences[dimension])
    }

    /// How often each symbol can be matched from each position on, saturating, `row` to a position.
    pub(crate) fn counts_ahead<L: Lane>(&self, dimension: usize, row: usize) -> Vec<L> {
        let mut counts = vec![L::new(0); (self.sequences[dimension].len() + 1) * row];
        let one_more = |count: L, _| L::new((count.get() + 1).min(L::MAX.get()));
        self.fill_backward(dimension, row, &mut counts, one_more);
        counts
    }

    /// Writes the position after each symbol's next match, `row` to a position, the dead one included.
    pub(super) fn fill_successors<L: Lane>(&self, dimension: usize, row: usize, rows: &mut [L]) {
        let length = self.sequences[dimension].len();
        rows[length * row..].fill(L::new(length + 1));
        self.fill_backward(dimension, row, rows, |_, position| L::new(position + 1));
    }

    /// Makes each position's row that of the next, with `matched` applied where a symbol matches.
    fn fill_backward<L: Lane>(
        &self,
        dimension: usize,
        row: usize,
        rows: &mut [L],
        matched: impl Fn(L, usize) -> L,
    ) {
        let sequence = &self.sequences[dimension];
        // A row of four stays in registers, where a copy would wait for the write before it.
        if row == 4 && self.alphabet.wildcards().is_empty() {
            let rows = &mut rows.as_chunks_mut::<4>().0[..=sequence.len()];
            let mut values = rows[sequence.len()];
            for (position, &code) in sequence.iter().enumerate().rev() {
                for (symbol, value) in (0..).zip(&mut values) {
                    *value =
                        select_unpredictable(code == symbol, matched(*value, position), *value);
                }
                rows[position] = values;
            }
            return;
        }
        for (position, &code) in sequence.iter().enumerate().rev() {
            rows.copy_within((position + 1) * row..(position + 2) * row, position * row);
            for &symbol in self.alphabet.members(code) {
                let value = &mut rows[position * row + usize::from(symbol)];
                *value = matched(*value, position);
            }
        }
    }

    /// Whether the sequences' compositions are further from even than chance would make them.
    pub(crate) fn is_skewed(&self) -> bool {
        /// Uniform sequences give about 1, and windows of a genome with an uneven composition far
        /// more.
        const CHI_SQUARE_PER_DEGREE: f64 = 6.0;
        let symbols = self.alphabet.size();
        let chi_square = |dimension: usize| {
            let even = self.sequences[dimension].len().max(1) as f64 / symbols as f64;
            self.letter_counts(dimension)
                .into_iter()
                .map(|count| (count as f64 - even).powi(2) / even)
                .sum::<f64>()
        };
        let sample = (0..self.width()).step_by(self.width().div_ceil(64));
        sample.clone().map(chi_square).sum::<f64>()
            > CHI_SQUARE_PER_DEGREE * (sample.len() * (symbols - 1)) as f64
    }

    /// How often each symbol can be matched in every sequence.
    pub(crate) fn least_counts(&self) -> Vec<usize> {
        let least = (0..self.width())
            .map(|dimension| self.letter_counts(dimension))
            .reduce(|a, b| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect());
        least.unwrap_or_default()
    }
}
