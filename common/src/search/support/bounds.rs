//! Bounds where some sequences may lack a solution, from runs on sets that all must hold one.

use super::ranking::{Division, worst_first};
use crate::input::SequenceId;
use crate::search::{Aim, Context, Search, Step, Subproblem, SubproblemResult};
use crate::{Error, Phase};

/// A first short string is looked for in this many sequences, and then checked against all.
const FIRST_SET: usize = 4096;

/// Raises the lower bound by leaving out the sequences that seem worst.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LeaveOut {
    First,
    /// Those that lack the best string are among them, so that it can be improved.
    Thorough,
}

impl Search for LeaveOut {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Beam);
        let (mut ids, best) = (worst_first(context)?, context.ledger.best().strings());
        if *self == Self::Thorough {
            let mut lacking = hashbrown::HashSet::new();
            context.corpus.check_strings(
                best,
                crate::corpus::Wanted::All,
                context.halt,
                &mut |id| _ = lacking.insert(id),
            )?;
            ids.sort_by_key(|id| !lacking.contains(id));
        } else if context.ledger.upper() <= context.thresholds.max_descent_length {
            ids.truncate(context.may_lack() + FIRST_SET);
        }
        let aim = if *self == Self::First { Aim::FirstString } else { Aim::LongString };
        Ok(Step::Wants(Subproblem { ids: ids.split_off(context.may_lack()), aim, time: None }))
    }

    fn take_answer(&mut self, _: &mut Context, _: SubproblemResult) -> Result<Step, Error> {
        Ok(Step::Done)
    }
}

/// Lowers the upper bound by solving one more group than sequences may lack a solution, since one
/// group must be whole. The groups grow as long as there is time.
pub(crate) struct GroupBound {
    division: Division,
    size: usize,
    solved: usize,
    upper_bound: usize,
    certificate: Vec<SequenceId>,
}

impl GroupBound {
    pub fn new(context: &mut Context) -> Result<Self, Error> {
        Ok(Self {
            division: Division::new(context, 0.0)?,
            size: 1,
            solved: 0,
            upper_bound: 0,
            certificate: Vec::new(),
        })
    }
}

impl Search for GroupBound {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Bound);
        let Division { rest, may_lack, .. } = &self.division;
        let ids =
            rest.iter().copied().skip(self.solved).step_by(may_lack + 1).take(self.size).collect();
        Ok(Step::Wants(Subproblem { ids, aim: Aim::UpperBound, time: None }))
    }

    fn take_answer(
        &mut self,
        context: &mut Context,
        mut answer: SubproblemResult,
    ) -> Result<Step, Error> {
        let Division { hopeless, rest, may_lack, .. } = &self.division;
        (self.upper_bound, self.solved) =
            (self.upper_bound.max(answer.upper_bound), self.solved + 1);
        self.certificate.append(&mut answer.certificate);
        if self.solved <= *may_lack {
            return Ok(if answer.is_complete { Step::Continue } else { Step::Done });
        }
        self.certificate.extend(hopeless);
        context.ledger.prove(
            self.upper_bound.max(context.ledger.lower()),
            &std::mem::take(&mut self.certificate),
        )?;
        let is_over = !answer.is_complete
            || context.ledger.is_closed()
            || self.size * (may_lack + 1) >= rest.len();
        (self.size, self.solved, self.upper_bound) = (self.size + 1 + self.size / 2, 0, 0);
        Ok(if is_over { Step::Done } else { Step::Continue })
    }
}
