//! Predicts a levels or dominance search, from cheaper searches of the same input.
//!
//! A sample cannot see how often points merge. But a search for longer strings than exist is the
//! same search with harder pruning, and its size grows about as a power of the distance from the
//! bound at the origin. A few such probes give the curve, and each lowers the upper bound too.

use std::ops::RangeInclusive;

use super::Levels;
use crate::{Error, Halt};

/// How much larger each probe aims to be than the one before: enough to show the curve, and little
/// enough to get several in.
const GROWTH: f64 = 2.5;
/// With no probe finished, the forecast is this guess, and its spread says that it is one.
const UNKNOWN_POINTS: f64 = 1e6;
/// See [`UNKNOWN_POINTS`].
const UNKNOWN_SECONDS_PER_POINT: f64 = 1e-6;
/// See [`UNKNOWN_POINTS`].
const UNKNOWN_SPREAD: f64 = 1e3;
/// Keeps the number of points finite.
const MAX_LOG_GROWTH: f64 = 600.0;
/// The spread of a forecast from a probe of the search itself, whose time still varies.
const LEAST_SPREAD: f64 = 1.5;
/// The spread grows as this power of how far the curve is extrapolated.
const SPREAD_POWER: f64 = 0.25;
/// Two probes count as at least this far apart, so that equal sizes give no infinite scale.
const LEAST_LOG_STEP: f64 = 0.05;
/// The slopes that searches show. A measured one outside these is noise.
const LEAST_SLOPE: f64 = 0.03;
/// See [`LEAST_SLOPE`].
const MAX_SLOPE: f64 = 0.5;
/// The slope that is assumed while there are too few probes to measure it.
const USUAL_SLOPE: f64 = 0.15;

pub(crate) struct Extrapolation {
    pub points: f64,
    pub seconds_per_point: f64,
    pub spread: f64,
    /// Whether the last probe was the search itself.
    pub is_complete: bool,
    /// The core has no longer common subsequence.
    pub upper_bound: usize,
}

struct Probe {
    threshold: f64,
    points: f64,
    seconds: f64,
}

/// Predicts the search at the start of `thresholds`, probing from their end until `halt` fires.
pub(crate) fn extrapolate(
    levels: impl Fn() -> Box<dyn Levels>,
    origin: &[u8],
    thresholds: RangeInclusive<usize>,
    halt: &Halt,
) -> Result<Extrapolation, Error> {
    let (target, mut upper_bound) = thresholds.into_inner();
    let (mut probes, mut threshold, mut step) = (Vec::<Probe>::new(), upper_bound, 1.0);
    loop {
        let started = halt.clock().now();
        let (length, points) = match levels().exhaust(origin, threshold, halt) {
            Err(Error::Stopped | Error::Memory { .. }) => break,
            result => result?,
        };
        upper_bound = length.max(threshold.saturating_sub(1));
        probes.push(Probe {
            threshold: threshold as f64,
            points: points as f64,
            seconds: halt.clock().since(started).as_secs_f64(),
        });
        if threshold <= target || length >= threshold {
            break;
        }
        if let [.., before, last] = &probes[..] {
            let rate = (last.points / before.points).ln() / (before.threshold - last.threshold);
            step = (GROWTH.ln() / rate.max(1e-9)).clamp(1.0, 2.0 * step);
        }
        threshold = threshold.saturating_sub(step.round() as usize).max(target);
    }
    let Some(last) = probes.last() else {
        return Ok(Extrapolation {
            points: UNKNOWN_POINTS,
            seconds_per_point: UNKNOWN_SECONDS_PER_POINT,
            spread: UNKNOWN_SPREAD,
            is_complete: false,
            upper_bound,
        });
    };
    let growth = log_growth(&probes, last.threshold - target as f64).min(MAX_LOG_GROWTH);
    Ok(Extrapolation {
        points: last.points * growth.exp(),
        seconds_per_point: last.seconds / last.points,
        spread: LEAST_SPREAD * (SPREAD_POWER * growth).exp(),
        is_complete: last.threshold <= target as f64,
        upper_bound,
    })
}

/// The log of how much larger the search is `distance` below the last probe.
///
/// For a power law, the distance that multiplies the size by e grows linearly. Its slope is
/// measured over the last probes, and kept within what searches show.
fn log_growth(probes: &[Probe], distance: f64) -> f64 {
    let scale = |high: &Probe, low: &Probe| {
        let folds = (low.points / high.points).ln().max(LEAST_LOG_STEP);
        (high.threshold.midpoint(low.threshold), (high.threshold - low.threshold) / folds)
    };
    let [.., before, last] = probes else { return distance };
    let (middle, near) = scale(before, last);
    let slope = match probes {
        [.., first, _, second, _] => {
            let (earlier, far) = scale(first, second);
            ((near - far) / (earlier - middle)).clamp(LEAST_SLOPE, MAX_SLOPE)
        }
        _ => USUAL_SLOPE,
    };
    let at_last = near + slope * (middle - last.threshold);
    (slope * distance.max(0.0) / at_last).ln_1p() / slope
}
