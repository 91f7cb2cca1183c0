//! What a search gives: its result, its figures and its forecast.

use std::fmt;
use std::ops::Range;

use num_bigint::BigUint;

use crate::{Error, Lanes, Solutions, Strategy};

/// The result of a search, finished or stopped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Every longest common subsequence if there is a [`Self::count`], and otherwise one common
    /// subsequence. Each has been checked against every sequence, and is in at least [`Self::support`].
    pub solutions: Solutions,
    /// The number of longest common subsequences, if all were asked for and found.
    pub count: Option<BigUint>,
    /// The sequences that had to hold a solution.
    pub support: usize,
    /// No common subsequence is longer.
    pub upper_bound: usize,
    /// False if the search ended early.
    pub finished: bool,
    /// Why the search ended early, if it did.
    pub stop: Option<Stop>,
    /// The indices of sequences that alone have no common subsequence above the upper bound, if as
    /// many may lack it as in the whole input.
    pub certificate: Vec<usize>,
    /// Where the gap between the bounds lies, in order. It is empty if the length is proven, and has one place
    /// for the whole string unless the sequences were cut into stretches.
    pub unproven: Vec<UnprovenPlace>,
    /// How the search went.
    pub stats: Stats,
}

/// A part of the best string that may not be as long as it can be.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnprovenPlace {
    /// The symbols of the string, from 0.
    pub range: Range<usize>,
    /// How many more that part of the sequences may share.
    pub gap: usize,
}

impl Outcome {
    /// The length of the solutions, which is the lower bound.
    pub fn length(&self) -> usize {
        self.solutions.length()
    }

    /// Whether the length is proven. A stopped search may have got that far.
    pub fn is_optimal(&self) -> bool {
        self.length() == self.upper_bound
    }
}

/// Why a search ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The time limit passed.
    TimeLimit,
    /// The [`crate::Halt`] was raised.
    Requested,
    /// Something did not fit in the memory budget. The text says what.
    Memory(String),
    /// A disk or the workers failed. The text says how.
    Failure(String),
    /// The bounds came within [`crate::Options::gap`], or the run has [settled](crate::Options::settles).
    Gap,
}

impl Stop {
    /// `time_limit`, `signal`, `memory`, `failure` or `gap`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::TimeLimit => "time_limit",
            Self::Requested => "signal",
            Self::Memory(_) => "memory",
            Self::Failure(_) => "failure",
            Self::Gap => "gap",
        }
    }
}

/// A search that failed.
#[derive(Debug, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct Failure {
    /// The cause.
    pub error: Error,
    /// The best string and the proven bound. There are none if the search never began, or
    /// contradicted itself.
    pub outcome: Option<Box<Outcome>>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, outcome: None }
    }
}

/// Figures of a search.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The last plan, if the exact search began.
    pub plan: Option<Plan>,
    /// The points kept at each level. A descent of two symbols a step visits every other level.
    pub points: Vec<u64>,
    /// The points at each level that were pruned or merged.
    pub pruned: Vec<u64>,
    /// The seconds in each phase, in order of first appearance.
    pub seconds: Vec<(Phase, f64)>,
    /// Each change of the bounds: the seconds since the start, the lower and the upper bound.
    pub bounds: Vec<(f64, usize, usize)>,
    /// The seconds of the work units that ran in this process, such as segments of columns.
    pub work_unit_seconds: f64,
    /// What those would take on any number of threads: the sum of the longest in each batch.
    pub critical_path_seconds: f64,
    /// The bytes of points that went to disk.
    pub spilled: u64,
    /// Whether the search went on from a checkpoint.
    pub resumed: bool,
}

impl Stats {
    /// Counts in a run on some of the sequences.
    pub(crate) fn add(&mut self, other: &Self) {
        for (sums, counts) in [(&mut self.points, &other.points), (&mut self.pruned, &other.pruned)]
        {
            sums.resize(sums.len().max(counts.len()), 0);
            sums.iter_mut().zip(counts).for_each(|(sum, &count)| *sum = sum.saturating_add(count));
        }
        self.spilled += other.spilled;
        if self.plan.as_ref().is_none_or(|plan| {
            !plan.distributed && other.plan.as_ref().is_some_and(|plan| plan.distributed)
        }) {
            self.plan.clone_from(&other.plan);
        }
    }
}

/// What the solver chose for an input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    /// The search.
    pub strategy: Strategy,
    /// The width of the integers in a point.
    pub lanes: Lanes,
    /// The upper bounds that prune it, in words.
    pub bounds: String,
    /// The sequences that are searched.
    pub core_size: usize,
    /// The sequences that are left after the reduction.
    pub reduced_size: usize,
    /// Whether it runs on workers.
    pub distributed: bool,
    /// Why it runs there or here, if there are workers.
    pub placement: Option<&'static str>,
}

impl fmt::Display for Plan {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { strategy, bounds, core_size, reduced_size, .. } = self;
        if let Strategy::Published(algorithm) = strategy {
            return write!(
                out,
                "the published algorithm `{algorithm}` on all {core_size} sequences"
            );
        }
        write!(out, "{strategy} search")?;
        write!(out, ", core of {core_size} of the {reduced_size} sequences that matter")?;
        write!(out, ", {}-bit lanes, bounds from {bounds}", 8 * self.lanes.bytes())?;
        let place = if self.distributed { "on the workers" } else { "on the coordinator" };
        self.placement.map_or(Ok(()), |reason| write!(out, "; {place}, since {reason}"))
    }
}

/// A prediction of the exact search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The search that it is for.
    pub plan: Plan,
    /// The length of the best verified string.
    pub lower_bound: usize,
    /// No common subsequence is longer.
    pub upper_bound: usize,
    /// The points in all levels.
    pub points: f64,
    /// The seconds that one thread would take.
    pub thread_seconds: f64,
    /// The bytes of tables: on each process, or for the dominance search on all together.
    pub table_bytes: f64,
    /// The bytes of points, which are shared among the workers and can go to disk.
    pub point_bytes: f64,
    /// The truth is likely within this factor, either way.
    pub spread: f64,
    /// The most workers that can share the search.
    pub max_workers: usize,
    /// The most threads that can share it.
    pub max_threads: usize,
    /// Whether nothing tells how long the search needs. Only the low end of the spread then means anything.
    pub is_guess: bool,
}

impl Forecast {
    /// A forecast is taken to be right within this factor, unless its search knows better.
    const USUAL_SPREAD: f64 = 3.0;

    /// A forecast of no work, for a search to fill in.
    pub(crate) fn new(plan: Plan, (lower_bound, upper_bound): (usize, usize)) -> Self {
        Self {
            plan,
            lower_bound,
            upper_bound,
            points: 0.0,
            thread_seconds: 0.0,
            table_bytes: 0.0,
            point_bytes: 0.0,
            spread: Self::USUAL_SPREAD,
            max_workers: usize::MAX,
            max_threads: usize::MAX,
            is_guess: false,
        }
    }
}

/// A stage of the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Shrinking and ordering the input.
    Reduce,
    /// Looking for long strings.
    Beam,
    /// Building tables and sampling the search.
    Tables,
    /// The exact search.
    Search,
    /// Collecting the solutions from the levels.
    Trace,
    /// Checking against all sequences.
    Check,
    /// Lowering the upper bound.
    Bound,
    /// Making the certificate small.
    Certificate,
    /// Writing or reading a checkpoint.
    Checkpoint,
}

impl fmt::Display for Phase {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}
