//! Ranks the points of a beam by the chance that a long random string still fits after them.
//!
//! For each position of each sequence, the number of symbols of a random string that fit has a
//! mean and a variance, which follow from the successor table. Taken as normal and independent
//! across sequences, they give the log of the chance that `k` more symbols fit in all.
//!
//! In a few sequences `k` lies ten deviations above each mean, where that number is far from normal. So a wide beam
//! takes the moments under exponential tilting, with the tilt that moves the mean to `k`. It also draws the symbols
//! as often as a good string has them. Each of the two gains more than ten times the width does.
//!
//! These were tried and gain little: dropping dominated points, adding the lengths of pairs to the score, and the
//! exact chances, whose table is `k` times as large.

use std::sync::LazyLock;

use crate::base::parallel;
use crate::tables::{Alphabet, Core, Lane};

/// Added to every variance, so that the end of a sequence, which has none, still gives a finite
/// score.
const LEAST_VARIANCE: f64 = 0.25;
/// The steps of Newton's method that find a tilt, and the most that it may be.
const TILT_STEPS: usize = 2;
const MAX_TILT: f32 = 4.0;

/// The variant of the ranking. Which is best depends on the input, so several are tried.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Guide {
    /// The random string draws each symbol by its frequency to this power: 0 is uniform.
    pub skew: f32,
    /// `k` as a share of the length that is expected to follow.
    pub reach: f32,
}

impl Guide {
    /// For the beams before a proof, which are narrow.
    pub(crate) const FIRST: Self = Self { skew: 1.0, reach: 0.9 };
    /// Unrelated sequences do best with a reach of about 1, and related ones with less.
    pub(crate) const WIDE: [Self; 3] = [
        Self { skew: 1.0, reach: 1.0 },
        Self { skew: 1.0, reach: 0.85 },
        Self { skew: 2.0, reach: 0.7 },
    ];
}

/// What fits after a position: the log of a factor, times the upper tail of a normal distribution.
#[derive(Clone, Copy)]
struct Fit {
    mean: f32,
    /// One over the standard deviation.
    precision: f32,
    log_factor: f32,
}

impl Fit {
    const AT_END: Self = Self { mean: 0.0, precision: 2.0, log_factor: 0.0 };

    /// Takes the sums of [`sweep`], with the log of their scale.
    #[inline(always)]
    fn new(([total, first, second], log_scale): ([f64; 3], f64), tilt: f64) -> Self {
        let (mean, square) = (first / total, second / total);
        let variance = f64::max(square - mean * mean, 0.0) + LEAST_VARIANCE;
        let log_total = if tilt > 0.0 { f64::from((total as f32).ln()) + log_scale } else { 0.0 };
        Self {
            mean: (mean - variance * tilt) as f32,
            precision: (variance as f32).sqrt().recip(),
            log_factor: (log_total - tilt * (mean - variance * tilt / 2.0)) as f32,
        }
    }

    #[inline(always)]
    fn chance(self, k: f32, normal: &LogNormal) -> f32 {
        let chance = self.log_factor + normal.at((self.mean - k + 0.5) * self.precision);
        if chance < -1e-12 { chance } else { -1e-12 }
    }
}

