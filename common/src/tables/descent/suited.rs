//! Ranks positions by how likely they are to refute strings of a given composition.
//!
//! What can follow a point is made much like its least letter counts, and which sequences refute
//! that depends on it: in real DNA, a point that has used up its A and T has no use for sequences
//! that are poor in them. The measure is that of [`crate::tables::tightness`], for such strings.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;

use crate::tables::Positions;

/// As in [`crate::tables::tightness`], but nearer to 1, which weighs the usual strings more than
/// the rare ones.
const TILT: f32 = 0.85;
/// Compositions are told apart by the square roots of their shares, in this many steps.
const RESOLUTION: f32 = 12.0;
/// The most compositions whose ranks are kept, which bounds their memory.
pub(crate) const MAX_KINDS: usize = 192;

/// Each position waits for the next, so several dimensions are measured in turns.
const AT_ONCE: usize = 4;

/// By dimension and position. Small means tight.
pub(crate) type Ranks = Arc<[Vec<u16>]>;

#[derive(Default)]
pub(crate) struct Suited(Mutex<HashMap<[u8; 4], Ranks>>);

impl Suited {
    /// `dimensions` must be the same in every call.
    pub fn ranks(&self, dimensions: &[Positions], counts: [u8; 4]) -> Ranks {
        let total: f32 = counts.map(f32::from).iter().sum();
        let kind =
            counts.map(|count| (RESOLUTION * (f32::from(count) / total).sqrt()).round() as u8);
        if let Some(ranks) = self.0.lock().get(&kind) {
            return Arc::clone(ranks);
        }
        let shares = kind.map(|root| f32::from(root).powi(2));
        let chances = shares.map(|share| share / shares.iter().sum::<f32>().max(1.0));
        let ranks: Ranks =
            dimensions.chunks(AT_ONCE).flat_map(|some| measure(some, chances)).collect();
        let mut known = self.0.lock();
        if known.len() == MAX_KINDS {
            known.clear();
        }
        known.insert(kind, Arc::clone(&ranks));
        ranks
    }
}

fn measure(dimensions: &[Positions], chances: [f32; 4]) -> impl Iterator<Item = Vec<u16>> {
    let mut all = Vec::from_iter(dimensions.iter().map(|one| vec![1.0 / TILT; one.next.len()]));
    let chances = chances.map(|chance| TILT * chance);
    for position in (0..dimensions.iter().map(Positions::dead).max().unwrap_or(0)).rev() {
        for (dimension, means) in dimensions.iter().zip(&mut all) {
            if position < dimension.dead() {
                let next = dimension.next[position];
                let [a, b, c, d] = std::array::from_fn(|s| chances[s] * means[next[s] as usize]);
                // The floor keeps long sequences out of the slow subnormal numbers.
                means[position] = ((a + b) + (c + d)).max(1e-30);
            }
        }
    }
    // The bits of a float are close enough to its logarithm.
    all.into_iter()
        .map(|means| means.into_iter().map(|mean| !(mean.to_bits() >> 15) as u16).collect())
}
