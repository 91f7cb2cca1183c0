//! Strings of one length as the smallest DAG whose paths spell them.

use std::hash::Hash;

use hashbrown::HashMap;
use num_bigint::BigUint;

use crate::{Error, Strings};

/// Level 0 holds the source and the last level the sink. A node's edges have distinct symbols, in
/// order, and every node is on a path. The smallest such DAG is unique and its nodes are numbered
/// by their first strings, so equal sets give equal values whichever search found them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Dag {
    levels: Vec<Level>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Level {
    /// Where each node's edges end.
    ends: Vec<u32>,
    /// A symbol, and a node of the next level.
    edges: Vec<(u8, u32)>,
}

impl Level {
    fn edges(&self, node: usize) -> &[(u8, u32)] {
        let start = node.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.edges[start as usize..self.ends[node] as usize]
    }
}

impl Dag {
    /// Grows the DAG from `origin`. `children` gives the edges of a level's points that lie on a
    /// path of full length, as parent, symbol and child, in order. With `only_first`, only the
    /// first string is kept.
    pub fn trace<P: Clone + Eq + Hash>(
        origin: P,
        length: usize,
        only_first: bool,
        mut children: impl FnMut(usize, &[P]) -> Result<Vec<(usize, u8, P)>, Error>,
    ) -> Result<Self, Error> {
        let (mut points, mut levels, mut nodes) = (vec![origin], Vec::new(), HashMap::new());
        for depth in 0..length {
            let mut edges = children(depth, &points)?;
            edges.truncate(if only_first { 1 } else { usize::MAX });
            let mut level = Level { ends: vec![0; points.len()], edges: Vec::new() };
            points.clear();
            nodes.clear();
            let alone = edges.len() == 1;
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
                level.edges.push((symbol, node));
                level.ends[parent] = level.edges.len() as u32;
            }
            if level.ends.contains(&0) {
                return Err(Error::Internal("a key point has no way on"));
            }
            levels.push(level);
        }
        Ok(Self::minimised(levels, points.len()))
    }

    /// Takes at least one string, sorted.
    pub fn of_strings(strings: &Strings, only_first: bool) -> Result<Self, Error> {
        // A point is the run of strings that share a prefix.
        Self::trace(0..strings.count(), strings.length(), only_first, |depth, runs| {
            let mut edges = Vec::new();
            for (parent, run) in runs.iter().enumerate() {
                let mut start = run.start;
                while start < run.end {
                    let symbol = strings.get(start)[depth];
                    let same =
                        (start..run.end).take_while(|&i| strings.get(i)[depth] == symbol).count();
                    edges.push((parent, symbol, start..start + same));
                    start += same;
                }
            }
            Ok(edges)
        })
    }

    pub fn of_string(string: &[u8]) -> Self {
        let level = |&symbol: &u8| Level { ends: vec![1], edges: vec![(symbol, 0)] };
        Self { levels: string.iter().map(level).collect() }
    }

    /// Merges nodes with the same ways on, from the sinks up.
    fn minimised(mut levels: Vec<Level>, sinks: usize) -> Self {
        let mut renamed = vec![0; sinks];
        for level in levels.iter_mut().rev() {
            level.edges.iter_mut().for_each(|edge| edge.1 = renamed[edge.1 as usize]);
            if level.ends.len() == 1 {
                renamed.clear();
                renamed.push(0);
                continue;
            }
            let (mut merged, mut nodes) = (Level::default(), HashMap::new());
            let rename = |node| {
                *nodes.entry(level.edges(node)).or_insert_with(|| {
                    merged.edges.extend_from_slice(level.edges(node));
                    merged.ends.push(merged.edges.len() as u32);
                    merged.ends.len() as u32 - 1
                })
            };
            renamed = (0..level.ends.len()).map(rename).collect();
            drop(nodes);
            *level = merged;
        }
        Self { levels }
    }

    pub fn length(&self) -> usize {
        self.levels.len()
    }

    pub fn nodes(&self, level: usize) -> usize {
        self.levels.get(level).map_or(1, |level| level.ends.len())
    }

    pub fn edges(&self, level: usize, node: usize) -> &[(u8, u32)] {
        self.levels[level].edges(node)
    }

    /// The first string in order.
    pub fn first(&self) -> Vec<u8> {
        self.levels.iter().map(|level| level.edges[0].0).collect()
    }

    pub fn count(&self) -> BigUint {
        let mut counts = vec![BigUint::from(1u8)];
        for level in self.levels.iter().rev() {
            if level.edges.len() > 1 {
                let sum =
                    |node| level.edges(node).iter().map(|edge| &counts[edge.1 as usize]).sum();
                counts = (0..level.ends.len()).map(sum).collect();
            }
        }
        counts.swap_remove(0)
    }
}
