//! Aligns sequences of the input for the columns search.

use crate::Error;
use crate::base::parallel;
use crate::corpus::Corpus;
use crate::input::SequenceId;
use crate::method::columns::{Aligner, Matrix, Script};
use crate::search::Context;

/// The pivot is chosen among this many sequences, which is enough to avoid a poor one.
const PIVOT_SAMPLE: usize = 8;
/// The pivot's sample takes every so many sequences, or all of fewer.
const PIVOT_STEP: usize = 8;
/// Anchors must cover one part in this many of what is to be conserved. They miss what lies between
/// close edits.
const LEAST_ANCHORED_PART: usize = 3;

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

/// Aligns `count` sequences, which `ids` names a range at a time, to one of them. Gives `None` as
/// soon as it is plain that less than `share` of the upper bound will be conserved, which for
/// unrelated sequences is at the first or the second.
pub(super) fn align(
    context: &Context,
    count: usize,
    ids: impl Fn(std::ops::Range<usize>) -> Vec<SequenceId>,
    share: f64,
) -> Result<Option<Matrix>, Error> {
    let Context { corpus, halt, resources, .. } = *context;
    let alphabet = &corpus.summary().alphabet;
    let pivot = choose_pivot(corpus, ids(0..count.min(PIVOT_SAMPLE * PIVOT_STEP)))?;
    // A short sequence among long ones leaves few columns conserved, however well it aligns.
    let least = (share * context.ledger.upper().max(pivot.len() / 2) as f64).ceil() as usize;
    let aligner = Aligner::new(alphabet, &pivot);
    let (mut scripts, mut bytes) = (Vec::<Script>::new(), 0);
    let (mut is_lost, mut conserved) = (vec![false; pivot.len()], pivot.len());
    while scripts.len() < count {
        let script = |id| {
            halt.check()?;
            let sequence = sequence(corpus, id)?;
            // A poor alignment only costs time, but a false one would prove a false bound.
            match aligner.align(&sequence, least / LEAST_ANCHORED_PART) {
                Some(script) if script.apply(&pivot) != sequence => {
                    Err(Error::Internal("an alignment does not spell its sequence"))
                }
                script => Ok(script),
            }
        };
        let some = ids(scripts.len()..count.min(2 * scripts.len() + 1));
        for script in parallel::each(some).try_map(script)? {
            let Some(script) = script else { return Ok(None) };
            for position in aligner.unmatched(&script) {
                conserved -= usize::from(!std::mem::replace(&mut is_lost[position], true));
            }
            bytes += script.bytes() as u64;
            scripts.push(script);
        }
        if conserved < least {
            return Ok(None);
        } else if 4 * bytes > resources.memory {
            // The edits are held twice more while they are sorted by position.
            return Err(Error::Memory { what: "the alignment", bytes: 4 * bytes });
        }
    }
    Matrix::new(alphabet, &pivot, scripts, resources.memory / 4, halt).map(Some)
}
