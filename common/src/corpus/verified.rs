//! Strings that every sequence is known to hold. Only the check can make these values, and only
//! they can raise the lower bound or be reported.

use super::{CodeSequences, Corpus, Counterexamples, Wanted};
use crate::input::SequenceId;
use crate::solutions::{Dag, Listing};
use crate::{Error, Halt, Strings};

#[derive(Clone, Default)]
pub(crate) struct Verified(Strings);

#[derive(Default)]
pub(crate) struct VerifiedDag<S = u8>(Dag<S>);

/// What the check says of a DAG.
pub(crate) enum Verdict {
    Held(VerifiedDag),
    /// The first of its strings, and the sequences that lack any of them.
    Refuted(Vec<u8>, Vec<SequenceId>),
}

impl Verified {
    /// No strings yet.
    pub fn none(length: usize) -> Self {
        Self(Strings::new(length))
    }

    /// Those of `strings` that every sequence holds, sorted.
    pub fn check(
        corpus: &dyn Corpus,
        strings: &Strings,
        wanted: Wanted,
        halt: &Halt,
        counterexamples: &mut Counterexamples,
    ) -> Result<Self, Error> {
        corpus
            .check_strings(&strings.sorted(), wanted, halt, &mut |id| counterexamples.add(id, 1))
            .map(Self)
    }

    /// One string, if every sequence holds it. It is not copied, since it may be as long as a genome.
    pub fn check_one(
        corpus: &dyn Corpus,
        string: Vec<u8>,
        halt: &Halt,
    ) -> Result<Option<Self>, Error> {
        Ok(corpus.check_string(string, halt)?.map(|string| Self(Strings::of(string))))
    }

    pub fn strings(&self) -> &Strings {
        &self.0
    }

    /// Adds strings of the same length.
    pub fn append(&mut self, other: &Self) {
        self.0.append(&other.0);
    }

    /// The first string alone, if there is one.
    pub fn first(&self) -> Self {
        Self(Strings::gather(self.0.length(), self.0.iter().take(1)))
    }

    /// There must be at least one string.
    pub fn to_dag(&self, listing: Listing) -> Result<VerifiedDag, Error> {
        Dag::of_strings(&self.0.sorted(), listing).map(VerifiedDag)
    }
}

impl VerifiedDag {
    pub fn check(corpus: &dyn Corpus, dag: Dag, halt: &Halt) -> Result<Verdict, Error> {
        let counterexamples = corpus.check_dag(&dag, halt)?;
        Ok(if counterexamples.is_empty() {
            Verdict::Held(Self(dag))
        } else {
            Verdict::Refuted(dag.first().to_vec(), counterexamples)
        })
    }

    /// The first of some strings, or the empty string if there are none.
    pub fn of_first(strings: &Verified) -> Self {
        Self(Dag::of_string(strings.0.iter().next().unwrap_or_default()))
    }

    /// The strings of both, which have one length.
    pub fn union(&self, other: &Self, listing: Listing) -> Result<Self, Error> {
        Dag::union([&self.0, &other.0], listing).map(Self)
    }

    /// Strings that were checked before they went into a checkpoint. Where some sequences may lack them,
    /// they cannot be checked again without listing them, so its checksum vouches for them.
    pub fn from_checkpoint(dag: Dag) -> Self {
        Self(dag)
    }

    pub fn first(&self) -> Verified {
        Verified(Strings::one(self.0.first()))
    }
}

impl VerifiedDag<u32> {
    /// Checks the strings of a search that had every sequence, so that a false one is a fault.
    pub fn of_codes(
        sequences: &CodeSequences<impl Fn(u32, u32) -> bool>,
        dag: Dag<u32>,
        halt: &Halt,
    ) -> Result<Self, Error> {
        match sequences.hold(&dag, halt)? {
            true => Ok(Self(dag)),
            false => Err(Error::Internal(
                "a string is not in enough of the sequences that were searched",
            )),
        }
    }
}

impl<S> VerifiedDag<S> {
    pub fn dag(&self) -> &Dag<S> {
        &self.0
    }

    pub fn into_dag(self) -> Dag<S> {
        self.0
    }
}
