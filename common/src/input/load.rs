//! Reads files one after another, and packs their records on all threads.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::formats::parse::{InputFile, Parser};
use super::store::chunk::Chunk;
use super::store::records::Records;
use super::store::spool::Spool;
use super::store::stored::Stored;
use super::{Input, InputError, MAX_SEQUENCES, ReadOptions, Sequences, list_files, normalise};
use crate::base::input_error::{OsError, ReadError};

/// When an input goes to disk, so that workers can hold it instead of this process.
pub struct Spooling<'a> {
    /// Where its nameless file is.
    pub folder: PathBuf,
    /// The packed bytes above which all of it goes there.
    pub above: u64,
    /// Hears now and then of the sequences so far, and of their packed bytes without names.
    pub watch: &'a (dyn Fn(usize, u64) + Sync),
}

/// Reads the files as one input. The path `-` stands for standard input, and a folder for its sequence files.
pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Sequences, InputError> {
    read_spooling(paths, options, None)?.select([])
}

/// Like [`read`], but with `spooling` a large input takes next to no memory.
pub fn read_spooling(
    paths: &[impl AsRef<Path>],
    options: &ReadOptions,
    spooling: Option<&Spooling>,
) -> Result<Input, InputError> {
    read_files(paths, options, spooling).map_err(|failure| failure.error)
}

/// Like [`read_spooling`], with the system's error if there is one.
pub fn read_files(
    paths: &[impl AsRef<Path>],
    options: &ReadOptions,
    spooling: Option<&Spooling>,
) -> Result<Input, ReadError> {
    let os_error = OsError::default();
    let (paths, _) = list_files(paths).map_err(|error| os_error.attach(error))?;
    let load = || {
        let mut loader = Loader::new(spooling, os_error.clone());
        for (source, path) in paths.iter().enumerate() {
            let stream = open(path, &os_error)?;
            let parser = &mut Parser::open(&display_name(path), stream, options, source)?;
            loader.add(parser, options, &mut |_| false)?;
        }
        loader.finish(options)
    };
    load().map_err(|error| os_error.attach(error))
}

/// What stands for a path in messages.
pub(crate) fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

pub(super) fn open(path: &Path, os_error: &OsError) -> Result<WatchedStream, InputError> {
    let refuse = |error: io::Error| {
        os_error.note(&error);
        InputError::whole(&display_name(path), format!("cannot open it: {error}"))
    };
    let stream: Box<dyn Read + Send> = match path == Path::new("-") {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(refuse)?),
    };
    Ok(WatchedStream(stream, os_error.clone()))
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
    loader.add(&mut Parser::open(name, stream, options, 0)?, options, &mut |_| false)?;
    loader.finish(options)?.select([])
}

#[derive(Default)]
pub(super) struct Loader<'a> {
    spooling: Option<&'a Spooling<'a>>,
    spool: OnceLock<Result<Arc<Spool>, InputError>>,
    os_error: OsError,
    chunks: Vec<Stored>,
    sources: Vec<InputFile>,
    records: usize,
    /// Of the chunks in memory, and of the sequences in all chunks.
    memory: AtomicU64,
    sequence_bytes: AtomicU64,
}

impl<'a> Loader<'a> {
    pub fn new(spooling: Option<&'a Spooling<'a>>, os_error: OsError) -> Self {
        Self { spooling, os_error, ..Self::default() }
    }

    /// Keeps a chunk in memory while the input is small, or the spool is full.
    fn store(&self, chunk: Chunk) -> Result<Stored, InputError> {
        let mut chunk = Stored::new(chunk);
        self.sequence_bytes.fetch_add(chunk.sequence_bytes, Relaxed);
        if let Some(Spooling { folder, .. }) =
            self.spooling.filter(|when| self.memory.load(Relaxed) + chunk.bytes > when.above)
        {
            let spool = self
                .spool
                .get_or_init(|| Spool::create(folder, self.os_error.clone()).map(Arc::new));
            chunk.move_to(spool.as_ref().map_err(Clone::clone)?);
        }
        if !chunk.is_spooled() {
            self.memory.fetch_add(chunk.bytes, Relaxed);
        }
        Ok(chunk)
    }

    pub fn into_parts(mut self) -> Result<(Vec<Stored>, Vec<InputFile>), InputError> {
        if let Some(spool) = self.spool.into_inner().transpose()? {
            self.chunks.iter_mut().for_each(|chunk| chunk.move_to(&spool));
        }
        Ok((self.chunks, self.sources))
    }

    pub fn finish(self, options: &ReadOptions) -> Result<Input, InputError> {
        let (chunks, sources) = self.into_parts()?;
        normalise::finish(chunks, sources, options)
    }

    /// Takes the records of a file, up to the first run of them after which it `pauses`. Says whether the file has ended.
    pub fn add(
        &mut self,
        parser: &mut Parser,
        options: &ReadOptions,
        pauses: &mut (dyn FnMut(&Records) -> bool + Send),
    ) -> Result<bool, InputError> {
        let (memory, mut count, mut failure) = (&self.memory, self.records, None);
        let mut has_paused = false;
        let unpacked = std::iter::from_fn(|| {
            if has_paused {
                return None;
            }
            let spare = options.max_memory.saturating_sub(memory.load(Relaxed));
            let records = parser.next_records(spare).and_then(|records| {
                count += records.as_ref().map_or(0, |records| records.len());
                let used = memory.load(Relaxed);
                if let Some(spooling) = self.spooling {
                    (spooling.watch)(count, self.sequence_bytes.load(Relaxed));
                }
                if count > MAX_SEQUENCES {
                    Err(parser.error(format!("more than {MAX_SEQUENCES} sequences")))
                } else if used > options.max_memory {
                    Err(parser.error("the sequences so far do not fit in the memory budget"))
                } else {
                    Ok(records)
                }
            });
            let records = records.map_err(|error| failure = Some(error)).ok()??;
            has_paused = pauses(&records);
            Some(records)
        });
        let stored = unpacked.fuse().par_bridge().map(|records| self.store(Chunk::pack(records)));
        let mut chunks = stored.collect::<Result<Vec<_>, _>>()?;
        if let Some(error) = failure {
            // With a spool that works, memory does not run short.
            let spool = self.spool.get().and_then(|spool| spool.as_ref().ok());
            let is_short = self.memory.load(Relaxed) > options.max_memory / 2;
            return Err(spool
                .and_then(|spool| spool.failure())
                .filter(|_| is_short)
                .cloned()
                .unwrap_or(error));
        }
        let source = parser.take_source();
        if chunks.is_empty() {
            return Err(InputError::whole(&source.name, "it holds no sequences"));
        }
        chunks.sort_by_key(Stored::first_record);
        self.chunks.append(&mut chunks);
        self.records = count;
        self.sources.push(source);
        Ok(!has_paused)
    }
}

/// Notes the system's errors before the decoders and parsers put them into words.
pub(super) struct WatchedStream(Box<dyn Read + Send>, OsError);

impl Read for WatchedStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect_err(|error| self.1.note(error))
    }
}
