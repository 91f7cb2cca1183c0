//! The packed input.

use std::marker::PhantomData;
use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::chunk::{Chunk, Decoder, Records};
use super::meaning::{Meaning, Notes};
use super::{Ambiguous, InputError, Kind, MAX_SYMBOLS, Place};

/// The index of a sequence in the input.
pub(crate) type SequenceId = u32;

/// Sequences in packed storage. There is always at least one, and clones share their memory.
///
/// A sequence is a string of *codes*: bytes that sort as the characters they stand for. In a part of
/// an [`Input`](super::Input), it keeps the index that it has in the whole.
#[derive(Clone, Debug)]
pub struct Sequences {
    pub(super) chunks: Arc<[Chunk]>,
    /// The index of each chunk's first sequence, in order.
    pub(super) starts: Arc<[usize]>,
    count: usize,
    pub(super) meaning: Arc<Meaning>,
}

impl Sequences {
    /// Takes sequences as they are, each character a symbol.
    pub fn from_strings(strings: &[impl AsRef<str>]) -> Result<Self, InputError> {
        let mut seen = std::collections::BTreeSet::new();
        for (index, string) in strings.iter().enumerate() {
            seen.extend(string.as_ref().chars());
            if seen.len() > MAX_SYMBOLS {
                let place = Place::Record(index as u64 + 1, String::new());
                let cause = format!("more than {MAX_SYMBOLS} distinct symbols");
                return Err(InputError::new("strings", place, cause));
            }
        }
        if strings.is_empty() {
            return Err(InputError::whole("strings", "it holds no sequences"));
        }
        let seen: Vec<char> = seen.into_iter().collect();
        let mut chars = ['\0'; 256];
        chars[..seen.len()].copy_from_slice(&seen);
        let mut unpacked = vec![];
        for (index, string) in strings.iter().enumerate() {
            if unpacked.last().is_none_or(|records: &Records| records.bytes() > 1 << 20) {
                unpacked.push(Records::new(0, index as u64, 0));
            }
            let rank = |character| seen.partition_point(|&other| other < character) as u8;
            let codes: Vec<u8> = string.as_ref().chars().map(rank).collect();
            unpacked.last_mut().expect("one was just added").push(&codes);
        }
        let chunks: Vec<_> = unpacked.into_iter().map(Chunk::pack).collect();
        let meaning =
            Meaning::new(chunks.iter().flat_map(Chunk::present), Kind::Text, Ambiguous::Literal);
        let meaning = Arc::new(Meaning { sources: vec!["strings".into()], chars, ..meaning });
        let numbered = |chunk: Chunk| (chunk.labels.first_record as usize, chunk);
        Ok(Self::assemble(chunks.into_iter().map(numbered), meaning))
    }

    /// Takes chunks in order, each with the index of its first sequence.
    pub(super) fn assemble(
        chunks: impl IntoIterator<Item = (usize, Chunk)>,
        meaning: Arc<Meaning>,
    ) -> Self {
        let (starts, chunks): (Vec<_>, Vec<_>) = chunks.into_iter().unzip();
        let count = chunks.iter().map(Chunk::len).sum();
        Self { chunks: chunks.into(), starts: starts.into(), count, meaning }
    }

