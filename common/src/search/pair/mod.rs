//! The exact search of one or two sequences.

use std::time::Duration;

use super::listing::{self, OneSolution};
use super::{Context, Search, Step};
use crate::input::SequenceId;
use crate::method::pair;
use crate::solutions::Dag;
use crate::tables::Core;
use crate::{Error, Forecast, Lanes, Phase, Plan, Strategy};

/// The words of the bit-parallel table that a thread fills in a second.
const WORDS_PER_SECOND: f64 = 5e8;

pub(crate) struct Pair {
    ids: Vec<SequenceId>,
    core: Core,
    is_ready: bool,
}

impl Pair {
    pub fn new(context: &Context) -> Result<Self, Error> {
        let ids = context.corpus.first(2);
        Ok(Self { core: context.corpus.fetch(&ids)?, ids, is_ready: false })
    }

    fn plan(&self, context: &Context) -> Plan {
        context.plan(Strategy::Pair, Lanes::U32, "the exact bit-parallel table", self.core.width())
    }
}

impl Search for Pair {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        if !std::mem::replace(&mut self.is_ready, true) {
            context.recorder.plan(self.plan(context));
            return Ok(Step::Ready);
        }

        context.recorder.phase(Phase::Search);
        let (a, b) = (&self.core.sequences()[0], &self.core.sequences()[self.core.width() - 1]);
        let string = pair::one(self.core.alphabet(), a, b, context.halt)?;
        context.ledger.prove(string.len(), &self.ids)?;
        let trace = |context: &Context, only_first| match only_first {
            true => Ok(Dag::of_string(&string)),
            false => {
                context.recorder.phase(Phase::Search);
                pair::all(&self.core, context.listing(false, context.resources.memory))
            }
        };
        listing::of_whole_input(context, OneSolution::Cheap, trace).map(Step::Solved)
    }

    fn forecast(&mut self, context: &mut Context, _: Duration) -> Result<Forecast, Error> {
        let cells: f64 =
            self.core.sequences().iter().map(|sequence| sequence.len() as f64).product();
        let (passes, table_bytes) = if context.options.finds_one() {
            (2.0, 8 * self.core.states() as u64)
        } else {
            (4.0, pair::bytes_for_all(&self.core))
        };
        Ok(Forecast {
            points: context.ledger.upper() as f64,
            thread_seconds: passes * cells / 64.0 / WORDS_PER_SECOND,
            table_bytes: table_bytes as f64,
            max_workers: 1,
            ..context.forecast(self.plan(context))
        })
    }
}
