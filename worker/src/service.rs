//! The calls of the protocol.

use std::sync::Arc;
use std::time::Duration;

use mlcs_common::Error;
use mlcs_common::cluster::{DescentTask, Node, Resources, run_piece};
use mlcs_proto::parts::{self, status};
use mlcs_proto::wire::worker_server::Worker;
use mlcs_proto::{TablesReader, wire};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::job::{self, LeasedJob, ThreadKind, WorkerState};
use crate::outbox::{OpenStreams, Undelivered};

/// A request may take this much beyond its share of the budget, out of the fixed overhead.
const FREE_REQUEST_BYTES: u64 = 8 << 20;
const MIN_TIMEOUT: Duration = Duration::from_millis(100);
const MAX_TIMEOUT: Duration = Duration::from_secs(3600);
/// The longest that one task of a descent holds a thread, whatever it asks for.
const MAX_SLICE: Duration = Duration::from_secs(5);

pub(crate) struct Service(pub Arc<WorkerState>);

type CallResult<T> = Result<Response<T>, Status>;
type Parts = Request<Streaming<wire::Part>>;

fn reply(bytes: Vec<u8>) -> CallResult<BoxStream<wire::Part>> {
    Ok(Response::new(Box::pin(tokio_stream::iter(parts::split(0, bytes).map(Ok)))))
}

impl Service {
    /// The most bytes of each of so many requests at once.
    fn limit(&self, requests: usize) -> u64 {
        (self.0.resources.memory / 4 + FREE_REQUEST_BYTES) / requests as u64
    }

    async fn read(
        &self,
        request: Parts,
        at_once: usize,
    ) -> Result<(Arc<LeasedJob>, Vec<u8>), Status> {
        let (member, bytes) = parts::only(request.into_inner(), self.limit(at_once)).await?;
        Ok((self.0.member(member)?, bytes))
    }
}

#[tonic::async_trait]
impl Worker for Service {
    type AttachStream = ReceiverStream<Result<wire::Vitals, Status>>;
    type DescendStream = BoxStream<wire::Part>;
    type BeamStream = BoxStream<wire::Part>;
    type RunPieceStream = BoxStream<wire::Part>;
    type AskStream = BoxStream<wire::Part>;

