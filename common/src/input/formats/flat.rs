//! The flat files of GenBank, EMBL and UniProt. Only the name, the length and the sequence are read.

use super::content::Content;
use super::sniff::{InputFormat, number};
use crate::base::input_error::excerpt;
use crate::input::InputError;
use crate::input::store::records::Records;
use crate::input::stream::lines::words;

/// The number before a unit such as `bp` or `AA.`.
fn announced_length(line: &[u8]) -> Option<u64> {
    let is_unit = |word: &[u8]| {
        let unit = word.strip_suffix(b".").or(word.strip_suffix(b";")).unwrap_or(word);
        unit.eq_ignore_ascii_case(b"bp") || unit.eq_ignore_ascii_case(b"aa")
    };
    words(line)
        .zip(words(line).skip(1))
        .filter(|(_, unit)| is_unit(unit))
        .find_map(|(length, _)| number(length))
}

/// Reads the record that starts at the current line.
pub(crate) fn record(
    content: &mut Content,
    records: &mut Records,
    format: InputFormat,
) -> Result<(), InputError> {
    let (title, opening, sequence_tag): (_, &[u8], &[u8]) = match format {
        InputFormat::GenBank => ("GenBank", b"LOCUS", b"ORIGIN"),
        _ => ("EMBL or UniProt", b"ID", b"SQ"),
    };
    let (line, second_word) =
        (content.lines.line(), |line: &[u8]| words(line).nth(1).map(<[u8]>::to_vec));
    if words(line).next() != Some(opening) {
        let cause = format!(
            "broken {title} file: expected `{}`, found {}",
            opening.escape_ascii(),
            excerpt(line)
        );
        return Err(content.lines.error(cause));
    }
    let (mut name, length) = (second_word(line).unwrap_or_default(), announced_length(line));
    name.pop_if(|last| *last == b';');
    let (mut in_sequence, mut is_closed) = (false, false);
    while !is_closed && content.advance()? {
        let line = content.lines.line();
        let tag = words(line).next().filter(|_| !line[0].is_ascii_whitespace()).unwrap_or_default();
        match tag {
            b"//" => is_closed = true,
            _ if tag == opening => break,
            _ if in_sequence && tag.iter().all(u8::is_ascii_digit) => {
                words(line)
                    .filter(|word| !word.iter().all(u8::is_ascii_digit))
                    .try_for_each(|word| content.append(word, records))?;
            }
            b"VERSION" => {
                // Editors of plasmids write a placeholder.
                let is_given = |word: &Vec<u8>| {
                    word[0].is_ascii_alphanumeric() && !word.eq_ignore_ascii_case(b"unknown")
                };
                name = second_word(line).filter(is_given).unwrap_or(name);
            }
            _ => in_sequence = tag == sequence_tag,
        }
    }
    let found = records.open_length() as u64;
    let flaw = match length {
        _ if !is_closed => "is cut off before its `//` line".into(),
        _ if found == 0 && length != Some(0) => {
            "holds no sequence; if it only refers to other records, download it with its sequence"
                .into()
        }
        Some(length) if length != found => format!("announces {length} symbols, but holds {found}"),
        _ => String::new(),
    };
    if !flaw.is_empty() {
        return Err(content.lines.error(format!("the {title} record {} {flaw}", excerpt(name))));
    }
    records.labels.push_name(&name);
    records.close();
    Ok(())
}
