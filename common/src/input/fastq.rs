//! FASTQ records, wrapped or not.
//!
//! A quality line may start with `@`, `+`, `#` or `;`, so only its length says where a record
//! ends. A flaw in the quality values themselves cannot change a sequence and is let through.

use super::InputError;
use super::chunk::Batch;
use super::error::excerpt;
use super::parse::Parser;

impl Parser<'_> {
    pub(super) fn fastq_record(&mut self, batch: &mut Batch) -> Result<(), InputError> {
        let Some(name) = self.lines.line().trim_ascii().strip_prefix(b"@") else {
            let found = excerpt(self.lines.line());
            return Err(self.error(format!("broken FASTQ: expected `@name`, found {found}")));
        };
        batch.labels.push_name(name.trim_ascii());
        let broken = |parser: &Self, batch: &Batch, cause: &str| {
            let name = excerpt(batch.labels.name(batch.len()));
            parser.error(format!("broken FASTQ: record {name} {cause}"))
        };

        let mut symbols = 0;
        loop {
            if !self.next_content()? {
                return Err(broken(self, batch, "is cut off before its `+` line"));
            }
            match self.lines.line().trim_ascii_start().first() {
                Some(b'+') => break,
                Some(b'@') => return Err(broken(self, batch, "has no `+` line")),
                _ => self.append_line(batch)?,
            }
            symbols += visible(self.lines.line());
        }
        let repeated = self.lines.line().trim_ascii()[1..].trim_ascii();
        if !repeated.is_empty() && !names_agree(batch.labels.name(batch.len()), repeated) {
            return Err(broken(self, batch, "has another name on its `+` line"));
        }

        let mut qualities = 0;
        while qualities < symbols {
            if !self.lines.advance()? {
                let cause = format!("is cut off after {qualities} of {symbols} quality values");
                return Err(broken(self, batch, &cause));
            }
            qualities += visible(self.lines.line());
        }
        if qualities > symbols {
            let cause = format!("has {symbols} symbols but another number of quality values");
            return Err(broken(self, batch, &cause));
        }
        batch.close();
        Ok(())
    }
}

/// The length of a line without its spaces and tabs.
fn visible(line: &[u8]) -> usize {
    line.len() - memchr::memchr2_iter(b' ', b'\t', line).count()
}

/// Whether two headers start with the same word; tools often shorten one of them.
fn names_agree(header: &[u8], repeated: &[u8]) -> bool {
    header.split(u8::is_ascii_whitespace).next() == repeated.split(u8::is_ascii_whitespace).next()
}
