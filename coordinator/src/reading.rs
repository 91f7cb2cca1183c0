//! Reads the input, and passes on what the reader has to say.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mlcs_common::cluster::{input_bytes, input_room};
use mlcs_common::genomes::{GenomeWorkers, PreparedGenomes};
use mlcs_common::input::{self, Kind, Notes, ReadError, ReadOptions, Spooling};
use mlcs_common::memory::{self, Bytes};
use mlcs_common::{Distribute, Input, Options, Sequences};
use mlcs_proto::telemetry::printable;

use crate::args::ReadingArgs;
use crate::failure::Failure;
use crate::human;

/// Distributing a smaller input would take longer than the workers could save.
const LEAST_SHARDED: u64 = 64 << 20;

/// The files that the arguments and `--files` stand for.
pub(crate) fn files(inputs: &[PathBuf], args: &ReadingArgs) -> Result<Vec<PathBuf>, Failure> {
    let mut paths = inputs.to_vec();
    if let Some(list) = &args.files {
        let text = std::fs::read_to_string(list).map_err(|error| {
            Failure::usage(format!("{}: cannot read the list of files: {error}", list.display()))
                .caused_by(&error)
        })?;
        let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']).map(str::trim);
        for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let beside = list.with_file_name(line);
            paths.push(if !Path::new(line).exists() && beside.exists() {
                beside
            } else {
                line.into()
            });
        }
        if paths.is_empty() {
            return Err(Failure::usage(format!("{}: it lists no file", list.display())));
        }
    }
    let (files, passed) = input::list_files(&paths)?;
    if !passed.is_empty() {
        let names = human::list(passed.iter().map(|path| printable(&path.to_string_lossy())));
        tracing::info!("note: not taken for sequence files: {names}");
    }
    Ok(files)
}

/// Reads the files here, and prepares them if they are genomes.
pub(crate) fn read_prepared(
    inputs: &[PathBuf],
    args: &ReadingArgs,
    memory: Option<u64>,
) -> Result<Input, Failure> {
    Ok(match read_genomes(inputs, args, memory, None)? {
        Some(prepared) => prepared.input,
        None => read(inputs, &args.options(memory))?,
    })
}

/// Reads and prepares the files if they are genomes, and says what was done.
pub(crate) fn read_genomes(
    inputs: &[PathBuf],
    args: &ReadingArgs,
    memory: Option<u64>,
    workers: Option<GenomeWorkers>,
) -> Result<Option<PreparedGenomes>, Failure> {
    let Some(options) = args.preparation(memory) else { return Ok(None) };
    let (reading, mut notes) = (args.options(memory), Notes::default());
    let prepared = PreparedGenomes::read(inputs, (&reading, &options), workers, &mut notes);
    tell(&notes, prepared.is_ok().then_some(Kind::Dna));
    Ok(Some(prepared.inspect(tell_preparation)?))
}

/// The same for sequences that have been read.
pub(crate) fn prepare(
    records: &Sequences,
    args: &ReadingArgs,
    memory: Option<u64>,
) -> Result<Option<PreparedGenomes>, Failure> {
    let Some(options) = args.preparation(memory) else { return Ok(None) };
    Ok(Some(PreparedGenomes::new(records, &options).inspect(tell_preparation)?))
}

fn tell_preparation(prepared: &PreparedGenomes) {
    tracing::info!("{}", summary(prepared));
    if !prepared.left_out.is_empty() {
        let names = human::list(prepared.left_out.iter().map(|name| printable(name)));
        tracing::warn!("left out, since they share too little with the reference: {names}");
    }
    prepared.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
}

pub(crate) fn summary(PreparedGenomes { input, genomes, changes, .. }: &PreparedGenomes) -> String {
    let (count, reference) =
        (human::plural(input.count(), "genome"), printable(genomes.reference()));
    let changes =
        if changes.is_empty() { "nothing had to be changed".into() } else { changes.join(", ") };
    format!("prepared {count} against {reference}: {changes}")
}

pub(crate) fn read(inputs: &[PathBuf], options: &ReadOptions) -> Result<Input, ReadError> {
    input::read_files(inputs, options, None).inspect(tell_notes)
}

/// Spools an input that the workers should hold, which they cannot for tokens. `room` is what they can, if that is known yet.
pub(crate) fn read_for_workers(
    inputs: &[PathBuf],
    reading: &ReadOptions,
    search: &Options,
    room: &(dyn Fn() -> Option<u64> + Sync),
) -> Result<Input, ReadError> {
    if reading.tokens.is_some() || reading.columns.case.is_some() {
        return read(inputs, reading);
    }
    let folder = search.spill_folder.clone().unwrap_or_else(std::env::temp_dir);
    if memory::check_spill_folder(&folder).is_err() {
        tracing::info!(
            "the input stays here, since {} cannot be written; see --spill-dir",
            folder.display()
        );
        return read(inputs, reading);
    }
    let own_room = input_room(reading.max_memory);
    let next_look = AtomicU64::new(own_room);
    let watch = |count, packed| {
        let bytes = input_bytes(count, packed);
        if bytes > next_look.load(Relaxed) {
            let room = room().map(|room| room.saturating_add(own_room));
            next_look.store(room.unwrap_or(bytes + bytes / 64), Relaxed);
            if let Some(room) = room.filter(|&room| bytes > room) {
                next_look.store(u64::MAX, Relaxed);
                tracing::warn!(
                    "the first {count} sequences already take more than the {} that the workers and the \
                     coordinator have room for; reading on, to tell how much is missing",
                    Bytes(room)
                );
            }
        }
    };
    let above = spooled_above(search, reading.max_memory);
    input::read_files(inputs, reading, Some(&Spooling { folder, above, watch: &watch }))
        .inspect(tell_notes)
}

/// The bytes beyond which an input for workers is spooled.
pub(crate) fn spooled_above(search: &Options, budget: u64) -> u64 {
    if search.distribute == Distribute::Always { 0 } else { LEAST_SHARDED.min(budget / 4) }
}

pub(crate) fn tell_notes(input: &Input) {
    tell(input.notes(), Some(input.kind()));
}

/// The changes are told only with the `kind` that they were made for.
fn tell(notes: &Notes, kind: Option<Kind>) {
    if let Some(kind) = kind.filter(|_| !notes.normalised.is_empty()) {
        let kind = match kind {
            Kind::Dna => "DNA",
            Kind::Protein => "protein",
            Kind::Text => "text",
        };
        tracing::info!("normalised as {kind}: {}", notes.normalised.join(", "));
    }
    notes.remarks.iter().for_each(|remark| tracing::info!("note: {remark}"));
    notes.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
}
