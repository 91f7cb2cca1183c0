//! Reads sequence files into packed storage.
//!
//! ```text
//! bytes -> decode -> lines -> parse -> records -> chunks -> guess -> normalise
//!          '------ one thread at a time ------'   '------- all threads -------'
//! ```

mod alignments;
mod chunk;
mod content;
mod decode;
mod draft;
mod error;
mod fastq;
mod flat;
mod foreign;
mod given;
mod guess;
mod gzip;
mod lines;
mod load;
mod meaning;
mod normalise;
mod options;
mod outliers;
mod packet;
mod parse;
mod phylip;
mod reads;
mod residues;
mod sequences;
mod sniff;
mod spool;
mod stored;
mod strands;
mod survey;
mod symbols;
mod text;
mod tokens;
mod whole;
mod windows;

pub(crate) use chunk::Packed;
pub use error::{InputError, Place};
pub use given::read_texts;
pub use load::{Spooling, read, read_spooling, read_stream};
pub use meaning::{Flaw, Notes};
pub use options::{Ambiguous, Kind, MAX_LENGTH, MAX_SEQUENCES, MAX_SYMBOLS, ReadOptions, Tokens};
pub(crate) use packet::Packet;
pub(crate) use sequences::SequenceId;
pub use sequences::{Sequences, View};
pub use symbols::Buffer;
pub(crate) use tokens::Tokenised;
pub use whole::Input;
pub(crate) use whole::SORTING_BYTES;
