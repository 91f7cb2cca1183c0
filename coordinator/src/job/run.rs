//! The stages of a job: check the options, read, search, write.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use mlcs_common::cluster::Cluster;
use mlcs_common::genomes::{self, GenomeWorkers, PreparedGenomes};
use mlcs_common::{
    CheckpointOptions, Distribute, Error, Failure as SearchFailure, Halt, Input, Options, Outcome,
    Sequences, Solver, Stop, Strategy, memory,
};

use crate::args::SolveArgs;
use crate::cluster::{Hosts, Network, WorkerLoad, Workers};
use crate::failure::Failure;
use crate::interim::Interim;
use crate::limiting::Limiting;
use crate::output::{Finding, Outputs, verdict};
use crate::progress::Progress;
use crate::{reading, zero};

/// Where a job's sequences come from.
pub enum Source<'a> {
    /// Files, which are read as the command reads them.
    Files(&'a [PathBuf]),
    /// Sequences that have been read.
    Sequences(Sequences),
}

/// A job that has ended, with a proof or at a stop.
#[non_exhaustive]
pub struct Finished {
    /// The sequences, to which the indices refer.
    pub input: Input,
    /// The solutions and the bounds.
    pub outcome: Outcome,
    /// The sequences that lack the first solution.
    pub missing: Vec<usize>,
    /// The sequences that limit the answer, worst first, each with the reason.
    pub limiting: Vec<(usize, String)>,
    /// What each worker did.
    pub workers: Vec<WorkerLoad>,
    /// The genomes that could not be placed on the reference.
    pub left_out: Vec<String>,
}

impl Finished {
    /// What was found and what is proven, in a line.
    pub fn verdict(&self) -> String {
        verdict(&self.outcome, self.input.count())
    }
}

pub(crate) struct Run<'a> {
    args: &'a SolveArgs,
    options: Options,
    files: &'a [PathBuf],
    preparation: Option<PreparedGenomes>,
    outputs: Outputs,
    workers: Option<Workers>,
    progress: &'a Progress,
    _metrics: Option<Network>,
}

pub(crate) struct Searched<'a> {
    run: Run<'a>,
    finished: Finished,
    limiting: Limiting,
    read_seconds: f64,
    /// What ended the search, if a disk or the workers did.
    failure: Option<Failure>,
}

impl<'a> Run<'a> {
    /// Checks all that can be checked before reading. `hosts` stand in for a hosts file.
    pub fn start(
        args: &'a SolveArgs,
        inputs: &'a [PathBuf],
        hosts: Option<Hosts>,
        progress: &'a Progress,
    ) -> Result<Self, Failure> {
        let outputs = Outputs::check(&args.output, inputs)?;
        let options = options(args, hosts.is_some() || args.cluster.workers.is_some())?;
        mlcs_common::fit_allocator_to(options.memory.unwrap_or_else(memory::default_budget));
        let serve = |address: &String| {
            let (network, (registry, refresh)) = (Network::start()?, progress.metrics());
            let serving =
                network.block_on(mlcs_proto::telemetry::serve_metrics(address, registry, refresh));
            serving
                .map(|()| network)
                .map_err(|error| Failure::usage(format!("{error:#}")).caused_by(error.as_ref()))
        };
        let _metrics = args.cluster.metrics.as_ref().map(serve).transpose()?;
        // The workers are called while the input is read.
        let hosts = hosts.or(args.cluster.workers.as_deref().map(Hosts::read).transpose()?);
        let workers = hosts
            .map(|hosts| {
                Workers::start(
                    hosts,
                    args.cluster.settings(&args.security, args.checkpoint.is_some())?,
                )
            })
            .transpose()?;
        Ok(Self {
            args,
            options,
            files: inputs,
            preparation: None,
            outputs,
            workers,
            progress,
            _metrics,
        })
    }

    pub fn read(&mut self, source: Source) -> Result<Input, Failure> {
        let (args, memory) = (&self.args.reading, self.options.memory);
        let budget = memory.unwrap_or_else(memory::default_budget);
        self.preparation = match &source {
            Source::Files(paths) => {
                let folder = self.options.spill_folder.clone().unwrap_or_else(std::env::temp_dir);
                reading::read_genomes(paths, args, memory, self.genome_workers(&folder, budget))?
            }
            Source::Sequences(sequences) => {
                reading::tell_notes(&sequences.clone().into());
                reading::prepare(sequences, args, memory)?
            }
        };
        if let Some(prepared) = &self.preparation {
            self.options.memory = Some(budget.saturating_sub(prepared.bytes()));
            return Ok(prepared.input.clone());
        }
        let input = match (source, &self.workers) {
            (Source::Files(paths), Some(workers)) => {
                let room = || workers.room();
                reading::read_for_workers(paths, &args.options(memory), &self.options, &room)?
            }
            (Source::Files(paths), None) => reading::read(paths, &args.options(memory))?,
            (Source::Sequences(sequences), _) => sequences.into(),
        };
        self.outputs.check_input(&input)?;
        let warnings =
            input.in_memory().into_iter().flat_map(|records| genomes::warnings(records, budget));
        warnings.for_each(|warning| tracing::warn!("{warning}"));
        Ok(input)
    }

    fn genome_workers<'w>(&'w self, folder: &'w Path, budget: u64) -> Option<GenomeWorkers<'w>> {
        let is_forced = self.options.distribute == Distribute::Always;
        let least_threads = if is_forced { 1 } else { rayon::current_num_threads() };
        // The prepared sequences take about twice what their differences do.
        let spool = Some((folder, reading::spooled_above(&self.options, budget) / 2));
        Some(GenomeWorkers { team: self.workers.as_ref()?.team()?, least_threads, spool })
    }

