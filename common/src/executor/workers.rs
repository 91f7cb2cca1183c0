//! Runs work on the sessions of a [`Cluster`].

use std::cell::{Cell, RefCell};

use super::attempts::Attempts;

use super::levels::WorkerLevels;
use super::{Executor, OpenLevels, work_units};
use crate::cluster::descent::client::DescentClient;
use crate::cluster::{Cluster, FrontierRequest, MAX_MEMBERS, beam, work_unit};
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::beam::{BeamReport, BeamTask, Limits};
use crate::method::descent::round::Round;
use crate::method::levels::frontier::{FrontierCommand, FrontierReport};
use crate::method::levels::open::LevelSpec;
use crate::method::levels::prefix_batches::{Owners, PrefixBatches};
use crate::method::resources::Resources;
use crate::method::work_unit::{WorkReport, WorkUnits};
use crate::protocol::request::{self, Topic};
use crate::protocol::team::{self, Member, Team};
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::tables::{Core, with_lanes};
use crate::{Error, Halt};

/// The attempt for which the workers hold a descent's table of this core.
enum Loaded {
    Descent(Core, DescentClient),
    /// The core of a levels search of many sequences, with its attempt and its workers.
    Frontier(Core, u64, Vec<Member>),
}

pub(crate) struct WorkerExecutor<'a> {
    cluster: &'a dyn Cluster,
    attempts: Attempts<'a>,
    loaded: RefCell<Option<Loaded>>,
}

impl<'a> WorkerExecutor<'a> {
    pub fn new(
        cluster: &'a dyn Cluster,
        team: &'a dyn Team,
        recorder: &'a Recorder<'a>,
        thresholds: &Thresholds,
    ) -> Self {
        let attempts = Attempts::new(team, recorder, thresholds);
        Self { cluster, attempts, loaded: RefCell::default() }
    }

    /// An attempt in which all workers hold the same table of `core`. It counts as loaded again only
    /// once its prefix batches have gone well.
    fn load_frontier(&self, core: &Core, halt: &Halt) -> Result<(u64, Vec<Member>), Error> {
        let attempts = &self.attempts;
        let members = team::enlist(attempts.team, &[], (MAX_MEMBERS, u64::MAX), halt)?;
        match self.loaded.take() {
            Some(Loaded::Frontier(held, attempt, known)) if held == *core && known == members => {
                Ok((attempt, members))
            }
            _ => {
                let (attempt, ids) = attempts.begin(&members, halt)?;
                let least = members.iter().map(|member| member.spare).min().unwrap_or(0);
                let load = FrontierRequest::<()>::Load {
                    core: Lookahead::fitting(core, least / 2)?,
                    members: ids.clone(),
                };
                request::ask_all::<()>(
                    attempts.team,
                    &ids,
                    &(Topic::Frontier, attempt, load),
                    halt,
                )?;
                Ok((attempt, members))
            }
        }
    }
}

impl Executor for WorkerExecutor<'_> {
    fn threads(&self) -> usize {
        self.cluster.threads().max(1)
    }

    fn team(&self) -> Option<&dyn Team> {
        Some(self.attempts.team)
    }

    fn descend(&self, core: &Core, _: &Lookahead, round: &Round, halt: &Halt) -> Result<(), Error> {
        let (core, mut client) = match self.loaded.take() {
            Some(Loaded::Descent(held, client)) if held == *core => (held, client),
            _ => (core.clone(), DescentClient::new(core)),
        };
        client.run(self.attempts.team, round, halt)?;
        self.loaded.replace(Some(Loaded::Descent(core, client)));
        Ok(())
    }

    fn run_prefix_batches(
        &self,
        (core, table): (&Core, &Lookahead),
        (round, prefix_batches): (&Round, &mut PrefixBatches),
        resources: &Resources,
        halt: &Halt,
    ) -> Result<(), Error> {
        let attempts = &self.attempts;
        let result = attempts.retry("going on from the last prefixes", || {
            let (attempt, members) = self.load_frontier(core, halt)?;
            let ids = Vec::from_iter(members.iter().map(|member| member.id));
            // The workers that hold the open level, and its points.
            let open = Cell::new((ids.len(), 0));
            let run = |command: &FrontierCommand| {
                let (holders, owners) = match (command, open.get()) {
                    (FrontierCommand::Begin { .. }, _) => (ids.len(), ids.len()),
                    (_, (holders, size)) => (holders, attempts.owners(size, ids.len())),
                };
                let request = (Topic::Frontier, attempt, FrontierRequest::Run { command, owners });
                let reports = request::ask_all(attempts.team, &ids[..holders], &request, halt)?;
                let all =
                    reports.into_iter().try_fold(FrontierReport::default(), FrontierReport::add)?;
                open.set((owners, all.sent.points));
                Ok(all)
            };
            let owners = Owners {
                count: ids.len(),
                threads: members.iter().map(|member| member.threads).sum(),
                // The coordinator gets a prefix batch's candidates.
                memory: members.iter().map(|member| member.spare).fold(resources.memory, u64::min),
                run: &run,
            };
            prefix_batches.run(round, table, &owners)?;
            self.loaded.replace(Some(Loaded::Frontier(core.clone(), attempt, members)));
            Ok(())
        });
        result.map_err(|error| match error {
            Error::ShardsLost | Error::PointsLost(_) => {
                Error::Cluster(format!("{error}, time after time"))
            }
            error => error,
        })
    }

    fn beams(
        &self,
        core: &Core,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        limits: Limits,
    ) -> Result<Vec<BeamReport>, Error> {
        self.loaded.take();
        beam::send(self.attempts.team, core, task, limits.halt)
    }

    fn run(
        &self,
        count: usize,
        units: WorkUnits,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<Vec<Option<WorkReport>>, Error> {
        work_units::run((count, units), resources, halt, |request| {
            work_unit::send(self.attempts.team, count, request, halt)
        })
    }

    fn levels(
        &self,
        spec: &LevelSpec,
        _: &Resources,
        halt: &Halt,
    ) -> Result<OpenLevels<'_>, Error> {
        self.loaded.take();
        with_lanes!(spec.lanes, L => WorkerLevels::<L>::open(&self.attempts, spec, halt))
    }
}
