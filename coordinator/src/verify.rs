//! `coordinator verify`: checks a result with plain code that shares nothing with the search.

use std::io::BufReader;
use std::path::PathBuf;

use mlcs_common::Sequences;
use rayon::prelude::*;
use serde::Deserialize;

use crate::args::ReadingArgs;
use crate::failure::{Exit, Failure};
use crate::human::plural;
use crate::output::Target;

#[derive(clap::Args)]
pub(crate) struct VerifyArgs {
    /// A result written with --format json
    #[arg(value_name = "RESULT.json")]
    result: PathBuf,
    /// The input; it is read as the result says, unless flags say otherwise
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    reading: ReadingArgs,
}

/// What a result claims.
#[derive(Deserialize)]
struct Claim {
    length: usize,
    count: Option<String>,
    optimal: bool,
    lower_bound: usize,
    upper_bound: usize,
    solutions: Vec<String>,
    sequences: usize,
    #[serde(default)]
    reading: ReadingArgs,
}

pub(crate) fn run(args: &VerifyArgs) -> Result<Exit, Failure> {
    let name = args.result.display();
    let file = std::fs::File::open(&args.result)
        .map_err(|error| Failure::usage(format!("{name}: cannot open it: {error}")))?;
    let claim: Claim = serde_json::from_reader(BufReader::new(file))
        .map_err(|error| Failure::usage(format!("{name}: not a JSON result: {error}")))?;
    if claim.solutions.is_empty() {
        return Err(Failure::usage(format!("{name}: it lists no solution to check")));
    }
    let reading = ReadingArgs {
        alphabet: args.reading.alphabet.or(claim.reading.alphabet),
        ambiguous: args.reading.ambiguous.or(claim.reading.ambiguous),
        min_length: args.reading.min_length.or(claim.reading.min_length),
        max_input_size: args.reading.max_input_size,
    };
    let sequences = crate::reading::read(&args.inputs, &reading.options(None))?.sample(1)?;
    if let Some(flaw) = inconsistency(&claim, sequences.count())
        .or_else(|| refutation(&claim.solutions, &sequences))
    {
        return Err(Failure::other(format!("{name} is wrong: {flaw}")));
    }
    let (solutions, sequences) =
        (plural(claim.solutions.len(), "solution"), plural(sequences.count(), "sequence"));
    Target::Stdout.write(&|out| {
        writeln!(out, "ok: {solutions} of length {} found in all {sequences}", claim.length)
    })?;
    Ok(Exit::Proven)
}

fn inconsistency(claim: &Claim, sequences: usize) -> Option<String> {
    let Claim { length, solutions, .. } = claim;
    let count = claim.count.as_ref().map(|count| count.parse::<mlcs_common::BigUint>().ok());
    if claim.sequences != sequences {
        Some(format!("it is for {} sequences, and the input has {sequences}", claim.sequences))
    } else if let Some(index) =
        solutions.iter().position(|solution| solution.chars().count() != *length)
    {
        Some(format!("solution {} does not have length {length}", index + 1))
    } else if !solutions.is_sorted_by(|a, b| a < b) {
        Some("the solutions repeat or are out of order".into())
    } else if count.is_some_and(|count| count.is_none_or(|count| count < solutions.len().into())) {
        Some("the count is not a number, or is less than the solutions listed".into())
    } else if claim.lower_bound != *length
        || claim.upper_bound < *length
        || claim.optimal != (claim.upper_bound == *length)
    {
        Some("its bounds disagree with its length or with `optimal`".into())
    } else {
        None
    }
}

/// The first sequence that lacks a solution.
fn refutation(solutions: &[String], sequences: &Sequences) -> Option<String> {
    // Each solution's characters, as the codes that match them.
    let matching = |character: char| -> [bool; 256] {
        std::array::from_fn(|code| {
            sequences
                .matches(code as u8)
                .iter()
                .any(|&symbol| sequences.character(symbol) == character)
        })
    };
    let characters: std::collections::BTreeSet<char> =
        solutions.iter().flat_map(|solution| solution.chars()).collect();
    let tables: std::collections::BTreeMap<char, _> =
        characters.into_iter().map(|character| (character, matching(character))).collect();
    let wanted: Vec<Vec<_>> = solutions
        .iter()
        .map(|solution| solution.chars().map(|character| &tables[&character]).collect())
        .collect();

    let lacks = |sequence: &[u8], solution: &[&[bool; 256]]| {
        let mut rest = sequence.iter();
        !solution.iter().all(|matches| rest.any(|&code| matches[usize::from(code)]))
    };
    let view = sequences.codes();
    let failures = view.map(|index, sequence| {
        Some((index, wanted.iter().position(|solution| lacks(sequence, solution))?))
    });
    let (index, solution) = failures.find_map_first(|failure| failure)?;
    let (file, record) = sequences.origin(index);
    Some(format!(
        "solution {} is not a subsequence of {file}, record {record} ({})",
        solution + 1,
        sequences.name(index)
    ))
}
