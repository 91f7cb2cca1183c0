//! The main job: check the options, read, search, write.

use std::time::Instant;

use mlcs_common::{
    CheckpointOptions, Error, Failure as SearchFailure, Input, Options, Outcome, Solver, Stop,
    Strategy, memory,
};

use crate::args::{MessageArgs, SolveArgs};
use crate::cluster::{Workers, hosts};
use crate::failure::{Exit, Failure};
use crate::limiting::Limiting;
use crate::output::{Finding, Outputs};
use crate::progress::Progress;
use crate::{human, reading, signals};

pub(crate) fn run(args: &SolveArgs, messages: &MessageArgs) -> Result<Exit, Failure> {
    let started = Instant::now();
    let outputs = Outputs::check(&args.output, &args.inputs)?;
    let options = options(args)?;
    crate::threads::start(args.search.threads)?;
    signals::listen()?;
    let progress = Progress::new(args.time_limit.map(|limit| started + limit));
    let runtime = (args.cluster.workers.is_some() || args.cluster.metrics.is_some())
        .then(runtime)
        .transpose()?;
    if let Some((address, runtime)) = args.cluster.metrics.as_ref().zip(runtime.as_ref()) {
        let (registry, refresh) = progress.metrics();
        let serving =
            runtime.block_on(mlcs_proto::telemetry::serve_metrics(address, registry, refresh));
        serving.map_err(|error| Failure::usage(format!("{error:#}")))?;
    }
    // The workers are called while the input is read.
    let mut workers = None;
    if let Some((file, runtime)) = args.cluster.workers.as_ref().zip(runtime.as_ref()) {
        let hosts = hosts::read(file)?;
        let credentials =
            args.security.load().map_err(|error| Failure::usage(format!("{error:#}")))?;
        workers = Some(Workers::start(runtime.handle().clone(), hosts, credentials, &args.cluster));
    }

    let display = progress.show(messages);
    let read_options = args.reading.options(args.search.memory);
    let input = match &workers {
        Some(workers) => {
            reading::read_for_workers(&args.inputs, &read_options, &options, &|| workers.room())?
        }
        None => reading::read(&args.inputs, &read_options)?,
    };
    let read_seconds = started.elapsed().as_secs_f64();
    let (limiting, result) = search(args, &options, &input, workers.as_ref(), &progress, started);
    let loads = workers.map(Workers::release).unwrap_or_default();
    runtime.into_iter().for_each(tokio::runtime::Runtime::shutdown_background);
    drop(display);
    let (outcome, failure) = match result {
        Ok(outcome) => (outcome, None),
        Err(SearchFailure { error, outcome: Some(best), .. }) => {
            (*best, Some(explain(error, args)))
        }
        Err(SearchFailure { error, .. }) => return Err(explain(error, args)),
    };
    if let Some(Stop::Memory(cause)) = &outcome.stop {
        tracing::warn!("out of memory: {cause}");
    }

    let sequences = input.select(outcome.certificate.iter().copied().chain([0]))?;
    let first = Finding::codes_of_first(&sequences, &outcome);
    let finding = Finding {
        missing: &Finding::lacking(&input, &outcome, &first),
        first: &first,
        args,
        input: &input,
        sequences: &sequences,
        outcome: &outcome,
        limiting: &limiting,
        workers: &loads,
        read_seconds,
        started,
    };
    let written = outputs.write(&finding);
    if let Some(failure) = failure {
        written.unwrap_or_else(|second| tracing::error!("{second}"));
        return Err(failure);
    }
    written?;
    let peak = memory::peak()
        .map_or_else(String::new, |peak| format!(", peak memory {}", human::bytes(peak as f64)));
    tracing::info!(
        "{}; {}{peak}",
        finding.verdict(),
        human::seconds(started.elapsed().as_secs_f64())
    );
    if !outcome.finished && args.checkpoint.is_some() {
        let more =
            if matches!(outcome.stop, Some(Stop::Memory(_))) { ", with more memory," } else { "" };
        tracing::info!("run the same command again{more} to go on from the checkpoint");
    }
    Ok(if outcome.finished { Exit::Proven } else { Exit::Stopped })
}

fn options(args: &SolveArgs) -> Result<Options, Failure> {
    let mut options = args.search.options();
    if let Some(algorithm) = args.published.algorithm() {
        if args.cluster.workers.is_some() || args.checkpoint.is_some() {
            return Err(Failure::usage(format!(
                "--algorithm {algorithm} takes neither --workers nor --checkpoint"
            )));
        } else if options.min_support.is_some() {
            return Err(Failure::usage(format!("--algorithm {algorithm} takes no --min-support")));
        }
        options.strategy = Some(Strategy::Published(algorithm));
    }
    options.spill_folder.clone_from(&args.spill_dir);
    options.checkpoint = args
        .checkpoint
        .clone()
        .map(|folder| CheckpointOptions { folder, every: args.checkpoint_every });
    options.small_certificate = args.output.certificate.is_some() || args.output.report.is_some();
    if let Some(folder) = &args.spill_dir {
        memory::check_spill_folder(folder).map_err(|error| Failure::usage(error.to_string()))?;
    }
    if let Some(folder) = &args.checkpoint {
        let usable = std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
        usable.map_err(|error| {
            Failure::usage(format!("cannot keep checkpoints in {}: {error}", folder.display()))
        })?;
    }
    Ok(options)
}

fn runtime() -> Result<tokio::runtime::Runtime, Failure> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime =
        builder.worker_threads(rayon::current_num_threads().div_ceil(4)).enable_all().build();
    runtime.map_err(|error| Failure::other(format!("cannot start the network threads: {error}")))
}

fn search(
    args: &SolveArgs,
    options: &Options,
    input: &Input,
    workers: Option<&Workers>,
    progress: &Progress,
    started: Instant,
) -> (Limiting, Result<Outcome, SearchFailure>) {
    signals::stoppable(|halt| {
        // The limit counts from the start of the program.
        let halt = args
            .time_limit
            .map_or(halt.clone(), |limit| halt.within(limit.saturating_sub(started.elapsed())));
        let solver = Solver::new(options).observer(progress).halt(halt.clone());
        let limiting = Limiting::find(input, options, &halt);
        let result = match workers {
            Some(workers) => workers
                .wait_for_start(&halt)
                .map_err(Into::into)
                .and_then(|()| solver.cluster(workers).run_input(input)),
            None => solver.run_input(input),
        };
        (limiting, result)
    })
}

fn explain(error: Error, args: &SolveArgs) -> Failure {
    match error {
        Error::Cluster(_) | Error::Disk { .. } if args.checkpoint.is_some() => {
            Failure::other(format!(
                "{error}; once that is mended, the same command resumes from the last checkpoint"
            ))
        }
        error => error.into(),
    }
}
