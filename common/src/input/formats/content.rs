//! The lines of a file that are neither blank nor comments.

use super::sniff;
use crate::input::store::records::Records;
use crate::input::stream::lines::Lines;
use crate::input::{InputError, MAX_LENGTH};

pub(crate) struct Content<'a> {
    pub lines: Lines<'a>,
    /// Whether only empty lines are passed over, so that a sequence may start with any character.
    pub keeps_comments: bool,
    /// The comment lines that have been passed over.
    pub comments: u64,
    /// The records that have: annotations, and alignments that are not primary or have no sequence.
    pub skipped: u64,
}

impl Content<'_> {
    /// Moves to the next line of content, or returns false at the end of the stream.
    pub fn advance(&mut self) -> Result<bool, InputError> {
        while self.lines.advance()? {
            let line = self.lines.line();
            if self.keeps_comments {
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

    /// Adds the current line to the unfinished sequence of `records`.
    pub fn append_line(&self, records: &mut Records) -> Result<(), InputError> {
        self.append(self.lines.line(), records)
    }

    pub fn append(&self, text: &[u8], records: &mut Records) -> Result<(), InputError> {
        if records.open_length() + text.len() > MAX_LENGTH {
            return Err(self
                .lines
                .error(format!("a sequence is longer than {MAX_LENGTH} symbols")));
        }
        records.append(text);
        Ok(())
    }
}
