//! Strings of one length as the smallest DAG whose paths spell them.

use std::collections::BTreeMap;
use std::hash::Hash;

use hashbrown::HashMap;
use num_bigint::BigUint;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::layers::Layers;
use crate::{Error, Halt, Strings};

/// A DAG may take this much whatever the budget, out of the process's fixed overhead.
const MIN_MEMORY: u64 = 4 << 20;

/// Which strings go into a DAG, and what building it may take.
#[derive(Clone, Copy)]
pub(crate) struct Listing<'a> {
    /// Keeps the first string only, whose size is not held to `memory`.
    pub only_first: bool,
    pub memory: u64,
    pub halt: &'a Halt,
}

impl Listing<'_> {
    /// Fails after a stop, or if this many bytes are too many.
    pub fn allow(&self, bytes: usize) -> Result<(), Error> {
        // Edges are numbered in 32 bits, and take 8 bytes each.
        if !self.only_first && bytes as u64 > self.memory.clamp(MIN_MEMORY, 16 << 30) {
            return Err(Error::TooManySolutions { bytes: bytes as u64 });
        }
        self.halt.check()
    }
}

/// Level 0 holds the source and the last level the sink. A node's edges have distinct symbols, in
/// order, and every node is on a path. The smallest such DAG is unique and its nodes are numbered
/// by their first strings, so equal sets give equal values whichever search found them.
///
/// In a genome nearly every level is a single edge, and takes only its symbol. The others are *forks*.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Dag<S = u8> {
    first: Vec<S>,
    /// For each 64 levels up to the last fork: which are forks, and how many forks come before.
    places: Vec<(u64, u32)>,
    forks: Layers<S>,
}

impl<S: Copy + Default + Ord + Hash> Dag<S> {
    /// Grows the DAG from `origin`. `children` gives the edges of a level's points that lie on a
    /// path of full length, as parent, symbol and child, in order. It may take `point_bytes` for
    /// each of those points.
    pub fn trace<P: Clone + Eq + Hash>(
        (origin, point_bytes): (P, usize),
        length: usize,
        listing: Listing,
        mut children: impl FnMut(usize, &[P]) -> Result<Vec<(usize, S, P)>, Error>,
    ) -> Result<Self, Error> {
        let (mut points, mut nodes) = (vec![origin], HashMap::new());
        let (mut first, mut levels, mut forks) =
            (Vec::with_capacity(length), Vec::<u32>::new(), Layers::default());
        for depth in 0..length {
            if points.len() > 1 || depth % 64 == 0 {
                listing.allow(forks.bytes() + 4 * levels.len() + points.len() * point_bytes)?;
            }
            let mut edges = children(depth, &points)?;
            edges.truncate(if listing.only_first { 1 } else { usize::MAX });
            let parents = edges.chunk_by(|a, b| a.0 == b.0).count();
            if parents < points.len() {
                return Err(Error::Internal("a key point has no way on"));
            }
            first.push(edges[0].1);
            points.clear();
            if edges.len() == 1 {
                points.extend(edges.pop().map(|edge| edge.2));
                continue;
            }
            nodes.clear();
            let mut edges = edges.into_iter().peekable();
            while let Some((parent, symbol, child)) = edges.next() {
                let node = *nodes.entry(child).or_insert_with_key(|child| {
                    points.push(child.clone());
                    points.len() as u32 - 1
                });
                forks.edges.push((symbol, node));
                if edges.peek().is_none_or(|next| next.0 != parent) {
                    forks.close_node();
                }
            }
            forks.close_level();
            levels.push(depth as u32);
        }
        forks.minimise(points.len(), listing.halt)?;
        Ok(Self::assemble(first, levels, forks))
    }

    /// `forks` are the DAG at these `levels`, and all others are single edges.
    fn assemble(
        first: Vec<S>,
        levels: impl IntoIterator<Item = u32>,
        mut forks: Layers<S>,
    ) -> Self {
        let (mut places, mut count) = (Vec::new(), 0);
        for (_, level) in (0..).zip(levels).filter(|&(index, _)| !forks.is_plain(index)) {
            places.resize(level as usize / 64 + 1, (0, count));
            places[level as usize / 64].0 |= 1 << (level % 64);
            count += 1;
        }
        forks.remove_plain_levels();
        Self { first, places, forks }
    }

