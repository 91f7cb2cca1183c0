//! One step of the descent: from a block of edges to the points they reach and their edges.
//!
//! A point is a list of states, one for each sequence that it still carries. Leaving a sequence
//! out only lets more strings through, and the check removes those.

use std::ops::Range;

use super::choose::Least;
use super::lookahead::{Layout, Lookahead};
use super::state::{DEAD, Edge, State};
use super::visit::{Edges, Reader};
use crate::kernel::{Backend, Kernel, Simd};
use crate::tables::Slack;

/// The sequences that a replay tries first. Under one prefix, so few refute nearly all strings.
const SUSPECTS: usize = 8;
/// While strings keep passing their replays, up to so many in a row meet only the suspects.
const MAX_TRUSTED: usize = 16;
/// A string is replayed in at most this many sequences. The check is cheaper beyond that.
pub(crate) const MAX_REPLAY_WIDTH: usize = 400;
/// In a core of up to this many, a whole replay is so cheap that every string gets one.
const MAX_THOROUGH_WIDTH: usize = 128;
/// What lies under an edge grows about as this power of the product of its letter counts.
const PROMISE_POWER: i32 = 3;

/// Points of one level that have edges within the bound.
///
/// Invariant, relied on by unchecked reads: each edge names a point of this block and a step of
/// the table, and the first `width` states of each point are states of the table.
#[derive(Default)]
struct Block {
    states: Vec<State>,
    width: usize,
    /// Whether the points carry the first sequences of those above, in their order.
    in_order: bool,
    /// The distance between two points in `states`.
    pitch: usize,
    /// For each point, the edge of the block above that led to it.
    origins: Vec<Edge>,
    edges: Vec<Edge>,
    edge_count: usize,
}

/// The blocks on the way from a root down to the current level.
pub(crate) struct Stack<'t> {
    table: &'t Lookahead,
    backend: Backend,
    blocks: Vec<Block>,
    /// The blocks that are in use. Each descends from the one before.
    depth: usize,
    scratch: Vec<State>,
    /// The places in a point of the sequences that refuted the last replays, the latest first.
    /// Under one prefix, the same few refute nearly all.
    suspects: [usize; SUSPECTS],
    /// The whole replays that have passed in a row, and the strings that have been spared one since.
    passed: usize,
    trusted: usize,
}

/// What the points of a new block must do, and what they keep.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    /// The symbols that must still follow each point: at least one step's worth.
    pub need: usize,
    /// The most sequences that each point carries on.
    pub width: usize,
    pub choice: Choice,
}

impl Demand {
    pub fn with(self, slack: Slack) -> Self {
        Self { need: self.need + slack.of(self.need), ..self }
    }
}

/// Which of its sequences a point carries on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    First,
    Tightest,
    /// So many of the first, and then the tightest for what can follow this very point. That takes
    /// microseconds.
    Suited(usize),
}

impl<'t> Stack<'t> {
    pub fn new(table: &'t Lookahead, backend: Backend) -> Self {
        let (blocks, scratch) = (Vec::new(), Vec::new());
        Self { table, backend, blocks, depth: 0, scratch, suspects: [0; _], passed: 0, trusted: 0 }
    }

    /// Starts again with block 0 holding one point: the origin, or its successor by `first`.
    pub fn start(&mut self, first: Option<u8>, demand: Demand) {
        let root = &self.table.roots[first.map_or(0, |symbol| usize::from(symbol) + 1)];
        self.start_with(root, root.len(), demand);
    }

    /// Starts again with those of some points that have edges, each with its index as the point of
    /// its origin. Does nothing, and says so, unless they are all made of states of the table.
    #[must_use]
    pub fn load(&mut self, states: &[State], width: usize, demand: Demand) -> bool {
        let is_valid = width > 0 && states.len() < 1 << 24 && self.table.has_states(states);
        if is_valid {
            self.start_with(states, width, demand);
        }
        is_valid
    }

    /// The states must be the table's.
    fn start_with(&mut self, states: &[State], width: usize, demand: Demand) {
        self.blocks.resize_with(self.blocks.len().max(1), Block::default);
        self.depth = 1;
        let (table, block) = (self.table, &mut self.blocks[0]);
        block.reserve(states.len() / width, width, table);
        self.backend.run(Fill { table, source: BlockSource::Points(states), block, demand });
    }

    /// Fills block `index + 1` from some of the edges of block `index`.
    pub fn descend(&mut self, index: usize, edges: Range<usize>, demand: Demand) {
        assert!(index < self.depth && edges.len() < 1 << 24);
        self.depth = index + 2;
        self.blocks.resize_with(self.blocks.len().max(self.depth), Block::default);
        let (upper, lower) = self.blocks.split_at_mut(index + 1);
        let (table, parent, block) = (self.table, &upper[index], &mut lower[0]);
        let edges = &parent.edges[..parent.edge_count][edges];
        block.reserve(edges.len(), parent.width, table);
        self.backend.run(Fill { table, source: BlockSource::Edges(parent, edges), block, demand });
    }

