//! A quick string, then the table in the band which that leaves, then the solutions.

use std::time::Duration;

use super::{PairTable, quick_string};
use crate::checkpoint::{Checkpoints, Saved};
use crate::executor::Executor;
use crate::method::pair::{BlockTable, TwoSequences, trace};
use crate::search::listing::{self, OneSolution};
use crate::search::{Context, Outlook, Search, Step};
use crate::solutions::Dag;
use crate::{Error, Forecast, Lanes, Phase, Plan, Strategy};

/// About the cells that a thread fills in a second.
const CELLS_PER_SECOND: f64 = 2.5e11;
/// About what finding and checking the solutions takes for each of their symbols.
const SECONDS_PER_SYMBOL: f64 = 1e-7;
/// A table of fewer cells is filled whole sooner than a string for its band is found.
const SMALL_TABLE: f64 = 1e9;
/// How long the table is filled in one step.
const SLICE: Duration = Duration::from_millis(50);
/// About the threads that the blocks of an antidiagonal keep busy.
const MAX_THREADS: usize = 16;

pub(crate) struct Pair<'a> {
    executor: &'a dyn Executor,
    filling: PairTable,
    is_ready: bool,
}

impl<'a> Pair<'a> {
    pub fn new(
        executor: &'a dyn Executor,
        context: &Context,
        saved: &Saved,
    ) -> Result<Self, Error> {
        let mut filling = PairTable::new(context, context.corpus.first(2), 0)?;
        if let Saved::Pair(table) = saved {
            let pair = TwoSequences::of(&filling.core, context.resources.backend);
            filling.table = table.fits(pair).then(|| table.clone());
        }
        Ok(Self { executor, filling, is_ready: false })
    }

    fn plan(&self, context: &Context) -> Plan {
        let sequences = self.filling.core.width();
        context.plan(Strategy::Pair, Lanes::U32, "the exact bit-parallel table", sequences)
    }

    /// What is left of the table.
    fn thread_seconds(&self, context: &Context) -> f64 {
        let pair = TwoSequences::of(&self.filling.core, context.resources.backend);
        let left = 1.0 - self.filling.table.as_ref().map_or(0.0, BlockTable::share_done);
        left * BlockTable::cells(pair, context.ledger.lower()) / CELLS_PER_SECOND
    }

    fn finish(&self, context: &mut Context) -> Result<Step, Error> {
        let PairTable { core, table, .. } = &self.filling;
        let table = table.as_ref().ok_or(Error::Internal("a pair has no table"))?;
        let pair = TwoSequences::of(core, context.resources.backend);
        let memory = context.resources.memory.saturating_sub(self.filling.bytes());
        let trace = |context: &Context, only_first| {
            context.recorder.phase(Phase::Trace);
            match only_first {
                true if context.ledger.is_closed() => {
                    Ok(Dag::of_string(context.ledger.best().strings().symbols()))
                }
                true => trace::one(pair, table, context.halt).map(Dag::of_string),
                false => trace::all(pair, table, context.listing(false, memory)),
            }
        };
        listing::of_whole_input(context, OneSolution::Costly, trace).map(Step::Solved)
    }
}

impl Search for Pair<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.plan(self.plan(context));
        if !self.is_ready {
            let Context { resources, halt, .. } = *context;
            let PairTable { core, table, .. } = &self.filling;
            let pair = TwoSequences::of(core, resources.backend);
            if table.is_none() && BlockTable::cells(pair, context.ledger.lower()) > SMALL_TABLE {
                context.recorder.phase(Phase::Beam);
                context.offer(quick_string(core, resources.backend, resources.memory, halt)?)?;
            }
            self.is_ready = true;
            return Ok(Step::Ready);
        } else if self.filling.table.as_ref().and_then(BlockTable::length).is_some() {
            return self.finish(context);
        }
        context.recorder.phase(Phase::Search);
        self.filling.advance(self.executor, context, context.slice(SLICE))?;
        Ok(Step::Continue)
    }

    fn outlook(&self, context: &Context, _: Duration) -> Outlook {
        let seconds = self.thread_seconds(context) / self.executor.threads() as f64
            + SECONDS_PER_SYMBOL * context.ledger.upper() as f64;
        Outlook::lasting(seconds)
    }

    fn bytes(&self) -> u64 {
        self.filling.bytes()
    }

    fn forecast(&mut self, context: &mut Context, _: Duration) -> Result<Forecast, Error> {
        let points = context.ledger.upper() as f64;
        Ok(Forecast {
            points,
            thread_seconds: self.thread_seconds(context) + SECONDS_PER_SYMBOL * points,
            table_bytes: self.bytes() as f64,
            max_threads: MAX_THREADS,
            ..context.forecast(self.plan(context))
        })
    }

    fn snapshot(&mut self, _: &mut Checkpoints) -> Result<Saved, Error> {
        Ok(self.filling.table.clone().map_or(Saved::Nothing, Saved::Pair))
    }
}
