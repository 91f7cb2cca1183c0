//! Turns lines into records.

use std::collections::VecDeque;
use std::io::Read;

use super::alignments::{self, AlignedRow};
use super::content::Content;
use super::detect::{Detection, detect, split_length};
use super::reads::{self, Bam};
use super::sniff::{self, InputFormat};
use super::{fastq, flat, phylip, table, xes};
use crate::base::input_error::excerpt;
use crate::input::store::records::Records;
use crate::input::store::tokens::Splitter;
use crate::input::stream::decode::{HEAD_BYTES, decode};
use crate::input::stream::lines::Lines;
use crate::input::{InputError, Kind, ReadOptions, TableColumns, Tokens};

/// One file of the input.
#[derive(Clone, Debug)]
pub(crate) struct InputFile {
    pub name: String,
    pub format: InputFormat,
    pub comments: u64,
    pub skipped: u64,
    /// Whether its records have names.
    pub is_named: bool,
    /// False for texts that were given in memory.
    pub is_file: bool,
    pub warnings: Vec<String>,
}

impl InputFile {
    pub fn new(name: &str, format: InputFormat) -> Self {
        let (name, warnings) = (name.into(), Vec::new());
        Self { name, format, comments: 0, skipped: 0, is_named: false, is_file: true, warnings }
    }

    pub fn note_on_skipped(&self) -> Option<String> {
        let what = match self.format {
            InputFormat::Fasta | InputFormat::Plain => "annotations",
            _ => "records that are not primary or have no sequence",
        };
        (self.skipped > 0).then(|| format!("{} {what} left out of {}", self.skipped, self.name))
    }
}

