//! Reads sequence files into packed storage.
//!
//! ```text
//! bytes -> stream -> lines -> formats -> records -> store -> normalise -> quality
//!          '------- one thread at a time -------'   '------ all threads ------'
//! ```

mod batches;
mod derived;
mod folders;
mod formats;
mod given;
mod guess;
mod load;
mod normalise;
mod options;
mod quality;
mod store;
mod stream;

#[doc(hidden)]
pub use crate::base::input_error::os_error;
pub use crate::base::input_error::{InputError, Place, ReadError};
pub(crate) use batches::{Batch, BatchReader, StartSize};
pub(crate) use derived::{DerivedDna, DerivedRecord};
pub use folders::list_files;
pub(crate) use folders::stem;
pub use given::read_texts;
pub(crate) use load::display_name;
pub use load::{Spooling, read, read_files, read_spooling, read_stream};
pub use options::{
    Ambiguous, DateOrder, FileFormat, Kind, MAX_LENGTH, MAX_SEQUENCES, MAX_SYMBOLS, ReadOptions,
    TableColumns, Tokens,
};
pub(crate) use store::chunk::Packed;
pub use store::meaning::{Flaw, Notes};
pub(crate) use store::packet::Packet;
pub(crate) use store::sequences::SequenceId;
pub use store::sequences::{Sequences, View};
pub use store::symbols::Buffer;
pub(crate) use store::tokens::Tokenised;
pub use store::whole::Input;
pub(crate) use store::whole::SORTING_BYTES;
