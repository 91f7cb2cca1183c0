//! Reads any input as symbols and their text, whether or not its codes fit in a byte.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::input::{Sequences, View};

impl Sequences {
    /// What stands between two symbols: nothing, unless they are tokens.
    pub fn separator(&self) -> &'static str {
        self.tokenised().map_or("", |tokenised| tokenised.separator)
    }

    /// The text of a code of [`View::symbols`].
    pub fn spelling(&self, code: u32) -> Cow<'_, str> {
        match self.tokenised() {
            Some(tokenised) => Cow::Borrowed(tokenised.spellings.get(code as usize)),
            None => Cow::Owned(self.character(code as u8).into()),
        }
    }

    /// The code of each symbol that a solution can have.
    pub fn dictionary(&self) -> HashMap<Cow<'_, str>, u32> {
        let codes = match self.tokenised() {
            Some(tokenised) => Vec::from_iter(0..tokenised.spellings.count() as u32),
            None => self.meaning.matches.iter().flatten().map(|&code| code.into()).collect(),
        };
        codes.into_iter().map(|code| (self.spelling(code), code)).collect()
    }

    /// Whether a code of [`View::symbols`] matches one of the [`Self::dictionary`].
    #[inline]
    pub fn accepts(&self, code: u32, symbol: u32) -> bool {
        code == symbol
            || self.meaning.has_wildcards && self.matches(code as u8).contains(&(symbol as u8))
    }

    /// Whether some codes hold a string of symbols.
    pub fn holds(&self, codes: &[u32], string: &[u32]) -> bool {
        let mut rest = codes.iter();
        string.iter().all(|&symbol| rest.any(|&code| self.accepts(code, symbol)))
    }
}

/// Room for [`View::symbols`].
#[derive(Default)]
pub struct Buffer(Vec<u8>, Vec<u32>);

impl View<'_> {
    /// Unpacks one sequence of any input.
    pub fn symbols<'b>(&'b self, index: usize, Buffer(bytes, codes): &'b mut Buffer) -> &'b [u32] {
        if let Some(tokenised) = self.sequences.tokenised() {
            return tokenised.get(index);
        }
        codes.clear();
        codes.extend(self.get(index, bytes).iter().map(|&code| u32::from(code)));
        codes
    }
}