    pub fn search(mut self, input: Input, halt: &Halt) -> Result<Searched<'a>, Failure> {
        let (args, elapsed) = (self.args, self.progress.started.elapsed());
        self.progress.note_input(input.count());
        // The limit counts from the start of the job.
        let halt = args
            .time_limit
            .map_or(halt.clone(), |limit| halt.within(limit.saturating_sub(elapsed)));
        let solver = Solver::new(&self.options).observer(self.progress).halt(halt.clone());
        let mut limiting = Limiting::find(&input, &self.options, &halt);
        let search = || match &self.workers {
            Some(workers) => workers
                .wait_for_start(&halt)
                .map_err(Into::into)
                .and_then(|()| solver.cluster(workers).run_input(&input)),
            None => solver.run_input(&input),
        };
        let support = self
            .options
            .min_support
            .map_or(Ok(input.count()), |support| support.of(input.count()))?;
        let interim = args.checkpoint.as_deref().map(|folder| Interim {
            folder,
            progress: self.progress,
            reading: &args.reading,
            sequences: input.count(),
            support,
            has_tokens: input
                .in_memory()
                .is_some_and(|sequences| !sequences.separator().is_empty()),
        });
        let result = match &interim {
            Some(interim) => interim
                .keep_during(|| self.workers.iter().flat_map(Workers::loads).collect(), search),
            None => search(),
        };
        let workers = self.workers.take().map(Workers::release).unwrap_or_default();
        let (outcome, failure) = match result {
            Ok(outcome) => (outcome, None),
            Err(SearchFailure { error, outcome: Some(best), .. }) => {
                (*best, Some(explain(error, args)))
            }
            Err(SearchFailure { error, .. }) => return Err(explain(error, args)),
        };
        interim.inspect(|interim| interim.close(&outcome, &workers));
        limiting.settle(outcome.length());
        let reasons = limiting
            .records
            .iter()
            .map(|record| (record.index, record.reason.to_string()))
            .collect();
        let left_out =
            self.preparation.iter().flat_map(|prepared| prepared.left_out.clone()).collect();
        let finished =
            Finished { input, outcome, missing: Vec::new(), limiting: reasons, workers, left_out };
        Ok(Searched { run: self, finished, limiting, read_seconds: elapsed.as_secs_f64(), failure })
    }
}

impl Searched<'_> {
    /// Writes the outputs. Unless it `prints`, the result itself goes only to a file that was named.
    pub fn write(self, prints: bool) -> Result<Finished, Failure> {
        let Self { run, mut finished, limiting, read_seconds, failure } = self;
        let Finished { input, outcome, workers, .. } = &finished;
        if let Some(Stop::Memory(cause)) = &outcome.stop {
            tracing::warn!("out of memory: {cause}");
        }
        let sequences = input.select(outcome.certificate.iter().copied().chain([0]))?;
        let missing = Finding::lacking(input, outcome)?;
        let cause_of_zero = zero::cause(&sequences, outcome, input.count());
        cause_of_zero.iter().for_each(|cause| tracing::warn!("the length is 0, since {cause}"));
        let finding = Finding {
            missing: &missing,
            first: OnceLock::new(),
            cause_of_zero,
            is_cut: false.into(),
            args: run.args,
            files: run.files,
            preparation: run.preparation.as_ref(),
            aligned: OnceLock::new(),
            options: &run.options,
            input,
            sequences: &sequences,
            outcome,
            limiting: &limiting,
            workers,
            read_seconds,
            started: run.progress.started,
        };
        let written = run.outputs.write(&finding, prints);
        if finding.is_cut() {
            tracing::warn!(
                "the time limit ended the listing of the solutions; --graph holds them all"
            );
            (finished.outcome.finished, finished.outcome.stop) = (false, Some(Stop::TimeLimit));
        }
        if let Some(failure) = failure {
            written.unwrap_or_else(|second| tracing::error!("{second}"));
            return Err(failure);
        }
        written.map(|()| Finished { missing, ..finished })
    }
}

pub(super) fn options(args: &SolveArgs, has_workers: bool) -> Result<Options, Failure> {
    let mut options = args.search.options();
    if let Some(algorithm) = args.published.algorithm() {
        if has_workers || args.checkpoint.is_some() {
            return Err(Failure::usage(format!(
                "--algorithm {algorithm} takes neither --workers nor --checkpoint"
            )));
        } else if options.min_support.is_some() {
            return Err(Failure::usage(format!("--algorithm {algorithm} takes no --min-support")));
        }
        options.strategy = Some(Strategy::Published(algorithm));
    }
    options.gap = args.gap;
    options.settles =
        args.reading.genomes.is_some() && args.gap.is_none() && args.time_limit.is_none();
    options.spill_folder.clone_from(&args.spill_dir);
    options.checkpoint = args
        .checkpoint
        .clone()
        .map(|folder| CheckpointOptions { folder, every: args.checkpoint_every });
    options.small_certificate = args.output.certificate.is_some() || args.output.report.is_some();
    if let Some(folder) = &args.spill_dir {
        memory::check_spill_folder(folder).map_err(|error| Failure::from(error).of_usage())?;
    }
    if let Some(folder) = &args.checkpoint {
        let usable = std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
        usable.map_err(|error| {
            Failure::usage(format!("cannot keep checkpoints in {}: {error}", folder.display()))
                .caused_by(&error)
        })?;
    }
    Ok(options)
}

fn explain(error: Error, args: &SolveArgs) -> Failure {
    match error {
        Error::Cluster(_) | Error::Disk { .. } if args.checkpoint.is_some() => Failure::from(error)
            .advising("once that is mended, the same command resumes from the last checkpoint"),
        error => error.into(),
    }
}
