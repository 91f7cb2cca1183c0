//! A corpus that is held by the workers. This process keeps the sequences that are most likely to
//! refute something, so that most false strings never travel, and reads cores from the spool, or from
//! its own copy of genomes that are stored as edits.

use std::collections::VecDeque;

use hashbrown::HashSet;
use parking_lot::Mutex;

use super::shard_store::{Checked, Ranking, Request};
use crate::base::codec::{malformed, require};
use crate::corpus::check::thinning;
use crate::corpus::tally::LackTally;
use crate::corpus::{Corpus, Counterexamples, Distributor, LocalCorpus, Summary, Wanted};
use crate::input::{Input, SequenceId};
use crate::problem::{Entry, Reduced};
use crate::run::thresholds::CheckThresholds;
use crate::solutions::Dag;
use crate::tables::Core;
use crate::{Backend, Error, Halt, Strings};

/// The packed bytes of the sequences that are kept here.
const KEPT_BYTES: u64 = 8 << 20;
/// The sequences that are read from the spool at once.
const FETCHED_AT_ONCE: usize = 4096;
/// Many strings go through so many groups of each shard first, since a worker does not hear what
/// the others refute.
const ROUNDS: [usize; 3] = [4, 32, usize::MAX];
const FEW_STRINGS: usize = 8;
/// The bytes of strings that go to the workers at once.
const REQUEST_BYTES: usize = 2 << 20;
/// The counterexample cache is up to this many sets of counterexamples.
const CACHED_SETS: usize = 16;
/// The counterexamples of a DAG that all workers together name.
const NAMED_COUNTEREXAMPLES: usize = 1 << 16;

pub(crate) struct ShardedCorpus<'a> {
    input: &'a Input,
    distributor: Mutex<Distributor<'a>>,
    summary: Summary,
    /// The start of the order. If more sequences matter, all others follow as the input has them.
    ranked: Vec<SequenceId>,
    /// The first of those.
    kept: LocalCorpus,
    /// The newest first.
    cache: Mutex<VecDeque<std::sync::Arc<LocalCorpus>>>,
    max_fetch: u64,
}

impl<'a> ShardedCorpus<'a> {
    /// Has the workers reduce their parts. The sequences must share a symbol.
    pub fn new(
        mut distributor: Distributor<'a>,
        backend: Backend,
        thresholds: CheckThresholds,
        max_fetch: u64,
    ) -> Result<Self, Error> {
        let (input, common) = (distributor.input, distributor.common().clone());
        // If some may lack a solution, the bounds need the true start of the order, which one worker may hold.
        let least = if common.may_lack > 0 { Reduced::counted(common.may_lack) } else { 1 };
        let ranked = thresholds.ranked.div_ceil(distributor.holders()).max(least);
        let request = Request::Reduce { common: common.clone(), ranked };
        let rankings: Vec<Ranking> = distributor.ask_all(&request, &Halt::default())?;
        let is_complete = rankings.iter().all(|ranking| ranking.first.len() == ranking.count);
        let mut first = Vec::from_iter(rankings.into_iter().flat_map(|ranking| ranking.first));
        first.sort_unstable();
        require(
            first.len() > common.may_lack
                && first.iter().all(|(entry, _)| (entry.id as usize) < input.count()),
        )?;
        // The workers still check every sequence, so equal hashes of unequal ones lose no counterexample.
        let mut hashes = HashSet::new();
        first.retain(|&(_, hash)| common.may_lack > 0 || hashes.insert(hash));

        let fitting = KEPT_BYTES.min(max_fetch / 8) * input.count() as u64 / input.packed_bytes();
        let count = (fitting as usize).min(thresholds.kept).max(least);
        let kept =
            input.pick(&Vec::from_iter(first.iter().take(count).map(|(entry, _)| entry.id)))?;
        let reduced = Reduced::new(&kept, &common, max_fetch).ok_or_else(malformed)?;
        let kept = LocalCorpus::new(reduced, backend, thresholds, max_fetch / 8, max_fetch);
        let Summary { bound, .. } = kept.summary();
        let matters = |entry: &Entry| entry.arches as usize <= bound.length;
        let ranked = match is_complete && first.len() <= count {
            true => kept.first(usize::MAX),
            false => first
                .iter()
                .filter(|(entry, _)| matters(entry))
                .map(|(entry, _)| entry.id)
                .collect(),
        };
        let summary = Summary {
            count: if is_complete { ranked.len() } else { input.count() },
            ..kept.summary().clone()
        };
        Ok(Self {
            input,
            distributor: Mutex::new(distributor),
            summary,
            ranked,
            kept,
            cache: Mutex::default(),
            max_fetch,
        })
    }

