//! The program's commands.

use clap::{Parser, Subcommand};

use crate::args::{MessageArgs, SolveArgs};
use crate::estimate::EstimateArgs;
use crate::generate::GenerateArgs;
use crate::verify::VerifyArgs;

const EXAMPLES: &str = "\
Examples:
  coordinator reads.fa                                 every longest common subsequence
    coordinator --genomes assemblies/ --conserved kept.bed --variants sites.vcf
  coordinator --format json -o result.json reads.fq.gz
  coordinator --time-limit 10m genomes.fa              the best in that time, with a proven gap
  coordinator --workers hosts.txt --checkpoint state reads.fa
  coordinator estimate reads.fa                        predict time and memory first

Exit codes:
  0  a proven result or gap     2  bad usage or input
  1  another failure            3  stopped by the time limit, a signal or a lack of memory,
                                   with the best result so far";

/// Find every longest subsequence that many sequences share, and prove it
#[derive(Parser)]
#[command(name = "coordinator", version = mlcs_proto::version(), after_help = EXAMPLES)]
#[command(args_override_self = true)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    max_term_width = 100
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub solve: SolveArgs,
    #[command(flatten)]
    pub messages: MessageArgs,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Predict the points, memory and time of a search
    Estimate(EstimateArgs),
    /// Check the solutions of a JSON result against the input
    Verify(VerifyArgs),
    /// Print the best result so far of a job with --checkpoint, or a saved result
    Show {
        /// The folder that --checkpoint named, or the file that --output did
        result: std::path::PathBuf,
    },
    /// Write seeded random sequences, or windows of a genome
    Generate(GenerateArgs),
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
}
