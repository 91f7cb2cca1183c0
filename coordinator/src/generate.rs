//! `coordinator generate`: seeded inputs for trials and benchmarks.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::args::ReadingArgs;
use crate::failure::{Exit, Failure};
use crate::output::Target;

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
    #[arg(short = 'n', long, value_name = "N")]
    length: NonZeroUsize,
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
    /// Form of the sequences
    #[arg(long, value_enum, default_value = "fasta")]
    format: GeneratedFormat,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// SplitMix64. It is written out here because a crate's stream may change between versions.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(bits ^ bits >> 31) * bound as u128) >> 64) as usize
    }
}

pub(crate) fn run(args: &GenerateArgs) -> Result<Exit, Failure> {
    let target = Target::check(args.output.as_deref(), args.genome.as_slice())?;
    crate::signals::listen()?;
    match &args.genome {
        Some(genome) => windows(args, genome, &target),
        None => uniform(args, &target),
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

fn uniform(args: &GenerateArgs, target: &Target) -> Result<(), Failure> {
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
    } else if args.length.get() > mlcs_common::input::MAX_LENGTH {
        return Err(Failure::usage(format!(
            "--length is at most {}",
            mlcs_common::input::MAX_LENGTH
        )));
    }
    target.write(&|out| {
        let (mut random, mut sequence) = (Random(args.seed), String::new());
        (1..=args.count.get()).try_for_each(|number| {
            sequence.clear();
            sequence.extend((0..args.length.get()).map(|_| symbols[random.below(symbols.len())]));
            args.write(out, format_args!("seq{number}"), &sequence)
        })
    })
}

fn windows(args: &GenerateArgs, path: &PathBuf, target: &Target) -> Result<(), Failure> {
    let genome =
        crate::reading::read(std::slice::from_ref(path), &ReadingArgs::default().options(None))?
            .sample(1)?;
    let (length, view) = (args.length.get(), genome.codes());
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
