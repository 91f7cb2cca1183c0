//! A worker's part in finding the minimal points of a level.
//!
//! It finds the minima of its own region, and sends them to all. Every worker then holds them all to
//! its own region's points and to its own share of the tables.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use super::calls::{Message, RegionMinima};
use crate::base::codec::{Raw, require};
use crate::base::parallel;
use crate::cluster::rank::Rank;
use crate::method::levels::dominance::OPEN_LEVEL;
use crate::method::levels::minima::{self, BLOCK, Minima, in_blocks};
use crate::method::levels::points::Tables;
use crate::method::levels::regions::Regions;
use crate::method::levels::{Tally, Traffic};
use crate::protocol::request::{MESSAGE_BYTES, Topic};
use crate::protocol::team::Post;
use crate::tables::Lane;
use crate::{Error, Halt};

pub(super) struct RegionHost<L> {
    tables: Arc<Tables<L>>,
    /// The number of threads of each worker.
    threads: Vec<u16>,
    inbox: Mutex<RegionInbox<L>>,
    /// No message waits for this.
    own: Mutex<Minima<L>>,
}

struct RegionInbox<L> {
    children: Vec<L>,
    /// The minimal points that each worker has sent.
    minima: Vec<Vec<L>>,
    traffic: Traffic,
    bytes: u64,
    is_reduced: bool,
}

impl<L: Lane> RegionHost<L> {
    pub fn new(tables: Arc<Tables<L>>, threads: Vec<u16>) -> Self {
        let own = Mutex::new(Minima::new(tables.next.width(), tables.resources.backend));
        let minima = vec![Vec::new(); threads.len()];
        let inbox = RegionInbox {
            children: Vec::new(),
            minima,
            traffic: Traffic::default(),
            bytes: 0,
            is_reduced: false,
        };
        Self { tables, threads, inbox: Mutex::new(inbox), own }
    }

    fn width(&self) -> usize {
        self.tables.next.width()
    }

    fn tally(&self, points: &[L]) -> Tally {
        Tally::of_message(bytemuck::cast_slice(points), self.width() * size_of::<L>())
    }

    fn allow(&self, bytes: u64) -> Result<(), Error> {
        let fits = bytes <= self.tables.resources.memory / 4 * 3;
        if fits { Ok(()) } else { Err(Error::Memory { what: OPEN_LEVEL, bytes }) }
    }

    /// Takes some children, or some minima of a worker.
    pub fn accept(&self, from: Option<usize>, points: &[L]) -> Result<(), Error> {
        let inbox = &mut *self.inbox.lock();
        inbox.bytes += size_of_val(points) as u64;
        self.allow(inbox.bytes)?;
        if let Some(from) = from {
            require(from < inbox.minima.len())?;
            inbox.minima[from].extend_from_slice(points);
        } else {
            inbox.traffic.received += self.tally(points);
            inbox.children.extend_from_slice(points);
        }
        Ok(())
    }

    /// Sends the children of `parents`, which are some of `size`, to their regions.
    pub fn expand(
        &self,
        (parents, size): (&[L], u64),
        (level, need, sample): (usize, usize, &[L]),
        (rank, owners, post): (&Rank, usize, &dyn Post),
        halt: &Halt,
    ) -> Result<u64, Error> {
        let (width, owners) = (self.width(), rank.first(owners)?);
        let threads: u64 = self.threads.iter().map(|&threads| u64::from(threads)).sum();
        let own = size.saturating_mul(self.threads[rank.index].into()) / threads.max(1);
        let gathered = size.saturating_mul(2 * (width * size_of::<L>()) as u64 + 2);
        self.allow(
            minima::bytes_for_children(own, width * size_of::<L>()).saturating_add(gathered),
        )?;
        let regions = Regions::new(sample, width, &self.threads[..owners]);
        let expand_some = |parents: &[L]| {
            let (mut messages, mut children, mut made) = (vec![Vec::new(); owners], Vec::new(), 0);
            for parents in parents.chunks(BLOCK * width) {
                halt.check()?;
                children.clear();
                made += self.tables.expand_unbounded(parents, need, &mut children);
                for child in children.chunks_exact(width) {
                    messages[regions.of(child)].extend_from_slice(child);
                }
            }
            for (to, points) in messages.iter().enumerate().filter(|(_, points)| !points.is_empty())
            {
                let tally = self.tally(points);
                self.inbox.lock().traffic.sent += tally;
                match to == rank.index {
                    true => self.accept(None, points)?,
                    false => rank.send(
                        post,
                        to,
                        Topic::Levels,
                        &Message::Children { level, points: Raw::of(points) },
                    )?,
                }
            }
            Ok(made)
        };
        self.inbox.lock().traffic.expanded += (parents.len() / width) as u64;
        // The children of these fit in one message, even if all go to one region.
        let most =
            (2 * MESSAGE_BYTES / self.tables.next.symbols() / size_of::<L>()).div_ceil(width);
        let share = (parents.len() / width).div_ceil(rayon::current_num_threads());
        let blocks = parents.chunks(share.max(BLOCK).min(most) * width);
        parallel::each(blocks).try_map(expand_some).map(|made| made.into_iter().sum())
    }

