//! Solutions: counted exactly, listed lazily.

mod dag;

use num_bigint::BigUint;

use crate::Halt;
pub(crate) use dag::{ALL_SOLUTIONS, Dag, Listing};

/// Strings of one length, held as a DAG whose paths spell them. There is always at least one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Solutions {
    dag: Dag<u32>,
    /// The text of each symbol.
    spellings: Vec<String>,
    separator: &'static str,
}

impl Solutions {
    pub(crate) fn new(dag: Dag, letters: Vec<char>) -> Self {
        Self::spelt(dag.widen(), letters.into_iter().map(String::from).collect(), "")
    }

    pub(crate) fn spelt(dag: Dag<u32>, spellings: Vec<String>, separator: &'static str) -> Self {
        Self { dag, spellings, separator }
    }

    /// The same with other text for each symbol, which was a character.
    pub(crate) fn respelt(self, spell: impl Fn(char) -> String, separator: &'static str) -> Self {
        let spellings = self.spellings.iter().flat_map(|text| text.chars()).map(spell).collect();
        Self::spelt(self.dag, spellings, separator)
    }

    /// The length of each string.
    pub fn length(&self) -> usize {
        self.dag.length()
    }

    /// The number of strings.
    pub fn count(&self) -> BigUint {
        self.dag.count(&Halt::default()).expect("nothing can raise a new halt")
    }

    /// The strings in byte order, symbol by symbol, with their separator between tokens. Its memory
    /// depends on their length alone.
    pub fn iter(&self) -> Iter<'_> {
        Iter { solutions: self, path: Vec::new(), started: false }
    }

    /// The same strings, each as the text of its symbols.
    pub fn symbols(&self) -> impl Iterator<Item = Vec<&str>> {
        let mut paths = self.iter();
        std::iter::from_fn(move || paths.next_symbols().map(Iterator::collect))
    }

    /// The number of nodes at a level of the DAG, from 0 to the length. The first and last
    /// levels have one each.
    pub fn nodes(&self, level: usize) -> usize {
        self.dag.nodes(level)
    }

    /// The edges from a node, in order: a character, and a node of the next level. For tokens, see
    /// [`Self::symbol_edges`].
    pub fn edges(&self, level: usize, node: usize) -> impl Iterator<Item = (char, usize)> {
        self.symbol_edges(level, node)
            .map(|(text, target)| (text.parse().unwrap_or(char::REPLACEMENT_CHARACTER), target))
    }

    /// The edges from a node, in order: the text of a symbol, and a node of the next level.
    pub fn symbol_edges(&self, level: usize, node: usize) -> impl Iterator<Item = (&str, usize)> {
        self.dag
            .edges(level, node)
            .iter()
            .map(|&(symbol, target)| (&*self.spellings[symbol as usize], target as usize))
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
    path: Vec<&'a [(u32, u32)]>,
    started: bool,
}

impl<'a> Iter<'a> {
    fn next_symbols(&mut self) -> Option<impl Iterator<Item = &'a str>> {
        let Solutions { dag, spellings, .. } = self.solutions;
        if std::mem::replace(&mut self.started, true) {
            while self.path.pop_if(|edges| edges.len() == 1).is_some() {}
            self.path.last_mut()?.split_off_first();
        }
        while self.path.len() < dag.length() {
            let node = self.path.last().map_or(0, |edges| edges[0].1 as usize);
            self.path.push(dag.edges(self.path.len(), node));
        }
        Some(self.path.iter().map(|edges| &*spellings[edges[0].0 as usize]))
    }
}

impl Iterator for Iter<'_> {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        let separator = self.solutions.separator;
        let mut symbols = self.next_symbols()?;
        let mut text = String::from(symbols.next().unwrap_or_default());
        symbols.for_each(|symbol| text.extend([separator, symbol]));
        Some(text)
    }
}
