//! Turns lines into records.

use std::collections::VecDeque;
use std::io::Read;

use super::alignments::{self, AlignedRow};
use super::content::Content;
use super::reads::{self, Bam};
use super::sniff::{self, InputFormat};
use super::{fastq, flat, foreign, phylip};
use crate::base::input_error::excerpt;
use crate::input::store::chunk::Records;
use crate::input::stream::decode::decode;
use crate::input::stream::lines::Lines;
use crate::input::{InputError, Kind, ReadOptions, Tokens};

/// One file of the input.
#[derive(Clone, Debug)]
pub(crate) struct InputFile {
    pub name: String,
    pub format: InputFormat,
    pub comments: u64,
    pub skipped: u64,
    /// Whether its records have names.
    pub is_named: bool,
}

pub(crate) struct Parser<'a> {
    content: Content<'a>,
    format: InputFormat,
    /// With `--alphabet text`, a sequence line may start with any character.
    verbatim: bool,
    tokens: Option<Tokens>,
    /// The number of records that the first line announced.
    announced: Option<u64>,
    /// A first line that had to be read past to learn that it is a sequence.
    first_line: Option<Vec<u8>>,
    /// Those of an alignment that have not been passed on.
    rows: VecDeque<AlignedRow>,
    /// What PHYLIP's last header announced, until its rows are read.
    sizes: Option<(usize, usize)>,
    bam: Option<Bam>,
    is_a3m: bool,
    is_named: bool,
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
        let verbatim = options.kind == Some(Kind::Text) || options.tokens.is_some();
        let has_preamble = sniff::has_preamble(&text.head) && options.tokens.is_none();
        if text.head.is_empty() {
            return Err(InputError::whole(name, "the file is empty"));
        }
        let format = match (options.tokens, sniff::without_mark(&text.head)) {
            (None, _) => sniff::signature(&text.head)
                .filter(|&format| !verbatim || format == InputFormat::Bam),
            (Some(Tokens::Words | Tokens::Comma), [b'>', next, ..])
                if next.is_ascii_alphanumeric() =>
            {
                Some(InputFormat::Fasta)
            }
            (Some(_), _) => Some(InputFormat::Plain),
        };
        let is_a3m = sniff::is_a3m(name, &text.head);
        if let Some(cause) = foreign::refusal(&text.head, verbatim)
            .filter(|_| format != Some(InputFormat::Bam) && (verbatim || format.is_none()))
        {
            return Err(InputError::whole(name, cause));
        }
        let mut parser = Self {
            content: Content {
                lines: Lines::new(name, text, options),
                keeps_comments: verbatim && !has_preamble,
                comments: 0,
                skipped: 0,
            },
            format: format.unwrap_or(InputFormat::Plain),
            verbatim: verbatim && !has_preamble,
            tokens: options.tokens,
            announced: None,
            first_line: None,
            rows: VecDeque::new(),
            sizes: None,
            bam: None,
            is_a3m,
            is_named: false,
            records: 0,
            source,
            chunk_bytes: options.chunk_bytes,
        };
        match format {
            None => parser.detect()?,
            Some(InputFormat::Bam) => parser.bam = Some(Bam::open(&mut parser.content)?),
            Some(InputFormat::GenBank) => {
                // The files of a release have a preface.
                while parser.content.advance()?
                    && !parser.content.lines.line().starts_with(b"LOCUS")
                {}
                parser.content.lines.hold();
            }
            Some(_) => {}
        }
        parser.content.lines.may_close_with_nul = parser.format == InputFormat::Fasta;
        parser.verbatim = verbatim;
        parser.content.keeps_comments = verbatim && parser.format != InputFormat::Benchmark
            || parser.format == InputFormat::Sam;
        Ok(parser)
    }

    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.content.lines.error(cause)
    }

    pub fn into_source(self) -> InputFile {
        InputFile {
            name: self.content.lines.name,
            format: self.format,
            comments: self.content.comments,
            skipped: self.content.skipped,
            is_named: self.is_named
                || matches!(self.format, InputFormat::Fasta | InputFormat::Fastq),
        }
    }

    /// Sets the format from the first lines, and consumes a header line.
    fn detect(&mut self) -> Result<(), InputError> {
        if !self.content.advance()? {
            return Ok(());
        }
        let first = self.content.lines.line().to_vec();
        match (first.trim_ascii_start().first(), sniff::numbers(&first).as_deref()) {
            (Some(b'>'), _) => self.format = InputFormat::Fasta,
            (Some(b'@'), _) => self.format = InputFormat::Fastq,
            (_, Some(header @ (&[count] | &[count, _]))) => {
                if !self.content.advance()? {
                    self.first_line = Some(first);
                    return Ok(());
                }
                let second = self.content.lines.line();
                let is_numbers = second.iter().all(|byte| byte.is_ascii_digit() || *byte == b' ');
                // In PHYLIP a name may be a number too, and the rest is then of any length.
                let is_counted = |(length, sequence): (usize, &[u8])| {
                    second.contains(&b'\t') || length == sequence.trim_ascii().len() || length > 1
                };
                if header.len() == 2 && split_length(second).is_some_and(is_counted) {
                    (self.format, self.announced) = (InputFormat::Benchmark, Some(count));
                } else if self.verbatim || is_numbers {
                    self.first_line = Some(first);
                } else if header.len() == 2 {
                    (self.format, self.sizes) = (InputFormat::Phylip, phylip::header(&first));
                } else {
                    self.announced = Some(count);
                }
            }
            _ if !self.verbatim && phylip::header(&first).is_some() => {
                self.format = InputFormat::Phylip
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
            if let Some((name, sequence)) = self.rows.pop_front() {
                records.labels.push_name(&name);
                records.push(&sequence);
                continue;
            } else if let Some(bam) = &mut self.bam {
                if bam.record(&mut self.content, &mut records)? {
                    continue;
                }
                break;
            } else if !self.advance()? {
                if self.sizes.is_some() {
                    return Err(self.error("a PHYLIP header has no rows after it"));
                }
                let found = self.records + records.len() as u64;
                if let Some(count) = self.announced.filter(|&count| count != found) {
                    return Err(self.error(format!(
                        "the first line announces {count} sequences, but the file holds {found}"
                    )));
                }
                break;
            }
            match self.format {
                InputFormat::Fasta => self.fasta_record(&mut records)?,
                InputFormat::Fastq => fastq::record(&mut self.content, &mut records)?,
                InputFormat::Plain if self.tokens == Some(Tokens::Lines) => {
                    self.file_record(&mut records)?
                }
                InputFormat::Plain => self.plain_record(&mut records)?,
                InputFormat::Benchmark => self.benchmark_record(&mut records)?,
                InputFormat::GenBank | InputFormat::Embl => {
                    flat::record(&mut self.content, &mut records, self.format)?
                }
                InputFormat::Sam | InputFormat::Bam => {
                    reads::sam_record(&mut self.content, &mut records)?
                }
                InputFormat::Clustal => self.rows = alignments::clustal(&mut self.content)?.into(),
                InputFormat::Stockholm => {
                    self.rows = alignments::stockholm(&mut self.content)?.into()
                }
                InputFormat::Phylip => match self.sizes.take() {
                    Some(sizes) => self.rows = phylip::alignment(&mut self.content, sizes)?.into(),
                    None => self.sizes = phylip::header(self.content.lines.line()),
                },
            }
        }
        self.is_named |= !records.labels.names.is_empty();
        self.records += records.len() as u64;
        Ok((!records.is_empty()).then_some(records))
    }

    fn advance(&mut self) -> Result<bool, InputError> {
        // An empty line is a token like any other.
        if self.tokens == Some(Tokens::Lines) {
            return self.content.lines.advance();
        }
        // Where comments are kept, so are lines of spaces, but these have no such sequences.
        let blanks: &[u8] = match self.tokens {
            Some(Tokens::Comma) => b" \t,",
            None if self.format != InputFormat::Sam => return self.content.advance(),
            _ => b" \t",
        };
        while self.content.advance()? {
            if !self.content.lines.line().iter().all(|byte| blanks.contains(byte)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes all lines for one record, each with a line feed after it.
    fn file_record(&mut self, records: &mut Records) -> Result<(), InputError> {
        self.content.lines.hold();
        while self.advance()? {
            self.content.append_line(records)?;
            records.append(b"\n");
        }
        records.labels.push_name(self.content.lines.name.as_bytes());
        records.close();
        Ok(())
    }

    /// Whether the current line starts a FASTA record.
    fn at_header(&self) -> bool {
        let line = self.content.lines.line();
        (if self.verbatim { line } else { line.trim_ascii_start() }).starts_with(b">")
    }

    fn fasta_record(&mut self, records: &mut Records) -> Result<(), InputError> {
        let name = self.content.lines.line().trim_ascii_start()[1..].trim_ascii();
        let mut annotation = (!self.verbatim && sniff::is_annotation(name, self.is_a3m))
            .then(|| Records::new(0, 0, 0));
        self.is_a3m |= annotation.is_some();
        self.content.skipped += u64::from(annotation.is_some());
        let records = annotation.as_mut().unwrap_or(records);
        records.labels.push_name(name);
        while self.content.advance()? {
            if self.at_header() {
                self.content.lines.hold();
                break;
            }
            self.content.append_line(records)?;
            records.append(self.tokens.map_or("", Tokens::separator).as_bytes());
        }
        records.close();
        Ok(())
    }

    fn plain_record(&mut self, records: &mut Records) -> Result<(), InputError> {
        if !self.verbatim && self.at_header() {
            // A few lines are a title, while many are more likely sequences.
            let has_many = self.records + records.len() as u64 > 8;
            let other =
                if has_many { ", or pass --alphabet text if every line is a sequence" } else { "" };
            return Err(self.error(format!(
                "a FASTA header after lines that belong to no record; remove those lines{other}"
            )));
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
