//! Up to a tile's worth of sequences, ready to be checked against.

use super::trie::Trie;
use crate::Backend;
use crate::kernel::embed::{Embed, Tile, Transpose};
use crate::reduce::{Member, Reduced};

/// A tile costs time in proportion to its longest sequence, so longer ones are walked alone.
const MAX_TILE_LENGTH: usize = 2048;
/// Fewer sequences than this are walked alone, too.
const MIN_TILE_LANES: usize = 8;

/// The symbols in a tile of short reads.
const USUAL_TEXT: usize = 96 << 10;

pub(super) struct Group {
    tile: Option<Tile>,
    lanes: Vec<Member>,
    alone: Vec<Member>,
}

impl Group {
    pub fn new(reduced: &Reduced, backend: Backend, members: impl Iterator<Item = Member>) -> Self {
        let (mut text, mut ends, mut buffer) =
            (Vec::with_capacity(USUAL_TEXT), vec![0], Vec::new());
        let (mut lanes, mut alone) = (Vec::new(), Vec::new());
        for member in members {
            let sequence = reduced.get(member, &mut buffer);
            if sequence.len() > MAX_TILE_LENGTH {
                alone.push(member);
            } else {
                lanes.push(member);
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
    pub fn refute(&self, reduced: &Reduced, backend: Backend, trie: &Trie) -> Vec<(u32, Member)> {
        let mut found = Vec::new();
        if let Some(tile) = &self.tile {
            let lanes = backend.run(Embed { tile, nodes: trie.nodes(), height: trie.height() });
            found.extend(lanes.into_iter().map(|(node, lane)| (node, self.lanes[lane])));
        }
        let mut buffer = Vec::new();
        for &member in &self.alone {
            let nodes = trie.walk(&reduced.alphabet, reduced.get(member, &mut buffer));
            found.extend(nodes.into_iter().map(|node| (node, member)));
        }
        found
    }
}
