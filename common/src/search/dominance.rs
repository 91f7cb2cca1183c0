//! Levels of minimal points on the reversed sequences, then a forward pass over key points only.
//!
//! Dropping a point when another of its level is nowhere later keeps the length but loses
//! solutions. So the levels are built backward, where they serve as an oracle: `k` more symbols
//! can follow a forward point exactly when some point of backward level `k` fits behind it.

use std::sync::Arc;

use rayon::prelude::*;

use super::merging::{self, Levels, PointSet, Sink, Tables, hash};
use super::store::{Piece, Store};
use crate::kernel::Lane;
use crate::kernel::dominate::{Corners, Dominated};
use crate::solutions::Dag;
use crate::tables::Successors;
use crate::{Error, Halt};

/// The points that one task expands or queries.
const BLOCK: usize = 512;

pub(crate) struct Dominance<L> {
    /// Of the reversed sequences.
    tables: Arc<Tables<L>>,
    forward: Arc<Successors<L>>,
    store: Store,
    finished: Vec<Piece<L>>,
    open: Vec<L>,
    distinct: PointSet<L>,
    corners: Corners<L>,
    buffer: Vec<L>,
    memory: u64,
    /// That of the last expansion. Finding its minima takes longer than it did.
    halt: Halt,
}

impl<L: Lane> Dominance<L> {
    pub fn new(tables: Arc<Tables<L>>, forward: Arc<Successors<L>>, memory: u64) -> Self {
        Self {
            store: Store::new(tables.resources.spill_folder.clone(), memory / 4),
            finished: Vec::new(),
            open: Vec::new(),
            distinct: PointSet::new(tables.next.width()),
            corners: Corners::new(),
            buffer: Vec::new(),
            tables,
            forward,
            memory,
            halt: Halt::default(),
        }
    }
}

/// Calls `each` on blocks of `values`, on this thread if there is only one: similar sequences
/// have tens of thousands of tiny levels.
fn in_blocks<T: Sync, R: Send>(
    values: &[T],
    block: usize,
    each: impl Fn(&[T]) -> R + Sync + Send,
) -> Vec<R> {
    if values.len() <= block {
        vec![each(values)]
    } else {
        values.par_chunks(block).map(each).collect()
    }
}

impl<L: Lane> Levels for Dominance<L> {
    fn insert(&mut self, _: usize, points: &[u8]) -> Result<(), Error> {
        self.open.extend(self.tables.next.decode(points)?);
        Ok(())
    }

    fn expand(&mut self, level: usize, need: usize, halt: &Halt) -> Result<u64, Error> {
        halt.check()?;
        self.halt = halt.clone();
        let (tables, width) = (&self.tables, self.tables.next.width());
        let points = self.store.read(&self.finished[level], &mut self.buffer)?;
        // The open level is held whole, in up to three copies with their indices.
        let bytes = (3 * size_of_val(points) + 24 * points.len() / width) as u64 * 3;
        if bytes > self.memory / 4 * 3 {
            return Err(Error::Memory { what: "a level of minimal points", bytes });
        }
        let blocks = in_blocks(points, BLOCK * width, |parents| {
            let mut children = Vec::with_capacity(2 * parents.len());
            (tables.expand(parents, need, &mut children), children)
        });
        blocks.iter().for_each(|(_, children)| self.open.extend_from_slice(children));
        Ok(blocks.iter().map(|(made, _)| made).sum())
    }

    fn seal(&mut self, _: usize) -> Result<u64, Error> {
        let (width, backend) = (self.tables.next.width(), self.tables.resources.backend);
        if self.open.len() > width {
            self.distinct.reset(self.open.len() / width);
            self.open
                .chunks_exact(width)
                .for_each(|point| self.distinct.insert(point, hash(point)));
            let points = self.distinct.points();
            self.corners.rebuild(points, width);
            let point = |index: &u32| &points[*index as usize * width..][..width];
            let set = &self.corners;
            let dominated = in_blocks(set.order(), BLOCK, |indices| {
                let mut answers = vec![false; indices.len()];
                self.halt.check()?;
                // Each point finds itself, so it takes two.
                backend.run(Dominated {
                    set,
                    queries: indices.iter().map(point),
                    wanted: 2,
                    answers: &mut answers,
                });
                Ok(answers)
            });
            let dominated = dominated.into_iter().collect::<Result<Vec<_>, Error>>()?;
            self.open.clear();
            for (index, _) in
                set.order().iter().zip(dominated.iter().flatten()).filter(|entry| !entry.1)
            {
                self.open.extend_from_slice(point(index));
            }
        }
        self.finished.push(self.store.keep(&self.open)?);
        Ok((self.open.drain(..).len() / width) as u64)
    }

    fn export(&mut self, level: usize, sink: Sink) -> Result<(), Error> {
        let points = self.store.read(&self.finished[level], &mut self.buffer)?;
        points
            .chunks(BLOCK * self.tables.next.width())
            .try_for_each(|points| sink(bytemuck::cast_slice(points)))
    }

    fn solutions(&mut self, length: usize, only_first: bool, halt: &Halt) -> Result<Dag, Error> {
        let (width, backend) = (self.forward.width(), self.tables.resources.backend);
        let mut rooms = Vec::new();
        merging::trace(&self.forward, length, only_first, |level, children| {
            halt.check()?;
            let lengths = self.forward.lengths().iter().cycle();
            rooms.clear();
            rooms.extend(
                children
                    .iter()
                    .zip(lengths)
                    .map(|(position, length)| L::new(length - position.get())),
            );
            let behind = self.store.read(&self.finished[length - level], &mut self.buffer)?;
            let queries = rooms.chunks_exact(width);
            // An index repays its building only when there are many queries.
            if queries.len() <= 64 {
                let fits = |room: &[L], point: &[L]| {
                    point.iter().zip(room).all(|(position, room)| position <= room)
                };
                return Ok(queries
                    .map(|room| behind.chunks_exact(width).any(|point| fits(room, point)))
                    .collect());
            }
            self.corners.rebuild(behind, width);
            let mut answers = vec![false; queries.len()];
            backend.run(Dominated {
                set: &self.corners,
                queries,
                wanted: 1,
                answers: &mut answers,
            });
            Ok(answers)
        })
    }

    fn spilled(&self) -> u64 {
        self.store.spilled()
    }
}
