//! Reads a large input a part at a time: its start as any input, and the rest in batches that any process can read.
//!
//! A batch is some whole files as they are on the disk, or else some records that have been parsed here. Only the
//! parser knows where a stream can be cut.

use std::io::Read;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::formats::parse::{InputFile, Parser};
use super::formats::sniff::InputFormat;
use super::load::{Loader, display_name, open};
use super::store::chunk::Chunk;
use super::store::records::Records;
use super::store::stored::Stored;
use super::{FileFormat, InputError, Kind, Notes, ReadOptions, Sequences, normalise};
use crate::base::codec::Raw;
use crate::base::input_error::OsError;

/// How much of an input is its start. It ends with the first file or run of records that reaches either size.
#[derive(Clone, Copy)]
pub(crate) struct StartSize<'a> {
    /// Files if those are taken whole, and otherwise records.
    pub count: usize,
    pub letters: u64,
    /// It goes on until it has so many files, and a record of this name.
    pub least_files: usize,
    pub awaited: Option<&'a str>,
}

#[derive(Serialize, Deserialize)]
enum BatchContent {
    /// The name and the bytes of each.
    Files(Vec<(Raw, Raw)>),
    /// With the name of their file, and its first record if they have dots, which may stand for its letters.
    Records { file: Raw, first: Option<Box<Records>>, records: Box<Records> },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Batch {
    content: BatchContent,
    /// The number of its first file.
    pub source: usize,
    /// The [`ReadOptions`] that apply to DNA.
    format: Option<FileFormat>,
    column: Option<Raw>,
    is_kind_told: bool,
    min_length: usize,
    max_bytes: u64,
}

pub(crate) struct BatchReader<'a> {
    paths: &'a [PathBuf],
    options: &'a ReadOptions,
    takes_whole_files: bool,
    os_error: OsError,
    /// The number of files that have been opened, the last if it has not ended, and its first record.
    opened: usize,
    parser: Option<Parser<'static>>,
    first: Option<Records>,
    /// What the parsers have had to say since the start.
    pub notes: Notes,
}

impl<'a> BatchReader<'a> {
    pub fn new(
        paths: &'a [PathBuf],
        options: &'a ReadOptions,
        takes_whole_files: bool,
        os_error: OsError,
    ) -> Self {
        let (opened, parser, first, notes) = Default::default();
        Self { paths, options, takes_whole_files, os_error, opened, parser, first, notes }
    }

    /// The parser of the present file, or of the next.
    fn take_parser(&mut self) -> Result<Option<Parser<'static>>, InputError> {
        let Some(path) = self.paths.get(self.opened).filter(|_| self.parser.is_none()) else {
            return Ok(self.parser.take());
        };
        (self.opened, self.first) = (self.opened + 1, None);
        let stream = open(path, &self.os_error)?;
        Parser::open(&display_name(path), stream, self.options, self.opened - 1).map(Some)
    }

    pub fn read_start(&mut self, mut size: StartSize) -> Result<Sequences, InputError> {
        let (mut loader, mut count, mut letters) = (Loader::new(None, self.os_error.clone()), 0, 0);
        let mut is_enough = false;
        while !is_enough && let Some(mut parser) = self.take_parser()? {
            let (options, is_whole) = (self.options, self.takes_whole_files);
            let mut has_counted = false;
            let has_ended = loader.add(&mut parser, options, &mut |records| {
                self.first.get_or_insert_with(|| records.first());
                let long = records.lengths().filter(|&length| length >= options.min_length);
                for length in long {
                    letters += length as u64;
                    count += usize::from(!(is_whole && std::mem::replace(&mut has_counted, true)));
                }
                size.awaited.take_if(|name| records.has_name(name));
                is_enough = (count >= size.count || letters >= size.letters)
                    && (self.opened >= size.least_files && size.awaited.is_none());
                is_enough && !is_whole
            })?;
            self.parser = (!has_ended).then_some(parser);
        }
        loader.finish(self.options)?.select([])
    }

    pub fn has_ended(&self) -> bool {
        self.parser.is_none() && self.opened == self.paths.len()
    }

    /// A batch of about so many bytes, or `None` at the end of the input.
    pub fn next(&mut self, bytes: usize) -> Result<Option<Batch>, InputError> {
        let content = if self.takes_whole_files {
            self.next_files(bytes)?
        } else {
            self.next_records(bytes)?
        };
        let options = self.options;
        Ok(content.map(|content| Batch {
            source: match &content {
                BatchContent::Files(files) => self.opened - files.len(),
                BatchContent::Records { .. } => self.opened - 1,
            },
            content,
            format: options.format,
            column: options.columns.sequence.clone().map(|name| Raw(name.into())),
            is_kind_told: options.kind.is_some(),
            min_length: options.min_length,
            max_bytes: options.max_bytes,
        }))
    }

    fn next_files(&mut self, bytes: usize) -> Result<Option<BatchContent>, InputError> {
        /// Compressed DNA is about so many times as large once it is read.
        const COMPRESSION: usize = 4;
        let (mut files, mut size) = (Vec::new(), 0);
        while size < bytes
            && let Some(path) = self.paths.get(self.opened)
        {
            let (name, mut content) = (display_name(path), Vec::with_capacity(bytes / 64));
            let most = self.options.max_memory;
            let read = open(path, &self.os_error)?.take(most).read_to_end(&mut content);
            if read.map_err(|error| InputError::whole(&name, error.to_string()))? as u64 == most {
                return Err(InputError::whole(&name, "it is larger than the memory budget"));
            }
            let is_text = content[..content.len().min(64)].is_ascii();
            size += 1 + content.len() * if is_text { 1 } else { COMPRESSION };
            content.shrink_to_fit();
            files.push((Raw(name.into()), Raw(content)));
            self.opened += 1;
        }
        Ok((!files.is_empty()).then_some(BatchContent::Files(files)))
    }

    fn next_records(&mut self, bytes: usize) -> Result<Option<BatchContent>, InputError> {
        while let Some(mut parser) = self.take_parser()? {
            parser.chunk_bytes = bytes;
            let Some(records) = parser.next_records(self.options.max_memory)? else {
                let source = parser.take_source();
                if self.first.is_none() {
                    return Err(InputError::whole(&source.name, "it holds no sequences"));
                }
                self.notes.normalised.extend(source.note_on_skipped());
                self.notes.warnings.extend(source.warnings);
                continue;
            };
            let first = self
                .first
                .as_ref()
                .filter(|_| records.has_dots())
                .map(|first| first.first().into());
            self.first.get_or_insert_with(|| records.first());
            let file = Raw(display_name(&self.paths[self.opened - 1]).into());
            self.parser = Some(parser);
            return Ok(Some(BatchContent::Records { file, first, records: records.into() }));
        }
        Ok(None)
    }
}

