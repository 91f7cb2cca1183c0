//! A session's share of a levels or dominance search: its tables, its finished levels, and its copies of
//! another worker's. Every argument is checked, since it came over a network.

use std::sync::Arc;

use parking_lot::RwLock;

use super::calls::{Join, Joined, LevelRequest, Message, Sealed, keeper_of, part_of};
use super::region::RegionHost;
use crate::base::codec::{Raw, malformed, require};
use crate::cluster::rank::{Mail, Rank};
use crate::method::levels::bounds::Share;
use crate::method::levels::finished::{FinishedLevels, Role};
use crate::method::levels::points::{Tables, hash};
use crate::method::levels::shards::{Shards, owner_of};
use crate::method::resources::Resources;
use crate::protocol::request::{MESSAGE_BYTES, Topic};
use crate::protocol::team::{Post, Reply};
use crate::tables::{Lane, with_lanes};
use crate::{Error, Halt};

/// The points of a level that all workers together give as its sample: enough to cut it into even
/// regions.
const SAMPLE: usize = 4096;
/// The bytes in an extent of the dominance search: enough for a disk to write well, and few to read
/// back.
const EXTENT_BYTES: usize = 64 << 10;
/// The points in one reply for a checkpoint, which bounds what the coordinator holds of a level.
const EXPORT_BYTES: usize = 4 * MESSAGE_BYTES;

/// A [`LevelHost`] of any lanes.
pub(crate) trait AnyLevelHost: Send + Sync {
    /// The number of the search, and that of the attempt if one has begun.
    fn numbers(&self) -> (u64, Option<u64>);
    /// If it fails, the finished levels stay for the next attempt.
    fn join(&mut self, rank: Rank, join: Join, halt: &Halt) -> Result<Reply, Error>;
    fn handle(&self, request: LevelRequest, post: &dyn Post, halt: &Halt) -> Result<Reply, Error>;
    fn receive(&self, message: Message) -> Result<(), Error>;
}

pub(crate) fn new_host(join: &Join, resources: Resources) -> Box<dyn AnyLevelHost> {
    with_lanes!(join.spec.lanes, L => {
        Box::new(LevelHost::<L> { search: join.search, resources, tables: None, finished: None, attempt: None })
    })
}

struct LevelHost<L> {
    search: u64,
    resources: Resources,
    tables: Option<(Share, Arc<Tables<L>>)>,
    finished: Option<Arc<FinishedLevels<L>>>,
    attempt: Option<Attempt<L>>,
}

struct Attempt<L> {
    rank: Rank,
    tables: Arc<Tables<L>>,
    finished: Arc<FinishedLevels<L>>,
    open: OpenLevel<L>,
}

enum OpenLevel<L> {
    Hashed(RwLock<Shards<L>>),
    Minimal(RegionHost<L>),
}

impl<L: Lane> AnyLevelHost for LevelHost<L> {
    fn numbers(&self) -> (u64, Option<u64>) {
        (self.search, self.attempt.as_ref().map(|attempt| attempt.rank.attempt))
    }

    fn join(&mut self, rank: Rank, join: Join, halt: &Halt) -> Result<Reply, Error> {
        let Join { spec, threads, levels, holdings, .. } = join;
        require(spec.lanes >= spec.core.lanes() && spec.lanes.bytes() == size_of::<L>())?;
        require(threads.len() == rank.members.len())?;
        // The levels search prunes a child before it travels, and so needs all tables everywhere.
        let share = if spec.dominance {
            Share { index: rank.index, of: rank.members.len() }
        } else {
            Share::WHOLE
        };
        self.attempt = None;
        let tables = match self.tables.take().filter(|(held, _)| *held == share) {
            Some((_, tables)) => tables,
            None => {
                let core = if spec.dominance { spec.core.reversed() } else { spec.core };
                Arc::new(Tables::new(&core, (spec.style, share), &self.resources, halt)?)
            }
        };
        self.tables = Some((share, Arc::clone(&tables)));
        let Resources { memory, spill_folder, .. } = &tables.resources;
        let finished = Arc::clone(
            self.finished
                .get_or_insert_with(|| Arc::new(FinishedLevels::new(spill_folder, *memory))),
        );
        let own = rank.members[rank.index];
        let role = |part| match holdings.iter().find(|holding| holding.part == part)? {
            holding if holding.owner == own => Some(Role::Own),
            holding => (holding.keeper == Some(own)).then_some(Role::Copy),
        };
        let joined = Joined {
            points: finished.rearrange(levels, role) / tables.next.width() as u64,
            upper_bound: tables.bounds.at_origin(),
            description: tables.bounds.describe(),
            has_tables: tables.bounds.bytes() > 0,
        };
        let open = match spec.dominance {
            true => OpenLevel::Minimal(RegionHost::new(Arc::clone(&tables), threads)),
            false => OpenLevel::Hashed(RwLock::new(shards(&rank, &tables, &finished, levels))),
        };
        self.attempt = Some(Attempt { rank, tables, finished, open });
        Ok(Reply::of(&joined))
    }

