//! `coordinator estimate`: sizes a job before it is asked for.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use mlcs_common::{Forecast, Solver, Strategy};
use serde::Serialize;

use crate::args::{ReadingArgs, SearchArgs};
use crate::cluster::hosts;
use crate::failure::{Exit, Failure};
use crate::human;
use crate::output::Target;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
pub(crate) struct EstimateArgs {
    /// The input, as for a search
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Predict for this many workers, or those of a hosts file, each with --threads threads
    #[arg(long, value_name = "N|FILE")]
    workers: Option<String>,
    /// Form of the prediction
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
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
    workers: usize,
    threads: usize,
    points: Range,
    /// On each process, with nothing spilled.
    memory_bytes: Range,
    seconds: Range,
}

pub(crate) fn run(args: &EstimateArgs) -> Result<Exit, Failure> {
    let workers = match args.workers.as_deref().map(|text| (text, text.parse::<NonZeroUsize>())) {
        None => 1,
        Some((_, Ok(count))) => count.get(),
        Some((file, _)) => hosts::read(file.as_ref())?.len(),
    };
    // The threads to predict for may be many more than there are here.
    crate::threads::start(None)?;
    let threads =
        args.search.threads.map_or(rayon::current_num_threads(), |threads| threads.get().into());
    let sequences = args.reading.read(&args.inputs, args.search.memory)?;
    let forecast =
        Solver::new(&args.search.options()).estimate(&sequences, args.workers.is_some())?;
    let mut estimate = Estimate { workers, threads, ..Estimate::default() };
    if let Some(forecast) = &forecast {
        estimate.fill(forecast, sequences.memory());
    }
    Target::Stdout.write(&|out| match args.format {
        Format::Json => serde_json::to_writer_pretty(&mut *out, &estimate)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out)),
        Format::Text => estimate.write(out, forecast.as_ref()),
    })?;
    Ok(Exit::Proven)
}

impl Estimate {
    fn fill(&mut self, forecast: &Forecast, input_bytes: u64) {
        if !matches!(
            forecast.plan.strategy,
            Strategy::Descent | Strategy::Levels | Strategy::Columns
        ) {
            self.workers = 1;
        }
        let (workers, spread) = (self.workers as f64, forecast.spread);
        self.strategy = Some(forecast.plan.strategy.to_string());
        (self.lower_bound, self.upper_bound) = (forecast.lower_bound, forecast.upper_bound);
        self.points = Range::new(0.0, forecast.points, spread);
        self.memory_bytes = Range::new(
            input_bytes as f64 + forecast.table_bytes,
            forecast.point_bytes / workers,
            spread,
        );
        self.seconds =
            Range::new(0.0, forecast.thread_seconds / (workers * self.threads as f64), spread);
    }

    fn write(&self, out: &mut dyn Write, forecast: Option<&Forecast>) -> io::Result<()> {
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
        writeln!(out, "plan    {}", forecast.plan)?;
        writeln!(out, "length  {} to {}", self.lower_bound, self.upper_bound)?;
        writeln!(out, "points  {}", self.points.words(human::count))?;
        writeln!(
            out,
            "memory  {} a process, with nothing spilled to disk, besides the DAG of the solutions",
            self.memory_bytes.words(human::bytes)
        )?;
        writeln!(out, "time    {} on {place}", self.seconds.words(human::seconds))
    }
}