/// From the last position back, gives `visit` the expectations of `exp(tilt K)` times 1, `K` and `K²`, where `K`
/// symbols of a random string fit. Returns those of the first.
#[inline(always)]
pub(super) fn sweep(
    (alphabet, sequence): (&Alphabet, &[u8]),
    (weights, tilt): (&[f64], f64),
    mut visit: impl FnMut(usize, ([f64; 3], f64)),
) -> ([f64; 3], f64) {
    const RESCALED_AT: f64 = 1e20;
    // The same after each symbol's next occurrence, that symbol included.
    let mut after = vec![[1.0, 0.0, 0.0]; alphabet.size()];
    let (mut sums, mut log_scale, factor) = ([1.0, 0.0, 0.0], 0.0, tilt.exp());
    for (position, &code) in sequence.iter().enumerate().rev() {
        let [total, first, second] = sums;
        let taken = [total, first + total, second + 2.0 * first + total].map(|sum| sum * factor);
        for symbol in alphabet.members(code).iter().map(|&symbol| usize::from(symbol)) {
            let old = std::mem::replace(&mut after[symbol], taken);
            sums = std::array::from_fn(|at| sums[at] + weights[symbol] * (taken[at] - old[at]));
        }
        if sums[0] > RESCALED_AT {
            after.as_flattened_mut().iter_mut().for_each(|sum| *sum /= RESCALED_AT);
            (sums, log_scale) = (sums.map(|sum| sum / RESCALED_AT), log_scale + RESCALED_AT.ln());
        }
        visit(position, (sums, log_scale));
    }
    (sums, log_scale)
}

/// The greatest `k` below `most` at which one common string is still expected, given the log of its chance.
fn expected_length(most: usize, entropy: f32, chance: impl Fn(f32) -> f32) -> f32 {
    let (mut low, mut high) = (0.0, most as f32);
    while high - low > 0.1 + high * 1e-3 {
        let k = f32::midpoint(low, high);
        *(if k * entropy + chance(k) >= 0.0 { &mut low } else { &mut high }) = k;
    }
    low
}

/// How often the random string draws each symbol.
pub(super) fn weights(core: &Core, skew: f32) -> Vec<f64> {
    // The geometric mean makes a symbol rare when any sequence is poor in it.
    let mut weights = vec![0.0; core.alphabet().size()];
    for dimension in 0..core.width() {
        for (weight, count) in weights.iter_mut().zip(core.letter_counts(dimension)) {
            *weight += (count as f64 + 0.5).ln() * f64::from(skew) / core.width() as f64;
        }
    }
    let total: f64 = weights.iter().map(|weight| weight.exp()).sum();
    weights.iter().map(|weight| weight.exp() / total).collect()
}

/// Moves the weights towards the frequencies in a string, as far as chance does not explain the difference (James
/// and Stein).
fn fit_to(weights: &mut [f64], string: &[u8]) {
    let (mut shares, length) = (vec![0.0; weights.len()], string.len() as f64);
    string.iter().for_each(|&symbol| shares[usize::from(symbol)] += 1.0 / length);
    let deviation = |(weight, share): (&f64, &f64)| length * (share - weight).powi(2) / weight;
    let chi_square: f64 = weights.iter().zip(&shares).map(deviation).sum();
    let kept = (weights.len() as f64 / chi_square).clamp(1.0 / (length + 1.0), 1.0);
    for (weight, share) in weights.iter_mut().zip(shares) {
        *weight = kept * *weight + (1.0 - kept) * share;
    }
}

fn entropy(weights: &[f64]) -> f32 {
    -weights.iter().map(|weight| weight * weight.ln()).sum::<f64>() as f32
}

pub(super) struct Chances {
    /// For each sequence and position.
    fits: Vec<Vec<Fit>>,
    /// The log of the number of typical strings, for each symbol of their length.
    entropy: f32,
    reach: f32,
}

impl Chances {
    /// Those that are quick to find.
    pub fn new(core: &Core, guide: Guide) -> Self {
        Self::tilted(core, (&weights(core, guide.skew), &vec![0.0; core.width()]), guide.reach)
    }