    fn handle(&self, request: LevelRequest, post: &dyn Post, halt: &Halt) -> Result<Reply, Error> {
        self.attempt.as_ref().ok_or(Error::Stopped)?.handle(request, post, halt)
    }

    fn receive(&self, message: Message) -> Result<(), Error> {
        let Attempt { tables, finished, open, .. } = self.attempt.as_ref().ok_or(Error::Stopped)?;
        let decode = |points: Raw| tables.next.decode(&points.0);
        match (message, open) {
            (Message::Copy { part, level, points }, _) => {
                finished.add((part, Role::Copy), level, &decode(points)?)
            }
            (Message::Children { level, points }, OpenLevel::Hashed(shards)) => {
                shards.read().accept(level, &decode(points)?)
            }
            (Message::Children { points, .. }, OpenLevel::Minimal(region)) => {
                region.accept(None, &decode(points)?)
            }
            (Message::Minima { from, points }, OpenLevel::Minimal(region)) => {
                region.accept(Some(from), &decode(points)?)
            }
            (Message::Minima { .. }, OpenLevel::Hashed(_)) => Err(malformed()),
        }
    }
}

/// The share of a level's sample that is in some of its points. The level has so many `positions`.
fn sample<L: Lane>(points: &[L], width: usize, positions: usize) -> Vec<L> {
    points
        .chunks_exact(width)
        .step_by((positions / width).div_ceil(SAMPLE).max(1))
        .flatten()
        .copied()
        .collect()
}

fn shards<L: Lane>(
    rank: &Rank,
    tables: &Arc<Tables<L>>,
    finished: &Arc<FinishedLevels<L>>,
    open_level: usize,
) -> Shards<L> {
    let part = (Arc::clone(finished), part_of(rank.attempt, rank.index));
    Shards::after(part, Arc::clone(tables), open_level, tables.resources.memory)
}

impl<L: Lane> Attempt<L> {
    fn handle(&self, request: LevelRequest, post: &dyn Post, halt: &Halt) -> Result<Reply, Error> {
        let Self { rank, tables, finished, open } = self;
        let decode = |points: Raw| tables.next.decode(&points.0);
        Ok(match (request, open) {
            (LevelRequest::Copy(parts), _) => {
                parts.into_iter().try_for_each(|part| self.send_copy(part, 0, post, halt))?;
                Reply::of(&())
            }
            (LevelRequest::Insert { level, own, kept }, _) => {
                let own = decode(own)?;
                self.add(level, [&own, &decode(kept)?])?;
                if let OpenLevel::Hashed(open) = open {
                    *open.write() = shards(rank, tables, finished, level.saturating_add(1));
                }
                Reply::of(&())
            }
            (LevelRequest::Expand { level, need, owners, .. }, OpenLevel::Hashed(shards)) => {
                let wrap = |points| Message::Children { level: level + 1, points };
                Reply::of(&shards.read().scatter(
                    level,
                    need,
                    &Mail { rank, owners: rank.first(owners)?, post, topic: Topic::Levels, wrap },
                    halt,
                )?)
            }
            (LevelRequest::Merge { level }, OpenLevel::Hashed(shards)) => {
                let shards = shards.read();
                let points = shards.merge(level)?;
                self.send_copy(part_of(rank.attempt, rank.index), level, post, halt)?;
                let (traffic, spilled) = (shards.last_traffic(), shards.spilled_bytes());
                Reply {
                    points,
                    spilled,
                    ..Reply::of(&Sealed { points, traffic, spilled, ..Sealed::default() })
                }
            }
            (LevelRequest::Parents { level, keys }, OpenLevel::Hashed(shards)) => {
                Reply::of(&Raw::of(&shards.read().parents(level, &decode(keys)?)?))
            }
            (
                LevelRequest::Expand { level, need, size, sample, owners },
                OpenLevel::Minimal(region),
            ) => {
                let next = (level.saturating_add(1), need, &decode(sample)?[..]);
                Reply::of(&region.expand(
                    (&self.read(level)?, size),
                    next,
                    (rank, owners, post),
                    halt,
                )?)
            }
            (LevelRequest::Reduce { active }, OpenLevel::Minimal(region)) => {
                Reply::of(&region.reduce((rank, active, post), halt)?)
            }
            (LevelRequest::Test { need, minima }, OpenLevel::Minimal(region)) => {
                Reply::of(&region.test(need, &minima, rank, halt)?)
            }
            (LevelRequest::Prune { need, minima }, OpenLevel::Minimal(_)) => {
                Reply::of(&Some(Raw::of_flags(&tables.prune(&decode(minima)?, need))))
            }
            (
                LevelRequest::Seal { level, need, dropped, active, owners },
                OpenLevel::Minimal(region),
            ) => {
                let ((all, own), width) = (region.seal(&dropped, rank)?, tables.next.width());
                let (parents, next) = (
                    (&all[own], (all.len() / width) as u64),
                    (level.saturating_add(1), need, &sample(&all, width, all.len())[..]),
                );
                let children = region.expand(parents, next, (rank, owners, post), halt)?;
                let sealed = Sealed { children, ..self.seal(level, &all, rank.first(active)?)? };
                // A keeper that is active has the whole level.
                if keeper_of(rank.index, rank.members.len()).is_some_and(|keeper| keeper >= active)
                {
                    self.send_copy(part_of(rank.attempt, rank.index), level, post, halt)?;
                }
                Reply { points: sealed.points, spilled: sealed.spilled, ..Reply::of(&sealed) }
            }
            (LevelRequest::AnyBefore { level, queries }, OpenLevel::Minimal(region)) => {
                Reply::of(&region.any_before(&self.read(level)?, &decode(queries)?))
            }
            (LevelRequest::Export { level, first }, _) => Reply::of(&self.export(level, first)?),
            _ => return Err(malformed()),
        })
    }

