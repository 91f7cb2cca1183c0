//! Checks what a search of the core found against every sequence.
//!
//! The sequences with the fewest pieces come first, so most false strings fall at once. A sequence
//! that refutes something from further back joins the *reserve*, which is tried before the rest.

mod group;
mod sweep;
mod trie;

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;

use crate::kernel::embed::LANES;
use crate::reduce::{Member, Reduced};
use crate::{Backend, Error, Halt, Strings};
use group::Group;
pub(crate) use sweep::refuters_of_solutions;
use trie::Trie;

/// The strings in one trie: enough to share their prefixes, and few enough to stay in cache.
const TRIE_STRINGS: Range<usize> = 256..8192;
/// The groups that come even before the reserve.
const FIRST_GROUPS: usize = 4;
/// The groups that are built ahead of need.
const WARMED_GROUPS: usize = 16;
const MAX_RESERVE: usize = 4 * LANES;
/// The strings that go ahead of many others, to find the sequences that refute those too.
const SCOUTS: usize = 32;
/// When a few true strings will do, those still standing times the groups passed stay near this.
const SAMPLED_STRING_GROUPS: usize = 2048;

/// How many of the true strings a check must return.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    All,
    /// A few, though perhaps none even if there are some.
    Some,
    /// All, and with them the false ones that the first groups and the reserve let through.
    Likely,
}

pub(crate) struct Checker<'r> {
    reduced: &'r Reduced<'r>,
    backend: Backend,
    /// [`LANES`] neighbours each, in the order of the sequences.
    groups: Vec<OnceLock<Group>>,
    /// What is left of the memory for keeping groups between checks.
    spare: AtomicI64,
    /// The newest last.
    reserve: Mutex<Vec<Member>>,
}

impl<'r> Checker<'r> {
    pub fn new(reduced: &'r Reduced<'r>, backend: Backend, memory: u64) -> Self {
        let groups = reduced.order.chunks(LANES).map(|_| OnceLock::new()).collect();
        Self {
            reduced,
            backend,
            groups,
            spare: AtomicI64::new(memory.min(1 << 62) as i64),
            reserve: Mutex::default(),
        }
    }

    pub fn reduced(&self) -> &'r Reduced<'r> {
        self.reduced
    }

    /// Does `work`, and meanwhile builds the first groups on a thread that would be idle.
    pub fn warm_during<T>(&self, work: impl FnOnce() -> T) -> T {
        let done = AtomicBool::new(false);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                let wanted = |_: &usize| !done.load(Relaxed) && self.spare.load(Relaxed) > 0;
                let first = (0..self.groups.len().min(WARMED_GROUPS)).take_while(wanted);
                first.for_each(|index| self.with_group(index, |_| ()));
            });
            let result = work();
            done.store(true, Relaxed);
            result
        })
    }

    /// Those of some sorted strings that every sequence holds. `refuted` hears of one sequence
    /// for each string that is found false.
    pub fn check(
        &self,
        strings: &Strings,
        wanted: Wanted,
        halt: &Halt,
        refuted: &mut dyn FnMut(Member),
    ) -> Result<Strings, Error> {
        let groups = self.reduced.able_to_refute(strings.length()).len().div_ceil(LANES);
        let (first, rest) = (0..groups.min(FIRST_GROUPS), FIRST_GROUPS..groups);
        let mut standing = Standing {
            checker: self,
            strings,
            halt,
            indices: (0..strings.count() as u32).collect(),
            tries: Vec::new(),
        };
        standing.pass(first, wanted, refuted)?;
        if !rest.is_empty() {
            standing.face_reserve(refuted)?;
        }
        if !rest.is_empty() && wanted != Wanted::Likely {
            while wanted == Wanted::All && standing.indices.len() > 16 * SCOUTS {
                let before = standing.indices.len();
                let indices = standing.indices.iter().copied().step_by(before / SCOUTS).collect();
                Standing { indices, tries: Vec::new(), ..standing }.pass(
                    rest.clone(),
                    wanted,
                    &mut |member| self.enlist(member),
                )?;
                standing.face_reserve(refuted)?;
                if before - standing.indices.len() < (4 * SCOUTS).max(before / 8) {
                    break;
                }
            }
            standing.pass(rest, wanted, &mut |member| {
                self.enlist(member);
                refuted(member);
            })?;
        }
        Ok(Strings::gather(
            strings.length(),
            standing.indices.iter().map(|&index| strings.get(index as usize)),
        ))
    }

    fn enlist(&self, member: Member) {
        let mut reserve = self.reserve.lock();
        if !reserve.iter().rev().any(|&known| known == member) {
            if reserve.len() == MAX_RESERVE {
                reserve.drain(..LANES);
            }
            reserve.push(member);
        }
    }

    fn with_group<T>(&self, index: usize, work: impl FnOnce(&Group) -> T) -> T {
        let members =
            self.reduced.order[index * LANES..].iter().take(LANES).map(|entry| entry.member);
        let build = || Group::new(self.reduced, self.backend, members);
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
struct Standing<'a> {
    checker: &'a Checker<'a>,
    strings: &'a Strings,
    halt: &'a Halt,
    indices: Vec<u32>,
    /// Of `indices`, or empty when they have changed.
    tries: Vec<Trie>,
}

