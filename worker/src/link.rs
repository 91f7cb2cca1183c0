//! A stream of messages to one other worker, which stays open for a whole attempt.

use std::sync::Arc;

use mlcs_proto::transport::cause;
use mlcs_proto::{parts, wire};
use tokio::sync::{Mutex, mpsc, watch};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status};

use crate::peers::Peers;

/// Small messages are sent and taken in together, up to this size, since each turn wakes another thread.
pub(crate) const BATCH_BYTES: usize = 32 << 10;
/// The batches that may wait for one worker before their senders must.
const QUEUED_BATCHES: usize = 2;

/// Why messages did not reach a worker.
#[derive(Clone)]
pub(crate) enum Undelivered {
    /// The connection failed, or the worker has left the job.
    Unreachable { member: u64, cause: String },
    /// It has no room for them, or something else is wrong that another try would not mend.
    Refused(Status),
}

pub(crate) struct Link {
    member: u64,
    unsent: Mutex<UnsentMessages>,
    queue: mpsc::Sender<Vec<wire::Part>>,
    /// The receipts that have come, and why no more will.
    receipts: watch::Receiver<(u64, Option<Undelivered>)>,
}

#[derive(Default)]
struct UnsentMessages {
    parts: Vec<wire::Part>,
    bytes: usize,
    /// The receipts that have been asked for, and whether messages have followed the last.
    receipts: u64,
    needs_receipt: bool,
}

impl Link {
    /// The stream ends once the link is dropped.
    pub fn open(peers: Arc<Peers>, member: u64) -> Self {
        let ((queue, batches), (state, receipts)) =
            (mpsc::channel(QUEUED_BATCHES), watch::channel((0, None)));
        tokio::spawn(async move {
            let count = || state.send_modify(|state| state.0 += 1);
            let failure = carry(&peers, member, batches, count).await;
            state.send_modify(|state| state.1 = Some(failure));
        });
        Self { member, unsent: Mutex::default(), queue, receipts }
    }

    /// Takes a message for the worker at the other end, or for one that it passes messages on to. It waits while
    /// that worker is behind.
    pub async fn send(&self, receiver: u64, message: Vec<u8>) -> Result<(), Undelivered> {
        let mut unsent = self.unsent.lock().await;
        unsent.bytes += message.len() + size_of::<wire::Part>();
        unsent.parts.extend(parts::split(receiver, message));
        unsent.needs_receipt = true;
        if unsent.bytes < BATCH_BYTES { Ok(()) } else { self.enqueue(&mut unsent).await }
    }

    /// Asks for a receipt for all messages so far, and gives its number.
    pub async fn ask_for_receipt(&self) -> Result<u64, Undelivered> {
        let mut unsent = self.unsent.lock().await;
        if std::mem::take(&mut unsent.needs_receipt) {
            unsent.parts.extend(parts::split(self.member, []));
            unsent.receipts += 1;
        }
        if !unsent.parts.is_empty() {
            self.enqueue(&mut unsent).await?;
        }
        Ok(unsent.receipts)
    }

    pub async fn receipt(&self, number: u64) -> Result<(), Undelivered> {
        let mut receipts = self.receipts.clone();
        match receipts.wait_for(|state| state.0 >= number || state.1.is_some()).await.as_deref() {
            Ok((count, Some(failure))) if *count < number => Err(failure.clone()),
            Ok(_) => Ok(()),
            Err(_) => Err(Undelivered::Refused(Status::aborted("the worker is stopping"))),
        }
    }

    async fn enqueue(&self, unsent: &mut UnsentMessages) -> Result<(), Undelivered> {
        // A connection may keep its queue after the call has failed.
        let room = tokio::select! {
            Ok(room) = self.queue.reserve() => room,
            failure = self.receipt(u64::MAX) => return failure,
        };
        room.send(std::mem::take(&mut unsent.parts));
        unsent.bytes = 0;
        Ok(())
    }
}

/// Makes the call, and says why it has ended. `count` hears of each receipt.
async fn carry(
    peers: &Peers,
    member: u64,
    batches: mpsc::Receiver<Vec<wire::Part>>,
    count: impl Fn(),
) -> Undelivered {
    use futures_util::stream::{StreamExt, iter};

    let mut client = match peers.client(member).await {
        Ok(client) => client,
        Err(cause) => return Undelivered::Unreachable { member, cause },
    };
    let stream = iter(parts::split(member, [])).chain(ReceiverStream::new(batches).flat_map(iter));
    let call = async {
        let mut receipts = client.post(stream).await?.into_inner();
        while receipts.message().await?.is_some() {
            count();
        }
        Ok::<_, Status>(())
    };
    match call.await {
        Ok(()) => Undelivered::Unreachable { member, cause: "it has closed the stream".into() },
        Err(status)
            if status.code() == Code::ResourceExhausted
                && std::error::Error::source(&status).is_none() =>
        {
            let message = format!("a peer of it: {}", status.message());
            let metadata = status.metadata().clone();
            Undelivered::Refused(Status::with_metadata(status.code(), message, metadata))
        }
        Err(status) => {
            peers.remember(member, None);
            Undelivered::Unreachable { member, cause: cause(&status) }
        }
    }
}
