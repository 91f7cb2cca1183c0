//! One process's shards of the level DAG. Threads and workers both run this code.
//!
//! ```text
//! finished level --expand, prune--> route by hash --> inbox of a shard --seal: merge--> finished level
//! ```
//!
//! Only the open level is partitioned. A finished level is a heap of extents that may sit on any
//! process, so the owners can change between levels. No edges are stored: the backward sweep
//! finds the parents of the key points again from the finished levels.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use parking_lot::{Mutex, RwLock};

use super::finished::{Extents, FinishedLevels, Role};
use super::points::{PointSet, Tables, hash};
use super::store::{Extent, Store};
use super::{Levels, Sink, Tally, Traffic, key_points};
use crate::base::parallel;
use crate::solutions::{Dag, Listing};
use crate::tables::Lane;
use crate::{Error, Halt};

/// The shards that each process owns.
const SHARDS: usize = 64;
/// The parents that are expanded between looks at the buffers.
const BLOCK: usize = 256;

/// Carries children to the processes that own them.
pub trait Outbox: Sync {
    /// The number of processes that own shards of the next level.
    fn owners(&self) -> usize;
    /// Which of them this process is, if any.
    fn own_index(&self) -> Option<usize>;
    /// Sends whole points, and blocks while the receiver is behind.
    fn send(&self, owner: usize, points: &[u8]) -> Result<(), Error>;
}

/// The outbox of a process that owns everything.
pub(crate) struct Alone;

impl Outbox for Alone {
    fn owners(&self) -> usize {
        1
    }

    fn own_index(&self) -> Option<usize> {
        Some(0)
    }

    fn send(&self, _: usize, _: &[u8]) -> Result<(), Error> {
        Err(Error::Internal("a lone process has nobody to send to"))
    }
}

/// The owner, the shard and the pass of a merge each come from bits of the hash that the hash
/// tables do not use, and from other bits than each other.
pub(crate) fn owner_of(hashed: u64, owners: usize) -> usize {
    (((hashed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) * owners as u64) >> 32) as usize
}

fn shard_of(hashed: u64) -> usize {
    (hashed >> 48) as usize % SHARDS
}

fn pass_of(hashed: u64, passes: usize) -> usize {
    (((hashed >> 32 & 0xffff) * passes as u64) >> 16) as usize
}

struct Inbox<L> {
    open: Vec<L>,
    full: Vec<Extent<L>>,
}

pub(crate) struct Shards<L> {
    tables: Arc<Tables<L>>,
    /// The number of the open level. Whoever adds points holds it, so a seal excludes them.
    open_level: RwLock<usize>,
    inboxes: Vec<Mutex<Inbox<L>>>,
    finished: Arc<FinishedLevels<L>>,
    /// The part that new levels go to, and the number of finished levels.
    part: u64,
    levels: AtomicUsize,
    /// Of the open level so far, and of the last finished one.
    traffic: Mutex<[Traffic; 2]>,
    inbox_store: Store,
    /// The positions in a full extent or message: a whole number of points.
    extent: usize,
    /// Half is for the stores, a quarter for merging, and the rest for buffers.
    memory: usize,
}

impl<L: Lane> Shards<L> {
    /// A process that joins a search late starts with a later level open.
    pub fn new(tables: Arc<Tables<L>>, open_level: usize, memory: u64) -> Self {
        let finished = Arc::new(FinishedLevels::new(&tables.resources.spill_folder, memory));
        Self::after((finished, 0), tables, open_level, memory)
    }

    /// Goes on from some finished levels, and adds to a part of them.
    pub fn after(
        (finished, part): (Arc<FinishedLevels<L>>, u64),
        tables: Arc<Tables<L>>,
        open_level: usize,
        memory: u64,
    ) -> Self {
        let (resources, width) = (&tables.resources, tables.next.width());
        let extent_bytes = (memory / 16 / SHARDS as u64).clamp(1 << 10, 64 << 10) as usize;
        Self {
            open_level: RwLock::new(open_level),
            inboxes: (0..SHARDS)
                .map(|_| Mutex::new(Inbox { open: Vec::new(), full: Vec::new() }))
                .collect(),
            finished,
            part,
            levels: open_level.into(),
            traffic: Mutex::default(),
            inbox_store: Store::new(resources.spill_folder.clone(), memory / 4),
            extent: (extent_bytes / size_of::<L>() / width).max(1) * width,
            memory: memory as usize,
            tables,
        }
    }

    pub fn tables(&self) -> &Tables<L> {
        &self.tables
    }

    fn width(&self) -> usize {
        self.tables.next.width()
    }

    fn level(&self, level: usize) -> Result<Extents<L>, Error> {
        let finished = (level < self.levels.load(SeqCst)).then(|| self.finished.level(level));
        finished.ok_or_else(|| Error::Invalid(format!("level {level} is not finished")))
    }

