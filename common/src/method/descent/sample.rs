//! Predicts a descent from a sample of each level.
//!
//! Most of a tree can lie under a few of its points, so this is priority sampling: the more a point
//! seems to have under it, the likelier it is kept and the fewer it stands for. Chance comes from a
//! hash of the path, which makes two trials follow mostly the same paths and lets a small sample
//! tell them apart.

use super::widths::Widths;
use super::{EDGE_COST, batches};
use crate::Backend;
use crate::kernel::descent::batch::BATCH;
use crate::kernel::descent::choose::{Sample, best_dimensions};
use crate::kernel::descent::lookahead::Lookahead;
use crate::kernel::descent::stack::Stack;
use crate::kernel::descent::state::Edge;
use crate::tables::Slack;

/// What choosing a point's tightest sequences costs besides reading them, in lookups.
const NARROWING_COST: f64 = 50.0;
/// What each sequence adds to that where the choice is suited to the point.
const SUITING_COST: f64 = 6.0;
/// What drawing an edge into a sample, or not, costs in lookups.
const SAMPLED_EDGE_COST: usize = 8;
/// What a candidate costs the check, in lookups.
const CANDIDATE_COST: f64 = 1500.0;
/// The most states in a sampled level, which bounds a sample's time and memory.
const MAX_LEVEL_STATES: usize = 1 << 18;
/// A tree with a level this wide needs no closer look, and long sequences have very many levels.
const MAX_LEVEL_POINTS: f64 = 1e30;
/// The batches that are short at each level under a point, as a number of empty ones.
const SHORT_BATCHES: f64 = 2.5;
/// What a dimension's tables for batches cost, in lookups for each of its positions.
const SHUFFLES_COST: f64 = 450.0;
/// With this share of the work in checking candidates, a larger core saves more than its table
/// costs.
const LARGE_CANDIDATE_SHARE: f64 = 0.3;
/// A step that escapes pruning costs this much more for each symbol that must still follow it.
const SLIP_COST_GROWTH: f32 = 1.3;
/// Levels this many times lighter than the heaviest hardly sway the choice of sequences, and are
/// left out.
const LIGHT_LEVEL_RATIO: f32 = 30.0;
/// The fewest points in a sampled level, or the sample would often die out.
const LEAST_LEVEL_SAMPLE: usize = 16;
/// One sampled string in this many is replayed, and as many more, since a replay costs far more
/// than a point.
const REPLAYED_PART: usize = 8;
/// What spelling a finished string costs, in lookups.
const LEAF_COST: f64 = 50.0;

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
    /// The lookups that the sample itself took.
    pub own_work: f64,
}

impl Prediction {
    /// Whether checking the candidates is a large share of the work.
    pub fn is_mostly_candidates(&self) -> bool {
        self.levels.first().is_some_and(|candidates| {
            candidates * CANDIDATE_COST > LARGE_CANDIDATE_SHARE * self.work
        })
    }

    pub fn points(&self) -> f64 {
        1.0 + self.between + self.levels.iter().sum::<f64>()
    }
}

type Visit<'a> = &'a mut dyn FnMut(&Stack, usize, &[f64]);

pub(crate) struct Sampler<'a> {
    pub table: &'a Lookahead,
    pub backend: Backend,
    pub length: usize,
    /// The points sampled in each level.
    pub size: usize,
    pub seed: u64,
    pub slack: Slack,
}

fn mix(hash: u64, step: u8) -> u64 {
    let product = u128::from(hash ^ u64::from(step)) * 0x9e37_79b9_7f4a_7c15_u128;
    (product as u64 ^ (product >> 64) as u64).wrapping_add(0xd1b5_4a32_d192_ed03)
}

/// Sets all but about `size` of some weights to 0, and raises the others to make up for them.
fn thin(weights: &mut [f64], promises: &[f64], hashes: impl Iterator<Item = u64>, size: usize) {
    let priority = |((weight, promise), hash): ((&f64, &f64), u64)| {
        weight * promise / (hash as f64 + 1.0) * u64::MAX as f64
    };
    let priorities = Vec::from_iter(weights.iter().zip(promises).zip(hashes).map(priority));
    let limit = *priorities.clone().select_nth_unstable_by(size, |a, b| b.total_cmp(a)).1;
    for ((weight, promise), priority) in weights.iter_mut().zip(promises).zip(priorities) {
        *weight = if priority > limit { weight.max(limit / promise) } else { 0.0 };
    }
}

