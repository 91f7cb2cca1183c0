//! The calls of the protocol.

use std::sync::Arc;
use std::time::Duration;

use mlcs_common::Error;
use mlcs_common::cluster::{DescentTask, Node, Resources, ShardHost, Sink, run_piece};
use mlcs_proto::wire::worker_server::Worker;
use mlcs_proto::{TablesReader, piece_messages, wire};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::job::{self, Epoch, Host, Threads, status};
use crate::outbox::{OpenStreams, Undelivered};

const MIN_TIMEOUT: Duration = Duration::from_millis(100);
const MAX_TIMEOUT: Duration = Duration::from_secs(3600);
/// The longest that one task of a descent holds a thread, whatever it asks for.
const MAX_SLICE: Duration = Duration::from_secs(5);

pub(crate) struct Service(pub Arc<Host>);

type Reply<T> = Result<Response<T>, Status>;
type Stream<T> = ReceiverStream<Result<T, Status>>;

/// Streams the points that `work` gives its sink.
fn stream_points(
    epoch: Arc<Epoch>,
    work: impl FnOnce(&dyn ShardHost, Sink) -> Result<(), Error> + Send + 'static,
) -> Reply<Stream<wire::Points>> {
    let (sender, receiver) = mpsc::channel(2);
    let (replies, runtime) = (sender.clone(), tokio::runtime::Handle::current());
    tokio::spawn(async move {
        let result = epoch.run(Threads::Spare, move |epoch, _| {
            work(epoch.node()?.shards()?, &mut |points| {
                let send = epoch.ended.run_until_cancelled(
                    replies.send(Ok(wire::Points { points: points.to_vec() })),
                );
                runtime.block_on(send).and_then(Result::ok).ok_or(Error::Stopped)
            })
        });
        if let Err(status) = result.await {
            _ = sender.send(Err(status)).await;
        }
    });
    Ok(Response::new(ReceiverStream::new(receiver)))
}

#[tonic::async_trait]
impl Worker for Service {
    type AttachStream = Stream<wire::Vitals>;
    type RunPieceStream = BoxStream<wire::PieceBytes>;
    type ExportStream = Stream<wire::Points>;
    type ParentsStream = Stream<wire::Points>;

    async fn attach(
        &self,
        request: Request<Streaming<wire::Heartbeat>>,
    ) -> Reply<Self::AttachStream> {
        let from = request.remote_addr().map_or_else(String::new, |address| address.to_string());
        let mut heartbeats = request.into_inner();
        let first =
            heartbeats.message().await?.ok_or_else(|| Status::invalid_argument("no heartbeat"))?;
        let timeout = Duration::from_millis(first.timeout_ms).clamp(MIN_TIMEOUT, MAX_TIMEOUT);
        let lease = self.0.attach(first.job, timeout)?;
        tracing::info!(coordinator = from, "job begun for {from}");
        let (backend, (sender, receiver)) = (self.0.resources.backend, mpsc::channel(4));
        tokio::spawn(async move {
            let _lease = lease;
            let vitals = || wire::Vitals {
                threads: rayon::current_num_threads() as u32,
                backend: backend.to_string(),
                peak_memory: mlcs_common::memory::peak().unwrap_or(0),
            };
            let mut beat = async || {
                sender.send(Ok(vitals())).await.is_ok()
                    && matches!(heartbeats.message().await, Ok(Some(_)))
            };
            while tokio::time::timeout(timeout, beat()).await == Ok(true) {}
        });
        Ok(Response::new(ReceiverStream::new(receiver)))
    }

