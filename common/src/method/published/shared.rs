//! What the published algorithms have in common: successors, the memory budget and a plain beam.

use crate::method::resources::Resources;
use crate::solutions::Listing;
use crate::tables::{Core, Lane, Successors};
use crate::{Error, Halt};

/// What a run has to show, even if it stops.
#[derive(Default)]
pub(crate) struct Findings {
    /// The longest common subsequence so far.
    pub best: Vec<u8>,
    pub points: Vec<u64>,
    pub spilled: u64,
}

pub(super) type Point<L> = Box<[L]>;

pub(super) struct Shared<'a, L> {
    pub core: &'a Core,
    pub next: Successors<L>,
    pub resources: &'a Resources,
    pub halt: &'a Halt,
    pub findings: &'a mut Findings,
    /// The memory that tables take.
    tables: u64,
}

impl<'a, L: Lane> Shared<'a, L> {
    pub fn new(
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

    pub fn listing(&self) -> Listing<'a> {
        Listing { only_first: false, memory: self.resources.memory / 4, halt: self.halt }
    }

    pub fn origin(&self) -> Point<L> {
        vec![L::new(0); self.core.width()].into()
    }

    pub fn successors(&self, point: &[L]) -> impl Iterator<Item = (u8, Point<L>)> {
        (0..self.next.symbols()).filter_map(move |symbol| {
            let mut child = self.origin();
            self.next.follow(point, symbol, &mut child);
            self.next.is_live(&child).then_some((symbol as u8, child))
        })
    }

    /// Makes room for a table.
    pub fn reserve(&mut self, bytes: u64) -> Result<(), Error> {
        self.tables = self.tables.saturating_add(bytes);
        self.allow(0, 0)
    }

    /// Fails at the time limit, or if so many points and other bytes do not fit.
    pub fn allow(&self, points: usize, other_bytes: usize) -> Result<(), Error> {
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

    pub fn count(&mut self, level: usize) {
        let points = &mut self.findings.points;
        points.resize(points.len().max(level + 1), 0);
        points[level] += 1;
    }

    /// Keeps the `width` successors of least `rank` in each level, and returns the length reached.
    pub fn beam(&mut self, width: usize, rank: impl Fn(&[L]) -> usize) -> Result<usize, Error> {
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
