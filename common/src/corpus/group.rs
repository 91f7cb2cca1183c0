//! Up to a tile's worth of sequences, ready to be checked against.

use super::trie::Trie;
use crate::input::SequenceId;
use crate::kernel::embed::{Embed, Tile, Transpose};
use crate::problem::Reduced;
use crate::{Backend, Error, Halt};

/// A tile costs time in proportion to its longest sequence, so longer ones are walked alone.
const MAX_TILE_LENGTH: usize = 2048;
/// Fewer sequences than this are walked alone, too.
const MIN_TILE_LANES: usize = 8;

/// The symbols in a tile of short reads.
const USUAL_TEXT: usize = 96 << 10;

pub(super) struct Group {
    tile: Option<Tile>,
    lanes: Vec<SequenceId>,
    alone: Vec<SequenceId>,
}

impl Group {
    /// Its tile takes at most `memory`.
    pub fn new(
        reduced: &Reduced,
        backend: Backend,
        ids: impl Iterator<Item = SequenceId>,
        memory: usize,
    ) -> Self {
        let longest = MAX_TILE_LENGTH.min(memory / (64 * reduced.alphabet.size()));
        let (mut text, mut ends, mut buffer) =
            (Vec::with_capacity(USUAL_TEXT), vec![0], Vec::new());
        let (mut lanes, mut alone) = (Vec::new(), Vec::new());
        for id in ids {
            let sequence = reduced.get(id, &mut buffer);
            if sequence.len() > longest {
                alone.push(id);
            } else {
                lanes.push(id);
                text.extend_from_slice(sequence);
                ends.push(text.len());
            }
        }
        if lanes.len() < MIN_TILE_LANES {
            alone.append(&mut lanes);
            return Self { tile: None, lanes, alone };
        }
        let sequences: Vec<&[u8]> = ends.windows(2).map(|end| &text[end[0]..end[1]]).collect();
        let tile = backend.run(Transpose { alphabet: &reduced.alphabet, sequences: &sequences });
        Self { tile: Some(tile), lanes, alone }
    }

    pub fn bytes(&self) -> usize {
        self.tile.as_ref().map_or(0, Tile::bytes)
    }

    /// The topmost nodes of a trie whose strings some sequence lacks, each with such a sequence.
    /// The tile is passed over if following the trie through it would take more than `memory`.
    pub fn refute(
        &self,
        reduced: &Reduced,
        backend: Backend,
        trie: &Trie,
        memory: usize,
        halt: &Halt,
    ) -> Result<Vec<(u32, SequenceId)>, Error> {
        let (mut found, mut untiled) = (Vec::new(), &self.lanes[..]);
        if let Some(tile) =
            self.tile.as_ref().filter(|tile| tile.scratch_bytes(trie.height()) <= memory)
        {
            let lanes = backend.run(Embed { tile, nodes: trie.nodes(), height: trie.height() });
            found.extend(lanes.into_iter().map(|(node, lane)| (node, self.lanes[lane])));
            untiled = &[];
        }
        let mut buffer = Vec::new();
        for &id in untiled.iter().chain(&self.alone) {
            halt.check()?;
            let nodes = trie.walk(&reduced.alphabet, reduced.get(id, &mut buffer));
            found.extend(nodes.into_iter().map(|node| (node, id)));
        }
        Ok(found)
    }
}
