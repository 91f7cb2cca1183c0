//! The search for easy places: depth first between two bounds, with no tables of its own.

use hashbrown::HashMap;

use super::Matrix;
use super::known::{Answer, Effort, Known, QUANTUM};
use super::point::ColumnPoint;
use crate::{Error, Halt};

/// The work, in columns passed, that a point costs besides those of its children.
const POINT_WORK: u64 = 32;

impl Known<'_> {
    /// The least and the most that can follow a point.
    #[inline]
    pub fn bounds(&self, point: &[u64]) -> (usize, usize) {
        let (slow, fast) = (self.matrix.cut_before(point), self.matrix.cut_after(point));
        let most = (self.lengths[slow] as usize).saturating_sub(self.offsets.loss(slow, fast));
        (self.lengths[fast] as usize, most)
    }
}

/// Points that have been decided for one number of symbols.
#[derive(Default)]
struct Decided {
    reaching: Vec<ColumnPoint>,
    failing: Vec<ColumnPoint>,
}

#[derive(Default)]
pub(super) struct Reach {
    /// By the symbols needed. Searches from neighbouring cuts meet the same points again.
    decided: HashMap<usize, Decided>,
    bytes: usize,
    max_bytes: usize,
    scratch: ColumnPoint,
    pub effort: Effort,
}

impl Reach {
    pub fn new(memory: u64) -> Self {
        Self { max_bytes: memory as usize, ..Self::default() }
    }

    fn recall(&mut self, matrix: &Matrix, point: &[u64], need: usize) -> Option<bool> {
        let Decided { reaching, failing } = self.decided.get(&need)?;
        self.effort.work += (reaching.len() + failing.len()) as u64;
        if failing.iter().rev().any(|early| matrix.dominates(early, point)) {
            return Some(false);
        }
        reaching.iter().rev().any(|late| matrix.dominates(point, late)).then_some(true)
    }

    fn remember(&mut self, matrix: &Matrix, point: ColumnPoint, need: usize, reaches: bool) {
        if self.bytes > self.max_bytes {
            (self.decided, self.bytes) = Default::default();
        }
        self.bytes += size_of_val(&point[..]) + 96;
        let Decided { reaching, failing } = self.decided.entry(need).or_default();
        let points = if reaches { reaching } else { failing };
        self.effort.work += points.len() as u64;
        points.retain(|other| match reaches {
            true => !matrix.dominates(other, &point),
            false => !matrix.dominates(&point, other),
        });
        points.push(point);
    }

    /// The children that may have `need` symbols after them, the most promising last. `None` means
    /// that one of them certainly has.
    fn open_children(
        &mut self,
        known: Known,
        point: &[u64],
        need: usize,
    ) -> Option<Vec<(usize, ColumnPoint)>> {
        let mut children = Vec::new();
        self.effort.work += POINT_WORK;
        self.effort.points += 1;
        for symbol in 0..known.matrix.symbols() as u8 {
            if known.matrix.child(point, symbol, &mut self.scratch, &mut self.effort.work) {
                match known.bounds(&self.scratch) {
                    (least, _) if least >= need => {
                        let cut = known.matrix.cut_after(&self.scratch);
                        self.effort.last_cut = self.effort.last_cut.max(cut);
                        return None;
                    }
                    (least, most) if most >= need => {
                        children.push((least + most, self.scratch.clone()))
                    }
                    _ => {}
                }
            }
        }
        children.sort_unstable_by_key(|(promise, child)| (*promise, std::cmp::Reverse(child[0])));
        Some(children)
    }

    /// Whether `need` symbols, at least one, can follow `root`, whose own bounds are not consulted.
    /// It gives up once the work has passed `limit`.
    pub fn search(
        &mut self,
        known: Known,
        root: ColumnPoint,
        need: usize,
        limit: u64,
        halt: &Halt,
    ) -> Result<Answer, Error> {
        if let Some(reaches) = self.recall(known.matrix, &root, need) {
            return Ok(if reaches { Answer::Yes } else { Answer::No });
        }
        let (mut path, mut next, mut next_look) = (Vec::new(), root, self.effort.work + QUANTUM);
        'reached: while let Some(children) = self.open_children(known, &next, need - path.len() - 1)
        {
            path.push((next, children));
            if self.effort.work > limit {
                return Ok(Answer::OutOfWork);
            } else if self.effort.work > next_look {
                next_look = self.effort.work + QUANTUM;
                halt.check()?;
            }
            next = loop {
                let depth = path.len();
                let Some((_, children)) = path.last_mut() else { return Ok(Answer::No) };
                let Some((_, child)) = children.pop() else {
                    let (point, _) = path.pop().expect("it has a last point");
                    self.remember(known.matrix, point, need - path.len(), false);
                    continue;
                };
                match self.recall(known.matrix, &child, need - depth) {
                    None => break child,
                    Some(true) => break 'reached,
                    Some(false) => {}
                }
            };
        }
        for (depth, (point, _)) in path.into_iter().enumerate() {
            self.remember(known.matrix, point, need - depth, true);
        }
        Ok(Answer::Yes)
    }
}
