//! Predicts a descent from a sample of each level.
//!
//! The sample keeps the paths with the smallest hashes, which makes two trials follow mostly the
//! same paths and lets a small sample tell them apart.

use super::batches;
use super::descent::{EDGE_COST, MAX_REPLAY_WIDTH};
use super::widths::Widths;
use crate::Backend;
use crate::kernel::batch::BATCH;
use crate::kernel::choose::{Sample, best_dimensions};
use crate::kernel::descend::Stack;
use crate::kernel::lookahead::Lookahead;
use crate::kernel::state::Edge;

/// What choosing a point's tightest sequences costs besides reading them, in lookups.
const NARROWING_COST: f64 = 50.0;
/// What each sequence adds to that where the choice is suited to the point.
const SUITING_COST: f64 = 6.0;
/// What a candidate costs the check, in lookups.
const CANDIDATE_COST: f64 = 1500.0;
/// The most states in a sampled level, which bounds a sample's time and memory.
const MAX_LEVEL_STATES: usize = 1 << 18;
/// A tree with a level this wide needs no closer look, and long sequences have very many levels.
const MAX_LEVEL_POINTS: f64 = 1e30;
/// The batches that are short at each level under a point, as a number of empty ones.
const SHORT_BATCHES: f64 = 2.5;
/// What a dimension's tables for batches cost, in lookups for each of its positions.
const SHUFFLES_COST: f64 = 1200.0;

/// A predicted descent.
#[derive(Clone, Debug, Default)]
pub(crate) struct Prediction {
    /// The points with 0, 1, 2... steps still to follow.
    pub levels: Vec<f64>,
    /// The points that batches visit between those levels.
    pub between: f64,
    /// Some of the candidates.
    pub strings: Vec<Vec<u8>>,
    /// Its cost in table lookups.
    pub work: f64,
}

impl Prediction {
    /// Whether checking the candidates is a large share of the work.
    pub fn is_mostly_candidates(&self) -> bool {
        self.levels.first().is_some_and(|candidates| candidates * CANDIDATE_COST > 0.3 * self.work)
    }

    pub fn points(&self) -> f64 {
        1.0 + self.between + self.levels.iter().sum::<f64>()
    }
}

type Visit<'a> = &'a mut dyn FnMut(&Stack, usize, f64);

pub(crate) struct Sampler<'a> {
    pub table: &'a Lookahead,
    pub backend: Backend,
    pub length: usize,
    /// The points sampled in each level.
    pub size: usize,
    pub seed: u64,
}

fn mix(hash: u64, step: u8) -> u64 {
    let product = u128::from(hash ^ u64::from(step)) * 0x9e37_79b9_7f4a_7c15_u128;
    (product as u64 ^ (product >> 64) as u64).wrapping_add(0xd1b5_4a32_d192_ed03)
}

