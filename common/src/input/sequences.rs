//! The packed input.

use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::chunk::{Chunk, Decoder};
use super::{Ambiguous, InputError, Kind, MAX_SYMBOLS, Place, chunk::Records, guess};

/// The index of a sequence in the input.
pub(crate) type SequenceId = u32;

/// What the reader has to tell the user.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Notes {
    /// The changes made to the text, each as a phrase such as "12 gaps removed".
    pub normalised: Vec<String>,
    /// Facts that explain a result.
    pub remarks: Vec<String>,
    /// Signs that the input is not what the user meant.
    pub warnings: Vec<String>,
}

/// Sequences in packed storage. There is always at least one.
///
/// A sequence is a string of *codes*: bytes that sort as the characters they stand for.
#[derive(Clone, Debug)]
pub struct Sequences {
    chunks: Vec<Chunk>,
    /// The index of each chunk's first sequence, then the number of sequences.
    starts: Vec<usize>,
    sources: Vec<String>,
    chars: [char; 256],
    /// The codes of the symbols that each code matches.
    matches: Vec<Vec<u8>>,
    kind: Kind,
    notes: Notes,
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
        let chunks = unpacked.into_iter().map(Chunk::pack).collect();
        let reading = (Kind::Text, Ambiguous::Literal);
        Ok(Self::assemble(chunks, vec!["strings".into()], chars, reading, Notes::default()))
    }

    pub(super) fn assemble(
        chunks: Vec<Chunk>,
        sources: Vec<String>,
        chars: [char; 256],
        (kind, ambiguous): (Kind, Ambiguous),
        notes: Notes,
    ) -> Self {
        let mut starts = vec![0];
        let mut present = [false; 256];
        for chunk in &chunks {
            starts.push(starts[starts.len() - 1] + chunk.len());
            chunk.present().for_each(|code| present[usize::from(code)] = true);
        }
        let has = |letter: &u8| present[usize::from(*letter)];
        let spell = |&letter: &u8| match letter {
            b'T' if kind == Kind::Dna && has(&b'U') => b'U',
            _ => letter,
        };
        let matches = (0..=255)
            .map(|code| match (guess::expansion(kind, code), ambiguous) {
                _ if !has(&code) => vec![],
                (Some(_), Ambiguous::Skip) => vec![],
                (Some(letters), Ambiguous::Wildcard) => {
                    let rare = b"OU".iter().filter(|letter| code == b'X' && has(letter));
                    letters.iter().chain(rare).map(spell).collect()
                }
                _ => vec![code],
            })
            .collect();
        Self { chunks, starts, sources, chars, matches, kind, notes }
    }

    /// The number of sequences.
    pub fn count(&self) -> usize {
        self.starts[self.chunks.len()]
    }

    /// What the characters were taken for.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// What the reader has to tell the user.
    pub fn notes(&self) -> &Notes {
        &self.notes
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
        (&self.sources[labels.source], labels.record(offset))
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
        self.chars[usize::from(code)]
    }

    /// The codes of the symbols that a code in a sequence matches: itself, unless it is an
    /// ambiguity code that is skipped or a wildcard. Empty for a code that does not occur.
    pub fn matches(&self, code: u8) -> &[u8] {
        &self.matches[usize::from(code)]
    }

    /// Reads the sequences as codes.
    pub fn codes(&self) -> View<'_> {
        self.view(Some)
    }

    /// Reads the sequences with each code translated to a byte below 255, or left out.
    pub(crate) fn view(&self, translate: impl Fn(u8) -> Option<u8>) -> View<'_> {
        // Most chunks have the same letters, and a shared table stays in cache.
        let mut known = std::collections::HashMap::new();
        let decoder = |chunk: &Chunk| {
            let letters: Vec<u8> = chunk.letters.iter().map(|letter| letter.0).collect();
            Arc::clone(known.entry(letters).or_insert_with(|| Arc::new(chunk.decoder(&translate))))
        };
        let decoders = self.chunks.iter().map(decoder).collect();
        View { sequences: self, decoders }
    }

    /// A hash of the sequences in their order, and of what their symbols match.
    pub fn fingerprint(&self) -> u128 {
        let view = self.codes();
        let hashes = view.map(|index, codes| {
            xxh3_128(codes).wrapping_mul(2 * index as u128 + 1).rotate_left(index as u32)
        });
        let meanings = (0..=255).filter(|&code| !self.matches(code).is_empty());
        let meanings: Vec<_> =
            meanings.map(|code| (self.character(code), self.matches(code))).collect();
        let sum = hashes.reduce(|| 0, u128::wrapping_add);
        xxh3_128(format!("{sum} {} {meanings:?}", self.count()).as_bytes())
    }
}

/// Unpacks sequences on demand.
pub struct View<'a> {
    sequences: &'a Sequences,
    decoders: Vec<Arc<Decoder>>,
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
        let Sequences { chunks, starts, .. } = self.sequences;
        let mut rest = (&mut firsts[..], &mut seconds[..]);
        let cut = |chunk: &Chunk| {
            rest.0.split_off_mut(..chunk.len()).zip(rest.1.split_off_mut(..chunk.len()))
        };
        let parts: Vec<_> = chunks.iter().map_while(cut).collect();
        (chunks, starts, &self.decoders, parts).into_par_iter().for_each_init(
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
        let Sequences { chunks, starts, .. } = self.sequences;
        (chunks, starts, &self.decoders).into_par_iter().flat_map(move |(chunk, start, decoder)| {
            let indices = (0..chunk.len()).into_par_iter().with_min_len(2048);
            indices.map_init(Vec::new, move |buffer, i| {
                each(start + i, chunk.head(i, most, decoder, buffer))
            })
        })
    }
}
