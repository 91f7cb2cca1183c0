//! mini-MLCS: widening beams by spread for the lower bound, and three upper bounds, two of them
//! on the sequences most unlike the first.

use hashbrown::HashMap;

use super::graph::{WaysIn, longest_paths};
use super::shared::Shared;
use crate::Error;
use crate::method::levels::bounds::Letters;
use crate::solutions::Dag;
use crate::tables::{Core, Lane};

pub(super) fn solve<L: Lane>(
    shared: &mut Shared<L>,
    [t, mu, tau, delta]: [usize; 4],
) -> Result<Dag, Error> {
    let spread = |point: &[L]| {
        point
            .iter()
            .max()
            .zip(point.iter().min())
            .map_or(0, |(most, least)| most.get() - least.get())
    };
    let (mut lower_bound, mut width, mut unchanged) = (shared.beam(t, spread)?, t, 0);
    while unchanged < tau {
        width = width.saturating_add(mu);
        let length = shared.beam(width, spread)?;
        unchanged = if length > lower_bound { 0 } else { unchanged + 1 };
        lower_bound = lower_bound.max(length);
    }
    let bounds = UpperBounds::new(shared, delta)?;

    let mut ways_in: WaysIn = vec![Vec::new()];
    let (mut current, mut k) = (HashMap::<_, u32>::from_iter([(shared.origin(), 0)]), 0);
    loop {
        let mut below = HashMap::new();
        for (point, &node) in &current {
            shared.allow(current.len() + below.len(), 80 * ways_in.len())?;
            shared.count(k);
            let need = lower_bound.saturating_sub(k + 1);
            for (symbol, child) in
                shared.successors(point).filter(|(_, child)| bounds.allow(child, need))
            {
                let id = *below.entry(child).or_insert_with(|| {
                    ways_in.push(Vec::new());
                    ways_in.len() as u32 - 1
                });
                ways_in[id as usize].push((node, symbol));
            }
        }
        if below.is_empty() {
            return longest_paths(&ways_in, current.into_values().collect(), k, shared.listing());
        }
        (current, k) = (below, k + 1);
    }
}

struct UpperBounds<L> {
    lengths: Vec<usize>,
    chosen: Vec<usize>,
    letters: Letters,
    /// For each two neighbours among the chosen, the LCS length of every pair of their suffixes.
    pairs: Vec<Vec<L>>,
}

impl<L: Lane> UpperBounds<L> {
    fn new(shared: &mut Shared<L>, delta: usize) -> Result<Self, Error> {
        let chosen = most_diverse(shared.core, delta);
        let sample = shared.core.select(&chosen);
        shared.reserve(Letters::bytes(&sample))?;
        let mut pairs = Vec::new();
        for pair in sample.sequences().windows(2) {
            let (a, b, row) = (&pair[0], &pair[1], pair[1].len() + 1);
            shared.reserve(((a.len() + 1) * row * size_of::<L>()) as u64)?;
            let mut table = vec![L::new(0); (a.len() + 1) * row];
            for i in (0..a.len()).rev() {
                shared.halt.check()?;
                for j in (0..b.len()).rev() {
                    table[i * row + j] = match sample.alphabet().shared(a[i], b[j]) {
                        Some(_) => L::new(table[(i + 1) * row + j + 1].get() + 1),
                        None => table[(i + 1) * row + j].max(table[i * row + j + 1]),
                    };
                }
            }
            pairs.push(table);
        }
        Ok(Self {
            lengths: shared.next.lengths().to_vec(),
            chosen,
            letters: Letters::new(&sample),
            pairs,
        })
    }

    fn allow(&self, point: &[L], need: usize) -> bool {
        let sampled: Vec<L> = self.chosen.iter().map(|&dimension| point[dimension]).collect();
        let pair = |index: usize| {
            let row = self.lengths[self.chosen[index + 1]] + 1;
            self.pairs[index][sampled[index].get() * row + sampled[index + 1].get()].get()
        };
        point.iter().zip(&self.lengths).all(|(position, length)| length - position.get() >= need)
            && self.letters.allow(&sampled, need)
            && (0..self.pairs.len()).all(|index| pair(index) >= need)
    }
}

/// The first sequence, and those whose letter counts differ most from its own.
fn most_diverse(core: &Core, delta: usize) -> Vec<usize> {
    let first = core.letter_counts(0);
    // The paper divides by the first sequence's length, which does not change the order.
    let diversity = |dimension: usize| {
        first
            .iter()
            .zip(core.letter_counts(dimension))
            .map(|(&a, b)| a * a.abs_diff(b))
            .sum::<usize>()
    };
    let mut dimensions: Vec<usize> = (0..core.width()).collect();
    dimensions[1..].sort_by_cached_key(|&dimension| std::cmp::Reverse(diversity(dimension)));
    dimensions.truncate(delta);
    dimensions
}
