//! The result as JSON. Scripts rely on these fields: add to them, and never change one.

use std::cell::Cell;
use std::io::{self, Write};

use mlcs_common::{Stop, memory};
use serde::{Serialize, Serializer};

use super::Finding;
use crate::args::ReadingArgs;
use crate::cluster::WorkerLoad;
use crate::limiting::LimitingRecord;

#[derive(Serialize)]
struct Document<'a> {
    version: u32,
    length: usize,
    count: Option<String>,
    optimal: bool,

    lower_bound: usize,
    upper_bound: usize,
    sequences: usize,
    support: usize,
    #[serde(serialize_with = "solutions")]
    solutions: &'a Listed<'a>,
    #[serde(serialize_with = "token_solutions", skip_serializing_if = "has_no_tokens")]
    token_solutions: &'a Listed<'a>,
    // These two follow the solutions, whose listing the time limit may end.
    #[serde(serialize_with = "finished")]
    finished: &'a Finding<'a>,
    #[serde(serialize_with = "stop")]
    stop: &'a Finding<'a>,
    stop_cause: Option<&'a str>,
    cause_of_zero: Option<&'a str>,
    missing: Vec<String>,
    certificate: Vec<String>,
    limiting: &'a [LimitingRecord],
    flipped: Vec<String>,
    reading: &'a ReadingArgs,
    preparation: Option<JsonPreparation<'a>>,
    stats: JsonStats<'a>,
}

#[derive(Serialize)]
struct JsonPreparation<'a> {
    reference: &'a str,
    changes: &'a [String],
    left_out: &'a [String],
    warnings: &'a [String],
}

#[derive(Serialize)]
struct JsonStats<'a> {
    strategy: Option<String>,
    backend: &'static str,
    lane_bits: Option<usize>,
    bounds: Option<&'a str>,
    distributed: bool,
    placement: Option<&'static str>,
    threads: usize,
    core_size: usize,
    points: u64,
    points_per_level: &'a [u64],
    pruned_per_level: &'a [u64],
    #[serde(serialize_with = "in_order")]
    seconds: Vec<(String, f64)>,
    work_unit_seconds: f64,
    critical_path_seconds: f64,
    peak_memory_bytes: Option<u64>,
    spilled_bytes: u64,
    resumed: bool,
    workers: &'a [WorkerLoad],
}

/// A result, and how many of its solutions have been written.
struct Listed<'a>(&'a Finding<'a>, Cell<usize>);

/// Streams the solutions, so that any number of them takes constant memory.
fn solutions<S: Serializer>(
    listed @ Listed(finding, count): &Listed,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    // Listing them again by token takes twice as long.
    let share = if has_no_tokens(&listed) { 1.0 } else { 1.0 / 3.0 };
    serializer.collect_seq(finding.listed(share).inspect(|_| count.update(|count| count + 1)))
}

fn token_solutions<S: Serializer>(
    Listed(finding, count): &Listed,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(finding.outcome.solutions.symbols().take(count.get()))
}

fn has_no_tokens(Listed(finding, _): &&Listed) -> bool {
    finding.sequences.separator().is_empty()
}

fn finished<S: Serializer>(finding: &Finding, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bool(finding.outcome.finished && !finding.is_cut())
}

fn stop<S: Serializer>(finding: &Finding, serializer: S) -> Result<S::Ok, S::Error> {
    let cut = finding.is_cut().then_some(&Stop::TimeLimit);
    finding.outcome.stop.as_ref().or(cut).map(Stop::name).serialize(serializer)
}

fn in_order<S: Serializer>(entries: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer
        .collect_map(entries.iter().map(|(phase, seconds)| (phase, (seconds * 1e6).round() / 1e6)))
}

fn cause(stop: &Stop) -> Option<&str> {
    match stop {
        Stop::Memory(cause) | Stop::Failure(cause) => Some(cause),
        _ => None,
    }
}

pub(super) fn write(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let Finding { args, sequences, outcome, workers, started, .. } = finding;
    let (stats, plan) = (&outcome.stats, outcome.stats.plan.as_ref());

    let listed = Listed(finding, Cell::new(0));
    let document = Document {
        version: 1,
        length: outcome.length(),
        count: outcome.count.as_ref().map(ToString::to_string),
        optimal: outcome.is_optimal(),
        finished: finding,
        stop: finding,
        cause_of_zero: finding.cause_of_zero.as_deref(),
        stop_cause: outcome.stop.as_ref().and_then(cause),
        lower_bound: outcome.length(),
        upper_bound: outcome.upper_bound,
        sequences: finding.input.count(),
        support: outcome.support,
        solutions: &listed,
        token_solutions: &listed,
        missing: finding.names(finding.missing)?,
        certificate: outcome.certificate.iter().map(|&index| sequences.name(index)).collect(),
        limiting: &finding.limiting.records,
        flipped: finding.names(&finding.input.notes().flipped)?,
        reading: &args.reading,
        preparation: finding.preparation.map(|prepared| JsonPreparation {
            reference: prepared.genomes.reference(),
            changes: &prepared.changes,
            left_out: &prepared.left_out,
            warnings: &prepared.warnings,
        }),
        stats: JsonStats {
            strategy: plan.map(|plan| plan.strategy.to_string()),
            backend: args.search.backend.name(),
            lane_bits: plan.map(|plan| 8 * plan.lanes.bytes()),
            bounds: plan.map(|plan| plan.bounds.as_str()),
            distributed: plan.is_some_and(|plan| plan.distributed),
            placement: plan.and_then(|plan| plan.placement),
            threads: rayon::current_num_threads(),
            core_size: plan.map_or(0, |plan| plan.core_size),
            points: stats.points.iter().sum(),
            points_per_level: &stats.points,
            pruned_per_level: &stats.pruned,
            seconds: [finding.phases(), vec![("total".into(), started.elapsed().as_secs_f64())]]
                .concat(),
            work_unit_seconds: stats.work_unit_seconds,
            critical_path_seconds: stats.critical_path_seconds,
            peak_memory_bytes: memory::peak(),
            spilled_bytes: stats.spilled,
            resumed: stats.resumed,
            workers,
        },
    };
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}
