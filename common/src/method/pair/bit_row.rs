//! One row of a table of longest common subsequences, 64 cells to a word.
//!
//! A bit is clear where the length grows by one along the row.

/// Moves a row on by one symbol, which matches where `mask` has its bits. With `carry`, the length
/// just before the row's first cell has grown too.
pub(crate) fn advance(row: &mut [u64], mask: &[u64], mut carry: bool) {
    let (masks, last_masks) = mask[..row.len()].as_chunks::<4>();
    let (fours, last) = row.as_chunks_mut::<4>();
    for (words, masks) in fours.iter_mut().zip(masks) {
        carry = advance_words(words, masks, carry);
    }
    for (word, &mask) in last.iter_mut().zip(last_masks) {
        carry = advance_words(std::array::from_mut(word), &[mask], carry);
    }
}

/// The additions come one after another, so that the carry can stay in the processor's flag.
#[inline(always)]
fn advance_words<const N: usize>(words: &mut [u64; N], masks: &[u64; N], mut carry: bool) -> bool {
    let matched: [u64; N] = std::array::from_fn(|index| words[index] & masks[index]);
    let mut sums = [0; N];
    for (index, sum) in sums.iter_mut().enumerate() {
        (*sum, carry) = words[index].carrying_add(matched[index], carry);
    }
    *words = std::array::from_fn(|index| sums[index] | (words[index] ^ matched[index]));
    carry
}

/// Makes the length stop growing at the last cell where it grows. `words` run from the end of the row back. Says whether
/// there is such a cell.
#[inline(always)]
pub(crate) fn remove_last_step<'a>(words: impl IntoIterator<Item = &'a mut u64>) -> bool {
    let word = words.into_iter().find(|word| **word != u64::MAX);
    word.map(|word| *word |= 1 << (63 - word.leading_ones())).is_some()
}

/// [`advance`] for one word of one of several rows that move on side by side. The carry is 0 or 1, and is found without
/// the processor's flag, so that a loop over the rows is vectorised.
#[inline(always)]
pub(crate) fn advance_lane(word: &mut u64, mask: u64, carry: &mut u64) {
    let matched = *word & mask;
    let sum = word.wrapping_add(matched).wrapping_add(*carry);
    *carry = (matched | (*word & !sum)) >> 63;
    *word = sum | (*word ^ matched);
}
