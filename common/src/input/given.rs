//! Takes sequences that are in memory already.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::formats::parse::InputFile;
use super::formats::sniff::InputFormat;
use super::store::chunk::Chunk;
use super::store::meaning::Meaning;
use super::store::records::Records;
use super::store::stored::Stored;
use super::store::tokens::{Numbering, Tokenised};
use super::{
    Ambiguous, InputError, Kind, MAX_LENGTH, MAX_SEQUENCES, MAX_SYMBOLS, Place, ReadOptions,
    Sequences, Tokens, normalise,
};
use crate::base::parallel;

/// What stands for a file's name in messages.
const SOURCE: &str = "strings";
const CHUNK_BYTES: usize = 256 << 10;

/// Takes texts for the records of a file, which are normalised as `options` say. There may be fewer `names` than texts.
pub fn read_texts(
    texts: &[&[u8]],
    names: &[&str],
    options: &ReadOptions,
) -> Result<Sequences, InputError> {
    let chunks = pack(texts, names)?.into_iter().map(Stored::new).collect();
    let source = InputFile {
        is_named: !names.is_empty(),
        is_file: false,
        ..InputFile::new(SOURCE, InputFormat::Plain)
    };
    normalise::finish(chunks, vec![source], options)?.select([])
}

fn pack(texts: &[&[u8]], names: &[&str]) -> Result<Vec<Chunk>, InputError> {
    if texts.is_empty() {
        return Err(InputError::whole(SOURCE, "it holds no sequences"));
    } else if texts.len() > MAX_SEQUENCES {
        return Err(InputError::whole(SOURCE, format!("more than {MAX_SEQUENCES} sequences")));
    }
    let name = |index: usize| names.get(index).copied().unwrap_or_default();
    let (mut runs, mut start, mut bytes) = (Vec::new(), 0, 0);
    for (index, text) in texts.iter().enumerate() {
        if text.len().max(name(index).len()) > MAX_LENGTH {
            let place = Place::Record(index as u64 + 1, name(index).into());
            return Err(InputError::new(
                SOURCE,
                place,
                format!("it is longer than {MAX_LENGTH} bytes"),
            ));
        }
        bytes += text.len() + name(index).len() + 4;
        if bytes >= CHUNK_BYTES || index + 1 == texts.len() {
            runs.push((start..index + 1, bytes));
            (start, bytes) = (index + 1, 0);
        }
    }
    let pack = |(indices, bytes): (std::ops::Range<usize>, usize)| {
        let mut records = Records::new(0, indices.start as u64, bytes);
        for index in indices {
            records.push(texts[index]);
            if !names.is_empty() {
                records.labels.push_name(name(index).as_bytes());
            }
        }
        Chunk::pack(records)
    };
    Ok(parallel::each(runs).map(pack))
}

impl Sequences {
    /// Takes sequences as they are, each character a symbol.
    pub fn from_strings(strings: &[impl AsRef<str>]) -> Result<Self, InputError> {
        Self::from_named_strings(&Vec::from_iter(strings.iter().map(AsRef::as_ref)), &[])
    }

    /// Like [`Self::from_strings`], with the names of the first sequences or of all.
    pub fn from_named_strings(strings: &[&str], names: &[&str]) -> Result<Self, InputError> {
        let chunks = pack(&Vec::from_iter(strings.iter().map(|string| string.as_bytes())), names)?;
        if chunks.iter().flat_map(Chunk::present).all(|byte| byte.is_ascii()) {
            return Ok(Self::of_bytes(chunks));
        }
        let seen = Vec::from_iter(strings.iter().flat_map(|string| string.chars()).fold(
            BTreeSet::new(),
            |mut seen, character| {
                seen.insert(character);
                seen
            },
        ));
        if seen.len() > MAX_SYMBOLS {
            return Ok(Self::of_characters(chunks, |text, numbering| {
                numbering.push_characters(String::from_utf8_lossy(text).chars())
            }));
        }
        let (mut chunks, rank) =
            (chunks, |character| seen.partition_point(|&other| other < character) as u8);
        for chunk in &mut chunks {
            chunk.rewrite(|text, out| {
                out.extend(String::from_utf8_lossy(text).chars().map(rank));
                true
            });
        }
        Ok(Self::of_ranks(chunks, &seen))
    }

    /// Takes sequences as they are, each byte a symbol. A solution spells it as the character of that number.
    pub fn from_bytes(texts: &[&[u8]]) -> Result<Self, InputError> {
        pack(texts, &[]).map(Self::of_bytes)
    }

