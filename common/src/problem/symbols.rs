//! Finds the symbols that can be in a solution: one that too many sequences lack is in none.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::input::{Input, InputError, SequenceId, Sequences, View};

/// The symbols that enough sequences hold, and why the others are out.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CommonSymbols {
    /// Codes of the input, in order.
    pub(super) codes: Vec<u8>,
    /// For each other code, the first sequence that lacks it.
    absent: BTreeMap<u8, SequenceId>,
    /// For those of `codes` that some lack: the first that does, and how many.
    lacked: BTreeMap<u8, (SequenceId, usize)>,
    /// How many sequences may lack a solution.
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
        let codes = list(wanted).collect();
        Self { codes, absent: BTreeMap::new(), lacked: lacks, may_lack }.settled()
    }

    /// Takes out the symbols that too many sequences lack.
    fn settled(mut self) -> Self {
        let is_out = |code: &u8, lack: &mut (SequenceId, usize)| {
            lack.1 > self.may_lack || self.absent.contains_key(code)
        };
        for (code, (id, _)) in Vec::from_iter(self.lacked.extract_if(.., is_out)) {
            self.note_absent(code, id);
        }
        self.codes.retain(|code| !self.absent.contains_key(code));
        self
    }

    fn note_absent(&mut self, code: u8, id: SequenceId) {
        let first = self.absent.entry(code).or_insert(id);
        *first = id.min(*first);
    }

    /// Those of two parts of one input together.
    pub fn join(mut self, other: Self) -> Self {
        self.codes.retain(|code| other.codes.contains(code));
        other.absent.into_iter().for_each(|(code, id)| self.note_absent(code, id));
        for (code, (id, count)) in other.lacked {
            let lack = self.lacked.entry(code).or_insert((id, 0));
            *lack = (id.min(lack.0), count.saturating_add(lack.1));
        }
        self.settled()
    }

    pub fn is_empty(&self) -> bool {
        self.codes.is_empty()
    }

    /// Adds sequences to `ids` until they share no symbol that the whole input does not.
    pub fn complete(&self, input: &Input, ids: &mut Vec<SequenceId>) -> Result<(), InputError> {
        let lacks = |part: &Sequences, view: &View, (index, code): (usize, &u8)| {
            !view.get(index, &mut Vec::new()).iter().any(|&own| part.matches(own).contains(code))
        };
        for (code, &first) in &self.absent {
            ids.sort_unstable();
            ids.dedup();
            let some = input.select(ids.iter().chain([&first]).map(|&id| id as usize))?;
            let (view, known) = (some.codes(), ids.len());
            let lacking = ids.iter().filter(|&&id| lacks(&some, &view, (id as usize, code)));
            let mut missing = self.may_lack + 1 - lacking.take(self.may_lack + 1).count();
            if missing > 0 && self.may_lack == 0 {
                ids.push(first);
                continue;
            }
            let mut parts = input.parts();
            while missing > 0
                && let Some(part) = parts.next().transpose()?
            {
                let (view, before) = (part.codes(), ids.len());
                let is_new = |&index: &usize| {
                    index >= first as usize
                        && ids[..known].binary_search(&(index as SequenceId)).is_err()
                        && lacks(&part, &view, (index, code))
                };
                let more = Vec::from_iter(part.indices().filter(is_new).take(missing));
                ids.extend(more.into_iter().map(|index| index as SequenceId));
                missing -= ids.len() - before;
            }
        }
        Ok(())
    }
}
