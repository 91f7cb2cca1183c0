//! Tables with a row of headings: CSV, TSV and the like, as people and spreadsheets save them.

use csv::{ByteRecord, ReaderBuilder};

use super::alignments::AlignedRow;
use super::dates;
use super::events::{EventLog, ROW_BYTES};
use super::sniff::without_mark;
use crate::base::input_error::excerpt;
use crate::input::stream::decode::HEAD_BYTES;
use crate::input::stream::lines::{LineStream, Lines};
use crate::input::{InputError, Place, TableColumns, Tokens};

pub(super) const SEPARATORS: [u8; 4] = *b",\t;|";
/// The headings of a column that names the sequences, the likeliest first.
const NAMES: [&str; 6] = ["name", "id", "accession", "header", "identifier", "sequence_id"];
/// The rows that tell what a table is like.
const SAMPLE: usize = 40;
const MAX_HEADINGS_TOLD: usize = 20;

fn reader(separator: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    builder
}

/// A cell without the spaces around it, of any kind.
fn trimmed(cell: &[u8]) -> &[u8] {
    str::from_utf8(cell).map_or(cell.trim_ascii(), |text| text.trim().as_bytes())
}

fn filled(row: &ByteRecord) -> usize {
    row.iter().filter(|cell| !trimmed(cell).is_empty()).count()
}

/// The first rows that are not blank.
fn first_rows(head: &[u8], separator: u8) -> Vec<ByteRecord> {
    let rows =
        reader(separator).from_reader(without_mark(head)).into_byte_records().map_while(Result::ok);
    rows.filter(|row| filled(row) > 0).take(SAMPLE).collect()
}

/// The column with a heading. Case counts only where it tells two apart.
fn column(headings: &ByteRecord, name: &str) -> Option<usize> {
    let name = name.trim();
    let is_like =
        |cell: &[u8]| String::from_utf8_lossy(trimmed(cell)).to_lowercase() == name.to_lowercase();
    let exact = headings.iter().position(|cell| trimmed(cell) == name.as_bytes());
    exact.or_else(|| headings.iter().position(is_like))
}

/// The rows from the headings on, by the separator that gives most rows of one width. Titles come before those.
fn likeliest_rows(head: &[u8]) -> Vec<ByteRecord> {
    let body = |separator| {
        let mut rows = first_rows(head, separator);
        let width = rows.get(rows.len().saturating_sub(1) * 2 / 3).map_or(0, ByteRecord::len);
        let is_title = |row: &ByteRecord| row.len() != width || width > 1 && filled(row) == 1;
        rows.drain(..rows.iter().take_while(|row| is_title(row)).count());
        (
            if width > 1 { rows.iter().filter(|row| row.len() == width).count() } else { 0 },
            width,
            rows,
        )
    };
    let bodies = SEPARATORS.into_iter().rev().map(body);
    bodies.max_by_key(|&(rows, width, _)| (rows, width)).map(|body| body.2).unwrap_or_default()
}

/// Whether a file is a table under some lines of title, or with quoted separators.
pub(super) fn has_columns(head: &[u8]) -> bool {
    SEPARATORS.into_iter().any(|separator| {
        let mut rows = first_rows(head, separator);
        // The last row may be cut off.
        rows.pop_if(|_| head.len() >= HEAD_BYTES as usize);
        let body = &rows[rows.iter().take_while(|row| filled(row) == 1).count()..];
        body.len() > 2
            && body.len() >= rows.len() / 2
            && body.iter().all(|row| row.len() == body[0].len())
    })
}

/// Whether a table has the headings of an event log, or a column of dates.
pub(super) fn is_event_log(head: &[u8]) -> bool {
    let rows = likeliest_rows(head);
    let [headings, first, ..] = &rows[..] else { return false };
    let has = |words: &[&str]| {
        let mut cells = headings.iter().map(|cell| String::from_utf8_lossy(cell).to_lowercase());
        cells.any(|cell| words.iter().any(|word| cell.contains(word)))
    };
    has(&["case", "trace", "session"]) && has(&["activity", "event", "action", "concept:name"])
        || first.iter().any(|cell| dates::is_date(trimmed(cell)))
}

fn headings_of(head: &[u8]) -> String {
    let rows = likeliest_rows(head);
    let cells = rows.iter().take(1).flatten().take(MAX_HEADINGS_TOLD);
    Vec::from_iter(cells.map(|cell| excerpt(trimmed(cell)))).join(", ")
}

/// The columns of a table, and the flags that read it.
pub(super) fn advice(head: &[u8]) -> String {
    format!(
        "Its columns are {}. Pass --column NAME for the one that holds the sequences, or --case COL --activity COL \
         [--order COL] for an event log",
        headings_of(head)
    )
}

/// The rows of a table after its headings.
struct TableRows<'l, 'a> {
    reader: csv::Reader<LineStream<'l, 'a>>,
    headings: ByteRecord,
    row: ByteRecord,
    count: u64,
}

