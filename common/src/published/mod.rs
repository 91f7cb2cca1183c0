//! Five algorithms from the literature, each close to its paper, for comparison.
//!
//! They share the solver's input, successor table and output, and nothing of its search: each
//! holds a position in every sequence for every point.

mod best;
mod graph;
mod leveled;
mod mini;
mod quick;
mod rlp;

use std::fmt;

use crate::cluster::{Core, Resources};
use crate::kernel::{Lane, with_lanes};
use crate::solutions::Dag;
use crate::tables::Successors;
use crate::{Error, Halt};

/// A published algorithm, with the parameters of its paper. Each is taken as at least 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// BEST-MLCS.
    Best {
        /// The width of its beam.
        theta: usize,
    },
    /// mini-MLCS.
    Mini {
        /// The width of its first beam.
        t: usize,
        /// How much wider each next beam is.
        mu: usize,
        /// How many beams in a row may fail to improve.
        tau: usize,
        /// The sequences that its count and pair bounds use.
        delta: usize,
    },
    /// Quick-MLCS. It finds one solution.
    Quick,
    /// RLP-MLCS.
    Rlp {
        /// The positions in a subsection.
        step_length: usize,
    },
    /// Leveled-DAG.
    Leveled,
}

impl fmt::Display for Algorithm {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Best { .. } => "best",
            Self::Mini { .. } => "mini",
            Self::Quick => "quick",
            Self::Rlp { .. } => "rlp",
            Self::Leveled => "leveled",
        })
    }
}

/// What a run has to show, even if it stops.
#[derive(Default)]
pub(crate) struct Findings {
    /// The longest common subsequence so far.
    pub best: Vec<u8>,
    pub points: Vec<u64>,
    pub spilled: u64,
}

impl Algorithm {
    pub(crate) fn bounds(self) -> &'static str {
        match self {
            Self::Best { .. } => "letter counts",
            Self::Mini { .. } => "letters left, letter counts and neighbouring pairs",
            _ => "nothing",
        }
    }

    pub(crate) fn run(
        self,
        core: &Core,
        resources: &Resources,
        halt: &Halt,
        findings: &mut Findings,
    ) -> Result<Dag, Error> {
        with_lanes!(core.lanes(), L => {
            let mut shared = Shared::<L>::new(core, resources, halt, findings)?;
            match self {
                Self::Best { theta } => best::solve(&mut shared, theta.max(1)),
                Self::Mini { t, mu, tau, delta } => mini::solve(&mut shared, [t, mu, tau, delta].map(|value| value.max(1))),
                Self::Quick => quick::solve(&mut shared),
                Self::Rlp { step_length } => rlp::solve(&mut shared, step_length.max(1)),
                Self::Leveled => leveled::solve(&mut shared),
            }
        })
    }
}

type Point<L> = Box<[L]>;

struct Shared<'a, L> {
    core: &'a Core,
    next: Successors<L>,
    resources: &'a Resources,
    halt: &'a Halt,
    findings: &'a mut Findings,
    /// The memory that tables take.
    tables: u64,
}

impl<'a, L: Lane> Shared<'a, L> {
    fn new(
        core: &'a Core,
        resources: &'a Resources,
        halt: &'a Halt,
        findings: &'a mut Findings,
    ) -> Result<Self, Error> {
        let tables = Successors::<L>::bytes(core) + core.states() as u64;
        if tables > resources.memory {
            return Err(Error::Memory { what: "the successor table", bytes: tables });
        }
        Ok(Self { core, next: Successors::new(core)?, resources, halt, findings, tables })
    }

    fn origin(&self) -> Point<L> {
        vec![L::new(0); self.core.width()].into()
    }

    fn successors(&self, point: &[L]) -> impl Iterator<Item = (u8, Point<L>)> {
        (0..self.next.symbols()).filter_map(move |symbol| {
            let mut child = self.origin();
            self.next.follow(point, symbol, &mut child);
            self.next.is_live(&child).then_some((symbol as u8, child))
        })
    }

    /// Makes room for a table.
    fn reserve(&mut self, bytes: u64) -> Result<(), Error> {
        self.tables = self.tables.saturating_add(bytes);
        self.allow(0, 0)
    }

    /// Fails at the time limit, or if so many points and other bytes do not fit.
    fn allow(&self, points: usize, other_bytes: usize) -> Result<(), Error> {
        /// A point's allocation, its place in a hash table as that grows, and its few links.
        const OVERHEAD: usize = 144;
        let bytes = self.tables.saturating_add(
            (points * (self.core.width() * size_of::<L>() + OVERHEAD) + other_bytes) as u64,
        );
        if bytes > self.resources.memory {
            return Err(Error::Memory { what: "the algorithm's graph", bytes });
        }
        self.halt.check()
    }

    fn count(&mut self, level: usize) {
        let points = &mut self.findings.points;
        points.resize(points.len().max(level + 1), 0);
        points[level] += 1;
    }

    /// Keeps the `width` successors of least `rank` in each level, and returns the length reached.
    fn beam(&mut self, width: usize, rank: impl Fn(&[L]) -> usize) -> Result<usize, Error> {
        let mut level = vec![(0, self.origin(), Vec::new())];
        loop {
            let mut below = Vec::new();
            for (_, point, string) in &level {
                self.allow(level.len() + below.len(), (level.len() + below.len()) * string.len())?;
                below.extend(self.successors(point).map(|(symbol, child)| {
                    (rank(&child), child, [&string[..], &[symbol]].concat())
                }));
            }
            below.sort_unstable();
            below.dedup_by(|a, b| a.1 == b.1);
            below.truncate(width);
            match below.first() {
                None => return Ok(level[0].2.len()),
                Some((.., string)) if string.len() > self.findings.best.len() => {
                    self.findings.best.clone_from(string)
                }
                Some(_) => {}
            }
            level = below;
        }
    }
}
