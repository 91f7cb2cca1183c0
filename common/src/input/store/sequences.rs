//! The packed input.

use std::marker::PhantomData;
use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::chunk::{Chunk, Decoder, Packed};
use super::meaning::{Meaning, Notes};
use super::tokens::Tokenised;
use crate::base::parallel;
use crate::input::Kind;

/// The index of a sequence in the input.
pub(crate) type SequenceId = u32;

/// Sequences in packed storage. There is always at least one, and clones share their memory.
///
/// A sequence is a string of *codes*: bytes that sort as the characters they stand for. In a part of
/// an [`Input`](crate::input::Input), it keeps the index that it has in the whole. Tokens, and text of more than
/// [`MAX_SYMBOLS`](crate::input::MAX_SYMBOLS) symbols, have no such codes: [`View::symbols`] reads every input.
#[derive(Clone, Debug)]
pub struct Sequences {
    pub(crate) chunks: Arc<[Chunk]>,
    /// The index of each chunk's first sequence, in order.
    pub(crate) starts: Arc<[usize]>,
    count: usize,
    pub(crate) meaning: Arc<Meaning>,
}

impl Sequences {
    pub(crate) fn tokenised(&self) -> Option<&Tokenised> {
        self.meaning.tokenised.as_ref()
    }

    /// Takes chunks in order, each with the index of its first sequence.
    pub(crate) fn assemble(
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

    /// The sequences that pass `test`, numbered anew, if there are any. Their notes are left behind.
    pub fn retain(&self, test: impl Fn(usize) -> bool + Sync) -> Option<Self> {
        let kept = |(chunk, &start): (&Chunk, &usize)| {
            let (mut chunk, mut indices) = (chunk.clone(), start..start + chunk.len());
            if !indices.clone().all(&test) {
                chunk.rewrite(|text, out| {
                    out.extend_from_slice(text);
                    indices.next().is_some_and(&test)
                });
            }
            chunk
        };
        let mut chunks = parallel::each(self.chunks.iter().zip(&*self.starts)).map(kept);
        chunks.retain(|chunk| chunk.len() > 0);
        let starts = Vec::from_iter(
            chunks.iter().scan(0, |next, chunk| Some(std::mem::replace(next, *next + chunk.len()))),
        );
        let Meaning { sources, chars, matches, kind, .. } = &*self.meaning;
        let tokenised = self.tokenised().map(|tokenised| tokenised.retain(&test));
        let meaning = Meaning {
            tokenised,
            sources: sources.clone(),
            wrapped: self.meaning.wrapped.clone(),
            chars: *chars,
            kind: *kind,
            ambiguous: self.meaning.ambiguous,
            ..Meaning::plain(matches.clone())
        };
        (!chunks.is_empty())
            .then(|| Self::assemble(starts.into_iter().zip(chunks), Arc::new(meaning)))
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
        self.chunks.iter().map(Chunk::memory).chain(self.tokenised().map(Tokenised::memory)).sum()
    }

    pub(super) fn locate(&self, index: usize) -> (usize, usize) {
        let chunk = self.starts.partition_point(|&start| start <= index) - 1;
        (chunk, index - self.starts[chunk])
    }

    /// The length of a sequence.
    pub fn length(&self, index: usize) -> usize {
        let (chunk, offset) = self.locate(index);
        self.tokenised()
            .map_or(self.chunks[chunk].length_of(offset), |tokenised| tokenised.get(index).len())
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
        let (source, record) = self.chunks[chunk].labels.origin(offset);
        (&self.meaning.sources[source], record)
    }

    /// The number of the file that a sequence came from.
    pub(crate) fn source(&self, index: usize) -> usize {
        let (chunk, offset) = self.locate(index);
        self.chunks[chunk].labels.origin(offset).0
    }

    /// Whether a sequence is a line of a file that looks like one wrapped sequence.
    pub(crate) fn is_wrapped(&self, index: usize) -> bool {
        self.meaning.wrapped.binary_search(&self.source(index)).is_ok()
    }

    /// The codes that occur, in order.
    pub(crate) fn present(&self) -> Vec<u8> {
        let mut seen = [false; 256];
        self.chunks.iter().flat_map(Chunk::present).for_each(|code| seen[usize::from(code)] = true);
        (0..=u8::MAX).filter(|&code| seen[usize::from(code)]).collect()
    }

    /// A sequence as text. To read many, use a [`View`].
    pub fn text(&self, index: usize) -> String {
        if let Some(tokenised) = self.tokenised() {
            let symbols =
                tokenised.get(index).iter().map(|&code| tokenised.spellings.get(code as usize));
            return Vec::from_iter(symbols).join(tokenised.separator);
        }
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
        let texts = self.tokenised().into_iter().flat_map(|tokenised| {
            let spellings = xxh3_128(format!("{:?}", tokenised.spellings).as_bytes());
            tokenised.iter().map(|codes| xxh3_128(bytemuck::cast_slice(codes))).chain([spellings])
        });
        let sum = texts
            .fold(self.sum_of_hashes(), |sum, hash| xxh3_128(bytemuck::bytes_of(&[sum, hash])));
        self.meaning.fingerprint(self.count, sum)
    }

    pub(crate) fn sum_of_hashes(&self) -> u128 {
        let view = self.codes();
        let hashes = view.map(|index, codes| {
            xxh3_128(codes).wrapping_mul(2 * index as u128 + 1).rotate_left(index as u32)
        });
        hashes.reduce(|| 0, u128::wrapping_add)
    }
}

/// Unpacks sequences on demand.
pub struct View<'a> {
    pub(crate) sequences: Sequences,
    decoders: Vec<Arc<Decoder>>,
    lifetime: PhantomData<&'a Sequences>,
}