impl<'l, 'a> TableRows<'l, 'a> {
    /// Also gives the columns that are wanted.
    fn open(
        lines: &'l mut Lines<'a>,
        head: &[u8],
        wanted: &[&String],
    ) -> Result<(Self, Vec<usize>), InputError> {
        let find = |row: &ByteRecord| {
            wanted.iter().map(|name| column(row, name)).collect::<Option<Vec<_>>>()
        };
        let width = |separator| {
            Some((
                first_rows(head, separator).into_iter().find(|row| find(row).is_some())?.len(),
                separator,
            ))
        };
        let Some((_, separator)) =
            SEPARATORS.into_iter().rev().filter_map(width).max_by_key(|found| found.0)
        else {
            let rows = likeliest_rows(head);
            let missing =
                wanted.iter().find(|name| rows.first().and_then(|row| column(row, name)).is_none());
            let cause = format!(
                "no column is named {:?}; the columns are {}",
                missing.unwrap_or(&wanted[0]),
                headings_of(head)
            );
            return Err(InputError::whole(&lines.name, cause));
        };
        let reader = reader(separator).from_reader(LineStream::new(lines));
        let mut rows =
            Self { reader, headings: ByteRecord::new(), row: ByteRecord::new(), count: 0 };
        while rows.read()? {
            if let Some(columns) = find(&rows.row) {
                rows.headings = rows.row.clone();
                let is_twice = |&column: &usize| {
                    rows.row.iter().filter(|cell| trimmed(cell) == rows.cell(column)).count() > 1
                };
                return match columns.iter().copied().find(is_twice) {
                    Some(column) => {
                        Err(rows
                            .error(format!("two columns are named {}", excerpt(rows.cell(column)))))
                    }
                    None => Ok((rows, columns)),
                };
            }
        }
        Err(rows.error("the table has no headings".into()))
    }

    fn error(&self, cause: String) -> InputError {
        self.reader.get_ref().lines.error(cause)
    }

    fn read(&mut self) -> Result<bool, InputError> {
        let result = self.reader.read_byte_record(&mut self.row);
        result.map_err(|error| {
            self.reader.get_mut().failure.take().unwrap_or_else(|| self.error(error.to_string()))
        })
    }

    fn cell(&self, column: usize) -> &[u8] {
        trimmed(self.row.get(column).unwrap_or_default())
    }

    /// Moves to the next row of data, which must reach the `last` column that is wanted.
    fn advance(&mut self, last: usize) -> Result<bool, InputError> {
        while self.read()? {
            let (cells, width) = (self.row.len(), self.headings.len());
            let is_comment = self.cell(0).starts_with(b"#")
                && (cells < width || width == 1 || filled(&self.row) == 1);
            // Files that were joined repeat their headings.
            if filled(&self.row) == 0
                || is_comment
                || self.row.iter().map(trimmed).eq(self.headings.iter().map(trimmed))
            {
                continue;
            } else if cells <= last || (width..cells).any(|column| !self.cell(column).is_empty()) {
                return Err(
                    self.error(format!("this row has {cells} fields, and the headings {width}"))
                );
            }
            // The end of the file closes a quote, and the last line feed is then in the field.
            let stream = self.reader.get_ref();
            if stream.has_ended && self.row.as_slice().ends_with(b"\n") {
                return Err(self.error("a quoted field has no closing quote".into()));
            }
            self.count += 1;
            return stream.lines.afford(1, ROW_BYTES * self.count).map(|()| true);
        }
        Ok(false)
    }
}

/// Reads a whole table.
pub(super) fn read(
    lines: &mut Lines,
    head: &[u8],
    (wanted, tokens): (&TableColumns, Option<Tokens>),
) -> Result<Vec<AlignedRow>, InputError> {
    let name = lines.name.clone();
    let names = match wanted {
        TableColumns { case: Some(case), activity: Some(activity), order, .. } => {
            Vec::from_iter([case, activity].into_iter().chain(order))
        }
        TableColumns { sequence: Some(sequence), case: None, .. } => vec![sequence],
        _ => return Err(InputError::whole(&name, "--case needs --activity")),
    };
    let (mut rows, columns) = TableRows::open(lines, head, &names)?;
    let last = columns.iter().copied().max().unwrap_or(0);
    if let [sequence] = columns[..] {
        let others = NAMES.iter().filter_map(|name| column(&rows.headings, name)).chain([0]);
        let (label, mut read) = (others.into_iter().find(|&other| other != sequence), Vec::new());
        while rows.advance(last)? {
            // A cell may be wrapped, as a FASTA record is.
            let lines = Vec::from_iter(rows.cell(sequence).split(|&byte| byte == b'\n'));
            let text = lines.join(tokens.map_or("", Tokens::separator).as_bytes());
            read.push((label.map_or(&[][..], |label| rows.cell(label)).into(), text));
        }
        return Ok(read);
    }
    let mut log = EventLog::default();
    while rows.advance(last)? {
        if let Some(&empty) = columns.iter().find(|&&column| rows.cell(column).is_empty()) {
            return Err(rows.error(format!(
                "this row has nothing under {}",
                excerpt(trimmed(&rows.headings[empty]))
            )));
        }
        let (trace, line) =
            (log.trace_of(rows.cell(columns[0])), rows.reader.get_ref().lines.number());
        let order = columns.get(2).map(|&column| rows.cell(column));
        log.add(trace, rows.cell(columns[1]), order, line).map_err(|cause| rows.error(cause))?;
    }
    log.into_rows(wanted.date_order)
        .map_err(|(line, cause)| InputError::new(&name, Place::Line(line), cause))
}
