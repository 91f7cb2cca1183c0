//! Seeded properties of the readers: no input makes them panic, and no chunking changes them.

use std::io::Read;

use fastrand::Rng;
use mlcs_common::input::{Ambiguous, Kind, ReadOptions, read_stream};
use mlcs_common::{Options, solve};

use crate::forms::{BENCHMARK, CODECS, FASTA, FASTQ, PLAIN, texts};

/// Gives a few bytes at a time, as a pipe may.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.1.usize(1..9).min(buffer.len());
        self.0.read(&mut buffer[..count])
    }
}

fn mutate(random: &mut Rng, bytes: &mut Vec<u8>) {
    const SPECIAL: &[u8] = b"\n\r\n>@+#; \t-*.019aunNU\0\xc3\xa9\xef\xbb\xbf\xff\xfe";
    let at = random.usize(..=bytes.len());
    let end = bytes.len().min(at + random.usize(..6));
    match random.usize(..6) {
        0 => drop(bytes.drain(at..end)),
        1 => bytes.extend_from_within(at..),
        2 => bytes.truncate(at),
        3 => bytes.insert(at, random.u8(..)),
        _ => bytes.insert(at, SPECIAL[random.usize(..SPECIAL.len())]),
    }
}

#[test]
fn mutated_files_read_the_same_in_any_chunks() {
    let mut accepted = 0;
    for seed in 0..6000 {
        let mut random = Rng::with_seed(seed);
        let text = [FASTA, FASTQ, PLAIN, BENCHMARK][random.usize(..4)]
            .replace('\n', ["\n", "\r\n", "\r"][random.usize(..3)]);
        let mut bytes = match random.usize(..8) {
            0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => CODECS[random.usize(..CODECS.len())].1(text.as_bytes()),
            _ => text.into_bytes(),
        };
        (0..random.usize(..4)).for_each(|_| mutate(&mut random, &mut bytes));
        let mut options = ReadOptions::default();
        options.kind =
            [None, None, Some(Kind::Dna), Some(Kind::Protein), Some(Kind::Text)][random.usize(..5)];
        options.ambiguous =
            [Ambiguous::Literal, Ambiguous::Skip, Ambiguous::Wildcard][random.usize(..3)];
        options.min_length = [0, 0, 11][random.usize(..3)];

        let whole = read_stream("in", &bytes[..], &options);
        options.chunk_bytes = random.usize(1..40);
        let pieces = read_stream("in", Trickle(&bytes, random.fork()), &options);
        let summary = |read: &mlcs_common::Sequences| {
            let names: Vec<_> =
                (0..read.count()).map(|index| (read.name(index), read.origin(index).1)).collect();
            (texts(read), names, read.fingerprint(), format!("{:?}", read.notes()))
        };
        let case = format!("seed {seed}: {}", bytes.escape_ascii());
        // How far a decoder gets into a damaged stream depends on its buffers.
        let place = |error: &mlcs_common::input::InputError| {
            (!error.cause.contains("stream is")).then(|| error.to_string())
        };
        assert_eq!(
            whole.as_ref().map(summary).map_err(place),
            pieces.as_ref().map(summary).map_err(place),
            "{case}"
        );
        if let (Ok(whole), Ok(pieces)) = (whole, pieces) {
            accepted += 1;
            if seed % 8 == 0 {
                let [a, b] = [whole, pieces]
                    .map(|input| solve(&input, &Options::default()).unwrap().solutions);
                assert_eq!(a, b, "{case}");
            }
        }
    }
    assert!(
        (2000..5500).contains(&accepted),
        "{accepted} accepted: the mutations no longer test both outcomes"
    );
}