impl View<'_> {
    /// Unpacks one sequence into `buffer`.
    pub fn get<'b>(&self, index: usize, buffer: &'b mut Vec<u8>) -> &'b [u8] {
        let (chunk, offset) = self.sequences.locate(index);
        self.sequences.chunks[chunk].get(offset, &self.decoders[chunk], buffer)
    }

    /// Unpacks some scattered sequences in turn. Their cache misses overlap, unlike those of [`Self::get`].
    pub(crate) fn visit(&self, indices: &[u32], mut visit: impl FnMut(u32, &[u8])) {
        let (chunks, mut buffer) = (&self.sequences.chunks, Vec::new());
        let places = Vec::from_iter(indices.iter().map(|&id| self.sequences.locate(id as usize)));
        places.iter().for_each(|&(chunk, offset)| chunks[chunk].touch(offset));
        for (&index, (chunk, offset)) in indices.iter().zip(places) {
            visit(index, chunks[chunk].get(offset, &self.decoders[chunk], &mut buffer));
        }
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
        self.map_heads(usize::MAX, |_| false, each)
    }

    /// The indices of the sequences, in order.
    pub(crate) fn indices(&self) -> impl Iterator<Item = usize> {
        self.sequences.indices()
    }

    /// A number for each sequence, in order. Those of two bits a letter are not unpacked if `prepare` has a table for
    /// the codes of their letters, where 255 is for one that is left out.
    pub(crate) fn measure_all<T: Sync>(
        &self,
        prepare: impl Fn([u8; 4]) -> Option<T>,
        of_packed: impl Fn(&T, Packed) -> u32 + Sync,
        of_codes: impl Fn(&[u8]) -> u32 + Sync,
    ) -> Vec<u32> {
        let (mut numbers, mut tables) =
            (vec![0; self.sequences.count()], std::collections::HashMap::new());
        let (chunks, mut rest) = (&self.sequences.chunks[..], &mut numbers[..]);
        for (_, decoder) in chunks.iter().zip(&self.decoders).filter(|(chunk, _)| chunk.bits == 2) {
            tables.entry(decoder.codes()).or_insert_with_key(|&codes| prepare(codes));
        }
        let parts: Vec<_> =
            chunks.iter().map_while(|chunk| rest.split_off_mut(..chunk.len())).collect();
        parallel::each(chunks.iter().zip(&self.decoders).zip(parts)).map_with(
            Vec::new,
            |buffer, ((chunk, decoder), numbers)| {
                let table = (chunk.bits == 2).then(|| tables[&decoder.codes()].as_ref()).flatten();
                for (index, number) in numbers.iter_mut().enumerate() {
                    *number = match table.and_then(|table| Some((table, chunk.packed(index)?))) {
                        Some((table, packed)) => of_packed(table, packed),
                        None => of_codes(chunk.get(index, decoder, buffer)),
                    };
                }
            },
        );
        numbers
    }

    /// Like [`Self::map`], with no more than the first `most` codes of each sequence. If the four codes that a
    /// sequence is seen to hold are `enough`, it may be passed over.
    pub(crate) fn map_heads<T: Send>(
        &self,
        most: usize,
        enough: impl Fn(&[u8]) -> bool + Sync + Send,
        each: impl Fn(usize, &[u8]) -> T + Sync + Send + Copy,
    ) -> impl ParallelIterator<Item = T> {
        let Sequences { chunks, starts, .. } = &self.sequences;
        (&chunks[..], &starts[..], &self.decoders).into_par_iter().flat_map(
            move |(chunk, start, decoder)| {
                let skips = chunk.letters.len() == 4
                    && enough(&Vec::from_iter(chunk.letters.iter().map(|letter| letter.0)));
                let indices = (0..chunk.len())
                    .into_par_iter()
                    .with_min_len(2048)
                    .filter(move |&i| !(skips && chunk.starts_with_four_letters(i)));
                indices.map_init(Vec::new, move |buffer, i| {
                    each(start + i, chunk.head(i, most, decoder, buffer))
                })
            },
        )
    }
}
