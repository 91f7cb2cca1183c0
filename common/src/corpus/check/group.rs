//! Up to a tile's worth of sequences, ready to be checked against.

use super::trie::Trie;
use crate::input::SequenceId;
use crate::kernel::check::embed::{Embed, Mask, Tile, Transpose};
use crate::problem::Reduced;
use crate::{Backend, Error, Halt};

/// A tile costs time in proportion to its longest sequence, so longer ones are walked alone.
const MAX_TILE_LENGTH: usize = 2048;
/// Fewer sequences than this are walked alone, too.
const MIN_TILE_LANES: usize = 8;

/// The symbols in a tile of short reads.
const USUAL_TEXT: usize = 96 << 10;

/// What a group says of a trie.
#[derive(Default)]
pub(super) struct Lacks {
    /// A node, a sequence that lacks its strings, and how many do. None counts twice for a string.
    pub nodes: Vec<(u32, SequenceId, u32)>,
    /// If some sequences may lack a solution, all that lack any string.
    pub all: Vec<SequenceId>,
}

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
        let (mut text, mut ends) = (Vec::with_capacity(USUAL_TEXT), vec![0]);
        let (mut lanes, mut alone) = (Vec::new(), Vec::new());
        reduced.visit(&Vec::from_iter(ids), |id, sequence| {
            if sequence.len() > longest {
                alone.push(id);
            } else {
                lanes.push(id);
                text.extend_from_slice(sequence);
                ends.push(text.len());
            }
        });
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

    fn in_lanes(&self, mask: Mask) -> impl Iterator<Item = SequenceId> {
        let lanes = self.lanes.iter().enumerate();
        lanes.filter(move |(lane, _)| mask[lane / 64] >> (lane % 64) & 1 == 1).map(|(_, &id)| id)
    }

    /// The tile is passed over if following the trie through it would take more than `memory`.
    pub fn refute(
        &self,
        reduced: &Reduced,
        backend: Backend,
        trie: &Trie,
        memory: usize,
        halt: &Halt,
    ) -> Result<Lacks, Error> {
        let (mut found, mut untiled, may_lack) =
            (Lacks::default(), &self.lanes[..], reduced.may_lack);
        if let Some(tile) =
            self.tile.as_ref().filter(|tile| tile.scratch_bytes(trie.height()) <= memory)
        {
            let mut any = Mask::default();
            for (node, lanes) in
                backend.run(Embed { tile, nodes: trie.nodes(), height: trie.height(), may_lack })
            {
                let word = lanes.iter().position(|&word| word != 0).unwrap_or(0);
                let first = self.lanes[64 * word + lanes[word].trailing_zeros() as usize];
                found.nodes.push((node, first, lanes.iter().map(|word| word.count_ones()).sum()));
                any = std::array::from_fn(|word| any[word] | lanes[word]);
            }
            if may_lack > 0 {
                found.all.extend(self.in_lanes(any));
            }
            untiled = &[];
        }
        let mut buffer = Vec::new();
        for &id in untiled.iter().chain(&self.alone) {
            halt.check()?;
            let nodes = trie.walk(&reduced.alphabet, reduced.get(id, &mut buffer));
            found.all.extend((may_lack > 0 && !nodes.is_empty()).then_some(id));
            found.nodes.extend(nodes.into_iter().map(|node| (node, id, 1)));
        }
        Ok(found)
    }
}
