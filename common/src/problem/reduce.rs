//! Drops the sequences that refute nothing new, and puts the rest in order.
//!
//! Those are [repeats](super::repeats) and supersequences of other sequences, and the ones with so many arches
//! that they hold every string up to the upper bound. Where some sequences may lack a solution, each
//! that does counts, so only the last kind goes.

use std::sync::Arc;

use rayon::prelude::*;

use super::CommonSymbols;
use super::arches::{ArchCounter, Entry};
use super::repeats::remove_repeats;
use crate::base::parallel;
use crate::input::{SequenceId, Sequences, View};
use crate::tables::{Alphabet, Core};

/// Supersequences are looked for among at most this many sequences, since that takes all pairs.
const MAX_PAIRWISE: usize = 128;
/// The sequences whose letter counts give the first upper bound.
const COUNTED: usize = 64;
/// Where many sequences may lack a solution, only lengths are used beyond this many counts.
const MAX_COUNTS: usize = 1 << 22;

/// No symbol occurs in a common subsequence more often than in its poorest sequence, not counting
/// those that may lack it.
#[derive(Clone, Default)]
pub(crate) struct LetterCountBound {
    pub length: usize,
    /// The least count of each symbol.
    pub counts: Vec<usize>,
    /// The sequences that were counted.
    pub ids: Vec<SequenceId>,
}

/// The sequences that matter, over the common symbols, fewest arches first.
#[derive(Clone)]
pub(crate) struct Reduced {
    view: Arc<View<'static>>,
    /// The symbol or wildcard that each code of the input is.
    translation: [Option<u8>; 256],
    pub alphabet: Alphabet,
    /// The character of each symbol.
    pub letters: Vec<char>,
    pub order: Vec<Entry>,
    pub may_lack: usize,
}

impl Reduced {
    /// `None` if no symbol is common to all. It unpacks no more than `memory` at a time.
    pub fn new(input: &Sequences, common: &CommonSymbols, memory: u64) -> Option<Self> {
        let (mut wildcards, mut translation) = (Vec::new(), [None; 256]);
        for code in 0..=255 {
            let symbol = |code| common.codes.binary_search(code).ok().map(|symbol| symbol as u8);
            let mut members: Vec<u8> = input.matches(code).iter().filter_map(symbol).collect();
            members.sort_unstable();
            translation[usize::from(code)] = match members[..] {
                [] => None,
                [symbol] => Some(symbol),
                _ => {
                    wildcards.push(members);
                    Some((common.codes.len() + wildcards.len() - 1) as u8)
                }
            };
        }
        let alphabet = Alphabet::new(common.codes.len(), wildcards).ok()?;
        let view = input.view(|code| translation[usize::from(code)]);
        let (counter, may_lack) = (ArchCounter::new(&alphabet), common.may_lack);
        let mut order = by_arches(&view, &counter);
        if may_lack == 0 {
            remove_repeats(&view, &mut order);
        }
        let letters = common.codes.iter().map(|&code| input.character(code)).collect();
        let mut reduced =
            Self { view: Arc::new(view), translation, alphabet, letters, order, may_lack };
        // A part of an input may have no more sequences than may lack a solution, and then bounds nothing.
        if reduced.count() > may_lack {
            let upper_bound = reduced.letter_count_bound().length;
            reduced.order.truncate(reduced.able_to_refute(upper_bound + 1).len());
        }
        reduced.remove_supersequences(memory);
        Some(reduced)
    }

    /// Does for a subset what [`Self::new`] could not, since some sequences might lack a solution.
    pub fn remove_redundant(&mut self, memory: u64) {
        remove_repeats(&self.view, &mut self.order);
        self.remove_supersequences(memory);
    }

    fn remove_supersequences(&mut self, memory: u64) {
        let ids = self.first(MAX_PAIRWISE);
        if self.may_lack > 0
            || self.order.len() > MAX_PAIRWISE
            || self.unpacked_bytes(&ids) > memory
        {
            return;
        }
        let core = self.core(&ids);
        let needed = |long: &Vec<u8>| {
            let holds =
                |short: &Vec<u8>| short.len() < long.len() && self.alphabet.holds(long, short);
            !core.sequences().iter().any(holds)
        };
        let mut needed = parallel::each(core.sequences()).map(needed).into_iter();
        self.order.retain(|_| needed.next() == Some(true));
    }

    /// How many of the first sequences give [`Self::letter_count_bound`].
    pub fn counted(may_lack: usize) -> usize {
        COUNTED + 2 * may_lack
    }

