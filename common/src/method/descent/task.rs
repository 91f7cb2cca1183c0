//! Depth-first search of the strings of one length, a block at a time.
//!
//! A task is some prefixes and a slice of time. What it has not reached when the time is up comes
//! back as more prefixes, so tasks need no sizing, hold no state, and can be repeated.

use std::time::{Duration, Instant};

use super::batches::Batches;
use super::widths::Widths;
use crate::base::clock::Clock;
use crate::kernel::descent::lookahead::Lookahead;
use crate::kernel::descent::stack::{Demand, Stack};
use crate::kernel::descent::state::Edge;
use crate::tables::Slack;
use crate::{Backend, Strings};

/// The most edges that are followed together: enough for their cache misses to overlap.
const BLOCK_EDGES: usize = 32;
/// The work, in table lookups, that a block aims at and that passes between looks at the clock.
const QUANTUM: u64 = 1 << 17;
/// The bytes of candidates at which a task ends early, which bounds its report.
const MAX_CANDIDATE_BYTES: usize = 256 << 10;

/// What following an edge costs besides its lookups, in lookups.
pub(crate) const EDGE_COST: u64 = 10;
/// Once late, a task still finishes a block of less work than this, whose edges would not repay
/// being tasks.
const CHEAP_BLOCK_WORK: u64 = 16 * QUANTUM;
/// It stops doing so after this much, so that it does end.
const MAX_LATE_WORK: u64 = 64 * QUANTUM;
/// What each symbol of a candidate costs to spell and sort, in lookups.
const CANDIDATE_SYMBOL_COST: u64 = 16;
/// What the last points on the way to a false string have cost, in lookups.
const FALSE_STRING_COST: u64 = 10 * EDGE_COST;

/// Part of a descent.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct DescentTask {
    /// The length of the strings to find.
    pub length: usize,
    /// Where to search, last first. Each is shorter than `length`.
    pub prefixes: Vec<Vec<u8>>,
    /// How many sequences the points carry.
    pub widths: Widths,
    /// When to give back the rest.
    pub time: Duration,
}

/// What a [`DescentTask`] found.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct DescentReport {
    /// Every string of the task's length that the core holds, under a prefix that was searched,
    /// and perhaps some that it does not hold.
    pub candidates: Strings,
    /// The prefixes that were not searched, the first to search last.
    pub rest: Vec<Vec<u8>>,
    /// The points visited at each level.
    pub points: Vec<u64>,
    /// The table lookups in all, and those that went into strings which the core does not hold.
    pub lookups: (u64, u64),
}

/// Whether these are fit to be a task's prefixes.
pub(crate) fn are_prefixes(prefixes: &[Vec<u8>], length: usize, symbols: usize) -> bool {
    prefixes
        .iter()
        .all(|prefix| prefix.len() < length && prefix.iter().all(|&s| usize::from(s) < symbols))
}

pub(crate) fn run(
    table: &Lookahead,
    backend: Backend,
    task: &DescentTask,
    slack: Slack,
    clock: &Clock,
) -> DescentReport {
    let mut descent = TaskRun {
        table,
        task,
        slack,
        stack: Stack::new(table, backend),
        frames: Vec::new(),
        first: None,
        trail: None,
        report: DescentReport {
            candidates: Strings::new(task.length),
            rest: task.prefixes.clone(),
            points: vec![0; task.length + 1],
            lookups: (0, 0),
        },
        work: 0,
        next_look: 0,
        clock,
        started: clock.now(),
        late_since: None,
        path: Vec::new(),
        batches: table
            .shuffles(backend)
            .filter(|_| task.widths.batched_steps > 0)
            .map(|shuffles| Batches::new(shuffles.for_length(task.length), backend, slack)),
    };
    while descent.late_since.is_none()
        && let Some(prefix) = descent.report.rest.pop()
    {
        descent.search(&prefix);
        descent.look_at_clock();
    }
    descent.report.lookups.0 = descent.work;
    descent.report
}

/// The search's place in one block, and what an edge there has cost so far.
#[derive(Clone, Copy, Default)]
struct Frame {
    cursor: usize,
    /// Where the edges of a point that was too much for batches end.
    refused: usize,
    edges: u64,
    work: u64,
    /// The total work when the search last went down from here, and the edges that it took.
    entered: (u64, u64),
}

impl Frame {
    fn rewind(&mut self) {
        (self.cursor, self.refused) = (0, 0);
    }

    fn work_per_edge(&self) -> u64 {
        self.work.checked_div(self.edges).unwrap_or(u64::MAX >> 32).max(1)
    }
}

