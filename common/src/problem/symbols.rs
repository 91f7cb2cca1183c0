//! Finds the symbols that can be in a solution: one that some sequence lacks is in none.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::input::{Input, InputError, SequenceId, Sequences};

/// The symbols that every sequence holds, and why the others are out.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CommonSymbols {
    /// Codes of the input, in order.
    pub(super) codes: Vec<u8>,
    /// For each other code, the first sequence that lacks it.
    absent: BTreeMap<u8, SequenceId>,
}

impl CommonSymbols {
    pub fn find(input: &Sequences) -> Self {
        type Set = [u64; 4];
        let sets: [Set; 256] = std::array::from_fn(|code| {
            let mut set = [0; 4];
            input
                .matches(code as u8)
                .iter()
                .for_each(|&s| set[usize::from(s / 64)] |= 1 << (s % 64));
            set
        });
        let missing = |mut wanted: Set, codes: &[u8]| {
            for block in codes.chunks(8) {
                for &code in block {
                    wanted = std::array::from_fn(|i| wanted[i] & !sets[usize::from(code)][i]);
                }
                if wanted == [0; 4] {
                    break;
                }
            }
            wanted
        };
        let list =
            |set: Set| (0..=255u8).filter(move |s| set[usize::from(s / 64)] >> (s % 64) & 1 == 1);
        let view = input.codes();
        let mut absent: BTreeMap<u8, SequenceId> = BTreeMap::new();
        let mut wanted =
            sets.iter().fold([0; 4], |all, set| std::array::from_fn(|i| all[i] | set[i]));
        // The first few sequences rule out rare symbols, so that the rest are left early.
        for id in input.indices().take(16) {
            let lacking = missing(wanted, view.get(id, &mut Vec::new()));
            absent.extend(list(lacking).map(|code| (code, id as SequenceId)));
            wanted = std::array::from_fn(|i| wanted[i] & !lacking[i]);
        }
        // Most sequences show all symbols long before their end.
        let firsts = view
            .map_heads(8 * list(wanted).count(), |id, head| (id, missing(wanted, head)))
            .filter(|(_, lacking)| *lacking != [0; 4])
            .map_init(Vec::new, |buffer, (id, lacking)| {
                (id as SequenceId, missing(lacking, view.get(id, buffer)))
            })
            .filter(|(_, lacking)| *lacking != [0; 4])
            .fold(BTreeMap::new, |mut firsts, (id, lacking)| {
                list(lacking).for_each(|code| _ = firsts.entry(code).or_insert(id));
                firsts
            });
        for (code, id) in firsts.collect::<Vec<_>>().into_iter().flatten() {
            absent.entry(code).or_insert(id);
        }
        Self { codes: list(wanted).filter(|code| !absent.contains_key(code)).collect(), absent }
    }

    /// Those of two parts of one input together.
    pub fn join(mut self, other: Self) -> Self {
        self.codes.retain(|code| other.codes.contains(code));
        for (code, id) in other.absent {
            let first = self.absent.entry(code).or_insert(id);
            *first = id.min(*first);
        }
        self
    }

    pub fn is_empty(&self) -> bool {
        self.codes.is_empty()
    }

    /// Adds sequences to `ids` until they share no symbol that the whole input does not.
    pub fn complete(&self, input: &Input, ids: &mut Vec<SequenceId>) -> Result<(), InputError> {
        if self.absent.is_empty() {
            return Ok(());
        }
        let input = input.select(ids.iter().chain(self.absent.values()).map(|&id| id as usize))?;
        let (view, mut buffer) = (input.codes(), Vec::new());
        for (code, &witness) in &self.absent {
            let mut holds = |id: &SequenceId| {
                view.get(*id as usize, &mut buffer).iter().any(|&c| input.matches(c).contains(code))
            };
            if ids.iter().all(&mut holds) {
                ids.push(witness);
            }
        }
        Ok(())
    }
}
