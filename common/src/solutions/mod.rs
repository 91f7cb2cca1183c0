//! Solutions: counted exactly, listed lazily.

mod dag;

use num_bigint::BigUint;

use crate::Halt;
pub(crate) use dag::{ALL_SOLUTIONS, Dag, Listing};

/// Strings of one length, held as a DAG whose paths spell them. There is always at least one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Solutions {
    dag: Dag,
    letters: Vec<char>,
}

impl Solutions {
    pub(crate) fn new(dag: Dag, letters: Vec<char>) -> Self {
        Self { dag, letters }
    }

    /// The length of each string.
    pub fn length(&self) -> usize {
        self.dag.length()
    }

    /// The number of strings.
    pub fn count(&self) -> BigUint {
        self.dag.count(&Halt::default()).expect("nothing can raise a new halt")
    }

    /// The strings in byte order. Its memory depends on their length alone.
    pub fn iter(&self) -> Iter<'_> {
        Iter { solutions: self, path: Vec::new(), started: false }
    }

    /// The number of nodes at a level of the DAG, from 0 to the length. The first and last
    /// levels have one each.
    pub fn nodes(&self, level: usize) -> usize {
        self.dag.nodes(level)
    }

    /// The edges from a node, in order: a character, and a node of the next level.
    pub fn edges(&self, level: usize, node: usize) -> impl Iterator<Item = (char, usize)> {
        let edges = self.dag.edges(level, node).iter();
        edges.map(|&(symbol, target)| (self.letters[usize::from(symbol)], target as usize))
    }
}

impl<'a> IntoIterator for &'a Solutions {
    type Item = String;
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}

/// Lists [`Solutions`].
pub struct Iter<'a> {
    solutions: &'a Solutions,
    /// At each level, the edge taken and those after it.
    path: Vec<&'a [(u8, u32)]>,
    started: bool,
}

impl Iterator for Iter<'_> {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        let Solutions { dag, letters } = self.solutions;
        if std::mem::replace(&mut self.started, true) {
            while self.path.pop_if(|edges| edges.len() == 1).is_some() {}
            self.path.last_mut()?.split_off_first();
        }
        while self.path.len() < dag.length() {
            let node = self.path.last().map_or(0, |edges| edges[0].1 as usize);
            self.path.push(dag.edges(self.path.len(), node));
        }
        Some(self.path.iter().map(|edges| letters[usize::from(edges[0].0)]).collect())
    }
}
