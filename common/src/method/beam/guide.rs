//! Ranks the points of a beam by the chance that a long random string still fits after them.
//!
//! For each position of each sequence, the number of symbols of a random string that fit has a
//! mean and a variance, which follow from the successor table. Taken as normal and independent
//! across sequences, they give the log of the chance that `k` more symbols fit in all.

use std::sync::LazyLock;

use crate::base::parallel;
use crate::tables::Core;
use crate::tables::Lane;

/// Added to every variance, so that the end of a sequence, which has none, still gives a finite
/// score.
const LEAST_VARIANCE: f64 = 0.25;

/// The variant of the ranking. Which is best depends on the input, so several are tried.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Guide {
    /// The random string draws each symbol by its frequency to this power: 0 is uniform.
    pub skew: f32,
    /// `k` as a share of the length that is expected to follow.
    pub reach: f32,
}

impl Guide {
    /// The first is for narrow beams. Wide beams of unrelated sequences do best with a reach of 0.9 or
    /// more, and those of related sequences with less. Each is the best on some input.
    pub(crate) const ALL: [Self; 6] = [
        Self { skew: 1.0, reach: 0.9 },
        Self { skew: 1.0, reach: 0.7 },
        Self { skew: 2.0, reach: 0.9 },
        Self { skew: 1.0, reach: 1.05 },
        Self { skew: 2.0, reach: 0.7 },
        Self { skew: 3.0, reach: 0.8 },
    ];
}

pub(super) struct Chances {
    /// For each sequence and position: the mean, and one over the standard deviation.
    moments: Vec<Vec<(f32, f32)>>,
    /// The log of the number of typical strings, for each symbol of their length.
    entropy: f32,
    reach: f32,
}

impl Chances {
    pub fn new(core: &Core, guide: Guide) -> Self {
        let alphabet = core.alphabet();
        // The geometric mean makes a symbol rare when any sequence is poor in it.
        let mut weights = vec![0.0; alphabet.size()];
        for dimension in 0..core.width() {
            for (weight, count) in weights.iter_mut().zip(core.letter_counts(dimension)) {
                *weight += (count as f64 + 0.5).ln() * f64::from(guide.skew) / core.width() as f64;
            }
        }
        let total: f64 = weights.iter().map(|weight| weight.exp()).sum();
        weights.iter_mut().for_each(|weight| *weight = weight.exp() / total);

        let moments = |sequence: &Vec<u8>| {
            // The first two moments after each symbol's next occurrence, that symbol included.
            let mut after = vec![(0.0, 0.0); alphabet.size()];
            let (mut mean, mut square) = (0.0, 0.0);
            let mut moments = vec![(0.0, 2.0); sequence.len() + 1];
            for (position, &code) in sequence.iter().enumerate().rev() {
                let taken = (mean + 1.0, square + 2.0 * mean + 1.0);
                for symbol in alphabet.members(code).iter().map(|&symbol| usize::from(symbol)) {
                    let old = std::mem::replace(&mut after[symbol], taken);
                    mean += weights[symbol] * (taken.0 - old.0);
                    square += weights[symbol] * (taken.1 - old.1);
                }
                let variance = f64::max(square - mean * mean, 0.0) + LEAST_VARIANCE;
                moments[position] = (mean as f32, variance.sqrt().recip() as f32);
            }
            moments
        };
        Self {
            moments: parallel::each(core.sequences())
                .at_least(core.dimensions_per_task())
                .map(moments),
            entropy: -weights.iter().map(|weight| weight * weight.ln()).sum::<f64>() as f32,
            reach: guide.reach,
        }
    }

    /// The log of the chance that `k` symbols fit after each position. Always below zero.
    #[inline]
    pub fn of_dimension(&self, dimension: usize, k: f32) -> impl Fn(usize) -> f32 {
        let (moments, normal) = (&self.moments[dimension][..], &*LOG_NORMAL);
        move |position| match moments.get(position) {
            Some((mean, precision)) => normal.at((mean - k + 0.5) * precision),
            None => f32::NEG_INFINITY,
        }
    }

    /// The `k` to rank by, `ahead` symbols after a point: a share of the length at which one
    /// common string is still expected.
    pub fn horizon<L: Lane>(&self, point: &[L], ahead: usize) -> f32 {
        let dimensions =
            || point.iter().enumerate().map(|(dimension, position)| (dimension, position.get()));
        let left = dimensions()
            .map(|(dimension, position)| self.moments[dimension].len() - position)
            .min();
        let (mut low, mut high) = (0.0, left.unwrap_or(0) as f32);
        while high - low > 0.1 + high * 1e-3 {
            let k = f32::midpoint(low, high);
            let chance: f32 = dimensions()
                .map(|(dimension, position)| self.of_dimension(dimension, k)(position))
                .sum();
            *(if k * self.entropy + chance >= 0.0 { &mut low } else { &mut high }) = k;
        }
        ((low - ahead as f32) * self.reach).max(1.0)
    }
}

/// The log of the normal distribution function, as linear segments: each a value and its rise.
struct LogNormal([(f32, f32); LogNormal::SEGMENTS]);

static LOG_NORMAL: LazyLock<LogNormal> = LazyLock::new(|| {
    let z = |index: usize| f64::from(index as f32 / LogNormal::PER_UNIT - LogNormal::LIMIT);
    let value =
        |index| (0.5 * libm::erfc(-z(index) / std::f64::consts::SQRT_2)).ln() as f32 - 1e-12;
    LogNormal(std::array::from_fn(|index| (value(index), value(index + 1) - value(index))))
});

impl LogNormal {
    const LIMIT: f32 = 8.0;
    const PER_UNIT: f32 = 32.0;
    const SEGMENTS: usize = (2.0 * Self::LIMIT * Self::PER_UNIT) as usize + 1;

    #[inline(always)]
    fn at(&self, z: f32) -> f32 {
        // Adding this leaves a float's nearest whole number in its low bits, far faster than a cast.
        const ROUNDER: f32 = (3 << 22) as f32;
        let within = z.clamp(-Self::LIMIT, Self::LIMIT);
        let at = (within + Self::LIMIT) * Self::PER_UNIT;
        let segment = (at - 0.499) + ROUNDER;
        let (value, rise) = self.0[usize::from(segment.to_bits() as u16)];
        let tail = if z < -Self::LIMIT { z } else { -Self::LIMIT };
        value + rise * (at - (segment - ROUNDER)) - 0.5 * (tail * tail - Self::LIMIT * Self::LIMIT)
    }
}
