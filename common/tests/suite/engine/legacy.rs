//! A cluster that implements only the deprecated calls still gives the right solutions.

#![allow(deprecated)]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};

use mlcs_common::cluster::*;
use mlcs_common::simulation::{Case, FakeWorkers, Fault, resources};
use mlcs_common::{Error, Halt, Strategy};

use crate::brute_force::random_strings;

const NODES: usize = 3;
const MEMORY: u64 = 1 << 20;

#[derive(Default)]
struct LegacyCluster {
    nodes: RwLock<Vec<Node>>,
    /// Whether it has lost its one message.
    has_lost: AtomicBool,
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
    fn on_all<T>(
        &self,
        mut call: impl FnMut(usize, &dyn ShardHost) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.nodes
            .read()
            .iter()
            .enumerate()
            .map(|(index, node)| call(index, node.shards()?))
            .collect()
    }
}

impl Cluster for LegacyCluster {
    fn threads(&self) -> usize {
        NODES
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        let nodes = (0..NODES).map(|_| Node::new(core.clone(), work, resources(MEMORY), halt));
        *self.nodes.write() = nodes.collect::<Result<_, _>>()?;
        Ok(())
    }

    fn descend(&self, round: &Round, _: &Halt) -> Result<(), Error> {
        for node in self.nodes.read().iter().cycle() {
            let Turn::Run(task) = round.take(NODES, Duration::ZERO) else { break };
            round.finish(node.descend(&task)?)?;
        }
        Ok(())
    }

    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        self.nodes
            .read()
            .iter()
            .enumerate()
            .map(|(index, node)| node.beam(&task(index), halt))
            .collect()
    }

    fn run_pieces(
        &self,
        count: usize,
        request: &(dyn Fn(usize) -> Vec<u8> + Sync),
        halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        (0..count)
            .map(|index| run_piece(request(index), &resources(MEMORY), halt).map(Some))
            .collect()
    }

    fn owners(&self) -> usize {
        NODES
    }

    fn accept(&self, owner: usize, level: usize, points: &[u8]) -> Result<(), Error> {
        self.nodes.read()[owner].shards()?.accept(level, points)
    }

    fn expand(&self, level: usize, need: usize, halt: &Halt) -> Result<u64, Error> {
        let mut messages = Vec::new();
        let made = self.on_all(|index, shards| {
            let held = HeldMessages(index, Mutex::default());
            shards.expand(level, need, &held, halt).inspect(|_| messages.append(&mut held.1.lock()))
        })?;
        messages.pop_if(|_| !self.has_lost.swap(true, Relaxed));
        messages.iter().try_for_each(|(owner, points)| self.accept(*owner, level + 1, points))?;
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
}

/// Wraps workers that have a `Team`, and passes on only the deprecated calls.
struct Wrapper(FakeWorkers, Mutex<LegacyAdapter>);

impl Cluster for Wrapper {
    fn threads(&self) -> usize {
        NODES
    }

    fn load(&self, core: &Core, work: Work, _: &Halt) -> Result<(), Error> {
        self.1.lock().load(core, work);
        Ok(())
    }

    fn descend(&self, round: &Round, halt: &Halt) -> Result<(), Error> {
        self.1.lock().descend(&self.0, round, halt)
    }

    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        self.1.lock().beams(&self.0, task, halt)
    }

    fn run_pieces(
        &self,
        count: usize,
        request: &(dyn Fn(usize) -> Vec<u8> + Sync),
        halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        LegacyAdapter::run_pieces(&self.0, count, request, halt)
    }
}

/// Returns the messages of a run in which beams take a turn before the proof.
fn solve_right(strategy: Strategy, cluster: &dyn Cluster) -> String {
    let mut case = Case::new(random_strings(3, 5, 4, 28));
    (case.thresholds.out_of_reach, case.thresholds.short_proof) = (0.0, 0.0);
    (case.options.strategy, case.options.time_limit) =
        (Some(strategy), Some(Duration::from_secs(3600)));
    let (result, messages) = case.run_on(&case.input().into(), cluster);
    let outcome = result.unwrap();
    assert_eq!(Vec::from_iter(&outcome.solutions), case.expected);
    assert!(outcome.stats.plan.unwrap().distributed);
    messages
}

#[test]
fn a_cluster_without_a_team_runs_the_descent_the_columns_and_the_levels() {
    for strategy in [Strategy::Descent, Strategy::Columns, Strategy::Levels] {
        let messages = solve_right(strategy, &LegacyCluster::default());
        assert_eq!(messages.contains("do not add up"), strategy == Strategy::Levels);
    }
}

#[test]
fn workers_with_a_team_answer_the_deprecated_calls() {
    for strategy in [Strategy::Descent, Strategy::Columns] {
        let wrapper =
            Wrapper(FakeWorkers::new(NODES, MEMORY, (Fault::None, 0), 0), Mutex::default());
        solve_right(strategy, &wrapper);
        assert!(!wrapper.0.heard.lock().is_empty());
    }
}