    async fn load(&self, request: Request<Streaming<wire::TablesPart>>) -> Reply<wire::Done> {
        let mut parts = request.into_inner();
        let first = parts.message().await?.unwrap_or_default();
        let header =
            first.header.ok_or_else(|| Status::invalid_argument("the first part has no header"))?;
        let epoch = self.0.begin(header.ticket)?;
        let mut reader = TablesReader::new(header, self.0.resources.memory / 2);
        reader.add(first.fragments).map_err(status)?;
        while let Some(part) = parts.message().await? {
            self.0.epoch(Some(epoch.ticket))?;
            reader.add(part.fragments).map_err(status)?;
        }
        let resources = self.0.resources.clone();
        let build = epoch.run(Threads::Search, move |epoch, halt| {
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

    async fn descend(&self, request: Request<wire::DescendRequest>) -> Reply<wire::DescendReply> {
        let epoch = self.0.epoch(request.get_ref().ticket)?;
        let mut task = DescentTask::from(request.into_inner());
        task.time = task.time.min(MAX_SLICE);
        let report =
            epoch.run(Threads::Search, move |epoch, _| epoch.node()?.descend(&task)).await?;
        self.0.metrics.points.inc_by(report.points.iter().sum());
        Ok(Response::new(report.into()))
    }

    async fn beam(&self, request: Request<wire::BeamRequest>) -> Reply<wire::BeamReply> {
        let (epoch, task) = (self.0.epoch(request.get_ref().ticket)?, request.into_inner().into());
        let report =
            epoch.run(Threads::Search, move |epoch, halt| epoch.node()?.beam(&task, halt)).await?;
        self.0.metrics.points.inc_by(report.points);
        Ok(Response::new(report.into()))
    }

    async fn run_piece(
        &self,
        request: Request<Streaming<wire::PieceBytes>>,
    ) -> Reply<Self::RunPieceStream> {
        let mut messages = request.into_inner();
        let wire::PieceBytes { job, mut bytes } = messages.message().await?.unwrap_or_default();
        let ended = self.0.job_end(job)?;
        let memory = self.0.resources.memory / rayon::current_num_threads() as u64;
        while let Some(mut message) = messages.message().await? {
            bytes.append(&mut message.bytes);
            if bytes.len() as u64 > memory / 4 {
                return Err(status(Error::Memory {
                    what: "a piece of work",
                    bytes: 4 * bytes.len() as u64,
                }));
            }
        }
        let resources = Resources { memory, ..self.0.resources.clone() };
        let reply =
            job::run(&ended, Threads::Search, move |halt| run_piece(bytes, &resources, halt))
                .await?;
        Ok(Response::new(Box::pin(tokio_stream::iter(piece_messages(0, reply).map(Ok)))))
    }

    async fn expand(&self, request: Request<wire::ExpandRequest>) -> Reply<wire::ExpandReply> {
        let request = request.into_inner();
        let (epoch, level, need) =
            (self.0.epoch(request.ticket)?, request.level as usize, request.need as usize);
        let streams = OpenStreams::new(Arc::clone(&epoch), self.0.credentials.clone(), request)?;
        let outbox = Arc::clone(&streams.0);
        let children = epoch
            .run(Threads::Search, move |epoch, halt| {
                epoch.node()?.shards()?.expand(level, need, &*outbox, halt)
            })
            .await;
        Ok(Response::new(match streams.close().await {
            Ok(bytes_sent) => {
                self.0.metrics.bytes_sent.inc_by(bytes_sent);
                wire::ExpandReply { children: children?, bytes_sent, ..Default::default() }
            }
            Err(Undelivered::Unreachable { owner, cause }) => {
                wire::ExpandReply { unreachable: Some(owner as u32), cause, ..Default::default() }
            }
            Err(Undelivered::Full(status)) => return Err(status),
        }))
    }

    async fn push(&self, request: Request<Streaming<wire::LevelPoints>>) -> Reply<wire::Done> {
        let mut messages = request.into_inner();
        while let Some(wire::LevelPoints { ticket, level, points }) = messages.message().await? {
            let accept =
                move |epoch: &Epoch, _: &_| epoch.node()?.shards()?.accept(level as usize, &points);
            self.0.epoch(ticket)?.run(Threads::Spare, accept).await?;
        }
        Ok(Response::new(wire::Done {}))
    }

    async fn seal(&self, request: Request<wire::LevelRequest>) -> Reply<wire::SealReply> {
        let wire::LevelRequest { ticket, level } = request.into_inner();
        let seal = move |epoch: &Epoch, _: &_| {
            let shards = epoch.node()?.shards()?;
            let points = shards.seal(level as usize)?;
            Ok(wire::SealReply::new(points, shards.spilled(), shards.traffic()))
        };
        let reply = self.0.epoch(ticket)?.run(Threads::Search, seal).await?;
        self.0.metrics.points.inc_by(reply.points);
        self.0.metrics.frontier.set(reply.points.cast_signed());
        Ok(Response::new(reply))
    }

    async fn export(&self, request: Request<wire::LevelRequest>) -> Reply<Self::ExportStream> {
        let wire::LevelRequest { ticket, level } = request.into_inner();
        stream_points(self.0.epoch(ticket)?, move |shards, sink| {
            shards.export(level as usize, sink)
        })
    }

    async fn parents(&self, request: Request<wire::LevelPoints>) -> Reply<Self::ParentsStream> {
        let wire::LevelPoints { ticket, level, points } = request.into_inner();
        stream_points(self.0.epoch(ticket)?, move |shards, sink| {
            shards.parents(level as usize, &points, sink)
        })
    }
}
