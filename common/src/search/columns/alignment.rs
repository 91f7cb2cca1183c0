//! Aligns sequences of the input for the columns search.

use std::time::Duration;

use crate::Error;
use crate::base::{memory, parallel};
use crate::corpus::{Corpus, enlarge};
use crate::input::SequenceId;
use crate::method::columns::{Aligner, Matrix, Script};
use crate::search::Context;

/// The pivot is chosen among this many sequences, which is enough to avoid a poor one.
const PIVOT_SAMPLE: usize = 8;
/// The pivot's sample takes every so many sequences, or all of fewer.
const PIVOT_STEP: usize = 8;
/// The sequences that a thread aligns between two looks at the clock.
const MAX_BATCH_PER_THREAD: usize = 256;
/// The least that a search by columns takes for each symbol of a sequence.
const BYTES_PER_SYMBOL: u64 = 16;

fn sequence(corpus: &dyn Corpus, id: SequenceId) -> Result<Vec<u8>, Error> {
    Ok(corpus.fetch(&[id])?.into_sequences().swap_remove(0))
}

/// The more plain symbols the pivot has, the less the others insert.
fn choose_pivot(corpus: &dyn Corpus, ids: Vec<SequenceId>) -> Result<Vec<u8>, Error> {
    let (symbols, step) = (corpus.summary().alphabet.size(), ids.len().div_ceil(PIVOT_SAMPLE));
    let (mut pivot, mut most) = (Vec::new(), None);
    for id in ids.into_iter().rev().step_by(step) {
        let sequence = sequence(corpus, id)?;
        let plain = sequence.iter().filter(|&&code| usize::from(code) < symbols).count();
        if Some(plain) > most {
            (pivot, most) = (sequence, Some(plain));
        }
    }
    Ok(pivot)
}

/// An alignment of some sequences to one of them, as far as it has come.
pub(super) struct Alignment {
    ids: Ids,
    pivot: Vec<u8>,
    scripts: Vec<Script>,
    script_bytes: u64,
}

/// The sequences of an alignment.
pub(super) enum Ids {
    /// So many from the start of the input's order, which are not listed unless they are needed.
    First(usize),
    Listed(Vec<SequenceId>),
}

impl Ids {
    fn count(&self) -> usize {
        match self {
            Self::First(count) => *count,
            Self::Listed(ids) => ids.len(),
        }
    }

    fn get(&self, corpus: &dyn Corpus, start: usize, most: usize) -> Vec<SequenceId> {
        let end = self.count().min(start + most);
        match self {
            Self::First(_) => corpus.first(end).split_off(start),
            Self::Listed(ids) => ids[start..end].to_vec(),
        }
    }
}

impl Alignment {
    pub fn new(context: &Context, ids: Ids) -> Result<Self, Error> {
        let bytes = BYTES_PER_SYMBOL * context.corpus.summary().longest as u64;
        if bytes > context.resources.memory + memory::SLACK {
            return Err(Error::Memory { what: "the alignment", bytes });
        }
        let sample = ids.get(context.corpus, 0, PIVOT_SAMPLE * PIVOT_STEP);
        let pivot = choose_pivot(context.corpus, sample)?;
        Ok(Self { ids, pivot, scripts: Vec::new(), script_bytes: 0 })
    }

    /// The alignment of a core of the input, to the pivot that the whole would have.
    pub fn of_core(context: &Context, core: Vec<SequenceId>) -> Result<Self, Error> {
        Ok(Self { ids: Ids::Listed(core), ..Self::new(context, Ids::First(context.count()))? })
    }

    /// Its sequences, unless they are the first of the input.
    pub fn core(&self) -> Option<&[SequenceId]> {
        if let Ids::Listed(ids) = &self.ids { Some(ids) } else { None }
    }

    /// Adds counterexamples, at most as many as it has sequences. Neighbours in the input's order are much alike,
    /// so it takes them at even steps.
    pub fn add(&mut self, counterexamples: &[SequenceId]) -> Result<(), Error> {
        if let Ids::Listed(ids) = &mut self.ids {
            let step = counterexamples.len().div_ceil(ids.len()).max(1);
            if enlarge(ids, counterexamples.iter().copied().step_by(step), usize::MAX) {
                return Ok(());
            }
        }
        Err(Error::Internal("a string is not in every sequence that was aligned"))
    }

    pub fn share_done(&self) -> f64 {
        self.scripts.len() as f64 / self.ids.count() as f64
    }

    pub fn is_complete(&self) -> bool {
        self.scripts.len() == self.ids.count()
    }

    pub fn bytes(&self) -> u64 {
        self.pivot.len() as u64 + self.script_bytes
    }

    /// Aligns more sequences, for about `time`. Returns false at the first whose anchors cover less than
    /// `share` of the upper bound, which for unrelated sequences is the first or the second.
    pub fn extend(&mut self, context: &Context, share: f64, time: Duration) -> Result<bool, Error> {
        let Context { corpus, halt, resources, .. } = *context;
        let (pivot, pause) = (&self.pivot[..], halt.within(time));
        // A short sequence among long ones leaves few columns conserved, however well it aligns.
        let least = (share * context.ledger.upper().max(pivot.len() / 2) as f64).ceil() as usize;
        let aligner = Aligner::new(&corpus.summary().alphabet, pivot);
        let script = |id| {
            halt.check()?;
            let sequence = sequence(corpus, id)?;
            // A poor alignment only costs time, but a false one would prove a false bound.
            match aligner.align(&sequence, least) {
                Some(script) if script.apply(pivot) != sequence => {
                    Err(Error::Internal("an alignment does not spell its sequence"))
                }
                script => Ok(script),
            }
        };
        let threads = rayon::current_num_threads();
        let most = Some(context.fitting_pairs()).filter(|&most| most < threads);
        while self.scripts.len() < self.ids.count() {
            let done = self.scripts.len();
            let size = most.unwrap_or(MAX_BATCH_PER_THREAD * threads).min(done + 2);
            for script in parallel::each(self.ids.get(corpus, done, size)).try_map(script)? {
                let Some(script) = script else { return Ok(false) };
                self.script_bytes += script.bytes() as u64;
                self.scripts.push(script);
            }
            // The edits are held twice more while they are sorted by position.
            if 4 * self.script_bytes > resources.memory {
                return Err(Error::Memory { what: "the alignment", bytes: 4 * self.script_bytes });
            } else if pause.check().is_err() {
                break;
            }
        }
        Ok(true)
    }

    /// Aligns what is left, however unlike the pivot it is, and joins the alignments.
    pub fn finish(mut self, context: &Context) -> Result<Matrix, Error> {
        while !self.is_complete() {
            self.extend(context, 0.0, Duration::MAX)?;
        }
        join(context, &self.pivot, self.scripts)
    }

    /// Joins the alignments, which must be complete, and keeps them for more to be added.
    pub fn matrix(&self, context: &Context) -> Result<Matrix, Error> {
        join(context, &self.pivot, self.scripts.clone())
    }
}

fn join(context: &Context, pivot: &[u8], scripts: Vec<Script>) -> Result<Matrix, Error> {
    let Context { corpus, halt, resources, .. } = *context;
    Matrix::new(&corpus.summary().alphabet, pivot, scripts, resources.memory / 4, halt)
}
