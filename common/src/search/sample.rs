//! Predicts a descent from a sample of each level, and tunes how many sequences points carry.
//!
//! Carrying fewer makes each point cheaper but prunes less. The best trade depends on the input,
//! so it is found by trying. The sample keeps the paths with the smallest hashes, which makes two
//! trials follow mostly the same paths and lets a small sample tell them apart.

use rayon::prelude::*;

use super::descent::{EDGE_COST, MAX_REPLAY_WIDTH, Widths};
use crate::kernel::choose::{Choose, Sample};
use crate::kernel::descend::{Edge, Stack};
use crate::kernel::lookahead::Lookahead;
use crate::{Backend, Halt};

/// What choosing a point's tightest sequences costs besides reading them, in lookups.
const NARROWING_COST: f64 = 50.0;
/// What a candidate costs the check, in lookups.
const CANDIDATE_COST: f64 = 1500.0;
/// The most states in a sampled level, which bounds a sample's time and memory.
const MAX_LEVEL_STATES: usize = 1 << 18;
/// A tree with a level this wide needs no closer look, and long sequences have very many levels.
const HOPELESS: f64 = 1e30;
const MIN_WIDTH: u32 = 8;

/// A predicted descent.
#[derive(Clone, Debug, Default)]
pub(crate) struct Prediction {
    /// The points with 0, 1, 2... steps still to follow.
    pub levels: Vec<f64>,
    /// Its cost in table lookups.
    pub work: f64,
}

impl Prediction {
    /// Whether checking the candidates is a large share of the work.
    pub fn is_mostly_candidates(&self) -> bool {
        self.levels.first().is_some_and(|candidates| candidates * CANDIDATE_COST > 0.3 * self.work)
    }

    pub fn points(&self) -> f64 {
        1.0 + self.levels.iter().sum::<f64>()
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

    /// The core's `count` most useful columns, best first. Steps must be of two symbols.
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
        self.backend.run(Choose { table: self.table, samples: &samples, count })
    }

    /// `visit` sees each sampled block, with the points that each of its own stands for.
    fn sample(&self, widths: &Widths, visit: Visit) -> Prediction {
        let firsts: Vec<Option<u8>> = match self.length % self.table.stride() {
            0 => vec![None],
            _ => (0..self.table.symbols() as u8).map(Some).collect(),
        };
        let mut total =
            Prediction { levels: vec![0.0; self.length / self.table.stride()], work: 0.0 };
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
        for block in 0..steps {
            let width = stack.width(block);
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
            if taken == 0 || weight > HOPELESS {
                return;
            } else if block + 1 == steps {
                break;
            }
            stack.descend(block, 0..taken, widths.demand(self.table, (steps - block - 1) * stride));
            visit(stack, block + 1, weight);
            let points = stack.points(block + 1);
            hashes = (0..points).map(|point| hash(&stack.origin(block + 1, point))).collect();
            total.levels[steps - block - 1] += weight * taken as f64;
            total.work += weight * taken as f64 * (width as u64 + EDGE_COST) as f64;
            if stack.width(block + 1) < width && !widths.in_order {
                total.work += weight * points as f64 * (NARROWING_COST + width as f64);
            }
        }
        let mut path = Vec::new();
        let (leaves, replayed) =
            (stack.edges(steps - 1).len(), stack.edges(steps - 1).len().min(size / 8 + 8));
        for leaf in 0..replayed {
            stack.path(steps - 1, stack.edges(steps - 1)[leaf * leaves / replayed], &mut path);
            let (held, lookups) = stack.replay(&path, MAX_REPLAY_WIDTH);
            let weight = weight * leaves as f64 / replayed as f64;
            total.levels[0] += if held { weight } else { 0.0 };
            total.work +=
                weight * (lookups as f64 + 50.0 + if held { CANDIDATE_COST } else { 0.0 });
        }
    }

    /// Improves `widths` until no change helps or `halt` fires. `ordered` says that the
    /// core is in the order of [`Self::most_useful`].
    pub fn tune(&self, widths: &mut Widths, ordered: bool, halt: &Halt) -> Prediction {
        let (steps, full) = (self.length / self.table.stride(), self.table.width() as u32);
        widths.by_steps.resize(steps, full);
        let mut best = self.predict(widths);
        let levels = best.levels.clone();
        let mut adopt_best = |trials: Vec<Widths>, widths: &mut Widths, always: bool| {
            let trials = trials
                .into_par_iter()
                .filter(|trial| trial != widths && (always || halt.check().is_ok()));
            let winner = trials
                .map(|trial| (self.predict(&trial), trial))
                .min_by(|a, b| a.0.work.total_cmp(&b.0.work));
            let better = winner.filter(|(result, _)| result.work < 0.95 * best.work);
            better.map(|winner| (best, *widths) = winner).is_some()
        };
        if ordered {
            let flat = |least| Widths { in_order: true, ..funnel(&levels, least, 0.1, full) };
            adopt_best([40.0, 60.0, 90.0, 130.0].map(flat).into(), widths, true);
        }
        for least in [32.0, 16.0, 64.0] {
            adopt_best(
                [0.5, 0.8].map(|power| funnel(&levels, least, power, full)).into(),
                widths,
                least == 32.0,
            );
        }
        for factor in [1.6, 1.3] {
            for index in (0..steps).take_while(|_| halt.check().is_ok()) {
                while adopt_best(variations(widths, index, factor, full), widths, false) {}
            }
        }
        best
    }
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
        in_order: false,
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
