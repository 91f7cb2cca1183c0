//! Which coordinator a worker belongs to, and which of its loads is current.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use mlcs_common::cluster::{Node, Resources};
use mlcs_common::{Error, Halt, memory};
use mlcs_proto::NEEDED_BYTES_KEY;
use mlcs_proto::transport::Credentials;
use mlcs_proto::wire::Ticket;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::metrics::Metrics;
use crate::peers::Peers;

pub(crate) struct Host {
    pub resources: Resources,
    pub credentials: Credentials,
    pub metrics: Metrics,
    job: Mutex<Option<Job>>,
}

struct Job {
    id: u64,
    timeout: Duration,
    epoch: Option<Arc<Epoch>>,
    /// Fires when the job is freed.
    ended: CancellationToken,
}

/// One load of a job.
pub(crate) struct Epoch {
    pub ticket: Ticket,
    pub timeout: Duration,
    pub node: OnceLock<Node>,
    pub peers: Peers,
    /// Fires when the epoch is replaced or its job freed.
    pub ended: CancellationToken,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.ended.cancel();
    }
}

/// Holds the worker for a coordinator. Dropping it frees the job.
pub(crate) struct Lease(Arc<Host>);

impl Drop for Lease {
    fn drop(&mut self) {
        let job = self.0.job.lock().take();
        drop(job);
        self.0.metrics.busy.set(0);
        self.0.metrics.frontier.set(0);
        tracing::info!("job freed");
    }
}

fn stale() -> Status {
    Status::failed_precondition("the call belongs to another job, or to an earlier load")
}

impl Host {
    pub fn new(resources: Resources, credentials: Credentials, metrics: Metrics) -> Self {
        Self { resources, credentials, metrics, job: Mutex::new(None) }
    }

    pub fn attach(self: &Arc<Self>, id: u64, timeout: Duration) -> Result<Lease, Status> {
        match &mut *self.job.lock() {
            Some(job) if job.id == id => {
                return Err(Status::already_exists("attached to this job already"));
            }
            Some(_) => return Err(Status::aborted("the worker is busy with another coordinator")),
            free => *free = Some(Job { id, timeout, epoch: None, ended: CancellationToken::new() }),
        }
        memory::reset_peak();
        self.metrics.jobs.inc();
        self.metrics.busy.set(1);
        Ok(Lease(Arc::clone(self)))
    }

    /// Ends the current epoch and begins a later one, as yet without a node.
    pub fn begin(&self, ticket: Option<Ticket>) -> Result<Arc<Epoch>, Status> {
        let mut job = self.job.lock();
        let (job, ticket) = job
            .as_mut()
            .zip(ticket)
            .filter(|(job, ticket)| job.id == ticket.job)
            .ok_or_else(stale)?;
        if job.epoch.as_ref().is_some_and(|current| current.ticket.epoch >= ticket.epoch) {
            return Err(stale());
        }
        let ((node, peers), ended) = (Default::default(), job.ended.child_token());
        let epoch = Arc::new(Epoch { ticket, timeout: job.timeout, node, peers, ended });
        job.epoch.replace(Arc::clone(&epoch)).inspect(|old| old.ended.cancel());
        Ok(epoch)
    }

    /// What fires when the job is freed, if it is the current one.
    pub fn job_end(&self, id: u64) -> Result<CancellationToken, Status> {
        let job = self.job.lock();
        job.as_ref().filter(|job| job.id == id).map(|job| job.ended.clone()).ok_or_else(stale)
    }

    /// The current epoch, if the ticket is its own.
    pub fn epoch(&self, ticket: Option<Ticket>) -> Result<Arc<Epoch>, Status> {
        let current = self.job.lock().as_ref().and_then(|job| job.epoch.clone());
        current.filter(|epoch| Some(epoch.ticket) == ticket).ok_or_else(stale)
    }
}

/// Raises a halt when the call that started some work is dropped.
struct HaltOnDrop(Halt);

impl Drop for HaltOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// Where work runs. Neither is the I/O runtime.
#[derive(Clone, Copy)]
pub(crate) enum Threads {
    /// The search threads.
    Search,
    /// Spare threads, for work that must go on while every search thread waits for it.
    Spare,
}

impl Epoch {
    pub fn node(&self) -> Result<&Node, Error> {
        self.node.get().ok_or_else(|| Error::Invalid("the tables are not loaded".into()))
    }

    /// Runs `work`, and halts it if the epoch ends or the caller goes away.
    pub async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        threads: Threads,
        work: impl FnOnce(&Self, &Halt) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Status> {
        let epoch = Arc::clone(self);
        run(&self.ended, threads, move |halt| work(&epoch, halt)).await
    }
}

/// Runs `work`, and halts it if `ended` fires or the caller goes away.
pub(crate) async fn run<T: Send + 'static>(
    ended: &CancellationToken,
    threads: Threads,
    work: impl FnOnce(&Halt) -> Result<T, Error> + Send + 'static,
) -> Result<T, Status> {
    let (guard, (sender, receiver)) =
        (HaltOnDrop(Halt::default()), tokio::sync::oneshot::channel());
    let halt = guard.0.clone();
    let task = move || {
        let result = catch_unwind(AssertUnwindSafe(|| work(&halt)));
        _ = sender.send(result.unwrap_or(Err(Error::Internal("a worker's thread panicked"))));
    };
    match threads {
        Threads::Search => rayon::spawn(task),
        Threads::Spare => drop(tokio::task::spawn_blocking(task)),
    }
    let result = ended.run_until_cancelled(receiver).await.ok_or_else(stale)?;
    result.map_err(|_| stale())?.map_err(status)
}

pub(crate) fn status(error: Error) -> Status {
    match error {
        Error::Stopped => stale(),
        Error::Invalid(cause) => Status::invalid_argument(cause),
        Error::Memory { .. } | Error::Disk { .. } => {
            tracing::error!("{error}");
            let mut status = Status::resource_exhausted(error.to_string());
            if let Error::Memory { bytes, .. } = error {
                status.metadata_mut().insert(NEEDED_BYTES_KEY, bytes.into());
            }
            status
        }
        error => Status::data_loss(error.to_string()),
    }
}
