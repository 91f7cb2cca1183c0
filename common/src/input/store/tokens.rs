//! Sequences whose symbols do not fit in a byte: tokens, or the characters of a large alphabet.

use csv_core::ReadFieldResult;
use hashbrown::HashMap;
use rayon::prelude::*;

use crate::input::Tokens;

/// Each symbol is its rank among all that occur.
#[derive(Debug, Default)]
pub(crate) struct Tokenised {
    codes: Vec<u32>,
    ends: Vec<usize>,
    pub spellings: Vec<String>,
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
        let spellings: usize =
            self.spellings.iter().map(|text| text.len() + size_of::<String>()).sum();
        (size_of_val(&self.codes[..]) + size_of_val(&self.ends[..]) + spellings) as u64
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
    known: HashMap<Box<[u8]>, u32>,
    known_bytes: usize,
    sequences: Tokenised,
}

impl Numbering {
    pub fn push(&mut self, symbol: &[u8]) {
        let next = self.known.len() as u32;
        let code = *self.known.entry_ref(symbol).or_insert(next);
        self.known_bytes += if code == next { symbol.len() + 64 } else { 0 };
        self.sequences.codes.push(code);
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

    pub fn fits(&self, memory: u64) -> bool {
        self.sequences.memory() + self.known_bytes as u64 <= memory && self.known.len() < 1 << 31
    }

    /// Also says whether all symbols are UTF-8. If not, all are taken for Latin-1.
    pub fn finish(self, separator: &'static str) -> (Tokenised, bool) {
        let (mut known, mut sequences) = (Vec::from_iter(self.known), self.sequences);
        known.par_sort_unstable();
        let mut ranks = vec![0; known.len()];
        (0..).zip(&known).for_each(|(rank, &(_, code))| ranks[code as usize] = rank);
        sequences.codes.iter_mut().for_each(|code| *code = ranks[*code as usize]);
        let is_utf8 = known.iter().all(|(symbol, _)| str::from_utf8(symbol).is_ok());
        let spell = |(symbol, _): (Box<[u8]>, u32)| match is_utf8 {
            true => String::from_utf8_lossy(&symbol).into_owned(),
            false => symbol.iter().copied().map(char::from).collect(),
        };
        (
            Tokenised { spellings: known.into_iter().map(spell).collect(), separator, ..sequences },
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
