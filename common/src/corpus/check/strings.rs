//! Checks strings against every sequence.
//!
//! The sequences with the fewest arches come first, so most false strings fall at once. A sequence
//! that refutes something from further back joins the *counterexample cache*, which is tried before the rest.
//! Where some sequences may lack a string they are counted, and the counterexample cache counts only for itself.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::group::{Group, Lacks};
use super::trie::Trie;
use crate::base::parallel;
use crate::corpus::Wanted;
use crate::input::SequenceId;
use crate::kernel::check::embed::LANES;
use crate::problem::Reduced;
use crate::run::thresholds::CheckThresholds;
use crate::{Backend, Error, Halt, Strings};

/// The strings in one trie: enough to share their prefixes, and few enough to stay in cache.
const TRIE_STRINGS: Range<usize> = 256..8192;
/// The most sequences in the counterexample cache. Every check pays for a tile of each 512.
const MAX_CACHED: usize = 4 * LANES;
/// When a few true strings will do, those that survive times the groups passed stay near this, so
/// each round of a long check costs about the same.
const SAMPLED_STRING_GROUPS: usize = 2048;
/// What one thread may take. Less holds no tile of short reads, and no tile needs more.
const LEAST_THREAD_MEMORY: u64 = 1 << 20;
const MAX_THREAD_MEMORY: u64 = 1 << 30;
/// A round takes one in this many of the groups before it. Small rounds drop false strings early,
/// and large ones keep the threads busy.
const ROUND_GROWTH_PART: usize = 4;
/// Groups differ much in cost, so a thread takes only a few at a time.
const GROUPS_PER_TASK: usize = 4;

/// When a few true strings will do, one in so many is kept of those that have passed some groups.
pub(crate) fn thinning(strings: usize, groups: usize) -> usize {
    (strings / (SAMPLED_STRING_GROUPS / groups).max(2)).max(1)
}

pub(crate) struct Checker {
    pub reduced: Reduced,
    pub backend: Backend,
    pub thresholds: CheckThresholds,
    /// Neighbours in the order of the sequences.
    groups: Vec<OnceLock<Group>>,
    /// What is left of the memory for keeping groups between checks.
    spare: AtomicI64,
    /// The most that one thread takes for a tile, and again for following a trie through it.
    thread_memory: usize,
    /// The newest last.
    cache: Mutex<Vec<SequenceId>>,
}

impl Checker {
    pub fn new(
        reduced: Reduced,
        backend: Backend,
        thresholds: CheckThresholds,
        memory: u64,
    ) -> Self {
        let groups = reduced.order.chunks(thresholds.group_size).map(|_| OnceLock::new()).collect();
        let thread_memory = memory / 4 / rayon::current_num_threads() as u64;
        Self {
            reduced,
            backend,
            thresholds,
            groups,
            spare: AtomicI64::new(memory.min(1 << 62) as i64),
            thread_memory: thread_memory.clamp(LEAST_THREAD_MEMORY, MAX_THREAD_MEMORY) as usize,
            cache: Mutex::default(),
        }
    }

    #[cfg(feature = "simulation")]
    pub fn cache_size(&self) -> usize {
        self.cache.lock().len()
    }

    fn group(&self, ids: impl Iterator<Item = SequenceId>) -> Group {
        Group::new(&self.reduced, self.backend, ids, self.thread_memory)
    }

    /// Those of some sorted strings that every sequence holds. If none are `wanted` as certain,
    /// it stops after the first groups and the counterexample cache, and it never goes past `most_groups`.
    /// Each comes with the number of those sequences that lack it.
    pub fn check(
        &self,
        strings: &Strings,
        (wanted, most_groups): (Option<Wanted>, usize),
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<(Strings, Vec<u32>), Error> {
        let CheckThresholds { group_size, first_groups, few_strings, .. } = self.thresholds;
        let groups = self
            .reduced
            .able_to_refute(strings.length())
            .len()
            .div_ceil(group_size)
            .min(most_groups);
        let (first, rest) = (0..groups.min(first_groups), first_groups..groups);
        let mut survivors = Survivors {
            checker: self,
            strings,
            halt,
            indices: (0..strings.count() as u32).collect(),
            tries: Vec::new(),

            lacking: vec![0; strings.count()],
        };
        survivors.pass(first, wanted, refuted)?;
        if !rest.is_empty() {
            survivors.try_cache(refuted)?;
        }
        if !rest.is_empty() && wanted.is_some() {
            let learns = self.reduced.may_lack == 0 || survivors.indices.len() <= few_strings;
            survivors.pass(rest, wanted, &mut |id| {
                if learns {
                    self.add_to_cache(id);
                }
                refuted(id);
            })?;
        }
        let held = || survivors.indices.iter().map(|&index| index as usize);
        let lacking = held().map(|index| survivors.lacking[index]).collect();
        Ok((Strings::gather(strings.length(), held().map(|index| strings.get(index))), lacking))
    }

    /// Takes sequences that are likely to refute something, the likeliest first.
    pub fn fill_cache(&self, mut ids: Vec<SequenceId>) {
        let first = self.reduced.first(self.thresholds.first_groups * self.thresholds.group_size);
        ids.retain(|id| !first.contains(id));
        ids.reverse();
        *self.cache.lock() = ids;
    }

    fn add_to_cache(&self, id: SequenceId) {
        let mut cache = self.cache.lock();
        if !cache.iter().rev().any(|&known| known == id) {
            if cache.len() == MAX_CACHED {
                cache.drain(..LANES);
            }
            cache.push(id);
        }
    }

    fn with_group<T>(&self, index: usize, work: impl FnOnce(&Group) -> T) -> T {
        let size = self.thresholds.group_size;
        let entries = self.reduced.order[index * size..].iter().take(size);
        let build = || self.group(entries.map(|entry| entry.id));
        if self.groups[index].get().is_none() && self.spare.load(Relaxed) <= 0 {
            return work(&build());
        }
        work(self.groups[index].get_or_init(|| {
            let group = build();
            self.spare.fetch_sub(group.bytes() as i64, Relaxed);
            group
        }))
    }
}

/// The strings of one check that have not been refuted yet.
struct Survivors<'a> {
    checker: &'a Checker,
    strings: &'a Strings,
    halt: &'a Halt,
    indices: Vec<u32>,
    /// Of `indices`, or empty when they have changed.
    tries: Vec<Trie>,

