//! The columns of a strip that each row matches.
//!
//! The lanes of a vector are on different rows, and picking each lane from the mask of its own code takes a third of a
//! step. So where there are many rows and few codes, masks are made for the *q*-grams of the rows: a few lanes at once.

use super::strip::{LANE_CELLS, LANES, STRIP, Strip, WORD_CELLS, WORDS};
use crate::kernel::Simd;
use crate::kernel::simd::vector::four;
use crate::tables::Alphabet;

/// A q-gram is packed into this many bits, to look up its mask.
const GRAM_BITS: usize = 12;
/// A q-gram's mask repays being made if it serves about so many rows.
const ROWS_PER_GRAM: usize = 3;
/// With more q-grams of symbols, fetching their masks costs what they save.
const MAX_GRAMS: usize = 256;

/// The length of the q-grams for so many rows: 1, 2 or 4.
pub(super) fn gram_length(alphabet: &Alphabet, rows: usize) -> usize {
    let repays = |&length: &usize| {
        alphabet.codes() < 1 << (GRAM_BITS / length)
            && alphabet.size().pow(length as u32) <= MAX_GRAMS.min(rows / ROWS_PER_GRAM)
    };
    [4, 2].into_iter().find(repays).unwrap_or(1)
}

/// For q-grams of `Q` codes.
pub(super) struct RowMasks<const Q: usize> {
    /// By code, with one more that matches nothing. Then, unless `Q` is 1, one for each of `grams`.
    masks: Vec<Strip>,
    grams: Vec<[u8; Q]>,
    /// For each row, the byte of `masks` at which the q-gram from there on starts. Lanes that have not begun or have
    /// ended get rows that match nothing.
    offsets: Vec<u32>,
}

impl<const Q: usize> RowMasks<Q> {
    /// `Q` is at most the [`gram_length`].
    #[inline(always)]
    pub fn new(alphabet: &Alphabet, rows: &[u8]) -> Self {
        let (nothing, bits) = (alphabet.codes() as u8, GRAM_BITS / Q);
        let mut codes = vec![nothing; rows.len() + 2 * (LANES - 1) + (Q - 1)];
        for (entry, &code) in codes[LANES - 1..].iter_mut().zip(rows) {
            *entry = code.min(nothing);
        }
        let (mut grams, mut slots) =
            (Vec::new(), vec![0_u16; if Q > 1 { 1 << GRAM_BITS } else { 0 }]);
        let offset = |gram: &[u8; Q]| {
            let mut slot = usize::from(gram[0]);
            if Q > 1 {
                let known =
                    &mut slots[gram.iter().fold(0, |all, &code| all << bits | usize::from(code))];
                if *known == 0 {
                    grams.push(*gram);
                    *known = u16::from(nothing) + grams.len() as u16;
                }
                slot = usize::from(*known);
            }
            (slot * size_of::<Strip>()) as u32
        };
        let offsets = codes.array_windows().map(offset).collect();
        Self {
            masks: vec![Strip::default(); usize::from(nothing) + 1 + grams.len()],
            grams,
            offsets,
        }
    }

    /// The steps of a pass over a strip.
    pub fn steps(&self) -> usize {
        self.offsets.len() - (LANES - 1)
    }

    /// Makes them the masks for the columns of another strip.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, alphabet: &Alphabet, columns: &[u8]) {
        let (of_codes, of_grams) = self.masks.split_at_mut(alphabet.codes() + 1);
        fill_masks(simd, alphabet, columns, of_codes);
        for (mask, gram) in of_grams.iter_mut().zip(&self.grams) {
            let rows =
                four!(lane => &of_codes[usize::from(gram[lane % Q])]; 0, 1, 2, 3, 4, 5, 6, 7);
            for (word, line) in mask.0.iter_mut().enumerate() {
                let lines = four!(lane => &rows[lane].0[word]; 0, 1, 2, 3, 4, 5, 6, 7);
                *line = simd.to_line(simd.pick_u64(lines));
            }
        }
    }

    /// For each step, the mask from which each lane takes its words.
    #[inline(always)]
    pub fn by_step(&self) -> impl Iterator<Item = [&Strip; LANES]> {
        self.offsets.array_windows::<LANES>().map(|offsets| {
            // SAFETY: `new` makes only offsets at which an entry of `masks` starts, and neither list changes in length.
            let mask = |offset: u32| unsafe { &*self.masks.as_ptr().byte_add(offset as usize) };
            four!(lane => mask(offsets[lane / Q * Q]); 0, 1, 2, 3, 4, 5, 6, 7)
        })
    }
}

/// Sets the mask of each code to the columns that it matches.
#[inline(always)]
fn fill_masks<S: Simd>(simd: S, alphabet: &Alphabet, columns: &[u8], masks: &mut [Strip]) {
    // No alphabet has the code 255.
    let mut padded = [u8::MAX; STRIP + 1];
    padded[..columns.len()].copy_from_slice(columns);
    for (code, mask) in (0..).zip(&mut masks[..alphabet.codes()]) {
        let wanted = simd.splat(code * 0x0101_0101);
        for (word, line) in mask.0.iter_mut().enumerate() {
            let lanes: &mut [u64; LANES] = bytemuck::cast_mut(line);
            for (lane, bits) in lanes.iter_mut().rev().enumerate() {
                let codes = simd.load(&padded[lane * LANE_CELLS + word * WORD_CELLS..]);
                *bits = simd.equal_u8(codes, wanted) & (u64::MAX >> 1);
            }
        }
    }
    let mut unite = |to: usize, from: usize| {
        let added: [u64; LANES * WORDS] = bytemuck::cast(masks[from]);
        let words = bytemuck::cast_slice_mut::<_, u64>(&mut masks[to].0);
        words.iter_mut().zip(added).for_each(|(word, added)| *word |= added);
    };
    let wild = (alphabet.size()..).zip(alphabet.wildcards());
    let pairs = wild.flat_map(|(code, members)| members.iter().map(move |&m| (code, m.into())));
    pairs.clone().for_each(|(wildcard, symbol)| unite(symbol, wildcard));
    pairs.for_each(|(wildcard, symbol)| unite(wildcard, symbol));
}
