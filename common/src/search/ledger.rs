//! The two bounds and their evidence. Nothing else holds them, and every result is made from them.

use crate::corpus::{Corpus, Counterexamples, Summary, Verified, Wanted};
use crate::input::SequenceId;
use crate::run::recorder::Recorder;
use crate::{Error, Halt, Strings};

pub(crate) struct Ledger<'a> {
    /// One string, or none while the lower bound is 0.
    best: Verified,
    /// Invariant: the sequences of `certificate` share nothing longer.
    upper: usize,
    certificate: Vec<SequenceId>,
    /// In a run for another run, shorter strings are of no use.
    pub floor: usize,
    recorder: &'a Recorder<'a>,
}

impl<'a> Ledger<'a> {
    pub fn new(summary: &Summary, recorder: &'a Recorder<'a>) -> Self {
        let (upper, certificate) = (summary.bound.length, summary.bound.ids.clone());
        recorder.bounds(0, upper);
        Self { best: Verified::default(), upper, certificate, floor: 0, recorder }
    }

    pub fn lower(&self) -> usize {
        self.best.strings().length()
    }

    pub fn upper(&self) -> usize {
        self.upper
    }

    pub fn is_below_floor(&self) -> bool {
        self.upper < self.floor
    }

    pub fn is_closed(&self) -> bool {
        self.lower() == self.upper
    }

    pub fn best(&self) -> &Verified {
        &self.best
    }

    pub fn certificate(&self) -> &[SequenceId] {
        &self.certificate
    }

    /// Takes the first of `strings` if it is the longest so far.
    pub fn raise(&mut self, strings: &Verified) -> Result<(), Error> {
        if strings.strings().is_empty() || strings.strings().length() <= self.lower() {
            return Ok(());
        }
        self.best = strings.first();
        self.report()
    }

    /// Checks one string to the end, whatever the time. Says whether every sequence holds it.
    pub fn offer(&mut self, corpus: &dyn Corpus, string: &[u8]) -> Result<bool, Error> {
        let (strings, never) = (Strings::one(string), Halt::default());
        let verified = Verified::check(
            corpus,
            &strings,
            Wanted::All,
            &never,
            &mut Counterexamples::default(),
        )?;
        self.raise(&verified)?;
        Ok(verified.strings() == &strings)
    }

    /// Records that `ids` share nothing longer than `length`. Of two proofs of one bound, the one
    /// with fewer sequences is kept.
    pub fn prove(&mut self, length: usize, ids: &[SequenceId]) -> Result<(), Error> {
        if (length, ids.len()) < (self.upper, self.certificate.len()) {
            self.certificate = ids.to_vec();
        }
        if length >= self.upper {
            return Ok(());
        }
        self.upper = length;
        self.report()
    }

    fn report(&self) -> Result<(), Error> {
        if self.lower() > self.upper {
            return Err(Error::Internal("a verified string is longer than the upper bound"));
        }
        self.recorder.bounds(self.lower(), self.upper);
        Ok(())
    }
}