    /// For each string, the sequences that have lacked it.
    lacking: Vec<u32>,
}

impl Survivors<'_> {
    /// Goes through groups in ever larger rounds, dropping the false strings after each.
    fn pass(
        &mut self,
        mut groups: Range<usize>,
        wanted: Option<Wanted>,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<(), Error> {
        while !groups.is_empty() && !self.indices.is_empty() {
            let round =
                groups.start..groups.end.min(groups.start + 1 + groups.start / ROUND_GROWTH_PART);
            groups.start = round.end;
            self.try_groups(round, refuted, |survivors, index| {
                survivors.checker.with_group(index, |group| survivors.refutations(group))
            })?;
            let step = thinning(self.indices.len(), groups.start);
            if wanted == Some(Wanted::Some) && step > 1 {
                self.indices = self.indices.iter().copied().step_by(step).collect();
                self.tries.clear();
            }
        }
        Ok(())
    }

    fn try_cache(&mut self, refuted: &mut dyn FnMut(SequenceId)) -> Result<(), Error> {
        // The groups will count these sequences again.
        let (cache, lacking) = (self.checker.cache.lock().clone(), self.lacking.clone());
        for ids in cache.rchunks(LANES) {
            self.try_groups(0..1, refuted, |survivors, _| {
                survivors.refutations(&survivors.checker.group(ids.iter().copied()))
            })?;
        }
        self.lacking = lacking;
        Ok(())
    }

    fn build_tries(&mut self) {
        if self.tries.is_empty() {
            // The first rounds are single groups, and only several tries keep all threads busy.
            let share = self.indices.len().div_ceil(2 * rayon::current_num_threads());
            self.tries = parallel::each(
                self.indices.chunks(share.clamp(TRIE_STRINGS.start, TRIE_STRINGS.end)),
            )
            .map(|some| Trie::new(self.strings, some));
        }
    }

    fn try_groups(
        &mut self,
        round: Range<usize>,
        refuted: &mut dyn FnMut(SequenceId),
        refute: impl Fn(&Self, usize) -> Result<Vec<Lacks>, Error> + Sync,
    ) -> Result<(), Error> {
        if self.indices.is_empty() {
            return Ok(());
        }
        self.build_tries();
        let each = |index| self.halt.check().and_then(|()| refute(self, index));
        let found = parallel::each(round).at_most(GROUPS_PER_TASK).try_map(each)?;
        let (may_lack, mut has_refuted) = (self.checker.reduced.may_lack, false);
        for (trie, lacks) in found.iter().flat_map(|group| self.tries.iter().zip(group)) {
            for &(node, id, count) in &lacks.nodes {
                for &string in trie.strings_under(node) {
                    let lacking = &mut self.lacking[string as usize];
                    if may_lack == 0 && *lacking == 0 {
                        refuted(id);
                    }
                    *lacking += count;
                    has_refuted |= *lacking as usize > may_lack;
                }
            }
            lacks.all.iter().copied().for_each(&mut *refuted);
        }
        if has_refuted {
            self.indices.retain(|&string| self.lacking[string as usize] as usize <= may_lack);
            self.tries.clear();
        }
        Ok(())
    }

    /// One for each trie.
    fn refutations(&self, group: &Group) -> Result<Vec<Lacks>, Error> {
        let Checker { reduced, backend, thread_memory, .. } = self.checker;
        let refute = |trie| {
            self.halt.check()?;
            group.refute(reduced, *backend, trie, *thread_memory, self.halt)
        };
        parallel::each(&self.tries).at_most(1).try_map(refute)
    }
}