    /// The index of the worker whose copy is kept here.
    fn kept(&self) -> Option<usize> {
        let members = self.rank.members.len();
        (0..members).find(|&other| keeper_of(other, members) == Some(self.rank.index))
    }

    /// Adds points to this worker's part, and to the copy that it keeps.
    fn add(&self, level: usize, points: [&[L]; 2]) -> Result<(), Error> {
        let extent = (EXTENT_BYTES / size_of::<L>()).next_multiple_of(self.tables.next.width());
        let parts =
            [Some((self.rank.index, Role::Own)), self.kept().map(|index| (index, Role::Copy))];
        for ((index, role), points) in parts.into_iter().flatten().zip(points) {
            let part = (part_of(self.rank.attempt, index), role);
            points.chunks(extent).try_for_each(|points| self.finished.add(part, level, points))?;
        }
        Ok(())
    }

    /// Keeps those of a whole level's points whose hashes are this worker's, or the kept worker's.
    fn seal(&self, level: usize, all: &[L], active: usize) -> Result<Sealed, Error> {
        let (width, kept) = (self.tables.next.width(), self.kept());
        let (mut own, mut copy) = (Vec::new(), Vec::new());
        for point in all.chunks_exact(width) {
            match owner_of(hash(point), active) {
                owner if owner == self.rank.index => own.extend_from_slice(point),
                owner if Some(owner) == kept => copy.extend_from_slice(point),
                _ => {}
            }
        }
        self.add(level, [&own, &copy])?;
        let (points, spilled) = ((own.len() / width) as u64, self.finished.spilled());
        Ok(Sealed {
            points,
            sample: Raw::of(&sample(&own, width, all.len())),
            spilled,
            ..Sealed::default()
        })
    }

    /// Sends a part to this worker's keeper, from a level on.
    fn send_copy(
        &self,
        part: u64,
        first: usize,
        post: &dyn Post,
        halt: &Halt,
    ) -> Result<(), Error> {
        let Some(keeper) = keeper_of(self.rank.index, self.rank.members.len()) else {
            return Ok(());
        };
        let (mut extents, mut buffer, mut points) =
            (self.finished.part(part, first).into_iter().peekable(), Vec::new(), Vec::new());
        while let Some((level, extent)) = extents.next() {
            halt.check()?;
            points
                .extend_from_slice(bytemuck::cast_slice(self.finished.read(&extent, &mut buffer)?));
            if points.len() >= EXTENT_BYTES / 2 || extents.peek().is_none_or(|next| next.0 != level)
            {
                let message =
                    Message::Copy { part, level, points: Raw(std::mem::take(&mut points)) };
                self.rank.send(post, keeper, Topic::Levels, &message)?;
            }
        }
        Ok(())
    }

    fn read(&self, level: usize) -> Result<Vec<L>, Error> {
        let (mut points, mut buffer) = (Vec::new(), Vec::new());
        for extent in self.finished.level(level) {
            points.extend_from_slice(self.finished.read(&extent, &mut buffer)?);
        }
        Ok(points)
    }

    fn export(&self, level: usize, first: usize) -> Result<(Raw, Option<usize>), Error> {
        let (mut points, mut buffer) = (Raw::default(), Vec::new());
        for (index, extent) in self.finished.level(level).iter().enumerate().skip(first) {
            if points.0.len() >= EXPORT_BYTES {
                return Ok((points, Some(index)));
            }
            points
                .0
                .extend_from_slice(bytemuck::cast_slice(self.finished.read(extent, &mut buffer)?));
        }
        Ok((points, None))
    }
}
