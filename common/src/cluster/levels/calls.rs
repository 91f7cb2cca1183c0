//! What the engine and the workers of a levels or dominance search say to each other.
//!
//! ```text
//! hashed levels:  Expand --children, by hash----> Merge --a copy--> finished
//! dominance:      Expand --children, by region--> Reduce --minima, to all--> Test --> Seal, by hash
//!                                                   '---------<--children, by region--------'
//! ```
//!
//! In the dominance search, `Seal` also expands the new level. Each worker takes the points that
//! came from its region, since most of their children stay there.
//!
//! A small level has few *owners*, which are the first of the workers. Only they and the owners of the level before
//! are *active* in building it. In the dominance search the others still `Prune` its minima, by their tables.

use serde::{Deserialize, Serialize};

use crate::base::codec::Raw;
use crate::cluster::rank::MAX_MEMBERS;
use crate::method::levels::open::LevelSpec;
use crate::method::levels::{Tally, Traffic};

/// The part of the finished levels that a worker adds to in an attempt.
pub(crate) fn part_of(attempt: u64, index: usize) -> u64 {
    attempt.wrapping_mul(MAX_MEMBERS as u64) + index as u64
}

/// Who keeps the copy of a worker's part. Neighbours are often on one machine, so it is far away.
pub(crate) fn keeper_of(index: usize, members: usize) -> Option<usize> {
    (members > 1).then(|| (index + members / 2) % members)
}

/// Which workers hold a part of the finished levels.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Holding {
    pub part: u64,
    pub owner: u64,
    pub keeper: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Join {
    /// A worker that has not been in this search starts with nothing.
    pub search: u64,
    pub spec: LevelSpec,
    pub members: Vec<u64>,
    pub threads: Vec<u16>,
    /// All else is dropped.
    pub levels: usize,
    pub holdings: Vec<Holding>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum LevelRequest {
    /// Begins an attempt, and gives a [`Joined`].
    Join(Join),
    /// Has a worker send these parts, which it owns, to its keeper.
    Copy(Vec<u64>),
    /// Adds to a finished level, for the worker's own part and for the one that it keeps.
    Insert { level: usize, own: Raw, kept: Raw },
    /// Gives the children before pruning. The level has `size` points in all, and for the dominance
    /// search `sample` has some.
    Expand { level: usize, need: usize, size: u64, sample: Raw, owners: usize },
    /// Gives a [`Sealed`].
    Merge { level: usize },
    /// Gives a [`RegionMinima`].
    Reduce { active: usize },
    /// Gives a flag for each of all workers' minima that is pruned or dominated here, or nothing if
    /// they have not all arrived.
    Test { need: usize, minima: Vec<Tally> },
    /// Gives a flag for each of these minima that is pruned here.
    Prune { need: usize, minima: Raw },
    /// Gives a [`Sealed`]. `need` is for the new level, and `owners` for its children.
    Seal { level: usize, need: usize, dropped: Raw, active: usize, owners: usize },
    /// Gives the points of some extents from one on, and the next if there is one.
    Export { level: usize, first: usize },
    /// Gives the points that have a child among the keys.
    Parents { level: usize, keys: Raw },
    /// Gives a flag for each query than which a point of the level is nowhere later.
    AnyBefore { level: usize, queries: Raw },
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Message {
    Children { level: usize, points: Raw },
    Minima { from: usize, points: Raw },
    Copy { part: u64, level: usize, points: Raw },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Joined {
    /// The points in the parts that the worker owns.
    pub points: u64,
    pub upper_bound: usize,
    /// The upper bounds, in words.
    pub description: String,
    /// Whether its share of the bounds has any table.
    pub has_tables: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RegionMinima {
    pub traffic: Traffic,
    /// Of the region's minima. The points themselves come too unless all workers are active.
    pub tally: Tally,
    pub minima: Raw,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Sealed {
    /// The worker's share of the level, and some of it.
    pub points: u64,
    pub sample: Raw,
    /// The children of those that it has expanded already.
    pub children: u64,
    pub traffic: Traffic,
    pub spilled: u64,
}