    pub fn reduce(
        &self,
        (rank, active, post): (&Rank, usize, &dyn Post),
        halt: &Halt,
    ) -> Result<RegionMinima, Error> {
        let (mut own, active) = (self.own.lock(), rank.first(active)?);
        require(!std::mem::replace(&mut self.inbox.lock().is_reduced, true))?;
        let traffic = {
            let mut inbox = self.inbox.lock();
            own.points.clear();
            std::mem::swap(&mut own.points, &mut inbox.children);
            std::mem::take(&mut inbox.traffic)
        };
        own.reduce(halt, |minima| minima)?;
        for points in
            own.points.chunks((MESSAGE_BYTES / size_of::<L>()).next_multiple_of(self.width()))
        {
            let message = Message::Minima { from: rank.index, points: Raw::of(points) };
            let mut others = (0..active).filter(|&to| to != rank.index);
            others.try_for_each(|to| rank.send(post, to, Topic::Levels, &message))?;
        }
        self.accept(Some(rank.index), &own.points)?;
        let minima = Raw::of(if active < rank.members.len() { &own.points[..] } else { &[] });
        Ok(RegionMinima { traffic, tally: self.tally(&own.points), minima })
    }

    pub fn test(
        &self,
        need: usize,
        tallies: &[Tally],
        rank: &Rank,
        halt: &Halt,
    ) -> Result<Option<Raw>, Error> {
        require(self.inbox.lock().is_reduced)?;
        let (all, own, width) = (self.inbox.lock().minima.clone(), &*self.own.lock(), self.width());
        let expected = tallies.iter().copied().chain(std::iter::repeat(self.tally(&[])));
        if !all.iter().zip(expected).all(|(points, tally)| self.tally(points) == tally) {
            return Ok(None);
        }
        let mut flags = Vec::new();
        for (from, points) in all.iter().enumerate() {
            let test = |points: &[L]| {
                halt.check()?;
                let mut dropped = self.tables.prune(points, need);
                if from != rank.index {
                    dropped
                        .iter_mut()
                        .zip(own.dominate(points))
                        .for_each(|(dropped, is)| *dropped |= is);
                }
                Ok::<_, Error>(dropped)
            };
            for block in in_blocks(points, 2 * BLOCK * width, test) {
                flags.extend(block?);
            }
        }
        Ok(Some(Raw::of_flags(&flags)))
    }

    /// The whole level, and where this region's points are in it. The next level can then begin.
    pub fn seal(&self, dropped: &Raw, rank: &Rank) -> Result<(Vec<L>, Range<usize>), Error> {
        let (inbox, width) = (&mut *self.inbox.lock(), self.width());
        let positions = inbox.minima.iter().map(Vec::len).sum::<usize>();
        require(dropped.0.len() == (positions / width).div_ceil(8))?;
        let (mut level, mut own, mut dropped) =
            (Vec::with_capacity(positions), 0..0, dropped.flags());
        for (from, points) in inbox.minima.iter_mut().enumerate() {
            let start = level.len();
            minima::keep(points, width, &mut dropped, &mut level);
            points.clear();
            if from == rank.index {
                own = start..level.len();
            }
        }
        (inbox.bytes, inbox.is_reduced) = (size_of_val(&inbox.children[..]) as u64, false);
        Ok((level, own))
    }

    pub fn any_before(&self, points: &[L], queries: &[L]) -> Raw {
        Raw::of_flags(&self.own.lock().any_before(points, queries))
    }
}
