//! Turns lines into records.

use std::io::Read;

use super::chunk::Records;
use super::content::Content;
use super::decode::decode;
use super::error::excerpt;
use super::lines::Lines;
use super::sniff::{self, Format};
use super::{InputError, Kind, ReadOptions, fastq};

/// One file of the input.
#[derive(Clone, Debug)]
pub(super) struct Source {
    pub name: String,
    pub format: Format,
    pub comments: u64,
}

pub(super) struct Parser<'a> {
    content: Content<'a>,
    format: Format,
    /// With `--alphabet text`, a sequence line may start with any character.
    verbatim: bool,
    /// The number of records that the first line announced.
    announced: Option<u64>,
    /// A first line that had to be read past to learn that it is a sequence.
    first_line: Option<Vec<u8>>,
    records: u64,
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
            content: Content {
                lines: Lines::new(name, text, options),
                keeps_comments: verbatim && !has_preamble,
                comments: 0,
            },
            format: Format::Plain,
            verbatim: verbatim && !has_preamble,
            announced: None,
            first_line: None,
            records: 0,
            source,
            chunk_bytes: options.chunk_bytes,
        };
        parser.detect()?;
        parser.verbatim = verbatim;
        parser.content.keeps_comments = verbatim && parser.format != Format::Benchmark;
        Ok(parser)
    }

    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.content.lines.error(cause)
    }

    pub fn into_source(self) -> Source {
        Source {
            name: self.content.lines.name,
            format: self.format,
            comments: self.content.comments,
        }
    }

    /// Sets the format from the first lines, and consumes a header line.
    fn detect(&mut self) -> Result<(), InputError> {
        if !self.content.advance()? {
            return Ok(());
        }
        let first = self.content.lines.line().to_vec();
        match (first.trim_ascii_start().first(), sniff::numbers(&first).as_deref()) {
            (Some(b'>'), _) => self.format = Format::Fasta,
            (Some(b'@'), _) => self.format = Format::Fastq,
            (_, Some(header @ (&[count] | &[count, _]))) => {
                if !self.content.advance()? {
                    self.first_line = Some(first);
                    return Ok(());
                }
                let second = self.content.lines.line();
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
        self.content.lines.hold();
        Ok(())
    }

    /// The next records, or `None` after the last. Reading them may take `memory`.
    pub fn next_records(&mut self, memory: u64) -> Result<Option<Records>, InputError> {
        self.content.lines.allow(memory);
        let mut records = Records::new(self.source, self.records, self.chunk_bytes);
        if let Some(line) = self.first_line.take() {
            records.push(&line);
        }
        while records.is_empty() || records.bytes() < self.chunk_bytes {
            if !self.content.advance()? {
                let found = self.records + records.len() as u64;
                if let Some(count) = self.announced.filter(|&count| count != found) {
                    return Err(self.error(format!(
                        "the first line announces {count} sequences, but the file holds {found}"
                    )));
                }
                break;
            }
            match self.format {
                Format::Fasta => self.fasta_record(&mut records)?,
                Format::Fastq => fastq::record(&mut self.content, &mut records)?,
                Format::Plain => self.plain_record(&mut records)?,
                Format::Benchmark => self.benchmark_record(&mut records)?,
            }
        }
        self.records += records.len() as u64;
        Ok((!records.is_empty()).then_some(records))
    }

    /// Whether the current line starts a FASTA record.
    fn at_header(&self) -> bool {
        let line = self.content.lines.line();
        (if self.verbatim { line } else { line.trim_ascii_start() }).starts_with(b">")
    }

    fn fasta_record(&mut self, records: &mut Records) -> Result<(), InputError> {
        records.labels.push_name(self.content.lines.line().trim_ascii_start()[1..].trim_ascii());
        while self.content.advance()? {
            if self.at_header() {
                self.content.lines.hold();
                break;
            }
            self.content.append_line(records)?;
        }
        records.close();
        Ok(())
    }

    fn plain_record(&mut self, records: &mut Records) -> Result<(), InputError> {
        if !self.verbatim && self.at_header() {
            return Err(self.error(
                "a FASTA header after lines that belong to no record; remove those lines, or \
                 pass --alphabet text if every line is a sequence",
            ));
        }
        records.push(self.content.lines.line());
        Ok(())
    }

    fn benchmark_record(&mut self, records: &mut Records) -> Result<(), InputError> {
        let line = self.content.lines.line();
        let Some((length, sequence)) = split_length(line) else {
            let found = excerpt(line);
            return Err(self.error(format!("expected `length<TAB>sequence`, found {found}")));
        };
        match sequence.split_at_checked(length) {
            Some((sequence, rest)) if rest.trim_ascii().is_empty() => records.push(sequence),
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
