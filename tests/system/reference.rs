//! Real data with known answers. `MLCS_DATA` names the folder with `cases.tsv`, `make-case` and
//! `data/`; without it these tests fail, so they run only when asked for.

use std::path::{Path, PathBuf};

use mlcs_common::input::{ReadOptions, read};
use sha2::{Digest, Sha256};

use crate::harness::Sandbox;

pub fn data() -> PathBuf {
    let folder =
        std::env::var_os("MLCS_DATA").expect("set MLCS_DATA to the folder of the reference data");
    Path::new(&folder).canonicalize().expect("MLCS_DATA names no folder")
}

/// A command that writes a case's input.
fn source(data: &Path, case: &str) -> String {
    if case.starts_with("data/") {
        format!("cat '{}'", data.join(case).display())
    } else {
        format!("'{}' {case}", data.join("make-case").display())
    }
}

/// Solves the cases that have an answer and that `wanted` takes, by name and reference seconds.
fn check_cases(wanted: impl Fn(&str, f64) -> bool) -> usize {
    let (sandbox, data) = (Sandbox::new(), data());
    let table = std::fs::read_to_string(data.join("cases.tsv")).unwrap();
    let rows = table
        .lines()
        .skip(1)
        .map(|line| <[&str; 5]>::try_from(line.split('\t').collect::<Vec<_>>()).unwrap());
    let check = |&[case, length, count, digest, _]: &[&str; 5]| {
        let source = source(&data, case);
        let listing = if digest == "-" { "1" } else { "all" };
        let result = sandbox
            .shell(&format!("{source} | $C --format json --max-solutions {listing} -"))
            .wait()
            .expect(0)
            .json();
        let lines: String = result["solutions"]
            .as_array()
            .unwrap()
            .iter()
            .map(|solution| format!("{}\n", solution.as_str().unwrap()))
            .collect();
        assert_eq!(result["length"].to_string(), length, "{case}");
        assert!(count == "-" || result["count"] == count, "{case}: {}", result["count"]);
        assert!(
            digest == "-" || format!("{:x}", Sha256::digest(lines)).starts_with(digest),
            "{case}"
        );
    };
    rows.filter(|row| row[1] != "-" && wanted(row[0], row[4].parse().unwrap_or(0.0)))
        .inspect(check)
        .count()
}

fn is_quick(case: &str, seconds: f64) -> bool {
    let few = ["random-2x4", "random-3x", "random-5x", "protein-"]
        .iter()
        .any(|start| case.starts_with(start));
    few || seconds < 3.0
}

#[test]
#[ignore = "needs the reference data"]
fn quick_cases_give_the_known_answers() {
    assert!(check_cases(is_quick) > 60);
}

#[test]
#[ignore = "needs the reference data, and minutes"]
fn slow_cases_give_the_known_answers() {
    assert!(check_cases(|case, seconds| !is_quick(case, seconds)) > 25);
}

fn specimens(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(data().join("data/specimens").join(folder)).unwrap();
    let paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    paths
}

/// A strict reader for well-formed files, which shares nothing with the real one.
fn plain_reading(text: &str) -> Vec<String> {
    let mut sequences: Vec<String> = Vec::new();
    let mut lines = text.lines().filter(|line| !line.is_empty());
    while let Some(line) = lines.next() {
        if line.starts_with('>') {
            sequences.push(String::new());
        } else if line.starts_with('@') {
            let sequence: String =
                lines.by_ref().take_while(|line| !line.starts_with('+')).collect();
            let mut qualities = 0;
            while qualities < sequence.len() {
                qualities += lines.next().unwrap().len();
            }
            sequences.push(sequence);
        } else if !line.trim_start().starts_with('#') {
            sequences.last_mut().unwrap().push_str(line);
        }
    }
    sequences.iter().map(|sequence| sequence.to_uppercase().replace(['-', ' ', '\t'], "")).collect()
}

fn assert_read_rightly(path: &Path) {
    let sequences = read(&[path], &ReadOptions::default()).unwrap();
    let texts: Vec<_> = (0..sequences.count()).map(|index| sequences.text(index)).collect();
    assert_eq!(texts, plain_reading(&std::fs::read_to_string(path).unwrap()), "{}", path.display());
}

#[test]
#[ignore = "needs the reference data"]
fn valid_specimens_are_read_rightly() {
    specimens("fasta/valid")
        .iter()
        .chain(&specimens("fastq/valid"))
        .for_each(|path| assert_read_rightly(path));
}

