//! The exact search of similar sequences, by the columns of an alignment of them all.

use std::time::Duration;

use super::{alignment, passes};
use crate::checkpoint::{Checkpoints, Saved};
use crate::executor::Executor;
use crate::method::columns::{Passes, Suffixes};
use crate::search::listing::{self, OneSolution};
use crate::search::{Context, Search, Step};
use crate::{Error, Event, Forecast, Lanes, Phase, Plan, Strategy};

/// A segment pauses after this long, or after half as long as the search has run. What it has
/// learnt is then lost.
const LEAST_SLICE: Duration = Duration::from_millis(20);
/// Each pass takes about this many times as long as the one before, if the time limit leaves that.
const GROWTH: f64 = 4.0;
/// Nothing tells how many passes are still needed, so a forecast assumes about three.
const UNKNOWN_PASSES_FACTOR: f64 = 64.0;
/// The share of the time left that passes can count on. The lower bound takes the rest.
const PASS_SHARE: f64 = 0.5;
/// A pass with less than this many times the work of the last would only repeat it.
const LEAST_GROWTH: f64 = 1.5;
/// The spread of a forecast from the start of the first pass, since hard places lie unevenly.
const FIRST_PASS_SPREAD: f64 = 3.0;

pub(crate) struct Columns<'a> {
    executor: &'a dyn Executor,
    /// `None` if the sequences are not similar enough.
    suffixes: Option<Suffixes>,
    spent: Duration,
    /// What had been spent when the last pass ended.
    spent_before_pass: Duration,
}

impl<'a> Columns<'a> {
    /// `on_trial` lets it give up if the alignment conserves too little.
    pub fn new(
        executor: &'a dyn Executor,
        context: &mut Context,
        on_trial: bool,
        saved: &Saved,
    ) -> Result<Self, Error> {
        context.recorder.phase(Phase::Tables);
        let share = if on_trial { context.thresholds.least_conserved } else { 0.0 };
        let ids =
            |range: std::ops::Range<usize>| context.corpus.first(range.end).split_off(range.start);
        let matrix = alignment::align(context, context.count(), ids, share)?;
        if let Some(matrix) = &matrix {
            context.offer(&matrix.conserved_string())?;
        }
        let mut suffixes =
            matrix.map(|matrix| Suffixes::new(matrix, context.thresholds.columns, false));
        let passes = match saved {
            Saved::Columns(passes) => Some(passes.clone()),
            Saved::OnePass(pass) => Some(Passes::from(pass.clone())),
            _ => None,
        };
        if let Some((suffixes, passes)) = suffixes.as_mut().zip(passes)
            && !suffixes.resume(passes)
        {
            let warning = "the checkpoint is of another alignment, so only its bounds are used";
            context.recorder.tell(Event::Warning(warning));
        }
        Ok(Self { executor, suffixes, spent: Duration::ZERO, spent_before_pass: Duration::ZERO })
    }

    /// Goes on for `time`, and says whether a pass has ended.
    fn advance(&mut self, context: &mut Context, time: Duration) -> Result<bool, Error> {
        let suffixes = self.suffixes.as_mut().ok_or(Error::Internal("there are no columns"))?;
        context.recorder.phase(Phase::Search);
        let (started, upper) = (context.halt.clock().now(), context.ledger.upper());

        let pass = (self.spent - self.spent_before_pass + time / 2).as_secs_f64();
        let fitting = context.affordable(Duration::MAX, PASS_SHARE).as_secs_f64() / pass;
        let growth = if fitting < GROWTH * GROWTH {
            fitting.clamp(LEAST_GROWTH, 2.0 * GROWTH)
        } else {
            GROWTH
        };
        let has_ended = passes::advance(suffixes, self.executor, context, (time, growth))?;
        self.spent += context.halt.clock().since(started);
        if has_ended {
            self.spent_before_pass = self.spent;
        }
        if suffixes.upper_bound() < upper {
            context.ledger.prove(suffixes.upper_bound(), &context.corpus.first(usize::MAX))?;
        }
        let (level, points) = (suffixes.columns() - suffixes.columns_left(), suffixes.points());
        context.recorder.tell(Event::Progress { level, points });
        Ok(has_ended)
    }
}

fn plan(context: &Context, suffixes: &Suffixes) -> Plan {
    let bounds = format!("an alignment of {} columns", suffixes.columns());
    context.plan(Strategy::Columns, Lanes::U32, &bounds, context.count())
}

fn finish(context: &mut Context, suffixes: &Suffixes) -> Result<Step, Error> {
    context.ledger.prove(suffixes.upper_bound(), &context.corpus.first(usize::MAX))?;
    let memory = context.resources.memory.saturating_sub(suffixes.bytes());
    let trace = |context: &Context, only_first| {
        context.recorder.phase(Phase::Trace);
        suffixes.solutions(context.resources.backend, context.listing(only_first, memory))
    };
    listing::of_whole_input(context, OneSolution::Costly, trace).map(Step::Solved)
}

impl Search for Columns<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        let Some(suffixes) = &self.suffixes else { return Ok(Step::Done) };
        context.recorder.plan(plan(context, suffixes));
        if suffixes.is_exact() {
            return finish(context, suffixes);
        }
        let was_hard = suffixes.is_hard();
        let has_ended = self.advance(context, context.slice(LEAST_SLICE.max(self.spent / 2)))?;
        // Forecast again after each pass but the last, and as soon as one pass proves too few.
        let needs_forecast =
            self.suffixes.as_ref().is_some_and(Suffixes::is_hard) && (has_ended || !was_hard);
        Ok(if needs_forecast { Step::Ready } else { Step::Continue })
    }

    fn snapshot(&mut self, _: &mut Checkpoints) -> Result<Saved, Error> {
        Ok(self
            .suffixes
            .as_ref()
            .map_or(Saved::Nothing, |suffixes| Saved::Columns(suffixes.passes())))
    }

    fn forecast(&mut self, context: &mut Context, time: Duration) -> Result<Forecast, Error> {
        if !time.is_zero() {
            self.advance(context, time)?;
        }
        let suffixes = self.suffixes.as_ref().ok_or(Error::Internal("there are no columns"))?;
        let done = (suffixes.columns() - suffixes.columns_left()).max(1);
        let (factor, spread) = match suffixes.is_hard() {
            true => (UNKNOWN_PASSES_FACTOR, UNKNOWN_PASSES_FACTOR),
            false => (suffixes.columns() as f64 / done as f64, FIRST_PASS_SPREAD),
        };
        let max_threads = suffixes.segments(time).count().max(1);
        Ok(Forecast {
            max_threads,
            points: suffixes.points() as f64 * factor + context.ledger.upper() as f64,
            thread_seconds: self.spent.as_secs_f64()
                * factor
                * self.executor.threads().min(max_threads) as f64,
            table_bytes: suffixes.bytes() as f64,
            spread,
            ..context.forecast(plan(context, suffixes))
        })
    }
}
