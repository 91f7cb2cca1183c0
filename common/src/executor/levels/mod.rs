//! The levels of a levels or dominance search, on workers. After a loss only the open level is built again.

mod building;

use building::{BuiltLevel, ExpandedLevel, LevelCalls, total};

use super::OpenLevels;
use super::attempts::Attempts;
use crate::base::codec::{Raw, require};
use crate::cluster::MAX_MEMBERS;
use crate::cluster::levels::calls::{Holding, Join, Joined, LevelRequest, keeper_of, part_of};
use crate::method::levels::open::LevelSpec;
use crate::method::levels::points::hash;
use crate::method::levels::shards::owner_of;
use crate::method::levels::{Levels, Sink, dominance, key_points};
use crate::protocol::attempt;
use crate::protocol::request::{self, Topic};
use crate::protocol::team::{self};
use crate::solutions::{Dag, Listing};
use crate::tables::{Lane, Successors};
use crate::{Error, Halt};

/// The most workers in a dominance search. Each tests every minimal point, so more gain nothing.
pub(crate) const MAX_DOMINANCE_WORKERS: usize = 64;
/// The bytes of points that go to the workers at once: enough to hide a round trip, and little to
/// hold.
const BATCH_BYTES: usize = 1 << 20;
/// Every worker of a dominance search holds the open level, so one with this many times less memory
/// than the largest would stop all.
const MAX_MEMORY_RATIO: u64 = 4;
/// The positions of inserted points that are kept as a sample: enough to cut a level into even
/// regions.
const SAMPLED_POSITIONS: usize = 1 << 14;

pub(super) struct WorkerLevels<'w, 'a, L> {
    attempts: &'w Attempts<'a>,
    spec: LevelSpec,
    next: Successors<L>,
    search: u64,
    attempt: u64,
    members: Vec<u64>,
    /// Whether all workers have joined the attempt, and whether no request has failed since.
    has_joined: bool,
    is_sound: bool,
    holdings: Vec<Holding>,
    /// Of the finished levels: their points, and how many workers, from the first on, may hold some.
    sizes: Vec<u64>,
    holders: Vec<usize>,
    /// Of the last.
    sample: Raw,
    /// Its children, if it has been expanded in this attempt.
    children: Option<ExpandedLevel>,
    /// The workers, from the first on, that know which level is open.
    up_to_date: usize,
    /// Only this many workers, from the first on, hold any table of bounds.
    with_tables: usize,
    /// The inserted points that have not been sent, and the number of all.
    inserted: (Vec<L>, u64),
    spilled: u64,
    /// For the work that the caller gives no signal for.
    halt: Halt,
}

