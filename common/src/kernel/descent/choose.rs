//! Orders a core's sequences by how much each adds to the pruning of those before it.
//!
//! In real DNA a few dozen sequences do nearly all the pruning, and most of the tight ones repeat
//! each other, so tightness alone chooses badly.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::lookahead::Lookahead;
use super::state::State;
use crate::base::parallel;
use crate::kernel::{Backend, Kernel, Line, Simd};

/// A sampled point that carries the whole core, in the core's order.
pub(crate) struct Sample {
    pub states: Vec<State>,
    pub need: usize,
    /// The points that it stands for.
    pub weight: f32,
}

/// What the chosen dimensions leave of a sample: its least counts, and their [`slack`].
type Left = (Line, u32);

/// Gives the best `count` dimensions in order, greedily. The table's steps must be of two symbols.
pub(crate) fn best_dimensions(
    table: &Lookahead,
    backend: Backend,
    samples: &[Sample],
    count: usize,
) -> Vec<usize> {
    let mut left: Vec<Left> = vec![(Line([u8::MAX; 64]), 16 * 12); samples.len()];
    // Each dimension's gain, and how many were chosen when that was measured.
    let mut heap: BinaryHeap<_> =
        (0..table.width()).map(|dimension| (u32::MAX, Reverse(dimension), None)).collect();
    let (mut chosen, mut next) = (Vec::new(), Vec::new());
    while chosen.len() < count
        && let Some(&(_, Reverse(dimension), measured)) = heap.peek()
    {
        let now = Some(chosen.len());
        if measured == now {
            next.clear();
            backend.run(Gain { table, samples, dimension, before: &left, after: Some(&mut next) });
            std::mem::swap(&mut left, &mut next);
            chosen.push(dimension);
            heap.pop();
            continue;
        }
        // Gains mostly fall as sequences are chosen, so only the leaders' are brought up to date.
        let most = if measured.is_none() { usize::MAX } else { 2 * rayon::current_num_threads() };
        let stale = || heap.peek_mut().filter(|top| top.2 != now).map(|top| PeekMut::pop(top).1.0);
        let dimensions: Vec<usize> = std::iter::from_fn(stale).take(most).collect();
        let measure = |dimension| {
            let gain = backend.run(Gain { table, samples, dimension, before: &left, after: None });
            (gain.to_bits(), Reverse(dimension), now)
        };
        heap.extend(parallel::each(dimensions).map(measure));
    }
    chosen
}

/// The slack that one more dimension takes from the samples.
struct Gain<'a> {
    table: &'a Lookahead,
    samples: &'a [Sample],
    dimension: usize,
    before: &'a [Left],
    after: Option<&'a mut Vec<Left>>,
}

/// How far a point's steps are from being pruned: 1 for each that is live, and a little more for
/// each symbol to spare, since it takes several sequences to prune a step by its letter counts.
#[inline(always)]
fn slack<S: Simd>(simd: S, least: S::Vector, need: usize) -> u32 {
    let sums = simd.sum_quads(least);
    let mut slack = 0;
    for (spare, worth) in [(0, 8), (1, 2), (3, 1), (8, 1)] {
        slack += worth * simd.at_most_u32(simd.splat(need as u32 - 1 + spare), sums).count_ones();
    }
    slack
}

impl Kernel for Gain<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> f32 {
        let mut gain = 0.0;
        for (sample, before) in self.samples.iter().zip(self.before) {
            let row = self.table.counts(sample.states[self.dimension]);
            let least = simd.min_u8(simd.load_line(&before.0), simd.load_line(&row));
            let slack = slack(simd, least, sample.need);
            gain += sample.weight * (before.1 - slack) as f32;
            if let Some(after) = &mut self.after {
                after.push((simd.to_line(least), slack));
            }
        }
        gain
    }
}

/// The least letter counts of a point after each step of two.
pub(super) struct Least<'a> {
    pub table: &'a Lookahead,
    pub states: &'a [State],
}

impl Kernel for Least<'_> {
    type Output = Line;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Line {
        let mut least = simd.splat(u32::MAX);
        for &state in self.states {
            least = simd.min_u8(least, simd.load_line(&self.table.counts(state)));
        }
        simd.to_line(least)
    }
}
