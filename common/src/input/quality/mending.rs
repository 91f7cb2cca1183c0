//! An input as it might have been, to show what an option of the reader gains, or what chance would give.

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
            let meaning =
                Meaning::new(self.present().into_iter(), self.kind(), Ambiguous::Wildcard);
            wild.meaning = Arc::new(Meaning { sources: self.meaning.sources.clone(), ..meaning });
        }
        wild
    }

    /// The same sequences, each with its symbols in a random order.
    #[must_use]
    pub fn shuffled(&self, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let Some(mut copy) = self.retain(|_| true) else { return self.clone() };
        if let Some(tokenised) =
            Arc::get_mut(&mut copy.meaning).and_then(|meaning| meaning.tokenised.as_mut())
        {
            tokenised.shuffle(&mut random);
            return copy;
        }
        for chunk in Arc::make_mut(&mut copy.chunks) {
            chunk.rewrite(|text, out| {
                out.extend_from_slice(text);
                random.shuffle(out);
                true
            });
        }
        copy
    }

    /// The same DNA, with the sequences of these sorted indices on the other strand.
    #[must_use]
    pub fn with_turned(&self, indices: &[usize]) -> Self {
        let thymine = if self.present().contains(&b'U') { b'U' } else { b'T' };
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