    /// The first sequences, and an upper bound from how often each symbol occurs in all of them.
    pub fn letter_count_bound(&self) -> LetterCountBound {
        let (ids, symbols) = (self.first(Self::counted(self.may_lack)), self.alphabet.size());
        let counted = if ids.len() * symbols <= MAX_COUNTS { symbols } else { 0 };
        // The length comes last, since wildcards count for several symbols.
        let counts = |buffer: &mut Vec<u8>, &id: &SequenceId| {
            let sequence = self.get(id, buffer);
            [&self.alphabet.letter_counts(sequence)[..counted], &[sequence.len()]].concat()
        };
        let per_task = (1 << 16) / (1 + self.unpacked_bytes(&ids[..1]) as usize) + 1;
        let rows: Vec<_> = parallel::each(&ids).at_least(per_task).map_with(Vec::new, counts);
        let least = |column: usize| {
            *Vec::from_iter(rows.iter().map(|row| row[column])).select_nth_unstable(self.may_lack).1
        };
        let (mut counts, shortest) = (Vec::from_iter((0..counted).map(least)), least(counted));
        counts.resize(symbols, shortest);
        LetterCountBound { length: counts.iter().sum::<usize>().min(shortest), counts, ids }
    }

    /// The same symbols in other sequences of the same input, none of which is in the order yet.
    pub fn over(&self, sequences: &Sequences) -> Self {
        let view = Arc::new(sequences.view(|code| self.translation[usize::from(code)]));
        let (alphabet, letters) = (self.alphabet.clone(), self.letters.clone());
        Self {
            view,
            translation: self.translation,
            alphabet,
            letters,
            order: Vec::new(),
            may_lack: 0,
        }
    }

    /// The same symbols in some of the sequences, all of which must hold a solution.
    pub fn subset(&self, ids: &[SequenceId]) -> Self {
        let counter = ArchCounter::new(&self.alphabet);
        let entry = |buffer: &mut Vec<u8>, &id: &SequenceId| Entry {
            arches: counter.arches(self.get(id, buffer)),
            id,
        };
        let mut order: Vec<Entry> =
            ids.par_iter().with_min_len(256).map_init(Vec::new, entry).collect();
        order.par_sort();
        let (alphabet, letters) = (self.alphabet.clone(), self.letters.clone());
        Self {
            view: Arc::clone(&self.view),
            translation: self.translation,
            alphabet,
            letters,
            order,
            may_lack: 0,
        }
    }

    pub fn count(&self) -> usize {
        self.order.len()
    }

    /// The length of the longest of the last sequences, which have the most arches.
    pub fn longest(&self) -> usize {
        let last = self.order.iter().rev().take(COUNTED);
        last.map(|entry| self.view.length(entry.id as usize)).max().unwrap_or(0)
    }

    pub fn get<'b>(&self, id: SequenceId, buffer: &'b mut Vec<u8>) -> &'b [u8] {
        self.view.get(id as usize, buffer)
    }

    pub fn visit(&self, ids: &[SequenceId], visit: impl FnMut(SequenceId, &[u8])) {
        self.view.visit(ids, visit);
    }

    /// The sequences that may lack a string of this length.
    pub fn able_to_refute(&self, length: usize) -> &[Entry] {
        &self.order[..self.order.partition_point(|entry| (entry.arches as usize) < length)]
    }

    /// The sequences with the fewest arches.
    pub fn first(&self, count: usize) -> Vec<SequenceId> {
        self.order.iter().take(count).map(|entry| entry.id).collect()
    }

    /// The most that [`Self::core`] takes for these sequences.
    pub fn unpacked_bytes(&self, ids: &[SequenceId]) -> u64 {
        ids.iter().map(|&id| self.view.length(id as usize) as u64 + 32).sum()
    }

    pub fn core(&self, ids: &[SequenceId]) -> Core {
        let sequence = |buffer: &mut Vec<u8>, &id: &SequenceId| self.get(id, buffer).to_vec();
        let sequences = ids.par_iter().with_min_len(256).map_init(Vec::new, sequence).collect();
        Core::new(self.alphabet.clone(), sequences).expect("the ids name sequences of the input")
    }
}

/// Ties keep their order, so that neighbours are near each other in memory too.
fn by_arches(view: &View, counter: &ArchCounter) -> Vec<Entry> {
    let arches = counter.of_all(view);
    let entries =
        view.indices().zip(&arches).map(|(id, &arches)| Entry { arches, id: id as SequenceId });
    let most = arches.iter().copied().max().unwrap_or(0) as usize;
    if most > arches.len() {
        let mut order = Vec::from_iter(entries);
        order.sort();
        return order;
    }
    let mut next = vec![0; most + 1];
    arches.iter().for_each(|&arches| next[arches as usize] += 1);
    next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut order = vec![Entry::default(); arches.len()];
    entries.for_each(|entry| {
        order[next[entry.arches as usize]] = entry;
        next[entry.arches as usize] += 1;
    });
    order
}
