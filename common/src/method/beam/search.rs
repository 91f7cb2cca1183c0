//! Runs one beam, and narrows it as it must to end in its time.

use std::time::Duration;

use hashbrown::HashSet;

use super::Guide;
use super::aligned::AlignedRanking;
use super::guide::Chances;
use super::ranking::BeamRanking;
use super::rows::BeamLevel;
use crate::base::parallel;
use crate::kernel::beam::{Score, ScoreRows, Scored};
use crate::tables::{Core, Lane, Successors, with_lanes};
use crate::{Backend, Error, Halt, Strings};

/// The last levels whose strings are returned, since the core's longest may all be false.
const RETURNED_LEVELS: usize = 3;
/// The most strings of one length that a beam returns. More would cost the check more than the beam
/// took.
pub(crate) const MAX_STRINGS: usize = 4096;
/// The most points, and positions, that one task scores or moves, so that they stay in cache.
const BLOCK: usize = 512;
const BLOCK_POSITIONS: usize = 1 << 16;
/// The width that a beam falls to when its time is up. It then ends soon, and still beats a greedy
/// walk.
const MIN_WIDTH: usize = 8;
/// A table of two symbols a step misses the cache too often beyond this size.
const MAX_SQUARED_BYTES: u64 = 64 << 20;
/// A beam that meets the time limit leaves one part in this many for checking its strings.
const CHECK_TIME_PART: u32 = 32;
/// One child more is kept for every so many that are wanted, since repeats are removed afterwards.
const REPEATS_PART: usize = 3;
/// The positions that go into the hash of a child, beside its score. A few make a chance tie rare.
const KEY_DIMENSIONS: usize = 4;

/// A beam of this width first runs a pilot, whose string shows how often each symbol should be drawn.
const FITTED_WIDTH: usize = 1024;
const PILOT_WIDTH: usize = 16;
const PILOT_LENGTH: usize = 1000;
const PILOT_TIME_PART: u32 = 8;

/// One beam to run.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct BeamTask {
    /// The most points in a level. Memory or time may allow fewer.
    pub width: usize,
    /// The ranking.
    pub guide: Guide,
    /// The most strings to return of each length.
    pub strings: usize,
    /// The beam narrows as it must to end in this time.
    pub time: Duration,
    /// The length that the beam is expected to reach, for pacing.
    pub expected_length: usize,
}

/// What a beam found.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct BeamReport {
    /// The best strings of the last levels, longest first.
    pub strings: Vec<Strings>,
    /// The share of the good children that repeated another.
    pub merge_rate: f64,
    /// The points in all levels.
    pub points: u64,
}

/// What a beam may use.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    pub backend: Backend,
    pub memory: u64,
    /// The length at which the beam ends even if the core holds more.
    pub longest: usize,
    pub halt: &'a Halt,
}

pub(crate) fn run(core: &Core, task: &BeamTask, limits: Limits) -> Result<BeamReport, Error> {
    run_along(core, &[], task, limits)
}

/// Follows the alignment that `string`, which the core holds, gives its sequences. If that is empty, the task's guide
/// ranks the points.
pub(crate) fn run_along(
    core: &Core,
    string: &[u8],
    task: &BeamTask,
    limits: Limits,
) -> Result<BeamReport, Error> {
    with_lanes!(core.lanes(), L => Beam::<L>::new(core, string, task, limits)?.run())
}

struct Beam<'a, L> {
    core: &'a Core,
    task: &'a BeamTask,
    limits: Limits<'a>,
    single: Successors<L>,
    /// Up to four symbols, two at a time fill a vector and halve the levels.
    double: Option<Successors<L>>,
    ranking: BeamRanking,
    rows: ScoreRows,
    points: Vec<L>,
    /// For each level after the origin: the stride, and each point's parent and step. The best
    /// point comes first.
    history: Vec<(usize, Vec<u32>, Vec<u8>)>,
    repeats: u64,
}

impl<'a, L: Lane> Beam<'a, L> {
    fn new(
        core: &'a Core,
        along: &[u8],
        task: &'a BeamTask,
        limits: Limits<'a>,
    ) -> Result<Self, Error> {
        let bytes = Successors::<L>::bytes(core) + Chances::bytes(core);
        let Some(spare) = limits.memory.checked_sub(bytes) else {
            return Err(Error::Memory { what: "the beam's tables", bytes });
        };
        let single = Successors::<L>::new(core)?;
        let squared_bytes = Successors::<L>::bytes(core) * single.symbols() as u64;
        let fits = squared_bytes <= (spare / 4).min(MAX_SQUARED_BYTES);
        let double = if fits { single.squared()? } else { None };
        Ok(Self {
            core,
            task,
            limits: Limits {
                memory: spare - double.as_ref().map_or(0, |_| squared_bytes),
                ..limits
            },
            double,
            single,
            ranking: match along {
                [] => BeamRanking::Unrelated(Chances::new(core, task.guide)),
                _ => BeamRanking::Related(AlignedRanking::new(core, along)),
            },
            rows: ScoreRows::default(),
            points: vec![L::new(0); core.width()],
            history: Vec::new(),
            repeats: 0,
        })
    }

