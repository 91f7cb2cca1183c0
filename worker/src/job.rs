//! Which coordinator a worker belongs to, and the threads that its requests run on.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use mlcs_common::cluster::{Resources, Session};
use mlcs_common::{Error, Halt, memory};
use mlcs_proto::parts::status;
use mlcs_proto::transport::Credentials;
use mlcs_proto::wire::{Heartbeat, Peer};
use mlcs_proto::{MAX_WORKERS, sockets};
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::grid::Grid;
use crate::metrics::Metrics;
use crate::outbox::PeerLinks;
use crate::peers::Peers;

pub(crate) struct WorkerState {
    pub resources: Resources,
    pub credentials: Credentials,
    pub metrics: Metrics,
    job: Mutex<Option<Arc<LeasedJob>>>,
    /// Whether it has been told to stop.
    pub is_leaving: AtomicBool,
}

pub(crate) struct LeasedJob {
    id: u64,
    pub member: u64,
    pub session: Session,
    peers: Arc<Peers>,
    outbox: Mutex<Arc<PeerLinks>>,
    keeps_checkpoints: bool,
    /// Fires when the job is freed.
    pub ended: CancellationToken,
}

/// Holds the worker for a coordinator. Dropping it frees the job.
pub(crate) struct Lease(Arc<WorkerState>);

impl Drop for Lease {
    fn drop(&mut self) {
        let job = self.0.job.lock().take();
        job.inspect(|job| job.ended.cancel());
        self.0.metrics.busy.set(0);
        self.0.metrics.frontier.set(0);
        tracing::info!("job freed");
    }
}

impl WorkerState {
    pub fn new(resources: Resources, credentials: Credentials, metrics: Metrics) -> Self {
        Self { resources, credentials, metrics, job: Mutex::new(None), is_leaving: false.into() }
    }

    /// Returns when the worker may stop. What it holds of a search must first get into a checkpoint.
    pub async fn leave(&self) {
        self.is_leaving.store(true, Relaxed);
        let job = self.job.lock().clone().filter(|job| job.keeps_checkpoints);
        if let Some(job) = job {
            // The Slurm script looks for these words.
            tracing::warn!("told to stop; staying until the job has saved");
            job.ended.cancelled().await;
        }
    }

    pub fn attach(
        self: &Arc<Self>,
        first: &Heartbeat,
        timeout: Duration,
        coordinator: Option<IpAddr>,
        keeps_checkpoints: bool,
    ) -> Result<Lease, Status> {
        let Heartbeat { job: id, member, .. } = *first;
        match &mut *self.job.lock() {
            _ if self.is_leaving.load(Relaxed) => {
                return Err(Status::aborted("the worker is stopping"));
            }
            Some(job) if job.id == id => {
                return Err(Status::already_exists("attached to this job already"));
            }
            Some(_) => return Err(Status::aborted("the worker is busy with another coordinator")),
            free => {
                let peers = Arc::new(Peers::new(self.credentials.clone(), timeout, coordinator));
                *free = Some(Arc::new(LeasedJob {
                    id,
                    member,
                    session: Session::new(member, self.resources.clone()),
                    outbox: Mutex::new(PeerLinks::new(Arc::clone(&peers), Grid::default()).into()),
                    peers,
                    keeps_checkpoints,
                    ended: CancellationToken::new(),
                }))
            }
        }
        memory::reset_peak();
        self.metrics.jobs.inc();
        self.metrics.busy.set(1);
        Ok(Lease(Arc::clone(self)))
    }

    /// The current job, if this worker has that id in it.
    pub fn member(&self, member: u64) -> Result<Arc<LeasedJob>, Status> {
        let job = self.job.lock().clone().filter(|job| job.member == member);
        job.ok_or_else(|| {
            Status::failed_precondition("the call is for another worker, or for an earlier lease")
        })
    }
}

impl LeasedJob {
    /// Begins an attempt with these workers, and closes the links of the last.
    pub fn introduce(&self, peers: Vec<Peer>) -> Result<(), Status> {
        if peers.len() > MAX_WORKERS {
            return Err(Status::invalid_argument("the peers are too many"));
        }
        let grid = Grid::new(peers.iter().map(|peer| peer.member).collect(), self.member);
        // Each neighbour has a connection from here, and one to here.
        sockets::check_limit(2 * grid.most_neighbours()).map_err(Status::resource_exhausted)?;
        self.peers.introduce(peers)?;
        *self.outbox.lock() = PeerLinks::new(Arc::clone(&self.peers), grid).into();
        Ok(())
    }

    pub fn outbox(&self) -> Arc<PeerLinks> {
        Arc::clone(&self.outbox.lock())
    }

    /// Runs `work` on a thread that is neither an I/O thread nor a search thread, since it waits for
    /// both. It is cancelled if the job ends or the caller goes away.
    pub async fn with_session<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Session, &Halt) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Status> {
        let (job, guard) = (Arc::clone(self), HaltOnDrop(Halt::default()));
        let halt = guard.0.clone();
        let task = tokio::task::spawn_blocking(move || work(&job.session, &halt));
        let result =
            self.ended.run_until_cancelled(task).await.ok_or_else(|| status(Error::Stopped))?;
        result.unwrap_or(Err(Error::Internal("a worker's thread panicked"))).map_err(status)
    }
}

/// Cancels some work when the call that started it is dropped.
struct HaltOnDrop(Halt);

impl Drop for HaltOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}
