//! A job that is described by the command's flags.

use std::ffi::OsString;

use clap::{Args, FromArgMatches};
use mlcs_common::input::{self, ReadOptions};
use mlcs_common::{Halt, Sequences, solve_tiny};

use super::run::{Finished, Run, Source, options};
use crate::args::{OutputArgs, ReadingArgs, SolveArgs};
use crate::cluster::Hosts;
use crate::failure::Failure;
use crate::progress::Progress;

/// What to do with an input. It can be run many times.
pub struct Job(SolveArgs);

impl Job {
    /// Takes the flags of `coordinator`, but for those on messages, and no inputs.
    pub fn from_flags(
        flags: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Result<Self, Failure> {
        let command = SolveArgs::augment_args(
            clap::Command::new("coordinator").no_binary_name(true).disable_help_flag(true),
        );
        let command = command.mut_arg("inputs", |inputs| {
            inputs.required_unless_present(clap::builder::Resettable::Reset)
        });
        let flags = Vec::from_iter(flags.into_iter().map(Into::<OsString>::into));
        let matches = command.try_get_matches_from(&flags);
        let args =
            matches.and_then(|matches| SolveArgs::from_arg_matches(&matches)).map_err(|error| {
                // The rest is about the usage of a command.
                let text = error.to_string();
                let cause =
                    text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
                Failure::usage(Vec::from_iter(cause.lines().map(str::trim)).join(" "))
            })?;
        match args.inputs.first() {
            Some(input) => Err(Failure::usage(format!("{} is not a flag", input.display()))),
            None => {
                let command = flags.iter().map(|flag| flag.to_string_lossy().into()).collect();
                Ok(Self(SolveArgs { command, ..args }))
            }
        }
    }

    /// The threads that were asked for. The caller sizes the pool.
    pub fn threads(&self) -> Option<usize> {
        self.0.search.threads.map(|threads| threads.get().into())
    }

    /// Whether a stop is followed by writing a checkpoint.
    pub fn has_checkpoints(&self) -> bool {
        self.0.checkpoint.is_some()
    }

    /// Whether any output is written to a file.
    pub fn writes_files(&self) -> bool {
        let files: &OutputArgs = &self.0.output;
        [
            &files.output,
            &files.positions,
            &files.bed,
            &files.graph,
            &files.certificate,
            &files.report,
            &files.conserved,
            &files.variants,
            &files.prepared,
            &files.unproven,
        ]
        .iter()
        .any(|path| path.is_some())
    }

    /// How to read texts with [`input::read_texts`], unless the flags leave them as they are.
    pub fn normalising(&self) -> Option<ReadOptions> {
        let reading @ ReadingArgs { alphabet, tokens, ambiguous, orient, .. } = &self.0.reading;
        let is_asked = alphabet.is_some()
            || tokens.is_some()
            || ambiguous.is_some()
            || *orient
            || reading.genomes.is_some();
        let is_text = |options: &ReadOptions| {
            options.kind == Some(input::Kind::Text) && ambiguous.is_none() && !orient
        };
        is_asked.then(|| reading.options(self.0.search.memory)).filter(|options| !is_text(options))
    }

    /// Leaves out the sequences that are too short for the flags.
    pub fn long_enough(&self, sequences: Sequences) -> Result<Sequences, Failure> {
        let Some(least) = self.0.reading.min_length else { return Ok(sequences) };
        let kept = sequences.retain(|index| sequences.length(index) >= least);
        kept.ok_or_else(|| {
            Failure::usage(format!("no sequence has the {least} symbols of --min-length"))
        })
    }

    /// Something to follow one run by.
    pub fn progress(&self) -> Progress {
        Progress::new(self.0.time_limit)
    }

    /// Runs it, on `hosts` if there are any. Nothing goes to standard output unless a flag names that.
    pub fn run(
        &self,
        source: Source,
        hosts: Option<Hosts>,
        progress: &Progress,
        halt: &Halt,
    ) -> Result<Finished, Failure> {
        let files = match source {
            Source::Files(paths) => crate::reading::files(paths, &self.0.reading)?,
            _ => Vec::new(),
        };
        let mut run = Run::start(&self.0, &files, hosts, progress)?;
        let input = run.read(if files.is_empty() { source } else { Source::Files(&files) })?;
        run.search(input, halt)?.write(false)
    }

    /// Does the same with no other thread, if [`solve_tiny`] can and nothing else is asked for.
    pub fn run_tiny(&self, sequences: &Sequences) -> Option<Finished> {
        if self.0.reading.min_length.is_some()
            || self.0.reading.genomes.is_some()
            || self.writes_files()
            || self.has_checkpoints()
            || self.0.cluster.workers.is_some()
        {
            return None;
        }
        let outcome = solve_tiny(sequences, &options(&self.0, false).ok()?)?;
        let input = sequences.clone().into();
        Some(Finished {
            input,
            outcome,
            missing: Vec::new(),
            limiting: Vec::new(),
            workers: Vec::new(),
            left_out: Vec::new(),
        })
    }
}
