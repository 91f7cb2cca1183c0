//! The search for hard places: depth first, and learning from each point that it decides.
//!
//! A point fails because of a few of its sequences. So what is kept of it is the earliest point
//! that fails for the same reasons, in which the other sequences are as far back as those reasons
//! allow, and that decides far more points than the point itself would. Of a point that succeeds
//! the latest point is kept that can take the same path.

use std::collections::BTreeMap;

use super::antichain::Antichain;
use super::culprits::Culprits;
use super::known::{Answer, Effort, Known, QUANTUM};
use super::point_group::{LANES, PositionLanes};
use super::window::Window;
use crate::kernel::{Kernel, Simd};
use crate::{Backend, Error, Halt};

/// What has been learnt for one number of symbols.
struct LearntPoints {
    failing: Antichain,
    /// With every position negated, so that the latest points are the least.
    reaching: Antichain,
}

/// A point on the path.
#[derive(Default)]
struct PathStep {
    /// By symbol.
    children: Vec<PositionLanes>,
    /// The children still to be searched, by promise and symbol, the most promising last.
    open: Vec<(u64, usize)>,
    /// The symbol of the child that is being searched.
    symbol: usize,
    /// The earliest point whose children fail as those so far have.
    reason: Vec<PositionLanes>,
}

pub(super) struct Learning {
    pub window: Window,
    decided: BTreeMap<usize, LearntPoints>,
    bytes: usize,
    max_bytes: usize,
    culprits: Culprits,
    path: Vec<PathStep>,
    /// The point in hand. Once it is decided, what has been learnt of it.
    point: Vec<PositionLanes>,
}

impl Learning {
    pub fn new(window: Window, memory: u64) -> Self {
        let (decided, path, point) =
            (BTreeMap::new(), Vec::new(), vec![[0; LANES]; window.vectors]);
        let culprits = Culprits::new(window.sequences);
        Self { window, decided, bytes: 0, max_bytes: memory as usize, culprits, path, point }
    }

    /// Decides whether `need` symbols can follow a point of the window, unless the work passes `limit`.
    pub fn search(
        &mut self,
        known: Known,
        (columns, need): (&[usize], usize),
        (effort, limit): (&mut Effort, u64),
        backend: Backend,
        halt: &Halt,
    ) -> Result<Answer, Error> {
        let (origin, edge) = (self.window.origin, self.window.edge());
        let padded = columns.iter().chain(columns.last().into_iter().cycle());
        for (position, column) in self.point.as_flattened_mut().iter_mut().zip(padded) {
            *position = (column - origin).min(edge) as u16;
        }
        // No path in the window is long enough to meet these again.
        while let Some(entry) = self.decided.first_entry()
            && entry.key() + self.window.width < need
        {
            let LearntPoints { failing, reaching } = entry.remove();
            self.bytes -= failing.bytes() + reaching.bytes();
        }
        let lengths = &known.lengths[origin..];
        backend.run(LearningSearch { learning: self, lengths, need, effort, limit, halt })
    }
}

struct LearningSearch<'a> {
    learning: &'a mut Learning,
    /// By position.
    lengths: &'a [u32],
    need: usize,
    effort: &'a mut Effort,
    limit: u64,
    halt: &'a Halt,
}

/// Moves a cut, and then the position of one sequence ahead of it, back for as long as fewer than
/// `need` symbols can follow them.
#[inline(always)]
fn retreat(
    window: &Window,
    lengths: &[u32],
    mut pair: [usize; 2],
    ahead: usize,
    need: usize,
) -> [usize; 2] {
    for moving in 0..2 {
        let (floor, mut step) = ([window.offsets.cut() - window.origin, pair[0]][moving], 1);
        while step > 0 && pair[moving] > floor {
            let mut earlier = pair;
            earlier[moving] = floor.max(pair[moving].saturating_sub(step));
            let [slow, position] = earlier;
            let loss = window.offsets.at(window.origin + slow).loss(ahead, position - slow);
            let fails = (lengths[slow] as usize) < need + loss;
            (pair, step) = if fails { (earlier, 2 * step) } else { (pair, step / 2) };
        }
    }
    pair
}

