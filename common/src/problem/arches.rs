//! Cuts a sequence greedily into *arches*: the shortest stretches that each hold every symbol.
//!
//! A sequence with `k` arches holds every string of length `k`, so it matters only for longer ones.

use serde::{Deserialize, Serialize};

use crate::input::{Packed, SequenceId, View};
use crate::tables::Alphabet;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub arches: u32,
    pub id: SequenceId,
}

pub(super) struct ArchCounter<'a> {
    alphabet: &'a Alphabet,
    /// The first 64 symbols that each code matches.
    masks: [u64; 256],
    /// If there are up to four codes.
    by_fours: Option<ByFours>,
}

/// From the next four letters of two bits and the symbols seen: those seen after them, plus 16 for each arch that they end.
type ByFours = Box<[[u8; 16]; 256]>;

impl<'a> ArchCounter<'a> {
    pub fn new(alphabet: &'a Alphabet) -> Self {
        let mut masks = [0; 256];
        for (code, mask) in masks.iter_mut().enumerate().take(alphabet.codes()) {
            let members = alphabet.members(code as u8).iter();
            *mask = members.filter_map(|&symbol| 1u64.checked_shl(symbol.into())).sum();
        }
        let counter = Self { alphabet, masks, by_fours: None };
        Self { by_fours: (alphabet.codes() <= 4).then(|| counter.table([0, 1, 2, 3])), ..counter }
    }

    fn table(&self, codes: [u8; 4]) -> ByFours {
        let (masks, all) = (
            codes.map(|code| self.masks[usize::from(code)] as u8),
            (1 << self.alphabet.size()) - 1,
        );
        let four_on = |seen: usize, letters: usize| {
            (0..4).fold(seen as u8, |state, slot| {
                let state = state | masks[letters >> (2 * slot) & 3];
                if state & 15 == all { (state & !15) + 16 } else { state }
            })
        };
        Box::new(std::array::from_fn(|letters| std::array::from_fn(|seen| four_on(seen, letters))))
    }

    /// The arches of each sequence, in order.
    pub fn of_all(&self, view: &View) -> Vec<u32> {
        // Repeats of one letter must not make an arch.
        let may_pack = (2..=4).contains(&self.alphabet.size())
            && self.alphabet.codes() == self.alphabet.size();
        let of_packed = |table: &ByFours, Packed(first, middle, last): Packed| {
            let step = |(seen, arches): (u8, u32), &byte: &u8| {
                let state = table[usize::from(byte)][usize::from(seen & 15)];
                (state, arches + u32::from(state >> 4))
            };
            step(middle.iter().fold(step((0, 0), &first), step), &last).1
        };
        view.measure_all(
            |codes| may_pack.then(|| self.table(codes)),
            of_packed,
            |codes| self.arches(codes),
        )
    }

    pub fn arches(&self, sequence: &[u8]) -> u32 {
        let (size, mut arches) = (self.alphabet.size(), 0);
        if size <= 64 {
            let all = u64::MAX >> (64 - size);
            let (mut seen, mut rest) = (0, sequence);
            if let Some(table) = &self.by_fours {
                let fours;
                (fours, rest) = sequence.as_chunks::<4>();
                for four in fours {
                    // The product gathers the four two-bit codes in its top byte.
                    let state = table
                        [(u32::from_le_bytes(*four).wrapping_mul(0x0104_1040) >> 24) as usize]
                        [seen];
                    (seen, arches) = (usize::from(state & 15), arches + u32::from(state >> 4));
                }
            }
            let mut lacking = all & !(seen as u64);
            for &code in rest {
                lacking &= !self.masks[usize::from(code)];
                arches += u32::from(lacking == 0);
                lacking = std::hint::select_unpredictable(lacking == 0, all, lacking);
            }
            return arches;
        }
        let (mut seen_in, mut seen) = ([u32::MAX; 256], 0);
        for &code in sequence {
            for &symbol in self.alphabet.members(code) {
                seen += usize::from(
                    std::mem::replace(&mut seen_in[usize::from(symbol)], arches) != arches,
                );
            }
            if seen == size {
                (arches, seen) = (arches + 1, 0);
            }
        }
        arches
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sequences;

    #[test]
    fn packed_letters_have_the_arches_of_unpacked_ones() {
        let mut random = fastrand::Rng::with_seed(1);
        let texts =
            Vec::from_iter((0..5000).map(|_| {
                Vec::from_iter((0..random.usize(..40)).map(|_| b"ACGT"[random.usize(..4)]))
            }));
        let sequences =
            Sequences::from_bytes(&Vec::from_iter(texts.iter().map(Vec::as_slice))).unwrap();
        for symbols in 1..=4 {
            let alphabet = Alphabet::new(symbols.into(), Vec::new()).unwrap();
            let (counter, view) = (
                ArchCounter::new(&alphabet),
                sequences.view(|code| (3 - code < symbols).then_some(3 - code)),
            );
            let arches = |index| {
                let (mut seen, mut arches) = (std::collections::HashSet::new(), 0);
                for &code in view.get(index, &mut Vec::new()) {
                    seen.insert(code);
                    if seen.len() == symbols.into() {
                        arches += 1;
                        seen.clear();
                    }
                }
                arches
            };
            assert_eq!(counter.of_all(&view), Vec::from_iter((0..texts.len()).map(arches)));
        }
    }
}