    /// Takes at least one string, all of one length and in order.
    pub fn of_sorted<'s>(
        count: usize,
        string: impl Fn(usize) -> &'s [S],
        listing: Listing,
    ) -> Result<Self, Error>
    where
        S: 's,
    {
        // A point is the run of strings that share a prefix.
        Self::trace((0..count, 96), string(0).len(), listing, |depth, runs| {
            let mut edges = Vec::new();
            for (parent, run) in runs.iter().enumerate() {
                let mut start = run.start;
                while start < run.end {
                    let symbol = string(start)[depth];
                    let same = (start..run.end).take_while(|&i| string(i)[depth] == symbol).count();
                    edges.push((parent, symbol, start..start + same));
                    start += same;
                }
            }
            Ok(edges)
        })
    }

    /// The strings of two DAGs of one length.
    pub fn union(both: [&Self; 2], listing: Listing) -> Result<Self, Error> {
        // A point is a node of each, or of one.
        Self::trace(([Some(0); 2], 96), both[0].length(), listing, |level, points| {
            let mut edges = Vec::new();
            for (parent, nodes) in points.iter().enumerate() {
                let mut children = BTreeMap::new();
                for side in 0..2 {
                    let edges = |node: u32| both[side].edges(level, node as usize);
                    for (symbol, node) in nodes[side].into_iter().flat_map(edges) {
                        children.entry(symbol).or_insert([None; 2])[side] = Some(node);
                    }
                }
                edges.extend(children.into_iter().map(|(symbol, child)| (parent, symbol, child)));
            }
            Ok(edges)
        })
    }

    /// Its strings, each read from its end.
    pub fn reversed(&self, listing: Listing) -> Result<Self, Error> {
        // A point is the nodes from which a string leads to the sink.
        Self::trace((vec![0], 96), self.length(), listing, |depth, points: &[Vec<u32>]| {
            let level = self.length() - 1 - depth;
            let mut entering = vec![Vec::new(); self.nodes(level + 1)];
            for node in 0..self.nodes(level) {
                for (symbol, next) in self.edges(level, node) {
                    entering[next as usize].push((symbol, node as u32));
                }
            }
            let (mut edges, mut bytes) = (Vec::new(), 0);
            for (parent, nodes) in points.iter().enumerate() {
                let mut steps =
                    Vec::from_iter(nodes.iter().flat_map(|&node| &entering[node as usize]));
                steps.sort_unstable();
                bytes += size_of_val(&steps[..]);
                listing.allow(bytes)?;
                for steps in steps.chunk_by(|a, b| a.0 == b.0) {
                    edges.push((parent, steps[0].0, steps.iter().map(|step| step.1).collect()));
                }
            }
            Ok(edges)
        })
    }

    pub fn of_string(string: impl Into<Vec<S>>) -> Self {
        Self { first: string.into(), ..Self::default() }
    }

    pub fn length(&self) -> usize {
        self.first.len()
    }

    /// Which of the forks a level is, if any.
    fn fork(&self, level: usize) -> Option<usize> {
        let (bits, before) = *self.places.get(level / 64)?;
        let earlier = bits & ((1 << (level % 64)) - 1);
        (bits >> (level % 64) & 1 == 1).then(|| (before + earlier.count_ones()) as usize)
    }

    /// The first fork from a level on.
    pub fn next_fork(&self, level: usize) -> Option<usize> {
        self.places.iter().enumerate().skip(level / 64).find_map(|(word, &(bits, _))| {
            let bits = bits & u64::MAX << level.saturating_sub(64 * word);
            (bits != 0).then(|| 64 * word + bits.trailing_zeros() as usize)
        })
    }

    pub fn nodes(&self, level: usize) -> usize {
        self.fork(level).map_or(1, |fork| self.forks.nodes(fork))
    }

    pub fn edges(&self, level: usize, node: usize) -> impl Iterator<Item = (S, u32)> {
        let (single, several) = match self.fork(level) {
            None => (Some((self.first[level], 0)), &[][..]),
            Some(fork) => (None, self.forks.edges(fork, node)),
        };
        single.into_iter().chain(several.iter().copied())
    }

    /// The first string, the levels that are forks, and those.
    pub(super) fn parts(&self) -> (&[S], Vec<u32>, &Layers<S>) {
        let levels = std::iter::successors(self.next_fork(0), |level| self.next_fork(level + 1));
        (&self.first, levels.map(|level| level as u32).collect(), &self.forks)
    }

    /// The reverse of [`Self::parts`], if they make a DAG over so many symbols.
    pub(super) fn of_parts(
        (first, levels, forks): (Vec<S>, Vec<u32>, Layers<S>),
        symbols: usize,
    ) -> Option<Self>
    where
        u32: From<S>,
    {
        let is_known = |&symbol: &S| (u32::from(symbol) as usize) < symbols;
        let fits = forks.is_valid()
            && forks.length() == levels.len()
            && levels.is_sorted_by(|a, b| a < b)
            && levels.last().is_none_or(|&last| (last as usize) < first.len())
            && first.iter().chain(forks.edges.iter().map(|edge| &edge.0)).all(is_known);
        // A level between two forks is a single edge, so the later fork starts from one node.
        let is_joined = |(fork, &[before, level]): (usize, &[u32; 2])| {
            before + 1 == level || forks.nodes(fork + 1) == 1
        };
        (fits && levels.array_windows().enumerate().all(is_joined))
            .then(|| Self::assemble(first, levels, forks))
    }

    /// The first string in order.
    pub fn first(&self) -> &[S] {
        &self.first
    }

    pub fn into_first(self) -> Vec<S> {
        self.first
    }

    /// The number of strings. Only a stop makes it fail.
    pub fn count(&self, halt: &Halt) -> Result<BigUint, Error> {
        self.forks.count(halt)
    }
}

