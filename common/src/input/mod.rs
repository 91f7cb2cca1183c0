//! Reads sequence files into packed storage.
//!
//! ```text
//! bytes -> decode -> lines -> parse -> records -> chunks -> guess -> normalise
//!          '------ one thread at a time ------'   '------- all threads -------'
//! ```

mod chunk;
mod content;
mod decode;
mod error;
mod fastq;
mod guess;
mod lines;
mod load;
mod meaning;
mod normalise;
mod options;
mod packet;
mod parse;
mod sequences;
mod sniff;
mod spool;
mod stored;
mod whole;
mod windows;

pub use error::{InputError, Place};
pub use load::{Spooling, read, read_spooling, read_stream};
pub use meaning::Notes;
pub use options::{Ambiguous, Kind, MAX_LENGTH, MAX_SEQUENCES, MAX_SYMBOLS, ReadOptions};
pub(crate) use packet::Packet;
pub(crate) use sequences::SequenceId;
pub use sequences::{Sequences, View};
pub use whole::Input;
pub(crate) use whole::SORTING_BYTES;
