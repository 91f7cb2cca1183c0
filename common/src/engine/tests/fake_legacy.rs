//! Nodes in this process, behind a [`Cluster`] that loses, delays and repeats their work.

use std::time::Duration;

use parking_lot::{Mutex, RwLock};

use crate::cluster::{
    BeamReport, BeamTask, Cluster, Core, Node, Outbox, Resources, Round, ShardHost, Sink, Traffic,
    Turn, Work, run_piece,
};
use crate::{Backend, Error, Halt};

const NODES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LegacyFault {
    /// A worker goes, with its task, its beam or its shards, and the cluster says so.
    LoseWorker,
    /// Work comes back, or points arrive, after later ones.
    Delay,
    /// A task is run twice, or a message arrives twice.
    Repeat,
    /// A message never arrives, and nobody notices.
    LoseMessage,
    /// A point is lost and another arrives twice, so that the counts agree.
    ReplacePoint,
    /// A worker never hears that it is to expand its points.
    LoseRequest,
}

pub struct LegacyCluster {
    nodes: RwLock<Vec<Node>>,
    /// The bytes of a point.
    point_bytes: Mutex<usize>,
    fault: LegacyFault,
    random: Mutex<fastrand::Rng>,
    /// How often the fault has struck, and how often it may.
    pub struck: Mutex<usize>,
    limit: usize,
}

/// Keeps one node's messages until all nodes have expanded their points.
struct HeldMessages(usize, Mutex<Vec<(usize, Vec<u8>)>>);

impl Outbox for HeldMessages {
    fn owners(&self) -> usize {
        NODES
    }

    fn own_index(&self) -> Option<usize> {
        Some(self.0)
    }

    fn send(&self, owner: usize, points: &[u8]) -> Result<(), Error> {
        self.1.lock().push((owner, points.to_vec()));
        Ok(())
    }
}

impl LegacyCluster {
    pub fn new(fault: LegacyFault, seed: u64, limit: usize) -> Self {
        let (nodes, point_bytes, struck) = Default::default();
        Self {
            nodes,
            point_bytes,
            fault,
            random: Mutex::new(fastrand::Rng::with_seed(seed)),
            struck,
            limit,
        }
    }

    fn strikes(&self, fault: LegacyFault) -> bool {
        let mut struck = self.struck.lock();
        let strikes = fault == self.fault
            && *struck < self.limit
            && (*struck == 0 || self.random.lock().usize(..4) == 0);
        *struck += usize::from(strikes);
        strikes
    }

    fn on_all<T>(
        &self,
        mut call: impl FnMut(usize, &dyn ShardHost) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        if self.strikes(LegacyFault::LoseWorker) {
            return Err(Error::ShardsLost);
        }
        self.nodes
            .read()
            .iter()
            .enumerate()
            .map(|(index, node)| call(index, node.shards()?))
            .collect()
    }
}

fn resources() -> Resources {
    Resources { backend: Backend::best(), memory: 1 << 20, spill_folder: std::env::temp_dir() }
}

impl Cluster for LegacyCluster {
    fn threads(&self) -> usize {
        NODES
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        let nodes = (0..NODES).map(|_| Node::new(core.clone(), work, resources(), halt));
        *self.nodes.write() = nodes.collect::<Result<_, _>>()?;
        *self.point_bytes.lock() = core.width() * core.lanes().bytes();
        Ok(())
    }

    fn descend(&self, round: &Round, _: &Halt) -> Result<(), Error> {
        let (nodes, mut delayed) = (self.nodes.read(), Vec::new());
        for node in nodes.iter().cycle() {
            // With no time, a task gives back all but its first step.
            let Turn::Run(task) = round.take(NODES, Duration::ZERO) else { break };
            let report = node.descend(&task)?;
            if self.strikes(LegacyFault::LoseWorker) {
                round.abandon(task);
            } else if self.strikes(LegacyFault::Delay) {
                delayed.push(report);
            } else if self.strikes(LegacyFault::Repeat) {
                // The prefixes are searched again, though their candidates have come in.
                let mut report = report;
                report.rest.extend(task.prefixes);
                round.finish(report)?;
            } else {
                round.finish(report)?;
            }
        }
        delayed.into_iter().rev().try_for_each(|report| round.finish(report))
    }

    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        let nodes = self.nodes.read();
        let answering = (0..NODES).filter(|_| !self.strikes(LegacyFault::LoseWorker));
        answering.map(|index| nodes[index].beam(&task(index), halt)).collect()
    }

    fn run_pieces(
        &self,
        count: usize,
        request: &(dyn Fn(usize) -> Vec<u8> + Sync),
        halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        let run = |index| {
            (!self.strikes(LegacyFault::LoseWorker))
                .then(|| run_piece(request(index), &resources(), halt))
        };
        (0..count).map(run).map(Option::transpose).collect()
    }

    fn owners(&self) -> usize {
        NODES
    }

    fn accept(&self, owner: usize, level: usize, points: &[u8]) -> Result<(), Error> {
        self.nodes.read()[owner].shards()?.accept(level, points)
    }

    fn expand(&self, level: usize, need: usize, halt: &Halt) -> Result<u64, Error> {
        let (mut messages, point) = (Vec::new(), *self.point_bytes.lock());
        let made = self.on_all(|index, shards| {
            if self.strikes(LegacyFault::LoseRequest) {
                return Ok(0);
            }
            let mail = HeldMessages(index, Mutex::default());
            let made = shards.expand(level, need, &mail, halt);
            messages.append(&mut mail.1.lock());
            made
        })?;
        if self.strikes(LegacyFault::Delay) {
            messages.reverse();
        }
        for (owner, mut points) in messages {
            if points.len() > point && self.strikes(LegacyFault::ReplacePoint) {
                points.copy_within(..point, point);
            }
            let copies = 1 + usize::from(self.strikes(LegacyFault::Repeat))
                - usize::from(self.strikes(LegacyFault::LoseMessage));
            (0..copies).try_for_each(|_| self.accept(owner, level + 1, &points))?;
        }
        Ok(made.into_iter().sum())
    }

    fn seal(&self, level: usize) -> Result<u64, Error> {
        Ok(self.on_all(|_, shards| shards.seal(level))?.into_iter().sum())
    }

    fn traffic(&self) -> Option<Traffic> {
        Some(self.nodes.read().iter().map(|node| node.shards().unwrap().traffic()).sum())
    }

    fn export(&self, level: usize, sink: Sink) -> Result<(), Error> {
        self.on_all(|_, shards| shards.export(level, sink)).map(drop)
    }

    fn parents(&self, level: usize, keys: &[u8]) -> Result<Vec<u8>, Error> {
        let mut parents = Vec::new();
        self.on_all(|_, shards| {
            shards.parents(level, keys, &mut |points| {
                parents.extend_from_slice(points);
                Ok(())
            })
        })?;
        Ok(parents)
    }

    fn spilled(&self) -> u64 {
        0
    }
}
