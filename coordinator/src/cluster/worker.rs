//! A worker, as the coordinator knows it.

use std::net::SocketAddr;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use mlcs_proto::transport::Client;
use parking_lot::Mutex;
use serde::Serialize;
use tokio_util::sync::CancellationToken;

/// A scheduler that ends a whole job may signal the coordinator this much later than the workers.
const SIGNAL_DELAY: Duration = Duration::from_secs(2);

/// What one worker has done for the job.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct WorkerLoad {
    /// Where it was reached.
    pub address: String,
    /// The threads that it searched with.
    pub threads: usize,
    /// Its vector instructions.
    pub backend: String,
    /// The points that it visited.
    pub points: u64,
    /// The work units that it ran, such as segments of a columns search.
    pub pieces: u64,
    /// The sequences of the input that it held.
    pub sequences: u64,
    /// The most points of one level that it held.
    pub peak_frontier: u64,
    /// What it sent to other workers.
    pub sent_bytes: u64,
    /// What it wrote to disk.
    pub spilled_bytes: u64,
    /// The most that it held during the job.
    pub peak_memory_bytes: u64,
    /// How often it was given up.
    pub losses: u32,
}

/// One lease on one worker. A worker that comes back gets a new lease.
pub(super) struct Worker {
    pub member: u64,
    /// Its memory budget, and what its part of the input leaves.
    pub budget: u64,
    pub spare: AtomicU64,
    pub address: SocketAddr,
    pub name: String,
    pub client: Client,
    pub threads: usize,
    pub load: Arc<Mutex<WorkerLoad>>,
    /// Fires when the worker is given up, which ends every call to it.
    pub gone: CancellationToken,
    /// Since when it has said that it is to stop.
    pub leaving_since: OnceLock<Instant>,
}

impl Worker {
    /// Whether it is to stop, and the job does not seem to be.
    pub fn awaits_checkpoint(&self) -> bool {
        self.leaving_since.get().is_some_and(|since| since.elapsed() > SIGNAL_DELAY)
    }

    pub fn give_up(&self, cause: &str) {
        let mut load = self.load.lock();
        if !self.gone.is_cancelled() {
            tracing::warn!(worker = %self.address, "lost the worker {}: {cause}", self.address);
            load.losses += 1;
            self.gone.cancel();
        }
    }
}