    pub fn edges(&self, index: usize) -> &[Edge] {
        let block = &self.blocks[..self.depth][index];
        &block.edges[..block.edge_count]
    }

    /// For each edge of a block, a measure of how much lies under it. In a skewed core it grows with
    /// each of the least letter counts. In others, edges differ too little to favour any.
    pub fn promise(&self, index: usize) -> Vec<f64> {
        let edges = self.edges(index);
        if self.table.stride() == 1 || !self.table.is_skewed {
            return vec![1.0; edges.len()];
        }
        let of_point = |edges: &[Edge]| {
            let states = self.states(index, edges[0].point());
            let least: [[u8; 4]; 16] =
                bytemuck::cast(self.backend.run(Least { table: self.table, states }));
            let product = |edge: &Edge| {
                let counts = least[usize::from(edge.step())].map(|count| f64::from(count) + 1.0);
                counts.iter().product::<f64>().powi(PROMISE_POWER)
            };
            Vec::from_iter(edges.iter().map(product))
        };
        edges.chunk_by(|a, b| a.point() == b.point()).flat_map(of_point).collect()
    }

    /// Keeps only the edges of a block that pass `test`.
    pub fn retain(&mut self, index: usize, test: impl FnMut(&Edge) -> bool) {
        let block = &mut self.blocks[..self.depth][index];
        block.edges.truncate(block.edge_count);
        block.edges.retain(test);
        block.edge_count = block.edges.len();
    }

    /// The number of points in a block.
    pub fn points(&self, index: usize) -> usize {
        self.edges(index).last().map_or(0, |edge| edge.point() + 1)
    }

    /// The sequences that each point of a block carries.
    pub fn width(&self, index: usize) -> usize {
        self.blocks[index].width
    }

    pub fn states(&self, index: usize, point: usize) -> &[State] {
        let block = &self.blocks[..self.depth][index];
        &block.states[point * block.pitch..][..block.width]
    }

    /// The edge of the block above that led to a point.
    pub fn origin(&self, index: usize, point: usize) -> Edge {
        self.blocks[index].origins[point]
    }

    /// Writes the edges that lead from the root to a point of a block.
    pub fn path(&self, index: usize, mut point: usize, path: &mut Vec<Edge>) {
        path.clear();
        for block in self.blocks[1..=index].iter().rev() {
            path.push(block.origins[point]);
            point = block.origins[point].point();
        }
        path.reverse();
    }

    /// Follows a path to a point, and then `steps`, in the sequences that were left out along it,
    /// as far up as points carry at most [`MAX_REPLAY_WIDTH`]. Returns false only if one of them lacks
    /// that string, and the lookups that it took. The search and its samples both go by this rule.
    pub fn replay(&mut self, path: &[Edge], steps: &[u8]) -> (bool, usize) {
        let trusts =
            self.table.width() > MAX_THOROUGH_WIDTH && self.trusted < self.passed.min(MAX_TRUSTED);
        let (mut covered, mut lookups) = (self.blocks[path.len()].width, 0);
        let widest = self.blocks[..=path.len()]
            .iter()
            .map(|block| block.width)
            .find(|&width| width <= MAX_REPLAY_WIDTH);
        for (index, edge) in path.iter().enumerate().rev() {
            let block = &self.blocks[index];
            // Tightest sequences cannot be told from those that were replayed, and are done again.
            let worthwhile =
                block.in_order || block.width >= 2 * covered || Some(block.width) == widest;
            if block.width > MAX_REPLAY_WIDTH || block.width == covered || !worthwhile {
                continue;
            }
            let done = if block.in_order { covered } else { 0 };
            covered = block.width;
            let point = &block.states[edge.point() * block.pitch..][..block.width];
            let mut counterexample = |states: &mut [State]| {
                path[index..].iter().for_each(|edge| self.table.follow(states, edge.step()));
                steps.iter().for_each(|&step| self.table.follow(states, step));
                lookups += states.len() * (path.len() - index + steps.len());
                states.iter().position(|&state| state == DEAD)
            };
            let mut suspects = self.suspects.map(|place| point[place.min(block.width - 1)]);
            if let Some(suspect) = counterexample(&mut suspects) {
                self.suspects[..=suspect].rotate_right(1);
                return (false, lookups);
            }
            if trusts {
                self.trusted += 1;
                return (true, lookups);
            }
            self.scratch.clear();
            self.scratch.extend(&point[done..]);
            for (first, states) in (done..).step_by(32).zip(self.scratch.chunks_mut(32)) {
                if let Some(place) = counterexample(states) {
                    self.suspects.rotate_right(1);
                    (self.suspects[0], self.passed) = (first + place, 0);
                    return (false, lookups);
                }
            }
        }
        (self.passed, self.trusted) = (self.passed + 1, 0);
        (true, lookups)
    }
}

