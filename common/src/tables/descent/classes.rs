//! Sorts the positions that a sequence can be at into 16 *classes* for each level and last symbol.
//!
//! A class stands for its earliest position, which allows all that the later ones do, so classes
//! only let more strings through. At one level a sequence is nearly always at one of 16 matches of
//! the last symbol, and so little is lost.

use crate::tables::Positions;

/// A class fits four bits.
pub(crate) const CLASSES: usize = 16;

/// For each last symbol, the positions that the classes stand for, in order.
pub(crate) struct Classes(pub [Vec<u32>; 4]);

impl Classes {
    /// The class of a position that some string of this level reaches by `last`.
    pub fn of(&self, last: usize, position: u32) -> u8 {
        self.0[last].partition_point(|&earliest| earliest <= position).saturating_sub(1) as u8
    }
}

/// A position that random strings reach.
#[derive(Clone, Copy)]
struct Reached {
    position: u32,
    chance: f64,
}

/// The classes of one sequence at the last `levels` levels below `length`, the last level first.
///
/// `chances` says how often strings hold each symbol. It steers only which positions are merged.
pub(crate) fn by_need(
    dimension: &Positions,
    chances: [f64; 4],
    length: usize,
    levels: usize,
) -> Vec<Classes> {
    let (next, dead) = (&dimension.next, dimension.dead());
    // By the symbols that must follow, the chance that a string fits after each position.
    let mut fits = vec![[vec![1.0; dead], vec![0.0]].concat()];
    for need in 0..levels {
        let mean = |row: &[u32; 4]| (0..4).map(|s| chances[s] * fits[need][row[s] as usize]).sum();
        fits.push(next.iter().map(mean).collect());
    }
    let (mut reached, mut classes) = (vec![None; dead], Vec::new());
    reached[0] = Some(1.0);
    for need in (1..length).rev() {
        let mut by_last = [const { Vec::<Reached>::new() }; 4];
        for (row, chance) in next.iter().zip(&mut reached) {
            let Some(chance) = chance.take() else { continue };
            for last in (0..4).filter(|&last| row[last] as usize != dead) {
                let (position, chance) = (row[last], chance * chances[last]);
                match by_last[last].last_mut() {
                    Some(known) if known.position == position => known.chance += chance,
                    _ => by_last[last].push(Reached { position, chance }),
                }
            }
        }
        for one in by_last.iter().flatten() {
            *reached[one.position as usize].get_or_insert(0.0) += one.chance;
        }
        if need <= levels {
            classes.push(Classes(by_last.map(|reached| merge(reached, &fits[need]))));
        }
    }
    classes.reverse();
    classes
}

/// Merges positions into the ones before them, those first that let the fewest strings through.
fn merge(mut reached: Vec<Reached>, fits: &[f64]) -> Vec<u32> {
    let loss = |[before, own]: [Reached; 2]| {
        own.chance * (fits[before.position as usize] - fits[own.position as usize])
    };
    let mut losses: Vec<f64> = reached.array_windows().copied().map(loss).collect();
    while reached.len() > CLASSES {
        let least = losses.iter().copied().fold(f64::INFINITY, |a, b| if b < a { b } else { a });
        let index = losses.iter().position(|&loss| loss == least).unwrap_or(0);
        reached[index].chance += reached.remove(index + 1).chance;
        losses.remove(index);
        for index in index.saturating_sub(1)..losses.len().min(index + 1) {
            losses[index] = loss([reached[index], reached[index + 1]]);
        }
    }
    reached.into_iter().map(|one| one.position).collect()
}
