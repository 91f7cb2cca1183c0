//! An input as it would be with another option of the reader, to show what that gains.

use std::sync::Arc;

use super::strands::reverse_complement;
use crate::input::store::chunk::Chunk;
use crate::input::store::meaning::Meaning;
use crate::input::{Ambiguous, Sequences};

impl Sequences {
    /// The same DNA or protein, with its ambiguity codes as wildcards. The two share their memory.
    #[must_use]
    pub fn with_wildcards(&self) -> Self {
        let mut wild = self.clone();
        if self.kind() != crate::input::Kind::Text {
            let codes = self.chunks.iter().flat_map(Chunk::present);
            let meaning = Meaning::new(codes, self.kind(), Ambiguous::Wildcard);
            wild.meaning = Arc::new(Meaning { sources: self.meaning.sources.clone(), ..meaning });
        }
        wild
    }

    /// The same DNA, with the sequences of these sorted indices on the other strand.
    #[must_use]
    pub fn with_turned(&self, indices: &[usize]) -> Self {
        let present = || self.chunks.iter().flat_map(Chunk::present);
        let thymine = if present().any(|letter| letter == b'U') { b'U' } else { b'T' };
        let turn = |(&start, chunk): (&usize, &Chunk)| {
            let (mut chunk, mut index) = (chunk.clone(), start);
            chunk.rewrite(|text, out| {
                out.extend_from_slice(text);
                if indices.binary_search(&index).is_ok() {
                    reverse_complement(out, thymine);
                }
                index += 1;
                true
            });
            (start, chunk)
        };
        let chunks = Vec::from_iter(self.starts.iter().zip(&*self.chunks).map(turn));
        // Turning may bring letters that the input lacked.
        let codes = chunks.iter().flat_map(|(_, chunk)| chunk.present());
        let meaning = Meaning::new(codes, self.kind(), self.meaning.ambiguous);
        Self::assemble(
            chunks,
            Arc::new(Meaning { sources: self.meaning.sources.clone(), ..meaning }),
        )
    }
}
