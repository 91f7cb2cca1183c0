//! Rounds letter counts up to four bits, whose minimum is their AND.
//!
//! A count sets one bit for each step that it is above its symbol's *floor*, and four bits stand for
//! any number, so rounding only lets more strings through. Counts decide nothing unless they add up
//! to about what is needed, so each floor lies a little below its symbol's share of that.

/// What four bits stand for. The sum of four such counts fits a byte.
const PLENTY: u8 = 63;
/// A search with slack may lose strings, and would otherwise let most children through by that.
const PLENTY_WITH_SLACK: u8 = 5;

/// How far a floor lies below its share, before it is rounded down.
const BELOW_SHARE: f32 = 0.85;
/// The largest count in a table, which stands for any number.
const MOST: u8 = 15;

/// The bits of each count from 16 below a floor.
const BITS: [u8; 32] = {
    let (mut bits, mut index) = ([15; 32], 0usize);
    while index < 20 {
        bits[index] = (1 << index.saturating_sub(16)) - 1;
        index += 1;
    }
    bits
};

/// The rounding for the children of one level.
pub(crate) struct Scale {
    /// For each symbol and each count in a table, its four bits, in their half of a byte.
    pub bits: [[u8; 16]; 4],
    /// What each four bits stand for, above the floor.
    pub counts: [u8; 16],
    /// What a child's counts must add up to above the floors. It is at least 1.
    pub enough: u8,
}

impl Scale {
    /// For children that `need` symbols must follow with `slack` more to spare, whose counts are
    /// in about these `shares`.
    pub fn new(need: usize, slack: usize, shares: [f32; 4]) -> Self {
        let sum = (need + slack).max(1) as u8;
        let floors =
            shares.map(|share| ((share * f32::from(sum - 1) - BELOW_SHARE) as u8).min(MOST - 4));
        let bits = std::array::from_fn(|symbol| {
            let bits: [u8; 16] =
                *BITS[16 - usize::from(floors[symbol])..].first_chunk().expect("it has 32");
            bits.map(|bits| bits << (symbol % 2 * 4))
        });
        let plenty = if slack > 0 { PLENTY_WITH_SLACK } else { PLENTY };
        let counts = [0, 1, 0, 2, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0, plenty];
        Self { bits, counts, enough: sum - floors.iter().sum::<u8>() }
    }

    /// Counts as a table holds them, two to a byte.
    pub fn pack(counts: [u8; 4]) -> [u8; 2] {
        let [a, b, c, d] = counts.map(|count| count.min(MOST));
        [a | b << 4, c | d << 4]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(scale: &Scale, counts: [u8; 4]) -> bool {
        let counts = Scale::pack(counts).into_iter().flat_map(|byte| [byte & 15, byte >> 4]);
        let bits = counts.zip(scale.bits).map(|(count, bits)| bits[usize::from(count)]);
        let rounded = bits.map(|bits| scale.counts[usize::from(bits & 15 | bits >> 4)]);
        rounded.sum::<u8>() >= scale.enough
    }

    #[test]
    fn rounding_keeps_every_child_with_enough_and_none_without_any() {
        for shares in
            [[0.25; 4], [0.1, 0.45, 0.35, 0.1], [0.5, 0.5, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]]
        {
            for need in 1..24 {
                let (scale, counts) = (Scale::new(need.into(), 0, shares), 0..=need);
                assert!(!passes(&scale, [0; 4]));
                for (a, b) in counts.clone().flat_map(|a| counts.clone().map(move |b| (a, b))) {
                    for c in counts.clone() {
                        assert!(passes(&scale, [a, b, c, need.saturating_sub(a + b + c)]));
                    }
                }
            }
        }
    }

    #[test]
    fn counts_near_their_shares_are_not_rounded() {
        let shares = [0.125, 0.375, 0.375, 0.125];
        assert!(passes(&Scale::new(16, 0, shares), [2, 6, 6, 2]));
        assert!(!passes(&Scale::new(16, 0, shares), [2, 6, 5, 2]));
        assert!(!passes(&Scale::new(16, 1, shares), [2, 6, 6, 2]));
    }
}
