//! The calls of the protocol.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use mlcs_common::cluster::{Resources, Session};
use mlcs_proto::parts::{self, status};
use mlcs_proto::transport::CHECKPOINTS_HEADER;
use mlcs_proto::wire;
use mlcs_proto::wire::worker_server::Worker;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::job::{LeasedJob, WorkerState};
use crate::outbox::{OpenStreams, Undelivered};

/// A request may take this much beyond its share of the budget, out of the fixed overhead.
const FREE_REQUEST_BYTES: u64 = 8 << 20;
/// Small messages are taken in together, up to this size, since each turn wakes another thread.
const BATCH_BYTES: usize = 32 << 10;
const MIN_TIMEOUT: Duration = Duration::from_millis(100);
const MAX_TIMEOUT: Duration = Duration::from_secs(3600);

pub(crate) struct Service(pub Arc<WorkerState>);

type CallResult<T> = Result<Response<T>, Status>;
type Parts = Request<Streaming<wire::Part>>;

fn reply(
    answer: &wire::Answer,
    relayed: parts::RelayedMessages,
) -> CallResult<BoxStream<wire::Part>> {
    let values = [(0, parts::encode(answer))].into_iter().chain(relayed);
    let parts = values.flat_map(|(member, bytes)| parts::split(member, bytes));
    Ok(Response::new(Box::pin(tokio_stream::iter(parts.map(Ok)))))
}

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
        job.peers.introduce(parts::decode::<wire::Peers>(&bytes).map_err(status)?.peers)?;

        Ok(Response::new(wire::Done {}))
    }

    async fn ask(&self, request: Parts) -> CallResult<Self::AskStream> {
        let (job, bytes) = self.read(request).await?;
        let streams = OpenStreams::new(Arc::clone(&job));
        let post = Arc::clone(&streams.0);
        let result =
            job.with_session(move |session, halt| session.handle(&bytes, &*post, halt)).await;
        // After a failure a search thread may still be sending, and hold their lock.
        let relayed = if result.is_ok() { streams.take_held() } else { Vec::new() };
        let answer = match streams.close().await {
            Ok(bytes_sent) => wire::Answer { bytes_sent, ..result?.into() },
            Err(Undelivered::Unreachable { member, cause }) => {
                wire::Answer { unreachable: Some(member), cause, ..Default::default() }
            }
            Err(Undelivered::Refused(status)) => return Err(status),
        };
        self.0.metrics.bytes_sent.inc_by(answer.bytes_sent);
        self.0.metrics.points.inc_by(answer.points + answer.visited);
        if answer.points > 0 {
            self.0.metrics.frontier.set(answer.points.cast_signed());
        }
        reply(&answer, relayed)
    }

    async fn identify(&self, request: Request<wire::Member>) -> CallResult<wire::Done> {
        self.0.member(request.get_ref().id).map(|_| Response::new(wire::Done {}))
    }

    async fn post(&self, request: Parts) -> CallResult<wire::Done> {
        let (mut messages, mut is_open) = (request.into_inner(), true);
        while is_open {
            let (mut job, mut batch, mut size) = (None, Vec::new(), 0);
            while size < BATCH_BYTES {
                let Some((member, bytes)) = parts::next(&mut messages, self.limit(1)).await? else {
                    is_open = false;
                    break;
                };
                job = Some(self.0.member(member)?);
                size += bytes.len() + size_of::<Vec<u8>>();
                batch.push(bytes);
            }
            if let Some(job) = job {
                job.with_session(move |session, _| {
                    batch.iter().try_for_each(|bytes| session.receive(bytes))
                })
                .await?;
            }
        }
        Ok(Response::new(wire::Done {}))
    }
}
