//! The levels of a DAG as lists of nodes and edges. This is also how a DAG is sent and saved.

use std::hash::Hash;
use std::ops::Range;

use hashbrown::HashMap;
use num_bigint::BigUint;

use crate::{Error, Halt};

/// A count of this many bits is set aside as a factor, so that sums stay short.
const FACTOR_BITS: u64 = 1024;

#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Layers<S> {
    /// Where each level's nodes end in `node_ends`. The sink is not stored.
    pub(super) level_ends: Vec<u32>,
    /// Where each node's edges end in `edges`.
    pub(super) node_ends: Vec<u32>,
    /// A symbol, and the number of a node within the next level.
    pub(super) edges: Vec<(S, u32)>,
}

fn span(ends: &[u32], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[index] as usize
}

impl<S: Copy + Ord + Hash> Layers<S> {
    /// Ends a node after the edges that were added last.
    pub(super) fn close_node(&mut self) {
        self.node_ends.push(self.edges.len() as u32);
    }

    pub(super) fn close_level(&mut self) {
        self.level_ends.push(self.node_ends.len() as u32);
    }

    /// With the room that the lists have taken to grow into.
    pub(super) fn bytes(&self) -> usize {
        4 * self.level_ends.capacity() + 5 * self.node_ends.capacity() + 8 * self.edges.capacity()
    }

    /// Merges the nodes that have the same ways on.
    pub(super) fn minimise(&mut self, sinks: usize, halt: &Halt) -> Result<(), Error> {
        let repeats = self.redirect_repeats(sinks, halt)?;
        self.remove_nodes(&repeats);
        Ok(())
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

    pub(super) fn length(&self) -> usize {
        self.level_ends.len()
    }

    pub(super) fn nodes(&self, level: usize) -> usize {
        if level < self.length() { span(&self.level_ends, level).len() } else { 1 }
    }

    pub(super) fn edges(&self, level: usize, node: usize) -> &[(S, u32)] {
        &self.edges[span(&self.node_ends, span(&self.level_ends, level).start + node)]
    }

    /// Whether a level is a single edge.
    pub(super) fn is_plain(&self, level: usize) -> bool {
        self.nodes(level) == 1 && self.edges(level, 0).len() == 1
    }

    pub(super) fn remove_plain_levels(&mut self) {
        let mut removed = vec![false; self.node_ends.len()];
        for level in (0..self.length()).filter(|&level| self.is_plain(level)) {
            removed[span(&self.level_ends, level).start] = true;
        }
        self.remove_nodes(&removed);
        self.level_ends.dedup();
        self.level_ends.retain(|&end| end > 0);
    }

    /// The number of paths. Only a stop makes it fail.
    pub(super) fn count(&self, halt: &Halt) -> Result<BigUint, Error> {
        let (mut counts, mut factors) = (vec![BigUint::from(1u8)], Vec::new());
        for level in (0..self.length()).rev() {
            halt.check()?;
            let sum =
                |node| self.edges(level, node).iter().map(|edge| &counts[edge.1 as usize]).sum();
            counts = (0..self.nodes(level)).map(sum).collect();
            // All paths pass a node that is alone in its level.
            if let [count] = &mut counts[..]
                && count.bits() > FACTOR_BITS
            {
                factors.push(std::mem::replace(count, 1u8.into()));
            }
        }
        factors.push(counts.swap_remove(0));
        while factors.len() > 1 {
            halt.check()?;
            factors = factors.chunks(2).map(|pair| pair.iter().product()).collect();
        }
        Ok(factors.swap_remove(0))
    }

    /// Whether levels that came from a file or the network can be followed.
    pub(super) fn is_valid(&self) -> bool {
        let divides = |ends: &[u32], count: usize| {
            ends.is_sorted_by(|a, b| a < b)
                && ends.first() != Some(&0)
                && ends.last().map_or(0, |&end| end as usize) == count
        };
        let leads_on = |level: usize| {
            let mut edges = (0..self.nodes(level)).flat_map(|node| self.edges(level, node));
            edges.all(|&(_, node)| (node as usize) < self.nodes(level + 1))
        };
        // Only an edge to the one node of the next level can be left out.
        let is_reached = |level: usize| !self.is_plain(level) || self.nodes(level + 1) == 1;
        divides(&self.level_ends, self.node_ends.len())
            && divides(&self.node_ends, self.edges.len())
            && self.nodes(0) == 1
            && (0..self.length()).all(|level| leads_on(level) && is_reached(level))
    }
}
