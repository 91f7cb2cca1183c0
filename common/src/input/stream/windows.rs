//! Decoders whose windows can be large, and so count against the memory budget.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use liblzma::stream::{Action, CONCATENATED, Error as XzError, Status};
use zstd::zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer, get_error_name};

pub(crate) trait Codec {
    /// Returns the bytes read and written, and whether the stream may end here. An empty `input`
    /// means that there is no more.
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> io::Result<(usize, usize, bool)>;
    /// The memory that it has reserved, which is mostly its window.
    fn reserved(&self) -> u64;
}

pub(crate) fn zstd() -> io::Result<impl Codec> {
    let mut context = DCtx::create();
    // Files written with `zstd --long` need a larger window than the default.
    context.set_parameter(DParameter::WindowLogMax(31)).map_err(zstd_error)?;
    Ok(context)
}

fn zstd_error(code: usize) -> io::Error {
    io::Error::other(get_error_name(code))
}

impl Codec for DCtx<'static> {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> io::Result<(usize, usize, bool)> {
        let (mut input, mut output) = (InBuffer::around(input), OutBuffer::around(output));
        let wanted = self.decompress_stream(&mut output, &mut input).map_err(zstd_error)?;
        Ok((input.pos(), output.pos(), wanted == 0))
    }

    fn reserved(&self) -> u64 {
        self.sizeof() as u64
    }
}

pub(crate) fn xz() -> io::Result<impl Codec> {
    Ok(liblzma::stream::Stream::new_stream_decoder(1 << 20, CONCATENATED)?)
}

impl Codec for liblzma::stream::Stream {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> io::Result<(usize, usize, bool)> {
        let (read_before, written_before) = (self.total_in(), self.total_out());
        loop {
            let read = (self.total_in() - read_before) as usize;
            let written = (self.total_out() - written_before) as usize;
            let action = if input.is_empty() { Action::Finish } else { Action::Run };
            match self.process(&input[read..], &mut output[written..], action) {
                // The library tells its need only by refusing lower limits.
                Err(XzError::MemLimit) => {
                    let mut limits = std::iter::successors(Some(self.memlimit()), |limit| {
                        limit.checked_add(limit / 16)
                    });
                    limits
                        .find(|&limit| self.set_memlimit(limit).is_ok())
                        .ok_or(XzError::MemLimit)?;
                }
                status => {
                    let (read, written) =
                        (self.total_in() - read_before, self.total_out() - written_before);
                    return Ok((read as usize, written as usize, status? == Status::StreamEnd));
                }
            }
        }
    }

    fn reserved(&self) -> u64 {
        self.memlimit()
    }
}

/// Decodes a stream, and adds the part of its window that is in use to a total.
pub(crate) struct Windowed<R, C> {
    input: BufReader<R>,
    codec: C,
    may_end: bool,
    /// The system gives a window its pages only as they are written.
    written: u64,
    counted: u64,
    total: Arc<AtomicU64>,
}

impl<R: Read, C: Codec> Windowed<R, C> {
    pub fn new(input: R, codec: C, total: &Arc<AtomicU64>) -> Self {
        let (input, total) = (BufReader::with_capacity(128 << 10, input), Arc::clone(total));
        Self { input, codec, may_end: false, written: 0, counted: 0, total }
    }
}

impl<R: Read, C: Codec> Read for Windowed<R, C> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        loop {
            let input = self.input.fill_buf()?;
            let is_last = input.is_empty();
            if output.is_empty() || is_last && self.may_end {
                return Ok(0);
            }
            let (read, written);
            (read, written, self.may_end) = self.codec.decode(input, output)?;
            self.input.consume(read);
            self.written += written as u64;
            let used = self.written.min(self.codec.reserved()).max(self.counted);
            self.total.fetch_add(used - std::mem::replace(&mut self.counted, used), Relaxed);
            if written > 0 {
                return Ok(written);
            } else if is_last && !self.may_end {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
    }
}
