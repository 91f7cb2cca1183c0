//! Sends a session's messages to the other workers, and passes on theirs.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use mlcs_common::Error;
use mlcs_common::cluster::Post;
use mlcs_proto::wire;
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::grid::Grid;
use crate::link::{Link, Undelivered};
use crate::peers::Peers;

/// The links of one attempt. Each opens with its first message.
pub(crate) struct PeerLinks {
    peers: Arc<Peers>,
    grid: Grid,
    links: Mutex<HashMap<u64, Arc<Link>>>,
}

impl PeerLinks {
    pub fn new(peers: Arc<Peers>, grid: Grid) -> Self {
        Self { peers, grid, links: Mutex::default() }
    }

    /// Gives the worker that the message goes to first.
    pub async fn send(&self, receiver: u64, message: Vec<u8>) -> Result<u64, Undelivered> {
        let unknown = || Undelivered::Refused(Status::invalid_argument("a receiver is unknown"));
        let hop = self.grid.next_hop(receiver).ok_or_else(unknown)?;
        let open = || Arc::new(Link::open(Arc::clone(&self.peers), hop));
        let link = Arc::clone(self.links.lock().entry(hop).or_insert_with(open));
        link.send(receiver, message).await.map(|()| hop)
    }

    /// Waits until the next worker on its way has taken each message.
    pub async fn flush(&self) -> Result<(), Undelivered> {
        let links = Vec::from_iter(self.links.lock().values().cloned());
        let flush = async |link: Arc<Link>| link.receipt(link.ask_for_receipt().await?).await;
        futures_util::future::try_join_all(links.into_iter().map(flush)).await.map(drop)
    }
}

/// The messages of one request.
pub(crate) struct Sending {
    outbox: Arc<PeerLinks>,
    runtime: Handle,
    /// Frees any thread that waits to send.
    pub ended: CancellationToken,
    sent: Mutex<SentMessages>,
}

#[derive(Default)]
struct SentMessages {
    bytes: u64,
    forwarders: HashSet<u64>,
    failure: Option<Undelivered>,
}

impl Sending {
    pub fn new(outbox: Arc<PeerLinks>) -> Self {
        let (ended, sent) = Default::default();
        Self { outbox, runtime: Handle::current(), ended, sent }
    }

    /// Completes the request's answer, once its messages have been taken. A failure of those comes before its own.
    pub async fn finish(
        &self,
        answer: Result<wire::Answer, Status>,
    ) -> Result<wire::Answer, Status> {
        let SentMessages { bytes, forwarders, failure } = std::mem::take(&mut *self.sent.lock());
        let delivery = match failure {
            None if bytes > 0 && answer.is_ok() => self.outbox.flush().await,
            failure => failure.map_or(Ok(()), Err),
        };
        let forwarders = forwarders.into_iter().collect();
        delivery.map_or_else(tell_failure, |()| {
            Ok(wire::Answer { bytes_sent: bytes, forwarders, ..answer? })
        })
    }
}

pub(crate) fn tell_failure(failure: Undelivered) -> Result<wire::Answer, Status> {
    match failure {
        Undelivered::Unreachable { member, cause } => {
            Ok(wire::Answer { unreachable: Some(member), cause, ..Default::default() })
        }
        Undelivered::Refused(status) => Err(status),
    }
}

impl Post for Sending {
    fn send(&self, member: u64, message: Vec<u8>) -> Result<(), Error> {
        let (bytes, sending) = (message.len() as u64, self.outbox.send(member, message));
        let hop = self.runtime.block_on(self.ended.run_until_cancelled(sending));
        let mut sent = self.sent.lock();
        match hop.ok_or(Error::Stopped)? {
            Ok(hop) => {
                sent.bytes += bytes;
                sent.forwarders.extend((hop != member).then_some(hop));
                Ok(())
            }
            Err(failure) => {
                sent.failure.get_or_insert(failure);
                Err(Error::Stopped)
            }
        }
    }
}
