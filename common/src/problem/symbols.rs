//! Finds the symbols that can be in a solution: one that too many sequences lack is in none.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::input::{Input, InputError, SequenceId, Sequences};

/// The symbols that enough sequences hold, and why the others are out.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CommonSymbols {
    /// Codes of the input, in order.
    pub(super) codes: Vec<u8>,
    /// For each other code, the first sequence that lacks it.
    absent: BTreeMap<u8, SequenceId>,
    /// How many sequences may lack a solution. Workers hold only inputs in which none may.
    #[serde(skip)]
    pub may_lack: usize,
}

impl CommonSymbols {
    pub fn find(input: &Sequences) -> Self {
        Self::lacking_in(input, 0)
    }

    /// Those that at most so many sequences lack.
    pub fn lacking_in(input: &Sequences, may_lack: usize) -> Self {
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
        // For each code, the first sequence that lacks it and how many do.
        type AbsentSymbols = BTreeMap<u8, (SequenceId, usize)>;
        let note = |mut lacks: AbsentSymbols, (id, lacking): (SequenceId, Set)| {
            list(lacking).for_each(|code| lacks.entry(code).or_insert((id, 0)).1 += 1);
            lacks
        };
        let mut wanted =
            sets.iter().fold([0; 4], |all, set| std::array::from_fn(|i| all[i] | set[i]));
        // The first few sequences rule out rare symbols, so that the rest are left early.
        let lacking = |id| (id as SequenceId, missing(wanted, view.get(id, &mut Vec::new())));
        let mut lacks = input
            .indices()
            .take(16 + 2 * may_lack.min(2048))
            .map(lacking)
            .fold(AbsentSymbols::new(), note);
        lacks.retain(|_, lack| lack.1 > may_lack);
        lacks.keys().for_each(|&code| wanted[usize::from(code / 64)] &= !(1 << (code % 64)));
        // Most sequences show all symbols long before their end.
        let firsts = view
            .map_heads(
                8 * list(wanted).count(),
                |codes| missing(wanted, codes) == [0; 4],
                |id, head| (id, missing(wanted, head)),
            )
            .filter(|(_, lacking)| *lacking != [0; 4])
            .map_init(Vec::new, |buffer, (id, lacking)| {
                (id as SequenceId, missing(lacking, view.get(id, buffer)))
            })
            .filter(|(_, lacking)| *lacking != [0; 4])
            .fold(AbsentSymbols::new, note);
        for (code, (id, count)) in firsts.collect::<Vec<_>>().into_iter().flatten() {
            lacks.entry(code).or_insert((id, 0)).1 += count;
        }
        let absent = BTreeMap::from_iter(
            lacks
                .into_iter()
                .filter(|(_, lack)| lack.1 > may_lack)
                .map(|(code, lack)| (code, lack.0)),
        );
        Self {
            codes: list(wanted).filter(|code| !absent.contains_key(code)).collect(),
            absent,
            may_lack,
        }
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
        let input = match self.may_lack {
            0 => input.select(ids.iter().chain(self.absent.values()).map(|&id| id as usize))?,
            _ => input.sample(1)?,
        };
        let (view, mut buffer) = (input.codes(), Vec::new());
        for (code, &first) in &self.absent {
            let mut lacks = |id: &SequenceId| {
                !view
                    .get(*id as usize, &mut buffer)
                    .iter()
                    .any(|&c| input.matches(c).contains(code))
            };
            ids.sort_unstable();
            ids.dedup();
            let known = ids.iter().copied().filter(&mut lacks).take(self.may_lack + 1).count();
            let others = (first..).filter(|id| ids.binary_search(id).is_err()).filter(lacks);
            ids.extend(Vec::from_iter(others.take(self.may_lack + 1 - known)));
        }
        Ok(())
    }
}