    /// The number of sequences.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The indices of the sequences, in order. For a whole input they are all below its count.
    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.starts.iter().zip(&*self.chunks).flat_map(|(&start, chunk)| start..start + chunk.len())
    }

    /// What the characters were taken for.
    pub fn kind(&self) -> Kind {
        self.meaning.kind
    }

    /// What the reader has to tell the user.
    pub fn notes(&self) -> &Notes {
        &self.meaning.notes
    }

    /// The bytes that the packed sequences and their names take.
    pub fn memory(&self) -> u64 {
        self.chunks.iter().map(Chunk::memory).sum()
    }

    fn locate(&self, index: usize) -> (usize, usize) {
        let chunk = self.starts.partition_point(|&start| start <= index) - 1;
        (chunk, index - self.starts[chunk])
    }

    /// The length of a sequence.
    pub fn length(&self, index: usize) -> usize {
        let (chunk, offset) = self.locate(index);
        self.chunks[chunk].length_of(offset)
    }

    /// A sequence's header, or `seqN` with its number in its file if it has none.
    pub fn name(&self, index: usize) -> String {
        let (chunk, offset) = self.locate(index);
        match self.chunks[chunk].labels.name(offset) {
            [] => format!("seq{}", self.origin(index).1),
            name => String::from_utf8_lossy(name).into_owned(),
        }
    }

    /// The file that a sequence came from, and its record number there, from 1.
    pub fn origin(&self, index: usize) -> (&str, u64) {
        let (chunk, offset) = self.locate(index);
        let labels = &self.chunks[chunk].labels;
        (&self.meaning.sources[labels.source], labels.record(offset))
    }

    /// A sequence as text. To read many, use a [`View`].
    pub fn text(&self, index: usize) -> String {
        let (chunk, offset) = self.locate(index);
        let chunk = &self.chunks[chunk];
        let mut buffer = Vec::new();
        let codes = chunk.get(offset, &chunk.decoder(Some), &mut buffer);
        codes.iter().map(|&code| self.character(code)).collect()
    }

    /// The character that a code stands for.
    pub fn character(&self, code: u8) -> char {
        self.meaning.chars[usize::from(code)]
    }

    /// The codes of the symbols that a code in a sequence matches: itself, unless it is an
    /// ambiguity code that is skipped or a wildcard. Empty for a code that does not occur.
    pub fn matches(&self, code: u8) -> &[u8] {
        &self.meaning.matches[usize::from(code)]
    }

    /// Reads the sequences as codes.
    pub fn codes(&self) -> View<'_> {
        self.view(Some)
    }

    /// Reads the sequences with each code translated to a byte below 255, or left out.
    pub(crate) fn view(&self, translate: impl Fn(u8) -> Option<u8>) -> View<'static> {
        // Most chunks have the same letters, and a shared table stays in cache.
        let mut known = std::collections::HashMap::new();
        let decoder = |chunk: &Chunk| {
            let letters: Vec<u8> = chunk.letters.iter().map(|letter| letter.0).collect();
            Arc::clone(known.entry(letters).or_insert_with(|| Arc::new(chunk.decoder(&translate))))
        };
        let decoders = self.chunks.iter().map(decoder).collect();
        View { sequences: self.clone(), decoders, lifetime: PhantomData }
    }

    /// A hash of the sequences in their order, and of what their symbols match.
    pub fn fingerprint(&self) -> u128 {
        self.meaning.fingerprint(self.count, self.sum_of_hashes())
    }

    pub(super) fn sum_of_hashes(&self) -> u128 {
        let view = self.codes();
        let hashes = view.map(|index, codes| {
            xxh3_128(codes).wrapping_mul(2 * index as u128 + 1).rotate_left(index as u32)
        });
        hashes.reduce(|| 0, u128::wrapping_add)
    }
}

/// Unpacks sequences on demand.
pub struct View<'a> {
    sequences: Sequences,
    decoders: Vec<Arc<Decoder>>,
    lifetime: PhantomData<&'a Sequences>,
}

impl View<'_> {
    /// Unpacks one sequence into `buffer`.
    pub fn get<'b>(&self, index: usize, buffer: &'b mut Vec<u8>) -> &'b [u8] {
        let (chunk, offset) = self.sequences.locate(index);
        self.sequences.chunks[chunk].get(offset, &self.decoders[chunk], buffer)
    }

    /// The length of a sequence before any of its codes are left out.
    pub(crate) fn length(&self, index: usize) -> usize {
        self.sequences.length(index)
    }

    /// Applies `each` to every index and sequence, in parallel; collecting keeps the order.
    pub fn map<T: Send>(
        &self,
        each: impl Fn(usize, &[u8]) -> T + Sync + Send + Copy,
    ) -> impl ParallelIterator<Item = T> {
        self.map_heads(usize::MAX, each)
    }

    /// Like unzipping [`Self::map`], but in place, which takes half the memory.
    pub(crate) fn measure_all<A: Default + Clone + Send, B: Default + Clone + Send>(
        &self,
        each: impl Fn(usize, &[u8]) -> (A, B) + Sync,
    ) -> (Vec<A>, Vec<B>) {
        let count = self.sequences.count();
        let (mut firsts, mut seconds) = (vec![A::default(); count], vec![B::default(); count]);
        let Sequences { chunks, starts, .. } = &self.sequences;
        let mut rest = (&mut firsts[..], &mut seconds[..]);
        let cut = |chunk: &Chunk| {
            rest.0.split_off_mut(..chunk.len()).zip(rest.1.split_off_mut(..chunk.len()))
        };
        let parts: Vec<_> = chunks.iter().map_while(cut).collect();
        (&chunks[..], &starts[..], &self.decoders, parts).into_par_iter().for_each_init(
            Vec::new,
            |buffer, (chunk, start, decoder, (firsts, seconds))| {
                for (i, (first, second)) in firsts.iter_mut().zip(seconds).enumerate() {
                    (*first, *second) = each(start + i, chunk.get(i, decoder, buffer));
                }
            },
        );
        (firsts, seconds)
    }

    /// Like [`Self::map`], with no more than the first `most` codes of each sequence.
    pub(crate) fn map_heads<T: Send>(
        &self,
        most: usize,
        each: impl Fn(usize, &[u8]) -> T + Sync + Send + Copy,
    ) -> impl ParallelIterator<Item = T> {
        let Sequences { chunks, starts, .. } = &self.sequences;
        (&chunks[..], &starts[..], &self.decoders).into_par_iter().flat_map(
            move |(chunk, start, decoder)| {
                let indices = (0..chunk.len()).into_par_iter().with_min_len(2048);
                indices.map_init(Vec::new, move |buffer, i| {
                    each(start + i, chunk.head(i, most, decoder, buffer))
                })
            },
        )
    }
}
