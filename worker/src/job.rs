//! Which coordinator a worker belongs to, and which of its loads is current.

use std::net::IpAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use mlcs_common::cluster::{Node, Resources, Session};
use mlcs_common::{Error, Halt, memory};
use mlcs_proto::parts::status;
use mlcs_proto::transport::Credentials;
use mlcs_proto::wire::{Heartbeat, Ticket};
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::metrics::Metrics;
use crate::peers::Peers;

pub(crate) struct WorkerState {
    pub resources: Resources,
    pub credentials: Credentials,
    pub metrics: Metrics,
    job: Mutex<Option<Arc<LeasedJob>>>,
}

pub(crate) struct LeasedJob {
    id: u64,
    member: u64,
    pub session: Session,
    pub peers: Peers,
    /// The number of the latest epoch, and that epoch unless it has ended.
    epoch: Mutex<(u64, Option<Arc<Epoch>>)>,
    /// Fires when the job is freed.
    pub ended: CancellationToken,
}

/// One load of a job.
pub(crate) struct Epoch {
    pub ticket: Ticket,
    pub node: OnceLock<Node>,
    /// Fires when the epoch is replaced or its job freed.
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

fn stale() -> Status {
    status(Error::Stopped)
}

impl WorkerState {
    pub fn new(resources: Resources, credentials: Credentials, metrics: Metrics) -> Self {
        Self { resources, credentials, metrics, job: Mutex::new(None) }
    }

    pub fn attach(
        self: &Arc<Self>,
        first: &Heartbeat,
        timeout: Duration,
        coordinator: Option<IpAddr>,
    ) -> Result<Lease, Status> {
        let Heartbeat { job: id, member, .. } = *first;
        match &mut *self.job.lock() {
            Some(job) if job.id == id => {
                return Err(Status::already_exists("attached to this job already"));
            }
            Some(_) => return Err(Status::aborted("the worker is busy with another coordinator")),
            free => {
                *free = Some(Arc::new(LeasedJob {
                    id,
                    member,
                    session: Session::new(member, self.resources.clone()),
                    peers: Peers::new(self.credentials.clone(), timeout, coordinator),
                    epoch: Mutex::default(),
                    ended: CancellationToken::new(),
                }))
            }
        }
        memory::reset_peak();
        self.metrics.jobs.inc();
        self.metrics.busy.set(1);
        Ok(Lease(Arc::clone(self)))
    }

    /// The current job, if this worker is that member of it.
    pub fn member(&self, member: u64) -> Result<Arc<LeasedJob>, Status> {
        let job = self.job.lock().clone().filter(|job| job.member == member);
        job.ok_or_else(|| {
            Status::failed_precondition("the call is for another worker, or for an earlier lease")
        })
    }

    /// Ends the current epoch and begins a later one, as yet without a node.
    pub fn begin(&self, ticket: Option<Ticket>) -> Result<(Arc<LeasedJob>, Arc<Epoch>), Status> {
        let job = self.job.lock().clone();
        let (job, ticket) =
            job.zip(ticket).filter(|(job, ticket)| job.id == ticket.job).ok_or_else(stale)?;
        let mut current = job.epoch.lock();
        if current.0 >= ticket.epoch {
            return Err(stale());
        }
        let epoch =
            Arc::new(Epoch { ticket, node: OnceLock::new(), ended: job.ended.child_token() });
        std::mem::replace(&mut *current, (ticket.epoch, Some(Arc::clone(&epoch))))
            .1
            .inspect(|old| old.ended.cancel());
        drop(current);
        Ok((job, epoch))
    }
}

impl LeasedJob {
    /// The current epoch, if the ticket is its own.
    pub fn epoch(&self, ticket: Option<Ticket>) -> Result<Arc<Epoch>, Status> {
        self.epoch.lock().1.clone().filter(|epoch| Some(epoch.ticket) == ticket).ok_or_else(stale)
    }

    pub fn end_epoch(&self) {
        self.epoch.lock().1.take().inspect(|epoch| epoch.ended.cancel());
    }

    /// Runs `work` on a spare thread, and halts it if the job ends or the caller goes away.
    pub async fn with_session<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Session, &Halt) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Status> {
        let job = Arc::clone(self);
        run(&self.ended, ThreadKind::Spare, move |halt| work(&job.session, halt)).await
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
pub(crate) enum ThreadKind {
    /// The search threads.
    Search,
    /// Spare threads, for work that waits for the search threads, or that they wait for.
    Spare,
}

impl Epoch {
    pub fn node(&self) -> Result<&Node, Error> {
        self.node.get().ok_or_else(|| Error::Invalid("the tables are not loaded".into()))
    }

    /// Runs `work` on the search threads, and halts it if the epoch ends or the caller goes away.
    pub async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, &Halt) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Status> {
        let epoch = Arc::clone(self);
        run(&self.ended, ThreadKind::Search, move |halt| work(&epoch, halt)).await
    }
}

/// Runs `work`, and halts it if `ended` fires or the caller goes away.
pub(crate) async fn run<T: Send + 'static>(
    ended: &CancellationToken,
    threads: ThreadKind,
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
        ThreadKind::Search => rayon::spawn(task),
        ThreadKind::Spare => drop(tokio::task::spawn_blocking(task)),
    }
    let result = ended.run_until_cancelled(receiver).await.ok_or_else(stale)?;
    result.map_err(|_| stale())?.map_err(status)
}
