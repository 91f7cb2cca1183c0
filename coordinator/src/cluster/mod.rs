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
mod host_list;
mod hosts;
mod leases;
mod network;
mod settings;
mod team;
mod worker;

use std::sync::Arc;
use std::time::{Duration, Instant};

#[allow(deprecated)]
use mlcs_common::cluster::Work;
use mlcs_common::cluster::{
    BeamReport, BeamTask, Cluster, Core, LegacyAdapter, Round, Team, input_room,
};
use mlcs_common::{Error, Halt};
use mlcs_proto::sockets;
pub use mlcs_proto::transport::{Credentials, SecurityArgs};
use parking_lot::Mutex;

use crate::failure::Failure;
use crate::human;
use calls::POLL;
pub use hosts::Hosts;
use leases::Leases;
pub(crate) use network::Network;
pub use settings::Settings;
use team::Sessions;
pub use worker::WorkerLoad;

/// Longer than any run, and still short enough to be multiplied and added to the time.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);
/// However long the input took to read, the hosts get this long to answer, unless the wait is shorter.
const LEAST_WAIT: Duration = Duration::from_secs(1);

/// Leases on workers, which last until this is released or dropped. Its calls block, so an async program makes
/// them on a thread of their own.
pub struct Workers {
    runtime: Network,
    leases: Arc<Leases>,
    started: Instant,
    wait: Duration,
    least: usize,
    legacy: Mutex<LegacyAdapter>,
    sessions: Sessions,
}

impl Workers {
    /// Starts calling the hosts in the background.
    pub fn start(hosts: Hosts, mut settings: Settings) -> Result<Self, Failure> {
        let (wait, least, runtime) = (settings.wait, settings.least, Network::start()?);
        settings.timeout = settings.timeout.min(LONGEST_TIMEOUT);
        sockets::raise_limit();
        if let Err(cause) = sockets::check_limit(hosts.count()) {
            tracing::warn!("the coordinator cannot reach every host: {cause}");
        }
        let leases = runtime.block_on(async { Leases::start(hosts, settings) });
        Ok(Self {
            sessions: Sessions::new(runtime.clone(), Arc::clone(&leases), wait),
            legacy: Mutex::default(),
            runtime,
            leases,
            started: Instant::now(),
            wait,
            least: least.max(1),
        })
    }

    /// Waits for all hosts, but goes on without some once the wait is over. They may join later.
    pub fn wait_for_start(&self, halt: &Halt) -> Result<(), Error> {
        let (called, least_wait) = (Instant::now(), self.wait.min(LEAST_WAIT));
        let has_waited = || self.started.elapsed() > self.wait && called.elapsed() > least_wait;
        let (workers, missing) = loop {
            let (missing, workers) = (self.leases.missing(), self.leases.workers());
            let settled = missing.iter().all(|host| host.is_final)
                && (workers.len() >= self.least || !missing.is_empty());
            if halt.check().is_err() {
                return Ok(());
            } else if settled || has_waited() {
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

    /// What each worker that is there now has done.
    pub fn loads(&self) -> Vec<WorkerLoad> {
        self.leases.workers().iter().map(|worker| worker.load.lock().clone()).collect()
    }

    /// Frees the workers, and tells what each did.
    pub fn release(self) -> Vec<WorkerLoad> {
        self.runtime.block_on(self.leases.release())
    }
}

#[allow(deprecated)]
impl Cluster for Workers {
    fn threads(&self) -> usize {
        self.leases.workers().iter().map(|worker| worker.threads).sum()
    }

    fn team(&self) -> Option<&dyn Team> {
        Some(&self.sessions)
    }

    fn load(&self, core: &Core, work: Work, _: &Halt) -> Result<(), Error> {
        self.legacy.lock().load(core, work);
        Ok(())
    }

    fn descend(&self, round: &Round, halt: &Halt) -> Result<(), Error> {
        self.legacy.lock().descend(&self.sessions, round, halt)
    }

    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        self.legacy.lock().beams(&self.sessions, task, halt)
    }

    fn run_pieces(
        &self,
        count: usize,
        request: &(dyn Fn(usize) -> Vec<u8> + Sync),
        halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        LegacyAdapter::run_pieces(&self.sessions, count, request, halt)
    }
}