struct TaskRun<'a> {
    table: &'a Lookahead,
    task: &'a DescentTask,
    slack: Slack,
    stack: Stack<'a>,
    frames: Vec<Frame>,
    /// The symbol before block 0, when the length is not a whole number of steps.
    first: Option<u8>,
    /// The steps of the last prefix, whose blocks the stack still holds.
    trail: Option<Vec<u8>>,
    report: DescentReport,
    work: u64,
    next_look: u64,
    clock: &'a Clock,
    started: Instant,
    /// The total work when the task's time or room ran out.
    late_since: Option<u64>,
    path: Vec<Edge>,
    batches: Option<Batches<'a>>,
}

impl TaskRun<'_> {
    fn demand(&self, block: usize) -> Demand {
        let stride = self.table.stride();
        let need = (self.task.length / stride - block) * stride;
        self.task.widths.demand(self.table, need).with(self.slack)
    }

    fn search(&mut self, prefix: &[u8]) {
        let (stride, length) = (self.table.stride(), self.task.length);
        if !(length - prefix.len()).is_multiple_of(stride) {
            for symbol in (0..self.table.symbols() as u8).rev() {
                let longer = [prefix, &[symbol]].concat();
                if longer.len() == length {
                    self.report.candidates.push(&longer);
                } else {
                    self.report.rest.push(longer);
                }
            }
            return;
        }
        let (first, steps) = prefix.split_at(length % stride);
        self.report.points[prefix.len()] += 1;
        // Prefixes come in order, so most of the way down is still on the stack.
        let kept =
            self.trail.as_ref().filter(|_| self.first == first.first().copied()).map(|trail| {
                trail
                    .iter()
                    .zip(steps.chunks(stride))
                    .take_while(|&(&step, symbols)| step == self.table.step_of(symbols))
                    .count()
            });
        if kept.is_none() {
            self.first = first.first().copied();
            self.stack.start(self.first, self.demand(0));
        }
        self.trail.get_or_insert_default().truncate(kept.unwrap_or(0));
        for (block, symbols) in steps.chunks(stride).enumerate().skip(kept.unwrap_or(0)) {
            let step = self.table.step_of(symbols);
            let Some(edge) = self.stack.edges(block).iter().position(|edge| edge.step() == step)
            else {
                return;
            };
            self.work += self.stack.width(block) as u64;
            self.stack.descend(block, edge..edge + 1, self.demand(block + 1));
            self.trail.get_or_insert_default().push(step);
        }
        self.explore(steps.len() / stride);
    }

    /// Searches everything under one block.
    fn explore(&mut self, top: usize) {
        let (stride, length) = (self.table.stride(), self.task.length);
        let last = length / stride - 1;
        self.frames.resize(last + 1, Frame::default());
        self.frames[top].rewind();
        let mut block = top;
        loop {
            let frame = self.frames[block];
            let left = self.stack.edges(block).len() - frame.cursor;
            if block == last {
                self.finish_strings(block);
            } else if left > 0 && self.may_go_on(left as u64 * frame.work_per_edge()) {
                let most = match frame.refused.saturating_sub(frame.cursor) {
                    0 if self.is_batched(block) => {
                        self.run_batches(block);
                        continue;
                    }
                    0 => left,
                    refused => refused,
                };
                let count =
                    ((QUANTUM / frame.work_per_edge()) as usize).clamp(1, BLOCK_EDGES).min(most);
                self.frames[block] = Frame {
                    cursor: frame.cursor + count,
                    entered: (self.work, count as u64),
                    ..frame
                };
                self.work += count as u64 * (self.stack.width(block) as u64 + EDGE_COST);
                self.report.points[length - (last - block) * stride] += count as u64;
                self.stack.descend(
                    block,
                    frame.cursor..frame.cursor + count,
                    self.demand(block + 1),
                );
                block += 1;
                self.frames[block].rewind();
                continue;
            } else if left > 0 {
                return self.give_back(top, block);
            }
            if block == top {
                return;
            }
            block -= 1;
            let frame = &mut self.frames[block];
            frame.work += self.work - frame.entered.0;
            frame.edges += frame.entered.1;
        }
    }

    fn is_batched(&self, block: usize) -> bool {
        self.batches.is_some() && self.task.widths.is_batched(self.task.length, block)
    }

    /// Searches under the next point of a block, or marks it as too much for that.
    fn run_batches(&mut self, block: usize) {
        let edges = &self.stack.edges(block)[self.frames[block].cursor..];
        let count = edges.partition_point(|edge| edge.point() == edges[0].point());
        self.stack.path(block, edges[0].point(), &mut self.path);
        let (string, states) = (self.spell(&[]), self.stack.states(block, edges[0].point()));
        let batches = self.batches.as_mut().expect("the block is batched");
        let next = edges[..count].iter().map(|edge| edge.step() / 4);
        let (subtree, work) =
            batches.search(&string, states, next, self.task.length - string.len());
        self.work += work;
        let frame = &mut self.frames[block];
        let Some(subtree) = subtree else { return frame.refused = frame.cursor + count };
        frame.cursor += count;
        frame.edges += count as u64;
        frame.work += work;
        let points = self.report.points[string.len()..self.task.length].iter_mut();
        points.zip(subtree.points).for_each(|(sum, points)| *sum += points);
        let mut steps = Vec::new();
        for candidate in subtree.candidates.iter() {
            steps
                .splice(.., candidate[string.len()..].chunks(2).map(|two| self.table.step_of(two)));
            self.finish_string(&steps);
        }
    }

    fn look_at_clock(&mut self) {
        self.next_look = self.work + QUANTUM;
        if self.report.candidates.symbols().len() > MAX_CANDIDATE_BYTES
            || self.clock.since(self.started) > self.task.time
        {
            self.late_since.get_or_insert(self.work);
        }
    }

    fn may_go_on(&mut self, expected_work: u64) -> bool {
        if self.work >= self.next_look {
            self.look_at_clock();
        }
        self.late_since.is_none_or(|since| {
            expected_work < CHEAP_BLOCK_WORK && self.work - since < MAX_LATE_WORK
        })
    }

    /// Returns the edges not yet followed as prefixes, so that the deepest is searched next.
    fn give_back(&mut self, top: usize, deepest: usize) {
        for block in top..=deepest {
            for &edge in self.stack.edges(block)[self.frames[block].cursor..].iter().rev() {
                self.stack.path(block, edge.point(), &mut self.path);
                self.report.rest.push(self.spell(&[edge.step()]));
            }
        }
    }

    fn finish_strings(&mut self, block: usize) {
        for index in 0..self.stack.edges(block).len() {
            let edge = self.stack.edges(block)[index];
            self.stack.path(block, edge.point(), &mut self.path);
            self.finish_string(&[edge.step()]);
        }
    }

    /// Reports the string of `path` and then `steps`, unless a sequence that was left out lacks it.
    fn finish_string(&mut self, steps: &[u8]) {
        let (held, lookups) = self.stack.replay(&self.path, steps);
        self.work += lookups as u64 + EDGE_COST;
        if held {
            self.work += CANDIDATE_SYMBOL_COST * self.task.length as u64;
            self.report.points[self.task.length] += 1;
            self.report.candidates.push(&self.spell(steps));
        } else {
            self.report.lookups.1 += lookups as u64 + FALSE_STRING_COST;
        }
    }

    /// The string of `path` and then `steps`.
    fn spell(&self, steps: &[u8]) -> Vec<u8> {
        self.table.spell(self.first, &self.path, steps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::{Alphabet, Core};

    #[test]
    fn slack_leaves_a_small_part_of_the_tree_with_true_strings_in_it() {
        let mut random = fastrand::Rng::with_seed(1);
        let sequences = (0..40).map(|_| (0..70).map(|_| random.u8(..4)).collect()).collect();
        let core = Core::new(Alphabet::new(4, Vec::new()).unwrap(), sequences).unwrap();
        let table = Lookahead::within(&core, 1 << 30).unwrap();
        for batched_steps in [0, 5] {
            let search = |length, slack| {
                let (mut prefixes, mut strings, mut points) = (vec![Vec::new()], Vec::new(), 0);
                while !prefixes.is_empty() {
                    let widths = Widths { batched_steps, ..Widths::default() };
                    let task = DescentTask { length, prefixes, widths, time: Duration::MAX };
                    let report = run(&table, Backend::best(), &task, slack, &Clock::System);
                    strings.extend(report.candidates.iter().map(<[u8]>::to_vec));
                    (prefixes, points) = (report.rest, points + report.points.iter().sum::<u64>());
                }
                (strings, points)
            };
            let longest =
                |slack| (1..20).rev().find(|&length| !search(length, slack).0.is_empty()).unwrap();
            let length = longest(Slack(0.3));
            assert!(length + 1 >= longest(Slack::NONE));
            let [whole, part] = [Slack::NONE, Slack(0.3)].map(|slack| search(length, slack));
            assert!(part.0.iter().all(|string| whole.0.contains(string)));
            assert!(2 * part.1 < whole.1, "{} points of {}", part.1, whole.1);
        }
    }
}
