//! A header of a count and a length, and then PHYLIP's rows or one sequence a line.
//!
//! Nothing in such a file says whether its rows are interleaved, or how long its names are. So every
//! layout is tried. Of those that fit the header, the most plausible must agree.

use super::alignments::AlignedRow;
use super::content::Content;
use super::sniff::number;
use crate::input::stream::lines::words;
use crate::input::{InputError, MAX_LENGTH};

/// The columns of a name in the original format.
const NAME_COLUMNS: usize = 10;

#[derive(Clone, Copy)]
enum Names {
    /// They end at the first space.
    Word,
    Columns,
    Absent,
}

/// The count and the length, if this is a header. It may end in letters that stand for options.
pub(crate) fn header(line: &[u8]) -> Option<(usize, usize)> {
    let mut words = words(line);
    let sizes = (number(words.next()?)? as usize, number(words.next()?)? as usize);
    words.all(|option| option.len() == 1 && option[0].is_ascii_alphabetic()).then_some(sizes)
}

fn letters(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().copied().filter(|byte| !byte.is_ascii_whitespace())
}

/// Whether a line could be the first row under a header: a name, and then all its letters or whole blocks of them.
pub(crate) fn could_start((_, length): (usize, usize), line: &[u8]) -> bool {
    [Names::Word, Names::Columns].into_iter().map(|names| first_line(line, names).1).any(
        |letters| {
            let is_part = letters.len() < length
                && letters.len() >= 2 * NAME_COLUMNS
                && letters.len().is_multiple_of(5);
            (letters.len() == length || is_part)
                && letters.iter().any(u8::is_ascii_alphabetic)
                && letters.iter().all(|byte| byte.is_ascii_alphabetic() || b"-?*.".contains(byte))
        },
    )
}

fn first_line(line: &[u8], names: Names) -> AlignedRow {
    let (name, rest) = match names {
        Names::Word => {
            let start = line.len() - line.trim_ascii_start().len();
            line.split_at(
                line[start..]
                    .iter()
                    .position(u8::is_ascii_whitespace)
                    .map_or(line.len(), |end| start + end),
            )
        }
        Names::Columns => line.split_at(NAME_COLUMNS.min(line.len())),
        Names::Absent => line.split_at(0),
    };
    (name.trim_ascii_end().into(), letters(rest).collect())
}

fn interleaved(lines: &[Vec<u8>], count: usize, names: Names) -> Vec<AlignedRow> {
    let mut rows: Vec<AlignedRow> =
        lines.iter().take(count).map(|line| first_line(line, names)).collect();
    for (index, line) in lines.iter().enumerate().skip(count) {
        rows[index % count].1.extend(letters(line));
    }
    rows
}

fn sequential(lines: &[Vec<u8>], length: usize, names: Names) -> Vec<AlignedRow> {
    let mut rows = Vec::<AlignedRow>::new();
    for line in lines {
        match rows.last_mut().filter(|row| row.1.len() < length) {
            Some(row) => row.1.extend(letters(line)),
            None => rows.push(first_line(line, names)),
        }
    }
    rows
}

/// The signs of a wrong layout: names that are blank or out of line, and names among the letters.
fn oddities(rows: &[AlignedRow]) -> usize {
    let is_indented = |row: &AlignedRow| row.0.first().is_none_or(u8::is_ascii_whitespace);
    let is_odd = |letter: &u8| letter.is_ascii_digit() || b"_|/".contains(letter);
    let has_case = |test: fn(&u8) -> bool| rows.iter().any(|row| row.1.iter().any(test));
    let signs = [
        rows.iter().any(|row| is_indented(row) != is_indented(&rows[0])),
        rows.iter().any(|row| row.1.iter().any(is_odd)),
        has_case(u8::is_ascii_lowercase) && has_case(u8::is_ascii_uppercase),
    ];
    signs.into_iter().filter(|&sign| sign).count()
}

/// Reads from the current line up to the next header.
pub(crate) fn alignment(
    content: &mut Content,
    (count, length): (usize, usize),
) -> Result<Vec<AlignedRow>, InputError> {
    let mut lines = vec![content.lines.line().to_vec()];
    while content.advance()? {
        if header(content.lines.line()).is_some_and(|next| next.0 == count) && lines.len() >= count
        {
            content.lines.hold();
            break;
        }
        lines.push(content.lines.line().into());
    }
    content.lines.afford(3, 0)?;
    let read = |(names, is_interleaved)| {
        let rows = match names {
            Names::Absent => lines.iter().map(|line| first_line(line, names)).collect(),
            _ if is_interleaved => interleaved(&lines, count.max(1), names),
            _ => sequential(&lines, length, names),
        };
        (rows.len() == count && rows.iter().all(|row| row.1.len() == length)).then_some(rows)
    };
    // One reading is held at a time, and the others are known by a hash of their letters.
    let judge = |layout| {
        let (rows, mut letters) = (read(layout)?, xxhash_rust::xxh3::Xxh3::new());
        rows.iter().for_each(|row| letters.update(&row.1));
        Some((oddities(&rows), letters.digest128(), layout))
    };
    let layouts =
        [Names::Word, Names::Columns].into_iter().flat_map(|names| [(names, true), (names, false)]);
    let mut readings = Vec::from_iter(layouts.filter_map(judge));
    let fewest = readings.iter().map(|reading| reading.0).min();
    readings.retain(|reading| Some(reading.0) == fewest);
    let is_ambiguous = readings.iter().any(|reading| reading.1 != readings[0].1);
    let unnamed = read((Names::Absent, false));
    let cause = match unnamed.or_else(|| read(readings.first()?.2)) {
        _ if length > MAX_LENGTH => format!("a sequence is longer than {MAX_LENGTH} symbols"),
        None => format!("the first line announces {count} sequences of {length} symbols, as in PHYLIP, but no layout gives those"),
        Some(_) if is_ambiguous => "this PHYLIP alignment can be read in two ways; convert it to FASTA".into(),
        Some(rows) if rows.iter().any(|row| !row.0.is_empty() && row.1.contains(&b'.')) => {
            "this PHYLIP alignment has `.`, which may be a gap or the first row's letter; write those out".into()
        }
        Some(rows) => return Ok(rows.into_iter().map(|(name, row)| (name.trim_ascii().into(), row)).collect()),
    };
    Err(content.lines.error(cause))
}
