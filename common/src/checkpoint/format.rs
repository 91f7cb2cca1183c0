//! The bytes of a checkpoint's manifest.
//!
//! ```text
//! "MLCSCKPT" | version: u32 | a Snapshot, then its rivals, in bincode's standard encoding | XXH3-128 of all before
//! ```
//!
//! Numbers are little-endian. A change to any type here is a new version, which must come with a
//! reader for the old one and a fixture. Version 2 adds [`Saved::OnePass`], 3 [`Saved::Columns`], 4
//! [`Saved::Cover`] and [`Saved::Projection`], 5 [`Saved::Pair`] and the rivals, and 6 [`Saved::CoreColumns`].
//! They change nothing else, so one reader serves all.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use crate::input::SequenceId;
use crate::method::columns::{OnePass, Passes};
use crate::method::descent::are_prefixes;
use crate::method::descent::round::DescentProgress;
use crate::method::pair::BlockTable;
use crate::method::support::cover::Sets;
use crate::method::support::projection::Branches;
use crate::solutions::Dag;
use crate::{Lanes, Strategy, Strings};

const MAGIC: &[u8; 8] = b"MLCSCKPT";
const VERSION: u32 = 6;
const FIRST_WITH_RIVALS: u32 = 5;
const MAX_DECODED_BYTES: usize = isize::MAX as usize >> (usize::BITS / 2 - 6);

/// All that a search needs to go on. Symbols are numbered among those common to all sequences.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub fingerprint: u128,
    pub best: Vec<u8>,
    pub upper_bound: usize,
    pub certificate: Vec<SequenceId>,
    pub search: Saved,
    /// The other searches of the race.
    #[serde(skip)]
    pub rivals: Vec<Saved>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Saved {
    #[default]
    Nothing,
    Descent(SavedDescent),
    Levels(SavedLevels),
    OnePass(OnePass),
    Columns(Passes),
    Cover(SavedCover),
    Projection(Branches),
    Pair(BlockTable),
    /// With the sequences that are aligned.
    CoreColumns(Vec<SequenceId>, Passes),
}

/// The set that is being solved has a folder of checkpoints of its own.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SavedCover {
    pub sets: Sets,
    /// Whether solutions as long as a known one were passed over.
    pub only_first: bool,
    /// The highest upper bound of the sets that have been solved, and the sequences that force it.
    pub upper_bound: usize,
    pub certificate: Vec<SequenceId>,
    /// Their longest strings.
    pub found: Option<Dag>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SavedDescent {
    pub core: Vec<SequenceId>,
    /// Every sequence that has refuted a candidate.
    pub counterexamples: Vec<SequenceId>,
    pub progress: DescentProgress,
    /// The verified strings, none of which can be made longer.
    pub found: Strings,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SavedLevels {
    /// Minimal points of the reversed sequences, rather than all points of the forward ones.
    pub dominance: bool,
    pub lanes: Lanes,
    pub core: Vec<SequenceId>,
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

impl Saved {
    pub fn strategy(&self) -> Option<Strategy> {
        match self {
            Self::Nothing | Self::Cover(_) | Self::Projection(_) => None,
            Self::OnePass(_) | Self::Columns(_) | Self::CoreColumns(..) => Some(Strategy::Columns),
            Self::Pair(_) => Some(Strategy::Pair),
            Self::Descent(_) => Some(Strategy::Descent),
            Self::Levels(SavedLevels { dominance: true, .. }) => Some(Strategy::Dominance),
            Self::Levels(_) => Some(Strategy::Levels),
        }
    }
}

impl Snapshot {
    pub fn searches(&self) -> impl Iterator<Item = &Saved> {
        [&self.search].into_iter().chain(&self.rivals)
    }

    pub fn into_searches(self) -> Vec<Saved> {
        [self.search].into_iter().chain(self.rivals).filter(|one| *one != Saved::Nothing).collect()
    }

    pub(super) fn level_files(&self) -> impl Iterator<Item = &LevelFile> {
        self.searches().flat_map(|search| match search {
            Saved::Levels(levels) => &levels.files[..],
            _ => &[],
        })
    }

    /// Whether it names only sequences and symbols that an input of these sizes has.
    pub fn fits(&self, sequences: usize, symbols: usize) -> bool {
        let known = |ids: &[SequenceId]| ids.iter().all(|&id| (id as usize) < sequences);
        let search_fits = |search: &Saved| match search {
            // These are held against their own tables when they go on.
            Saved::Nothing | Saved::Pair(_) | Saved::OnePass(_) | Saved::Columns(_) => true,
            Saved::Descent(SavedDescent { core, counterexamples, progress, found }) => {
                let (length, candidates) = (found.length(), &progress.candidates);
                (!core.is_empty() && known(core) && known(counterexamples))
                    && (length > 0 && candidates.length() == length)
                    && (found.is_over(symbols) && candidates.is_over(symbols))
                    && are_prefixes(&progress.pending, length, symbols)
            }
            Saved::Cover(SavedCover { sets, certificate, found, .. }) => {
                sets.fits(sequences)
                    && known(certificate)
                    && found.as_ref().is_none_or(|dag| dag.is_valid(symbols))
            }
            Saved::CoreColumns(core, _) => !core.is_empty() && known(core),
            Saved::Projection(branches) => branches.is_over(symbols),
            Saved::Levels(levels) => !levels.core.is_empty() && known(&levels.core),
        };
        self.searches().all(search_fits)
            && known(&self.certificate)
            && Strings::one(&self.best).is_over(symbols)
    }
}

pub(super) enum Unreadable {
    Damaged,
    Version(u32),
}

pub(super) fn encode(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
    bincode::serde::encode_into_std_write(
        (snapshot, &snapshot.rivals),
        &mut bytes,
        bincode::config::standard(),
    )
    .expect("plain data encodes into memory");
    bytes.extend(xxh3_128(&bytes).to_le_bytes());
    bytes
}

pub(super) fn decode(bytes: &[u8]) -> Result<Snapshot, Unreadable> {
    let whole =
        bytes.split_last_chunk().filter(|(body, sum)| xxh3_128(body) == u128::from_le_bytes(**sum));
    let body = whole.and_then(|(body, _)| body.strip_prefix(MAGIC)?.split_first_chunk());
    let (version, payload) = body.ok_or(Unreadable::Damaged)?;
    if !(1..=VERSION).contains(&u32::from_le_bytes(*version)) {
        return Err(Unreadable::Version(u32::from_le_bytes(*version)));
    }
    let config = bincode::config::standard().with_limit::<MAX_DECODED_BYTES>();
    let decoded = match u32::from_le_bytes(*version) {
        ..FIRST_WITH_RIVALS => bincode::serde::decode_from_slice(payload, config),
        _ => bincode::serde::decode_from_slice(payload, config)
            .map(|((snapshot, rivals), used)| (Snapshot { rivals, ..snapshot }, used)),
    };
    match decoded {
        Ok((snapshot, used)) if used == payload.len() => Ok(snapshot),
        _ => Err(Unreadable::Damaged),
    }
}
