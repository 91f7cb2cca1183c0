//! Reads files one after another, and packs their records on all threads.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::chunk::Chunk;
use super::parse::{Parser, Source};
use super::{InputError, MAX_SEQUENCES, ReadOptions, Sequences, normalise};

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
        let memory = AtomicU64::new(self.memory);
        let mut failure = None;
        let unpacked = std::iter::from_fn(|| {
            let spare = options.max_memory.saturating_sub(memory.load(Relaxed));
            let records = parser.next_records(spare).and_then(|records| {
                self.records += records.as_ref().map_or(0, |records| records.len());
                let used = memory.load(Relaxed);
                if self.records > MAX_SEQUENCES {
                    Err(parser.error(format!("more than {MAX_SEQUENCES} sequences")))
                } else if used > options.max_memory {
                    Err(parser.error("the sequences so far do not fit in the memory budget"))
                } else {
                    Ok(records)
                }
            });
            records.map_err(|error| failure = Some(error)).ok().flatten()
        });
        let mut chunks: Vec<Chunk> = unpacked
            .fuse()
            .par_bridge()
            .map(Chunk::pack)
            .inspect(|chunk| {
                memory.fetch_add(chunk.memory(), Relaxed);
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