pub(crate) struct Parser<'a> {
    content: Content<'a>,
    format: InputFormat,
    /// With `--alphabet text`, a sequence line may start with any character.
    verbatim: bool,
    tokens: Option<Tokens>,
    /// The number of records that the first line announced.
    announced: Option<u64>,
    /// Whether the format is the user's choice.
    is_forced: bool,
    columns: TableColumns,
    /// The start of the stream, until a table or a log has been read.
    head: Option<Vec<u8>>,
    warnings: Vec<String>,
    /// The lines of FASTA records that are no headers.
    sequence_lines: u64,
    /// Whether the last line of the records before could be the sequence of a structure that follows it.
    is_after_bases: bool,
    /// Those of an alignment that have not been passed on.
    rows: VecDeque<AlignedRow>,
    /// What PHYLIP's last header announced, until its rows are read.
    sizes: Option<(usize, usize)>,
    bam: Option<Bam>,
    is_a3m: bool,
    is_named: bool,
    records: u64,
    source: usize,
    /// The bytes of text that [`Self::next_records`] gives at once.
    pub chunk_bytes: usize,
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
        if text.head.is_empty() {
            return Err(InputError::whole(name, "the file is empty"));
        }
        let Detection { format, has_count, warning } =
            detect(&text.head, text.head.len() < HEAD_BYTES as usize, options)
                .map_err(|cause| InputError::whole(name, cause))?;
        let (is_a3m, head) = (sniff::is_a3m(name, &text.head), Some(text.head.clone()));
        let is_forced = options.format.is_some();
        let mut parser = Self {
            content: Content {
                lines: Lines::new(name, text, options),
                keeps_comments: false,
                comments: 0,
                skipped: 0,
            },
            format,
            verbatim: verbatim || is_forced && format == InputFormat::Plain,
            tokens: options.tokens,
            announced: None,
            is_forced,
            columns: options.columns.clone(),
            head,
            warnings: Vec::from_iter(warning.map(|warning| format!("{name}: {warning}"))),
            sequence_lines: 0,
            is_after_bases: false,
            rows: VecDeque::new(),
            sizes: None,
            bam: None,
            is_a3m,
            is_named: false,
            records: 0,
            source,
            chunk_bytes: options.chunk_bytes,
        };
        parser.pass_preface(has_count)?;
        parser.content.lines.may_close_with_nul = format == InputFormat::Fasta;
        parser.content.keeps_comments = match format {
            InputFormat::Plain | InputFormat::Fasta | InputFormat::Fastq => parser.verbatim,
            format => format == InputFormat::Sam,
        };
        Ok(parser)
    }

    /// Moves to the first record. Comments before a header are never sequences.
    fn pass_preface(&mut self, has_count: bool) -> Result<(), InputError> {
        let content = &mut self.content;
        match self.format {
            _ if has_count => {
                content.advance()?;
                let count =
                    sniff::numbers(content.lines.line()).and_then(|row| row.first().copied());
                self.announced =
                    Some(count.ok_or_else(|| self.error("expected the number of sequences"))?);
            }
            InputFormat::Bam => self.bam = Some(Bam::open(content)?),
            InputFormat::GenBank => {
                // The files of a release have a preface.
                while content.advance()? && !content.lines.line().starts_with(b"LOCUS") {}
                content.lines.hold();
            }
            InputFormat::Fasta | InputFormat::Fastq if content.advance()? => content.lines.hold(),
            _ => {}
        }
        Ok(())
    }

    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.content.lines.error(cause)
    }

    /// What is known of the file. It tells of each comment, skipped record and warning once.
    pub fn take_source(&mut self) -> InputFile {
        let Content { lines, comments, skipped, .. } = &mut self.content;
        if self.tokens.is_some()
            && !self.is_forced
            && (self.source, self.records) == (0, 1)
            && self.sequence_lines > 1
        {
            self.warnings.push(format!(
                "{}: only its first line starts with `>`, so it is one FASTA record; see --input-format lines",
                lines.name
            ));
        }
        let is_named =
            self.is_named || matches!(self.format, InputFormat::Fasta | InputFormat::Fastq);
        InputFile {
            comments: std::mem::take(comments),
            skipped: std::mem::take(skipped),
            is_named,
            warnings: std::mem::take(&mut self.warnings),
            ..InputFile::new(&lines.name, self.format)
        }
    }

    /// The next records, or `None` after the last. Reading them may take `memory`.
    pub fn next_records(&mut self, memory: u64) -> Result<Option<Records>, InputError> {
        self.content.lines.allow(memory);
        let mut records = Records::new(self.source, self.records, self.chunk_bytes);
        let (lines, columns) = (&mut self.content.lines, &self.columns);
        match (self.head.take(), self.format) {
            (Some(head), InputFormat::Table) => {
                self.rows = table::read(lines, &head, (columns, self.tokens))?.into()
            }
            (Some(_), InputFormat::Xes) => self.rows = xes::read(lines, columns)?.into(),
            _ => {}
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
                    None => {
                        let sizes = phylip::header(self.content.lines.line());
                        self.sizes =
                            Some(sizes.ok_or_else(|| self.error("expected a PHYLIP header"))?);
                    }
                },
                InputFormat::Table | InputFormat::Xes => {}
            }
        }
        self.is_after_bases = self.format == InputFormat::Plain
            && sniff::is_nucleic(
                &records.latest()[..records.latest().len().min(HEAD_BYTES as usize)],
            );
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
            _ if self.format == InputFormat::Sam => b" \t",
            None => return self.content.advance(),
            Some(_) => b" \t",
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
        let keeps_spaces = self.verbatim && self.tokens.is_none();
        (if keeps_spaces { line } else { line.trim_ascii_start() }).starts_with(b">")
    }

    fn fasta_record(&mut self, records: &mut Records) -> Result<(), InputError> {
        let Some(name) = self.content.lines.line().trim_ascii_start().strip_prefix(b">") else {
            return Err(self.error("expected a FASTA header, which starts with `>`"));
        };
        let (name, mut has_structure) = (name.trim_ascii(), false);
        let mut annotation = sniff::is_annotation(name, self.is_a3m).then(|| Records::new(0, 0, 0));
        self.is_a3m |= annotation.is_some();
        self.content.skipped += u64::from(annotation.is_some());
        let records = annotation.as_mut().unwrap_or(records);
        records.labels.push_name(name);
        while self.content.advance()? {
            if self.at_header() {
                self.content.lines.hold();
                break;
            } else if has_structure && !sniff::is_nucleic(self.content.lines.line())
                || sniff::is_structure(self.content.lines.line())
                    && records.open_length() > 0
                    && sniff::is_nucleic(records.latest())
            {
                self.content.skipped += u64::from(!std::mem::replace(&mut has_structure, true));
                continue;
            }
            self.sequence_lines += 1;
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
            let other = if has_many {
                ", or pass --input-format lines if every line is a sequence"
            } else {
                ""
            };
            return Err(self.error(format!(
                "a FASTA header after lines that belong to no record; remove those lines{other}"
            )));
        }
        let line = self.content.lines.line();
        let follows_bases = || {
            if records.is_empty() {
                self.is_after_bases
            } else {
                sniff::is_nucleic(records.latest())
            }
        };
        if !self.verbatim && sniff::is_structure(line) && follows_bases() {
            self.content.skipped += 1;
            return Ok(());
        }
        records.append(line);
        // A quoted field may hold the end of a line. One that never ends is refused later.
        let is_open = |text: &[u8]| !Splitter::new(Tokens::Comma).split(text, |_| ());
        let mut goes_on =
            self.tokens == Some(Tokens::Comma) && line.contains(&b'"') && is_open(line);
        while goes_on && self.content.lines.advance()? {
            records.append(b"\n");
            self.content.append_line(records)?;
            goes_on = is_open(&[b"\"", self.content.lines.line()].concat());
        }
        records.close();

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