impl Sampler<'_> {
    pub fn predict(&self, widths: &Widths) -> Prediction {
        self.sample(widths, &mut |_, _, _| ())
    }

    /// The core's `count` most useful dimensions, best first. Steps must be of two symbols.
    pub fn most_useful(&self, count: usize) -> Vec<usize> {
        let mut samples = Vec::new();
        self.sample(&Widths::default(), &mut |stack, block, weight| {
            let need = 2 * (self.length / 2 - block);
            let sample = |point| Sample {
                states: stack.states(block, point).to_vec(),
                need,
                weight: weight.min(1e25) as f32,
            };
            samples.extend((0..stack.points(block)).map(sample));
        });
        // A step that slips through costs the more, the more must still follow it.
        samples
            .iter_mut()
            .for_each(|sample| sample.weight *= 1.3f32.powi(sample.need.min(30) as i32));
        let heaviest = samples.iter().map(|sample| sample.weight).fold(0.0, f32::max);
        samples.retain(|sample| sample.weight > heaviest / 30.0);
        best_dimensions(self.table, self.backend, &samples, count)
    }

    /// `visit` sees each sampled block, with the points that each of its own stands for.
    fn sample(&self, widths: &Widths, visit: Visit) -> Prediction {
        let firsts: Vec<Option<u8>> = match self.length % self.table.stride() {
            0 => vec![None],
            _ => (0..self.table.symbols() as u8).map(Some).collect(),
        };
        let mut total = Prediction {
            levels: vec![0.0; self.length / self.table.stride()],
            ..Prediction::default()
        };
        let mut stack = Stack::new(self.table, self.backend);
        for &first in firsts.iter().filter(|_| self.length >= self.table.stride()) {
            self.sample_from(
                first,
                self.size.div_ceil(firsts.len()),
                widths,
                &mut stack,
                &mut total,
                visit,
            );
        }
        if let Some(shuffles) =
            self.table.shuffles(self.backend).filter(|_| widths.batched_steps > 0)
        {
            total.work += SHUFFLES_COST * shuffles.states() as f64;
        }
        total
    }

    fn sample_from(
        &self,
        first: Option<u8>,
        size: usize,
        widths: &Widths,
        stack: &mut Stack,
        total: &mut Prediction,
        visit: Visit,
    ) {
        let stride = self.table.stride();
        let steps = self.length / stride;
        stack.start(first, widths.demand(self.table, steps * stride));
        let (mut hashes, mut weight) = (vec![mix(mix(self.seed, 1), first.unwrap_or(0))], 1.0);
        // What a batch costs, once the points have gone into batches, and the points a step above.
        let (mut batch, mut above) = (None, 1.0f64);
        for block in 0..steps {
            let width = stack.width(block);
            let entered = batch.is_none() && widths.is_batched(self.length, block);
            if let Some(shuffles) = self.table.shuffles(self.backend).filter(|_| entered) {
                let cost = *batch.insert(batches::cost(width, shuffles.counts) as f64);
                let short = SHORT_BATCHES * (2 * (steps - block)) as f64;
                total.work += weight * stack.points(block) as f64 * short * cost;
            }
            let hash = |edge: &Edge| mix(hashes[edge.point()], edge.step());
            let (all, size) =
                (stack.edges(block).len(), size.min(MAX_LEVEL_STATES / width).max(16));
            if all > size {
                let mut order: Vec<u64> = stack.edges(block).iter().map(hash).collect();
                let limit = *order.select_nth_unstable(size - 1).1;
                stack.retain(block, |edge| hash(edge) <= limit);
                weight = weight * all as f64 / size as f64;
            }
            let taken = stack.edges(block).len();
            if taken == 0 || weight > MAX_LEVEL_POINTS {
                return;
            } else if block + 1 == steps {
                break;
            }
            stack.descend(block, 0..taken, widths.demand(self.table, (steps - block - 1) * stride));
            visit(stack, block + 1, weight);
            let points = stack.points(block + 1);
            hashes = (0..points).map(|point| hash(&stack.origin(block + 1, point))).collect();
            let visited = weight * taken as f64;
            total.levels[steps - block - 1] += visited;
            if let Some(cost) = batch {
                let between = (above * visited).sqrt();
                total.between += between;
                total.work += (between + visited) * cost / BATCH as f64;
            } else {
                total.work += visited * (width as u64 + EDGE_COST) as f64;
            }
            above = visited;
            if stack.width(block + 1) < width && !widths.in_order {
                let each = if widths.batched_steps > 0 { SUITING_COST } else { 1.0 };
                total.work += weight * points as f64 * (NARROWING_COST + each * width as f64);
            }
        }
        let mut path = Vec::new();
        let (leaves, replayed) =
            (stack.edges(steps - 1).len(), stack.edges(steps - 1).len().min(size / 8 + 8));
        for leaf in 0..replayed {
            let edge = stack.edges(steps - 1)[leaf * leaves / replayed];
            stack.path(steps - 1, edge.point(), &mut path);
            let (held, lookups) = stack.replay(&path, &[edge.step()], MAX_REPLAY_WIDTH);
            let weight = weight * leaves as f64 / replayed as f64;
            if held {
                total.strings.push(self.table.spell(first, &path, &[edge.step()]));
                total.levels[0] += weight;
            }
            total.work +=
                weight * (lookups as f64 + 50.0 + if held { CANDIDATE_COST } else { 0.0 });
        }
    }
}
