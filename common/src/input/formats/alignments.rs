//! Clustal and Stockholm alignments, whose rows come in blocks and so are read whole.

use std::collections::HashMap;

use super::content::Content;
use super::sniff::{is_clustal_header, number};
use crate::base::input_error::excerpt;
use crate::input::stream::lines::words;
use crate::input::{InputError, MAX_LENGTH};

/// A name and a sequence with its gaps.
pub(crate) type AlignedRow = (Vec<u8>, Vec<u8>);

/// Reads from a header to the next one, or to the end. Names may repeat, so rows go by their order.
pub(crate) fn clustal(Content { lines, .. }: &mut Content) -> Result<Vec<AlignedRow>, InputError> {
    let (mut rows, mut next, mut is_first_block) = (Vec::<AlignedRow>::new(), 0, true);
    while lines.advance()? {
        let line = lines.line();
        let is_header = is_clustal_header(line.trim_ascii())
            && words(line).skip(2).any(|word| number(word).is_none());
        if is_header {
            lines.hold();
            break;
        } else if line.iter().all(|byte| b" \t*:.".contains(byte)) {
            is_first_block &= rows.is_empty();
            continue;
        }
        let (name, letters) = match words(line).collect::<Vec<_>>()[..] {
            [name, letters] => (name, letters),
            [name, letters, count] if number(count).is_some() => (name, letters),
            _ => {
                return Err(lines.error(format!(
                    "broken Clustal alignment: expected a name and letters, found {}",
                    excerpt(line)
                )));
            }
        };
        if is_first_block {
            rows.push((name.into(), letters.into()));
            continue;
        }
        let (expected, sequence) = &mut rows[next];
        if expected != name {
            let cause = format!(
                "broken Clustal alignment: expected the row of {}, found {}",
                excerpt(expected),
                excerpt(name)
            );
            return Err(lines.error(cause));
        }
        sequence.extend_from_slice(letters);
        next = (next + 1) % rows.len();
    }
    evenness(&rows)
        .map(|()| rows)
        .map_err(|cause| lines.error(format!("broken Clustal alignment: {cause}")))
}

/// Reads from the current line to the next `//`.
pub(crate) fn stockholm(content: &mut Content) -> Result<Vec<AlignedRow>, InputError> {
    let (mut rows, mut by_name) = (Vec::<AlignedRow>::new(), HashMap::new());
    let flaw = loop {
        match words(content.lines.line()).collect::<Vec<_>>()[..] {
            [b"//"] => break evenness(&rows).err(),
            [name, letters] => {
                let index = *by_name.entry(name.to_vec()).or_insert(rows.len());
                rows.extend((index == rows.len()).then(|| (name.into(), Vec::new())));
                rows[index].1.extend_from_slice(letters);
            }
            _ => {
                break Some(format!(
                    "expected a name and letters, found {}",
                    excerpt(content.lines.line())
                ));
            }
        }
        if !content.advance()? {
            break Some("it is cut off before its `//` line".into());
        }
    };
    flaw.map_or(Ok(rows), |cause| {
        Err(content.lines.error(format!("broken Stockholm alignment: {cause}")))
    })
}

fn evenness(rows: &[AlignedRow]) -> Result<(), String> {
    let columns = rows.first().map_or(0, |first| first.1.len());
    match rows.iter().find(|row| row.1.len() != columns) {
        Some((name, row)) => {
            Err(format!("{} has {} columns, and the first row {columns}", excerpt(name), row.len()))
        }
        None if columns > MAX_LENGTH => Err(format!("it has more than {MAX_LENGTH} columns")),
        None => Ok(()),
    }
}