/// A trie, one of its nodes, and a sequence that lacks that node's strings.
type Refutation = (usize, u32, Member);

impl Standing<'_> {
    /// Goes through groups in ever larger waves, dropping the false strings after each.
    fn pass(
        &mut self,
        mut groups: Range<usize>,
        wanted: Wanted,
        refuted: &mut dyn FnMut(Member),
    ) -> Result<(), Error> {
        while !groups.is_empty() && !self.indices.is_empty() {
            let wave = groups.start..groups.end.min(groups.start + 1 + groups.start / 4);
            groups.start = wave.end;
            self.face(wave, refuted, |standing, index| {
                standing.checker.with_group(index, |group| standing.refutations(group))
            })?;
            let enough = (SAMPLED_STRING_GROUPS / groups.start).max(2);
            if wanted == Wanted::Some && self.indices.len() > 2 * enough {
                self.indices =
                    self.indices.iter().copied().step_by(self.indices.len() / enough).collect();
                self.tries.clear();
            }
        }
        Ok(())
    }

    fn face_reserve(&mut self, refuted: &mut dyn FnMut(Member)) -> Result<(), Error> {
        let Checker { reduced, backend, reserve, .. } = self.checker;
        let reserve = reserve.lock().clone();
        reserve.rchunks(LANES).try_for_each(|members| {
            self.face(0..1, refuted, |standing, _| {
                standing.refutations(&Group::new(reduced, *backend, members.iter().copied()))
            })
        })
    }

    fn face(
        &mut self,
        wave: Range<usize>,
        refuted: &mut dyn FnMut(Member),
        refute: impl Fn(&Self, usize) -> Result<Vec<Refutation>, Error> + Sync,
    ) -> Result<(), Error> {
        if self.indices.is_empty() {
            return Ok(());
        } else if self.tries.is_empty() {
            // The first waves are single groups, and only several tries keep all threads busy.
            let share = self.indices.len().div_ceil(2 * rayon::current_num_threads());
            self.tries = self
                .indices
                .par_chunks(share.clamp(TRIE_STRINGS.start, TRIE_STRINGS.end))
                .map(|some| Trie::new(self.strings, some))
                .collect();
        }
        let each = |index| self.halt.check().and_then(|()| refute(self, index));
        let found =
            wave.into_par_iter().with_max_len(4).map(each).collect::<Result<Vec<_>, _>>()?.concat();
        if !found.is_empty() {
            let mut is_false = vec![false; self.strings.count()];
            for (trie, node, member) in found {
                for &string in self.tries[trie].strings_under(node) {
                    if !std::mem::replace(&mut is_false[string as usize], true) {
                        refuted(member);
                    }
                }
            }
            self.indices.retain(|&string| !is_false[string as usize]);
            self.tries.clear();
        }
        Ok(())
    }

    fn refutations(&self, group: &Group) -> Result<Vec<Refutation>, Error> {
        let refute = |(index, trie): (usize, &Trie)| {
            self.halt.check()?;
            let found = group.refute(self.checker.reduced, self.checker.backend, trie);
            Ok(found.into_iter().map(|(node, member)| (index, node, member)).collect())
        };
        Ok(self
            .tries
            .par_iter()
            .with_max_len(1)
            .enumerate()
            .map(refute)
            .collect::<Result<Vec<Vec<_>>, Error>>()?
            .concat())
    }
}
