//! Finds the tokens that can be in a solution.

use std::num::NonZeroU32;

use hashbrown::{HashMap, HashSet};

use crate::Sequences;
use crate::input::{MAX_SYMBOLS, Tokenised};

/// The tokens that enough sequences hold, which are the symbols of the search.
pub(crate) struct SharedTokens<'a> {
    all: &'a Tokenised,
    pub may_lack: usize,
    /// The token of each symbol, and one more than the symbol of each token that has one.
    tokens: Vec<u32>,
    symbols: Vec<Option<NonZeroU32>>,
}

impl<'a> SharedTokens<'a> {
    pub fn new(all: &'a Tokenised, may_lack: usize) -> Self {
        // For each token, the sequences that hold it and the last of those.
        let mut holders = vec![(0, u32::MAX); all.spellings.count()];
        for (index, codes) in (0..).zip(all.iter()) {
            for &token in codes {
                let (count, last) = &mut holders[token as usize];
                *count += u32::from(std::mem::replace(last, index) != index);
            }
        }
        let tokens = Vec::from_iter(
            (0..)
                .zip(holders)
                .filter(|(_, held)| held.0 as usize + may_lack >= all.count())
                .map(|entry| entry.0),
        );
        let mut symbols = vec![None; all.spellings.count()];
        (1..)
            .zip(&tokens)
            .for_each(|(number, &token)| symbols[token as usize] = NonZeroU32::new(number));
        Self { all, may_lack, tokens, symbols }
    }

    pub fn count(&self) -> usize {
        self.tokens.len()
    }

    pub fn bytes(&self) -> u64 {
        4 * (self.tokens.len() + self.symbols.len()) as u64
    }

    pub fn spelling(&self, symbol: usize) -> &'a str {
        self.all.spellings.get(self.tokens[symbol] as usize)
    }

    pub fn separator(&self) -> &'static str {
        self.all.separator
    }

    /// Each sequence, as symbols.
    pub fn sequences(&self) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        let symbol = |&token: &u32| Some(self.symbols[token as usize]?.get() - 1);
        self.all.iter().map(move |codes| codes.iter().filter_map(symbol))
    }

    /// The same with a byte for each symbol, if that is enough. Each is the character of its number.
    pub fn narrow(&self) -> Option<Sequences> {
        let bytes = self.sequences().map(|symbols| symbols.map(|symbol| symbol as u8).collect());
        (self.count() <= MAX_SYMBOLS).then(|| Sequences::from_codes(bytes))
    }

    /// Adds to some sorted sequences until they share no token that the whole input does not.
    pub fn complete(&self, ids: &mut Vec<usize>) {
        let others = |id: usize| {
            HashSet::<u32>::from_iter(
                self.all
                    .get(id)
                    .iter()
                    .copied()
                    .filter(|&token| self.symbols[token as usize].is_none()),
            )
        };
        // For each token that too few of them lack, how many do.
        let mut lacking = HashMap::new();
        ids.iter()
            .flat_map(|&id| others(id))
            .for_each(|token| *lacking.entry(token).or_insert(ids.len()) -= 1);
        let mut added = Vec::new();
        for id in (0..self.all.count()).filter(|id| ids.binary_search(id).is_err()) {
            lacking.retain(|_, count| *count <= self.may_lack);
            if lacking.is_empty() {
                break;
            }
            let own = others(id);
            if lacking
                .iter_mut()
                .filter(|(token, _)| !own.contains(*token))
                .map(|(_, count)| *count += 1)
                .count()
                > 0
            {
                added.push(id);
            }
        }
        ids.append(&mut added);
        ids.sort_unstable();
    }
}
