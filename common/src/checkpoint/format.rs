//! The bytes of a checkpoint's manifest. This is the only user of `bincode`.
//!
//! ```text
//! "MLCSCKPT" | version: u32 | a Snapshot, in bincode's standard encoding | XXH3-128 of all before
//! ```
//!
//! Numbers are little-endian. A change to any type here is a new version, which must come with a
//! reader for the old one and a fixture.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use crate::cluster::Progress;
use crate::reduce::Member;
use crate::{Lanes, Strings};

const MAGIC: &[u8; 8] = b"MLCSCKPT";
const VERSION: u32 = 1;
const MAX_DECODED_BYTES: usize = isize::MAX as usize >> (usize::BITS / 2 - 6);

/// All that a search needs to go on. Symbols are numbered among those common to all sequences.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub fingerprint: u128,
    pub best: Vec<u8>,
    pub upper_bound: usize,
    pub certificate: Vec<Member>,
    pub search: Saved,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Saved {
    #[default]
    Nothing,
    Descent(SavedDescent),
    Levels(SavedLevels),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SavedDescent {
    pub members: Vec<Member>,
    /// Every sequence that has refuted a candidate.
    pub refuters: Vec<Member>,
    pub progress: Progress,
    /// The verified strings, none of which can be made longer.
    pub found: Strings,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SavedLevels {
    /// Minimal points of the reversed sequences, rather than all points of the forward ones.
    pub dominance: bool,
    pub lanes: Lanes,
    pub members: Vec<Member>,
    pub files: Vec<LevelFile>,
    /// For each finished level, its points before and after pruning and merging.
    pub counts: Vec<(u64, u64)>,
}

/// A file of finished levels: frames of `level: u32 | bytes: u32 | points`, in order of level.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LevelFile {
    pub number: u64,
    /// One past its last level.
    pub end: usize,
    /// XXH3-128 of the file.
    pub checksum: u128,
}

pub(super) enum Unreadable {
    Damaged,
    Version(u32),
}

pub(super) fn encode(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
    bincode::serde::encode_into_std_write(snapshot, &mut bytes, bincode::config::standard())
        .expect("plain data encodes into memory");
    bytes.extend(xxh3_128(&bytes).to_le_bytes());
    bytes
}

pub(super) fn decode(bytes: &[u8]) -> Result<Snapshot, Unreadable> {
    let whole =
        bytes.split_last_chunk().filter(|(body, sum)| xxh3_128(body) == u128::from_le_bytes(**sum));
    let body = whole.and_then(|(body, _)| body.strip_prefix(MAGIC)?.split_first_chunk());
    let (version, payload) = body.ok_or(Unreadable::Damaged)?;
    if u32::from_le_bytes(*version) != VERSION {
        return Err(Unreadable::Version(u32::from_le_bytes(*version)));
    }
    let config = bincode::config::standard().with_limit::<MAX_DECODED_BYTES>();
    match bincode::serde::decode_from_slice(payload, config) {
        Ok((snapshot, used)) if used == payload.len() => Ok(snapshot),
        _ => Err(Unreadable::Damaged),
    }
}