    fn table(&self, stride: usize) -> &Successors<L> {
        self.double.as_ref().filter(|_| stride == 2).unwrap_or(&self.single)
    }

    fn block(&self) -> usize {
        (BLOCK_POSITIONS / self.single.width()).clamp(1, BLOCK)
    }

    fn run(mut self) -> Result<BeamReport, Error> {
        let (mut task, clock) = (*self.task, self.limits.halt.clock());
        let started = clock.now();
        let is_guided = matches!(self.ranking, BeamRanking::Unrelated(_));
        if is_guided && task.width >= FITTED_WIDTH && !task.time.is_zero() {
            let pilot = BeamTask { width: PILOT_WIDTH, time: task.time / PILOT_TIME_PART, ..task };
            let found = self.search(&pilot, self.limits.longest.min(PILOT_LENGTH))?.strings;
            let string = found.first().map_or(&[][..], |strings| strings.get(0));
            self.ranking = BeamRanking::Unrelated(Chances::fitted(self.core, task.guide, string));
            (self.points, self.history, self.repeats) =
                (vec![L::new(0); self.core.width()], vec![], 0);
        }
        task.time = task.time.saturating_sub(clock.since(started));
        self.search(&task, self.limits.longest)
    }

    fn search(&mut self, task: &BeamTask, longest: usize) -> Result<BeamReport, Error> {
        let clock = self.limits.halt.clock();
        let (started, dimensions) = (clock.now(), self.single.width());
        let mut stride = if self.double.is_some() { 2 } else { 1 };
        let levels = task.expected_length.max(64) / stride;
        let scored = size_of::<Scored>() * self.table(stride).symbols().min(24);
        let per_point = 2 * dimensions * size_of::<L>() + 6 * levels + 2 * scored + 32;
        let widest = task.width.min(self.limits.memory as usize / per_point).clamp(1, 1 << 30);
        let (mut width, mut length, mut spare) = (widest, 0, Vec::new());

        let reserve = self
            .limits
            .halt
            .remaining()
            .map(|left| left / CHECK_TIME_PART + Duration::from_micros(1));
        loop {
            if self.limits.halt.is_raised() {
                return Err(Error::Stopped);
            } else if self.limits.halt.remaining() < reserve || length >= longest {
                return Ok(self.report());
            }
            let (level_started, before) = (clock.now(), self.points.len() / dimensions);
            let children = self.best_children(stride, width);
            if children.is_empty() {
                if stride == 1 {
                    return Ok(self.report());
                }
                stride = 1;
                continue;
            }
            self.advance(stride, &children, &mut spare);
            length += stride;

            // The rest of the time is shared among the levels that are still expected.
            let left = task.time.saturating_sub(clock.since(started)).as_secs_f64();
            let expected = task.expected_length.max(self.extrapolated(length)).min(longest);
            let levels = expected.saturating_sub(length) / stride + 2;
            let per_point =
                clock.since(level_started).as_secs_f64() / before.midpoint(children.len()) as f64;
            width = ((left / levels as f64 / per_point) as usize).max(MIN_WIDTH).min(widest);
            // A narrow level's time is mostly overhead, and says little about a wide one.
            if before < BLOCK && left > 0.0 {
                width = width.max(BLOCK.min(widest));
            }
        }
    }

    /// The length that it reaches if the best point goes on as it has for `length` symbols.
    fn extrapolated(&self, length: usize) -> usize {
        let of_sequence = |(position, codes): (&L, &Vec<u8>)| length * codes.len() / position.get();
        self.points.iter().zip(self.core.sequences()).map(of_sequence).sum::<usize>()
            / self.core.width()
    }

    fn prepare_rows(&mut self, stride: usize) {
        let mut rows = std::mem::take(&mut self.rows);
        let Self { core, points, single, ranking, .. } = &*self;
        BeamLevel { core, points, single, steps: self.table(stride), stride, ranking }
            .fill(&mut rows);
        self.rows = rows;
    }

    /// The children of some points that score above `floor`.
    fn score(&self, first: usize, points: &[L], floor: f32, out: &mut Vec<Scored>) {
        self.limits.backend.run(Score { rows: &self.rows, points, first, floor, out });
    }

