//! Raises the lower bound of related sequences, in which a beam loses its way.

use super::{Context, Search, Step, growth};
use crate::{Error, Phase};

/// Folds all sequences into one string.
pub(crate) struct Progressive;

impl Search for Progressive {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Beam);
        context.offer(&growth::progressive_lcs(context, &context.corpus.first(usize::MAX))?)?;
        Ok(Step::Done)
    }
}
