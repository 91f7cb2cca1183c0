//! `coordinator generate`: seeded inputs for trials and benchmarks.

mod lineages;
mod random;

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use mlcs_common::Sequences;
use mlcs_common::input::Kind;

use crate::args::ReadingArgs;
use crate::failure::{Exit, Failure};
use crate::output::Target;
use lineages::Lineages;
use random::Random;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum GeneratedFormat {
    Fasta,
    /// One sequence a line
    Lines,
}

#[derive(clap::Args)]
pub(crate) struct GenerateArgs {
    /// Number of sequences
    #[arg(short = 'd', long, value_name = "N")]
    count: NonZeroUsize,
    /// Length of each
    #[arg(short = 'n', long, value_name = "N", required_unless_present = "evolve")]
    length: Option<NonZeroUsize>,
    /// The same seed gives the same sequences, on every machine and in every release
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
    /// Symbols to draw evenly: dna, protein, or the symbols themselves
    #[arg(long, value_name = "SYMBOLS", default_value = "dna", conflicts_with = "genome")]
    symbols: String,
    /// Take windows at random places in the sequences of this file
    #[arg(long, value_name = "FILE")]
    genome: Option<PathBuf>,
    /// Take the genome's windows one after another from its start
    #[arg(long, requires = "genome")]
    consecutive: bool,
    /// Write genomes that descend from the one in this file, with lineages, runs of N and ragged ends
    #[arg(long, value_name = "FILE", conflicts_with_all = ["length", "symbols", "genome"])]
    evolve: Option<PathBuf>,
    /// Form of the sequences
    #[arg(long, value_enum, default_value = "fasta")]
    format: GeneratedFormat,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(crate) fn run(args: &GenerateArgs) -> Result<Exit, Failure> {
    let target = Target::check(
        args.output.as_deref(),
        args.genome.clone().or(args.evolve.clone()).as_slice(),
    )?;
    crate::signals::listen()?;
    let length = args.length.map_or(0, NonZeroUsize::get);
    match (&args.evolve, &args.genome) {
        (Some(reference), _) => descendants(args, reference, &target),
        (_, Some(genome)) => windows(args, (genome, length), &target),
        _ => uniform(args, length, &target),
    }
    .map(|()| Exit::Proven)
}

impl GenerateArgs {
    fn write(
        &self,
        out: &mut dyn Write,
        name: std::fmt::Arguments,
        sequence: &str,
    ) -> io::Result<()> {
        if self.format == GeneratedFormat::Fasta {
            writeln!(out, ">{name}")?;
        }
        writeln!(out, "{sequence}")
    }
}

fn uniform(args: &GenerateArgs, length: usize, target: &Target) -> Result<(), Failure> {
    let symbols: Vec<char> = match args.symbols.as_str() {
        "dna" => "ACGT",
        "protein" => "ACDEFGHIKLMNPQRSTVWY",
        symbols => symbols,
    }
    .chars()
    .collect();
    if symbols.is_empty()
        || symbols.iter().any(|symbol| symbol.is_control() || " >@#;".contains(*symbol))
    {
        return Err(Failure::usage(
            "--symbols needs at least one symbol, and none of space, >, @, # or ;",
        ));
    } else if length > mlcs_common::input::MAX_LENGTH {
        return Err(Failure::usage(format!(
            "--length is at most {}",
            mlcs_common::input::MAX_LENGTH
        )));
    }
    target.write(&|out| {
        let (mut random, mut sequence) = (Random(args.seed), String::new());
        (1..=args.count.get()).try_for_each(|number| {
            sequence.clear();
            sequence.extend((0..length).map(|_| symbols[random.below(symbols.len())]));
            args.write(out, format_args!("seq{number}"), &sequence)
        })
    })
}

fn read(path: &PathBuf) -> Result<Sequences, Failure> {
    let options = ReadingArgs::default().options(None);
    Ok(crate::reading::read(std::slice::from_ref(path), &options)?.sample(1)?)
}

fn descendants(args: &GenerateArgs, path: &PathBuf, target: &Target) -> Result<(), Failure> {
    let records = read(path)?;
    let reference = records.text(0).replace('U', "T");
    if records.kind() != Kind::Dna
        || records.count() > 1
        || reference.is_empty()
        || !reference.is_ascii()
    {
        return Err(Failure::usage(format!(
            "{}: --evolve takes one record of DNA",
            path.display()
        )));
    }
    target.write(&|out| {
        let mut lineages = Lineages::new(reference.clone().into(), args.count.get(), args.seed);
        (1..=args.count.get()).try_for_each(|number| {
            let (lineage, genome) = lineages.draw();
            let genome = str::from_utf8(&genome).map_err(io::Error::other)?;
            args.write(out, format_args!("genome{number} lineage={lineage}"), genome)
        })
    })
}

fn windows(
    args: &GenerateArgs,
    (path, length): (&PathBuf, usize),
    target: &Target,
) -> Result<(), Failure> {
    let genome = read(path)?;
    let view = genome.codes();
    let step = if args.consecutive { length } else { 1 };
    // Each record, after the number of windows in it and before it.
    let (mut records, mut total) = (Vec::new(), 0);
    for index in (0..genome.count()).filter(|&index| genome.length(index) >= length) {
        total += (genome.length(index) - length) / step + 1;
        let name =
            genome.name(index).split_whitespace().next().map(mlcs_proto::telemetry::printable);
        records.push((total, name.unwrap_or_default(), view.get(index, &mut Vec::new()).to_vec()));
    }
    if total == 0 || args.consecutive && total < args.count.get() {
        return Err(Failure::usage(format!(
            "{}: it holds only {total} windows of {length}",
            path.display()
        )));
    }
    target.write(&|out| {
        let mut random = Random(args.seed);
        (0..args.count.get()).try_for_each(|number| {
            let window = if args.consecutive { number } else { random.below(total) };
            let record = records.partition_point(|record| record.0 <= window);
            let start =
                (window - record.checked_sub(1).map_or(0, |before| records[before].0)) * step;
            let (_, name, codes) = &records[record];
            let sequence: String =
                codes[start..][..length].iter().map(|&code| genome.character(code)).collect();
            args.write(out, format_args!("{name}:{}-{}", start + 1, start + length), &sequence)
        })
    })
}