    /// Takes sequences of tokens. `kind` says only what joins those of a solution.
    ///
    /// ```
    /// use mlcs_common::{Sequences, input::Tokens, solve};
    ///
    /// let sequences = Sequences::from_tokens(&[["get", "put", "end"], ["put", "get", "end"]], Tokens::Words)?;
    /// let outcome = solve(&sequences, &Default::default())?;
    /// assert_eq!(Vec::from_iter(&outcome.solutions), ["get end", "put end"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_tokens<T: AsRef<str>>(
        sequences: &[impl AsRef<[T]>],
        kind: Tokens,
    ) -> Result<Self, InputError> {
        let mut numbering = Numbering::default();
        for tokens in sequences {
            tokens.as_ref().iter().for_each(|token| numbering.push(token.as_ref().as_bytes()));
            numbering.close();
        }
        Ok(Self::of_tokenised(
            pack(&vec![&[][..]; sequences.len()], &[])?,
            numbering.finish(kind.separator()).0,
        ))
    }

    /// Takes at least one sequence, of codes below 255 that each stand for the character of that number.
    pub(crate) fn from_codes(sequences: impl Iterator<Item = Vec<u8>>) -> Self {
        Self::of_codes(sequences, |meaning| meaning)
    }

    /// The same, where each code matches the symbols that are listed for it.
    pub(crate) fn with_matches(
        sequences: impl Iterator<Item = Vec<u8>>,
        mut matches: Vec<Vec<u8>>,
    ) -> Self {
        matches.resize(256, Vec::new());
        Self::of_codes(sequences, |old| Meaning { sources: old.sources, ..Meaning::plain(matches) })
    }

    fn of_codes(
        sequences: impl Iterator<Item = Vec<u8>>,
        adjust: impl FnOnce(Meaning) -> Meaning,
    ) -> Self {
        let mut unpacked = vec![];
        for (index, codes) in (0..).zip(sequences) {
            if unpacked.last().is_none_or(|records: &Records| records.bytes() > CHUNK_BYTES) {
                unpacked.push(Records::new(0, index, 0));
            }
            unpacked.last_mut().expect("one was just added").push(&codes);
        }
        Self::of_chunks(unpacked.into_iter().map(Chunk::pack).collect(), adjust)
    }

    fn of_bytes(mut chunks: Vec<Chunk>) -> Self {
        let seen = Vec::from_iter(BTreeSet::from_iter(
            chunks.iter().flat_map(Chunk::present).map(char::from),
        ));
        if seen.len() > MAX_SYMBOLS {
            return Self::of_characters(chunks, |text, numbering| {
                numbering.push_characters(text.iter().copied().map(char::from))
            });
        }
        for (byte, count) in chunks.iter_mut().flat_map(|chunk| &mut chunk.letters) {
            // A letter that does not occur must not pass for one that does.
            *byte = if *count > 0 {
                seen.partition_point(|&other| other < char::from(*byte))
            } else {
                seen.len().min(254)
            } as u8;
        }
        Self::of_ranks(chunks, &seen)
    }

    /// The codes are indices into `seen`.
    fn of_ranks(chunks: Vec<Chunk>, seen: &[char]) -> Self {
        let mut chars = ['\0'; 256];
        chars[..seen.len()].copy_from_slice(seen);
        Self::of_chunks(chunks, |meaning| Meaning { chars, ..meaning })
    }

    fn of_characters(chunks: Vec<Chunk>, push: impl Fn(&[u8], &mut Numbering)) -> Self {
        let mut numbering = Numbering::default();
        for chunk in &chunks {
            chunk.find::<()>(|_, text| {
                push(text, &mut numbering);
                numbering.close();
                None
            });
        }
        Self::of_tokenised(chunks, numbering.finish("").0)
    }

    /// Of the chunks, only the names and the number of records count.
    fn of_tokenised(mut chunks: Vec<Chunk>, tokenised: Tokenised) -> Self {
        chunks.iter_mut().for_each(|chunk| chunk.rewrite(|_, _| true));
        Self::of_chunks(chunks, |meaning| Meaning { tokenised: Some(tokenised), ..meaning })
    }

    fn of_chunks(chunks: Vec<Chunk>, adjust: impl FnOnce(Meaning) -> Meaning) -> Self {
        let meaning =
            Meaning::new(chunks.iter().flat_map(Chunk::present), Kind::Text, Ambiguous::Literal);
        let meaning = Arc::new(adjust(Meaning { sources: vec![SOURCE.into()], ..meaning }));
        let numbered = |chunk: Chunk| (chunk.labels.first_record as usize, chunk);
        Self::assemble(chunks.into_iter().map(numbered), meaning)
    }
}
