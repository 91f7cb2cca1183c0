//! Streams a session's messages straight to the other workers. In a large job, the few of a small level go back
//! with the reply instead, and the coordinator passes them on: two calls for each worker, and not one for each pair.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mlcs_common::Error;
use mlcs_common::cluster::Post;
use mlcs_proto::transport::cause;
use mlcs_proto::{parts, wire};
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;
use tonic::{Code, Status};

use crate::job::LeasedJob;

/// The messages that may wait for one worker before the search threads must.
const QUEUED_MESSAGES: usize = 2;

/// With more workers than this, a request's messages go through the coordinator if they take no more bytes than the next.
const FEW_WORKERS: usize = 8;
const MAX_RELAYED_BYTES: u64 = 64 << 10;

/// Why messages did not reach a worker.
pub(crate) enum Undelivered {
    /// The connection failed, or the worker has left the attempt.
    Unreachable { member: u64, cause: String },
    /// It has no room for them, or something else is wrong that another try would not mend.
    Refused(Status),
}

/// The streams of one request. Each opens with its first message.
pub(crate) struct Streams {
    job: Arc<LeasedJob>,
    runtime: Handle,
    open: Mutex<Option<OpenCalls>>,
    /// The messages so far, until they are too many for the coordinator.
    held: Mutex<Option<parts::RelayedMessages>>,
    bytes: AtomicU64,
}

#[derive(Default)]
struct OpenCalls {
    queues: HashMap<u64, mpsc::Sender<Vec<u8>>>,
    /// Dropping these ends the calls, which frees any thread that waits to send.
    calls: JoinSet<Result<(), Undelivered>>,
}

/// Ends the streams when the call that opened them is dropped.
pub(crate) struct OpenStreams(pub Arc<Streams>);

impl Drop for OpenStreams {
    fn drop(&mut self) {
        self.0.open.lock().take();
    }
}

impl OpenStreams {
    pub fn new(job: Arc<LeasedJob>) -> Self {
        let open = Mutex::new(Some(OpenCalls::default()));
        let held = Mutex::new((job.peers.count() > FEW_WORKERS).then(Vec::new));
        Self(Arc::new(Streams {
            job,
            runtime: Handle::current(),
            open,
            held,
            bytes: AtomicU64::new(0),
        }))
    }

    /// The messages that the coordinator is to pass on.
    pub fn take_held(&self) -> parts::RelayedMessages {
        self.0.held.lock().take().unwrap_or_default()
    }

    /// Waits until every worker has taken all its messages, and returns the bytes sent.
    pub async fn close(&self) -> Result<u64, Undelivered> {
        let OpenCalls { queues, mut calls } = self.0.open.lock().take().unwrap_or_default();
        drop(queues);
        while let Some(result) = calls.join_next().await {
            result.map_err(|error| Undelivered::Refused(Status::internal(error.to_string())))??;
        }
        Ok(self.0.bytes.load(Relaxed))
    }
}

async fn deliver(
    job: Arc<LeasedJob>,
    member: u64,
    queue: mpsc::Receiver<Vec<u8>>,
) -> Result<(), Undelivered> {
    let unreachable = |cause| Undelivered::Unreachable { member, cause };
    let mut client = job.peers.client(member).await.map_err(unreachable)?;
    // The connection would keep the messages' queue open after the call has ended.
    let ended = CancellationToken::new();
    let _guard = ended.clone().drop_guard();
    let (sender, stream) = mpsc::channel(1);
    tokio::spawn(ended.run_until_cancelled_owned(forward(member, queue, sender)));
    match client.post(ReceiverStream::new(stream)).await {
        Ok(_) => Ok(()),
        Err(status)
            if status.code() == Code::ResourceExhausted
                && std::error::Error::source(&status).is_none() =>
        {
            let message = format!("a peer of it: {}", status.message());
            Err(Undelivered::Refused(Status::with_metadata(
                status.code(),
                message,
                status.metadata().clone(),
            )))
        }
        Err(status) => {
            job.peers.remember(member, None);
            Err(unreachable(cause(&status)))
        }
    }
}

async fn forward(
    member: u64,
    mut from: mpsc::Receiver<Vec<u8>>,
    to: mpsc::Sender<wire::Part>,
) -> Option<()> {
    loop {
        for part in parts::split(member, from.recv().await?) {
            to.send(part).await.ok()?;
        }
    }
}

impl Post for Streams {
    fn send(&self, member: u64, message: Vec<u8>) -> Result<(), Error> {
        let (size, mut held) = (message.len() as u64, self.held.lock());
        let is_small = self.bytes.fetch_add(size, Relaxed) + size <= MAX_RELAYED_BYTES;
        if let Some(held) = held.as_mut().filter(|_| is_small) {
            held.push((member, message));
            return Ok(());
        }
        // Other threads wait meanwhile, so that the order stays.
        held.take()
            .into_iter()
            .flatten()
            .try_for_each(|(member, message)| self.stream(member, message))?;
        drop(held);
        self.stream(member, message)
    }
}

impl Streams {
    fn stream(&self, member: u64, message: Vec<u8>) -> Result<(), Error> {
        let queue = self.open.lock().as_mut().map(|OpenCalls { queues, calls }| {
            let open = || {
                let (sender, receiver) = mpsc::channel(QUEUED_MESSAGES);
                calls.spawn_on(deliver(Arc::clone(&self.job), member, receiver), &self.runtime);
                sender
            };
            queues.entry(member).or_insert_with(open).clone()
        });
        // The call that failed has the cause, and `close` reports it.
        queue.and_then(|queue| queue.blocking_send(message).ok()).ok_or(Error::Stopped)
    }
}