    /// The character of each symbol.
    pub fn letters(&self) -> Vec<char> {
        self.kept.reduced().letters.clone()
    }

    /// What the input leaves of this process's budget.
    pub fn spare(&self) -> u64 {
        self.distributor.lock().spare()
    }

    fn read(&self, ids: &[SequenceId]) -> Result<Reduced, Error> {
        Ok(self.kept.reduced().over(&self.input.pick(ids)?))
    }

    fn local(&self, ids: &[SequenceId], memory: u64) -> Result<LocalCorpus, Error> {
        Ok(self.kept.with(self.read(ids)?.subset(ids), memory))
    }

    /// The whole input, a little at a time, for a check that is too large for a worker.
    fn read_all(&self) -> impl Iterator<Item = Result<LocalCorpus, Error>> {
        let (count, at_once) =
            (self.input.count(), self.kept.summary().count.clamp(1, FETCHED_AT_ONCE));
        (0..count).step_by(at_once).map(move |start| {
            let ids = Vec::from_iter(start as SequenceId..count.min(start + at_once) as SequenceId);
            let mut some = self.read(&ids)?.subset(&ids);
            some.may_lack = self.summary.may_lack;
            Ok(self.kept.with(some, self.max_fetch / 8))
        })
    }

    fn try_reserve(
        &self,
        mut strings: Strings,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error> {
        let cache = self.cache.lock().clone();
        for some in cache {
            if !strings.is_empty() {
                strings = some.check_strings(&strings, Wanted::All, halt, refuted)?;
            }
        }
        Ok(strings)
    }

    fn add_to_reserve(&self, counterexamples: &Counterexamples) -> Result<(), Error> {
        let mut ids = counterexamples.ranked();
        ids.truncate(self.kept.summary().count / CACHED_SETS);
        if !ids.is_empty() && self.summary.may_lack == 0 {
            let some = self.local(&ids, self.max_fetch / 8 / CACHED_SETS as u64)?;
            let mut cache = self.cache.lock();
            cache.push_front(some.into());
            cache.truncate(CACHED_SETS);
        }
        Ok(())
    }

    /// Drops the strings that the first `groups` groups of any shard refute. Gives the groups that
    /// the others have passed in all, unless those are all that matter.
    fn check_on_workers(
        &self,
        (strings, groups): (&mut Strings, usize),
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Option<usize>, Error> {
        let (request, count) =
            (Request::Check { strings: strings.clone(), groups }, strings.count());
        let (mut tally, may_lack) = (LackTally::new(strings.clone()), self.summary.may_lack);
        let replies: Vec<Checked> = match self.distributor.lock().ask_all(&request, halt) {
            Err(Error::Memory { .. }) => {
                for some in self.read_all() {
                    some?.add_to_tally((&mut tally, usize::MAX), halt, refuted)?;
                    if tally.strings.is_empty() {
                        break;
                    }
                }
                *strings = tally.strings;
                return Ok(None);
            }
            replies => replies?,
        };
        let mut counterexamples = Counterexamples::default();
        for Checked { held, counterexamples: own, .. } in &replies {
            let LackTally { strings: kept, lacking } = held;
            require(
                kept.length() == strings.length() && kept.is_over(self.summary.alphabet.size()),
            )?;
            require(lacking.len() == kept.count())?;
            tally.add(held, may_lack);
            for (&id, &refutations) in own {
                require(
                    (id as usize) < self.input.count() && (refutations <= count || may_lack > 0),
                )?;
                counterexamples.add(id, refutations as u64);
                (0..refutations.min(count)).for_each(|_| refuted(id));
            }
        }
        *strings = tally.strings;
        self.add_to_reserve(&counterexamples)?;
        let passed = replies.iter().fold(1, |sum, reply| reply.groups.saturating_add(sum));
        Ok(replies.iter().any(|reply| !reply.is_complete).then_some(passed))
    }
}

impl Corpus for ShardedCorpus<'_> {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn first(&self, count: usize) -> Vec<SequenceId> {
        let count = count.min(self.summary.count);
        let mut ids = self.ranked[..count.min(self.ranked.len())].to_vec();
        if ids.len() < count {
            let ranked: HashSet<_> = self.ranked.iter().collect();
            ids.extend((0..).filter(|id| !ranked.contains(id)).take(count - ranked.len()));
        }
        ids
    }