impl<'w, 'a, L: Lane> WorkerLevels<'w, 'a, L> {
    pub fn open(
        attempts: &'w Attempts<'a>,
        spec: &LevelSpec,
        halt: &Halt,
    ) -> Result<OpenLevels<'w>, Error> {
        let mut levels = Self {
            attempts,
            spec: spec.clone(),
            next: Successors::new(&spec.core)?,
            search: attempt::next_number(),
            attempt: 0,
            members: Vec::new(),
            has_joined: false,
            is_sound: false,
            holdings: Vec::new(),
            sizes: Vec::new(),
            holders: Vec::new(),
            sample: Raw::default(),
            children: None,
            up_to_date: 0,
            with_tables: 0,
            inserted: Default::default(),
            spilled: 0,
            halt: halt.clone(),
        };
        let members = levels.enlist(halt)?;
        let joined = levels.join(&members, halt)?.unwrap_or_default();
        let upper_bound =
            joined.iter().map(|joined| joined.upper_bound).fold(spec.core.shortest(), usize::min);
        let description =
            joined.into_iter().next().map(|joined| joined.description).unwrap_or_default();
        Ok(OpenLevels { levels: Box::new(levels), description, upper_bound, tables: None })
    }

    fn calls(&self) -> LevelCalls<'_, 'a> {
        LevelCalls { attempts: self.attempts, attempt: self.attempt, members: &self.members }
    }

    /// Builds the level after one of this number and size.
    fn build(&self, last: (usize, u64), need: usize, halt: &Halt) -> Result<BuiltLevel, Error> {
        let (calls, dominance) = (self.calls(), self.spec.dominance);
        let expand = || {
            let up_to_date = if dominance { self.members.len() } else { self.up_to_date };
            calls.expand(last, (self.holders[last.0], up_to_date), (need, &self.sample), halt)
        };
        let (expanded, next) = (self.children.map_or_else(expand, Ok)?, (last.0 + 1, last.1));
        match dominance {
            true => calls.keep_minima(next, (need, self.with_tables), expanded, halt),
            false => calls.merge(next, expanded, halt),
        }
    }

    fn enlist(&self, halt: &Halt) -> Result<Vec<team::Member>, Error> {
        let most = if self.spec.dominance {
            (MAX_DOMINANCE_WORKERS, MAX_MEMORY_RATIO)
        } else {
            (MAX_MEMBERS, u64::MAX)
        };
        let mut members = team::enlist(self.attempts.team, &self.members, most, halt)?;
        // Those that stay keep their order.
        members.sort_by_cached_key(|member| {
            self.members.iter().position(|&id| id == member.id).unwrap_or(usize::MAX)
        });
        Ok(members)
    }

    fn keeper(&self, index: usize) -> Option<u64> {
        keeper_of(index, self.members.len()).map(|keeper| self.members[keeper])
    }

    /// Begins an attempt, in which the copies stand in for what was lost. Gives `None` if some
    /// finished points are gone together with their copy.
    fn join(
        &mut self,
        members: &[team::Member],
        halt: &Halt,
    ) -> Result<Option<Vec<Joined>>, Error> {
        (self.has_joined, self.is_sound, self.children) = (false, false, None);
        let is_there: hashbrown::HashSet<u64> = members.iter().map(|member| member.id).collect();
        for Holding { owner, keeper, .. } in &mut self.holdings {
            let mut left =
                [Some(*owner), *keeper].into_iter().flatten().filter(|id| is_there.contains(id));
            let Some(first) = left.next() else { return Ok(None) };
            (*owner, *keeper) = (first, left.next());
        }
        (self.attempt, self.members) = self.attempts.begin(members, halt)?;
        self.up_to_date = members.len();
        self.holders.fill(members.len());
        let join = Join {
            search: self.search,
            spec: self.spec.clone(),
            members: self.members.clone(),
            threads: members
                .iter()
                .map(|member| member.threads.min(u16::MAX.into()) as u16)
                .collect(),
            levels: self.sizes.len(),
            holdings: self.holdings.clone(),
        };
        let joined: Vec<Joined> =
            self.calls().ask(0..members.len(), LevelRequest::Join(join), halt)?;
        if total(joined.iter().map(|joined| joined.points)) != total(self.sizes.iter().copied()) {
            return Ok(None);
        }
        self.has_joined = true;
        self.with_tables = joined.iter().rposition(|one| one.has_tables).map_or(0, |last| last + 1);
        let lacks_copy = |holding: &Holding, index: usize| {
            holding.keeper.is_none() && holding.owner == self.members[index]
        };
        let parts = |index| self.holdings.iter().filter(move |holding| lacks_copy(holding, index));
        self.calls().ask_each::<()>(
            |index| LevelRequest::Copy(parts(index).map(|holding| holding.part).collect()),
            halt,
        )?;
        for index in 0..self.members.len() {
            let (owner, keeper) = (self.members[index], self.keeper(index));
            let copied = self.holdings.iter_mut().filter(|holding| holding.owner == owner);
            copied.for_each(|holding| holding.keeper = holding.keeper.or(keeper));
        }
        self.is_sound = true;
        Ok(Some(joined))
    }

    /// Does some work that changes no finished level, with whichever workers there are.
    fn retry<T>(
        &mut self,
        halt: &Halt,
        mut work: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let remedy = format!(
            "going on from level {} with the copies of its points",
            self.sizes.len().saturating_sub(1)
        );
        let result = self.attempts.retry(&remedy, || {
            let members = self.enlist(halt)?;
            let is_same =
                self.is_sound && members.iter().map(|member| &member.id).eq(&self.members);
            if !is_same && self.join(&members, halt)?.is_none() {
                return Ok(None);
            }
            work(self).inspect_err(|_| self.is_sound = false).map(Some)
        });
        result?.ok_or(Error::ShardsLost)
    }

    /// Counts a level as finished, and so the attempt's parts as held.
    fn finish(&mut self, size: u64, holders: usize) {
        self.sizes.push(size);
        self.holders.push(holders);
        if self.holdings.last().is_none_or(|last| last.part < part_of(self.attempt, 0)) {
            for (index, &owner) in self.members.iter().enumerate() {
                self.holdings.push(Holding {
                    part: part_of(self.attempt, index),
                    owner,
                    keeper: self.keeper(index),
                });
            }
        }
    }

    fn send_inserted(&mut self, level: usize) -> Result<(), Error> {
        let (count, points) = (self.members.len(), std::mem::take(&mut self.inserted.0));
        let mut shares = vec![Vec::new(); count];
        for point in points.chunks_exact(self.next.width()) {
            shares[owner_of(hash(point), count)].extend_from_slice(point);
        }
        let mut copies = vec![&[][..]; count];
        for (index, share) in shares.iter().enumerate() {
            keeper_of(index, count).inspect(|&keeper| copies[keeper] = share);
        }
        let insert = |index: usize| LevelRequest::Insert {
            level,
            own: Raw::of(&shares[index]),
            kept: Raw::of(copies[index]),
        };
        self.calls().ask_each::<()>(insert, &self.halt).map(drop)
    }

    fn read(&self, level: usize, sink: Sink) -> Result<(), Error> {
        let (mut bytes, never) = (0, Halt::default());
        // One worker at a time, so that what is in flight does not grow with their number.
        for member in self.members[..self.holders[level]].chunks(1) {
            let mut next = Some(0);
            while let Some(first) = next {
                let request = (Topic::Levels, self.attempt, LevelRequest::Export { level, first });
                let points: Raw;
                (points, next) =
                    request::ask_all(self.attempts.team, member, &request, &never)?.remove(0);
                require(next.is_none_or(|next| next > first))?;
                bytes += points.0.len() as u64;
                sink(&points.0)?;
            }
        }
        let is_whole = bytes == self.sizes[level] * (self.next.width() * size_of::<L>()) as u64;
        if is_whole { Ok(()) } else { Err(Error::ShardsLost) }
    }

    fn trace(&self, length: usize, listing: Listing) -> Result<Dag, Error> {
        let (width, halt) = (self.next.width(), listing.halt);
        let batch = (BATCH_BYTES / size_of::<L>()).next_multiple_of(width);
        if self.spec.dominance {
            return dominance::trace(&self.next, length, listing, |level, queries| {
                let mut answers = Vec::new();
                for queries in queries.chunks(batch) {
                    let flags = self.calls().ask(
                        0..self.holders[level],
                        LevelRequest::AnyBefore { level, queries: Raw::of(queries) },
                        halt,
                    )?;
                    let count = queries.len() / width;
                    answers.extend(Raw::union(flags, count)?.flags().take(count));
                }
                Ok(answers)
            });
        }
        key_points::trace(
            &self.next,
            length,
            listing,
            |sink| self.read(length, sink),
            |level, keys| {
                let mut parents = Vec::new();
                for keys in keys.chunks(batch) {
                    for Raw(points) in self.calls().ask(
                        0..self.holders[level],
                        LevelRequest::Parents { level, keys: Raw::of(keys) },
                        halt,
                    )? {
                        parents.append(&mut self.next.decode(&points)?);
                    }
                }
                Ok(parents)
            },
        )
    }
}

