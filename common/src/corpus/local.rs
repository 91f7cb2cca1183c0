//! A corpus that this process holds whole.

use super::check::{Checker, sweep};
use super::tally::LackTally;
use super::{Corpus, Summary, Wanted};
use crate::input::SequenceId;
use crate::problem::{Entry, Reduced};
use crate::run::thresholds::CheckThresholds;
use crate::solutions::Dag;
use crate::tables::Core;
use crate::{Backend, Error, Halt, Strings};

/// One string of this length is checked as a DAG, which passes over equal stretches at once.
const LONG_STRING: usize = 1024;

pub(crate) struct LocalCorpus {
    checker: Checker,
    summary: Summary,
    /// The most bytes of sequences that are unpacked at once.
    max_fetch: u64,
}

impl LocalCorpus {
    pub fn new(
        reduced: Reduced,
        backend: Backend,
        thresholds: CheckThresholds,
        check_memory: u64,
        max_fetch: u64,
    ) -> Self {
        // A part of an input may have no more sequences than may lack a solution. It only counts them.
        let bounding = reduced.order.get(reduced.may_lack);
        let summary = Summary {
            alphabet: reduced.alphabet.clone(),
            count: reduced.count(),
            may_lack: reduced.may_lack,
            least_arches: bounding
                .map_or(0, |one| one.arches as usize)
                .max(reduced.may_lack.min(1)),
            bound: bounding.map(|_| reduced.letter_count_bound()).unwrap_or_default(),
            longest: reduced.longest(),
        };
        let first_groups = if summary.may_lack > 0 { 1 } else { thresholds.first_groups };
        let thresholds = CheckThresholds { first_groups, ..thresholds };
        let corpus = Self {
            checker: Checker::new(reduced, backend, thresholds, check_memory),
            summary,
            max_fetch,
        };
        // It takes several sequences to refute a string then, and the first by arches are too much alike.
        if corpus.summary.may_lack > 0 && corpus.summary.count > 2 * thresholds.group_size {
            corpus.checker.fill_cache(corpus.poorest(2 * thresholds.group_size));
        }
        corpus
    }

    pub(super) fn reduced(&self) -> &Reduced {
        &self.checker.reduced
    }

    /// A corpus like this one, of other sequences.
    pub(super) fn with(&self, reduced: Reduced, check_memory: u64) -> Self {
        let Checker { backend, thresholds, .. } = self.checker;
        Self::new(reduced, backend, thresholds, check_memory, self.max_fetch)
    }

    /// Adds the first `groups` groups of sequences to a tally.
    pub(super) fn add_to_tally(
        &self,
        (tally, groups): (&mut LackTally, usize),
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<(), Error> {
        if tally.strings.is_empty() {
            return Ok(());
        } else if groups == usize::MAX && self.summary.may_lack == 0 {
            *tally =
                LackTally::new(self.check_strings(&tally.strings, Wanted::All, halt, refuted)?);
            return Ok(());
        }
        let (strings, lacking) =
            self.checker.check(&tally.strings, (Some(Wanted::All), groups), halt, refuted)?;
        tally.add(&LackTally { strings, lacking }, self.summary.may_lack);
        Ok(())
    }

    pub(super) fn counterexamples(&self, dag: &Dag, halt: &Halt) -> Result<Vec<Entry>, Error> {
        // Each thread unpacks a sequence, beside those that the search has fetched.
        let at_once = self.max_fetch / 4 / (self.summary.longest as u64 + 1);
        sweep::counterexamples_of_solutions(self.reduced(), dag, at_once as usize, halt)
    }

    /// The number of sequences in the check's counterexample cache.
    #[cfg(feature = "simulation")]
    pub fn cache_size(&self) -> usize {
        self.checker.cache_size()
    }
}

impl Corpus for LocalCorpus {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn first(&self, count: usize) -> Vec<SequenceId> {
        self.checker.reduced.first(count)
    }

    fn fetch(&self, ids: &[SequenceId]) -> Result<Core, Error> {
        match self.checker.reduced.unpacked_bytes(ids) {
            bytes if bytes > self.max_fetch => Err(Error::Memory { what: "the core", bytes }),
            _ => Ok(self.checker.reduced.core(ids)),
        }
    }

    fn subset(&self, ids: &[SequenceId], memory: u64) -> Result<Box<dyn Corpus>, Error> {
        let mut subset = self.reduced().subset(ids);
        if self.summary.may_lack > 0 {
            subset.remove_redundant(self.max_fetch);
        }
        Ok(Box::new(self.with(subset, memory)))
    }

    fn check_strings(
        &self,
        strings: &Strings,
        wanted: Wanted,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error> {
        if strings.count() > 1 || strings.length() < LONG_STRING || self.summary.may_lack > 0 {
            return Ok(self.checker.check(strings, (Some(wanted), usize::MAX), halt, refuted)?.0);
        }
        let counterexample =
            self.check_dag(&Dag::of_string(strings.symbols()), halt)?.first().copied();
        Ok(counterexample.map(refuted).map_or(strings.clone(), |()| Strings::new(strings.length())))
    }

    fn check_string(&self, string: Vec<u8>, halt: &Halt) -> Result<Option<Vec<u8>>, Error> {
        if string.len() < LONG_STRING || self.summary.may_lack > 0 {
            let held = self.check_strings(&Strings::one(&string), Wanted::All, halt, &mut drop)?;
            return Ok((string.is_empty() || !held.is_empty()).then_some(string));
        }
        let dag = Dag::of_string(string);
        Ok(self.check_dag(&dag, halt)?.is_empty().then(|| dag.into_first()))
    }

    fn screen_strings(
        &self,
        strings: &Strings,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error> {
        Ok(self.checker.check(strings, (None, usize::MAX), halt, refuted)?.0)
    }

    fn check_dag(&self, dag: &Dag, halt: &Halt) -> Result<Vec<SequenceId>, Error> {
        if self.summary.may_lack > 0 {
            return Err(Error::Internal("a DAG cannot be checked for its support"));
        }
        Ok(self.counterexamples(dag, halt)?.into_iter().map(|entry| entry.id).collect())
    }
}
