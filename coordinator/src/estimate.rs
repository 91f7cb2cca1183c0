//! `coordinator estimate`: sizes a job before it is asked for.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use mlcs_common::cluster::{input_bytes, input_room};
use mlcs_common::{Capacity, Forecast, Input, Solver, Strategy, memory};
use serde::Serialize;

use crate::args::{ReadingArgs, SearchArgs};
use crate::cluster::Hosts;
use crate::failure::{Exit, Failure};
use crate::output::Target;
use crate::{human, reading};

/// The peak memory of two runs on one input differs by up to this factor, as their races go.
const MEMORY_SPREAD: f64 = 1.7;
/// What starting a process and writing a result may take.
const START_SECONDS: f64 = 0.02;

#[derive(Clone, Copy, clap::ValueEnum)]
enum EstimateFormat {
    Text,
    Json,
}

#[derive(clap::Args)]
pub(crate) struct EstimateArgs {
    /// The input, as for a search
    #[arg(value_name = "INPUT", required_unless_present = "files")]
    inputs: Vec<PathBuf>,
    /// Predict for this many workers, or those of a hosts file, each with --threads threads and --memory
    #[arg(long, value_name = "N|FILE")]
    workers: Option<String>,
    /// Form of the prediction
    #[arg(long, value_enum, default_value = "text")]
    format: EstimateFormat,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    search: SearchArgs,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Range {
    low: f64,
    estimate: f64,
    high: f64,
}

impl Range {
    fn new(fixed: f64, uncertain: f64, spread: f64) -> Self {
        let at = |factor: f64| (fixed + uncertain * factor).min(f64::MAX);
        Self { low: at(1.0 / spread), estimate: at(1.0), high: at(spread) }
    }

    fn words(self, unit: fn(f64) -> String) -> String {
        format!("{} ({} to {})", unit(self.estimate), unit(self.low), unit(self.high))
    }
}

#[derive(Default, Serialize)]
struct Estimate {
    strategy: Option<String>,
    lower_bound: usize,
    upper_bound: usize,
    /// Those that share the search, which is 1 if it stays on the coordinator.
    workers: usize,
    threads: usize,
    distributed: bool,
    /// The workers that share the input, what each holds, and the fewest that have room for it.
    input_holders: usize,
    input_bytes: u64,
    least_workers: u64,
    /// Set if the input does not fit here, so that the prediction is from so many of its sequences.
    sampled_sequences: Option<usize>,
    points: Range,
    /// False if only the low ends of the ranges mean anything.
    can_tell: bool,
    /// On each process, with nothing spilled.
    memory_bytes: Range,
    seconds: Range,
}

pub(crate) fn run(args: &EstimateArgs) -> Result<Exit, Failure> {
    let started = Instant::now();
    let workers = match args.workers.as_deref().map(|text| (text, text.parse::<NonZeroUsize>())) {
        None => 1,
        Some((_, Ok(count))) => count.get(),
        Some((file, _)) => Hosts::read(file.as_ref())?.count(),
    };
    // The threads to predict for may be many more than there are here.
    crate::threads::start(None)?;
    let threads =
        args.search.threads.map_or(rayon::current_num_threads(), |threads| threads.get().into());
    let (reading, options) = (args.reading.options(args.search.memory), args.search.options());
    let (budget, has_workers) = (reading.max_memory, args.workers.is_some());
    let files = reading::files(&args.inputs, &args.reading)?;
    let input = match has_workers && !reading.are_genomes {
        true => reading::read_for_workers(&files, &reading, &options, &|| None)?,
        false => reading::read_prepared(&files, &args.reading, args.search.memory)?,
    };
    let (loaded, read_seconds) = (input.bytes_if_held(), started.elapsed().as_secs_f64());
    let sequences = input.sample(if loaded > input_room(budget) {
        loaded.div_ceil(budget / 2) as usize
    } else {
        1
    })?;
    let all = Capacity {
        threads: workers.saturating_mul(threads),
        memory: budget.saturating_mul(workers as u64),
    };
    let forecast =
        Solver::new(&options).estimate_with(&sequences, threads, has_workers.then_some(all))?;
    let sampled_sequences = Some(sequences.count()).filter(|&count| count < input.count());
    let mut estimate =
        Estimate { workers, threads, sampled_sequences, can_tell: true, ..Estimate::default() };
    estimate.place_input(&input, budget);
    forecast.iter().for_each(|forecast| estimate.fill(forecast, read_seconds));
    Target::Stdout.write(&|out| match args.format {
        EstimateFormat::Json => serde_json::to_writer_pretty(&mut *out, &estimate)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out)),
        EstimateFormat::Text => estimate.write(out, forecast.as_ref(), sequences.count()),
    })?;
    Ok(Exit::Proven)
}

