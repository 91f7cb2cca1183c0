//! The mlcs command line: it reads the input, runs the search here or on workers, and reports.
//!
//! Other programs can search on [`cluster::Workers`], or run a whole [`job::Job`].

mod args;
mod cli;
pub mod cluster;
mod console;
mod estimate;
mod failure;
mod generate;
mod human;
mod interim;
pub mod job;
mod limiting;
mod output;
mod plan;
mod progress;
mod published;
mod reading;
mod show;
mod signals;
mod solve;
mod threads;
mod verify;
mod zero;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use mlcs_proto::telemetry::Logging;

use cli::{Cli, Command};
use failure::Exit;
pub use failure::Failure;

/// Runs the program.
pub fn main() -> ExitCode {
    ExitCode::from(run_command(std::env::args_os()))
}

/// Runs the program on its name and arguments, and gives its exit code. It takes over the process's signals and
/// threads, and exits at once for `--help` or a bad flag.
pub fn run_command(words: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    let words = Vec::from_iter(words);
    let mut cli = Cli::parse_from(&words);
    cli.solve.command = words.iter().skip(1).map(|word| word.to_string_lossy().into()).collect();
    Logging { format: cli.messages.log_format, quiet: cli.messages.quiet, timestamps: false }
        .start(console::MessageWriter::default);
    let exit = run(&cli).unwrap_or_else(|failure| {
        tracing::error!("{failure}");
        failure.exit
    });
    exit as u8
}

fn run(cli: &Cli) -> Result<Exit, Failure> {
    let print = |write: &dyn Fn(&mut dyn Write) -> std::io::Result<()>| {
        output::Target::Stdout.write(write).map(|()| Exit::Proven)
    };
    match &cli.command {
        None => solve::run(&cli.solve, &cli.messages),
        Some(Command::Estimate(args)) => estimate::run(args),
        Some(Command::Verify(args)) => verify::run(args),
        Some(Command::Show { result }) => show::run(result),
        Some(Command::Generate(args)) => generate::run(args),
        Some(Command::Completions { shell }) => print(&|out| {
            // The generator panics if its writer fails, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "coordinator", &mut script);
            out.write_all(&script)
        }),
        Some(Command::Man) => print(&|out| clap_mangen::Man::new(Cli::command()).render(out)),
    }
}
