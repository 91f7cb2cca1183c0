//! What a caller can ask for.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use crate::{Algorithm, Backend, Error, Lanes};

/// How many solutions to find.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Find {
    /// All of them, with their count.
    #[default]
    All,
    /// One, without a count.
    One,
}

/// What goes to the workers, if there are any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distribute {
    /// What they speed up, and what does not fit here.
    #[default]
    Auto,
    /// All that can, however small.
    Always,
}

/// An exact search. All give the same solutions; they differ in which inputs they are fast on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Depth first, without merging: for many sequences.
    Descent,
    /// Level by level over hashed shards. For a few sequences it merges equal points, and for many it
    /// has the descent's points.
    Levels,
    /// Level by level, keeping minimal points only: for a few.
    Dominance,
    /// Bit-parallel: for two.
    Pair,
    /// A published algorithm, for comparison. It runs in this process and takes no checkpoints.
    Published(Algorithm),
    /// By the columns of an alignment: for similar sequences.
    Columns,
}

impl fmt::Display for Strategy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Descent => "descent",
            Self::Levels => "levels",
            Self::Dominance => "dominance",
            Self::Pair => "pair",
            Self::Columns => "columns",
            Self::Published(algorithm) => return algorithm.fmt(out),
        })
    }
}

/// How many sequences must hold a solution. It is written as `35` or `99.9%`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Support {
    /// So many.
    Count(usize),
    /// This fraction of them, as a numerator and a denominator, rounded up.
    Share(u64, u64),
}

impl Support {
    /// The number for an input of so many sequences.
    pub fn of(self, sequences: usize) -> Result<usize, Error> {
        let support = match self {
            Self::Count(count) => count as u128,
            Self::Share(part, whole) => {
                (sequences as u128 * u128::from(part)).div_ceil(whole.max(1).into())
            }
        };
        match usize::try_from(support) {
            Ok(support) if (1..=sequences).contains(&support) => Ok(support),
            _ => Err(Error::Options(format!(
                "--min-support asks for {support} sequences, and the input has {sequences}"
            ))),
        }
    }
}

impl FromStr for Support {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // In whole numbers, since 7% of 100 in floating point would round up to 8.
        let share = |percent: &str| {
            let (whole, decimals) = percent.split_once('.').unwrap_or((percent, ""));
            let all = 10u64.checked_pow(u32::try_from(decimals.len()).ok()?.checked_add(2)?)?;
            let part =
                format!("{whole}{decimals}").parse().ok().filter(|_| !decimals.contains('+'))?;
            (1..=all).contains(&part).then_some(Self::Share(part, all))
        };
        let count = || text.parse().ok().filter(|&count| count > 0).map(Self::Count);
        let parsed = text.strip_suffix('%').map_or_else(count, share);
        parsed.ok_or_else(|| {
            "expected a number of sequences above zero, or a share such as 90% or 99.9%".into()
        })
    }
}

/// How far the length may be below the proven upper bound, as a share of that bound. It is written as `0.5%`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap(f64);

impl Gap {
    /// Takes a share from 0 up to, but not including, 1.
    pub fn new(share: f64) -> Option<Self> {
        (0.0..1.0).contains(&share).then_some(Self(share))
    }

    /// The share, from 0 to 1.
    pub fn share(self) -> f64 {
        self.0
    }

    /// Whether these bounds are that close.
    pub fn allows(self, lower: usize, upper: usize) -> bool {
        // Dividing rounds as reading the share did, so that 1 in 100 is within 1%.
        lower >= upper || (upper - lower) as f64 / upper as f64 <= self.0
    }
}

impl FromStr for Gap {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Any other number alone could be a share, a percentage or a count of symbols.
        let percent = text.strip_suffix('%').or((text == "0").then_some(text));
        let share = percent.and_then(|percent| format!("{percent}e-2").parse().ok());
        share.and_then(Self::new).ok_or_else(|| "expected a share below 100%, such as 0.5%".into())
    }
}

/// Where and how often a search saves its state.
#[derive(Clone, Debug)]
pub struct CheckpointOptions {
    /// The folder. A search resumes from the newest checkpoint in it.
    pub folder: PathBuf,
    /// The time between checkpoints.
    pub every: Duration,
}

/// Settings of a search. The defaults choose everything from the input and the machine.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How many solutions to find.
    pub find: Find,
    /// The sequences that must hold a solution, if not all.
    pub min_support: Option<Support>,
    /// When to stop with the best string so far.
    pub time_limit: Option<Duration>,
    /// Stops once the length is proven to be this close to the optimum. With zero, the search runs to its end.
    pub gap: Option<Gap>,
    /// Stops, as at a gap, once no proof is near and more time would gain little.
    pub settles: bool,
    /// The bytes that the input, the tables and the points may take together.
    pub memory: Option<u64>,
    /// Where points go that do not fit in memory. The default is the system's temporary folder.
    pub spill_folder: Option<PathBuf>,
    /// Saves and resumes the search.
    pub checkpoint: Option<CheckpointOptions>,
    /// Spends some more time on making [`crate::Outcome::certificate`] small.
    pub small_certificate: bool,
    /// Forces an instruction set.
    pub backend: Option<Backend>,
    /// Forces a search.
    pub strategy: Option<Strategy>,
    /// Forces the use of workers.
    pub distribute: Distribute,
    /// The narrowest lanes to use.
    pub lanes: Option<Lanes>,
    /// Forces the size of the first core, so that only the check makes it grow.
    pub initial_core: Option<usize>,
}

impl Options {
    pub(crate) fn algorithm(&self) -> Option<Algorithm> {
        match self.strategy {
            Some(Strategy::Published(algorithm)) => Some(algorithm),
            _ => None,
        }
    }

    /// How many of so many sequences may lack a solution.
    pub(crate) fn may_lack(&self, sequences: usize) -> Result<usize, Error> {
        self.min_support.map_or(Ok(0), |support| Ok(sequences - support.of(sequences)?))
    }

    pub(crate) fn finds_one(&self) -> bool {
        self.find == Find::One || self.algorithm() == Some(Algorithm::Quick)
    }
}
