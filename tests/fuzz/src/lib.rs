//! What each fuzz target does with its bytes. Each says whether they were accepted, and none may
//! panic, hang or claim much memory.

#[path = "../../../coordinator/src/cluster/host_list.rs"]
mod host_list;
mod requests;

use std::path::Path;
use std::time::Duration;

use mlcs_common::input::{
    Ambiguous, Buffer, DateOrder, FileFormat, Kind, ReadOptions, Tokens, read, read_stream,
};
use mlcs_common::memory::Bytes;
use mlcs_common::{Backend, CheckpointOptions, Options, Support, solve};
pub use requests::requests;

/// A file in any format or compression. Its last byte chooses the options.
pub fn sequences(data: &[u8]) -> bool {
    let Some((&choice, file)) = data.split_last() else { return false };
    let (mut options, choice) = (ReadOptions::default(), usize::from(choice));

    match choice % 16 {
        kind @ 0..3 => options.kind = Some([Kind::Dna, Kind::Protein, Kind::Text][kind]),
        kind @ 3..6 => {
            options.tokens = Some([Tokens::Words, Tokens::Comma, Tokens::Lines][kind - 3])
        }
        6 => options.orient = true,
        7 => options.min_length = 5,
        8 => options.ambiguous = Ambiguous::Wildcard,
        9 if choice >= 128 => {
            use FileFormat::{Benchmark, Clustal, Fasta, Fastq, Genbank, Lines, Phylip, Stockholm};
            options.format = Some(
                [Benchmark, Clustal, Fasta, Fastq, Genbank, Lines, Phylip, Stockholm]
                    [choice / 16 % 8],
            );
        }
        _ => {}
    }
    options.chunk_bytes = if choice < 128 { 4096 } else { 64 };
    reads_back(file, options)
}

fn reads_back(file: &[u8], mut options: ReadOptions) -> bool {
    (options.max_bytes, options.max_memory) = (1 << 18, 1 << 24);
    let Ok(sequences) = read_stream("in", file, &options) else { return false };
    let (view, mut buffer) = (sequences.codes(), Buffer::default());
    for index in sequences.indices().take(16) {
        assert_eq!(view.symbols(index, &mut buffer).len(), sequences.length(index));
        assert!(sequences.length(index) >= options.min_length && !sequences.name(index).is_empty());
    }
    true
}

/// A table. Its last byte chooses the columns.
pub fn tables(data: &[u8]) -> bool {
    let Some((&choice, file)) = data.split_last() else { return false };
    let mut options = ReadOptions::default();
    let columns = &mut options.columns;
    match choice % 4 {
        0 => columns.sequence = Some("seq".into()),
        _ => (columns.case, columns.activity) = (Some("case".into()), Some("activity".into())),
    }
    columns.order = (choice % 4 > 1).then(|| "time".into());
    columns.date_order = (choice % 4 == 3).then_some(DateOrder::Dmy);
    reads_back(file, options)
}

/// An event log in XES. Its last byte chooses whether the events are ordered.
pub fn logs(data: &[u8]) -> bool {
    let Some((&choice, file)) = data.split_last() else { return false };
    let mut options = ReadOptions::default();
    options.format = Some(FileFormat::Xes);
    options.columns.order = (choice % 2 == 1).then(|| "time:timestamp".into());
    reads_back(file, options)
}

/// A hosts file, or the value of a flag.
pub fn settings(data: &[u8]) -> bool {
    let text = String::from_utf8_lossy(data);
    let hosts = host_list::parse(&text)
        .is_ok_and(|hosts| hosts.iter().all(|host| !host.to_string().is_empty()));
    let support = text.parse::<Support>().is_ok_and(|support| support.of(1000).is_ok());
    hosts | support | text.parse::<Bytes>().is_ok() | text.parse::<Backend>().is_ok()
}

/// The folders in `common/tests/fixtures`, with their supports.
const FIXTURES: [(&str, Option<Support>); 7] = [
    ("checkpoint-1/descent", None),
    ("checkpoint-1/levels", None),
    ("checkpoint-1/dominance", None),
    ("checkpoint-2/columns", None),
    ("checkpoint-3/columns", None),
    ("checkpoint-4/cover", Some(Support::Count(4))),
    ("checkpoint-4/projection", Some(Support::Count(20))),
];

/// A manifest, which gets a true checksum and is resumed. Its last byte chooses the input.
pub fn checkpoint(data: &[u8]) -> bool {
    let Some((&choice, manifest)) = data.split_last() else { return false };
    let ((name, support), folder) =
        (FIXTURES[usize::from(choice) % FIXTURES.len()], tempfile::tempdir().unwrap());
    let fixture =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../common/tests/fixtures").join(name);
    // Not every fixture has levels.
    _ = std::fs::copy(fixture.join("levels-00000001"), folder.path().join("levels-00000001"));
    let checksum = xxhash_rust::xxh3::xxh3_128(manifest).to_le_bytes();
    std::fs::write(folder.path().join("checkpoint-00000002"), [manifest, &checksum].concat())
        .unwrap();
    let mut options = Options::default();
    options.checkpoint =
        Some(CheckpointOptions { folder: folder.path().into(), every: Duration::MAX });
    (options.min_support, options.memory, options.time_limit) =
        (support, Some(64 << 20), Some(Duration::from_millis(8)));
    solve(&read(&[fixture.join("input.txt")], &ReadOptions::default()).unwrap(), &options)
        .is_ok_and(|outcome| outcome.stats.resumed)
}

#[cfg(test)]
mod tests {
    use super::*;

    type Target = fn(&[u8]) -> bool;

    /// Each case is named for whether it is accepted or refused.
    #[test]
    fn the_seeds_and_all_that_fuzzing_has_found_run_to_their_end() {
        let targets: [(&str, Target); 6] = [
            ("tables", tables),
            ("logs", logs),
            ("sequences", sequences),
            ("settings", settings),
            ("checkpoint", checkpoint),
            ("requests", requests),
        ];
        for (name, target) in targets {
            let cases = Vec::from_iter(
                Path::new(env!("CARGO_MANIFEST_DIR")).join("cases").join(name).read_dir().unwrap(),
            );
            assert!(!cases.is_empty());
            for case in cases.into_iter().map(Result::unwrap) {
                let is_refused = case.file_name().to_string_lossy().starts_with("refused-");
                assert_eq!(target(&std::fs::read(case.path()).unwrap()), !is_refused, "{case:?}");
            }
        }
    }
}
