//! What a failed call to a worker means, and how long one is waited for.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mlcs_common::{Error, Halt};
use mlcs_proto::transport::cause;
use mlcs_proto::{NEEDED_BYTES_KEY, parts, wire};
use tokio::time::sleep;
use tokio_stream::Stream;
use tonic::{Code, Response, Status, Streaming};

use super::leases::{Leases, Missing};
use super::worker::Worker;

/// How often a wait looks at what it waits for.
pub(super) const POLL: Duration = Duration::from_millis(10);
/// The most hosts that one message names.
const MAX_NAMED: usize = 20;

/// A request of any size for a worker.
pub(super) fn request<Bytes: AsRef<[u8]>>(
    worker: &Worker,
    bytes: Bytes,
) -> impl Stream<Item = wire::Part> + use<Bytes> {
    tokio_stream::iter(parts::split(worker.member, bytes))
}

/// Like [`call`], for a reply of any size.
pub(super) async fn whole_reply(
    worker: &Worker,
    reply: impl Future<Output = Result<Response<Streaming<wire::Part>>, Status>>,
) -> Result<Vec<u8>, Error> {
    call(worker, async { Ok(parts::only(reply.await?.into_inner(), u64::MAX).await?.1) }).await
}

/// Waits until the live workers are `enough`, but no longer than `wait`.
pub(super) async fn wait_for(
    leases: &Leases,
    wait: Duration,
    enough: impl Fn(&[Arc<Worker>]) -> bool,
) -> Result<Vec<Arc<Worker>>, Error> {
    let started = Instant::now();
    loop {
        let workers = leases.workers();
        if enough(&workers) {
            return Ok(workers);
        } else if started.elapsed() > wait {
            let left = if workers.is_empty() { "no" } else { "too few" };
            return Err(Error::Cluster(format!(
                "{left} workers are left{}",
                names(&leases.missing())
            )));
        }
        sleep(POLL).await;
    }
}

/// Waits for a call to a worker. If the worker cannot be heard, it is given up and the result is
/// [`Error::ShardsLost`]; if it says that it cannot do the work, the job stops.
pub(super) async fn call<T>(
    worker: &Worker,
    reply: impl Future<Output = Result<T, Status>>,
) -> Result<T, Error> {
    let status = match worker.gone.run_until_cancelled(reply).await.ok_or(Error::ShardsLost)? {
        Ok(reply) => return Ok(reply),
        Err(status) => status,
    };
    let from_worker = std::error::Error::source(&status).is_none();
    let needed = status.metadata().get(NEEDED_BYTES_KEY);
    if let Some(bytes) = needed.and_then(|bytes| bytes.to_str().ok()?.parse().ok()) {
        tracing::warn!("the worker {} lacks memory: {}", worker.address, status.message());
        return Err(Error::Memory { what: "a worker", bytes });
    } else if from_worker
        && matches!(
            status.code(),
            Code::ResourceExhausted | Code::InvalidArgument | Code::OutOfRange | Code::DataLoss
        )
    {
        return Err(Error::Cluster(format!(
            "the worker {} failed: {}",
            worker.address,
            status.message()
        )));
    }
    worker.give_up(&cause(&status));
    Err(Error::ShardsLost)
}

pub(super) async fn until_halted<T>(
    halt: &Halt,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    let halted = async {
        while halt.check().is_ok() {
            sleep(POLL).await;
        }
    };
    tokio::select! {
        result = work => result,
        () = halted => Err(Error::Stopped),
    }
}

/// The end of a message that names the hosts without a worker.
pub(super) fn names(missing: &[Missing]) -> String {
    let named: Vec<_> =
        missing.iter().take(MAX_NAMED).map(|host| host.description.as_str()).collect();
    match missing.len() {
        0 => String::new(),
        1..=MAX_NAMED => format!("; cannot use {}", named.join(", ")),
        count => format!("; cannot use {} and {} more", named.join(", "), count - MAX_NAMED),
    }
}