    /// At most `width` distinct children, the best one first.
    fn best_children(&mut self, stride: usize, width: usize) -> Vec<Scored> {
        self.prepare_rows(stride);
        let (dimensions, wanted) = (self.single.width(), width + width / REPEATS_PART);
        let by_score = |child: &Scored| child.score.to_bits();

        // A sample of the points tells which score is too low to be kept.
        const SAMPLED: usize = 64;
        let mut sample = Vec::new();
        if self.points.len() / dimensions >= 64 * SAMPLED {
            let points = self.points.chunks_exact(dimensions).step_by(SAMPLED);
            points.for_each(|point| self.score(0, point, f32::NEG_INFINITY, &mut sample));
        }
        let rank = wanted / SAMPLED + wanted / SAMPLED / 8 + 32;
        let floor = if rank < sample.len() {
            f32::from_bits(sample.select_nth_unstable_by_key(rank, by_score).1.score.to_bits() + 1)
        } else {
            f32::NEG_INFINITY
        };
        let blocks = parallel::each(self.points.chunks(self.block() * dimensions).enumerate())
            .at_most(4)
            .map(|(block, points)| {
                let mut children = Vec::new();
                self.score(block * self.block(), points, floor, &mut children);
                children
            });
        let mut children = blocks.concat();
        keep_best(&mut children, wanted);

        // Equal points have equal scores; a few positions more make a chance tie rare, and a
        // beam may lose a point by mistake.
        let table = self.table(stride);
        let key = |child: &Scored| {
            let parent = &self.points[child.parent as usize * dimensions..]
                [..dimensions.min(KEY_DIMENSIONS)];
            let positions = parent
                .iter()
                .enumerate()
                .map(|(dimension, p)| table.row(dimension, p.get())[usize::from(child.step)]);
            positions.fold(u64::from(by_score(child)), |key, p| {
                key.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ p.get() as u64
            })
        };
        let mut keys = vec![0; children.len()];
        parallel::each(keys.chunks_mut(BLOCK).zip(children.chunks(BLOCK))).at_least(8).for_each(
            |(keys, children)| {
                keys.iter_mut().zip(children).for_each(|(slot, child)| *slot = key(child))
            },
        );
        let mut firsts = first_occurrences(&keys).into_iter();
        children.retain(|_| firsts.next() == Some(true));
        self.repeats += (keys.len() - children.len()) as u64;
        keep_best(&mut children, width);
        if let Some(best) = (0..children.len()).min_by_key(|&index| by_score(&children[index])) {
            children.swap(0, best);
        }
        children
    }

    fn advance(&mut self, stride: usize, children: &[Scored], spare: &mut Vec<L>) {
        let (table, dimensions) = (self.table(stride), self.single.width());
        spare.resize(children.len() * dimensions, L::new(0));
        let blocks = spare.chunks_mut(self.block() * dimensions).zip(children.chunks(self.block()));
        parallel::each(blocks).for_each(|(points, children)| {
            for (point, child) in points.chunks_exact_mut(dimensions).zip(children) {
                let parent = &self.points[child.parent as usize * dimensions..][..dimensions];
                table.follow(parent, child.step.into(), point);
            }
        });
        std::mem::swap(&mut self.points, spare);
        let (parents, steps) = children.iter().map(|child| (child.parent, child.step)).unzip();
        self.history.push((stride, parents, steps));
    }

    fn report(&self) -> BeamReport {
        let symbols = self.single.symbols() as u8;
        let strings = |levels: usize| {
            let history = &self.history[..levels];
            let mut strings = Strings::new(history.iter().map(|level| level.0).sum());
            for mut point in (0..history[levels - 1].1.len()).take(self.task.strings) {
                let mut string = Vec::with_capacity(strings.length());
                for (stride, parents, steps) in history.iter().rev() {
                    match stride {
                        2 => string.extend([steps[point] % symbols, steps[point] / symbols]),
                        _ => string.push(steps[point]),
                    }
                    point = parents[point] as usize;
                }
                string.reverse();
                strings.push(&string);
            }
            strings
        };
        let points: u64 = self.history.iter().map(|level| level.1.len() as u64).sum();
        BeamReport {
            strings: (1..=self.history.len()).rev().take(RETURNED_LEVELS).map(strings).collect(),
            merge_rate: self.repeats as f64 / (points + self.repeats).max(1) as f64,
            points,
        }
    }
}

/// Keeps the `count` best children in their order, which is their parents' order in memory.
fn keep_best(children: &mut Vec<Scored>, count: usize) {
    if children.len() <= count {
        return;
    }
    let mut scores: Vec<u32> = children.iter().map(|child| child.score.to_bits()).collect();
    let (better, &mut limit, _) = scores.select_nth_unstable(count - 1);
    let mut ties = count - better.iter().filter(|&&score| score < limit).count();
    let mut kept = 0;
    for index in 0..children.len() {
        let score = children[index].score.to_bits();
        let tie = (score == limit) & (ties > 0);
        children[kept] = children[index];
        kept += usize::from((score < limit) | tie);
        ties -= usize::from(tie);
    }
    children.truncate(kept);
}

/// Whether each key is the first of its value.
fn first_occurrences(keys: &[u64]) -> Vec<bool> {
    let parts = (keys.len() / (16 * BLOCK)).clamp(1, rayon::current_num_threads().min(16)) as u64;
    let repeats = parallel::each(0..parts).map(|part| {
        let mut seen = HashSet::with_capacity(keys.len() / parts as usize);
        let own =
            keys.iter().enumerate().filter(move |&(_, key)| ((key >> 32) * parts) >> 32 == part);
        own.filter(move |&(_, key)| !seen.insert(*key)).map(|(index, _)| index).collect::<Vec<_>>()
    });
    let mut firsts = vec![true; keys.len()];
    repeats.into_iter().flatten().for_each(|index| firsts[index] = false);
    firsts
}