    /// Those for a wide beam. `string` is what a narrow one has found.
    pub fn fitted(core: &Core, guide: Guide, string: &[u8]) -> Self {
        let (mut weights, mut tilts) = (weights(core, guide.skew), vec![0.0; core.width()]);
        fit_to(&mut weights, string);
        for _ in 0..TILT_STEPS {
            let at_origin = |(sequence, &tilt): (&Vec<u8>, &f64)| {
                Fit::new(sweep((core.alphabet(), sequence), (&weights, tilt), |_, _| ()), tilt)
            };
            let fits = parallel::each(core.sequences().iter().zip(&tilts))
                .at_least(core.dimensions_per_task())
                .map(at_origin);
            let chance = |k| fits.iter().map(|fit| fit.chance(k, &LOG_NORMAL)).sum();
            let k = guide.reach * expected_length(core.shortest() + 1, entropy(&weights), chance);
            for (tilt, fit) in tilts.iter_mut().zip(fits) {
                let wanted = (k - fit.mean) * fit.precision * fit.precision;
                *tilt = f64::from(wanted.clamp(0.0, MAX_TILT));
            }
        }
        Self::tilted(core, (&weights, &tilts), guide.reach)
    }

    fn tilted(core: &Core, (weights, tilts): (&[f64], &[f64]), reach: f32) -> Self {
        let fits = |(sequence, &tilt): (&Vec<u8>, &f64)| {
            let mut fits = vec![Fit::AT_END; sequence.len() + 1];
            let keep = |position: usize, sums| fits[position] = Fit::new(sums, tilt);
            sweep((core.alphabet(), sequence), (weights, tilt), keep);
            fits
        };
        let tasks = parallel::each(core.sequences().iter().zip(tilts));
        let fits = tasks.at_least(core.dimensions_per_task()).map(fits);
        Self { fits, entropy: entropy(weights), reach }
    }

    pub fn bytes(core: &Core) -> u64 {
        (size_of::<Fit>() * core.states()) as u64
    }

    /// The log of the chance that `k` symbols fit after each position. Always below zero.
    #[inline]
    pub fn of_dimension(&self, dimension: usize, k: f32) -> impl Fn(usize) -> f32 {
        let (fits, normal) = (&self.fits[dimension][..], &*LOG_NORMAL);
        move |position| fits.get(position).map_or(f32::NEG_INFINITY, |fit| fit.chance(k, normal))
    }

    /// The `k` to rank by, `ahead` symbols after a point: a share of the length at which one
    /// common string is still expected.
    pub fn horizon<L: Lane>(&self, point: &[L], ahead: usize) -> f32 {
        let dimensions =
            || point.iter().enumerate().map(|(dimension, position)| (dimension, position.get()));
        let left =
            dimensions().map(|(dimension, position)| self.fits[dimension].len() - position).min();
        let chance = |k| {
            dimensions().map(|(dimension, at)| self.of_dimension(dimension, k)(at)).sum::<f32>()
        };
        let length = expected_length(left.unwrap_or(0), self.entropy, chance);
        ((length - ahead as f32) * self.reach).max(1.0)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tilting_gives_the_chance_far_out_in_the_tail() {
        let mut random = fastrand::Rng::with_seed(1);
        let sequence = |_| (0..400).map(|_| random.u8(..4)).collect();
        let core = &Core::new(Alphabet::new(4, vec![]).unwrap(), (0..4).map(sequence).collect());
        let (core, guide) = (core.as_ref().unwrap(), Guide::WIDE[0]);
        let (plain, tilted) = (Chances::new(core, guide), Chances::fitted(core, guide, &[]));
        let (k, weights) = (tilted.horizon(&[0u16; 4], 0).round(), weights(core, 1.0));
        for (dimension, codes) in core.sequences().iter().enumerate() {
            let mut exact = vec![1.0; codes.len() + 1];
            for _ in 0..k as usize {
                let after = |position, symbol: usize| {
                    let next = core.alphabet().advance(codes, position, symbol as u8);
                    next.map_or(0.0, |next| weights[symbol] * exact[next])
                };
                exact = (0..exact.len()).map(|at| (0..4).map(|one| after(at, one)).sum()).collect();
            }
            let error = |chances: &Chances| {
                (chances.of_dimension(dimension, k)(0) - exact[0].ln() as f32).abs()
            };
            assert!(error(&tilted) < 1.5 && error(&plain) > 5.0, "{}", error(&plain));
        }
    }
}
