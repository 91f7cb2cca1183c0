//! The bound that one [span](super::spans) puts on the rows of a few sequences.

use std::sync::Arc;

use super::word_lanes::WordLanes;
use crate::kernel::{Kernel, Simd};

/// For each byte, how many of its bits up to each one are clear.
const CLEAR_BITS: [[i16; 8]; 256] = {
    let (mut table, mut index) = ([[0; 8]; 256], 0);
    while index < 256 * 8 {
        let (byte, bit) = (index / 8, index % 8);
        table[byte][bit] = (!byte & ((2 << bit) - 1)).count_ones() as i16;
        index += 1;
    }
    table
};

pub(super) struct SpanBound {
    /// The rows at the end of the span, over the band at its start.
    pub rows: Vec<WordLanes>,
    /// By symbol and word. The last symbol stands for any.
    pub planes: Vec<WordLanes>,
    /// What the sequences spell within the span, last letter first.
    pub strings: Arc<Vec<Vec<u8>>>,
    /// 1 if each letter is taken to gain beyond the band, and else 0.
    pub carry: u64,
    /// The lanes that hold a sequence.
    pub lanes: usize,
}

impl Kernel for SpanBound {
    /// For each lane and bit, the bound less the row's far value at the end of the span.
    type Output = Vec<i16>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Vec<i16> {
        let Self { rows, planes, strings, carry, lanes } = self;
        let (band, mut moved) = (rows.len(), rows.clone());
        let mut values = vec![0; lanes * 64 * band];
        for string in strings.iter() {
            moved.copy_from_slice(&rows);
            for &letter in string {
                let mut carries = WordLanes::splat(carry);
                for (words, &masks) in moved.iter_mut().zip(&planes[usize::from(letter) * band..]) {
                    words.advance(masks, &mut carries);
                }
            }
            let gained = carry as i16 * string.len() as i16;
            for (lane, values) in values.chunks_exact_mut(64 * band).enumerate() {
                raise(values, moved.iter().map(|words| words.0[lane]), gained);
            }
        }
        values
    }
}

/// Raises `values`, one for each bit, to those of a row that starts from `value`.
#[inline(always)]
fn raise(values: &mut [i16], row: impl Iterator<Item = u64>, mut value: i16) {
    for (values, word) in values.as_chunks_mut::<64>().0.iter_mut().zip(row) {
        let mut own = [[0; 8]; 8];
        for (own, byte) in own.iter_mut().zip(word.to_le_bytes()) {
            *own = CLEAR_BITS[usize::from(byte)].map(|steps| value + steps);
            value += byte.count_zeros() as i16;
        }
        for (value, own) in values.iter_mut().zip(own.as_flattened()) {
            *value = (*value).max(*own);
        }
    }
}

/// Lowers a row that starts from 0 to at most `base` more than `caps`, which has one for each bit. Its start stays.
/// Gives by how much its last value fell.
#[inline(always)]
pub(super) fn cap<'a>(row: impl Iterator<Item = &'a mut u64>, caps: &[i16], base: i16) -> u16 {
    let (mut old, mut new) = (0, 0);
    for (word, caps) in row.zip(caps.as_chunks::<64>().0) {
        let mut values = [0; 65];
        raise(&mut values[1..], std::iter::once(*word), old);
        (values[0], old) = (new, values[64]);
        for (value, cap) in values[1..].iter_mut().zip(caps) {
            *value = (*value).min((base + cap).max(0));
        }
        *word =
            (0..64).fold(0, |word, bit| word | u64::from(values[bit] == values[bit + 1]) << bit);
        new = values[64];
    }
    (old - new) as u16
}
