//! A worker's table for a descent. Every task is checked, since it came over a network.

use crate::base::clock::Clock;
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::descent::{self, DescentReport, DescentTask};
use crate::method::resources::Resources;
use crate::tables::{Core, Slack};
use crate::{Backend, Error};

pub(crate) struct DescentHost {
    table: Lookahead,
    shortest: usize,
    backend: Backend,
}

impl DescentHost {
    /// The table has as many of the core's sequences as fit: fewer only prune less.
    pub fn new(core: &Core, resources: &Resources) -> Result<Self, Error> {
        let table = Lookahead::within(core, resources.memory)?;
        Ok(Self { table, shortest: core.shortest(), backend: resources.backend })
    }

    /// Runs a task on the calling thread.
    pub fn run(&self, task: &DescentTask) -> Result<DescentReport, Error> {
        if !(1..=self.shortest).contains(&task.length)
            || !descent::are_prefixes(&task.prefixes, task.length, self.table.symbols())
        {
            return Err(Error::Invalid("the task's length or prefixes do not fit the core".into()));
        }
        Ok(descent::run(&self.table, self.backend, task, Slack::NONE, &Clock::System))
    }
}
