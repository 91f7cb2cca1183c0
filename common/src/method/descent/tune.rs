//! Tunes how many sequences the points of a descent carry, and where they go into batches.
//!
//! Carrying fewer makes each point cheaper but prunes less. The best trade depends on the input, so
//! a few shapes of widths are tried on samples: those for batches first, and if they do not win, those
//! for single points. An ordered core keeps to batches where it can: narrow single points look cheap on a
//! sample, which misses the rare prefixes under which they prune nothing.

use super::sample::{Prediction, Sampler};
use super::widths::Widths;
use crate::Halt;
use crate::base::parallel;
use crate::kernel::descent::batch::COLUMN;
use crate::kernel::descent::shuffles::MAX_NEED;

/// A change must cut the work to this share, since a smaller gain may be a sample's noise.
const WORTHWHILE: f64 = 0.95;

/// The points under one, on average, that keep its batches full.
const BATCHED_POINTS: f64 = 3000.0;
/// The same in a skewed core, where the queues of rare symbols fill slowly.
const BATCHED_POINTS_IF_SKEWED: f64 = 8.0 * BATCHED_POINTS;
/// Batches first try this many times the square root of the core's size: the more sequences there are
/// to choose from, the more of them matter.
const BATCH_WIDTH_PER_ROOT: u32 = 3;

/// A point with fewer sequences prunes next to nothing.
const MIN_WIDTH: u32 = 8;
/// The kernel takes this many sequences at a time.
const WIDTH_UNIT: u32 = 4;
/// The widths that are tried for the widest level of the tree. The first is the best for most inputs, so
/// the others are tried only if there is time.
const FUNNEL_WIDTHS: [f64; 3] = [32.0, 16.0, 64.0];
/// A level above it carries more, by one of these powers of how many times fewer points it has. At a
/// power of 1 every level would cost as much as the widest.
const FUNNEL_POWERS: [f64; 2] = [0.5, 0.8];
/// In an ordered core all points carry the same first sequences. They need more than if each chose its
/// own, and hardly more near the root.
const ORDERED_WIDTHS: [f64; 4] = [40.0, 60.0, 90.0, 130.0];
const ORDERED_POWER: f64 = 0.1;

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
    /// Replaces `widths` by the best that are tried before the trials have taken `budget` lookups, or
    /// `halt` fires. `ordered` says that the core is in the order of [`Self::most_useful`].
    pub fn tune(&self, widths: &mut Widths, ordered: bool, budget: f64, halt: &Halt) -> Prediction {
        let (steps, full) = (self.length / self.table.stride(), self.table.width() as u32);
        widths.by_steps.resize(steps, full);
        let best = self.predict(widths);
        let levels = best.levels.clone();
        let mut tuning = Tuning { sampler: self, halt, budget, widths: widths.clone(), best };
        let funnels = |least| FUNNEL_POWERS.map(|power| funnel(&levels, least, power, full));

        let entry =
            batch_entry(&levels, ordered).filter(|_| self.table.shuffles(self.backend).is_some());
        if let Some(entry) = entry {
            let batched = |columns: u32| {
                let width = full.min(columns * COLUMN as u32);
                let by_steps = (0..steps).map(|i| if i < entry { width } else { full }).collect();
                Widths { by_steps, in_order: ordered, batched_steps: entry as u32 }
            };
            let columns = (BATCH_WIDTH_PER_ROOT * full.isqrt()).div_ceil(COLUMN as u32);
            let half_as_many_again = columns + columns / 2 + 1;
            // A core that is in order always gets batches, so its widths without them drop out.
            if ordered && widths.batched_steps == 0 {
                tuning.best.work = f64::INFINITY;
            }
            tuning.try_all([columns, half_as_many_again].map(batched));
        }
        let [first_width, other_widths @ ..] = FUNNEL_WIDTHS;
        if entry.is_none() || widths.batched_steps == 0 && !ordered {
            tuning.try_all(funnels(first_width));
        }
        if tuning.widths.batched_steps == 0 && ordered {
            let in_order =
                |least| Widths { in_order: true, ..funnel(&levels, least, ORDERED_POWER, full) };
            tuning.try_all(ORDERED_WIDTHS.map(in_order));
        }
        for least in other_widths {
            if tuning.widths.batched_steps == 0 && tuning.has_time() {
                tuning.try_all(funnels(least));
            }
        }
        *widths = tuning.widths;
        tuning.best
    }
}

/// The fewest steps to go at which points have enough under them for batches.
fn batch_entry(levels: &[f64], skewed: bool) -> Option<usize> {
    let enough = if skewed { BATCHED_POINTS_IF_SKEWED } else { BATCHED_POINTS };
    let under = |steps: usize| levels[..steps].iter().sum::<f64>() / levels[steps].max(1.0);
    (1..=levels.len().saturating_sub(1).min(MAX_NEED / 2)).find(|&steps| under(steps) > enough)
}

/// Widths of `least` where the tree is widest and below, and of more where there are fewer points.
fn funnel(levels: &[f64], least: f64, power: f64, full: u32) -> Widths {
    let peak = (0..levels.len()).max_by(|&a, &b| levels[a].total_cmp(&levels[b])).unwrap_or(0);
    let width = |index: usize| {
        let factor = if index <= peak { 1.0 } else { (levels[peak] / levels[index]).powf(power) };
        let units = (least * factor / f64::from(WIDTH_UNIT)).round() as u32;
        units.saturating_mul(WIDTH_UNIT).max(MIN_WIDTH).min(full)
    };
    Widths { by_steps: (0..levels.len()).map(width).collect(), ..Widths::default() }
}
