//! How genomes are prepared.

use std::str::FromStr;

use crate::Support;

/// What one genome is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grouping {
    /// A file if there are several, and otherwise a record.
    #[default]
    Auto,
    /// A file, whose records are its contigs, plasmids or segments.
    Files,
    /// A record.
    Records,
}

/// A share of the genomes. It is written as `0.1%`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frequency(u64, u64);

impl Frequency {
    /// The fewest of so many genomes that come to this share.
    pub fn of(self, genomes: usize) -> usize {
        Support::Share(self.0, self.1).of(genomes).unwrap_or(genomes)
    }
}

impl FromStr for Frequency {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(Support::Share(part, whole)) => Ok(Self(part, whole)),
            _ => Err("expected a share above zero, such as 0.1%".into()),
        }
    }
}

/// Settings of a [`super::PreparedGenomes`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GenomeOptions {
    /// What one genome is.
    pub grouping: Grouping,
    /// The name or the file of the genome that the others are placed on. The default is the most complete.
    pub reference: Option<String>,
    /// Differences that fewer genomes have are undone.
    pub min_frequency: Option<Frequency>,
    /// The bytes that the records and their preparation may take together.
    pub memory: Option<u64>,
    /// The genomes at the start of some files, among which the reference is chosen.
    #[doc(hidden)]
    pub start_genomes: usize,
    /// The bytes of text that are placed at once. It never changes the result.
    #[doc(hidden)]
    pub batch_bytes: usize,
}

impl Default for GenomeOptions {
    fn default() -> Self {
        let (grouping, reference, min_frequency, memory) = Default::default();
        Self {
            grouping,
            reference,
            min_frequency,
            memory,
            start_genomes: 1024,
            batch_bytes: 4 << 20,
        }
    }
}
