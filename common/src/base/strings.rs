//! Sets of strings of one length.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Strings of symbols, all of one length, stored back to back.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Strings {
    length: usize,
    #[serde(with = "crate::base::codec::raw")]
    symbols: Vec<u8>,
}

impl Strings {
    /// An empty set. A set of length 0 stays empty.
    pub(crate) fn new(length: usize) -> Self {
        Self { length, symbols: Vec::new() }
    }

    /// Checks that `symbols` is a whole number of strings.
    pub fn from_symbols(length: usize, symbols: Vec<u8>) -> Option<Self> {
        symbols.len().is_multiple_of(length).then_some(Self { length, symbols })
    }

    /// The length of each string.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The strings, back to back.
    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    pub(crate) fn count(&self) -> usize {
        self.symbols.len() / self.length.max(1)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.symbols.is_empty()
    }

    /// Whether these are whole strings over an alphabet of this size.
    pub(crate) fn is_over(&self, symbols: usize) -> bool {
        self.symbols.len().is_multiple_of(self.length)
            && self.symbols.iter().all(|&s| usize::from(s) < symbols)
    }

    pub(crate) fn get(&self, index: usize) -> &[u8] {
        &self.symbols[index * self.length..][..self.length]
    }

    pub(crate) fn iter(&self) -> std::slice::ChunksExact<'_, u8> {
        self.symbols.chunks_exact(self.length.max(1))
    }

    /// Adds the first [`Self::length`] symbols of `string`.
    pub(crate) fn push(&mut self, string: &[u8]) {
        self.symbols.extend_from_slice(&string[..self.length]);
    }

    pub(crate) fn gather<'s>(length: usize, strings: impl IntoIterator<Item = &'s [u8]>) -> Self {
        let mut set = Self::new(length);
        strings.into_iter().for_each(|string| set.push(string));
        set
    }

    pub(crate) fn of(string: Vec<u8>) -> Self {
        Self { length: string.len(), symbols: string }
    }

    pub(crate) fn one(string: &[u8]) -> Self {
        Self::gather(string.len(), [string])
    }

    pub(crate) fn append(&mut self, other: &Self) {
        other.iter().for_each(|string| self.push(string));
    }

    /// In order, without repeats.
    pub(crate) fn sorted(&self) -> Self {
        let mut strings: Vec<&[u8]> = self.iter().collect();
        strings.par_sort();
        strings.dedup();
        Self::gather(self.length, strings)
    }

    /// Each string followed by each of `symbols`. The order is kept.
    pub(crate) fn followed_by(&self, symbols: impl Iterator<Item = u8> + Clone) -> Self {
        let mut longer = Self::new(self.length + 1);
        for string in self.iter() {
            for symbol in symbols.clone() {
                longer.symbols.extend_from_slice(string);
                longer.symbols.push(symbol);
            }
        }
        longer
    }
}
