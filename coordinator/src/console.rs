//! Standard error, shared between messages and the progress line.

use std::io::{self, Write};

use parking_lot::Mutex;

const CLEAR_LINE: &[u8] = b"\r\x1b[2K";

/// Whether a progress line is on the screen.
static DRAWN: Mutex<bool> = Mutex::new(false);

/// Writes messages, after clearing the progress line.
#[derive(Default)]
pub(crate) struct MessageWriter;

impl Write for MessageWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut drawn = DRAWN.lock();
        let clear = if std::mem::take(&mut *drawn) { CLEAR_LINE } else { &[] };
        io::stderr().write_all(&[clear, bytes].concat()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Replaces the progress line, cut to the terminal's width so that it never wraps.
pub(crate) fn draw(line: &str) {
    let width =
        terminal_size::terminal_size_of(io::stderr()).map_or(80, |(width, _)| usize::from(width.0));
    let line: String = line.chars().take(width.saturating_sub(1)).collect();
    let mut drawn = DRAWN.lock();
    *drawn = io::stderr().write_all(&[CLEAR_LINE, line.as_bytes()].concat()).is_ok();
}

pub(crate) fn clear() {
    _ = MessageWriter.write(&[]);
}
