//! Tunes how many sequences the points of a descent carry, and where they go into batches.
//!
//! Carrying fewer makes each point cheaper but prunes less. The best trade depends on the input,
//! so it is found by trying on samples.

use super::sample::{Prediction, Sampler};
use super::widths::Widths;
use crate::Halt;
use crate::base::parallel;
use crate::kernel::descent::batch::COLUMN;
use crate::kernel::descent::shuffles::MAX_NEED;

const MIN_WIDTH: u32 = 8;
/// The points under one, on average, that keep its batches full.
const BATCHED_POINTS: f64 = 3000.0;
/// With so many, batches are still tried where they cannot begin any sooner.
const LEAST_BATCHED_POINTS: f64 = 1000.0;
/// A change must save more than a sample's noise.
const WORTHWHILE: f64 = 0.95;

/// The best widths so far.
struct Tuning<'a> {
    sampler: &'a Sampler<'a>,
    halt: &'a Halt,
    /// The lookups that are left for trials.
    budget: f64,
    widths: Widths,
    best: Prediction,
}

impl Tuning<'_> {
    /// Tries some widths side by side, and returns whether one of them is the best now.
    fn try_all(&mut self, trials: impl IntoIterator<Item = Widths>) -> bool {
        let trials: Vec<_> = trials.into_iter().filter(|trial| *trial != self.widths).collect();
        let results: Vec<_> =
            parallel::each(trials).at_most(1).map(|trial| (self.sampler.predict(&trial), trial));
        self.budget -= results.iter().map(|result| result.0.own_work).sum::<f64>();
        let winner = results.into_iter().min_by(|a, b| a.0.work.total_cmp(&b.0.work));
        let better = winner.filter(|(result, _)| result.work < WORTHWHILE * self.best.work);
        better.map(|winner| (self.best, self.widths) = winner).is_some()
    }

    fn has_time(&self) -> bool {
        self.budget > 0.0 && self.halt.check().is_ok()
    }
}

impl Sampler<'_> {
    /// Improves `widths` until no change helps, the trials have taken `budget` lookups or `halt`
    /// fires. `ordered` says that the core is in the order of [`Self::most_useful`].
    pub fn tune(&self, widths: &mut Widths, ordered: bool, budget: f64, halt: &Halt) -> Prediction {
        let (steps, full) = (self.length / self.table.stride(), self.table.width() as u32);
        widths.by_steps.resize(steps, full);
        let best = self.predict(widths);
        let levels = best.levels.clone();
        let mut tuning = Tuning { sampler: self, halt, budget, widths: widths.clone(), best };
        let entry =
            batch_entry(&levels, ordered).filter(|_| self.table.shuffles(self.backend).is_some());
        if let Some(entry) = entry {
            let batched = |width: u32| {
                let width = width.min(full);
                let by_steps = (0..steps).map(|i| if i < entry { width } else { full }).collect();
                Widths { by_steps, in_order: ordered, batched_steps: entry as u32 }
            };
            // The more sequences there are to choose from, the more of them matter.
            let columns = (3 * full.isqrt()).div_ceil(COLUMN as u32);
            tuning.try_all(
                [columns, columns * 3 / 2 + 1].map(|count| batched(count * COLUMN as u32)),
            );
        }
        if entry.is_none() || widths.batched_steps == 0 {
            tuning.try_all([0.5, 0.8].map(|power| funnel(&levels, 32.0, power, full)));
        }
        if tuning.widths.batched_steps == 0 && ordered {
            let flat = |least| Widths { in_order: true, ..funnel(&levels, least, 0.1, full) };
            tuning.try_all([40.0, 60.0, 90.0, 130.0].map(flat));
        }
        if tuning.widths.batched_steps == 0 {
            for least in [16.0, 64.0] {
                if tuning.has_time() {
                    tuning.try_all([0.5, 0.8].map(|power| funnel(&levels, least, power, full)));
                }
            }
            for (factor, index) in
                [1.6, 1.3].into_iter().flat_map(|f| (0..steps).map(move |i| (f, i)))
            {
                while tuning.has_time()
                    && tuning.try_all(variations(&tuning.widths, index, factor, full))
                {
                }
            }
        }
        *widths = tuning.widths;
        tuning.best
    }
}

/// The fewest steps to go at which points have enough under them for batches.
fn batch_entry(levels: &[f64], skewed: bool) -> Option<usize> {
    // The queues of rare symbols fill slowly.
    let ideal = if skewed { 8.0 * BATCHED_POINTS } else { BATCHED_POINTS };
    let under = |steps: usize| levels[..steps].iter().sum::<f64>() / levels[steps].max(1.0);
    let most = levels.len().saturating_sub(1).min(MAX_NEED / 2);
    let sooner = || (most > 0 && under(most) > LEAST_BATCHED_POINTS).then_some(most);
    (1..=most).find(|&steps| under(steps) > ideal).or_else(sooner)
}

fn rounded(width: f64, full: u32) -> u32 {
    ((width / 4.0).round() as u32).saturating_mul(4).max(MIN_WIDTH).min(full)
}

/// The usual shape: `least` where the tree is widest and below, and more the fewer points there are.
fn funnel(levels: &[f64], least: f64, power: f64, full: u32) -> Widths {
    let peak = (0..levels.len()).max_by(|&a, &b| levels[a].total_cmp(&levels[b])).unwrap_or(0);
    let width = |index: usize| {
        least * if index <= peak { 1.0 } else { (levels[peak] / levels[index]).powf(power) }
    };
    Widths {
        by_steps: (0..levels.len()).map(|index| rounded(width(index), full)).collect(),
        ..Widths::default()
    }
}

/// `widths` with one entry scaled down or up, and the others following so that they never fall.
fn variations(widths: &Widths, index: usize, factor: f64, full: u32) -> Vec<Widths> {
    let scaled = |factor: f64| {
        let width = rounded(f64::from(widths.by_steps[index]) * factor, full);
        let follow = |(i, &other): (usize, &u32)| match i.cmp(&index) {
            std::cmp::Ordering::Less => other.min(width),
            std::cmp::Ordering::Equal => width,
            std::cmp::Ordering::Greater => other.max(width),
        };
        Widths { by_steps: widths.by_steps.iter().enumerate().map(follow).collect(), ..*widths }
    };
    [1.0 / factor, factor].map(scaled).into()
}
