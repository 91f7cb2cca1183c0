//! Levels of minimal points on the reversed sequences, then a forward pass over key points only.
//!
//! Dropping a point when another of its level is nowhere later keeps the length but loses
//! solutions. So the levels are built backward, where they serve as an oracle: `k` more symbols
//! can follow a forward point exactly when some point of backward level `k` fits behind it.

use std::sync::Arc;

use rayon::prelude::*;

use super::levels::{Levels, Sink, Traffic};
use super::merging::{self, PointSet, Tables, hash};
use super::store::{Extent, Store};
use crate::kernel::dominate::{Corners, Dominated};
use crate::solutions::{Dag, Listing};
use crate::tables::Lane;
use crate::tables::Successors;
use crate::{Error, Halt};

/// The points that one task expands or queries.
const BLOCK: usize = 128;

pub(crate) struct Dominance<L> {
    /// Of the reversed sequences.
    tables: Arc<Tables<L>>,
    forward: Arc<Successors<L>>,
    store: Store,
    finished: Vec<Extent<L>>,
    open: Vec<L>,
    /// Each holds the points of some hashes.
    distinct: Vec<PointSet<L>>,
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
            distinct: Vec::new(),
            corners: Corners::new(),
            buffer: Vec::new(),
            tables,
            forward,
            memory,
            halt: Halt::default(),
        }
    }

    fn remove_repeats(&mut self) {
        let width = self.tables.next.width();
        let hash_all = |points: &[L]| points.chunks_exact(width).map(hash).collect::<Vec<_>>();
        let hashes = in_blocks(&self.open, 32 * BLOCK * width, hash_all);
        let parts = hashes.len().min(rayon::current_num_threads());
        let fill = |(part, set): (usize, &mut PointSet<L>)| {
            // The table places a point by the low and the high bits of its hash.
            let is_own = |hash: &u64| (usize::from((hash >> 32) as u16) * parts) >> 16 == part;
            let hashes = || hashes.iter().flatten();
            set.reset(hashes().filter(|hash| is_own(hash)).count());
            let points = self.open.chunks_exact(width).zip(hashes());
            points
                .filter(|(_, hash)| is_own(hash))
                .for_each(|(point, &hash)| set.insert(point, hash));
        };
        self.distinct.resize_with(parts, || PointSet::new(width));
        match &mut self.distinct[..] {
            [set] => fill((0, set)),
            sets => sets.par_iter_mut().enumerate().for_each(fill),
        }
        self.open.clear();
        self.distinct.iter().for_each(|set| self.open.extend_from_slice(set.points()));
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
        values.par_chunks(block).with_max_len(1).map(each).collect()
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
            if points.len() > BLOCK * width {
                halt.check()?;
            }
            Ok((tables.expand(parents, need, &mut children), children))
        });
        let blocks = blocks.into_iter().collect::<Result<Vec<_>, Error>>()?;
        blocks.iter().for_each(|(_, children)| self.open.extend_from_slice(children));
        Ok(blocks.iter().map(|(made, _)| made).sum())
    }

    fn seal(&mut self, _: usize) -> Result<u64, Error> {
        let (width, backend) = (self.tables.next.width(), self.tables.resources.backend);
        if self.open.len() > width {
            self.remove_repeats();
            self.corners.rebuild(&self.open, width);
            let point = |index: &u32| &self.open[*index as usize * width..][..width];
            let set = &self.corners;
            let minima = in_blocks(set.order(), BLOCK, |indices| {
                let mut answers = vec![false; indices.len()];
                self.halt.check()?;
                // Each point finds itself, so it takes two.
                backend.run(Dominated {
                    set,
                    queries: indices.iter().map(point),
                    wanted: 2,
                    answers: &mut answers,
                });
                let mut minima = Vec::with_capacity(indices.len() * width);
                for (index, _) in indices.iter().zip(answers).filter(|entry| !entry.1) {
                    minima.extend_from_slice(point(index));
                }
                Ok(minima)
            });
            let minima = minima.into_iter().collect::<Result<Vec<_>, Error>>()?;
            self.open.clear();
            minima.iter().for_each(|points| self.open.extend_from_slice(points));
        }
        self.finished.push(self.store.keep(&self.open)?);
        Ok((self.open.drain(..).len() / width) as u64)
    }

    fn traffic(&self) -> Option<Traffic> {
        None
    }

    fn export(&mut self, level: usize, sink: Sink) -> Result<(), Error> {
        let points = self.store.read(&self.finished[level], &mut self.buffer)?;
        points
            .chunks(4 * BLOCK * self.tables.next.width())
            .try_for_each(|points| sink(bytemuck::cast_slice(points)))
    }

    fn solutions(&mut self, length: usize, listing: Listing) -> Result<Dag, Error> {
        let (width, backend) = (self.forward.width(), self.tables.resources.backend);
        let mut rooms = Vec::new();
        merging::trace(&self.forward, length, listing, |level, children| {
            if children.len() > width {
                listing.halt.check()?;
            }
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
                let scan = |rooms: &[L]| -> Vec<bool> {
                    let any = |room| behind.chunks_exact(width).any(|point| fits(room, point));
                    rooms.chunks_exact(width).map(any).collect()
                };
                let block = (256 * BLOCK * width).div_ceil(behind.len().max(1));
                return Ok(in_blocks(&rooms, block * width, scan).concat());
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
