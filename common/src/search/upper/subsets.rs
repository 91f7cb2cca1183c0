//! Lowers the upper bound by solving ever larger subsets of the sequences exactly.

use crate::corpus::{Verdict, enlarge};
use crate::input::SequenceId;
use crate::search::{Context, Search, Step};
use crate::solutions::Dag;
use crate::{Error, Phase};

/// A subset grows by one part in this many. Its time grows so fast that a larger step may never
/// end.
const GROWTH_PART: usize = 4;

pub(crate) struct Subsets(Vec<SequenceId>);

impl Subsets {
    pub fn new(context: &Context) -> Self {
        Self(context.corpus.tightest(2))
    }
}

impl Search for Subsets {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Bound);
        Ok(Step::WantsSubset(self.0.clone()))
    }

    fn take_subset(&mut self, context: &mut Context, solution: &Dag) -> Result<Step, Error> {
        // A subset's solution that no sequence refutes is optimal.
        let Verdict::Refuted(_, counterexamples) = context.verify_dag(solution.clone())? else {
            return Ok(Step::Done);
        };
        let size = self.0.len() + 1 + self.0.len() / GROWTH_PART;
        Ok(if enlarge(&mut self.0, counterexamples, size) { Step::Continue } else { Step::Done })
    }
}