impl Batch {
    /// Whether one that came over the network can be read.
    pub fn is_valid(&self) -> bool {
        match &self.content {
            BatchContent::Files(files) => !files.is_empty(),
            BatchContent::Records { first, records, .. } => {
                first.iter().chain([records]).all(|some| some.is_valid())
            }
        }
    }

    /// Reads it as DNA, with its files numbered from 0. There are no sequences if all are too short.
    pub fn read(self, memory: u64) -> Result<(Option<Sequences>, Notes), InputError> {
        let text = |Raw(bytes): &Raw| String::from_utf8_lossy(bytes).into_owned();
        let mut options = ReadOptions {
            format: self.format,
            kind: self.is_kind_told.then_some(Kind::Dna),
            are_genomes: true,
            max_bytes: self.max_bytes,
            max_memory: memory,
            ..ReadOptions::default()
        };
        options.columns.sequence = self.column.as_ref().map(text);
        let mut repeated = 0;
        let (chunks, sources) = match self.content {
            BatchContent::Files(files) => {
                let mut loader = Loader::new(None, OsError::default());
                for (source, (name, Raw(bytes))) in files.into_iter().enumerate() {
                    // The parser's buffers have this size.
                    let chunk_bytes = options.chunk_bytes.min(bytes.len() + 1);
                    let options = &ReadOptions { chunk_bytes, ..options.clone() };
                    let parser = &mut Parser::open(&text(&name), &bytes[..], options, source)?;
                    loader.add(parser, options, &mut |_| false)?;
                }
                loader.into_parts()?
            }
            BatchContent::Records { file, first, records } => {
                repeated = usize::from(first.is_some());
                let pack = |mut records: Box<Records>| {
                    records.labels.source = 0;
                    Stored::new(Chunk::pack(*records))
                };
                let chunks = first.into_iter().chain([records]).map(pack).collect();
                (chunks, vec![InputFile::new(&text(&file), InputFormat::Fasta)])
            }
        };
        let all = normalise::finish_as(Some(Kind::Dna), chunks, sources, &options)?.select([])?;
        let (mut notes, is_long) = (all.notes().clone(), |at| all.length(at) >= self.min_length);
        let short = (repeated..all.count()).filter(|&index| !is_long(index)).count();
        notes.normalised.extend(normalise::note_on_short(short, self.min_length));
        let kept = match repeated + short {
            0 => Some(all.clone()),
            _ => all.retain(|index| index >= repeated && is_long(index)),
        };
        Ok((kept, notes))
    }
}