impl Dag {
    /// Takes at least one string, sorted.
    pub fn of_strings(strings: &Strings, listing: Listing) -> Result<Self, Error> {
        Self::of_sorted(strings.count(), |index| strings.get(index), listing)
    }

    /// Whether a DAG that came from a file or the network is in an alphabet of this size.
    pub fn is_valid(&self, symbols: usize) -> bool {
        let mut all = self.first.iter().chain(self.forks.edges.iter().map(|edge| &edge.0));
        all.all(|&symbol| usize::from(symbol) < symbols)
    }
}

impl Serialize for Dag {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut all = Layers::default();
        for level in 0..self.length() {
            for node in 0..self.nodes(level) {
                all.edges.extend(self.edges(level, node));
                all.close_node();
            }
            all.close_level();
        }
        all.serialize(out)
    }
}

impl<'d> Deserialize<'d> for Dag {
    fn deserialize<D: Deserializer<'d>>(from: D) -> Result<Self, D::Error> {
        let all = Some(Layers::<u8>::deserialize(from)?).filter(Layers::is_valid);
        let all = all.ok_or_else(|| serde::de::Error::custom("a DAG cannot be followed"))?;
        let first = (0..all.length()).map(|level| all.edges(level, 0)[0].0).collect();
        Ok(Self::assemble(first, 0..all.length() as u32, all))
    }
}

/// For a field that holds a DAG, which then takes one byte and not about ten for a level that is a single edge.
pub(crate) mod compact {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Dag;

    pub fn serialize<S: Serializer>(dag: &Dag, out: S) -> Result<S::Ok, S::Error> {
        dag.parts().serialize(out)
    }

    pub fn deserialize<'d, D: Deserializer<'d>>(from: D) -> Result<Dag, D::Error> {
        Dag::of_parts(Deserialize::deserialize(from)?, 1 << u8::BITS)
            .ok_or_else(|| serde::de::Error::custom("a DAG cannot be followed"))
    }
}
