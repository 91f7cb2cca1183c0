//! Stopping and resuming.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use mlcs_common::{CheckpointOptions, Error, Options, Sequences, Strategy, Support, solve};

use crate::bounds::solve_until;
use crate::oracle::{random_strings, with};

fn saving(folder: &Path, strategy: Strategy) -> Options {
    with(|options| {
        options.strategy = Some(strategy);
        options.checkpoint =
            Some(CheckpointOptions { folder: folder.into(), every: Duration::ZERO });
    })
}

fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.is_file())
        .map(|path| (path.clone(), fs::read(path).unwrap()))
        .collect()
}

fn newest(folder: &Path, kind: &str) -> PathBuf {
    files(folder)
        .into_keys()
        .rfind(|path| path.file_name().unwrap().to_str().unwrap().starts_with(kind))
        .unwrap()
}

fn input(seed: u64, count: usize, length: usize) -> Sequences {
    Sequences::from_strings(&random_strings(seed, count, 4, length)).unwrap()
}

#[test]
fn a_search_stopped_again_and_again_ends_with_the_same_solutions() {
    for (strategy, count, length) in [
        (Strategy::Descent, 60, 78),
        (Strategy::Levels, 5, 90),
        (Strategy::Dominance, 3, 150),
        (Strategy::Columns, 3, 100),
        (Strategy::Pair, 2, 3000),
    ] {
        let (input, folder) = (input(1, count, length), tempfile::tempdir().unwrap());
        let options = saving(folder.path(), strategy);
        let outcome = (0..)
            .map(|round| solve_until(&input, &options, 6 * round))
            .find(|outcome| outcome.finished)
            .unwrap();
        assert!(outcome.stats.resumed);
        assert_eq!(outcome.solutions, solve(&input, &Options::default()).unwrap().solutions);
    }
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_one_before() {
    let input = input(2, 5, 90);
    let expected = solve(&input, &Options::default()).unwrap().solutions;
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes[9] ^= 1, |bytes| bytes.truncate(bytes.len() / 2), Vec::clear];
    for (kind, damage) in
        ["checkpoint-", "levels-"].into_iter().flat_map(|kind| damages.map(|damage| (kind, damage)))
    {
        let folder = tempfile::tempdir().unwrap();
        let mut options = saving(folder.path(), Strategy::Levels);
        options.checkpoint.as_mut().unwrap().every = Duration::MAX;
        assert!([35, 20].iter().all(|&events| !solve_until(&input, &options, events).finished));
        let path = newest(folder.path(), kind);
        let mut bytes = fs::read(&path).unwrap();
        damage(&mut bytes);
        fs::write(&path, &bytes).unwrap();
        let outcome = solve(&input, &options).unwrap();
        let aside = folder.path().join("damaged-00000001").join(path.file_name().unwrap());
        assert_eq!(fs::read(aside).unwrap(), bytes);
        assert!(outcome.stats.resumed);
        assert_eq!(outcome.solutions, expected);
    }
}

#[test]
fn a_file_that_cannot_be_read_ends_the_run_and_nothing_is_touched() {
    for kind in ["checkpoint-", "levels-"] {
        let (input, folder) = (input(2, 5, 90), tempfile::tempdir().unwrap());
        let options = saving(folder.path(), Strategy::Levels);
        solve_until(&input, &options, 40);
        // Permissions do not stop root, but nobody can read a folder as a file.
        let (path, moved) = (newest(folder.path(), kind), folder.path().join("moved"));
        fs::rename(&path, &moved).and_then(|()| fs::create_dir(&path)).unwrap();
        let before = files(folder.path());
        assert!(matches!(solve(&input, &options), Err(Error::Disk { .. })));
        assert_eq!(files(folder.path()), before);
        fs::remove_dir(&path).and_then(|()| fs::rename(&moved, &path)).unwrap();
        assert!(solve(&input, &options).unwrap().stats.resumed);
    }
}

#[test]
fn a_checkpoint_of_another_job_is_refused_and_left_intact() {
    let folder = tempfile::tempdir().unwrap();
    solve_until(&input(3, 5, 90), &saving(folder.path(), Strategy::Levels), 40);
    let before = files(folder.path());
    for (seed, strategy) in [(4, Strategy::Levels), (3, Strategy::Descent)] {
        let result = solve(&input(seed, 5, 90), &saving(folder.path(), strategy));
        assert!(matches!(result, Err(Error::ForeignCheckpoint { .. })));
        assert_eq!(files(folder.path()), before);
    }
}

#[test]
fn a_checkpoint_of_a_later_format_is_refused() {
    let (input, folder) = (input(3, 5, 90), tempfile::tempdir().unwrap());
    let options = saving(folder.path(), Strategy::Levels);
    solve_until(&input, &options, 40);
    let mut bytes = b"MLCSCKPT\xff\0\0\0anything".to_vec();
    bytes.extend(xxhash_rust::xxh3::xxh3_128(&bytes).to_le_bytes());
    fs::write(newest(folder.path(), "checkpoint-"), bytes).unwrap();
    assert!(solve(&input, &options).unwrap_err().to_string().contains("format 255"));
}

/// The fixtures were written by the release that brought each format, part of the way through a search.
#[test]
fn checkpoints_of_every_format_still_resume() {
    for (name, strategy, support) in [
        ("checkpoint-1/descent", Some(Strategy::Descent), None),
        ("checkpoint-1/levels", Some(Strategy::Levels), None),
        ("checkpoint-1/dominance", Some(Strategy::Dominance), None),
        ("checkpoint-2/columns", Some(Strategy::Columns), None),
        ("checkpoint-3/columns", Some(Strategy::Columns), None),
        ("checkpoint-4/cover", Some(Strategy::Dominance), Some(Support::Count(4))),
        ("checkpoint-4/projection", Some(Strategy::Descent), Some(Support::Count(20))),
        ("checkpoint-5/pair", Some(Strategy::Pair), None),
        ("checkpoint-5/race", None, None),
        ("checkpoint-6/columns", Some(Strategy::Columns), None),
    ] {
        let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
        let folder = tempfile::tempdir().unwrap();
        files(&fixture).into_iter().for_each(|(path, bytes)| {
            fs::write(folder.path().join(path.file_name().unwrap()), bytes).unwrap()
        });
        let input =
            mlcs_common::input::read(&[fixture.join("input.txt")], &Default::default()).unwrap();
        let (mut options, plain) =
            (saving(folder.path(), Strategy::Pair), with(|options| options.min_support = support));
        (options.strategy, options.min_support) = (strategy, support);
        let outcome = solve(&input, &options).unwrap();
        assert!(outcome.stats.resumed);
        assert_eq!(outcome.solutions, solve(&input, &plain).unwrap().solutions);
    }
}
