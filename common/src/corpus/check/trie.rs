//! Sorted strings as a trie, so that a shared prefix is checked once.

use crate::Strings;
use crate::kernel::check::embed::{RUN, TrieNode};
use crate::tables::Alphabet;

pub(super) struct Trie {
    nodes: Vec<TrieNode>,
    height: usize,
    strings: Vec<u32>,
    /// For each node, and one past the last, the first of `strings` that passes through it.
    firsts: Vec<u32>,
}

impl Trie {
    /// Takes the indices, in order, of some of `all`.
    pub fn new(all: &Strings, strings: &[u32]) -> Self {
        let mut trie =
            Self { nodes: Vec::new(), height: 0, strings: strings.to_vec(), firsts: Vec::new() };
        let string = |index: usize| all.get(strings[index] as usize);
        // Each open node's index, where its strings end, and the symbols down to it.
        let mut open: Vec<(usize, usize, usize)> = Vec::new();
        let mut first = 0;
        while first < strings.len() {
            let (end, depth) =
                open.last().map_or((strings.len(), 0), |&(_, end, depth)| (end, depth));
            let symbols = &string(first)[depth..];
            let end = first
                + strings[first..end]
                    .partition_point(|&other| all.get(other as usize)[depth] == symbols[0]);
            let count = symbols
                .iter()
                .zip(&string(end - 1)[depth..])
                .take(RUN)
                .take_while(|(a, b)| a == b)
                .count();
            open.push((trie.nodes.len(), end, depth + count));
            trie.height = trie.height.max(open.len());
            trie.firsts.push(first as u32);
            trie.nodes.push(TrieNode {
                symbols: std::array::from_fn(|index| symbols[index.min(count - 1)]),
                count: count as u8,
                height: open.len() as u32,
                left: (symbols.len() - count) as u32,
                skip: 0,
            });
            if count == symbols.len() {
                first = end;
                while let Some((node, ..)) = open.pop_if(|node| node.1 == end) {
                    trie.nodes[node].skip = trie.nodes.len() as u32;
                }
            }
        }
        trie.firsts.push(strings.len() as u32);
        trie
    }

    pub fn nodes(&self) -> &[TrieNode] {
        &self.nodes
    }

    pub fn height(&self) -> usize {
        self.height
    }

    pub fn strings_under(&self, node: u32) -> &[u32] {
        let after = self.nodes[node as usize].skip;
        &self.strings[self.firsts[node as usize] as usize..self.firsts[after as usize] as usize]
    }

    /// The topmost nodes whose strings one sequence does not hold.
    pub fn walk(&self, alphabet: &Alphabet, sequence: &[u8]) -> Vec<u32> {
        let (mut positions, mut refuted, mut index) = (vec![0; self.height + 1], Vec::new(), 0);
        while let Some(&TrieNode { symbols, count, height, skip, .. }) =
            self.nodes.get(index as usize)
        {
            if let Some(position) =
                alphabet.embed(sequence, positions[height as usize - 1], &symbols[..count.into()])
            {
                positions[height as usize] = position;
                index += 1;
            } else {
                refuted.push(index);
                index = skip;
            }
        }
        refuted
    }
}
