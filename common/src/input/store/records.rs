//! Runs of records as text, with their names and where they came from.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::base::codec::raw;

/// Where a run of records came from, and their names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Labels {
    pub source: usize,
    /// How many records of the source come before the run.
    pub first_record: u64,
    /// Each record's offset from `first_record`, where some records were left out.
    #[serde(skip)]
    pub offsets: Option<Vec<u32>>,
    /// In place of the first two, for records that were made from others: the source of each, and its number there.
    #[serde(skip)]
    pub origins: Vec<(u32, u32)>,
    #[serde(with = "raw")]
    pub names: Vec<u8>,
    #[serde(with = "raw")]
    pub name_ends: Vec<u32>,
}

impl Labels {
    pub fn push_name(&mut self, name: &[u8]) {
        self.names.extend_from_slice(name);
        self.name_ends.push(self.names.len() as u32);
    }

    pub(super) fn offset(&self, index: usize) -> usize {
        self.offsets.as_ref().map_or(index, |offsets| offsets[index] as usize)
    }

    /// Empty where the format has no names.
    pub fn name(&self, index: usize) -> &[u8] {
        if self.name_ends.is_empty() {
            return &[];
        }
        &self.names[span(&self.name_ends, self.offset(index))]
    }

    /// The record's source, and its number there, from 1.
    pub fn origin(&self, index: usize) -> (usize, u64) {
        match self.origins.get(self.offset(index)) {
            Some(&(source, record)) => (source as usize, record.into()),
            None => (self.source, self.first_record + self.offset(index) as u64 + 1),
        }
    }
}

pub(crate) fn span(ends: &[u32], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |previous| ends[previous] as usize)..ends[index] as usize
}

/// Records as text, on their way to being packed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Records {
    pub labels: Labels,
    #[serde(with = "raw")]
    pub(super) text: Vec<u8>,
    #[serde(with = "raw")]
    pub(super) ends: Vec<u32>,
}

impl Records {
    pub fn new(source: usize, first_record: u64, capacity: usize) -> Self {
        let labels = Labels { source, first_record, ..Labels::default() };
        Self { labels, text: Vec::with_capacity(capacity), ends: Vec::new() }
    }

    /// The number of finished records.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + self.labels.names.len() + 4 * self.ends.len()
    }

    /// The length so far of the unfinished record.
    pub fn open_length(&self) -> usize {
        self.text.len() - self.ends.last().map_or(0, |&end| end as usize)
    }

    /// The text of the unfinished record, or else of the last.
    pub fn latest(&self) -> &[u8] {
        match self.open_length() {
            0 if !self.is_empty() => &self.text[span(&self.ends, self.len() - 1)],
            length => &self.text[self.text.len() - length..],
        }
    }

    pub fn lengths(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).map(|index| span(&self.ends, index).len())
    }

    /// Whether one has this header, or this first word in it.
    pub fn has_name(&self, name: &str) -> bool {
        let rests =
            (0..self.len()).filter_map(|at| self.labels.name(at).strip_prefix(name.as_bytes()));
        rests.map(<[u8]>::first).any(|next| next.is_none_or(u8::is_ascii_whitespace))
    }

    pub fn has_dots(&self) -> bool {
        memchr::memchr(b'.', &self.text).is_some()
    }

    /// A copy of the first.
    pub fn first(&self) -> Self {
        let mut first = Self::new(self.labels.source, self.labels.first_record, 0);
        first.labels.push_name(self.labels.name(0));
        first.push(&self.text[span(&self.ends, 0)]);
        first
    }

    /// Whether those that came over the network could have been parsed here.
    pub fn is_valid(&self) -> bool {
        let Labels { names, name_ends, first_record, .. } = &self.labels;
        let cuts = |ends: &[u32], bytes: &[u8]| {
            ends.len() == self.len()
                && ends.is_sorted()
                && ends.last().is_some_and(|&end| end as usize == bytes.len())
        };
        cuts(&self.ends, &self.text)
            && (name_ends.is_empty() || cuts(name_ends, names))
            && *first_record <= u32::MAX.into()
    }

    pub fn append(&mut self, text: &[u8]) {
        self.text.extend_from_slice(text);
    }

    pub fn close(&mut self) {
        self.ends.push(self.text.len() as u32);
    }

    pub fn push(&mut self, sequence: &[u8]) {
        self.append(sequence);
        self.close();
    }
}
