//! Requests, replies and messages of any size, as streams of parts.

use mlcs_common::Error;
use tonic::{Status, Streaming};

use crate::{NEEDED_BYTES_KEY, wire};

/// The most bytes in a part.
const PART_BYTES: usize = 1 << 20;

/// Cuts bytes for a worker into parts. There is always at least one.
pub fn split(member: u64, bytes: impl AsRef<[u8]>) -> impl Iterator<Item = wire::Part> {
    let size = bytes.as_ref().len();
    (0..size.max(1)).step_by(PART_BYTES).map(move |start| {
        let end = size.min(start + PART_BYTES);
        wire::Part { member, bytes: bytes.as_ref()[start..end].to_vec(), is_last: end == size }
    })
}

/// The next whole value of a stream, with its worker, or `None` at the end. It may take `limit` bytes.
pub async fn next(
    parts: &mut Streaming<wire::Part>,
    limit: u64,
) -> Result<Option<(u64, Vec<u8>)>, Status> {
    next_within(parts, |_| limit).await
}

async fn next_within(
    parts: &mut Streaming<wire::Part>,
    limit: impl FnOnce(&[u8]) -> u64,
) -> Result<Option<(u64, Vec<u8>)>, Status> {
    let Some(wire::Part { member, mut bytes, mut is_last }) = parts.message().await? else {
        return Ok(None);
    };
    let limit = limit(&bytes);
    while !is_last {
        let mut part = parts.message().await?.ok_or_else(cut_short)?;
        bytes.append(&mut part.bytes);
        is_last = part.is_last;
        if bytes.len() as u64 > limit {
            return Err(status(Error::Memory { what: "a request", bytes: bytes.len() as u64 }));
        }
    }
    Ok(Some((member, bytes)))
}

/// The one value of a stream.
pub async fn only(parts: Streaming<wire::Part>, limit: u64) -> Result<(u64, Vec<u8>), Status> {
    only_within(parts, |_| limit).await
}

/// Like [`only`], with a limit that depends on how the value starts.
pub async fn only_within(
    mut parts: Streaming<wire::Part>,
    limit: impl FnOnce(&[u8]) -> u64,
) -> Result<(u64, Vec<u8>), Status> {
    let value = next_within(&mut parts, limit).await?.ok_or_else(cut_short)?;
    // A stream that is dropped before its end is reset, and a server tolerates few resets.
    match parts.message().await? {
        None => Ok(value),
        Some(_) => Err(Status::invalid_argument("a stream has more than one value")),
    }
}

fn cut_short() -> Status {
    Status::aborted("a stream of parts was cut short")
}

/// A message as the bytes of a stream.
pub fn encode(message: &impl prost::Message) -> Vec<u8> {
    message.encode_to_vec()
}

/// The reverse of [`encode`].
pub fn decode<M: prost::Message + Default>(bytes: &[u8]) -> Result<M, Error> {
    M::decode(bytes).map_err(|error| Error::Invalid(error.to_string()))
}

/// How a worker reports an error.
pub fn status(error: Error) -> Status {
    match error {
        Error::Stopped => {
            Status::failed_precondition("the call belongs to another job, or to an earlier attempt")
        }
        Error::Invalid(cause) => Status::invalid_argument(cause),
        Error::Memory { .. } | Error::Disk { .. } => {
            tracing::error!("{error}");
            let mut status = Status::resource_exhausted(error.to_string());
            if let Error::Memory { bytes, .. } = error {
                status.metadata_mut().insert(NEEDED_BYTES_KEY, bytes.into());
            }
            status
        }
        error => Status::data_loss(error.to_string()),
    }
}
