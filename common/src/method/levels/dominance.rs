//! Levels of minimal points on the reversed sequences, then a forward pass over key points only.
//!
//! Dropping a point when another of its level is nowhere later keeps the length but loses
//! solutions. So the levels are built backward, where they serve as an oracle: `k` more symbols
//! can follow a forward point exactly when some point of backward level `k` fits behind it.

use std::sync::Arc;

use super::minima::{self, BLOCK, Minima, in_blocks};
use super::points::{self, Tables};
use super::store::{Extent, Store};
use super::{Levels, Sink};
use crate::solutions::{Dag, Listing};
use crate::tables::{Lane, Successors};
use crate::{Error, Halt};

/// Names the open level in an [`Error::Memory`].
pub(crate) const OPEN_LEVEL: &str = "a level of minimal points";
/// In more dimensions, testing a point for dominance costs more than any of its bounds.
const MAX_WIDTH_TO_PRUNE_LAST: usize = 5;

pub(crate) struct Dominance<L> {
    /// Of the reversed sequences.
    tables: Arc<Tables<L>>,
    forward: Arc<Successors<L>>,
    store: Store,
    finished: Vec<Extent<L>>,
    open: Minima<L>,
    buffer: Vec<L>,
    memory: u64,
}

impl<L: Lane> Dominance<L> {
    pub fn new(tables: Arc<Tables<L>>, forward: Arc<Successors<L>>, memory: u64) -> Self {
        Self {
            store: Store::new(tables.resources.spill_folder.clone(), memory / 4),
            finished: Vec::new(),
            open: Minima::new(forward.width(), tables.resources.backend),
            buffer: Vec::new(),
            tables,
            forward,
            memory,
        }
    }
}

/// The forward pass. `any_before` is given a backward level and some points of the reversed
/// sequences, and says for each whether a point of that level is nowhere later.
pub(crate) fn trace<L: Lane>(
    forward: &Successors<L>,
    length: usize,
    listing: Listing,
    mut any_before: impl FnMut(usize, &[L]) -> Result<Vec<bool>, Error>,
) -> Result<Dag, Error> {
    let mut rooms = Vec::new();
    points::trace(forward, length, listing, |level, children| {
        if children.len() > forward.width() {
            listing.halt.check()?;
        }
        let pairs = children.iter().zip(forward.lengths().iter().cycle());
        rooms.clear();
        rooms.extend(pairs.map(|(position, length)| L::new(length - position.get())));
        any_before(length - level, &rooms)
    })
}

impl<L: Lane> Levels for Dominance<L> {
    fn insert(&mut self, _: usize, points: &[u8]) -> Result<(), Error> {
        self.open.points.extend(self.tables.next.decode(points)?);
        Ok(())
    }

    fn seal(&mut self, _: usize) -> Result<u64, Error> {
        self.finished.push(self.store.keep(&self.open.points)?);
        Ok((self.open.points.drain(..).len() / self.forward.width()) as u64)
    }

    fn advance(
        &mut self,
        (level, size): (usize, u64),
        threshold: usize,
        halt: &Halt,
    ) -> Result<(u64, u64), Error> {
        halt.check()?;
        let (tables, width, need) =
            (&self.tables, self.forward.width(), threshold.saturating_sub(level));
        let bytes = minima::bytes_for_children(size, width * size_of::<L>());
        if bytes > self.memory / 4 * 3 {
            return Err(Error::Memory { what: OPEN_LEVEL, bytes });
        }
        // A point that dominates another has no lower bound, so either test may come first.
        let prunes_last = tables.bounds.are_costly() && width <= MAX_WIDTH_TO_PRUNE_LAST;
        let expand = if prunes_last { Tables::expand_unbounded } else { Tables::expand };
        let points = self.store.read(&self.finished[level], &mut self.buffer)?;
        let blocks = in_blocks(points, BLOCK * width, |parents| {
            let mut children = Vec::with_capacity(4 * parents.len());
            if points.len() > BLOCK * width {
                halt.check()?;
            }
            Ok((expand(tables, parents, need, &mut children), children))
        });
        let blocks = blocks.into_iter().collect::<Result<Vec<_>, Error>>()?;
        self.open.points.clear();
        blocks.iter().for_each(|(_, children)| self.open.points.extend_from_slice(children));
        let made = blocks.into_iter().map(|(made, _)| made).sum();
        if prunes_last {
            self.open.reduce(halt, |minima| {
                let mut kept = Vec::with_capacity(minima.len());
                minima::keep(&minima, width, tables.prune(&minima, need), &mut kept);
                kept
            })?;
        } else if self.open.points.len() > width {
            self.open.reduce(halt, |minima| minima)?;
        }
        Ok((made, self.seal(level + 1)?))
    }

    fn export(&mut self, level: usize, sink: Sink) -> Result<(), Error> {
        let points = self.store.read(&self.finished[level], &mut self.buffer)?;
        points
            .chunks(4 * BLOCK * self.forward.width())
            .try_for_each(|points| sink(bytemuck::cast_slice(points)))
    }

    fn solutions(&mut self, length: usize, listing: Listing) -> Result<Dag, Error> {
        trace(&self.forward, length, listing, |level, rooms| {
            let behind = self.store.read(&self.finished[level], &mut self.buffer)?;
            Ok(self.open.any_before(behind, rooms))
        })
    }

    fn spilled(&self) -> u64 {
        self.store.spilled()
    }
}