#[inline(always)]
fn map(point: &mut [PositionLanes], change: impl Fn(u16) -> u16) {
    for positions in point {
        for position in positions {
            *position = change(*position);
        }
    }
}

#[inline(always)]
fn negate(point: &mut [PositionLanes]) {
    map(point, |position| !position);
}

#[inline(always)]
fn raise(point: &mut [PositionLanes], floor: &[PositionLanes]) {
    for (positions, floor) in point.iter_mut().zip(floor) {
        for (position, floor) in positions.iter_mut().zip(*floor) {
            *position = floor.max(*position);
        }
    }
}

/// The least and the greatest position.
#[inline(always)]
fn extremes(point: &[PositionLanes]) -> (usize, usize) {
    let (mut least, mut greatest) = (point[0], point[0]);
    for positions in &point[1..] {
        for lane in 0..LANES {
            least[lane] = least[lane].min(positions[lane]);
            greatest[lane] = greatest[lane].max(positions[lane]);
        }
    }
    (
        least.into_iter().fold(u16::MAX, u16::min).into(),
        greatest.into_iter().fold(0, u16::max).into(),
    )
}

/// What the bounds say of a child.
enum ChildBounds {
    /// At least as much follows it as follows this cut, which is enough.
    Reaches(usize),
    /// It has passed the edge of the window, and would succeed if it were there.
    OutOfSight,
    Open {
        promise: u64,
    },
    Fails,
}

