//! Follows a trie of strings through 512 sequences at once, one sequence a bit.
//!
//! For each node, `reached[i]` holds the sequences whose embedding of the node's string ends at or
//! before position `i`. A child's vector at `i + 1` is its own at `i`, or the parent's at `i`
//! where the sequence has the child's symbol: one instruction a position.

use std::cell::Cell;

use crate::kernel::simd::vector::four;
use crate::kernel::{Kernel, Line, Simd};
use crate::tables::Alphabet;

/// The sequences in a tile.
pub(crate) const LANES: usize = 512;
/// Positions are handled in groups, to test for the end of a band less often.
const GROUP: usize = 8;
/// The code that pads a lane. It matches nothing.
const PADDING: u8 = u8::MAX;

/// The most symbols in a node. They are followed in one pass, with nothing stored in between.
pub(crate) const RUN: usize = 4;
/// The longest strings that safe positions are known for.
const MAX_SAFE: usize = 24;

/// A bit for each lane.
pub(crate) type Mask = [u64; LANES / 64];

/// A trie node in preorder: a run of symbols without a branch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrieNode {
    pub symbols: [u8; RUN],
    pub count: u8,
    /// The nodes from the root to this one: 1 for a child of the root.
    pub height: u32,
    /// The symbols that follow this node's in each of its strings.
    pub left: u32,
    /// The index of the first node after this one's subtree.
    pub skip: u32,
}

/// Up to [`LANES`] sequences, as one bit vector for each symbol and position.
pub(crate) struct Tile {
    /// Indexed by `symbol * positions + position`.
    planes: Vec<Line>,
    positions: usize,
    /// The lanes that are not spare.
    used: Mask,
    /// For each length, a position from which every lane holds every string that long, or 0.
    safe: [usize; MAX_SAFE + 1],
}

impl Tile {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.planes[..])
    }

    /// The memory that it takes to follow a trie of this height.
    pub fn scratch_bytes(&self, height: usize) -> usize {
        (height + 2) * self.positions * size_of::<Line>()
    }

    fn groups(&self) -> usize {
        self.positions / GROUP
    }

    /// The lanes that are neither spare nor `held`.
    #[inline(always)]
    fn lacking(&self, held: Mask) -> Mask {
        std::array::from_fn(|word| !held[word] & self.used[word])
    }
}

/// Builds a [`Tile`]. Spare lanes repeat the first sequence.
pub(crate) struct Transpose<'a> {
    pub alphabet: &'a Alphabet,
    pub sequences: &'a [&'a [u8]],
}

impl Kernel for Transpose<'_> {
    type Output = Tile;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Tile {
        let longest = self.sequences.iter().map(|sequence| sequence.len()).max().unwrap_or(0);
        let positions = longest.next_multiple_of(GROUP);
        let mut planes = vec![Line::ZERO; self.alphabet.size() * positions];
        let words: &mut [[u64; 8]] = bytemuck::cast_slice_mut(&mut planes);
        let mut columns = vec![Line::ZERO; positions.next_multiple_of(16)];
        let mut padded = vec![PADDING; 64 * columns.len()];
        for word in 0..8 {
            let row = columns.len().max(1);
            for (lane, padded) in padded.chunks_exact_mut(row).enumerate() {
                let sequence = self.sequences.get(64 * word + lane).unwrap_or(&self.sequences[0]);
                padded[..sequence.len()].copy_from_slice(sequence);
                padded[sequence.len()..].fill(PADDING);
            }
            let (blocks, pitch) = (padded.as_chunks::<16>().0, row / 16);
            for (block, columns) in columns.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                let bytes = four!(group => simd.join_bytes(four!(vector => {
                    let lanes = four!(quarter => 16 * quarter + 4 * group + vector);
                    simd.join_quarters(four!(quarter => &blocks[lanes[quarter] * pitch + block]))
                })));
                for (index, columns) in columns.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    *columns = bytemuck::cast(simd.join_words(four!(group => bytes[group][index])));
                }
            }
            for code in 0..self.alphabet.codes() as u8 {
                let wanted = simd.splat(u32::from(code) * 0x0101_0101);
                for &symbol in self.alphabet.members(code) {
                    let plane = &mut words[usize::from(symbol) * positions..][..positions];
                    for (bits, column) in plane.iter_mut().zip(&columns) {
                        bits[word] |= simd.equal_u8(simd.load_line(column), wanted);
                    }
                }
            }
        }
        let used = std::array::from_fn(|word| {
            !u64::MAX.unbounded_shl(self.sequences.len().saturating_sub(64 * word) as u32)
        });
        Tile { safe: safe_positions(words, positions), planes, positions, used }
    }
}

/// Cuts all lanes at once into arches that hold every symbol, from the end.
#[inline(always)]
fn safe_positions(planes: &[[u64; 8]], positions: usize) -> [usize; MAX_SAFE + 1] {
    let mut safe = [0; MAX_SAFE + 1];
    let mut seen = vec![[0u64; 8]; planes.len() / positions.max(1)];
    // The lanes that have at least 0, 1, 2... arches, of which the first `full` hold all lanes.
    let (mut arches, mut full) = ([[0u64; 8]; MAX_SAFE + 1], 1);
    arches[0] = [u64::MAX; 8];
    for position in (0..positions).rev() {
        let mut whole = [u64::MAX; 8];
        for (symbol, seen) in seen.iter_mut().enumerate() {
            *seen = std::array::from_fn(|word| {
                seen[word] | planes[symbol * positions + position][word]
            });
            whole = std::array::from_fn(|word| whole[word] & seen[word]);
        }
        for seen in &mut seen {
            *seen = std::array::from_fn(|word| seen[word] & !whole[word]);
        }
        for count in (full..=MAX_SAFE).rev() {
            arches[count] = std::array::from_fn(|word| {
                arches[count][word] | arches[count - 1][word] & whole[word]
            });
        }
        if arches.get(full) == Some(&[u64::MAX; 8]) {
            safe[full] = position;
            full += 1;
        }
    }
    safe
}