    fn fetch(&self, ids: &[SequenceId]) -> Result<Core, Error> {
        let (mut sequences, mut bytes) = (Vec::with_capacity(ids.len()), 0);
        let at_once =
            (self.kept.summary().count).min(FETCHED_AT_ONCE).max(rayon::current_num_threads());
        for ids in ids.chunks(at_once) {
            let some = self.read(ids)?;
            bytes += some.unpacked_bytes(ids);
            if bytes > self.max_fetch {
                return Err(Error::Memory { what: "the core", bytes });
            }
            sequences.append(&mut some.core(ids).into_sequences());
        }
        Core::new(self.summary.alphabet.clone(), sequences).map_err(Error::Invalid)
    }

    fn subset(&self, ids: &[SequenceId], memory: u64) -> Result<Box<dyn Corpus>, Error> {
        let bytes = self.input.packed_bytes() / self.input.count() as u64 * ids.len() as u64;
        if bytes > self.max_fetch {
            return Err(Error::Memory { what: "a set of the sequences", bytes });
        }
        let mut subset = self.read(ids)?.subset(ids);
        if self.summary.may_lack > 0 {
            subset.remove_redundant(self.max_fetch);
        }
        Ok(Box::new(self.kept.with(subset, memory)))
    }

    fn check_strings(
        &self,
        strings: &Strings,
        wanted: Wanted,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error> {
        let at_once = REQUEST_BYTES.next_multiple_of(strings.length().max(1));
        if strings.symbols().len() > at_once {
            let mut held = Strings::new(strings.length());
            for some in strings.symbols().chunks(at_once) {
                let some = Strings::gather(strings.length(), some.chunks(strings.length()));
                held.append(&self.check_strings(&some, wanted, halt, refuted)?);
            }
            return Ok(held);
        }
        let strings = self.kept.check_strings(strings, wanted, halt, refuted)?;
        let mut strings = self.try_reserve(strings, halt, refuted)?;
        for groups in ROUNDS {
            if strings.is_empty() || strings.length() <= self.summary.least_arches {
                break;
            } else if groups < usize::MAX && strings.count() <= FEW_STRINGS {
                continue;
            }
            let passed = self.check_on_workers((&mut strings, groups), halt, refuted)?;
            let Some(passed) = passed else { break };
            require(groups < usize::MAX)?;
            if wanted == Wanted::Some {
                let step = thinning(strings.count(), passed);
                strings = Strings::gather(strings.length(), strings.iter().step_by(step));
            }
        }
        Ok(strings)
    }

    fn screen_strings(
        &self,
        strings: &Strings,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error> {
        self.try_reserve(self.kept.screen_strings(strings, halt, refuted)?, halt, refuted)
    }

    fn check_dag(&self, dag: &Dag, halt: &Halt) -> Result<Vec<SequenceId>, Error> {
        if self.summary.may_lack > 0 {
            return Err(Error::Internal("a DAG cannot be checked for its support"));
        }
        let mut distributor = self.distributor.lock();
        let request = Request::CheckDag {
            dag: dag.clone(),
            most: NAMED_COUNTEREXAMPLES / distributor.holders(),
        };
        let mut counterexamples = match distributor.ask_all::<Vec<Entry>>(&request, halt) {
            Err(Error::Memory { .. }) => {
                let mut found = Vec::new();
                for some in self.read_all() {
                    found.append(&mut some?.counterexamples(dag, halt)?);
                    if found.len() >= NAMED_COUNTEREXAMPLES {
                        break;
                    }
                }
                found
            }
            replies => replies?.concat(),
        };
        require(counterexamples.iter().all(|entry| (entry.id as usize) < self.input.count()))?;
        counterexamples.sort_unstable();
        let mut ids = Vec::from_iter(counterexamples.into_iter().map(|entry| entry.id));
        // Repeats on different workers would only widen a core.
        if self.summary.count < self.input.count() {
            let ranked: HashSet<_> = self.ranked.iter().collect();
            if ids.iter().any(|id| ranked.contains(id)) {
                ids.retain(|id| ranked.contains(id));
            }
        }
        Ok(ids)
    }
}
