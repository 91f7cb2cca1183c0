//! The flags of a search, some of which other commands share.

use std::num::{NonZeroU16, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use mlcs_common::input::{self, ReadOptions};
use mlcs_common::memory::{self, Bytes};
use mlcs_common::{Backend, Gap, Lanes, Options, Support};
use mlcs_proto::telemetry::LogFormat;
use mlcs_proto::transport::SecurityArgs;
use serde::{Deserialize, Serialize};

use crate::cluster::Settings;
use crate::failure::Failure;
use crate::published::PublishedArgs;

#[derive(Args)]
pub(crate) struct SolveArgs {
    /// FASTA, FASTQ, GenBank, EMBL, SAM, BAM, an alignment or one sequence a line, compressed or not; - is standard input
    #[arg(value_name = "INPUT", required = true)]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub reading: ReadingArgs,
    #[command(flatten)]
    pub search: SearchArgs,
    /// Stop after this long, such as 30s or 8h, with the best string and a proven bound
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    pub time_limit: Option<Duration>,
    /// Stop once the length is proven to be this close to the optimum, such as 0.5%
    #[arg(long, value_name = "P%")]
    pub gap: Option<Gap>,
    /// Folder for points that do not fit in memory, and for a copy of what workers hold of the input [default: the temporary folder]
    #[arg(long, value_name = "DIR")]
    pub spill_dir: Option<PathBuf>,
    /// Save the search in this folder, and resume from it
    #[arg(long, value_name = "DIR")]
    pub checkpoint: Option<PathBuf>,
    /// Time between checkpoints
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = "10m", requires = "checkpoint")]
    pub checkpoint_every: Duration,
    #[command(flatten)]
    pub published: PublishedArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub cluster: ClusterArgs,
    #[command(flatten)]
    pub security: SecurityArgs,
}

