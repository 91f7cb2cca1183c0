//! The engine's [`Cluster`], over gRPC.
//!
//! ```no_run
//! use mlcs_common::{Halt, Options, Sequences, Solver};
//! use mlcs_coordinator::cluster::{Hosts, Settings, Workers};
//!
//! let sequences = Sequences::from_strings(&["ACTAGTGC", "TGCTAGCA", "CATGCGAT"])?;
//! let workers = Workers::start(Hosts::parse("hosts", "node[01-16]")?, Settings::default())?;
//! workers.wait_for_start(&Halt::default())?;
//! let outcome = Solver::new(&Options::default()).cluster(&workers).solve(&sequences)?;
//! assert_eq!(outcome.length(), 4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod calls;
mod epoch;
mod host_list;
mod hosts;
mod leases;
mod network;
mod pieces;
mod team;

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use mlcs_common::cluster::{
    BeamReport, BeamTask, Cluster, Core, DescentReport, Round, Team, Turn, Work, input_room,
};
use mlcs_common::{Error, Halt};
pub use mlcs_proto::transport::{Credentials, SecurityArgs};
use mlcs_proto::{parts, sockets, wire};
use parking_lot::Mutex;
use tokio::time::sleep;

use crate::failure::Failure;
use crate::human;
use calls::{POLL, request, until_halted, whole_reply};
use epoch::Epoch;
pub use hosts::Hosts;
pub use leases::WorkerLoad;
use leases::{Leases, Worker};
pub(crate) use network::Network;
use team::Sessions;

/// Long enough to hide a round trip, and short enough that a lost task costs little.
const SLICE: Duration = Duration::from_millis(200);

/// How workers are reached, and waited for.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The token and certificates, which [`SecurityArgs::load`] reads. The default has none.
    pub credentials: Credentials,
    /// How long to wait for workers to start, or to come back when none is left.
    pub wait: Duration,
    /// How long a worker may be silent before it is given up.
    pub timeout: Duration,
    /// The fewest workers to start with.
    pub least: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            credentials: Credentials::default(),
            wait: Duration::from_secs(30),
            timeout: Duration::from_secs(10),
            least: 1,
        }
    }
}

/// Leases on workers, which last until this is released or dropped. Its calls block, so an async program makes
/// them on a thread of their own.
pub struct Workers {
    runtime: Network,
    leases: Arc<Leases>,
    started: Instant,
    wait: Duration,
    least: usize,
    epoch: Mutex<Epoch>,
    sessions: Sessions,
}

impl Workers {
    /// Starts calling the hosts in the background.
    pub fn start(Hosts(hosts): Hosts, settings: Settings) -> Result<Self, Failure> {
        let (Settings { credentials, wait, timeout, least }, runtime) =
            (settings, Network::start()?);
        sockets::raise_limit();
        if let Err(cause) = sockets::check_limit(hosts.len()) {
            tracing::warn!("the coordinator cannot reach every host: {cause}");
        }
        let leases = runtime.block_on(async { Leases::start(hosts, credentials, timeout) });
        Ok(Self {
            sessions: Sessions::new(runtime.clone(), Arc::clone(&leases), wait),
            epoch: Mutex::new(Epoch::new(Arc::clone(&leases), wait)),
            runtime,
            leases,
            started: Instant::now(),
            wait,
            least: least.max(1),
        })
    }

    /// Waits for all hosts, but goes on without some once the wait is over. They may join later.
    pub fn wait_for_start(&self, halt: &Halt) -> Result<(), Error> {
        let patience = Instant::now().max(self.started + self.wait - self.wait.min(POLL * 100))
            + self.wait.min(POLL * 100);
        let (workers, missing) = loop {
            let (missing, workers) = (self.leases.missing(), self.leases.workers());
            let settled = missing.iter().all(|host| host.is_final)
                && (workers.len() >= self.least || !missing.is_empty());
            if halt.check().is_err() {
                return Ok(());
            } else if settled || Instant::now() > patience {
                break (workers, missing);
            }
            std::thread::sleep(POLL / 4);
        };
        self.leases.has_started.store(true, std::sync::atomic::Ordering::Relaxed);
        let names = calls::names(&missing);
        if workers.len() < self.least {
            let needed =
                format!("{} of the {} needed", workers.len(), human::plural(self.least, "worker"));
            return Err(Error::Cluster(format!("reached {needed}{names}")));
        } else if !missing.is_empty() {
            tracing::warn!("starting with {}{names}", human::plural(workers.len(), "worker"));
        }
        tracing::info!(
            "{} with {}",
            human::plural(workers.len(), "worker"),
            human::plural(self.threads(), "thread")
        );
        Ok(())
    }

