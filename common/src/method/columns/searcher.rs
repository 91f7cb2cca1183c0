//! One thread's part in the [search for hard places](super::learning).

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use xxhash_rust::xxh3::xxh3_64;

use super::antichain::TreeWalk;
use super::child_bounds::{self, ChildBounds};
use super::culprits::Culprits;
use super::known::{Answer, Effort, QUANTUM};
use super::learnt::Learnt;
use super::positions::{LANES, PositionLanes, extremes, map, negate, raise};
use super::window::Window;
use crate::kernel::{Kernel, Simd};
use crate::{Backend, Error, Halt};

/// A thread tells the others of its work once it has done so much.
const UNTOLD_WORK: u64 = 2048;

/// What the threads of one search share.
pub(super) struct Question<'a> {
    pub window: &'a Window,
    pub learnt: &'a Learnt,
    /// By position.
    pub lengths: &'a [u32],
    pub need: usize,
    /// Tells it from earlier searches, if other threads may join it.
    pub shared_number: Option<u64>,
    /// Of all threads, with that before the search.
    pub work: AtomicU64,
    pub is_over: AtomicBool,
    pub halt: &'a Halt,
}

/// A point on the path.
#[derive(Default)]
struct PathStep {
    /// Tells the other threads that this point is being searched.
    hash: u64,
    /// By symbol.
    children: Vec<PositionLanes>,
    /// The children still to be searched, by promise and symbol, the most promising last.
    open: Vec<(u64, usize)>,
    /// How often a child has been put off, and so moved to the start of those.
    deferred: usize,
    /// The symbol of the child that is being searched.
    symbol: usize,
    /// The earliest point whose children fail as those so far have.
    reason: Vec<PositionLanes>,
}

// Those of two threads share no cache line.
#[repr(align(128))]
pub(super) struct Searcher {
    culprits: Culprits,
    /// Its first `depth` points are in use.
    path: Vec<PathStep>,
    depth: usize,
    /// The point in hand. Once it is decided, what has been learnt of it.
    point: Vec<PositionLanes>,
    walk: TreeWalk,
    /// The part of the walk's work that the question counts.
    told_work: u64,
    points: u64,
    last_cut: usize,
}

/// What is known of the point in hand.
enum Recalled {
    Fails,
    Reaches,
    /// Another thread is searching it, and it has a sibling to take first.
    Taken,
    Nothing {
        hash: u64,
    },
}

impl Searcher {
    pub fn new(window: &Window) -> Self {
        Self {
            culprits: Culprits::new(window.sequences),
            path: Vec::new(),
            depth: 0,
            point: vec![[0; LANES]; window.vectors],
            walk: TreeWalk::default(),
            told_work: 0,
            points: 0,
            last_cut: 0,
        }
    }

    /// Starts from the point in which the sequences are at these columns.
    pub fn begin(&mut self, window: &Window, columns: &[usize]) {
        let padded = columns.iter().chain(columns.last().into_iter().cycle());
        for (position, column) in self.point.as_flattened_mut().iter_mut().zip(padded) {
            *position = (column - window.origin).min(window.edge()) as u16;
        }
        self.depth = 0;
    }

    /// Gives [`Answer::OutOfWork`] once the search is over, or its work has passed `limit`. It can then go on.
    pub fn go_on(
        &mut self,
        question: &Question,
        limit: u64,
        backend: Backend,
    ) -> Result<Answer, Error> {
        backend.run(LearningSearch { searcher: self, question, limit })
    }

    /// Adds what it has taken since the last time.
    pub fn hand_over(&mut self, effort: &mut Effort) {
        effort.work += self.walk.work;
        effort.points += self.points;
        effort.last_cut = effort.last_cut.max(self.last_cut);
        (self.walk.work, self.told_work, self.points) = (0, 0, 0);
    }

    /// Puts the point in hand on the path. If a child of it is certain, that is then in hand, and
    /// the answer is given.
    #[inline(always)]
    fn open<S: Simd>(&mut self, simd: S, question: &Question, hash: u64) -> Option<Answer> {
        let Question { window, lengths, need, .. } = *question;
        let Self { culprits, path, point, depth, .. } = self;
        if path.len() == *depth {
            path.push(PathStep::default());
        }
        let step = &mut path[*depth];
        (*depth, step.hash, step.deferred) = (*depth + 1, hash, 0);
        let PathStep { children, open, symbol: current, reason, .. } = step;
        children.resize(window.symbols * point.len(), [0; LANES]);
        open.clear();
        reason.clear();
        reason.resize(point.len(), [(window.start - window.origin) as u16; LANES]);
        self.points += 1;
        self.walk.work += (16 + 4 * window.vectors as u64) * window.symbols as u64;
        window.children(simd, point, children);
        for (symbol, child) in children.chunks_exact(point.len()).enumerate() {
            let tools = (window, lengths, &mut *culprits);
            match child_bounds::bound(tools, (child, symbol, need - *depth), reason) {
                ChildBounds::Reaches(cut) => {
                    self.last_cut = self.last_cut.max(window.origin + cut);
                    point.fill([cut as u16; LANES]);
                    *current = symbol;
                    return Some(Answer::Yes);
                }
                ChildBounds::OutOfSight => return Some(Answer::OutOfSight),
                ChildBounds::Open { promise } => open.push((promise, symbol)),
                ChildBounds::Fails => {}
            }
        }
        open.sort_unstable();
        None
    }

