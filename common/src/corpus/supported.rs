//! A few sequences whose common subsequences count only if enough of all sequences hold them.

use hashbrown::HashSet;
use parking_lot::Mutex;

use super::{Corpus, Summary, Wanted};
use crate::input::SequenceId;
use crate::solutions::Dag;
use crate::tables::Core;
use crate::{Error, Halt, Strings};

/// Every prefix of a true string is true here too, which is all that a descent relies on.
pub(crate) struct Supported<'a> {
    group: &'a dyn Corpus,
    all: &'a dyn Corpus,
    summary: Summary,
    /// The sequences outside the group that have lacked a string. They must never join a core.
    counterexamples: Mutex<HashSet<SequenceId>>,
}

impl<'a> Supported<'a> {
    /// `upper` is the upper bound for all sequences.
    pub fn new(group: &'a dyn Corpus, all: &'a dyn Corpus, upper: usize) -> Self {
        let mut summary = Summary { least_arches: 0, ..group.summary().clone() };
        summary.bound.length = summary.bound.length.min(upper);
        Self { group, all, summary, counterexamples: Mutex::default() }
    }

    /// With the group's certificate and that of `upper`, these force the group's upper bound.
    pub fn counterexamples(&self) -> Vec<SequenceId> {
        self.counterexamples.lock().iter().copied().collect()
    }
}

impl Corpus for Supported<'_> {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn first(&self, count: usize) -> Vec<SequenceId> {
        self.group.first(count)
    }

    fn fetch(&self, ids: &[SequenceId]) -> Result<Core, Error> {
        self.group.fetch(ids)
    }

    fn subset(&self, ids: &[SequenceId], memory: u64) -> Result<Box<dyn Corpus>, Error> {
        self.group.subset(ids, memory)
    }

    fn check_strings(
        &self,
        strings: &Strings,
        wanted: Wanted,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error> {
        let held = self.group.check_strings(strings, wanted, halt, refuted)?;
        self.all.check_strings(&held, wanted, halt, &mut |id| {
            _ = self.counterexamples.lock().insert(id)
        })
    }

    fn screen_strings(
        &self,
        strings: &Strings,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error> {
        let likely = self.group.screen_strings(strings, halt, refuted)?;
        self.all.screen_strings(&likely, halt, &mut |id| _ = self.counterexamples.lock().insert(id))
    }

    fn check_dag(&self, dag: &Dag, halt: &Halt) -> Result<Vec<SequenceId>, Error> {
        self.all.check_dag(dag, halt)
    }
}