#[test]
#[ignore = "needs the reference data"]
fn invalid_specimens_are_refused_unless_the_flaw_is_harmless() {
    let harmless = [
        "f003",
        "error_qual_del",
        "error_qual_escape",
        "error_qual_unit_sep",
        "error_qual_vtab",
        "error_spaces",
        "error_tabs",
    ];
    for path in specimens("fasta/invalid").iter().chain(&specimens("fastq/invalid")) {
        if harmless.iter().any(|name| path.file_stem() == Some(name.as_ref())) {
            assert_read_rightly(path);
        } else {
            let error = read(&[path], &ReadOptions::default())
                .err()
                .unwrap_or_else(|| panic!("{} was read", path.display()));
            assert!(error.to_string().contains(", line "), "{error}");
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn genomes_give_the_known_lengths() {
    let (sandbox, data) = (Sandbox::new(), data());
    let table = std::fs::read_to_string(data.join("related.tsv")).unwrap();
    let rows = table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let check = |row: &Vec<&str>| {
        let command = format!("{} | $C --format json --max-solutions 1 -", source(&data, row[0]));
        let result = sandbox.shell(&command).wait().expect(0).json();
        assert_eq!(result["length"].to_string(), row[1], "{}", row[0]);
        assert_eq!(result["stats"]["strategy"], "columns");
    };
    assert!(rows.filter(|row| row[1] != "-").inspect(check).count() >= 6);
}

#[test]
#[ignore = "needs the reference data"]
fn inputs_that_were_once_misread_give_their_true_answers() {
    let (sandbox, faults) = (Sandbox::new(), data().join("data/faults"));
    let run = |flags: &str, file: &str| {
        sandbox.run(&format!("--format json {flags} '{}'", faults.join(file).display()))
    };
    for (flags, file, solution) in [
        ("--tokens words", "events.txt", "17 23 31 4"),
        ("--tokens words", "log-lines.txt", "opened link to on port"),
        ("", "count-and-length.txt", "ACEB"),
    ] {
        assert_eq!(run(flags, file).expect(0).json()["solutions"][0], solution);
    }
    let many = run("", "many-symbols.txt").expect(0).json();
    assert!(many["length"] == 57 && many["count"] == "180");
    assert_eq!(run("", "whole.fa.bgz").expect(0).json()["length"], 7);
    run("", "cut.fa.bgz").expect(2).says("cut off");
}

#[test]
#[ignore = "needs the reference data"]
fn files_that_invite_a_misreading_give_their_answer_or_its_cause() {
    let (sandbox, folder) = (Sandbox::new(), data().join("data/misread"));
    let run = |args: &str| {
        sandbox
            .shell(&format!("cd '{}' && $C --format json --find one {args}", folder.display()))
            .wait()
    };
    for (args, length) in [
        ("--tokens words tokens-blank-line.fa", 2),
        ("--tokens words tokens-spaced-header.fa", 2),
        ("--alphabet text as-text.aln", 8),
        ("dot-bracket.fa", 62),
        ("underscore-gaps.faa", 119),
        ("dots-identity.fa", 875),
        ("--ambiguous wildcard x-masks.fa", 199),
        ("--tokens words gene-orders.fa.xz", 13),
        ("numeric-names.phy", 10),
        ("dot.sam", 5),
        ("annotation.a3m", 19),
        ("--case case --activity activity --order time event-log.csv", 2),
    ] {
        assert_eq!(run(args).expect(0).json()["length"], length, "{args}");
    }
    for (args, code, message) in [
        ("underscore-in-dna.fa.gz", 0, "gaps removed"),
        ("gene-orders.fa.xz", 0, "--tokens words"),
        ("raw-wrapped", 0, "--genomes"),
        ("--gap 50% fragments-and-genomes.fa.gz", 0, "--genomes"),
        ("--tokens comma event-log.csv", 0, "event log"),
        ("event-log.csv", 2, "\"case\", \"activity\", \"time\""),
        ("lfs-pointer.fa", 2, "Git LFS"),
        ("no-header.gfa", 2, "GFA"),
    ] {
        run(args).expect(code).says(message);
    }
    assert!(run("--genomes raw-wrapped").expect(0).json()["length"].as_u64() >= Some(185));
}

#[test]
#[ignore = "needs the reference data"]
fn prepared_genomes_reach_the_known_lengths() {
    let (sandbox, folder) = (Sandbox::new(), data().join("data/genomes"));
    let run = |flags: &str, input: &str| {
        sandbox
            .run(&format!("--format json --find one {flags} '{}'", folder.join(input).display()))
            .expect(0)
    };
    for (flags, input, least) in [
        ("", "mt-rotated.fa.gz", 16_448),
        ("", "flu-segments", 11_869),
        ("--min-frequency 0.1%", "surveillance.fa.xz", 28_126),
    ] {
        let result = run(&format!("--genomes --gap 0 {flags}"), input).json();
        assert!(result["length"].as_u64() >= Some(least) && result["optimal"] == true, "{input}");
    }
    run("--gap 50%", "flu-segments").says("--genomes");
    run("--gap 50%", "mt-rotated.fa.gz").says("--genomes");
    run("--gap 50%", "chloroplast-inverted.fa.xz")
        .says("\"cp4\" has an inversion at 110435 to 128214");
}
