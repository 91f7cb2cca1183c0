//! Streams children straight to the workers that own them.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use mlcs_common::Error;
use mlcs_common::cluster::Outbox;
use mlcs_proto::transport::{Credentials, cause};
use mlcs_proto::{MAX_WORKERS, sockets, wire};
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status};

use crate::job::Epoch;

/// The messages that may wait for one owner before the search threads must.
const QUEUED_MESSAGES: usize = 2;

/// Why points did not reach an owner.
pub(crate) enum Undelivered {
    /// The connection failed, or the owner has left the epoch.
    Unreachable { owner: usize, cause: String },
    /// The owner has no room for them.
    Full(Status),
}

/// The streams of one expansion. Each opens with its first message.
pub(crate) struct Streams {
    epoch: Arc<Epoch>,
    credentials: Credentials,
    runtime: Handle,
    level: u32,
    own_index: usize,
    owners: Vec<Owner>,
    /// Dropping these ends the calls, which frees any thread that waits to send.
    calls: Mutex<Option<JoinSet<Result<(), Undelivered>>>>,
    bytes: AtomicU64,
}

struct Owner {
    address: SocketAddr,
    name: String,
    stream: OnceLock<Mutex<Option<mpsc::Sender<wire::LevelPoints>>>>,
}

/// Ends the streams when the call that opened them is dropped.
pub(crate) struct OpenStreams(pub Arc<Streams>);

impl Drop for OpenStreams {
    fn drop(&mut self) {
        self.0.calls.lock().take();
    }
}

impl OpenStreams {
    pub fn new(
        epoch: Arc<Epoch>,
        credentials: Credentials,
        request: wire::ExpandRequest,
    ) -> Result<Self, Status> {
        if request.owners.len() > MAX_WORKERS || request.own_index as usize >= request.owners.len()
        {
            return Err(Status::invalid_argument(
                "the owners are too many, or do not include this worker",
            ));
        }
        // Each peer has a connection from here, and one to here.
        sockets::check_limit(2 * (request.owners.len() - 1)).map_err(Status::resource_exhausted)?;
        let owner = |peer: wire::Peer| {
            let address = peer
                .address
                .parse()
                .map_err(|_| Status::invalid_argument("an owner's address is not IP:PORT"))?;
            Ok(Owner { address, name: peer.name, stream: OnceLock::new() })
        };
        Ok(Self(Arc::new(Streams {
            epoch,
            credentials,
            runtime: Handle::current(),
            level: request.level.saturating_add(1),
            own_index: request.own_index as usize,
            owners: request.owners.into_iter().map(owner).collect::<Result<_, Status>>()?,
            calls: Mutex::new(Some(JoinSet::new())),
            bytes: AtomicU64::new(0),
        })))
    }

    /// Waits until every owner has taken all its points, and returns the bytes sent.
    pub async fn close(&self) -> Result<u64, Undelivered> {
        self.0
            .owners
            .iter()
            .filter_map(|owner| owner.stream.get())
            .for_each(|stream| *stream.lock() = None);
        let mut calls = self.0.calls.lock().take().unwrap_or_default();
        while let Some(result) = calls.join_next().await {
            result.unwrap_or_else(|error| {
                Err(Undelivered::Unreachable { owner: self.0.own_index, cause: error.to_string() })
            })?;
        }
        Ok(self.0.bytes.load(Relaxed))
    }
}

impl Streams {
    fn open(&self, index: usize) -> Option<mpsc::Sender<wire::LevelPoints>> {
        let (sender, receiver) = mpsc::channel(QUEUED_MESSAGES);
        let (epoch, credentials) = (Arc::clone(&self.epoch), self.credentials.clone());
        let (address, name) = (self.owners[index].address, self.owners[index].name.clone());
        let unreachable = move |cause| Undelivered::Unreachable { owner: index, cause };
        let call = async move {
            let known = epoch.peers.0.lock().get(&address).cloned();
            let mut client = match known {
                Some(client) => client,
                None => credentials
                    .connect(address, &name, epoch.timeout)
                    .await
                    .map_err(|error| unreachable(cause(error.as_ref())))?,
            };
            epoch.peers.0.lock().insert(address, client.clone());
            // The connection would keep the messages' queue open after the call has ended.
            let ended = tokio_util::sync::CancellationToken::new();
            let _guard = ended.clone().drop_guard();
            let (inner, stream) = mpsc::channel(1);
            tokio::spawn(ended.run_until_cancelled_owned(forward(receiver, inner)));
            match client.push(ReceiverStream::new(stream)).await {
                Ok(_) => Ok(()),
                Err(status) if status.code() == Code::ResourceExhausted => Err(Undelivered::Full(
                    Status::resource_exhausted(format!("its peer {address}: {}", status.message())),
                )),
                Err(status) => Err(unreachable(cause(&status))),
            }
        };
        self.calls.lock().as_mut()?.spawn_on(call, &self.runtime);
        Some(sender)
    }
}

async fn forward(mut from: mpsc::Receiver<wire::LevelPoints>, to: mpsc::Sender<wire::LevelPoints>) {
    while let Some(message) = from.recv().await
        && to.send(message).await.is_ok()
    {}
}

impl Outbox for Streams {
    fn owners(&self) -> usize {
        self.owners.len()
    }

    fn own_index(&self) -> Option<usize> {
        Some(self.own_index)
    }

    fn send(&self, owner: usize, points: &[u8]) -> Result<(), Error> {
        let sender =
            self.owners[owner].stream.get_or_init(|| Mutex::new(self.open(owner))).lock().clone();
        let message = wire::LevelPoints {
            ticket: Some(self.epoch.ticket),
            level: self.level,
            points: points.to_vec(),
        };
        self.bytes.fetch_add(points.len() as u64, Relaxed);
        // The call that failed has the cause, and `close` reports it.
        sender.and_then(|sender| sender.blocking_send(message).ok()).ok_or(Error::Stopped)
    }
}
