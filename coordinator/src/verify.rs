//! `coordinator verify`: checks a result with plain code that shares nothing with the search.

use std::io::BufReader;
use std::path::PathBuf;

use mlcs_common::input::Buffer;
use mlcs_common::{Sequences, Support};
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
    #[arg(value_name = "INPUT", required_unless_present = "files")]
    inputs: Vec<PathBuf>,
    /// The sequences that must hold each solution [default: as the result says]
    #[arg(long, value_name = "N|P%")]
    min_support: Option<Support>,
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
    token_solutions: Option<Vec<Vec<String>>>,
    sequences: usize,
    support: Option<usize>,
    missing: Option<Vec<String>>,
    #[serde(default)]
    reading: ReadingArgs,
}

pub(crate) fn run(args: &VerifyArgs) -> Result<Exit, Failure> {
    let name = args.result.display();
    let file = std::fs::File::open(&args.result).map_err(|error| {
        Failure::usage(format!("{name}: cannot open it: {error}")).caused_by(&error)
    })?;
    let claim: Claim = serde_json::from_reader(BufReader::new(file))
        .map_err(|error| Failure::usage(format!("{name}: not a JSON result: {error}")))?;
    if claim.solutions.is_empty() {
        return Err(Failure::usage(format!("{name}: it lists no solution to check")));
    }
    let reading = args.reading.clone().or(claim.reading.clone());
    let files = crate::reading::files(&args.inputs, &reading)?;
    let sequences = crate::reading::read_prepared(&files, &reading, None)?.sample(1)?;
    let support = match args.min_support {
        Some(support) => support.of(sequences.count())?,
        None => claim.support.unwrap_or(claim.sequences),
    };
    let solutions = claim.symbols();
    if let Some(flaw) = inconsistency(&claim, &solutions, &sequences)
        .or_else(|| refutation(&claim, &solutions, &sequences, support))
    {
        return Err(Failure::other(format!("{name} is wrong: {flaw}")));
    }
    let holders =
        if support < sequences.count() { format!("at least {support} of") } else { "all".into() };
    let (solutions, sequences) =
        (plural(solutions.len(), "solution"), plural(sequences.count(), "sequence"));
    Target::Stdout.write(&|out| {
        writeln!(out, "ok: {solutions} of length {} found in {holders} {sequences}", claim.length)
    })?;
    Ok(Exit::Proven)
}

impl Claim {
    /// Each solution as the text of its symbols.
    fn symbols(&self) -> Vec<Vec<&str>> {
        match &self.token_solutions {
            Some(solutions) => {
                solutions.iter().map(|tokens| tokens.iter().map(String::as_str).collect()).collect()
            }
            None => {
                self.solutions.iter().map(|text| text.split_inclusive(|_| true).collect()).collect()
            }
        }
    }
}

fn inconsistency(claim: &Claim, solutions: &[Vec<&str>], input: &Sequences) -> Option<String> {
    let (length, sequences) = (&claim.length, input.count());
    let count = claim.count.as_ref().map(|count| count.parse::<mlcs_common::BigUint>().ok());
    if claim.sequences != sequences {
        Some(format!("it is for {} sequences, and the input has {sequences}", claim.sequences))
    } else if claim.support.is_some_and(|support| !(1..=sequences).contains(&support)) {
        Some("its support is not a number of its sequences".into())
    } else if !solutions
        .iter()
        .map(|symbols| symbols.join(input.separator()))
        .eq(claim.solutions.iter().cloned())
    {
        Some("its solutions are not those tokens that it lists, or not tokens of this kind".into())
    } else if let Some(index) = solutions.iter().position(|solution| solution.len() != *length) {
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

/// The first solution that too many sequences lack, or a false list of those that lack the first.
fn refutation(
    claim: &Claim,
    solutions: &[Vec<&str>],
    sequences: &Sequences,
    support: usize,
) -> Option<String> {
    let (dictionary, view, may_lack) =
        (sequences.dictionary(), sequences.codes(), sequences.count() - support);
    // A symbol that the input lacks is in no sequence.
    let codes = |solution: &Vec<&str>| {
        solution.iter().map(|&symbol| dictionary.get(symbol).copied()).collect()
    };
    let wanted: Vec<Option<Vec<u32>>> = solutions.iter().map(codes).collect();
    // For each solution, the sequences that lack it, until they are too many.
    let note = |(mut lacking, mut buffer): (Vec<Vec<usize>>, Buffer), index| {
        let codes = view.symbols(index, &mut buffer);
        for (lacking, solution) in
            lacking.iter_mut().zip(&wanted).filter(|(lacking, _)| lacking.len() <= may_lack)
        {
            lacking.extend(
                solution
                    .as_ref()
                    .is_none_or(|solution| !sequences.holds(codes, solution))
                    .then_some(index),
            );
        }
        (lacking, buffer)
    };
    let join = |one: Vec<Vec<usize>>, other| {
        one.into_iter().zip(other).map(|(one, other)| [one, other].concat()).collect()
    };
    let parts = (0..sequences.count())
        .into_par_iter()
        .fold(|| (vec![Vec::new(); wanted.len()], Buffer::default()), note);
    let lacking = parts.map(|part| part.0).reduce_with(join)?;
    let Some(solution) = lacking.iter().position(|lacking| lacking.len() > may_lack) else {
        let names = Vec::from_iter(lacking[0].iter().map(|&index| sequences.name(index)));
        return claim
            .missing
            .as_ref()
            .filter(|&missing| *missing != names)
            .map(|_| "`missing` does not name the sequences that lack the first solution".into());
    };
    let index = lacking[solution][0];
    let ((file, record), name) = (sequences.origin(index), sequences.name(index));
    let others = if may_lack > 0 {
        format!(", and fewer than {support} sequences hold it")
    } else {
        String::new()
    };
    Some(format!(
        "solution {} is not a subsequence of {file}, record {record} ({name}){others}",
        solution + 1
    ))
}
