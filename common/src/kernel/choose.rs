//! Orders a core's sequences by how much each adds to the pruning of those before it.
//!
//! In real DNA a few dozen sequences do nearly all the pruning, and most of the tight ones repeat
//! each other, so tightness alone chooses badly.

use std::collections::BinaryHeap;

use super::lookahead::{Lookahead, State};
use super::{Kernel, Line, Simd};

/// A sampled point that carries the whole core, in the core's order.
pub(crate) struct Sample {
    pub states: Vec<State>,
    pub need: usize,
    /// The points that it stands for.
    pub weight: f32,
}

/// Gives the best `count` columns in order, greedily. The table's steps must be of two symbols.
pub(crate) struct Choose<'a> {
    pub table: &'a Lookahead,
    pub samples: &'a [Sample],
    pub count: usize,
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

impl Kernel for Choose<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<usize> {
        let Self { table, samples, count } = self;
        let mut least = vec![(Line([u8::MAX; 64]), 16 * 12); samples.len()];
        // Gains mostly fall as sequences are chosen, so only the leader's is brought up to date.
        let mut heap: BinaryHeap<_> =
            (0..table.width()).map(|column| (u32::MAX, std::cmp::Reverse(column))).collect();
        let (mut chosen, mut trial) = (Vec::new(), least.clone());
        while chosen.len() < count
            && let Some((_, column)) = heap.pop()
        {
            let mut gain = 0.0f32;
            for ((sample, before), after) in samples.iter().zip(&least).zip(&mut trial) {
                let row = table.counts(sample.states[column.0]);
                let lower = simd.min_u8(simd.load_line(&before.0), simd.load_line(&row));
                *after = (simd.to_line(lower), slack(simd, lower, sample.need));
                gain += sample.weight * (before.1 - after.1) as f32;
            }
            if heap.peek().is_some_and(|next| next.0 > gain.to_bits()) {
                heap.push((gain.to_bits(), column));
            } else {
                chosen.push(column.0);
                std::mem::swap(&mut least, &mut trial);
            }
        }
        chosen
    }
}
