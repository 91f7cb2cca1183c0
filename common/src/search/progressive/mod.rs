//! Progressive LCS: a first lower bound for related sequences, in which a beam drifts off the alignment.
//!
//! Each pairwise step is exact for up to about 32,000 symbols, or more as a run goes on. Beyond that it
//! keeps a chain of the stretches that the two share.

use super::{Context, Search, Step, growth};
use crate::{Error, Phase};

/// Takes a common subsequence of the string so far and each sequence in turn.
pub(crate) struct Progressive;

impl Search for Progressive {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Beam);
        context.offer(growth::progressive_lcs(context, &context.corpus.first(usize::MAX))?)?;
        Ok(Step::Done)
    }
}
