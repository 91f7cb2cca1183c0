//! Reads sequence files into packed storage.
//!
//! ```text
//! bytes -> decode -> lines -> parse -> batches -> chunks -> guess -> normalise
//!          '------ one thread at a time ------'   '------- all threads -------'
//! ```

mod chunk;
mod decode;
mod error;
mod fastq;
mod guess;
mod lines;
mod normalise;
mod parse;
mod sequences;
mod sniff;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use rayon::prelude::*;

use chunk::Chunk;
pub use error::{InputError, Place};
use parse::Parser;
pub use sequences::{Notes, Sequences, View};

/// The longest sequence that is read, in bytes of text.
pub const MAX_LENGTH: usize = 1_000_000_000;
/// The most sequences that are read.
pub const MAX_SEQUENCES: usize = 2_000_000_000;
/// The most distinct symbols that an input may hold.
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

/// How input is read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Overrides the guess of what the characters stand for.
    pub kind: Option<Kind>,
    /// What ambiguity codes match.
    pub ambiguous: Ambiguous,
    /// Records shorter than this after normalisation are left out.
    pub min_length: usize,
    /// The most bytes that one file may hold once decompressed.
    pub max_bytes: u64,
    /// The most memory that the packed sequences and their names may take.
    pub max_memory: u64,
    /// The bytes of text that go into one chunk. It never changes what is read.
    pub chunk_bytes: usize,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            kind: None,
            ambiguous: Ambiguous::Literal,
            min_length: 0,
            max_bytes: 256 << 30,
            max_memory: u64::MAX,
            chunk_bytes: 256 << 10,
        }
    }
}

/// Reads the files as one input. The path `-` stands for standard input.
pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Sequences, InputError> {
    let mut loader = Loader::default();
    for path in paths {
        let path = path.as_ref();
        if path == Path::new("-") {
            loader.add("standard input", io::stdin(), options)?;
            continue;
        }
        let name = path.display().to_string();
        if path.is_dir() {
            return Err(InputError::whole(&name, "this is a folder; name the files in it"));
        }
        let file = File::open(path)
            .map_err(|error| InputError::whole(&name, format!("cannot open it: {error}")))?;
        loader.add(&name, file, options)?;
    }
    normalise::finish(loader.chunks, loader.sources, options)
}

/// Reads one stream. `name` stands for it in messages.
///
/// ```
/// use mlcs_common::input::{ReadOptions, read_stream};
///
/// let fasta = b">one\nacgt-a\n>two\nGATTACA\n";
/// let sequences = read_stream("example", &fasta[..], &ReadOptions::default())?;
/// assert_eq!(sequences.text(0), "ACGTA");
/// assert_eq!(sequences.name(1), "two");
/// # Ok::<(), mlcs_common::input::InputError>(())
/// ```
pub fn read_stream(
    name: &str,
    stream: impl Read + Send,
    options: &ReadOptions,
) -> Result<Sequences, InputError> {
    let mut loader = Loader::default();
    loader.add(name, stream, options)?;
    normalise::finish(loader.chunks, loader.sources, options)
}

/// One file of the input.
#[derive(Clone, Debug)]
struct Source {
    name: String,
    format: sniff::Format,
    comments: u64,
}

#[derive(Default)]
struct Loader {
    chunks: Vec<Chunk>,
    sources: Vec<Source>,
    records: usize,
    memory: u64,
}

impl Loader {
    fn add(
        &mut self,
        name: &str,
        stream: impl Read + Send,
        options: &ReadOptions,
    ) -> Result<(), InputError> {
        let mut parser = Parser::open(name, stream, options, self.sources.len())?;
        let memory = std::sync::atomic::AtomicU64::new(self.memory);
        let mut failure = None;
        let batches = std::iter::from_fn(|| {
            let batch = parser.next_batch().and_then(|batch| {
                self.records += batch.as_ref().map_or(0, |batch| batch.len());
                let used = memory.load(std::sync::atomic::Ordering::Relaxed);
                if self.records > MAX_SEQUENCES {
                    Err(parser.error(format!("more than {MAX_SEQUENCES} sequences")))
                } else if used > options.max_memory {
                    Err(parser.error("the sequences so far do not fit in the memory budget"))
                } else {
                    Ok(batch)
                }
            });
            batch.map_err(|error| failure = Some(error)).ok().flatten()
        });
        let mut chunks: Vec<Chunk> = batches
            .fuse()
            .par_bridge()
            .map(Chunk::pack)
            .inspect(|chunk| {
                memory.fetch_add(chunk.memory(), std::sync::atomic::Ordering::Relaxed);
            })
            .collect();
        if let Some(error) = failure {
            return Err(error);
        }
        if chunks.is_empty() {
            return Err(InputError::whole(name, "it holds no sequences"));
        }
        chunks.sort_by_key(|chunk| chunk.labels.first_record);
        self.chunks.append(&mut chunks);
        self.memory = memory.into_inner();
        self.sources.push(parser.into_source());
        Ok(())
    }
}
