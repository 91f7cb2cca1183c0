//! Embeds short strings in many sequences, with no branch that depends on where a symbol is found,
//! so that the processor works on several sequences at once.

use crate::tables::Alphabet;

/// The high bit of the first of sixteen codes that equals `symbol`, and perhaps of later ones.
#[inline(always)]
fn first_equal(codes: u128, symbol: u8) -> u128 {
    const ONES: u64 = u64::MAX / 255;
    let half = |codes: u64| {
        let differences = codes ^ (ONES * u64::from(symbol));
        u128::from(differences.wrapping_sub(ONES) & !differences & (ONES << 7))
    };
    half(codes as u64) | half((codes >> 64) as u64) << 64
}

/// The position after the leftmost embedding of `string` from `position` on, if there is one.
#[inline]
pub(super) fn embed(
    alphabet: &Alphabet,
    sequence: &[u8],
    mut position: usize,
    string: &[u8],
) -> Option<usize> {
    if !alphabet.wildcards().is_empty() {
        return alphabet.embed(sequence, position, string);
    }
    for &symbol in string {
        let codes = sequence[position..].first_chunk().map(|codes| u128::from_le_bytes(*codes));
        position = match codes.map_or(0, |codes| first_equal(codes, symbol)) {
            0 => alphabet.advance(sequence, position, symbol)?,
            equal => position + equal.trailing_zeros() as usize / 8 + 1,
        };
    }
    Some(position)
}
