//! Strings of one length as the smallest DAG whose paths spell them.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::ops::Range;

use hashbrown::HashMap;
use num_bigint::BigUint;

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
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Dag<S = u8> {
    /// Where each level's nodes end in `node_ends`. The sink is not stored.
    level_ends: Vec<u32>,
    /// Where each node's edges end in `edges`.
    node_ends: Vec<u32>,
    /// A symbol, and the number of a node within the next level.
    edges: Vec<(S, u32)>,
}

fn span(ends: &[u32], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[index] as usize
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
        let (mut points, mut dag, mut nodes) = (vec![origin], Self::default(), HashMap::new());
        for depth in 0..length {
            if points.len() > 1 || depth % 64 == 0 {
                listing.allow(dag.bytes() + points.len() * point_bytes)?;
            }
            let mut edges = children(depth, &points)?;
            edges.truncate(if listing.only_first { 1 } else { usize::MAX });
            let (first, alone) = (dag.node_ends.len(), edges.len() == 1);
            dag.node_ends.resize(first + points.len(), 0);
            dag.level_ends.push(dag.node_ends.len() as u32);
            points.clear();
            nodes.clear();
            for (parent, symbol, child) in edges {
                let mut add = |child: P| {
                    points.push(child);
                    points.len() as u32 - 1
                };
                let node = if alone {
                    add(child)
                } else {
                    *nodes.entry(child).or_insert_with_key(|child| add(child.clone()))
                };
                dag.edges.push((symbol, node));
                dag.node_ends[first + parent] = dag.edges.len() as u32;
            }
            if dag.node_ends[first..].contains(&0) {
                return Err(Error::Internal("a key point has no way on"));
            }
        }
        let repeats = dag.redirect_repeats(points.len(), listing.halt)?;
        dag.remove_nodes(&repeats);
        Ok(dag)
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
                    for &(symbol, node) in nodes[side]
                        .map_or(&[][..], |node: u32| both[side].edges(level, node as usize))
                    {
                        children.entry(symbol).or_insert([None; 2])[side] = Some(node);
                    }
                }
                edges.extend(children.into_iter().map(|(symbol, child)| (parent, symbol, child)));
            }
            Ok(edges)
        })
    }

    pub fn widen(self) -> Dag<u32>
    where
        S: Into<u32>,
    {
        let edges = self.edges.into_iter().map(|(symbol, node)| (symbol.into(), node)).collect();
        Dag { level_ends: self.level_ends, node_ends: self.node_ends, edges }
    }

    pub fn of_string(string: &[S]) -> Self {
        let ends: Vec<u32> = (1..=string.len() as u32).collect();
        let edges = string.iter().map(|&symbol| (symbol, 0)).collect();
        Self { level_ends: ends.clone(), node_ends: ends, edges }
    }

    fn bytes(&self) -> usize {
        4 * self.level_ends.len() + 5 * self.node_ends.len() + 8 * self.edges.len()
    }

    /// From the sinks up, leads every edge to the first node with the same ways on, numbered as if
    /// the others were gone. Returns which nodes are those others.
    fn redirect_repeats(&mut self, sinks: usize, halt: &Halt) -> Result<Vec<bool>, Error> {
        let (mut renamed, mut repeats) = (vec![0; sinks], vec![false; self.node_ends.len()]);
        for level in (0..self.length()).rev() {
            let nodes = span(&self.level_ends, level);
            let start = span(&self.node_ends, nodes.start).start;
            for edge in &mut self.edges[start..self.node_ends[nodes.end - 1] as usize] {
                edge.1 = renamed[edge.1 as usize];
            }
            renamed.clear();
            if nodes.len() == 1 {
                renamed.push(0);
                continue;
            }
            halt.check()?;
            let mut numbers = HashMap::new();
            for node in nodes {
                let next = numbers.len() as u32;
                let edges = &self.edges[span(&self.node_ends, node)];
                let number = *numbers.entry(edges).or_insert(next);
                repeats[node] = number != next;
                renamed.push(number);
            }
        }
        Ok(repeats)
    }

    /// Closes the gaps in place, so that the DAG is never held twice.
    fn remove_nodes(&mut self, removed: &[bool]) {
        let (mut node, mut start, mut nodes, mut edges) = (0, 0, 0, 0);
        for level_end in &mut self.level_ends {
            while node < *level_end as usize {
                let end = self.node_ends[node] as usize;
                if !removed[node] {
                    self.edges.copy_within(start..end, edges);
                    edges += end - start;
                    self.node_ends[nodes] = edges as u32;
                    nodes += 1;
                }
                (node, start) = (node + 1, end);
            }
            *level_end = nodes as u32;
        }
        self.node_ends.truncate(nodes);
        self.edges.truncate(edges);
    }

    pub fn length(&self) -> usize {
        self.level_ends.len()
    }

    pub fn nodes(&self, level: usize) -> usize {
        if level < self.length() { span(&self.level_ends, level).len() } else { 1 }
    }

    pub fn edges(&self, level: usize, node: usize) -> &[(S, u32)] {
        &self.edges[span(&self.node_ends, span(&self.level_ends, level).start + node)]
    }

    /// The first string in order.
    pub fn first(&self) -> Vec<S> {
        (0..self.length()).map(|level| self.edges(level, 0)[0].0).collect()
    }

    /// The number of strings. Only a stop makes it fail.
    pub fn count(&self, halt: &Halt) -> Result<BigUint, Error> {
        let mut counts = vec![BigUint::from(1u8)];
        for level in (0..self.length()).rev() {
            if self.nodes(level) > 1 || self.edges(level, 0).len() > 1 {
                halt.check()?;
                let sum = |node| {
                    self.edges(level, node).iter().map(|edge| &counts[edge.1 as usize]).sum()
                };
                counts = (0..self.nodes(level)).map(sum).collect();
            }
        }
        Ok(counts.swap_remove(0))
    }
}

impl Dag {
    /// Takes at least one string, sorted.
    pub fn of_strings(strings: &Strings, listing: Listing) -> Result<Self, Error> {
        Self::of_sorted(strings.count(), |index| strings.get(index), listing)
    }

    /// Whether a DAG that came over the network can be followed, in an alphabet of this size.
    pub fn is_valid(&self, symbols: usize) -> bool {
        let divides = |ends: &[u32], count: usize| {
            ends.is_sorted_by(|a, b| a < b)
                && ends.first() != Some(&0)
                && ends.last().map_or(0, |&end| end as usize) == count
        };
        let leads_on = |level: usize| {
            let mut edges = (0..self.nodes(level)).flat_map(|node| self.edges(level, node));
            edges.all(|&(symbol, node)| {
                usize::from(symbol) < symbols && (node as usize) < self.nodes(level + 1)
            })
        };
        divides(&self.level_ends, self.node_ends.len())
            && divides(&self.node_ends, self.edges.len())
            && self.nodes(0) == 1
            && (0..self.length()).all(leads_on)
    }
}
