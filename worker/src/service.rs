//! The calls of the protocol.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use mlcs_common::Error;
use mlcs_common::cluster::{Resources, Session};
use mlcs_proto::parts::{self, status};
use mlcs_proto::transport::CHECKPOINTS_HEADER;
use mlcs_proto::wire;
use mlcs_proto::wire::worker_server::Worker;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::inbox;
use crate::job::{LeasedJob, WorkerState};
use crate::outbox::{Sending, tell_failure};

/// A request may take this much beyond its share of the budget, out of the fixed overhead.
const FREE_REQUEST_BYTES: u64 = 8 << 20;
const MIN_TIMEOUT: Duration = Duration::from_millis(100);
const MAX_TIMEOUT: Duration = Duration::from_secs(3600);

pub(crate) struct Service(pub Arc<WorkerState>);

type CallResult<T> = Result<Response<T>, Status>;
type Parts = Request<Streaming<wire::Part>>;

impl Service {
    /// The most bytes of each of so many requests at once.
    fn limit(&self, requests: usize) -> u64 {
        (self.0.resources.memory / 4 + FREE_REQUEST_BYTES) / requests as u64
    }

    async fn read(&self, request: Parts) -> Result<(Arc<LeasedJob>, Vec<u8>), Status> {
        let limit = |start: &[u8]| self.limit(Session::concurrent_requests(start));
        let (member, bytes) = parts::only_within(request.into_inner(), limit).await?;
        Ok((self.0.member(member)?, bytes))
    }
}

#[tonic::async_trait]
impl Worker for Service {
    type AttachStream = ReceiverStream<Result<wire::Vitals, Status>>;
    type AskStream = BoxStream<wire::Part>;
    type PostStream = ReceiverStream<Result<wire::Done, Status>>;

    async fn attach(
        &self,
        request: Request<Streaming<wire::Heartbeat>>,
    ) -> CallResult<Self::AttachStream> {
        let address = request.remote_addr();
        let from = address.map_or_else(String::new, |address| address.to_string());
        let keeps_checkpoints = request.metadata().contains_key(CHECKPOINTS_HEADER);
        let mut heartbeats = request.into_inner();
        let first =
            heartbeats.message().await?.ok_or_else(|| Status::invalid_argument("no heartbeat"))?;
        let timeout = Duration::from_millis(first.timeout_ms).clamp(MIN_TIMEOUT, MAX_TIMEOUT);
        let coordinator = address.map(|address| address.ip().to_canonical());
        let (lease, state) =
            (self.0.attach(&first, timeout, coordinator, keeps_checkpoints)?, Arc::clone(&self.0));
        tracing::info!(coordinator = from, "job begun for {from}");
        let Resources { backend, memory: budget, .. } = self.0.resources;
        let (sender, receiver) = mpsc::channel(4);
        tokio::spawn(async move {
            let _lease = lease;
            let vitals = || wire::Vitals {
                threads: if state.is_leaving.load(Relaxed) {
                    0
                } else {
                    rayon::current_num_threads() as u32
                },
                backend: backend.to_string(),
                peak_memory: mlcs_common::memory::peak().unwrap_or(0),
                budget,
            };
            let mut beat = async || {
                sender.send(Ok(vitals())).await.is_ok()
                    && matches!(heartbeats.message().await, Ok(Some(_)))
            };
            while tokio::time::timeout(timeout, beat()).await == Ok(true) {}
        });
        Ok(Response::new(ReceiverStream::new(receiver)))
    }

    async fn introduce(&self, request: Parts) -> CallResult<wire::Done> {
        let (job, bytes) = self.read(request).await?;
        job.introduce(parts::decode::<wire::Peers>(&bytes).map_err(status)?.peers)?;
        Ok(Response::new(wire::Done {}))
    }

    async fn ask(&self, request: Parts) -> CallResult<Self::AskStream> {
        let (job, bytes) = self.read(request).await?;
        let sending = Arc::new(Sending::new(job.outbox()));
        let (post, _guard) = (Arc::clone(&sending), sending.ended.clone().drop_guard());
        let reply =
            job.with_session(move |session, halt| session.handle(&bytes, &*post, halt)).await;
        let answer = sending.finish(reply.map(Into::into)).await?;
        self.0.metrics.bytes_sent.inc_by(answer.bytes_sent);
        self.0.metrics.points.inc_by(answer.points + answer.visited);
        if answer.points > 0 {
            self.0.metrics.frontier.set(answer.points.cast_signed());
        }
        let parts = parts::split(0, parts::encode(&answer));
        Ok(Response::new(Box::pin(tokio_stream::iter(parts.map(Ok)))))
    }

    async fn identify(&self, request: Request<wire::Member>) -> CallResult<wire::Done> {
        self.0.member(request.get_ref().id).map(|_| Response::new(wire::Done {}))
    }

    async fn post(&self, request: Parts) -> CallResult<Self::PostStream> {
        let (mut messages, limit) = (request.into_inner(), self.limit(1));
        let job = match parts::next(&mut messages, limit).await? {
            Some((member, first)) if first.is_empty() => self.0.member(member)?,
            _ => return Err(Status::invalid_argument("a stream of messages has no start")),
        };
        let (receipts, stream) = mpsc::channel(4);
        tokio::spawn(async move {
            let receiving = inbox::receive(&job, (messages, limit), &receipts);
            let ended = job.ended.run_until_cancelled(receiving).await;
            drop(job);
            if let Err(status) = ended.unwrap_or(Err(status(Error::Stopped))) {
                _ = receipts.send(Err(status)).await;
            }
        });
        Ok(Response::new(ReceiverStream::new(stream)))
    }

    async fn flush(&self, request: Request<wire::Member>) -> CallResult<wire::Answer> {
        let delivery = self.0.member(request.get_ref().id)?.outbox().flush().await;
        delivery.map_or_else(tell_failure, |()| Ok(wire::Answer::default())).map(Response::new)
    }
}