impl<L: Lane> Levels for WorkerLevels<'_, '_, L> {
    fn insert(&mut self, level: usize, points: &[u8]) -> Result<(), Error> {
        let mut points = self.next.decode(points)?;
        self.inserted.1 += (points.len() / self.next.width()) as u64;
        self.inserted.0.append(&mut points);
        if size_of_val(&self.inserted.0[..]) >= BATCH_BYTES {
            self.send_inserted(level)
        } else {
            Ok(())
        }
    }

    fn seal(&mut self, level: usize) -> Result<u64, Error> {
        let some = self
            .inserted
            .0
            .chunks(self.next.width())
            .step_by(self.inserted.0.len() / SAMPLED_POSITIONS + 1);
        if self.spec.dominance {
            self.sample = Raw::of(&Vec::from_iter(some.flatten().copied()));
        }
        self.send_inserted(level)?;
        let size = std::mem::take(&mut self.inserted.1);
        self.finish(size, self.members.len());
        self.up_to_date = self.members.len();
        Ok(size)
    }

    fn advance(
        &mut self,
        last: (usize, u64),
        threshold: usize,
        halt: &Halt,
    ) -> Result<(u64, u64), Error> {
        let BuiltLevel { made, sealed, holders, children } =
            self.retry(halt, |levels| levels.build(last, threshold.saturating_sub(last.0), halt))?;
        let kept = total(sealed.iter().map(|sealed| sealed.points));
        self.finish(kept, holders);
        self.spilled = self.spilled.max(total(sealed.iter().map(|sealed| sealed.spilled)));
        (self.children, self.up_to_date) = (children, sealed.len());
        self.sample = Raw(sealed.into_iter().flat_map(|sealed| sealed.sample.0).collect());
        Ok((made, kept))
    }

    fn export(&mut self, level: usize, sink: Sink) -> Result<(), Error> {
        if self.has_joined { self.read(level, sink) } else { Err(Error::ShardsLost) }
    }

    fn solutions(&mut self, length: usize, listing: Listing) -> Result<Dag, Error> {
        self.retry(listing.halt, |levels| levels.trace(length, listing))
    }

    fn spilled(&self) -> u64 {
        self.spilled
    }
}
