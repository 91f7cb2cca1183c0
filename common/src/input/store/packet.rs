//! Some packed sequences on their way to a worker, without their names.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::chunk::Chunk;
use super::meaning::Meaning;
use crate::input::{MAX_SEQUENCES, Sequences};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Packet {
    matches: Vec<Vec<u8>>,
    /// Each with the index of its first sequence.
    chunks: Vec<(usize, Chunk)>,
}

impl Packet {
    pub fn of(sequences: &Sequences) -> Self {
        let chunks = sequences.starts.iter().copied().zip(sequences.chunks.iter().cloned());
        Self { matches: sequences.meaning.matches.clone(), chunks: chunks.collect() }
    }

    /// The number of sequences.
    pub fn count(&self) -> usize {
        self.chunks.iter().map(|(_, chunk)| chunk.len()).sum()
    }

    /// Adds the sequences of another packet of the same input.
    pub fn append(&mut self, mut other: Self) {
        self.matches = other.matches;
        self.chunks.append(&mut other.chunks);
    }

    /// `None` if it is malformed.
    pub fn open(mut self) -> Option<Sequences> {
        self.chunks.sort_unstable_by_key(|(start, _)| *start);
        let mut end = 0;
        let mut follows = |(start, chunk): &(usize, Chunk)| {
            let before = std::mem::replace(&mut end, start.saturating_add(chunk.len()));
            before <= *start && end <= MAX_SEQUENCES && chunk.is_valid()
        };
        (self.matches.len() == 256
            && !self.chunks.is_empty()
            && self.chunks.iter().all(&mut follows))
        .then(|| Sequences::assemble(self.chunks, Arc::new(Meaning::plain(self.matches))))
    }
}
