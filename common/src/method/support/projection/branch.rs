//! A projection's search, depth first, in tasks that give back the prefixes that they did not reach.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::point::ProjectedPoint;
use super::texts::{Expander, Texts};
use crate::base::codec::require;
use crate::{Error, Halt};

/// A task ends once its strings have this many symbols, which bounds its report.
const MAX_FOUND: usize = 1 << 18;
/// Tasks start this short, so that there are soon prefixes for all threads, and double every other
/// round.
const FIRST_SLICE: Duration = Duration::from_micros(500);
/// The longest task. All threads wait for each other after one, and candidates wait for their
/// check.
const LONGEST_SLICE: Duration = Duration::from_millis(500);
/// A task's path may take this much whatever the budget, out of the process's fixed overhead.
const FREE_PATH_BYTES: u64 = 4 << 20;

#[derive(Serialize, Deserialize)]
pub(crate) struct Branch {
    texts: Arc<Texts>,
    prefixes: Vec<Vec<u32>>,
    /// No shorter string is wanted.
    length: usize,
    only_first: bool,
    time: Duration,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct BranchReport {
    /// All of one length.
    found: Vec<Vec<u32>>,
    /// From a core instead: all that have the length of the task.
    candidates: Vec<Vec<u32>>,
    rest: Vec<Vec<u32>>,
    points: u64,
}

impl Branch {
    pub fn is_valid(&self) -> bool {
        self.texts.is_valid() && self.length < 1 << 31
    }

    pub fn run(self, memory: u64, halt: &Halt) -> Result<BranchReport, Error> {
        let Self { texts, prefixes, mut length, only_first, time } = self;
        let (mut expander, end) = (Expander::new(&texts, memory), halt.within(time));
        let mut report =
            BranchReport { found: Vec::new(), candidates: Vec::new(), rest: prefixes, points: 0 };
        // Each open point, with the length and the last symbol of its string.
        let (mut stack, mut string, mut entries) = (Vec::new(), Vec::new(), 0);
        while report.points == 0
            || (report.found.len() + report.candidates.len()) * length < MAX_FOUND
                && end.check().is_ok()
        {
            let point = if let Some((depth, symbol, point)) = stack.pop() {
                string.truncate(depth);
                string.push(symbol);
                entries -= ProjectedPoint::size(&point);
                point
            } else if let Some(prefix) = report.rest.pop() {
                string = prefix;
                let Some(point) = texts.follow(&string) else { continue };
                point
            } else {
                break;
            };
            report.points += 1;
            if string.len() >= length && texts.is_core {
                report.candidates.push(string[..length].into());
                continue;
            } else if string.len() >= length {
                report.found.truncate(if string.len() > length || only_first {
                    0
                } else {
                    usize::MAX
                });
                report.found.push(string.clone());
                length = string.len() + usize::from(only_first);
            }
            for (symbol, child) in expander.children(&point, length - string.len()) {
                entries += child.size();
                stack.push((string.len(), symbol, child));
            }
            let bytes = (8 * entries + (48 + 4 * string.len()) * stack.len()) as u64;
            if bytes > memory.max(FREE_PATH_BYTES) {
                return Err(Error::Memory { what: "the path of the search", bytes });
            }
        }
        report.rest.extend(
            stack.into_iter().map(|(depth, symbol, _)| [&string[..depth], &[symbol]].concat()),
        );
        Ok(report)
    }
}

/// Invariant: every solution begins with a pending prefix or a candidate, or has been found, unless one is enough.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Branches {
    pending: Vec<Vec<u32>>,
    /// Each all of one length.
    pub found: Vec<Vec<u32>>,
    pub candidates: Vec<Vec<u32>>,
    pub points: u64,
    only_first: bool,
    rounds: u32,
}

impl Branches {
    pub fn new(only_first: bool) -> Self {
        Self {
            pending: vec![Vec::new()],
            found: Vec::new(),
            candidates: Vec::new(),
            points: 0,
            only_first,
            rounds: 0,
        }
    }

    /// Whether a saved state can serve a search for all solutions, or for one.
    pub fn serves(&self, only_first: bool) -> bool {
        only_first || !self.only_first
    }

    pub fn is_over(&self, symbols: usize) -> bool {
        let are_even = |strings: &[Vec<u32>]| {
            strings.iter().all(|string| !string.is_empty() && string.len() == strings[0].len())
        };
        let mut all = self.pending.iter().chain(&self.found).chain(&self.candidates).flatten();
        all.all(|&symbol| (symbol as usize) < symbols)
            && are_even(&self.found)
            && are_even(&self.candidates)
    }

    pub fn is_complete(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn length(&self) -> usize {
        self.found.first().map_or(0, Vec::len)
    }

    pub fn bytes(&self) -> u64 {
        (self.found.len() * (4 * self.length() + 24)) as u64
    }

    pub fn tasks(&self, threads: usize) -> usize {
        self.pending.len().min(threads)
    }

    /// One of `count` tasks, which share the prefixes in turn. `lower` is the lower bound.
    pub fn task(&self, texts: &Arc<Texts>, (index, count): (usize, usize), lower: usize) -> Branch {
        Branch {
            texts: Arc::clone(texts),
            prefixes: self.pending.iter().skip(index).step_by(count).cloned().collect(),
            length: (lower.max(self.length()) + usize::from(self.only_first)).max(1),
            only_first: self.only_first,
            time: FIRST_SLICE.saturating_mul(1 << (self.rounds / 2).min(16)).min(LONGEST_SLICE),
        }
    }

    /// Takes a report for each task that ran. The candidates before must have been taken.
    pub fn absorb(
        &mut self,
        reports: Vec<Option<BranchReport>>,
        symbols: usize,
    ) -> Result<(), Error> {
        let (count, mut next) = (
            reports.len(),
            Self {
                pending: Vec::new(),
                found: Vec::new(),
                candidates: Vec::new(),
                rounds: self.rounds.saturating_add(1),
                ..*self
            },
        );
        for (index, report) in reports.into_iter().enumerate() {
            let Some(mut report) = report else {
                next.pending.extend(self.pending.iter().skip(index).step_by(count).cloned());
                continue;
            };
            next.pending.append(&mut report.rest);
            next.candidates.append(&mut report.candidates);
            next.keep_longest(report.found);
            next.points = next.points.saturating_add(report.points);
        }
        require(next.is_over(symbols))?;
        // The longest are drawn first, which keeps the list short.
        next.pending.sort_by_key(Vec::len);
        let found = std::mem::replace(&mut next.found, std::mem::take(&mut self.found));
        *self = next;
        self.keep_longest(found);
        Ok(())
    }

    pub fn keep_longest(&mut self, mut strings: Vec<Vec<u32>>) {
        match strings.first().map_or(0, Vec::len).cmp(&self.length()) {
            std::cmp::Ordering::Greater => self.found = strings,
            std::cmp::Ordering::Equal => self.found.append(&mut strings),
            std::cmp::Ordering::Less => {}
        }
    }
}
