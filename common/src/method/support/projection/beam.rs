//! Goes through a projection's levels with a few points of each: the best for a long string, and
//! random ones for a forecast.

use super::point::ProjectedPoint;
use super::texts::{Expander, Texts};
use crate::Halt;
use crate::base::parallel;

/// The rate at which a thread looks through sequences.
const SYMBOLS_PER_SECOND: f64 = 1.5e8;
/// A beam scores only the nearest children of a point, since a large alphabet gives very many.
const MAX_CHILDREN: usize = 8;

/// A long string, which is empty or short if none longer than `known` is found. The points may take `memory`.
pub(crate) fn longest(
    texts: &Texts,
    known: usize,
    (width, memory): (usize, u64),
    halt: &Halt,
) -> Vec<u32> {
    let width = width.min(memory as usize / (80 * texts.sequences.len() + 32 * known)).max(1);
    let mut level = vec![(0.0, Vec::new(), texts.follow(&[]).unwrap_or_default())];
    loop {
        let need = (known + 1).saturating_sub(level[0].1.len());
        let expand = |expander: &mut Expander,
                      (_, string, point): &(f32, Vec<u32>, ProjectedPoint)| {
            let children =
                if halt.check().is_ok() { expander.children(point, need) } else { Vec::new() };
            let scored =
                |(symbol, child)| (texts.promise(&child), [string, &[symbol][..]].concat(), child);
            Vec::from_iter(children.into_iter().rev().take(MAX_CHILDREN).map(scored))
        };
        let mut next: Vec<_> = parallel::each(&level)
            .at_least(4)
            .map_with(|| Expander::new(texts, memory), expand)
            .into_iter()
            .flatten()
            .collect();
        next.sort_by(|a, b| b.0.total_cmp(&a.0));
        next.dedup_by(|a, b| a.2 == b.2);
        next.truncate(width);
        if next.is_empty() {
            return level.swap_remove(0).1;
        }
        level = next;
    }
}

/// The points and the thread seconds of a search for the strings of a length.
pub(crate) fn predict(texts: &Texts, length: usize, (sample, memory): (usize, u64)) -> (f64, f64) {
    let (mut expander, mut random) = (Expander::new(texts, memory), fastrand::Rng::with_seed(1));
    let (mut level, mut weight, mut points, mut scanned) =
        (Vec::from_iter(texts.follow(&[])), 1.0f64, 0.0, 0.0);
    for need in (1..=length).rev() {
        let mut next = Vec::from_iter(
            level.iter().flat_map(|point| expander.children(point, need)).map(|child| child.1),
        );
        points += weight * level.len() as f64;
        scanned += weight * std::mem::take(&mut expander.scanned) as f64;
        weight = (weight * (next.len() as f64 / sample as f64).max(1.0)).min(1e200);
        random.shuffle(&mut next);
        next.truncate(sample);
        level = next;
    }
    (points, scanned / SYMBOLS_PER_SECOND)
}