impl Block {
    /// Makes room for `points` points of `width` states, with slack for whole-vector writes.
    fn reserve(&mut self, points: usize, width: usize, table: &Lookahead) {
        fn grow<T: bytemuck::Pod>(values: &mut Vec<T>, count: usize) {
            values.resize(values.len().max(count), T::zeroed());
        }
        (self.width, self.pitch, self.edge_count) = (width, width.next_multiple_of(16), 0);
        grow(&mut self.states, points * self.pitch);
        grow(&mut self.origins, points);
        grow(&mut self.edges, points * table.steps() + 32);
    }
}

enum BlockSource<'a> {
    Points(&'a [State]),
    Edges(&'a Block, &'a [Edge]),
}

struct Fill<'a> {
    table: &'a Lookahead,
    source: BlockSource<'a>,
    block: &'a mut Block,
    demand: Demand,
}

impl Kernel for Fill<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        // Each call is inlined with its layout as a constant.
        let points = match self.table.layout {
            Layout::Compact => self.fill(simd, Layout::Compact),
            Layout::Double => self.fill(simd, Layout::Double),
            Layout::Single => self.fill(simd, Layout::Single),
        };
        let (block, kept) = (self.block, self.demand.width.max(1));
        block.in_order = self.demand.choice == Choice::First;
        if kept < block.width {
            for point in block.states.chunks_exact_mut(block.pitch).take(points) {
                match (self.demand.choice, &self.table.shuffles) {
                    (Choice::First, _) => break,
                    (Choice::Suited(first), Some(table)) => {
                        table.keep_suited(&mut point[..block.width], first, kept)
                    }
                    _ => keep_tightest(simd, point, block.width, kept),
                }
            }
            block.width = kept;
        }
    }
}

impl Fill<'_> {
    /// Returns the number of points that have edges.
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, layout: Layout) -> usize {
        let reader = Reader::new(simd, self.table, layout, self.demand.need);
        let (width, pitch) = (self.block.width, self.block.pitch);
        let (states, origins) = (&mut self.block.states[..], &mut self.block.origins[..]);
        let mut out =
            Edges { edges: bytemuck::cast_slice_mut(&mut self.block.edges), count: 0, points: 0 };
        match self.source {
            BlockSource::Points(points) => {
                for (index, from) in points.chunks_exact(width).enumerate() {
                    origins[out.points] = Edge::from_point(index);
                    // SAFETY: these are the table's roots, or `load` has found them to be its states.
                    unsafe {
                        reader.visit(
                            from,
                            None,
                            &mut states[out.points * pitch..][..width],
                            &mut out,
                        )
                    };
                }
            }
            BlockSource::Edges(parent, edges) => {
                let (above, above_pitch) = (&parent.states[..], parent.pitch);
                for &edge in edges {
                    origins[out.points] = edge;
                    let (from, to) = (
                        &above[edge.point() * above_pitch..][..width],
                        &mut states[out.points * pitch..][..width],
                    );
                    // SAFETY: by the invariant of `Block`, `from` holds states of the table and
                    // the step is one of its steps.
                    unsafe { reader.visit(from, Some(edge.step()), to, &mut out) };
                }
            }
        }
        self.block.edge_count = out.count;
        out.points
    }
}

/// Moves the `kept` smallest of a point's first `width` states to its front.
#[inline(always)]
fn keep_tightest<S: Simd>(simd: S, point: &mut [State], width: usize, kept: usize) {
    point[width..].fill(State::MAX);
    let vectors = point.as_chunks::<16>().0;
    // At least `kept` states are at most `high`, and fewer are below `low`.
    let (mut low, mut high) =
        point[..width].iter().fold((State::MAX, 0), |(low, high), &s| (low.min(s), high.max(s)));
    while low < high {
        let middle = low + (high - low) / 2;
        let mut count = 0;
        for vector in vectors {
            count += simd.at_most_u32(simd.load(vector), simd.splat(middle)).count_ones() as usize;
        }
        high = std::hint::select_unpredictable(count >= kept, middle, high);
        low = std::hint::select_unpredictable(count >= kept, low, middle + 1);
        if count == kept {
            break;
        }
    }
    let mut count = 0;
    for start in (0..point.len()).step_by(16) {
        let vector = simd.load(&point[start..]);
        let mask = simd.at_most_u32(vector, simd.splat(high)) as u16;
        simd.compress_u32(vector, mask, point[count..].first_chunk_mut().expect("count <= start"));
        count += mask.count_ones() as usize;
    }
    assert!(count >= kept, "the front of a point must hold only states");
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::{Alphabet, Core};

    #[test]
    #[should_panic = "at least one more symbol"]
    fn a_point_that_needs_nothing_is_refused_before_any_unchecked_read() {
        let core =
            Core::new(Alphabet::new(5, Vec::new()).unwrap(), vec![vec![0, 1, 2, 3, 4]]).unwrap();
        let table = Lookahead::within(&core, 1 << 20).unwrap();
        Stack::new(&table, Backend::best())
            .start(None, Demand { need: 0, width: 1, choice: Choice::First });
    }
}
