//! The flags that say what the sequences are.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use mlcs_common::genomes::{Frequency, GenomeOptions, Grouping};
use mlcs_common::input::{self, ReadOptions};
use mlcs_common::memory::{self, Bytes};
use serde::{Deserialize, Serialize};

use super::choices::choices;

choices!(Ambiguous => input::Ambiguous { Literal, Skip, Wildcard });
choices!(Tokens => input::Tokens { Words, Comma, Lines });
choices!(InputFormatName => input::FileFormat { Fasta, Fastq, Lines, Benchmark, Genbank, Embl, Sam, Bam, Clustal, Stockholm, Phylip, Xes });
choices!(DayAndMonth => input::DateOrder { Dmy, Mdy });
choices!(GenomeUnit => Grouping { Auto, Files, Records });

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum AlphabetName {
    Auto,
    Dna,
    Protein,
    Text,
}

/// The options that change what the sequences are. A JSON result records them for `verify`.
#[derive(Clone, Debug, Default, Args, Serialize, Deserialize)]
#[command(next_help_heading = "Input")]
pub(crate) struct ReadingArgs {
    /// Also read the files or folders that this file lists, one a line
    #[arg(long, value_name = "LIST")]
    #[serde(skip)]
    pub files: Option<PathBuf>,
    /// Take each file for a genome, or each record of a single file, and order, turn, rotate and fill them
    #[arg(long, value_name = "UNIT", value_enum, num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    #[arg(conflicts_with_all = ["tokens", "ambiguous", "orient", "case"], help_heading = "Genomes")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub genomes: Option<GenomeUnit>,
    /// The genome that the others are placed on [default: the most complete]
    #[arg(long, value_name = "NAME", requires = "genomes", help_heading = "Genomes")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    /// Undo the differences that fewer of the genomes have, such as 0.1%
    #[arg(long, value_name = "P%", requires = "genomes", value_parser = frequency, help_heading = "Genomes")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_frequency: Option<String>,
    /// The format of every file [default: recognised by content]
    #[arg(long, value_name = "FORMAT", value_enum, conflicts_with_all = ["column", "case"])]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub input_format: Option<InputFormatName>,
    /// Take the sequences from this column of a CSV or TSV file
    #[arg(long, value_name = "NAME", conflicts_with = "activity", help_heading = "Tables")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<String>,
    /// Read an event log, in which this column tells the traces apart
    #[arg(long, value_name = "COL", requires = "activity", help_heading = "Tables")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub case: Option<String>,
    /// The column, or the key in XES, whose values are the symbols of a trace
    #[arg(long, value_name = "COL", conflicts_with_all = ["alphabet", "ambiguous", "orient"], help_heading = "Tables")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub activity: Option<String>,
    /// The column or key of numbers or dates that orders the events [default: as in the file]
    #[arg(long, value_name = "COL", conflicts_with = "column", help_heading = "Tables")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub order: Option<String>,
    /// Whether 01/02/2024 has the day or the month first
    #[arg(long, value_name = "ORDER", value_enum, requires = "order", help_heading = "Tables")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DayAndMonth>,
    /// What the characters are; text keeps every one [default: auto]
    #[arg(long, value_enum)]
    pub alphabet: Option<AlphabetName>,
    /// Take words, comma-separated fields or lines for symbols; with lines, each file is one sequence
    #[arg(long, value_enum, conflicts_with_all = ["alphabet", "ambiguous", "orient"])]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tokens: Option<Tokens>,
    /// What N and the other IUPAC codes match: themselves, nothing, or any of their letters [default: literal]
    #[arg(long, value_enum)]
    pub ambiguous: Option<Ambiguous>,
    /// Leave out sequences shorter than this
    #[arg(long, value_name = "N")]
    pub min_length: Option<usize>,
    /// Turn DNA records to the strand that most are on
    #[arg(long)]
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub orient: bool,
    /// Refuse a file that is larger than this once decompressed [default: 256G]
    #[arg(long, value_name = "SIZE")]
    #[serde(skip)]
    pub max_input_size: Option<Bytes>,
}

impl ReadingArgs {
    pub fn options(&self, memory: Option<u64>) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.kind = match self.alphabet {
            None | Some(AlphabetName::Auto) => None,
            Some(AlphabetName::Dna) => Some(input::Kind::Dna),
            Some(AlphabetName::Protein) => Some(input::Kind::Protein),
            Some(AlphabetName::Text) => Some(input::Kind::Text),
        };
        options.ambiguous = self.ambiguous.map(Into::into).unwrap_or_default();
        options.min_length = self.min_length.unwrap_or(0);
        options.tokens = self.tokens.map(Into::into);
        (options.orient, options.are_genomes) = (self.orient, self.genomes.is_some());
        options.format = self.input_format.map(Into::into);
        let columns = &mut options.columns;
        (columns.sequence, columns.case) = (self.column.clone(), self.case.clone());
        (columns.activity, columns.order) = (self.activity.clone(), self.order.clone());
        columns.date_order = self.date_order.map(Into::into);
        options.max_bytes = self.max_input_size.map_or(options.max_bytes, |size| size.0);
        options.max_memory = memory.unwrap_or_else(memory::default_budget);
        options
    }

    /// How the records are prepared, if they are genomes.
    pub fn preparation(&self, memory: Option<u64>) -> Option<GenomeOptions> {
        let mut options = GenomeOptions::default();
        (options.grouping, options.memory) = (self.genomes?.into(), memory);
        options.reference.clone_from(&self.reference);
        options.min_frequency = self.min_frequency.as_ref().and_then(|text| text.parse().ok());
        Some(options)
    }

    /// These, and `other`'s where these have none.
    pub fn or(self, other: Self) -> Self {
        Self {
            genomes: self.genomes.or(other.genomes),
            reference: self.reference.or(other.reference),
            min_frequency: self.min_frequency.or(other.min_frequency),
            input_format: self.input_format.or(other.input_format),
            column: self.column.or(other.column),
            case: self.case.or(other.case),
            activity: self.activity.or(other.activity),
            order: self.order.or(other.order),
            date_order: self.date_order.or(other.date_order),
            alphabet: self.alphabet.or(other.alphabet),
            tokens: self.tokens.or(other.tokens),
            ambiguous: self.ambiguous.or(other.ambiguous),
            min_length: self.min_length.or(other.min_length),
            orient: self.orient || other.orient,
            ..self
        }
    }
}

fn frequency(text: &str) -> Result<String, String> {
    text.parse::<Frequency>().map(|_| text.into())
}
