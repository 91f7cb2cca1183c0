//! Searches everything under one point of a descent in batches, with a queue for each level and
//! last symbol. It goes a level at a time, so that a level's tables are fetched once, and depth
//! first where a level has more points than [`MAX_ROWS`].

use crate::kernel::descent::batch::{
    BATCH, BatchQueue, COLUMN, ExpandBatch, MAX_ROWS, Rows, Scratch, WORD,
};
use crate::kernel::descent::shuffles::{Dimension, Dimensions};
use crate::kernel::descent::state::State;
use crate::tables::{Scale, Slack};
use crate::{Backend, Strings};

/// A point is given up if this much work, in lookups, seems to be left. That is first estimated after a sixteenth of it.
const MAX_WORK: u64 = 1 << 24;
/// It is given up in any case after so many times that, or this many bytes of candidates.
const MAX_OVERRUN: u64 = 4;
const MAX_BYTES: usize = 1 << 20;
/// What a batch costs in lookups of the descent's table, for queueing its children.
const BATCH_COST: usize = 50;
/// What each column of its sequences adds, for finding the points' classes.
const COLUMN_COST: usize = 45;
/// What each word of its sequences adds, for looking up their letter counts.
const WORD_COST: usize = 28;
/// Added to each letter count, so that the shares are defined where all counts are zero.
const PSEUDOCOUNT: f32 = 0.25;

/// What a batch of points that carry `width` sequences costs, in lookups of the descent's table.
pub(super) fn cost(width: usize) -> u64 {
    (BATCH_COST + COLUMN_COST * width.div_ceil(COLUMN) + WORD_COST * width.div_ceil(WORD)) as u64
}

pub(super) struct Batches<'t> {
    dimensions: Dimensions<'t>,
    backend: Backend,
    slack: Slack,
    room: Room,
}

/// The memory that one search leaves to the next.
#[derive(Default)]
struct Room {
    /// By the distance from the point that is searched.
    levels: Vec<BatchLevel>,
    /// Those that were used last come last, and are still in cache.
    rows: Vec<Rows>,
    scratch: Box<Scratch>,
}

#[derive(Default)]
struct BatchLevel {
    queues: [BatchQueue; 4],
    /// For each queue, the points that have been expanded.
    done: [usize; 4],
    /// For each queue, the first of the points whose children are in the next level, and its row.
    firsts: [(usize, usize); 4],
}

impl BatchLevel {
    fn clear(&mut self) {
        self.queues.iter_mut().for_each(BatchQueue::clear);
        self.done = [0; 4];
    }

    fn waiting(&self) -> usize {
        self.queues.iter().zip(self.done).map(|(queue, done)| queue.count() - done).sum()
    }
}

/// What lies under a point.
pub(super) struct Subtree {
    pub candidates: Strings,
    /// By the distance from the point.
    pub points: Vec<u64>,
}

struct SubtreeSearch<'a> {
    dimensions: Vec<&'a Dimension>,
    /// Those of the point's least letter counts, which the counts under it are much like.
    shares: [f32; 4],
    slack: Slack,
    backend: Backend,
    room: &'a mut Room,
    /// The point's string, and room for the `need` symbols that follow it.
    string: Vec<u8>,
    need: usize,
    subtree: Subtree,
    work: u64,
    next_estimate: u64,
}

/// A search has met its limits.
struct TooLarge;

impl<'t> Batches<'t> {
    pub fn new(dimensions: Dimensions<'t>, backend: Backend, slack: Slack) -> Self {
        Self { dimensions, backend, slack, room: Room::default() }
    }

    /// Finds the strings that add `need` symbols, first one of `next`, to a point's string, which is
    /// not empty. Gives `None` if that is too much for one go, and in any case the work that it took.
    pub fn search(
        &mut self,
        string: &[u8],
        states: &[State],
        next: impl Iterator<Item = u8>,
        need: usize,
    ) -> (Option<Subtree>, u64) {
        let (last, room) = (string[string.len() - 1], &mut self.room);
        let carried = states.iter().cycle().take(states.len().next_multiple_of(WORD));
        let (dimensions, classes): (Vec<_>, Vec<_>) =
            carried.map(|&state| self.dimensions.locate(state, last, need)).unzip();
        room.levels.resize_with(room.levels.len().max(need + 1), BatchLevel::default);
        room.levels.iter_mut().for_each(BatchLevel::clear);
        next.for_each(|next| room.levels[1].queues[usize::from(next)].start(last.into()));
        let counts =
            self.dimensions.least_counts(states).map(|count| f32::from(count) + PSEUDOCOUNT);
        let mut search = SubtreeSearch {
            dimensions,
            shares: counts.map(|count| count / counts.iter().sum::<f32>()),
            slack: self.slack,
            backend: self.backend,
            room,
            string: [string, &vec![0; need]].concat(),
            need,
            subtree: Subtree {
                candidates: Strings::new(string.len() + need),
                points: vec![0; need + 1],
            },
            work: 0,
            next_estimate: MAX_WORK / 16,
        };
        let mut rows = search.take_rows();
        rows.set_first(&classes);
        (search.explore(1, rows).ok().map(|()| search.subtree), search.work)
    }
}