    /// If what has been learnt decides the point in hand, that replaces it.
    #[inline(always)]
    fn recall<S: Simd>(&mut self, simd: S, question: &Question) -> Recalled {
        let Self { point, walk, depth, path, .. } = self;
        let mut learnt = question.learnt.of(question.need - *depth);
        if learnt.failing.lower(simd, point, walk) {
            return Recalled::Fails;
        }
        // A sequence at the edge may really be further on.
        if extremes(point).1 < question.window.edge() {
            negate(point);
            let reaches = learnt.reaching.lower(simd, point, walk);
            negate(point);
            if reaches {
                return Recalled::Reaches;
            }
        }
        let Some(search) = question.shared_number else { return Recalled::Nothing { hash: 0 } };
        let hash = xxh3_64(bytemuck::cast_slice(point));
        let has_sibling = path[..*depth].last().is_some_and(|step| step.open.len() > step.deferred);
        match learnt.claim(search, hash) || !has_sibling {
            true => Recalled::Nothing { hash },
            false => Recalled::Taken,
        }
    }

    /// Takes the last point off the path. The point in hand is what has been learnt of it.
    #[inline(always)]
    fn close<S: Simd>(&mut self, simd: S, question: &Question, reaches: bool) {
        self.depth -= 1;
        let Self { point, walk, depth, path, .. } = self;
        question.learnt.make_room();
        let mut learnt = question.learnt.of(question.need - *depth);
        learnt.release(path[*depth].hash);
        let points = if reaches { &mut learnt.reaching } else { &mut learnt.failing };
        let before = points.bytes();
        if reaches {
            negate(point);
            points.insert(simd, point, walk);
            negate(point);
        } else {
            points.insert(simd, point, walk);
        }
        question.learnt.count(points.bytes() - before);
    }

    /// Takes the point in hand, which succeeds, back along the path.
    #[inline(always)]
    fn succeed<S: Simd>(&mut self, simd: S, question: &Question) -> Answer {
        let (window, edge) = (question.window, question.window.edge() as u16);
        while let Some(step) = self.path[..self.depth].last() {
            // The last position that leads no further is the one before the first that does.
            map(&mut self.point, |position| edge.min(position + 1));
            window.go_back(simd, &mut self.point, step.symbol);
            map(&mut self.point, |position| position.saturating_sub(1));
            self.close(simd, question, true);
        }
        Answer::Yes
    }

    /// Takes the next open child in hand, after one that `has_failed`. Says whether there is one.
    #[inline(always)]
    fn backtrack<S: Simd>(&mut self, simd: S, question: &Question, mut has_failed: bool) -> bool {
        while let Some(step) = self.path[..self.depth].last_mut() {
            let point = &mut self.point;
            if has_failed {
                question.window.go_back(simd, point, step.symbol);
                raise(&mut step.reason, point);
            }
            if let Some((_, symbol)) = step.open.pop() {
                let child = &step.children[symbol * point.len()..][..point.len()];
                point.copy_from_slice(child);
                step.symbol = symbol;
                return true;
            }
            point.copy_from_slice(&step.reason);
            self.close(simd, question, false);
            has_failed = true;
        }
        false
    }
}

struct LearningSearch<'a> {
    searcher: &'a mut Searcher,
    question: &'a Question<'a>,
    limit: u64,
}

impl Kernel for LearningSearch<'_> {
    type Output = Result<Answer, Error>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { searcher: own, question, limit } = self;
        let mut next_look = own.walk.work + QUANTUM;
        while !question.is_over.load(Relaxed) {
            if own.walk.work > own.told_work + UNTOLD_WORK {
                question.work.fetch_add(own.walk.work - own.told_work, Relaxed);
                own.told_work = own.walk.work;
            }
            if own.walk.work > next_look {
                next_look = own.walk.work + QUANTUM;
                question.halt.check()?;
            }
            let work = question.work.load(Relaxed) + own.walk.work - own.told_work;
            let has_failed = match own.recall(simd, question) {
                Recalled::Reaches => return Ok(own.succeed(simd, question)),
                Recalled::Fails => true,
                Recalled::Taken => {
                    let step = &mut own.path[own.depth - 1];
                    step.open.insert(0, (0, step.symbol));
                    step.deferred += 1;
                    false
                }
                Recalled::Nothing { .. } if work > limit => break,
                Recalled::Nothing { hash } => match own.open(simd, question, hash) {
                    Some(Answer::Yes) => return Ok(own.succeed(simd, question)),
                    Some(answer) => return Ok(answer),
                    None => false,
                },
            };
            if !own.backtrack(simd, question, has_failed) {
                return Ok(Answer::No);
            }
        }
        Ok(Answer::OutOfWork)
    }
}