impl LearningSearch<'_> {
    /// If the child by `symbol` fails, `reason` is raised to where it would fail too.
    #[inline(always)]
    fn bound(
        (window, lengths, culprits): (&Window, &[u32], &mut Culprits),
        (child, symbol, need): (&[PositionLanes], usize, usize),
        reason: &mut [PositionLanes],
    ) -> ChildBounds {
        let ((slow, fast), child) = (extremes(child), child.as_flattened());
        let mut require = |sequence: usize, position| {
            let reason = &mut reason.as_flattened_mut()[sequence];
            *reason = window.before(position, symbol).as_flattened()[sequence].max(*reason);
        };
        if fast == window.dead_end() {
            require(
                child.iter().position(|&position| usize::from(position) == fast).unwrap_or(0),
                fast,
            );
            return ChildBounds::Fails;
        } else if lengths[fast] as usize >= need {
            return if fast < window.edge() {
                ChildBounds::Reaches(fast)
            } else {
                ChildBounds::OutOfSight
            };
        }
        let (loss, ahead) = culprits.worst(&window.offsets.at(window.origin + slow), child, slow);
        let most = (lengths[slow] as usize).saturating_sub(loss);
        if most >= need {
            // An early child leaves a reason that covers the later ones.
            let sum: u32 =
                child[..window.sequences].iter().map(|&position| u32::from(position)).sum();
            let promise = 2 * (most * window.sequences) as u64 + u64::from(!sum);
            return ChildBounds::Open { promise };
        }
        let [slow, position] = retreat(window, lengths, [slow, child[ahead].into()], ahead, need);
        require(ahead, position);
        raise(reason, window.before(slow, symbol));
        ChildBounds::Fails
    }

    /// Puts the point in hand on the path. If a child of it is certain, that is then in hand, and
    /// the answer is given.
    #[inline(always)]
    fn open<S: Simd>(&mut self, simd: S, depth: usize) -> Option<Answer> {
        let Learning { window, culprits, path, point, .. } = &mut *self.learning;
        if path.len() == depth {
            path.push(PathStep::default());
        }
        let PathStep { children, open, symbol: current, reason } = &mut path[depth];
        children.resize(window.symbols * point.len(), [0; LANES]);
        open.clear();
        reason.clear();
        reason.resize(point.len(), [(window.start - window.origin) as u16; LANES]);
        self.effort.points += 1;
        self.effort.work += (16 + 4 * window.vectors as u64) * window.symbols as u64;
        window.children(simd, point, children);
        for (symbol, child) in children.chunks_exact(point.len()).enumerate() {
            match Self::bound(
                (window, self.lengths, culprits),
                (child, symbol, self.need - depth - 1),
                reason,
            ) {
                ChildBounds::Reaches(cut) => {
                    self.effort.last_cut = self.effort.last_cut.max(window.origin + cut);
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

    /// Whether what has been learnt decides the point in hand, which is then replaced by that.
    #[inline(always)]
    fn recall<S: Simd>(&mut self, simd: S, depth: usize) -> Option<bool> {
        let Learning { window, decided, point, .. } = &mut *self.learning;
        let LearntPoints { failing, reaching } = decided.get_mut(&(self.need - depth))?;
        if failing.lower(simd, point, &mut self.effort.work) {
            return Some(false);
        } else if extremes(point).1 == window.edge() {
            // That sequence may really be further on.
            return None;
        }
        negate(point);
        let reaches = reaching.lower(simd, point, &mut self.effort.work);
        negate(point);
        reaches.then_some(true)
    }

    #[inline(always)]
    fn remember<S: Simd>(&mut self, simd: S, depth: usize, reaches: bool) {
        let Learning { window, decided, point, bytes, max_bytes, .. } = &mut *self.learning;
        if *bytes > *max_bytes {
            (*decided, *bytes) = Default::default();
        }
        let none = || Antichain::new(window.sequences);
        let LearntPoints { failing, reaching } = decided
            .entry(self.need - depth)
            .or_insert_with(|| LearntPoints { failing: none(), reaching: none() });
        let points = if reaches { reaching } else { failing };
        let before = points.bytes();
        if reaches {
            negate(point);
            points.insert(simd, point, &mut self.effort.work);
            negate(point);
        } else {
            points.insert(simd, point, &mut self.effort.work);
        }
        *bytes += points.bytes() - before;
    }

    /// Takes the point in hand, which succeeds, back along the first `depth` points of the path.
    #[inline(always)]
    fn succeed<S: Simd>(&mut self, simd: S, depth: usize) -> Answer {
        for depth in (0..depth).rev() {
            let Learning { window, path, point, .. } = &mut *self.learning;
            // The last position that leads no further is the one before the first that does.
            let edge = window.edge() as u16;
            map(point, |position| edge.min(position + 1));
            window.go_back(simd, point, path[depth].symbol);
            map(point, |position| position.saturating_sub(1));
            self.remember(simd, depth, true);
        }
        Answer::Yes
    }
}

impl Kernel for LearningSearch<'_> {
    type Output = Result<Answer, Error>;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Self::Output {
        let (mut depth, mut next_look) = (0, self.effort.work + QUANTUM);
        loop {
            let mut has_failed = match self.recall(simd, depth) {
                Some(true) => return Ok(self.succeed(simd, depth)),
                Some(false) => true,
                None if self.effort.work > self.limit => return Ok(Answer::OutOfWork),
                None => match self.open(simd, depth) {
                    Some(Answer::Yes) => return Ok(self.succeed(simd, depth + 1)),
                    Some(answer) => return Ok(answer),
                    None => {
                        depth += 1;
                        false
                    }
                },
            };
            if self.effort.work > next_look {
                next_look = self.effort.work + QUANTUM;
                self.halt.check()?;
            }
            loop {
                let Learning { window, path, point, .. } = &mut *self.learning;
                let Some(frame) = path[..depth].last_mut() else { return Ok(Answer::No) };
                if has_failed {
                    window.go_back(simd, point, frame.symbol);
                    raise(&mut frame.reason, point);
                }
                if let Some((_, symbol)) = frame.open.pop() {
                    frame.symbol = symbol;
                    point.copy_from_slice(
                        &frame.children[symbol * window.vectors..][..window.vectors],
                    );
                    break;
                }
                point.copy_from_slice(&frame.reason);
                (depth, has_failed) = (depth - 1, true);
                self.remember(simd, depth, false);
            }
        }
    }
}
