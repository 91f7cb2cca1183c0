//! The two bounds and their evidence. Nothing else holds them, and every result is made from them.

use crate::corpus::{Corpus, Verified, VerifiedDag};
use crate::input::SequenceId;
use crate::method::stretches::letters_before;
use crate::run::recorder::Recorder;
use crate::{BigUint, Error, Halt, Outcome, Solutions, Stats, UnprovenPlace};

/// The evidence for a lower bound: strings that only the check can make. The default is the empty string.
pub(crate) trait Witness: Default {
    fn length(&self) -> usize;
    /// The string, if it is of bytes.
    fn symbols(&self) -> Option<&[u8]> {
        None
    }
}

impl Witness for Verified {
    fn length(&self) -> usize {
        self.strings().length()
    }

    fn symbols(&self) -> Option<&[u8]> {
        Some(&self.strings().symbols()[..self.length()])
    }
}

impl Witness for VerifiedDag<u32> {
    fn length(&self) -> usize {
        self.dag().length()
    }
}

pub(crate) struct Ledger<'a, W = Verified> {
    best: W,
    /// Invariant: the sequences of `certificate` share nothing longer.
    upper: usize,
    certificate: Vec<SequenceId>,
    /// In a run for another run, shorter strings are of no use.
    pub floor: usize,
    /// The stretches that have a gap, each with its range in one sequence.
    pub open_stretches: Option<(SequenceId, Vec<UnprovenPlace>)>,
    recorder: &'a Recorder<'a>,
}

impl<'a, W: Witness> Ledger<'a, W> {
    /// Starts from an upper bound, and the sequences that force it.
    pub fn new(upper: usize, certificate: Vec<SequenceId>, recorder: &'a Recorder<'a>) -> Self {
        recorder.bounds(0, upper);
        Self { best: W::default(), upper, certificate, floor: 0, open_stretches: None, recorder }
    }

    pub fn lower(&self) -> usize {
        self.best.length()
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

    pub fn best(&self) -> &W {
        &self.best
    }

    pub fn certificate(&self) -> &[SequenceId] {
        &self.certificate
    }

    /// Takes a witness if it is the longest so far.
    pub fn raise_to(&mut self, witness: W) -> Result<(), Error> {
        if witness.length() <= self.lower() {
            return Ok(());
        }
        self.best = witness;
        self.report().map(|()| self.tell_best())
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

    /// Fails unless the bounds meet at this length, which a search gives as that of the solutions.
    pub fn confirm(&self, length: usize) -> Result<(), Error> {
        match self.is_closed() && length == self.lower() {
            true => Ok(()),
            false => Err(Error::Internal("the solutions do not meet the bounds")),
        }
    }

    /// The result, without its figures and the cause of a stop.
    pub fn outcome(
        &self,
        solutions: Solutions,
        count: Option<BigUint>,
        support: usize,
        finished: bool,
    ) -> Outcome {
        let whole = UnprovenPlace { range: 0..self.lower(), gap: self.upper - self.lower() };
        Outcome {
            unproven: Vec::from_iter((!self.is_closed()).then_some(whole)),
            solutions,
            count,
            support,
            upper_bound: self.upper,
            finished,
            stop: None,
            certificate: self.certificate.iter().map(|&id| id as usize).collect(),
            stats: Stats::default(),
        }
    }

    pub fn tell_best(&self) {
        self.best.symbols().inspect(|symbols| self.recorder.best(symbols));
    }

    fn report(&self) -> Result<(), Error> {
        if self.lower() > self.upper {
            return Err(Error::Internal("a verified string is longer than the upper bound"));
        }
        self.recorder.bounds(self.lower(), self.upper);
        Ok(())
    }
}

impl Ledger<'_> {
    /// Takes the first of `strings` if it is the longest so far.
    pub fn raise(&mut self, strings: &Verified) -> Result<(), Error> {
        if strings.strings().is_empty() { Ok(()) } else { self.raise_to(strings.first()) }
    }

    /// The stretches that have a gap, each with its range in the best string.
    pub fn unproven_stretches(&self, corpus: &dyn Corpus) -> Option<Vec<UnprovenPlace>> {
        let (id, open) = self.open_stretches.as_ref().filter(|(_, open)| !open.is_empty())?;
        // The workers that held the sequence may be gone.
        let core = corpus.fetch(&[*id]).ok().filter(|_| !self.is_closed())?;
        let codes = (&core.sequences()[0][..], self.best.strings().symbols());
        let ends = open.iter().flat_map(|place| [place.range.start, place.range.end]);
        let ends = Vec::from_iter(letters_before(core.alphabet(), codes, ends));
        let place = |(&[start, end], place): (&[usize; 2], &UnprovenPlace)| UnprovenPlace {
            range: start..end,
            gap: place.gap,
        };
        Some(ends.as_chunks().0.iter().zip(open).map(place).collect())
    }

    /// Takes a longer witness. The old one goes first, since that of a genome is large.
    pub fn replace(&mut self, longer: impl FnOnce() -> Verified) -> Result<(), Error> {
        self.best = Verified::default();
        self.best = longer();
        self.report().map(|()| self.tell_best())
    }

    /// Checks one string, and says whether every sequence holds it.
    pub fn offer(
        &mut self,
        corpus: &dyn Corpus,
        string: Vec<u8>,
        halt: &Halt,
    ) -> Result<bool, Error> {
        let Some(verified) = Verified::check_one(corpus, string, halt)? else { return Ok(false) };
        self.raise_to(verified).map(|()| true)
    }
}
