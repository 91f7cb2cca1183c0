//! The table of two sequences of the input, filled a part at a time on threads or workers.

use std::time::Duration;

use crate::base::memory;
use crate::executor::Executor;
use crate::input::SequenceId;
use crate::method::pair::{BlockTable, TwoSequences, pairwise};
use crate::method::work_unit::WorkUnit;
use crate::search::Context;
use crate::tables::Core;
use crate::{Backend, Error, Halt};

/// A block of this side takes some milliseconds, and so repays being sent to a worker.
const SIDE_ON_WORKERS: usize = 30_000;
/// The borders get one part in this many of the memory, since a checkpoint copies them.
const BORDER_MEMORY_PART: u64 = 4;

/// A common subsequence of a core of two, which is nearly the longest if they are related.
pub(crate) fn quick_string(
    core: &Core,
    backend: Backend,
    memory: u64,
    halt: &Halt,
) -> Result<Vec<u8>, Error> {
    let memory = memory.saturating_sub(core.states() as u64);
    pairwise::common(TwoSequences::of(core, backend), (memory, 0), halt)
}

pub(crate) struct PairTable {
    ids: Vec<SequenceId>,
    pub(super) core: Core,
    /// The length of a common subsequence of the two.
    pub(super) lower: usize,
    /// Made at the first step, when it is known where that runs.
    pub(super) table: Option<BlockTable>,
}

impl PairTable {
    pub fn new(context: &Context, ids: Vec<SequenceId>, lower: usize) -> Result<Self, Error> {
        Ok(Self { core: context.corpus.fetch(&ids)?, ids, lower, table: None })
    }

    pub fn bytes(&self) -> u64 {
        self.core.states() as u64 + self.table.as_ref().map_or(0, BlockTable::bytes)
    }

    /// Goes on for about `time`, and lowers the upper bound. Gives the length once it is known.
    pub fn advance(
        &mut self,
        executor: &dyn Executor,
        context: &mut Context,
        time: Duration,
    ) -> Result<Option<usize>, Error> {
        let Context { resources, halt, .. } = *context;
        let (pair, pause) = (TwoSequences::of(&self.core, resources.backend), halt.within(time));
        let lower = self.lower.max(context.ledger.lower());
        let spare = resources.memory.saturating_sub(self.core.states() as u64);
        let side = if context.site.on_workers() { SIDE_ON_WORKERS } else { 0 };
        let table = self
            .table
            .get_or_insert_with(|| BlockTable::new(pair, lower, side, spare / BORDER_MEMORY_PART));
        while table.length().is_none() {
            let block = |index| WorkUnit::Block(table.block(pair, index));
            let exits = executor.run(table.waiting(), &block, resources, halt)?.into_iter();
            let exits = exits.map(|exit| exit.ok_or(Error::Stopped)?.into_borders());
            table.advance(exits.collect::<Result<_, _>>()?, lower)?;
            if pause.check().is_err() {
                break;
            }
        }
        context.ledger.prove(table.upper_bound(), &self.ids)?;
        match table.bytes() {
            bytes if bytes > spare.max(memory::SLACK) => {
                Err(Error::Memory { what: "the table of two sequences", bytes })
            }
            _ => Ok(table.length()),
        }
    }
}
