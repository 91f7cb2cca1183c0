//! Cuts a stream into lines that end in LF, CRLF or CR.

use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::decode::Decoded;
use crate::base::bytes::Bytes;
use crate::input::{InputError, MAX_LENGTH, Place, ReadOptions};

/// Reading may take this much beyond the budget, out of the fixed overhead of a process. It covers
/// the usual windows of xz and zstd.
const FREE_BYTES: u64 = 12 << 20;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();

/// A cursor over lines: [`Lines::advance`] moves it and [`Lines::line`] reads it.
pub(crate) struct Lines<'a> {
    pub name: String,
    /// Whether a lone NUL may follow the last line, as it does in an A3M file from a database.
    pub may_close_with_nul: bool,
    text: Decoded<'a>,
    buffer: Vec<u8>,
    /// The part of `buffer` that holds text after the current line.
    unread: Range<usize>,
    line: Range<usize>,
    number: u64,
    after_return: bool,
    held: bool,
    bytes: u64,
    max_bytes: u64,
    /// The value of `bytes` where the records that are not packed yet began, and the memory that
    /// was left then.
    unpacked: (u64, u64),
}

impl<'a> Lines<'a> {
    pub fn new(name: &str, text: Decoded<'a>, options: &ReadOptions) -> Self {
        Self {
            name: name.to_owned(),
            may_close_with_nul: false,
            text,
            buffer: vec![0; options.chunk_bytes.max(1)],
            unread: 0..0,
            line: 0..0,
            number: 0,
            after_return: false,
            held: false,
            bytes: 0,
            max_bytes: options.max_bytes,
            unpacked: (0, options.max_memory),
        }
    }

    /// The current line, without its end.
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// Makes the next [`Lines::advance`] stay on the current line.
    pub fn hold(&mut self) {
        self.held = true;
    }

    /// Says that all text so far has been passed on, and that `memory` is left for what follows.
    pub fn allow(&mut self, memory: u64) {
        self.unpacked = (self.bytes, memory);
    }

    /// Says that the text so far is no longer held.
    pub fn forget(&mut self) {
        self.unpacked.0 = self.bytes;
    }

    /// The number of the current line, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// An error at the current line.
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        InputError::new(&self.name, Place::Line(self.number.max(1)), cause)
    }

    /// Moves to the next line, or returns false at the end of the stream.
    pub fn advance(&mut self) -> Result<bool, InputError> {
        if std::mem::take(&mut self.held) {
            return Ok(true);
        }
        if std::mem::take(&mut self.after_return)
            && (!self.unread.is_empty() || self.fill()?)
            && self.buffer[self.unread.start] == b'\n'
        {
            self.unread.start += 1;
        }
        self.number += 1;
        let mut length = 0;
        let end = loop {
            let rest = &self.buffer[self.unread.start + length..self.unread.end];
            if let Some(offset) = memchr::memchr3(b'\n', b'\r', 0, rest) {
                length += offset;
                break Some(rest[offset]);
            }
            length += rest.len();
            if length > MAX_LENGTH {
                return Err(self.error(format!("a line is longer than {MAX_LENGTH} bytes")));
            }
            if !self.fill()? {
                break None;
            }
        };
        if end.is_none() && length == 0 {
            self.number -= 1;
            return Ok(false);
        }
        if end == Some(0) {
            let is_lone = self.may_close_with_nul
                && length == 0
                && matches!(self.take(4)?, b"\0" | b"\0\n" | b"\0\r\n");
            if is_lone {
                return Ok(false);
            }
            return Err(self.error("a NUL byte; the file is damaged or is not text"));
        }
        self.after_return = end == Some(b'\r');
        self.line = self.unread.start..self.unread.start + length;
        self.unread.start = self.line.end + usize::from(end.is_some());
        // Files joined with `cat` carry their marks into the middle of the stream.
        if self.line().starts_with(BYTE_ORDER_MARK) {
            self.line.start += BYTE_ORDER_MARK.len();
        }
        if self.text.utf16 && memchr::memmem::find(self.line(), REPLACEMENT).is_some() {
            return Err(self.error("the UTF-16 text is truncated or corrupt"));
        }
        Ok(true)
    }

    /// The next bytes of a binary stream: fewer than `count` only at its end.
    pub fn take(&mut self, count: usize) -> Result<&[u8], InputError> {
        while self.unread.len() < count && self.fill()? {}
        let start = self.unread.start;
        self.unread.start += count.min(self.unread.len());
        Ok(&self.buffer[start..self.unread.start])
    }

    pub fn is_at_end(&mut self) -> Result<bool, InputError> {
        Ok(self.unread.is_empty() && !self.fill()?)
    }

    /// Appends to the unread text, or returns false at the end of the stream.
    fn fill(&mut self) -> Result<bool, InputError> {
        if self.unread.start > 0 {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
        }
        if self.unread.end == self.buffer.len() {
            self.buffer.resize(self.buffer.len() + self.buffer.len().min(16 << 20), 0);
        }
        let count = loop {
            match self.text.stream.read(&mut self.buffer[self.unread.end..]) {
                Ok(count) => break count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(self.error(error.to_string())),
            }
        };
        self.unread.end += count;
        self.bytes += count as u64;
        if self.bytes > self.max_bytes {
            let limit = self.max_bytes;
            return Err(self.error(format!("more than {limit} bytes; see --max-input-size")));
        }
        self.afford(1, 0).map(|()| count > 0)
    }

    /// Fails unless the memory that is left holds so many copies of the text that is not packed yet, and `extra` bytes.
    pub fn afford(&self, copies: u64, extra: u64) -> Result<(), InputError> {
        let windows = self.text.windows.load(Relaxed);
        let text = self.buffer.len() as u64 + copies * (self.bytes - self.unpacked.0) + extra;
        if (windows + text).saturating_sub(FREE_BYTES) > self.unpacked.1 {
            let (what, bytes) = match windows > text {
                true => ("the window of its compression", windows),
                false => ("reading this record", text),
            };
            return Err(self.error(format!(
                "{what} takes at least {}, which is more than the memory budget leaves; raise --memory",
                Bytes(bytes)
            )));
        }
        Ok(())
    }
}

pub(crate) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// Lines as a stream for another parser, each with a line feed after it. A read never passes the end of a line.
pub(crate) struct LineStream<'l, 'a> {
    pub lines: &'l mut Lines<'a>,
    /// How much of the current line has been read, unless all has.
    offset: Option<usize>,
    /// What ended the stream, if it was not its end.
    pub failure: Option<InputError>,
    pub has_ended: bool,
}

impl<'l, 'a> LineStream<'l, 'a> {
    pub fn new(lines: &'l mut Lines<'a>) -> Self {
        Self { lines, offset: None, failure: None, has_ended: false }
    }
}

impl Read for LineStream<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let offset = match self.offset.take() {
            Some(offset) => offset,
            None => match self.lines.advance() {
                Ok(true) => 0,
                Ok(false) => {
                    self.has_ended = true;
                    return Ok(0);
                }
                Err(error) => {
                    return Err(std::io::Error::other(self.failure.insert(error).cause.clone()));
                }
            },
        };
        let count = (&self.lines.line()[offset..]).read(buffer)?;
        match buffer.get_mut(count) {
            Some(end) => *end = b'\n',
            None => self.offset = Some(offset + count),
        }
        Ok(count + usize::from(self.offset.is_none()))
    }
}
