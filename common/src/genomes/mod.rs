//! Whole genomes as they come from an assembler: made ready for the search, and compared with a reference.
//!
//! ```text
//! records -> group -> place on the reference -> align -> fill and undo -> prepared sequences
//!                                                             |
//!                                                 conserved blocks, variants
//! ```
//!
//! Preparing is a heuristic that defines the instance. The proof is of the sequences that it gives.
//!
//! ```
//! use mlcs_common::genomes::{GenomeOptions, PreparedGenomes};
//! use mlcs_common::input::{ReadOptions, read_stream};
//!
//! // One circle, cut in two places.
//! let (a, b) = ("TGCATCGGATTACCAGTAGGCTAACGTTAGCCATGACTGA", "CCTAGTTCAGGATACGCTTGAACTCGATAGGTCACATGCA");
//! let fasta = format!(">one\n{a}{b}\n>two\n{b}{a}\n");
//! let records = read_stream("example", fasta.as_bytes(), &ReadOptions::default())?;
//! let prepared = PreparedGenomes::new(&records, &GenomeOptions::default())?;
//! let outcome = mlcs_common::solve(&prepared.input.sample(1)?, &Default::default())?;
//! assert_eq!(outcome.length(), 80);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod blocks;
mod collection;
mod compared;
mod consensus;
mod edits;
mod group;
mod index;
mod letters;
mod members;
mod options;
mod place;
mod placing;
mod prepare;
mod signs;
mod streaming;
mod unproven;
mod variants;

pub use blocks::ConservedBlock;
pub use compared::Genomes;
pub use options::{Frequency, GenomeOptions, Grouping};
pub use prepare::PreparedGenomes;
pub use signs::warnings;
pub use streaming::GenomeWorkers;
pub(crate) use streaming::place_for_coordinator;
pub use unproven::UnprovenRegion;
pub use variants::Variant;
