//! Lowers the upper bound by solving ever larger subsets of the sequences exactly.

use std::time::Instant;

use crate::corpus::{Verdict, enlarge};
use crate::input::SequenceId;
use crate::search::{Context, Search, Step};
use crate::solutions::Dag;
use crate::{Error, Phase};

/// A subset grows by one part in this many. Its time grows so fast that a larger step may never
/// end.
const GROWTH_PART: usize = 4;

pub(crate) struct Subsets {
    ids: Vec<SequenceId>,
    asked_at: Instant,
}

impl Subsets {
    pub fn new(context: &Context) -> Self {
        let certificate = context.ledger.certificate();
        let ids =
            if certificate.len() == 2 { certificate.into() } else { context.corpus.tightest(2) };
        Self { ids, asked_at: context.halt.clock().now() }
    }
}

impl Search for Subsets {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        // The whole input is for the exact searches.
        if self.ids.len() >= context.count() {
            return Ok(Step::Done);
        }
        context.recorder.phase(Phase::Bound);
        self.asked_at = context.halt.clock().now();
        Ok(Step::WantsSubset(self.ids.clone()))
    }

    fn take_subset(&mut self, context: &mut Context, solution: &Dag) -> Result<Step, Error> {
        let (clock, count) = (context.halt.clock(), self.ids.len());
        let (solving, solved_at) = (clock.since(self.asked_at), clock.now());
        // A subset's solution that no sequence refutes is optimal.
        let Verdict::Refuted(_, counterexamples) = context.verify_dag(solution.clone())? else {
            return Ok(Step::Done);
        };
        // Among thousands of genomes the check takes longer than the search, so it is done less often.
        let is_quick = solving < clock.since(solved_at);
        let size = count + 1 + if is_quick { 2 * count } else { count / GROWTH_PART };
        Ok(if enlarge(&mut self.ids, counterexamples, size) { Step::Continue } else { Step::Done })
    }
}
