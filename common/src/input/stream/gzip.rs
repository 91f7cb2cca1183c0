//! Reads gzip members one after another, and notices a bgzip file that was cut between its blocks.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

pub(crate) struct Members<R> {
    /// `None` after the last.
    decoder: Option<GzDecoder<BufReader<R>>>,
    /// Whether this member has given any text.
    has_text: bool,
}

impl<R: Read> Members<R> {
    pub fn new(input: R) -> Self {
        Self {
            decoder: Some(GzDecoder::new(BufReader::with_capacity(64 << 10, input))),
            has_text: false,
        }
    }
}

/// Passes over zeros, as tapes and some downloads append them, and says whether anything follows.
fn skip_padding(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = self.decoder.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = decoder.read(buffer)? {
                self.has_text = true;
                return Ok(count);
            }
            let is_bgzip = decoder
                .header()
                .and_then(|header| header.extra())
                .is_some_and(|extra| extra.starts_with(b"BC"));
            let has_more = skip_padding(decoder.get_mut())?;
            if std::mem::take(&mut self.has_text) && is_bgzip && !has_more {
                return Err(io::Error::new(
                    io::ErrorKind::UnexpectedEof,
                    "bgzip's end block is missing, so the file is cut off",
                ));
            }
            self.decoder = self
                .decoder
                .take()
                .filter(|_| has_more)
                .map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}
