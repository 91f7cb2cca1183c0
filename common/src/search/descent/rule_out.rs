//! Lowers the upper bound by descents that each prove that no string has some length.

use std::time::Duration;

use super::state::DescentState;
use crate::Error;
use crate::executor::Executor;
use crate::search::{Context, Search, Step};

/// How long a round runs before its candidates are checked and the time is looked at.
const ROUND: Duration = Duration::from_millis(250);
/// Preparation can make a descent up to about this many times as fast.
const MAX_GAIN: f64 = 100.0;
/// A stage of preparation takes at most one part in this many of the time left.
const PREPARATION_PART: u32 = 20;
/// A wide gap is closed by one part in this many at a time, since lengths far above the optimum
/// cost little.
const GAP_PART: usize = 8;

pub(crate) struct RuleOut<'a> {
    executor: &'a dyn Executor,
    running: Option<DescentState<'a>>,
}

impl<'a> RuleOut<'a> {
    pub fn new(executor: &'a dyn Executor) -> Self {
        Self { executor, running: None }
    }

    /// A descent for this length, unless it is predicted to take more than the time that is left.
    fn begin(
        &self,
        context: &mut Context,
        length: usize,
    ) -> Result<Option<DescentState<'a>>, Error> {
        let (time, threads) = (context.affordable(Duration::MAX, 1.0), self.executor.threads());
        let thread_seconds = time.as_secs_f64() * threads as f64;
        let mut state = DescentState::new(self.executor, context, length, false)?;
        if state.prepared.thread_seconds() > MAX_GAIN * thread_seconds {
            return Ok(None);
        }
        while state.prepared.begin_stage(threads, time / PREPARATION_PART) {
            context.halt.check()?;
            let grown = state.prepared.grow_for_stage(context, &state.counterexamples)?;
            state.retune(context, grown)?;
        }
        Ok((state.prepared.thread_seconds() <= thread_seconds).then_some(state))
    }
}

impl Search for RuleOut<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        let (lower, upper) = (context.ledger.lower(), context.ledger.upper());
        if lower == upper || upper > context.thresholds.max_descent_length {
            return Ok(Step::Done);
        } else if let Some(state) = &mut self.running {
            if state.advance(context, ROUND)? {
                self.running = None;
            }
            return Ok(Step::Continue);
        }

        let ambitious = upper - (upper - lower) / GAP_PART;
        self.running = self.begin(context, ambitious)?;
        if self.running.is_none() && ambitious < upper {
            self.running = self.begin(context, upper)?;
        }
        Ok(if self.running.is_some() { Step::Continue } else { Step::Done })
    }
}
