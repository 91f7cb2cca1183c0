//! Cuts a sequence greedily into *arches*: the shortest stretches that each hold every symbol.
//!
//! A sequence with `k` arches holds every string of length `k`, so it matters only for longer ones.

use crate::tables::Alphabet;

pub(super) struct ArchCounter<'a> {
    alphabet: &'a Alphabet,
    /// The first 64 symbols that each code matches.
    masks: [u64; 256],
    /// For up to four codes: from the next four codes and the symbols seen, those seen after
    /// them, plus 16 for each arch that they end.
    by_fours: Option<Box<[[u8; 16]; 256]>>,
}

impl<'a> ArchCounter<'a> {
    pub fn new(alphabet: &'a Alphabet) -> Self {
        let mut masks = [0; 256];
        for (code, mask) in masks.iter_mut().enumerate().take(alphabet.codes()) {
            let members = alphabet.members(code as u8).iter();
            *mask = members.filter_map(|&symbol| 1u64.checked_shl(symbol.into())).sum();
        }
        let four_on = |seen: usize, codes: usize| {
            (0..4).fold(seen as u8, |state, slot| {
                let state = state | masks[codes >> (2 * slot) & 3] as u8;
                if (state & 15).count_ones() as usize == alphabet.size() {
                    (state & !15) + 16
                } else {
                    state
                }
            })
        };
        let table = || {
            Box::new(std::array::from_fn(|codes| std::array::from_fn(|seen| four_on(seen, codes))))
        };
        Self { alphabet, masks, by_fours: (alphabet.codes() <= 4).then(table) }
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
