//! FASTQ records, wrapped or not.
//!
//! A quality line may start with `@`, `+`, `#` or `;`, so only its length says where a record
//! ends. A flaw in the quality values themselves cannot change a sequence and is let through.

use super::content::Content;
use crate::base::input_error::excerpt;
use crate::input::InputError;
use crate::input::store::records::Records;

/// Reads the record that starts at the current line.
pub(crate) fn record(content: &mut Content, records: &mut Records) -> Result<(), InputError> {
    let Some(name) = content.lines.line().trim_ascii().strip_prefix(b"@") else {
        let found = excerpt(content.lines.line());
        return Err(content.lines.error(format!("broken FASTQ: expected `@name`, found {found}")));
    };
    records.labels.push_name(name.trim_ascii());
    let broken = |content: &Content, records: &Records, cause: &str| {
        let name = excerpt(records.labels.name(records.len()));
        content.lines.error(format!("broken FASTQ: record {name} {cause}"))
    };

    let mut symbols = 0;
    loop {
        if !content.advance()? {
            return Err(broken(content, records, "is cut off before its `+` line"));
        }
        match content.lines.line().trim_ascii_start().first() {
            Some(b'+') => break,
            Some(b'@') => return Err(broken(content, records, "has no `+` line")),
            _ => content.append_line(records)?,
        }
        symbols += visible(content.lines.line());
    }
    let repeated = content.lines.line().trim_ascii()[1..].trim_ascii();
    if !repeated.is_empty() && !names_agree(records.labels.name(records.len()), repeated) {
        return Err(broken(content, records, "has another name on its `+` line"));
    }

    let mut qualities = 0;
    while qualities < symbols {
        if !content.lines.advance()? {
            let cause = format!("is cut off after {qualities} of {symbols} quality values");
            return Err(broken(content, records, &cause));
        }
        qualities += visible(content.lines.line());
    }
    if qualities > symbols {
        let cause = format!("has {symbols} symbols but another number of quality values");
        return Err(broken(content, records, &cause));
    }
    records.close();
    Ok(())
}

/// The length of a line without its spaces and tabs.
fn visible(line: &[u8]) -> usize {
    line.len() - memchr::memchr2_iter(b' ', b'\t', line).count()
}

/// Whether two headers start with the same word; tools often shorten one of them.
fn names_agree(header: &[u8], repeated: &[u8]) -> bool {
    header.split(u8::is_ascii_whitespace).next() == repeated.split(u8::is_ascii_whitespace).next()
}
