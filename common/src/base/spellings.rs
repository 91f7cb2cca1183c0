//! The text of each symbol, in one buffer, since there may be millions of tokens.

use std::fmt;

#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Spellings {
    text: String,
    ends: Vec<usize>,
}

impl Spellings {
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, symbol: usize) -> &str {
        &self.text[symbol.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[symbol]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.count()).map(|symbol| self.get(symbol))
    }

    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..])
    }
}

impl<T: AsRef<str>> FromIterator<T> for Spellings {
    fn from_iter<I: IntoIterator<Item = T>>(texts: I) -> Self {
        let mut text = String::new();
        let add = |spelling: T| {
            text.push_str(spelling.as_ref());
            text.len()
        };
        let ends = texts.into_iter().map(add).collect();
        text.shrink_to_fit();
        Self { text, ends }
    }
}

/// As a list of strings, which the fingerprint of an input relies on.
impl fmt::Debug for Spellings {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.iter()).finish()
    }
}
