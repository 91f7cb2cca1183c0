//! Runs work on a [`Cluster`] that has no `Team`, through its deprecated calls.

#![allow(deprecated)]

mod levels;

use std::cell::RefCell;

use super::{Executor, OpenLevels, work_units};
use crate::cluster::{Cluster, Work};
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::beam::{BeamReport, BeamTask, Limits};
use crate::method::descent::round::Round;
use crate::method::levels::open::LevelSpec;
use crate::method::levels::prefix_batches::PrefixBatches;
use crate::method::resources::Resources;
use crate::method::work_unit::{WorkReport, WorkUnits};
use crate::tables::{Core, Successors, with_lanes};
use crate::{Error, Halt};
use levels::LegacyLevels;

pub(crate) struct LegacyExecutor<'a> {
    cluster: &'a dyn Cluster,
    /// The core of the descent that the workers are loaded for.
    descent: RefCell<Option<Core>>,
}

impl<'a> LegacyExecutor<'a> {
    pub fn new(cluster: &'a dyn Cluster) -> Self {
        Self { cluster, descent: RefCell::default() }
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        self.descent.take();
        self.cluster.load(core, work, halt)?;
        self.descent.replace((work == Work::Descent).then(|| core.clone()));
        Ok(())
    }
}

impl Executor for LegacyExecutor<'_> {
    fn threads(&self) -> usize {
        self.cluster.threads().max(1)
    }

    fn descend(&self, core: &Core, _: &Lookahead, round: &Round, halt: &Halt) -> Result<(), Error> {
        if self.descent.borrow().as_ref() != Some(core) {
            self.load(core, Work::Descent, halt)?;
        }
        self.cluster.descend(round, halt)
    }

    /// These workers cannot exchange the descent's points, so they search the same round depth first.
    fn run_prefix_batches(
        &self,
        (core, table): (&Core, &Lookahead),
        (round, _): (&Round, &mut PrefixBatches),
        _: &Resources,
        halt: &Halt,
    ) -> Result<(), Error> {
        self.descend(core, table, round, halt)
    }

    fn beams(
        &self,
        core: &Core,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        limits: Limits,
    ) -> Result<Vec<BeamReport>, Error> {
        self.load(core, Work::Beams, limits.halt)?;
        self.cluster.beams(task, limits.halt)
    }

    fn run(
        &self,
        count: usize,
        units: WorkUnits,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<Vec<Option<WorkReport>>, Error> {
        work_units::run((count, units), resources, halt, |request| {
            self.cluster.run_pieces(count, request, halt)
        })
    }

    fn levels(
        &self,
        spec: &LevelSpec,
        _: &Resources,
        halt: &Halt,
    ) -> Result<OpenLevels<'_>, Error> {
        if spec.dominance {
            return Err(Error::Internal(
                "the dominance search was placed on a cluster with no team",
            ));
        }
        let cluster = self.cluster;
        self.load(&spec.core, Work::Levels { lanes: spec.lanes, open_level: 0 }, halt)?;
        Ok(OpenLevels {
            levels: with_lanes!(spec.lanes, L => {
                Box::new(LegacyLevels::<L> { cluster, next: Successors::new(&spec.core)? })
            }),
            description: "the triple and pair tables that fit".into(),
            upper_bound: spec.core.shortest(),
            tables: None,
        })
    }
}