impl Estimate {
    fn place_input(&mut self, input: &Input, budget: u64) {
        (self.input_holders, self.input_bytes) = (0, input.bytes());
        if input.in_memory().is_none() {
            let bytes = input_bytes(input.count(), input.bytes());
            (self.input_holders, self.input_bytes) = (self.workers, bytes / self.workers as u64);
            self.least_workers = bytes.div_ceil(input_room(budget));
        }
    }

    fn fill(&mut self, forecast: &Forecast, read_seconds: f64) {
        self.distributed = forecast.plan.distributed;
        self.workers = if self.distributed { self.workers.min(forecast.max_workers) } else { 1 };
        let (workers, spread) = (self.workers as f64, forecast.spread);
        let table_holders =
            if forecast.plan.strategy == Strategy::Dominance { workers } else { 1.0 };
        let threads = (workers * self.threads as f64).min(forecast.max_threads as f64);
        self.strategy = Some(forecast.plan.strategy.to_string());
        (self.lower_bound, self.upper_bound) = (forecast.lower_bound, forecast.upper_bound);
        self.points = Range::new(0.0, forecast.points, spread);
        let fixed = self.input_bytes as f64 + forecast.table_bytes / table_holders;
        let mut memory = Range::new(fixed, forecast.point_bytes / workers, spread);
        // This process has begun the same search, and so has taken most of what no forecast counts.
        let seen = memory::peak().filter(|_| !self.distributed).unwrap_or(0) as f64;
        memory.low = memory.low.max(seen) / MEMORY_SPREAD;
        (memory.estimate, memory.high) =
            (memory.estimate.max(seen), memory.high.max(seen) * MEMORY_SPREAD);
        let seconds = Range::new(read_seconds, forecast.thread_seconds / threads, spread);
        self.seconds = Range { high: seconds.high + START_SECONDS, ..seconds };
        (self.memory_bytes, self.can_tell) = (memory, !forecast.is_guess);
    }

    fn write(
        &self,
        out: &mut dyn Write,
        forecast: Option<&Forecast>,
        sequences: usize,
    ) -> io::Result<()> {
        let Some(forecast) = forecast else {
            return writeln!(
                out,
                "The sequences share no symbol: the length is 0, and there is nothing to search."
            );
        };
        let threads = human::plural(self.threads, "thread");
        let place = if self.workers > 1 {
            format!("{} workers of {threads}", self.workers)
        } else {
            threads
        };
        writeln!(out, "plan    {}", crate::plan::describe(&forecast.plan, sequences))?;
        if self.input_holders > 0 {
            let (each, holders) = (
                human::bytes(self.input_bytes as f64),
                human::plural(self.input_holders, "worker"),
            );
            let least = human::plural(self.least_workers, "worker");
            writeln!(
                out,
                "input   {each} on each of {holders}; with this --memory it needs at least {least}"
            )?;
        }
        if let Some(count) = self.sampled_sequences {
            writeln!(
                out,
                "sample  the rest is for {count} of the sequences, and the length may be less for all"
            )?;
        }
        writeln!(out, "length  {} to {}", self.lower_bound, self.upper_bound)?;
        if !self.can_tell {
            let (memory, time) =
                (human::bytes(self.memory_bytes.low), human::seconds(self.seconds.low));
            writeln!(out, "memory  cannot tell; at least {memory} a process")?;
            return writeln!(
                out,
                "time    cannot tell; at least {time} on {place}. Try --time-limit or --gap"
            );
        }
        writeln!(out, "points  {}", self.points.words(human::count))?;
        writeln!(
            out,
            "memory  {} a process, with nothing spilled to disk",
            self.memory_bytes.words(human::bytes)
        )?;
        writeln!(out, "time    {} on {place}", self.seconds.words(human::seconds))
    }
}
