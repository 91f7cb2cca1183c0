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
mod shared;

use std::fmt;

use super::resources::Resources;
use crate::solutions::Dag;
use crate::tables::{Core, with_lanes};
use crate::{Error, Halt};
pub(crate) use shared::Findings;
use shared::Shared;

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
