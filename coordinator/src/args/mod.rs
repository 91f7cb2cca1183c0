//! The flags of a search, some of which other commands share.

mod choices;
mod reading;

use std::num::{NonZeroU16, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use mlcs_common::memory;
use mlcs_common::{Backend, Gap, Lanes, Options, Support};
use mlcs_proto::telemetry::LogFormat;
use mlcs_proto::transport::SecurityArgs;
use serde::{Deserialize, Serialize};

use crate::cluster::Settings;
use crate::failure::Failure;
use crate::published::PublishedArgs;
use choices::choices;
pub(crate) use reading::{Ambiguous, ReadingArgs};

#[derive(Args)]
pub(crate) struct SolveArgs {
    /// FASTA, FASTQ, GenBank, EMBL, SAM, BAM, an alignment or one sequence a line, compressed or not; a folder of them; - is standard input
    #[arg(value_name = "INPUT", required_unless_present = "files")]
    pub inputs: Vec<PathBuf>,
    /// The command as it was given, for the report.
    #[arg(skip)]
    pub command: Vec<String>,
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

choices!(Distribute => mlcs_common::Distribute { Auto, Always });
choices!(Find => mlcs_common::Find { All, One });
choices!(Strategy => mlcs_common::Strategy { Descent, Levels, Dominance, Pair, Columns });
choices!(LaneBits => Lanes { #[value(name = "8")] U8, #[value(name = "16")] U16, #[value(name = "32")] U32 });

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
    /// Write the blocks of the first solution that are unbroken in every sequence: FILE.bed or FILE.fa
    #[arg(long, value_name = "FILE")]
    pub conserved: Option<PathBuf>,
    /// The fewest letters of such a block
    #[arg(long, value_name = "N", default_value = "20")]
    pub min_block: NonZeroUsize,
    /// Write how the sequences differ: FILE.vcf, or FILE.fa for an alignment of the single-letter sites
    #[arg(long, value_name = "FILE")]
    pub variants: Option<PathBuf>,
    /// Write where the gap between the bounds lies in the reference, as BED
    #[arg(long, value_name = "FILE")]
    pub unproven: Option<PathBuf>,
    /// Write the prepared genomes, which the result is of, as FASTA
    #[arg(long, value_name = "FILE", requires = "genomes", help_heading = "Genomes")]
    pub prepared: Option<PathBuf>,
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
    pub fn settings(
        &self,
        security: &SecurityArgs,
        keeps_checkpoints: bool,
    ) -> Result<Settings, Failure> {
        Ok(Settings {
            credentials: security
                .load()
                .map_err(|error| Failure::usage(format!("{error:#}")).caused_by(error.as_ref()))?,
            wait: self.worker_wait,
            timeout: self.worker_timeout,
            least: self.min_workers.get(),
            keeps_checkpoints,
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
