//! Looks for a longer string in the small part of its tree where letter counts leave a [`Slack`].
//!
//! Most points of a descent pass their bound with nothing to spare, while those on the way to a true
//! string mostly have room. Keeping only the latter finds, in real DNA, strings that beams miss.

use super::extend::verify_and_extend;
use super::prepare::Preparation;
use crate::corpus::Counterexamples;
use crate::executor::Threads;
use crate::method::descent::round::{DescentProgress, Round};
use crate::method::descent::sample::Sampler;
use crate::search::Context;
use crate::tables::Slack;
use crate::{Error, Phase};

/// The slacks that are tried, each with a tree two or three times as large as the one before.
const SLACKS: [Slack; 4] = [Slack(0.5), Slack(0.4), Slack(0.3), Slack(0.2)];
/// The points of each level in the sample that sizes such a tree. A rough size is enough.
const SAMPLE: usize = 128;
/// Batches round the counts, which a sample does not, so a search may take this many times its budget.
const OVERRUN: f64 = 3.0;
/// So many bytes of candidates are checked at once. They are few, since the first true one ends the
/// search.
const ROOM: usize = 64 << 10;

/// How far down [`SLACKS`] the searches for one length have come.
#[derive(Default)]
pub(super) struct SlackSearch {
    length: usize,
    tried: usize,
}

impl SlackSearch {
    /// Searches on this process's threads for one symbol more than the lower bound, with the least
    /// slack that seems to fit `budget` lookups. What it finds raises the bound.
    pub fn search(
        &mut self,
        context: &mut Context,
        prepared: &Preparation,
        budget: f64,
        counterexamples: &mut Counterexamples,
    ) -> Result<(), Error> {
        let (length, Preparation { table, widths, .. }) = (context.ledger.lower() + 1, prepared);
        if length > context.ledger.upper().min(prepared.core.shortest()) {
            return Ok(());
        } else if length > self.length {
            *self = Self { length, tried: 0 };
        }
        context.recorder.phase(Phase::Beam);
        let sampler = prepared.sampler(context, length, SAMPLE);
        let widths = &widths.batched_a_step_sooner();
        let fits = |&index: &usize| {
            Sampler { slack: SLACKS[index], ..sampler }.predict(widths).work <= budget
        };
        let Some(index) = (self.tried..SLACKS.len()).take_while(fits).last() else {
            return Ok(());
        };
        self.tried = index + 1;
        let (mut progress, mut left) = (DescentProgress::at_origin(length), OVERRUN * budget);
        while !progress.pending.is_empty() && left > 0.0 && context.ledger.lower() < length {
            context.recorder.phase(Phase::Beam);
            let (threads, halt) = (Threads::new(context.resources.backend), context.halt);
            let round = Round::new(progress, widths.clone(), table.symbols(), ROOM, halt.clone())
                .with_most_lookups(left as u64);
            threads.descend_with(table, &round, SLACKS[index], halt)?;
            let (rest, (lookups, _)) = round.close()?;
            halt.check()?;
            verify_and_extend(context, &rest.candidates, counterexamples)?;
            left -= lookups as f64;
            progress =
                DescentProgress { pending: rest.pending, ..DescentProgress::at_origin(length) };
        }
        Ok(())
    }
}