/// Finds the topmost nodes whose strings more than `may_lack` sequences of the tile do not hold, and the
/// other strings that any does not. Gives each with those lanes.
pub(crate) struct Embed<'a> {
    pub tile: &'a Tile,
    pub nodes: &'a [TrieNode],
    /// The greatest height of a node.
    pub height: usize,
    pub may_lack: usize,
}

/// The groups of positions where a node's vectors are stored. Before them no sequence has arrived,
/// or none that has can fail; after them all have arrived.
#[derive(Clone, Copy, Default)]
struct Band {
    pub start: usize,
    pub end: usize,
}

thread_local! {
    /// The vectors of the nodes on the current path. Clearing them would cost more than a small trie.
    static REACHED: Cell<Vec<[Line; GROUP]>> = const { Cell::new(Vec::new()) };
}

type TileRow = [[Line; GROUP]];

/// Only what a band covers is read, and that is written first, so old contents do no harm.
fn take_rows(groups: usize) -> Vec<[Line; GROUP]> {
    let mut rows = REACHED.take();
    rows.resize(rows.len().max(groups), [Line::ZERO; GROUP]);
    rows
}

fn keep_rows(rows: Vec<[Line; GROUP]>) {
    REACHED.set(rows);
}

impl Kernel for Embed<'_> {
    type Output = Vec<(u32, Mask)>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let groups = self.tile.groups();
        let mut reached = take_rows((self.height + 1) * groups);
        let mut bands = vec![Band::default(); self.height + 1];
        let (mut refuted, mut index) = (Vec::new(), 0);
        while let Some(node) = self.nodes.get(index) {
            let height = node.height as usize;
            let (above, own) = reached[(height - 1) * groups..][..2 * groups].split_at_mut(groups);
            let (parent, own) = ((&*above, bands[height - 1]), (node.left > 0).then_some(own));
            let (arrived, band) = follow_node(simd, self.tile, node, parent, own);
            let safe = self.tile.safe.get(node.left as usize).map_or(0, |safe| safe / GROUP);
            let lacking = self.tile.lacking(bytemuck::cast(arrived));
            let count = || lacking.iter().map(|word| word.count_ones() as usize).sum::<usize>();
            let is_held = lacking == Mask::default();
            if !is_held && (node.left == 0 || self.may_lack == 0 || count() > self.may_lack) {
                refuted.push((index as u32, lacking));
                index = node.skip as usize;
            } else if is_held && band.end <= safe {
                index = node.skip as usize;
            } else {
                // A lane that is early enough to be safe is just as safe from `safe` on.
                bands[height] = Band { start: band.start.max(safe), end: band.end };
                index += 1;
            }
        }
        keep_rows(reached);
        refuted
    }
}

/// Follows a node's symbols from its parent. Returns the lanes that hold them, and the band of `own`.
#[inline(always)]
fn follow_node<S: Simd>(
    simd: S,
    tile: &Tile,
    node: &TrieNode,
    parent: (&TileRow, Band),
    own: Option<&mut TileRow>,
) -> (S::Vector, Band) {
    let (planes, groups) = (tile.planes.as_chunks::<GROUP>().0, tile.groups());
    let planes = four!(index => &planes[usize::from(node.symbols[index]) * groups..][..groups]);
    match node.count {
        1 => follow::<S, 1>(simd, &planes, parent, own),
        2 => follow::<S, 2>(simd, &planes, parent, own),
        3 => follow::<S, 3>(simd, &planes, parent, own),
        _ => follow::<S, RUN>(simd, &planes, parent, own),
    }
}

#[inline(always)]
fn follow<S: Simd, const N: usize>(
    simd: S,
    planes: &[&TileRow; RUN],
    (above, parent): (&TileRow, Band),
    mut own: Option<&mut TileRow>,
) -> (S::Vector, Band) {
    let (none, all) = (simd.splat(0), simd.splat(u32::MAX));
    let (mut arrived, mut band) = ([none; N], Band { start: parent.start, end: parent.start });
    while band.end < above.len() && simd.equal_u8(arrived[N - 1], all) != u64::MAX {
        const EVERY_LANE: &[Line; GROUP] = &[Line([u8::MAX; 64]); GROUP];
        let from = if band.end < parent.end { &above[band.end] } else { EVERY_LANE };
        let here: [&[Line; GROUP]; N] = std::array::from_fn(|symbol| &planes[symbol][band.end]);
        let mut lines = own.as_mut().map(|own| &mut own[band.end]);
        for i in 0..GROUP {
            if let Some(lines) = &mut lines {
                lines[i] = simd.to_line(arrived[N - 1]);
            }
            for symbol in (0..N).rev() {
                let before =
                    if symbol > 0 { arrived[symbol - 1] } else { simd.load_line(&from[i]) };
                arrived[symbol] =
                    simd.or_and(arrived[symbol], before, simd.load_line(&here[symbol][i]));
            }
        }
        band.end += 1;
        band.start += usize::from(simd.equal_u8(arrived[N - 1], none) == u64::MAX);
    }
    (arrived[N - 1], band)
}