    /// What the workers together can hold of an input, once every host has answered.
    pub fn room(&self) -> Option<u64> {
        let rooms = self.leases.workers().into_iter().map(|worker| input_room(worker.budget));
        self.leases.missing().is_empty().then(|| rooms.fold(0, u64::saturating_add))
    }

    /// Frees the workers, and tells what each did.
    pub fn release(self) -> Vec<WorkerLoad> {
        self.runtime.block_on(self.leases.release())
    }

    /// One thread of a worker: draws tasks until the round is over or the worker is lost.
    async fn serve(
        worker: &Worker,
        ticket: wire::Ticket,
        round: &Round,
        threads: usize,
    ) -> Result<(), Error> {
        while !worker.gone.is_cancelled() {
            let task = match round.take(threads, SLICE) {
                Turn::Run(task) => task,
                Turn::Wait => {
                    sleep(Duration::from_millis(1)).await;
                    continue;
                }
                Turn::Over => break,
            };
            let bytes = parts::encode(&wire::DescendRequest::new(ticket, &task));
            let reply =
                whole_reply(worker, worker.client.clone().descend(request(worker, bytes))).await;
            let result = reply.and_then(|reply| {
                let report = DescentReport::try_from(parts::decode::<wire::DescendReply>(&reply)?)?;
                worker.load.lock().points += report.points.iter().sum::<u64>();
                round.finish(report)
            });
            match result.inspect_err(|_| round.abandon(task)) {
                Ok(()) | Err(Error::ShardsLost) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl Cluster for Workers {
    fn threads(&self) -> usize {
        self.leases.workers().iter().map(|worker| worker.threads).sum()
    }

    fn team(&self) -> Option<&dyn Team> {
        Some(&self.sessions)
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        let mut epoch = self.epoch.lock();
        epoch.begin(core, work);
        self.runtime.block_on(until_halted(halt, epoch.fill()))
    }

    fn descend(&self, round: &Round, halt: &Halt) -> Result<(), Error> {
        let mut epoch = self.epoch.lock();
        self.runtime.block_on(until_halted(halt, epoch.fill()))?;
        let (workers, ticket) = epoch.current();
        let threads = workers.iter().map(|worker| worker.threads).sum();
        let slots = workers.iter().flat_map(|worker| {
            (0..worker.threads).map(move |_| Self::serve(worker, ticket, round, threads))
        });
        // Every slot runs to its end, so that every task is finished or given back.
        self.runtime.block_on(join_all(slots)).into_iter().collect()
    }

    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        let (workers, ticket) = self.epoch.lock().current();
        let beams = workers.iter().enumerate().map(async |(index, worker)| {
            let mut client = worker.client.clone();
            let bytes = parts::encode(&wire::BeamRequest::new(ticket, &task(index)));
            let reply =
                until_halted(halt, whole_reply(worker, client.beam(request(worker, bytes))))
                    .await?;
            let report = BeamReport::try_from(parts::decode::<wire::BeamReply>(&reply)?)?;
            worker.load.lock().points += report.points;
            Ok(report)
        });
        let reports = self.runtime.block_on(join_all(beams)).into_iter();
        reports
            .filter(|report| !matches!(report, Err(Error::ShardsLost | Error::Stopped)))
            .collect()
    }

    fn run_pieces(
        &self,
        count: usize,
        request: &(dyn Fn(usize) -> Vec<u8> + Sync),
        halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        self.runtime.block_on(pieces::run(&self.leases, count, request, halt))
    }
}
