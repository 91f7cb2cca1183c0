//! Raises the lower bound of similar sequences, in which a beam loses its way.

use super::{Context, Search, Step, growth};
use crate::input::SequenceId;
use crate::{Error, Phase};

/// Folds all sequences into one string, in another order at each step.
pub(crate) struct Fold {
    order: Vec<SequenceId>,
    /// Shuffles the order. Without it there is one step.
    random: Option<fastrand::Rng>,
}

impl Fold {
    pub fn new(context: &Context, repeats: bool) -> Self {
        let random = repeats.then(|| fastrand::Rng::with_seed(context.ledger.upper() as u64));
        Self { order: context.corpus.first(usize::MAX), random }
    }
}

impl Search for Fold {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Beam);
        self.random.iter_mut().for_each(|random| random.shuffle(&mut self.order));
        context.offer(&growth::fold(context, &self.order)?)?;
        let is_over = self.random.is_none() || context.ledger.is_closed();
        Ok(if is_over { Step::Done } else { Step::Continue })
    }
}
