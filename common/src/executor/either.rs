//! Runs work here or on the workers, as the driver has last said. So a search can be moved while it runs.

use std::cell::Cell;

use super::{Executor, OpenLevels};
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::beam::{BeamReport, BeamTask, Limits};
use crate::method::descent::round::Round;
use crate::method::levels::open::LevelSpec;
use crate::method::levels::prefix_batches::PrefixBatches;
use crate::method::resources::Resources;
use crate::method::work_unit::{WorkReport, WorkUnits};
use crate::tables::Core;
use crate::{Error, Halt};

pub(crate) struct Either<'a> {
    threads: &'a dyn Executor,
    /// An estimate plans for workers without having any.
    pub workers: Option<&'a dyn Executor>,
    pub on_workers: Cell<bool>,
}

impl<'a> Either<'a> {
    pub fn new(threads: &'a dyn Executor, workers: Option<&'a dyn Executor>) -> Self {
        Self { threads, workers, on_workers: Cell::new(false) }
    }

    fn chosen(&self) -> &'a dyn Executor {
        self.workers.filter(|_| self.on_workers.get()).unwrap_or(self.threads)
    }
}

impl Executor for Either<'_> {
    fn threads(&self) -> usize {
        self.chosen().threads()
    }

    fn descend(
        &self,
        core: &Core,
        table: &Lookahead,
        round: &Round,
        halt: &Halt,
    ) -> Result<(), Error> {
        self.chosen().descend(core, table, round, halt)
    }

    fn run_prefix_batches(
        &self,
        tables: (&Core, &Lookahead),
        work: (&Round, &mut PrefixBatches),
        resources: &Resources,
        halt: &Halt,
    ) -> Result<(), Error> {
        self.chosen().run_prefix_batches(tables, work, resources, halt)
    }

    fn beams(
        &self,
        core: &Core,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        limits: Limits,
    ) -> Result<Vec<BeamReport>, Error> {
        self.chosen().beams(core, task, limits)
    }

    fn run(
        &self,
        count: usize,
        units: WorkUnits,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<Vec<Option<WorkReport>>, Error> {
        self.chosen().run(count, units, resources, halt)
    }

    fn levels(
        &self,
        spec: &LevelSpec,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<OpenLevels<'_>, Error> {
        self.chosen().levels(spec, resources, halt)
    }
}
