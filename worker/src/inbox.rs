//! Takes the stream of another worker's messages.

use std::sync::Arc;

use mlcs_common::Error;
use mlcs_proto::{parts, wire};
use tokio::sync::mpsc;
use tonic::{Status, Streaming};

use crate::job::LeasedJob;
use crate::link::BATCH_BYTES;

/// Gives the messages for this worker to its session, passes on the others, and answers each empty one with a
/// receipt. A message may take `limit` bytes.
pub(crate) async fn receive(
    job: &Arc<LeasedJob>,
    (mut messages, limit): (Streaming<wire::Part>, u64),
    receipts: &mpsc::Sender<Result<wire::Done, Status>>,
) -> Result<(), Status> {
    let (mut batch, mut size) = (Vec::new(), 0);
    while let Some((receiver, message)) = parts::next(&mut messages, limit).await? {
        if receiver != job.member {
            // The link keeps its failure for the coordinator's call that flushes it.
            _ = job.outbox().send(receiver, message).await;
            continue;
        }
        let wants_receipt = message.is_empty();
        size += message.len() + size_of::<Vec<u8>>();
        batch.extend((!wants_receipt).then_some(message));
        if !batch.is_empty() && (wants_receipt || size >= BATCH_BYTES) {
            deliver(job, std::mem::take(&mut batch)).await?;
            size = 0;
        }
        if wants_receipt && receipts.send(Ok(wire::Done {})).await.is_err() {
            break;
        }
    }
    Ok(())
}

async fn deliver(job: &Arc<LeasedJob>, batch: Vec<Vec<u8>>) -> Result<(), Status> {
    job.with_session(move |session, _| {
        batch.iter().try_for_each(|message| match session.receive(message) {
            // It is of an earlier attempt, and may have come by a link of the present one.
            Err(Error::Stopped) => Ok(()),
            result => result,
        })
    })
    .await
}