/// Declares a flag's values, each the namesake of one of a library type.
macro_rules! choices {
    ($name:ident => $target:ty { $($(#[$meta:meta])* $variant:ident),+ $(,)? }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        pub(crate) enum $name { $($(#[$meta])* $variant),+ }

        impl From<$name> for $target {
            fn from(choice: $name) -> Self {
                match choice { $($name::$variant => Self::$variant),+ }
            }
        }
    };
}

choices!(Ambiguous => input::Ambiguous { Literal, Skip, Wildcard });
choices!(Tokens => input::Tokens { Words, Comma, Lines });
choices!(Distribute => mlcs_common::Distribute { Auto, Always });
choices!(Find => mlcs_common::Find { All, One });
choices!(Strategy => mlcs_common::Strategy { Descent, Levels, Dominance, Pair, Columns });
choices!(LaneBits => Lanes { #[value(name = "8")] U8, #[value(name = "16")] U16, #[value(name = "32")] U32 });

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum AlphabetName {
    Auto,
    Dna,
    Protein,
    Text,
}

/// The options that change what the sequences are. A JSON result records them for `verify`.
#[derive(Clone, Debug, Default, Args, Serialize, Deserialize)]
#[command(next_help_heading = "Input")]
pub(crate) struct ReadingArgs {
    /// What the characters are; text keeps every one [default: auto]
    #[arg(long, value_enum)]
    pub alphabet: Option<AlphabetName>,
    /// Take words, comma-separated fields or lines for symbols; with lines, each file is one sequence
    #[arg(long, value_enum, conflicts_with_all = ["alphabet", "ambiguous", "orient"])]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tokens: Option<Tokens>,
    /// What N and the other IUPAC codes match: themselves, nothing, or any of their letters [default: literal]
    #[arg(long, value_enum)]
    pub ambiguous: Option<Ambiguous>,
    /// Leave out sequences shorter than this
    #[arg(long, value_name = "N")]
    pub min_length: Option<usize>,
    /// Turn DNA records to the strand that most are on
    #[arg(long)]
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub orient: bool,
    /// Refuse a file that is larger than this once decompressed [default: 256G]
    #[arg(long, value_name = "SIZE")]
    #[serde(skip)]
    pub max_input_size: Option<Bytes>,
}

impl ReadingArgs {
    pub fn options(&self, memory: Option<u64>) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.kind = match self.alphabet {
            None | Some(AlphabetName::Auto) => None,
            Some(AlphabetName::Dna) => Some(input::Kind::Dna),
            Some(AlphabetName::Protein) => Some(input::Kind::Protein),
            Some(AlphabetName::Text) => Some(input::Kind::Text),
        };
        options.ambiguous = self.ambiguous.map(Into::into).unwrap_or_default();
        options.min_length = self.min_length.unwrap_or(0);
        options.tokens = self.tokens.map(Into::into);
        options.orient = self.orient;
        options.max_bytes = self.max_input_size.map_or(options.max_bytes, |size| size.0);
        options.max_memory = memory.unwrap_or_else(memory::default_budget);
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub(crate) struct SearchArgs {
    /// Find all solutions and count them, or one
    #[arg(long, value_enum, default_value = "all")]
    pub find: Find,
    /// Find the longest strings that at least so many sequences hold, such as 35 or 90% [default: all]
    #[arg(long, value_name = "N|P%")]
    pub min_support: Option<Support>,
    /// Threads [default: all that the process may use]
    #[arg(short = 'j', long, value_name = "N")]
    pub threads: Option<NonZeroU16>,
    /// Memory budget, such as 8G or 50% [default: 3/4 of the cgroup's or machine's memory]
    #[arg(long, value_name = "SIZE", value_parser = memory::parse_budget)]
    pub memory: Option<u64>,
    /// Vector instructions: auto, avx512, avx2 or portable
    #[arg(long, value_name = "NAME", default_value = "auto", help_heading = "Forcing a choice")]
    pub backend: Backend,
    /// The exact search [default: chosen from the input]
    #[arg(long, value_enum, help_heading = "Forcing a choice")]
    pub strategy: Option<Strategy>,
    /// What goes to the workers: what they speed up or have the room for, or all that can
    #[arg(long, value_enum, default_value = "auto", help_heading = "Forcing a choice")]
    pub distribute: Distribute,
    /// The fewest bits for a position in the levels and dominance searches
    #[arg(long, value_name = "BITS", value_enum, help_heading = "Forcing a choice")]
    pub lanes: Option<LaneBits>,
    /// The sequences in the first core
    #[arg(long, value_name = "N", help_heading = "Forcing a choice")]
    pub initial_core: Option<NonZeroUsize>,
}

impl SearchArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.find = self.find.into();
        options.min_support = self.min_support;
        options.memory = self.memory;
        options.backend = Some(self.backend);
        options.strategy = self.strategy.map(Into::into);
        options.distribute = self.distribute.into();
        options.lanes = self.lanes.map(Into::into);
        options.initial_core = self.initial_core.map(NonZeroUsize::get);
        options
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Text,
    Fasta,
    Tsv,
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// Form of the result
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// Write the result to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Solutions to list, or `all`; it never limits the count
    #[arg(long, value_name = "N|all", default_value = "100", value_parser = limit)]
    pub max_solutions: usize,
    /// Write where the first solution lies in each sequence, from 1, as TSV
    #[arg(long, value_name = "FILE")]
    pub positions: Option<PathBuf>,
    /// Write the stretches of each sequence that the first solution covers, for a genome browser
    #[arg(long, value_name = "FILE")]
    pub bed: Option<PathBuf>,
    /// Write all solutions as a graph: FILE.gfa or FILE.dot
    #[arg(long, value_name = "FILE")]
    pub graph: Option<PathBuf>,
    /// Write a few sequences that alone force the length, as FASTA
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    /// Write a self-contained page on the result and the search
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub(crate) struct ClusterArgs {
    /// Search on the workers in this file: HOST or HOST:PORT a line
    #[arg(long, value_name = "FILE")]
    pub workers: Option<PathBuf>,
    /// How long to wait for workers to start, or to come back when none is left
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = "30s")]
    pub worker_wait: Duration,
    /// How long a worker may be silent before it is given up
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = "10s")]
    pub worker_timeout: Duration,
    /// Do not start with fewer workers than this
    #[arg(long, value_name = "N", default_value = "1")]
    pub min_workers: NonZeroUsize,
    /// Serve Prometheus metrics at this address
    #[arg(long, value_name = "HOST:PORT")]
    pub metrics: Option<String>,
}

impl ClusterArgs {
    pub fn settings(&self, security: &SecurityArgs) -> Result<Settings, Failure> {
        Ok(Settings {
            credentials: security
                .load()
                .map_err(|error| Failure::usage(format!("{error:#}")).caused_by(error.as_ref()))?,
            wait: self.worker_wait,
            timeout: self.worker_timeout,
            least: self.min_workers.get(),
        })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Messages")]
pub(crate) struct MessageArgs {
    /// Write only warnings and errors to standard error
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Also tell of points, lanes and tables in the plan and the progress lines
    #[arg(short, long)]
    pub verbose: bool,
    /// How messages are written
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t, global = true)]
    pub log_format: LogFormat,
    /// Time between progress lines when standard error is not a terminal
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = "30s")]
    pub progress_every: Duration,
}

/// A bare number is seconds.
fn duration(text: &str) -> Result<Duration, String> {
    const LONGEST: Duration = Duration::from_secs(10 * 365 * 86_400);
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let parsed =
        seconds.or_else(|| humantime::parse_duration(text).ok()).filter(|time| !time.is_zero());
    parsed
        .map(|time| time.min(LONGEST))
        .ok_or_else(|| "expected a duration above zero, such as 30s, 10m or 8h".into())
}

fn limit(text: &str) -> Result<usize, String> {
    if text == "all" {
        Ok(usize::MAX)
    } else {
        text.parse().map_err(|_| "expected a number or `all`".into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_take_units_or_bare_seconds() {
        assert_eq!(duration("1h30m"), Ok(Duration::from_secs(5400)));
        assert_eq!(duration("0.5"), Ok(Duration::from_millis(500)));
        assert_eq!(duration("1.5s"), Ok(Duration::from_millis(1500)));
        assert!(["0", "-1", "soon", "nan"].iter().all(|text| duration(text).is_err()));
    }
}
