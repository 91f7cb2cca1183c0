//! Runs a published algorithm on the whole input, and checks what it finds.

use super::{Context, Search, Step};
use crate::corpus::{Verdict, VerifiedDag};
use crate::input::SequenceId;
use crate::method::published::Findings;
use crate::{Algorithm, Error, Halt, Phase, Strategy};

pub(crate) struct Published {
    pub algorithm: Algorithm,
    /// The number of sequences in the input, none of which is left out.
    pub sequences: usize,
}

impl Search for Published {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        let Self { algorithm, sequences } = *self;
        let core = context.corpus.fetch(&Vec::from_iter(0..sequences as SequenceId))?;
        let strategy = Strategy::Published(algorithm);
        context.recorder.plan(context.plan(strategy, core.lanes(), algorithm.bounds(), sequences));
        context.recorder.phase(Phase::Search);
        let mut findings = Findings::default();
        let result = algorithm.run(&core, context.resources, context.halt, &mut findings);
        context.recorder.stats().points = findings.points;
        context.recorder.stats().spilled = findings.spilled;

        // One string is checked even after a stop.
        context.recorder.phase(Phase::Check);
        context.ledger.offer(context.corpus, findings.best, &Halt::default())?;
        let Verdict::Held(solutions) = context.verify_dag(result?)? else {
            return Err(Error::Internal(
                "a published algorithm's solution is not in every sequence",
            ));
        };
        context.ledger.prove(solutions.dag().length(), &context.corpus.first(usize::MAX))?;
        let only_first = context.options.finds_one();
        Ok(Step::Solved(if only_first {
            VerifiedDag::of_first(&solutions.first())
        } else {
            solutions
        }))
    }
}
