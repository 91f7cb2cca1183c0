//! Reads the input, and passes on what the reader has to say.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mlcs_common::cluster::{input_bytes, input_room};
use mlcs_common::input::{self, Kind, ReadError, ReadOptions, Spooling};
use mlcs_common::memory::{self, Bytes};
use mlcs_common::{Distribute, Input, Options};

/// Distributing a smaller input would take longer than the workers could save.
const LEAST_SHARDED: u64 = 64 << 20;

pub(crate) fn read(inputs: &[PathBuf], options: &ReadOptions) -> Result<Input, ReadError> {
    input::read_files(inputs, options, None).inspect(tell_notes)
}

/// Spools an input that the workers should hold, which they cannot for tokens or a support. `room` is what they can, if that is known yet.
pub(crate) fn read_for_workers(
    inputs: &[PathBuf],
    reading: &ReadOptions,
    search: &Options,
    room: &(dyn Fn() -> Option<u64> + Sync),
) -> Result<Input, ReadError> {
    if search.min_support.is_some() || reading.tokens.is_some() {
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
    let above = if search.distribute == Distribute::Always {
        0
    } else {
        LEAST_SHARDED.min(reading.max_memory / 4)
    };
    input::read_files(inputs, reading, Some(&Spooling { folder, above, watch: &watch }))
        .inspect(tell_notes)
}

pub(crate) fn tell_notes(input: &Input) {
    let notes = input.notes();
    if !notes.normalised.is_empty() {
        let kind = match input.kind() {
            Kind::Dna => "DNA",
            Kind::Protein => "protein",
            Kind::Text => "text",
        };
        tracing::info!("normalised as {kind}: {}", notes.normalised.join(", "));
    }
    notes.remarks.iter().for_each(|remark| tracing::info!("note: {remark}"));
    notes.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
}