impl SubtreeSearch<'_> {
    fn take_rows(&mut self) -> Rows {
        let mut rows = self.room.rows.pop().unwrap_or_default();
        rows.reserve(self.dimensions.len());
        rows
    }

    /// Searches under the points of a level, whose parents have these rows.
    fn explore(&mut self, mut depth: usize, mut parents: Rows) -> Result<(), TooLarge> {
        self.subtree.points[depth] += self.room.levels[depth].waiting() as u64;
        while depth < self.need && self.room.levels[depth].waiting() > 0 {
            let rows = self.expand(depth, &parents);
            if self.room.levels[depth].waiting() > 0 {
                self.explore(depth + 1, rows)?;
                self.check_work()?;
            } else {
                self.room.rows.push(std::mem::replace(&mut parents, rows));
                depth += 1;
                self.subtree.points[depth] += self.room.levels[depth].waiting() as u64;
            }
        }
        self.room.rows.push(parents);
        if depth == self.need { self.spell() } else { Ok(()) }
    }

    /// Makes the next level the children of as many waiting points as have rows, and gives those.
    fn expand(&mut self, depth: usize, parents: &Rows) -> Rows {
        let (mut rows, mut first_row) = (self.take_rows(), 0);
        let [level, below] =
            self.room.levels[depth..].first_chunk_mut().expect("it is not the last level");
        below.clear();
        let need = self.need - depth;
        let scale = &Scale::new(need - 1, self.slack.of(need - 1), self.shares);
        for (last, from) in level.queues.iter().enumerate() {
            let first = level.done[last];
            let points = first..from.count().min(first + MAX_ROWS - first_row);
            (level.firsts[last], level.done[last]) = ((first, first_row), points.end);
            let batches = points.len().div_ceil(BATCH);
            self.backend.run(ExpandBatch {
                dimensions: &self.dimensions,
                scale,
                from,
                points,
                parents,
                last,
                need,
                rows: &mut rows,
                first_row,
                to: &mut below.queues,
                scratch: &mut self.room.scratch,
            });
            first_row += batches * BATCH;
            self.work += batches as u64 * cost(self.dimensions.len());
        }
        rows
    }

    /// Takes the points of the last level as candidates.
    fn spell(&mut self) -> Result<(), TooLarge> {
        let (levels, start) = (&mut self.room.levels[..=self.need], self.string.len() - self.need);
        for (last, queue) in levels[self.need].queues.iter().enumerate() {
            for point in 0..queue.count() {
                let (mut last, mut point) = (last, point);
                for depth in (2..=self.need).rev() {
                    self.string[start + depth - 1] = last as u8;
                    let (before, row) = levels[depth].queues[last].parent(point);
                    let (first, first_row) = levels[depth - 1].firsts[before];
                    (last, point) = (before, first + row - first_row);
                }
                self.string[start] = last as u8;
                self.subtree.candidates.push(&self.string);
            }
        }
        levels[self.need].clear();
        if self.subtree.candidates.symbols().len() <= MAX_BYTES { Ok(()) } else { Err(TooLarge) }
    }

    fn check_work(&mut self) -> Result<(), TooLarge> {
        if self.work > self.next_estimate {
            self.next_estimate *= 2;
            if self.work >= MAX_OVERRUN * MAX_WORK || self.work_left() > MAX_WORK as f64 {
                return Err(TooLarge);
            }
        }
        Ok(())
    }

    /// Takes the points that wait to have as many children as those of their level have had.
    fn work_left(&self) -> f64 {
        let (mut waiting, mut left) = (0.0, 0.0);
        for (level, &[points, children]) in
            self.room.levels.iter().zip(self.subtree.points.array_windows())
        {
            let queued = level.waiting() as f64;
            waiting += queued;
            left += waiting;
            if points as f64 > queued {
                waiting *= children as f64 / (points as f64 - queued);
            }
        }
        left * cost(self.dimensions.len()) as f64 / BATCH as f64
    }
}