    /// Adds live points to the open level.
    pub fn accept(&self, level: usize, points: &[L]) -> Result<(), Error> {
        let open_level = self.open_level.read();
        if level != *open_level {
            return Err(Error::Invalid(format!("level {level} is not the open one")));
        }
        // A counting sort by shard takes each lock once.
        let width = self.width();
        let shards: Vec<u8> =
            points.chunks_exact(width).map(|point| shard_of(hash(point)) as u8).collect();
        let mut ends = [0; SHARDS + 1];
        shards.iter().for_each(|&shard| ends[usize::from(shard) + 1] += width);
        (0..SHARDS).for_each(|shard| ends[shard + 1] += ends[shard]);
        let (mut sorted, mut cursors) = (vec![L::new(0); points.len()], ends);
        for (point, &shard) in points.chunks_exact(width).zip(&shards) {
            sorted[cursors[usize::from(shard)]..][..width].copy_from_slice(point);
            cursors[usize::from(shard)] += width;
        }
        for shard in (0..SHARDS).filter(|&shard| ends[shard] < ends[shard + 1]) {
            let (mut inbox, mut rest) =
                (self.inboxes[shard].lock(), &sorted[ends[shard]..ends[shard + 1]]);
            while !rest.is_empty() {
                let room = self.extent - inbox.open.len();
                inbox
                    .open
                    .extend_from_slice(rest.split_off(..room.min(rest.len())).unwrap_or_default());
                if inbox.open.len() == self.extent {
                    let extent = self.inbox_store.keep(&inbox.open)?;
                    inbox.full.push(extent);
                    inbox.open.clear();
                }
            }
        }
        Ok(())
    }

    /// Merges the equal points of each shard, finishes the open level, and returns its size here.
    pub fn merge(&self, level: usize) -> Result<u64, Error> {
        // The lock is not held across the parallel work, whose threads may steal other requests.
        let inboxes: Vec<Inbox<L>> = {
            let mut open_level = self.open_level.write();
            if level != *open_level || level != self.levels.load(SeqCst) {
                return Err(Error::Invalid(format!("level {level} is not the open one")));
            }
            *open_level += 1;
            let empty = || Inbox { open: Vec::new(), full: Vec::new() };
            self.inboxes
                .iter()
                .map(|inbox| std::mem::replace(&mut *inbox.lock(), empty()))
                .collect()
        };
        self.inbox_store.rotate();
        let filled =
            inboxes.into_iter().filter(|inbox| !inbox.open.is_empty() || !inbox.full.is_empty());
        let merged = parallel::each(filled).try_map_with(
            || PointSet::new(self.width()),
            |set, inbox| self.merge_shard(level, &inbox, set),
        )?;
        let count: usize = merged.into_iter().sum();
        let mut traffic = self.traffic.lock();
        *traffic = [Traffic::default(), traffic[0]];
        self.levels.store(level + 1, SeqCst);
        Ok(count as u64)
    }

    /// A shard too large for a thread's share of memory is merged in several passes.
    fn merge_shard(
        &self,
        level: usize,
        inbox: &Inbox<L>,
        set: &mut PointSet<L>,
    ) -> Result<usize, Error> {
        let count = (inbox.open.len() + inbox.full.len() * self.extent) / self.width();
        let share = self.memory / 4 / rayon::current_num_threads();
        let passes =
            (count * (self.width() * size_of::<L>() + 12)).div_ceil(share.clamp(1 << 16, 1 << 32));
        let (mut kept, mut buffer, mut received) = (0, Vec::new(), Tally::default());
        for pass in 0..passes {
            set.reset(count / passes);
            let mut add = |points: &[L]| {
                for point in points.chunks_exact(self.width()) {
                    let hashed = hash(point);
                    if pass_of(hashed, passes) == pass {
                        set.insert(point, hashed);
                        received += Tally { points: 1, checksum: hashed };
                    }
                }
            };
            add(&inbox.open);
            for extent in &inbox.full {
                add(self.inbox_store.read(extent, &mut buffer)?);
            }
            for points in set.points().chunks(self.extent) {
                self.finished.add((self.part, Role::Own), level, points)?;
                kept += points.len() / self.width();
            }
        }
        self.traffic.lock()[0].received += received;
        Ok(kept)
    }