    async fn attach(
        &self,
        request: Request<Streaming<wire::Heartbeat>>,
    ) -> CallResult<Self::AttachStream> {
        let address = request.remote_addr();
        let from = address.map_or_else(String::new, |address| address.to_string());
        let mut heartbeats = request.into_inner();
        let first =
            heartbeats.message().await?.ok_or_else(|| Status::invalid_argument("no heartbeat"))?;
        let timeout = Duration::from_millis(first.timeout_ms).clamp(MIN_TIMEOUT, MAX_TIMEOUT);
        let lease = self.0.attach(&first, timeout, address.map(|address| address.ip()))?;
        tracing::info!(coordinator = from, "job begun for {from}");
        let Resources { backend, memory: budget, .. } = self.0.resources;
        let (sender, receiver) = mpsc::channel(4);
        tokio::spawn(async move {
            let _lease = lease;
            let vitals = || wire::Vitals {
                threads: rayon::current_num_threads() as u32,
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

    async fn load(&self, request: Request<Streaming<wire::TablesPart>>) -> CallResult<wire::Done> {
        let mut parts = request.into_inner();
        let first = parts.message().await?.unwrap_or_default();
        let header =
            first.header.ok_or_else(|| Status::invalid_argument("the first part has no header"))?;
        let (job, epoch) = self.0.begin(header.ticket)?;
        let mut reader = TablesReader::new(header, self.0.resources.memory / 2);
        reader.add(first.fragments).map_err(status)?;
        while let Some(part) = parts.message().await? {
            job.epoch(Some(epoch.ticket))?;
            reader.add(part.fragments).map_err(status)?;
        }
        job.with_session(|session, _| {
            session.end_search();
            Ok(())
        })
        .await?;
        let resources = job.session.resources();
        let build = epoch.run(move |epoch, halt| {
            let (core, work) = reader.finish()?;
            let (width, node) = (core.width(), Node::new(core, work, resources, halt)?);
            tracing::info!(
                epoch = epoch.ticket.epoch,
                "loaded a core of {width} sequences for {work}"
            );
            epoch.node.set(node).map_err(|_| Error::Internal("an epoch was loaded twice"))
        });
        build.await.map(|()| Response::new(wire::Done {}))
    }

    async fn descend(&self, request: Parts) -> CallResult<Self::DescendStream> {
        let (job, bytes) = self.read(request, 1).await?;
        let request: wire::DescendRequest = parts::decode(&bytes).map_err(status)?;
        let (epoch, mut task) = (job.epoch(request.ticket)?, DescentTask::from(request));
        task.time = task.time.min(MAX_SLICE);
        let report = epoch.run(move |epoch, _| epoch.node()?.descend(&task)).await?;
        self.0.metrics.points.inc_by(report.points.iter().sum());
        reply(parts::encode(&wire::DescendReply::from(report)))
    }

    async fn beam(&self, request: Parts) -> CallResult<Self::BeamStream> {
        let (job, bytes) = self.read(request, 1).await?;
        let request: wire::BeamRequest = parts::decode(&bytes).map_err(status)?;
        let (epoch, task) = (job.epoch(request.ticket)?, request.into());
        let report = epoch.run(move |epoch, halt| epoch.node()?.beam(&task, halt)).await?;
        self.0.metrics.points.inc_by(report.points);
        reply(parts::encode(&wire::BeamReply::from(report)))
    }

    async fn run_piece(&self, request: Parts) -> CallResult<Self::RunPieceStream> {
        let threads = rayon::current_num_threads();
        let (job, bytes) = self.read(request, threads).await?;
        let mut resources = job.session.resources();
        resources.memory /= threads as u64;
        reply(
            job::run(&job.ended, ThreadKind::Search, move |halt| {
                run_piece(bytes, &resources, halt)
            })
            .await?,
        )
    }

    async fn introduce(&self, request: Parts) -> CallResult<wire::Done> {
        let (job, bytes) = self.read(request, 1).await?;
        job.peers.introduce(parts::decode::<wire::Peers>(&bytes).map_err(status)?.peers)?;
        job.end_epoch();
        Ok(Response::new(wire::Done {}))
    }

    async fn ask(&self, request: Parts) -> CallResult<Self::AskStream> {
        let (job, bytes) = self.read(request, 1).await?;
        let streams = OpenStreams::new(Arc::clone(&job));
        let post = Arc::clone(&streams.0);
        let result =
            job.with_session(move |session, halt| session.handle(&bytes, &*post, halt)).await;
        let answer = match streams.close().await {
            Ok(bytes_sent) => wire::Answer { bytes_sent, ..result?.into() },
            Err(Undelivered::Unreachable { member, cause }) => {
                wire::Answer { unreachable: Some(member), cause, ..Default::default() }
            }
            Err(Undelivered::Refused(status)) => return Err(status),
        };
        self.0.metrics.bytes_sent.inc_by(answer.bytes_sent);
        self.0.metrics.points.inc_by(answer.points);
        if answer.points > 0 {
            self.0.metrics.frontier.set(answer.points.cast_signed());
        }
        reply(parts::encode(&answer))
    }

    async fn identify(&self, request: Request<wire::Member>) -> CallResult<wire::Done> {
        self.0.member(request.get_ref().id).map(|_| Response::new(wire::Done {}))
    }

    async fn post(&self, request: Parts) -> CallResult<wire::Done> {
        let mut messages = request.into_inner();
        while let Some((member, bytes)) = parts::next(&mut messages, self.limit(1)).await? {
            self.0.member(member)?.with_session(move |session, _| session.receive(&bytes)).await?;
        }
        Ok(Response::new(wire::Done {}))
    }
}
