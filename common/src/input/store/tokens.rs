//! Sequences whose symbols do not fit in a byte: tokens, or the characters of a large alphabet.

use csv_core::ReadFieldResult;
use hashbrown::HashTable;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::base::spellings::Spellings;
use crate::input::Tokens;

/// What numbering takes for each distinct symbol, beside two copies of its text.
const NUMBERING_BYTES: usize = 32;

/// Each symbol is its rank among all that occur.
#[derive(Debug, Default)]
pub(crate) struct Tokenised {
    codes: Vec<u32>,
    ends: Vec<usize>,
    pub spellings: Spellings,
    pub separator: &'static str,
}

impl Tokenised {
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, index: usize) -> &[u32] {
        &self.codes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.count()).map(|index| self.get(index))
    }

    pub fn memory(&self) -> u64 {
        let spellings = self.spellings.bytes();
        (size_of_val(&self.codes[..]) + size_of_val(&self.ends[..]) + spellings) as u64
    }

    pub fn shuffle(&mut self, random: &mut fastrand::Rng) {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts
            .zip(&self.ends)
            .for_each(|(start, &end)| random.shuffle(&mut self.codes[start..end]));
    }

    pub(crate) fn retain(&self, test: impl Fn(usize) -> bool) -> Self {
        let mut kept = Self {
            spellings: self.spellings.clone(),
            separator: self.separator,
            ..Self::default()
        };
        for index in (0..self.count()).filter(|&index| test(index)) {
            kept.codes.extend_from_slice(self.get(index));
            kept.ends.push(kept.codes.len());
        }
        kept
    }
}

/// Numbers the symbols as they come.
#[derive(Default)]
pub(crate) struct Numbering {
    known: HashTable<u32>,
    /// The distinct symbols, one after another, and where each ends.
    text: Vec<u8>,
    ends: Vec<usize>,
    sequences: Tokenised,
    /// Once it takes more than this, further symbols are ignored.
    memory: Option<u64>,
}

fn symbol_in<'a>(text: &'a [u8], ends: &[usize], code: u32) -> &'a [u8] {
    &text[code.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[code as usize]]
}

impl Numbering {
    pub fn within(memory: u64) -> Self {
        Self { memory: Some(memory), ..Self::default() }
    }

    pub fn push(&mut self, symbol: &[u8]) {
        if self.is_full() {
            return;
        }
        let Self { known, text, ends, sequences, .. } = self;
        let (of, next) = (|&code: &u32| symbol_in(text, ends, code), ends.len() as u32);
        let entry =
            known.entry(xxh3_64(symbol), |code| of(code) == symbol, |code| xxh3_64(of(code)));
        let code = *entry.or_insert(next).get();
        if code == next {
            text.extend_from_slice(symbol);
            ends.push(text.len());
        }
        sequences.codes.push(code);
    }

    pub fn push_characters(&mut self, characters: impl IntoIterator<Item = char>) {
        characters
            .into_iter()
            .for_each(|character| self.push(character.encode_utf8(&mut [0; 4]).as_bytes()));
    }

    /// Ends a sequence.
    pub fn close(&mut self) {
        self.sequences.ends.push(self.sequences.codes.len());
    }

    pub fn is_full(&self) -> bool {
        let known = 2 * self.text.len() + NUMBERING_BYTES * self.ends.len();
        let bytes = self.sequences.memory() + known as u64;
        self.memory.is_some_and(|memory| bytes > memory || self.known.len() >= 1 << 31)
    }

    /// Also says whether all symbols are UTF-8. If not, all are taken for Latin-1.
    pub fn finish(self, separator: &'static str) -> (Tokenised, bool) {
        let Self { known, text, ends, mut sequences, .. } = self;
        drop(known);
        let symbol = |&code: &u32| symbol_in(&text, &ends, code);
        let mut order = Vec::from_iter(0..ends.len() as u32);
        order.par_sort_unstable_by_key(symbol);
        let mut ranks = vec![0; order.len()];
        (0..).zip(&order).for_each(|(rank, &code)| ranks[code as usize] = rank);
        sequences.codes.iter_mut().for_each(|code| *code = ranks[*code as usize]);
        sequences.codes.shrink_to_fit();
        let is_utf8 = order.iter().all(|code| str::from_utf8(symbol(code)).is_ok());
        let spell = |code| match is_utf8 {
            true => String::from_utf8_lossy(symbol(code)),
            false => symbol(code).iter().copied().map(char::from).collect(),
        };
        (
            Tokenised { spellings: order.iter().map(spell).collect(), separator, ..sequences },
            is_utf8,
        )
    }
}

/// Cuts records into tokens.
pub(crate) struct Splitter {
    tokens: Tokens,
    fields: csv_core::Reader,
    field: Vec<u8>,
}

impl Splitter {
    pub fn new(tokens: Tokens) -> Self {
        Self { tokens, fields: csv_core::Reader::new(), field: Vec::new() }
    }

    /// Gives false if a quoted field has no end.
    pub fn split(&mut self, text: &[u8], each: impl FnMut(&[u8])) -> bool {
        match self.tokens {
            Tokens::Words => crate::input::stream::lines::words(text).for_each(each),
            Tokens::Lines => text
                .split_inclusive(|&byte| byte == b'\n')
                .map(|line| line.strip_suffix(b"\n").unwrap_or(line))
                .for_each(each),
            Tokens::Comma => return self.split_fields(text, each),
        }
        true
    }

    fn split_fields(&mut self, mut rest: &[u8], mut each: impl FnMut(&[u8])) -> bool {
        self.field.resize(rest.len() + 2, 0);
        self.fields.reset();
        while let text @ [_, ..] = rest.trim_ascii_start() {
            let (result, read, written) = self.fields.read_field(text, &mut self.field);
            // The last field ends at a comma too, unless that comma is inside its quotes.
            let is_open = result == ReadFieldResult::InputEmpty;
            if is_open
                && self.fields.read_field(b",", &mut self.field[written..]).0
                    == ReadFieldResult::InputEmpty
            {
                return false;
            }
            Some(self.field[..written].trim_ascii())
                .filter(|field| !field.is_empty())
                .into_iter()
                .for_each(&mut each);
            rest = &text[read..];
        }
        true
    }
}
