//! Solutions: counted exactly, listed lazily.

mod dag;

use num_bigint::BigUint;

use crate::Halt;
pub(crate) use dag::{Dag, Listing};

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
        Iter { solutions: self, cursor: Cursor::default() }
    }

    /// The same strings, each as the text of its symbols.
    pub fn symbols(&self) -> impl Iterator<Item = Vec<&str>> {
        let mut cursor = Cursor::default();
        std::iter::from_fn(move || cursor.advance(self).map(Iterator::collect))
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
    cursor: Cursor,
}

/// A place in the list of one set of [`Solutions`], which does not borrow them.
#[derive(Clone, Debug, Default)]
pub struct Cursor {
    /// At each level, the node and which of its edges is taken.
    path: Vec<(usize, usize)>,
    started: bool,
}

impl Cursor {
    /// Moves to the next string, and gives it as [`Solutions::iter`] does.
    pub fn next_string(&mut self, solutions: &Solutions) -> Option<String> {
        let mut symbols = self.advance(solutions)?;
        let mut text = String::from(symbols.next().unwrap_or_default());
        symbols.for_each(|symbol| text.extend([solutions.separator, symbol]));
        Some(text)
    }

    fn advance<'a>(&mut self, solutions: &'a Solutions) -> Option<impl Iterator<Item = &'a str>> {
        let Solutions { dag, spellings, .. } = solutions;
        let edge = |level, &(node, edge): &(usize, usize)| dag.edges(level, node).get(edge);
        if std::mem::replace(&mut self.started, true) {
            loop {
                let (node, taken) = self.path.pop()?;
                if edge(self.path.len(), &(node, taken + 1)).is_some() {
                    self.path.push((node, taken + 1));
                    break;
                }
            }
        }
        while self.path.len() < dag.length() {
            let above = self.path.last().and_then(|last| edge(self.path.len() - 1, last));
            self.path.push((above.map_or(0, |edge| edge.1 as usize), 0));
        }
        let symbol =
            move |(level, &(node, edge)): (usize, &(usize, usize))| dag.edges(level, node)[edge].0;
        Some(self.path.iter().enumerate().map(move |step| &*spellings[symbol(step) as usize]))
    }
}

impl Iterator for Iter<'_> {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        self.cursor.next_string(self.solutions)
    }
}
