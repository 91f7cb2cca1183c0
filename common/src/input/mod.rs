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
mod normalise;
mod options;
mod parse;
mod sequences;
mod sniff;
mod windows;

pub use error::{InputError, Place};
pub use load::{read, read_stream};
pub use options::{Ambiguous, Kind, MAX_LENGTH, MAX_SEQUENCES, MAX_SYMBOLS, ReadOptions};
pub(crate) use sequences::SequenceId;
pub use sequences::{Notes, Sequences, View};