    /// Expands this process's part of a level, and routes each child to its owner.
    pub fn scatter(
        &self,
        level: usize,
        need: usize,
        outbox: &dyn Outbox,
        halt: &Halt,
    ) -> Result<u64, Error> {
        let (width, owners, extents) = (self.width(), outbox.owners(), self.level(level)?);
        let deliver = |owner: usize, message: &mut Vec<L>| {
            let mut sent = Tally::default();
            for point in message.chunks_exact(width) {
                sent += Tally { points: 1, checksum: hash(point) };
            }
            self.traffic.lock()[0].sent += sent;
            if Some(owner) == outbox.own_index() {
                self.accept(level + 1, message)?;
            } else if !message.is_empty() {
                outbox.send(owner, bytemuck::cast_slice(message))?;
            }
            message.clear();
            Ok::<_, Error>(())
        };
        let threads = rayon::current_num_threads();
        let share = self.memory / 16 / (threads * owners) / size_of::<L>();
        let message_size = share.clamp(width, width.max((64 << 10) / size_of::<L>()));
        let queue = Mutex::new(extents.iter());
        let work = |_| {
            let (mut messages, mut made, mut expanded) = (vec![Vec::new(); owners], 0, 0);
            let (mut buffer, mut children) = (Vec::new(), Vec::new());
            while let Some(extent) = { queue.lock().next() } {
                for parents in self.finished.read(extent, &mut buffer)?.chunks(BLOCK * width) {
                    halt.check()?;
                    expanded += (parents.len() / width) as u64;
                    if let [message] = &mut messages[..] {
                        made += self.tables.expand(parents, need, message);
                    } else {
                        children.clear();
                        made += self.tables.expand(parents, need, &mut children);
                        for child in children.chunks_exact(width) {
                            messages[owner_of(hash(child), owners)].extend_from_slice(child);
                        }
                    }
                    for (owner, message) in messages.iter_mut().enumerate() {
                        if message.len() >= message_size {
                            deliver(owner, message)?;
                        }
                    }
                }
            }
            messages
                .iter_mut()
                .enumerate()
                .try_for_each(|(owner, message)| deliver(owner, message))?;
            self.traffic.lock()[0].expanded += expanded;
            Ok(made)
        };
        parallel::each(0..threads.min(extents.len()))
            .try_map(work)
            .map(|made| made.into_iter().sum())
    }

    /// Reads this process's part of a finished level.
    pub fn read(&self, level: usize, sink: Sink) -> Result<(), Error> {
        let mut buffer = Vec::new();
        let extents = self.level(level)?;
        extents.iter().try_for_each(|extent| {
            sink(bytemuck::cast_slice(self.finished.read(extent, &mut buffer)?))
        })
    }

    /// The points of a finished level that have a child among `keys`.
    pub fn parents(&self, level: usize, keys: &[L]) -> Result<Vec<L>, Error> {
        let (next, width) = (&self.tables.next, self.width());
        let keys = PointSet::of(width, keys);
        // A parent is before some key in every dimension, so this rejects most points at once.
        let mut latest = vec![L::new(0); width];
        for key in keys.points().chunks_exact(width) {
            latest
                .iter_mut()
                .zip(key)
                .for_each(|(latest, &position)| *latest = position.max(*latest));
        }
        let scan = |buffer: &mut Vec<L>, extent: &Arc<Extent<L>>| {
            let (mut found, mut child) = (Vec::new(), latest.clone());
            for point in self.finished.read(extent, buffer)?.chunks_exact(width) {
                let early = point
                    .iter()
                    .zip(&latest)
                    .fold(true, |early, (position, latest)| early & (position < latest));
                let leads_to_key = |symbol| {
                    next.follow(point, symbol, &mut child);
                    keys.contains(&child)
                };
                if early && (0..next.symbols()).any(leads_to_key) {
                    found.extend_from_slice(point);
                }
            }
            Ok(found)
        };
        let found: Vec<Vec<L>> =
            parallel::each(&self.level(level)?).try_map_with::<_, _, Error>(Vec::new, scan)?;
        Ok(found.concat())
    }

    /// What went into the last finished level on this process.
    pub fn last_traffic(&self) -> Traffic {
        self.traffic.lock()[1]
    }

    pub fn spilled_bytes(&self) -> u64 {
        self.inbox_store.spilled() + self.finished.spilled()
    }
}

impl<L: Lane> Levels for Shards<L> {
    fn insert(&mut self, level: usize, points: &[u8]) -> Result<(), Error> {
        self.accept(level, &self.tables.next.decode(points)?)
    }

    fn advance(
        &mut self,
        (level, size): (usize, u64),
        threshold: usize,
        halt: &Halt,
    ) -> Result<(u64, u64), Error> {
        let made = self.scatter(level, threshold.saturating_sub(level), &Alone, halt)?;
        let kept = self.merge(level + 1)?;
        self.last_traffic().confirm(level + 1, size).map(|()| (made, kept))
    }

    fn seal(&mut self, level: usize) -> Result<u64, Error> {
        self.merge(level)
    }

    fn export(&mut self, level: usize, sink: Sink) -> Result<(), Error> {
        self.read(level, sink)
    }

    fn solutions(&mut self, length: usize, listing: Listing) -> Result<Dag, Error> {
        let last_level = |sink: Sink| self.read(length, sink);
        key_points::trace(&self.tables.next, length, listing, last_level, |level, keys| {
            self.parents(level, keys)
        })
    }

    fn spilled(&self) -> u64 {
        self.spilled_bytes()
    }
}