impl Sampler<'_> {
    pub fn predict(&self, widths: &Widths) -> Prediction {
        self.sample(widths, &mut |_, _, _| ())
    }

    /// The core's `count` most useful dimensions, best first. Steps must be of two symbols.
    pub fn most_useful(&self, count: usize) -> Vec<usize> {
        let mut levels = Vec::new();
        self.sample(&Widths::default(), &mut |stack, block, weights| {
            let need = 2 * (self.length / 2 - block);

            let cost = SLIP_COST_GROWTH.powi(need.min(30) as i32);
            let sample = |(point, &weight): (usize, &f64)| Sample {
                states: stack.states(block, point).to_vec(),
                need,
                weight: cost * weight.min(1e25) as f32,
            };
            levels.push(Vec::from_iter(weights.iter().enumerate().map(sample)));
        });
        let weight = |level: &Vec<Sample>| level.iter().map(|sample| sample.weight).sum::<f32>();
        let heaviest = levels.iter().map(weight).fold(0.0, f32::max);
        levels.retain(|level| weight(level) > heaviest / LIGHT_LEVEL_RATIO);
        let samples = Vec::from_iter(levels.into_iter().flatten());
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
        let demand = |steps: usize| widths.demand(self.table, steps * stride).with(self.slack);
        stack.start(first, demand(steps));
        // Of each point of a block: the hash of its path, and the points that it stands for.
        let (mut hashes, mut weights) =
            (vec![mix(mix(self.seed, 1), first.unwrap_or(0))], vec![1.0]);
        // The same weights, of the edges that are kept.
        let mut kept = Vec::new();
        // What a batch costs, once the points have gone into batches, and the points a step above.
        let (mut batch, mut above) = (None, 1.0f64);
        for block in 0..steps {
            let width = stack.width(block);
            let entered = batch.is_none() && widths.is_batched(self.length, block);
            if entered && self.table.shuffles(self.backend).is_some() {
                let cost = *batch.insert(batches::cost(width) as f64);
                let short = SHORT_BATCHES * (2 * (steps - block)) as f64;
                total.work += weights.iter().sum::<f64>() * short * cost;
            }
            let hash = |edge: &Edge| mix(hashes[edge.point()], edge.step());
            let (all, size) = (
                stack.edges(block).len(),
                size.min(MAX_LEVEL_STATES / width).max(LEAST_LEVEL_SAMPLE),
            );
            kept = Vec::from_iter(stack.edges(block).iter().map(|edge| weights[edge.point()]));
            if all > size {
                thin(&mut kept, &stack.promise(block), stack.edges(block).iter().map(hash), size);
                let mut each = kept.iter();
                stack.retain(block, |_| each.next() > Some(&0.0));
                kept.retain(|&weight| weight > 0.0);
                total.own_work += (hashes.len() * width) as f64;
            }
            let (taken, visited) = (kept.len(), kept.iter().sum::<f64>());
            if taken == 0 || visited > MAX_LEVEL_POINTS {
                return;
            } else if block + 1 == steps {
                break;
            }
            stack.descend(block, 0..taken, demand(steps - block - 1));
            let points = stack.points(block + 1);
            let origins = (0..points).map(|point| stack.origin(block + 1, point));
            let mut edges = stack.edges(block).iter().zip(&kept);
            let weight = |origin| edges.find(|edge| *edge.0 == origin).map_or(0.0, |edge| *edge.1);
            weights = origins.clone().map(weight).collect();
            hashes = origins.map(|origin| hash(&origin)).collect();
            visit(stack, block + 1, &weights);
            total.own_work += (taken * width + SAMPLED_EDGE_COST * all) as f64;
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
                let narrowing = NARROWING_COST + each * width as f64;
                total.work += weights.iter().sum::<f64>() * narrowing;
                total.own_work += points as f64 * narrowing;
            }
        }
        let mut path = Vec::new();
        let (leaves, replayed) = (
            stack.edges(steps - 1).len(),
            stack.edges(steps - 1).len().min(size / REPLAYED_PART + REPLAYED_PART),
        );
        for leaf in 0..replayed {
            let edge = stack.edges(steps - 1)[leaf * leaves / replayed];
            stack.path(steps - 1, edge.point(), &mut path);
            let (held, lookups) = stack.replay(&path, &[edge.step()]);
            let weight = kept[leaf * leaves / replayed] * leaves as f64 / replayed as f64;
            total.own_work += lookups as f64;
            if held {
                total.strings.push(self.table.spell(first, &path, &[edge.step()]));
                total.levels[0] += weight;
            }
            total.work +=
                weight * (lookups as f64 + LEAF_COST + if held { CANDIDATE_COST } else { 0.0 });
        }
    }
}
