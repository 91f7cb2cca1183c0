//! Runs work on a [`Cluster`].

use std::cell::RefCell;

use super::attempts::Attempts;
use super::legacy::levels::LegacyLevels;
use super::levels::WorkerLevels;
use super::{Executor, OpenLevels, Threads};
use crate::base::codec;
use crate::cluster::{Cluster, FrontierRequest, MAX_MEMBERS, Work};
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::beam::{BeamReport, BeamTask, Limits};
use crate::method::descent::round::Round;
use crate::method::levels::frontier::{FrontierCommand, FrontierReport};
use crate::method::levels::open::LevelSpec;
use crate::method::levels::prefix_batches::{Owners, PrefixBatches};
use crate::method::resources::Resources;
use crate::method::work_unit::{WorkReport, WorkUnits};
use crate::protocol::team::{self, Member, Topic};
use crate::run::recorder::Recorder;
use crate::tables::{Core, Successors, with_lanes};
use crate::{Error, Halt};

/// What the workers hold the table of a descent for.
enum Loaded {
    Tasks(Core),
    /// With the attempt and its members.
    Frontier(Core, u64, Vec<Member>),
}

pub(crate) struct WorkerExecutor<'a> {
    cluster: &'a dyn Cluster,
    attempts: Option<Attempts<'a>>,
    loaded: RefCell<Option<Loaded>>,
}

impl<'a> WorkerExecutor<'a> {
    /// `max_losses` is how often in a row a step is tried again after a loss.
    pub fn new(cluster: &'a dyn Cluster, recorder: &'a Recorder<'a>, max_losses: usize) -> Self {
        let attempts = cluster.team().map(|team| Attempts::new(team, recorder, max_losses));
        Self { cluster, attempts, loaded: RefCell::default() }
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        self.loaded.take();
        self.cluster.load(core, work, halt)?;
        self.loaded.replace((work == Work::Descent).then(|| Loaded::Tasks(core.clone())));
        Ok(())
    }

    /// An attempt in which all members hold the same table of `core`. It counts as loaded again only
    /// once its prefix batches have gone well.
    fn load_frontier(
        &self,
        attempts: &Attempts,
        core: &Core,
        halt: &Halt,
    ) -> Result<(u64, Vec<Member>), Error> {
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
                team::ask_all::<()>(attempts.team, &ids, &(Topic::Frontier, attempt, load), halt)?;
                Ok((attempt, members))
            }
        }
    }
}

impl Executor for WorkerExecutor<'_> {
    fn threads(&self) -> usize {
        self.cluster.threads().max(1)
    }

    fn descend(&self, core: &Core, _: &Lookahead, round: &Round, halt: &Halt) -> Result<(), Error> {
        if !matches!(&*self.loaded.borrow(), Some(Loaded::Tasks(held)) if held == core) {
            self.load(core, Work::Descent, halt)?;
        }
        self.cluster.descend(round, halt)
    }

    fn run_prefix_batches(
        &self,
        (core, table): (&Core, &Lookahead),
        (round, prefix_batches): (&Round, &mut PrefixBatches),
        resources: &Resources,
        halt: &Halt,
    ) -> Result<(), Error> {
        let Some(attempts) = &self.attempts else { return self.descend(core, table, round, halt) };
        let result = attempts.retry("going on from the last prefixes", || {
            let (attempt, members) = self.load_frontier(attempts, core, halt)?;
            let ids = Vec::from_iter(members.iter().map(|member| member.id));
            let run = |command: &FrontierCommand| {
                let request = (Topic::Frontier, attempt, FrontierRequest::Run(command));
                let reports = team::ask_all(attempts.team, &ids, &request, halt)?;
                reports.into_iter().try_fold(FrontierReport::default(), FrontierReport::add)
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
        // A worker stops in time for its report to arrive.
        let request =
            |index| codec::encode(&(units(index), halt.remaining().map(|left| left.mul_f64(0.9))));
        let replies = self.cluster.run_pieces(count, &request, halt)?;
        if replies.len() != count {
            return Err(Error::Internal("the cluster has not accounted for every unit"));
        }
        let missing = Vec::from_iter((0..count).filter(|&index| replies[index].is_none()));
        let here = Threads(resources.backend).run(
            missing.len(),
            &|index| units(missing[index]),
            resources,
            halt,
        )?;
        let mut here = here.into_iter();
        let report = |reply: Option<Vec<u8>>| match reply {
            Some(bytes) => codec::decode(&bytes).map(Some),
            None => Ok(here.next().flatten()),
        };
        replies.into_iter().map(report).collect()
    }

    fn levels(
        &self,
        spec: &LevelSpec,
        _: &Resources,
        halt: &Halt,
    ) -> Result<OpenLevels<'_>, Error> {
        self.loaded.take();
        if let Some(attempts) = &self.attempts {
            return with_lanes!(spec.lanes, L => WorkerLevels::<L>::open(attempts, spec, halt));
        } else if spec.dominance {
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
