//! What a search can ask of the sequences, wherever they are held.

use crate::input::SequenceId;
use crate::problem::LetterCountBound;
use crate::solutions::Dag;
use crate::tables::{Alphabet, Core, tightness};
use crate::{Error, Halt, Strings};

/// Longer sequences are not ranked by tightness: the measure underflows, and so ties them all.
const MAX_RANKED_LENGTH: usize = 4096;
/// Tight sequences are picked from this many times as many with few arches, which is only a rough
/// measure.
const POOL_PER_RANKED: usize = 8;
/// The same where some may lack a solution, since the very first sequences then decide least.
const POOL_PER_RANKED_WITH_SUPPORT: usize = 16;

/// How many of the true strings a check must return.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    All,
    /// A few, though perhaps none even if there are some.
    Some,
}

#[derive(Clone)]
pub(crate) struct Summary {
    pub alphabet: Alphabet,
    /// The sequences that are left after the reduction.
    pub count: usize,
    /// How many of those may lack a solution. A string that no more lack counts as held by every sequence.
    pub may_lack: usize,
    /// Every sequence holds the first symbol so many times. But for a subset, that is at least once.
    pub least_arches: usize,
    pub bound: LetterCountBound,
    /// The length of the longest sequence, or of the longest that is held here.
    pub longest: usize,
}

/// The sequences that matter, in order of their arches, fewest first.
pub(crate) trait Corpus: Sync {
    fn summary(&self) -> &Summary;

    /// At most `count` sequences from the start of the order.
    fn first(&self, count: usize) -> Vec<SequenceId>;

    /// Unpacks some sequences of the input, or fails if they do not fit in memory.
    fn fetch(&self, ids: &[SequenceId]) -> Result<Core, Error>;

    /// The problem of some of the sequences alone, none of which may lack a solution. Its check may take `memory`.
    fn subset(&self, ids: &[SequenceId], memory: u64) -> Result<Box<dyn Corpus>, Error>;

    /// Those of some sorted strings that every sequence holds. `refuted` hears of one sequence
    /// for each string that is found false, or of all that lack any string if some may.
    fn check_strings(
        &self,
        strings: &Strings,
        wanted: Wanted,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error>;

    /// Gives a string back if every sequence holds it.
    fn check_string(&self, string: Vec<u8>, halt: &Halt) -> Result<Option<Vec<u8>>, Error> {
        let held = self.check_strings(&Strings::one(&string), Wanted::All, halt, &mut drop)?;
        Ok((string.is_empty() || !held.is_empty()).then_some(string))
    }

    /// Like [`Self::check_strings`], but only against the sequences that are most likely to refute
    /// something. It keeps every true string, and may keep false ones.
    fn screen_strings(
        &self,
        strings: &Strings,
        halt: &Halt,
        refuted: &mut dyn FnMut(SequenceId),
    ) -> Result<Strings, Error>;

    /// The sequences that lack at least one string of the DAG, in order. Of very many, it may give only the first.
    /// It fails if some sequences may lack a solution.
    fn check_dag(&self, dag: &Dag, halt: &Halt) -> Result<Vec<SequenceId>, Error>;

    /// The sequences most likely to refute a string, most likely first.
    fn tightest(&self, count: usize) -> Vec<SequenceId> {
        self.ranked(count, tightness::of_sequences)
    }

    /// Those poorest in some symbol, which serve better where several must lack a string.
    fn poorest(&self, count: usize) -> Vec<SequenceId> {
        self.ranked(count, tightness::by_scarcity)
    }

    fn ranked(&self, count: usize, rank: fn(&Core) -> Vec<u32>) -> Vec<SequenceId> {
        let sample = self.first(count.saturating_mul(if self.summary().may_lack > 0 {
            POOL_PER_RANKED_WITH_SUPPORT
        } else {
            POOL_PER_RANKED
        }));
        let is_short = self.summary().bound.length <= MAX_RANKED_LENGTH;
        let Some(Ok(core)) = is_short.then(|| self.fetch(&sample)) else {
            return self.first(count);
        };
        let ranked = rank(&core).into_iter();
        ranked.take(count).map(|index| sample[index as usize]).collect()
    }
}
