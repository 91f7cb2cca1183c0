//! How input is read, and its limits.

/// The longest sequence that is read, in bytes of text.
pub const MAX_LENGTH: usize = 1_000_000_000;
/// The most sequences that are read.
pub const MAX_SEQUENCES: usize = 2_000_000_000;
/// The most distinct symbols that have codes of one byte. Text and tokens may have any number.
pub const MAX_SYMBOLS: usize = 255;

/// What the characters of the input stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Nucleotides: case, gaps, spaces and digits are ignored, and U equals T.
    Dna,
    /// Amino acids: case, gaps, spaces, digits and a trailing `*` are ignored.
    Protein,
    /// Every character is a symbol.
    Text,
}

/// What N and the other IUPAC ambiguity codes match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ambiguous {
    /// Only the same code.
    #[default]
    Literal,
    /// Nothing.
    Skip,
    /// Any one of the letters that the code stands for.
    Wildcard,
}

/// Symbols of more than one character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tokens {
    /// What stands between spaces or tabs.
    Words,
    /// The fields between commas, which may be quoted. Empty ones are left out.
    Comma,
    /// The lines of a file, which is one sequence.
    Lines,
}

impl Tokens {
    /// What stands between two of them in a solution.
    pub fn separator(self) -> &'static str {
        match self {
            Self::Words => " ",
            Self::Comma => ",",
            Self::Lines => "\n",
        }
    }
}

/// A format that can be forced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum FileFormat {
    /// FASTA, A2M or A3M.
    Fasta,
    /// FASTQ.
    Fastq,
    /// One sequence a line, whatever it starts with.
    Lines,
    /// A `count alphabet` header, then `length<TAB>sequence` lines.
    Benchmark,
    /// GenBank's flat files.
    Genbank,
    /// EMBL's and UniProt's flat files.
    Embl,
    /// SAM.
    Sam,
    /// BAM.
    Bam,
    /// A Clustal alignment.
    Clustal,
    /// A Stockholm alignment.
    Stockholm,
    /// A PHYLIP alignment.
    Phylip,
    /// An event log in XES.
    Xes,
}

/// Which comes first in a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// The day.
    Dmy,
    /// The month.
    Mdy,
}

/// The columns of a table that are read, by their headings. In XES the last two are keys of the events.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TableColumns {
    /// Each of its cells is a sequence.
    pub sequence: Option<String>,
    /// The rows that agree in it are one sequence of activities, which are tokens.
    pub case: Option<String>,
    /// It holds those.
    pub activity: Option<String>,
    /// It holds the numbers or dates by which they are ordered. Without it, they stay as in the file.
    pub order: Option<String>,
    /// How to read dates that do not tell by themselves.
    pub date_order: Option<DateOrder>,
}

/// How input is read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Overrides the recognition of each file's format.
    pub format: Option<FileFormat>,
    /// Takes each file for a table, if any is named.
    pub columns: TableColumns,
    /// Overrides the guess of what the characters stand for.
    pub kind: Option<Kind>,
    /// Takes tokens for symbols, and so the input for text.
    pub tokens: Option<Tokens>,
    /// What ambiguity codes match.
    pub ambiguous: Ambiguous,
    /// Records shorter than this after normalisation are left out.
    pub min_length: usize,
    /// Turns DNA records to the strand that most are on.
    pub orient: bool,
    /// Says that the records will be prepared as genomes, so that none is judged by itself.
    pub are_genomes: bool,
    /// The most bytes that one file may hold once decompressed.
    pub max_bytes: u64,
    /// The most memory that the packed sequences and their names may take.
    pub max_memory: u64,
    /// The bytes of text that go into one chunk. It never changes what is read.
    #[doc(hidden)]
    pub chunk_bytes: usize,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            format: None,
            columns: TableColumns::default(),
            kind: None,
            tokens: None,
            ambiguous: Ambiguous::Literal,
            min_length: 0,
            orient: false,
            are_genomes: false,
            max_bytes: 256 << 30,
            max_memory: u64::MAX,
            chunk_bytes: 256 << 10,
        }
    }
}
