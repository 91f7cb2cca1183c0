//! A DAG of points that is built a level at a time, with an account of the points in each.

use std::iter::Sum;
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::solutions::{Dag, Listing};
use crate::{Error, Halt};

/// Receives the positions of some whole points, as little-endian bytes.
pub type Sink<'a> = &'a mut (dyn FnMut(&[u8]) -> Result<(), Error> + Send);

/// Stands for some points, in any order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// How many there are.
    pub points: u64,
    /// The wrapping sum of their hashes, so that a repeated point cannot hide a lost one.
    pub checksum: u64,
}

impl Tally {
    /// Of the points in one message. It can be compared only with that of the same message.
    pub(crate) fn of_message(bytes: &[u8], point_bytes: usize) -> Self {
        Self { points: (bytes.len() / point_bytes) as u64, checksum: xxh3_64(bytes) }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.points = self.points.wrapping_add(other.points);
        self.checksum = self.checksum.wrapping_add(other.checksum);
    }
}

/// What went into one level, on one process or on all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// The points of the level before that were expanded.
    pub expanded: u64,
    /// The children that were sent to their owners, the sender itself included.
    pub sent: Tally,
    /// The points that the owners had when they came to merge them.
    pub received: Tally,
}

impl Traffic {
    /// Fails unless all `size` points of the level before were expanded, and every child arrived.
    pub(crate) fn confirm(self, level: usize, size: u64) -> Result<(), Error> {
        let Self { expanded, sent, received } = self;
        if expanded == size && sent == received {
            return Ok(());
        }
        Err(Error::PointsLost(format!(
            "the points of level {level} do not add up: {expanded} of {size} were expanded, \
             {} children were sent and {} were received",
            sent.points, received.points
        )))
    }
}

impl Sum for Traffic {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |mut total, part| {
            total.expanded = total.expanded.wrapping_add(part.expanded);
            total.sent += part.sent;
            total.received += part.received;
            total
        })
    }
}

/// Levels from 0 on. The last one is *open* and takes points, and those before it are *finished*.
pub(crate) trait Levels {
    /// Adds points to the open level: the origin, or those of a checkpoint.
    fn insert(&mut self, level: usize, points: &[u8]) -> Result<(), Error>;
    /// Finishes the open level, and returns its size.
    fn seal(&mut self, level: usize) -> Result<u64, Error>;
    /// Reads a finished level.
    fn export(&mut self, level: usize, sink: Sink) -> Result<(), Error>;
    /// The paths to the last level that has points.
    fn solutions(&mut self, length: usize, listing: Listing) -> Result<Dag, Error>;
    /// The bytes that have gone to disk.
    fn spilled(&self) -> u64;

    /// Builds the level after one of `size` points, in a search for strings of at least
    /// `threshold`. Returns its points before and after pruning and merging.
    fn advance(
        &mut self,
        last: (usize, u64),
        threshold: usize,
        halt: &Halt,
    ) -> Result<(u64, u64), Error>;

    /// Builds all levels from `origin`. Returns the last level that has points, and their total.
    fn exhaust(
        &mut self,
        origin: &[u8],
        threshold: usize,
        halt: &Halt,
    ) -> Result<(usize, u64), Error> {
        self.insert(0, origin)?;
        let (mut level, mut size, mut total) = (0, self.seal(0)?, 1);
        while let (_, kept @ 1..) = self.advance((level, size), threshold, halt)? {
            (level, size, total) = (level + 1, kept, total + kept);
        }
        Ok((level, total))
    }
}
