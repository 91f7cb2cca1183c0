//! Undoes compression and UTF-16, both detected by content.

use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::gzip::Members;
use super::windows::{self, Windowed};

pub(crate) type Stream<'a> = Box<dyn Read + Send + 'a>;

/// How much of a stream is looked at to recognise its format.
pub(crate) const HEAD_BYTES: u64 = 8192;
const MAX_LAYERS: usize = 4;

/// A stream of plain text.
pub(crate) struct Decoded<'a> {
    pub stream: Stream<'a>,
    /// A copy of the stream's first bytes.
    pub head: Vec<u8>,
    /// Whether it was UTF-16, whose decoder puts U+FFFD in place of damage.
    pub utf16: bool,
    /// The bytes that the windows of its decoders have come to.
    pub windows: Arc<AtomicU64>,
}

pub(crate) fn decode<'a>(stream: impl Read + Send + 'a) -> io::Result<Decoded<'a>> {
    let (mut head, mut stream) = peek(Box::new(stream))?;
    let windows = Arc::default();
    for layer in 0.. {
        let (codec, inner): (_, Stream<'a>) = match head[..] {
            [0x1f, 0x8b, ..] => ("gzip", Box::new(Members::new(stream))),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => {
                ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(stream)))
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                ("xz", Box::new(Windowed::new(stream, windows::xz()?, &windows)))
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                ("zstd", Box::new(Windowed::new(stream, windows::zstd()?, &windows)))
            }
            _ => break,
        };
        if layer == MAX_LAYERS {
            return Err(io::Error::other(format!("compressed more than {MAX_LAYERS} times over")));
        }
        (head, stream) = peek(Box::new(Named { codec, inner }))?;
    }
    let encoding = match head[..] {
        [0xff, 0xfe, 0, 0, ..] => None,
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    };
    if encoding.is_some() {
        let text = DecodeReaderBytesBuilder::new().encoding(encoding).build(stream);
        (head, stream) = peek(Box::new(text))?;
    }
    Ok(Decoded { stream, head, utf16: encoding.is_some(), windows })
}

fn peek(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut head = Vec::new();
    stream.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

/// Names the codec in a decoder's errors.
struct Named<'a> {
    codec: &'static str,
    inner: Stream<'a>,
}

impl Read for Named<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).map_err(|error| {
            let cause = format!("the {} stream is truncated or corrupt ({error})", self.codec);
            io::Error::new(error.kind(), cause)
        })
    }
}
