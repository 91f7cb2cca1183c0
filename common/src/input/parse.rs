//! Turns lines into batches of records.

use std::io::Read;

use super::chunk::Batch;
use super::decode::decode;
use super::error::excerpt;
use super::lines::Lines;
use super::sniff::{self, Format};
use super::{InputError, Kind, MAX_LENGTH, ReadOptions, Source};

pub(super) struct Parser<'a> {
    pub(super) lines: Lines<'a>,
    format: Format,
    /// With `--alphabet text`, a sequence line may start with any character.
    verbatim: bool,
    /// The number of records that the first line announced.
    announced: Option<u64>,
    /// A first line that had to be read past to learn that it is a sequence.
    first_line: Option<Vec<u8>>,
    records: u64,
    comments: u64,
    source: usize,
    chunk_bytes: usize,
}

impl<'a> Parser<'a> {
    pub fn open(
        name: &str,
        stream: impl Read + Send + 'a,
        options: &ReadOptions,
        source: usize,
    ) -> Result<Self, InputError> {
        let text = decode(stream).map_err(|error| InputError::whole(name, error.to_string()))?;
        let verbatim = options.kind == Some(Kind::Text);
        let has_preamble = sniff::has_preamble(&text.head);
        if text.head.is_empty() {
            return Err(InputError::whole(name, "the file is empty"));
        }
        if let Some(cause) = sniff::refusal(&text.head, verbatim) {
            return Err(InputError::whole(name, cause));
        }
        let mut parser = Self {
            lines: Lines::new(name, text, options),
            format: Format::Plain,
            verbatim: verbatim && !has_preamble,
            announced: None,
            first_line: None,
            records: 0,
            comments: 0,
            source,
            chunk_bytes: options.chunk_bytes,
        };
        parser.detect()?;
        parser.verbatim = verbatim;
        Ok(parser)
    }

    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.lines.error(cause)
    }

    pub fn into_source(self) -> Source {
        Source { name: self.lines.name, format: self.format, comments: self.comments }
    }

    /// Sets the format from the first lines, and consumes a header line.
    fn detect(&mut self) -> Result<(), InputError> {
        if !self.next_content()? {
            return Ok(());
        }
        let first = self.lines.line().to_vec();
        match (first.trim_ascii_start().first(), sniff::numbers(&first).as_deref()) {
            (Some(b'>'), _) => self.format = Format::Fasta,
            (Some(b'@'), _) => self.format = Format::Fastq,
            (_, Some(header @ (&[count] | &[count, _]))) => {
                if !self.next_content()? {
                    self.first_line = Some(first);
                    return Ok(());
                }
                let second = self.lines.line();
                let is_numbers = second.iter().all(|byte| byte.is_ascii_digit() || *byte == b' ');
                if header.len() == 2 && split_length(second).is_some() {
                    (self.format, self.announced) = (Format::Benchmark, Some(count));
                } else if self.verbatim || is_numbers {
                    self.first_line = Some(first);
                } else if header.len() == 2 {
                    return Err(self.error(
                        "expected `length<TAB>sequence` after a header of two numbers; \
                         if this is a PHYLIP alignment, convert it to FASTA",
                    ));
                } else {
                    self.announced = Some(count);
                }
            }
            _ => {}
        }
        self.lines.hold();
        Ok(())
    }

    /// Moves to the next line that is neither blank nor a comment.
    pub(super) fn next_content(&mut self) -> Result<bool, InputError> {
        while self.lines.advance()? {
            let line = self.lines.line();
            if self.verbatim && self.format != Format::Benchmark {
                if !line.is_empty() {
                    return Ok(true);
                }
            } else if sniff::is_comment(line) {
                self.comments += 1;
            } else if !line.trim_ascii_start().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The next records, or `None` after the last.
    pub fn next_batch(&mut self) -> Result<Option<Batch>, InputError> {
        let mut batch = Batch::new(self.source, self.records, self.chunk_bytes);
        if let Some(line) = self.first_line.take() {
            batch.push(&line);
        }
        while batch.is_empty() || batch.bytes() < self.chunk_bytes {
            if !self.next_content()? {
                let found = self.records + batch.len() as u64;
                if let Some(count) = self.announced.filter(|&count| count != found) {
                    return Err(self.error(format!(
                        "the first line announces {count} sequences, but the file holds {found}"
                    )));
                }
                break;
            }
            match self.format {
                Format::Fasta => self.fasta_record(&mut batch)?,
                Format::Fastq => self.fastq_record(&mut batch)?,
                Format::Plain => self.plain_record(&mut batch)?,
                Format::Benchmark => self.benchmark_record(&mut batch)?,
            }
        }
        self.records += batch.len() as u64;
        Ok((!batch.is_empty()).then_some(batch))
    }

    /// Adds the current line to the batch's unfinished sequence.
    pub(super) fn append_line(&self, batch: &mut Batch) -> Result<(), InputError> {
        if batch.open_length() + self.lines.line().len() > MAX_LENGTH {
            return Err(self.error(format!("a sequence is longer than {MAX_LENGTH} symbols")));
        }
        batch.append(self.lines.line());
        Ok(())
    }

    /// Whether the current line starts a FASTA record.
    fn at_header(&self) -> bool {
        let line = self.lines.line();
        (if self.verbatim { line } else { line.trim_ascii_start() }).starts_with(b">")
    }

    fn fasta_record(&mut self, batch: &mut Batch) -> Result<(), InputError> {
        batch.labels.push_name(self.lines.line().trim_ascii_start()[1..].trim_ascii());
        while self.next_content()? {
            if self.at_header() {
                self.lines.hold();
                break;
            }
            self.append_line(batch)?;
        }
        batch.close();
        Ok(())
    }

    fn plain_record(&mut self, batch: &mut Batch) -> Result<(), InputError> {
        if !self.verbatim && self.at_header() {
            return Err(self.error(
                "a FASTA header after lines that belong to no record; remove those lines, or \
                 pass --alphabet text if every line is a sequence",
            ));
        }
        batch.push(self.lines.line());
        Ok(())
    }

    fn benchmark_record(&mut self, batch: &mut Batch) -> Result<(), InputError> {
        let line = self.lines.line();
        let Some((length, sequence)) = split_length(line) else {
            let found = excerpt(line);
            return Err(self.error(format!("expected `length<TAB>sequence`, found {found}")));
        };
        match sequence.split_at_checked(length) {
            Some((sequence, rest)) if rest.trim_ascii().is_empty() => batch.push(sequence),
            _ => {
                let found = sequence.len();
                return Err(self.error(format!("announces {length} symbols, but holds {found}")));
            }
        }
        Ok(())
    }
}

/// Splits a line of the benchmark format into its announced length and its sequence.
fn split_length(line: &[u8]) -> Option<(usize, &[u8])> {
    let line = line.trim_ascii_start();
    let (digits, rest) = line.split_at(line.iter().take_while(|b| b.is_ascii_digit()).count());
    let length = usize::try_from(sniff::number(digits)?).ok()?;
    match rest {
        [b'\t', sequence @ ..] => Some((length, sequence)),
        [b' ', ..] => Some((length, rest.trim_ascii_start())),
        [] if length == 0 => Some((0, rest)),
        _ => None,
    }
}
