//! Solutions: counted exactly, listed lazily.

mod dag;
mod layers;
mod saved;

use std::borrow::Cow;

use num_bigint::BigUint;

use crate::Halt;
use crate::base::spellings::Spellings;
pub(crate) use dag::{Dag, Listing, compact};

/// Symbols take a byte wherever they can, since a genome has many.
#[derive(Clone, Debug, PartialEq, Eq)]
enum AnyDag {
    Narrow(Dag<u8>),
    Wide(Dag<u32>),
}

impl Default for AnyDag {
    fn default() -> Self {
        Self::Narrow(Dag::default())
    }
}

/// Evaluates an expression on the DAG of some solutions, whatever its symbols.
macro_rules! with_dag {
    ($solutions:expr, $dag:ident => $body:expr) => {
        match &$solutions.dag {
            AnyDag::Narrow($dag) => $body,
            AnyDag::Wide($dag) => $body,
        }
    };
}

/// Strings of one length, held as a DAG whose paths spell them. There is always at least one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Solutions {
    dag: AnyDag,
    /// The text of each symbol.
    spellings: Spellings,
    separator: Cow<'static, str>,
}

impl Solutions {
    pub(crate) fn new(dag: Dag, letters: Vec<char>) -> Self {
        let spellings = letters.into_iter().map(String::from).collect();
        Self { dag: AnyDag::Narrow(dag), spellings, separator: "".into() }
    }

    pub(crate) fn spelt(dag: Dag<u32>, spellings: Spellings, separator: &'static str) -> Self {
        Self { dag: AnyDag::Wide(dag), spellings, separator: separator.into() }
    }

    /// The same with other text for each symbol, which was a character.
    pub(crate) fn respelt<'a>(
        self,
        spell: impl Fn(char) -> &'a str,
        separator: &'static str,
    ) -> Self {
        let spellings = self.spellings.iter().flat_map(str::chars).map(spell).collect();
        Self { dag: self.dag, spellings, separator: separator.into() }
    }

    /// One string, with the same text for each symbol.
    pub(crate) fn with_only(&self, string: &[u8]) -> Self {
        let (spellings, separator) = (self.spellings.clone(), self.separator.clone());
        Self { dag: AnyDag::Narrow(Dag::of_string(string)), spellings, separator }
    }

    /// The length of each string.
    pub fn length(&self) -> usize {
        with_dag!(self, dag => dag.length())
    }

    /// The number of strings.
    pub fn count(&self) -> BigUint {
        with_dag!(self, dag => dag.count(&Halt::default())).expect("nothing can raise a new halt")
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

    /// The symbols of the first string, without holding them all at once.
    pub fn first_symbols(&self) -> impl Iterator<Item = &str> {
        (0..self.length()).filter_map(|level| Some(self.edge(level, 0, 0)?.0))
    }

    /// The number of nodes at a level of the DAG, from 0 to the length. The first and last
    /// levels have one each.
    pub fn nodes(&self, level: usize) -> usize {
        with_dag!(self, dag => dag.nodes(level))
    }

    /// The edges from a node, in order: a character, and a node of the next level. For tokens, see
    /// [`Self::symbol_edges`].
    pub fn edges(&self, level: usize, node: usize) -> impl Iterator<Item = (char, usize)> {
        self.symbol_edges(level, node)
            .map(|(text, target)| (text.parse().unwrap_or(char::REPLACEMENT_CHARACTER), target))
    }

    /// The edges from a node, in order: the text of a symbol, and a node of the next level.
    pub fn symbol_edges(&self, level: usize, node: usize) -> impl Iterator<Item = (&str, usize)> {
        (0..).map_while(move |index| self.edge(level, node, index))
    }

    fn edge(&self, level: usize, node: usize, index: usize) -> Option<(&str, usize)> {
        let (symbol, target) = with_dag!(self, dag => {
            dag.edges(level, node).nth(index).map(|(symbol, target)| (symbol as usize, target))?
        });
        Some((self.spellings.get(symbol), target as usize))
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
    /// At each level that is not a single edge: the level, the node, and which of its edges is taken.
    path: Vec<[u32; 3]>,
    started: bool,
}

impl Cursor {
    /// Moves to the next string, and gives it as [`Solutions::iter`] does.
    pub fn next_string(&mut self, solutions: &Solutions) -> Option<String> {
        let mut symbols = self.advance(solutions)?;
        let mut text = String::with_capacity(solutions.length());
        text.push_str(symbols.next().unwrap_or_default());
        symbols.for_each(|symbol| text.extend([&*solutions.separator, symbol]));
        Some(text)
    }

    fn advance<'a>(&mut self, solutions: &'a Solutions) -> Option<impl Iterator<Item = &'a str>> {
        let edge = |[level, node, index]: [u32; 3]| {
            solutions.edge(level as usize, node as usize, index as usize)
        };
        if std::mem::replace(&mut self.started, true) {
            loop {
                let [level, node, taken] = self.path.pop()?;
                if edge([level, node, taken + 1]).is_some() {
                    self.path.push([level, node, taken + 1]);
                    break;
                }
            }
        }
        let after = |path: &[[u32; 3]]| path.last().map_or(0, |last| last[0] as usize + 1);
        while let Some(level) = with_dag!(solutions, dag => dag.next_fork(after(&self.path))) {
            // An edge that comes before single edges leads to node 0, as those do.
            let node = self.path.last().and_then(|&last| edge(last)).map_or(0, |edge| edge.1);
            self.path.push([level as u32, node as u32, 0]);
        }
        let mut path = self.path.iter().copied().peekable();
        let step = move |level| path.next_if(|step| step[0] == level).unwrap_or([level, 0, 0]);
        Some((0..solutions.length() as u32).map(step).filter_map(move |step| Some(edge(step)?.0)))
    }
}

impl Iterator for Iter<'_> {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        self.cursor.next_string(self.solutions)
    }
}
