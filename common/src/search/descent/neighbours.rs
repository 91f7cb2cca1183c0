//! Looks for a longer string near those of the lower bound's length.
//!
//! A longer string has dozens of subsequences of that length, each close to many other true strings. So
//! changing one symbol at a time often reaches it long before a descent would.

use std::collections::VecDeque;

use hashbrown::HashSet;

use crate::base::parallel;
use crate::corpus::{Counterexamples, Wanted};
use crate::kernel::descent::lookahead::Lookahead;
use crate::search::Context;
use crate::{Error, Phase, Strings};

/// The strings whose neighbours are tried together: enough to share among threads and to fill a
/// check.
const AT_ONCE: usize = 8;
/// The most strings that are kept, and the most symbols in the neighbours of one. They bound the
/// memory.
const MAX_SEEN: usize = 1 << 13;
const MAX_NEIGHBOUR_BYTES: usize = 1 << 20;
/// What making a neighbour costs, in lookups of the table.
const NEIGHBOUR_COST: f64 = 20.0;

/// A breadth-first walk among strings of one length that are likely to be true.
#[derive(Default)]
pub(super) struct Neighbours {
    length: usize,
    seen: HashSet<Vec<u8>>,
    waiting: VecDeque<Vec<u8>>,
}

/// The strings with one symbol more that the core holds, and the lookups that it took to tell.
fn insertions(table: &Lookahead, string: &[u8]) -> (Vec<u8>, f64) {
    let (mut held, mut lookups, mut longer) = (Vec::new(), 0.0, [&[0], string].concat());
    for place in 0..=string.len() {
        // Before or after an equal symbol is the same.
        for symbol in (0..table.symbols() as u8).filter(|symbol| string.get(place) != Some(symbol))
        {
            longer[place] = symbol;
            let (holds, cost) = table.holds(&longer, usize::MAX);
            lookups += cost as f64 + NEIGHBOUR_COST;
            held.extend(longer.iter().filter(|_| holds));
        }
        longer[place] = string.get(place).copied().unwrap_or(0);
    }
    (held, lookups)
}

impl Neighbours {
    /// Takes strings of the lower bound's length to start from. It forgets shorter ones.
    pub fn add(&mut self, strings: &Strings) {
        if strings.length() > self.length {
            *self = Self { length: strings.length(), ..Self::default() };
        }
        for string in strings.iter().filter(|string| string.len() == self.length) {
            if self.seen.len() < MAX_SEEN && self.seen.insert(string.to_vec()) {
                self.waiting.push_back(string.to_vec());
            }
        }
    }

    /// Walks on for about so many lookups. What it finds raises the lower bound.
    pub fn walk(
        &mut self,
        context: &mut Context,
        table: &Lookahead,
        mut lookups: f64,
    ) -> Result<(), Error> {
        self.add(context.ledger.best().strings());
        let before = context.recorder.phase(Phase::Beam);
        let mut counterexamples = Counterexamples::default();
        while lookups > 0.0 && !self.waiting.is_empty() && !context.ledger.is_closed() {
            context.halt.check()?;
            if self.length.saturating_pow(3).saturating_mul(table.symbols()) > MAX_NEIGHBOUR_BYTES {
                break;
            }
            let mut likely = |context: &Context, shorter: &Strings| {
                let found: Vec<_> =
                    parallel::each(shorter.iter()).map(|string| insertions(table, string));
                lookups -= found.iter().map(|found| found.1).sum::<f64>();
                let held = found.iter().flat_map(|found| found.0.chunks(shorter.length() + 1));
                let new = Strings::gather(
                    shorter.length() + 1,
                    held.filter(|string| !self.seen.contains(*string)),
                );
                context.corpus.screen_strings(&new.sorted(), context.halt, &mut |_| ())
            };
            let some = Vec::from_iter(self.waiting.drain(..AT_ONCE.min(self.waiting.len())));
            let longer =
                likely(context, &Strings::gather(self.length, some.iter().map(Vec::as_slice)))?;
            let longer = context.verify(&longer, Wanted::Some, &mut counterexamples)?;
            if !longer.strings().is_empty() {
                self.add(longer.strings());
            } else if self.length > 1 {
                let without = |string: &Vec<u8>, place: usize| {
                    [&string[..place], &string[place + 1..]].concat()
                };
                let shorter =
                    Vec::from_iter(some.iter().flat_map(|string| {
                        (0..self.length).map(move |place| without(string, place))
                    }));
                let others = likely(
                    context,
                    &Strings::gather(self.length - 1, shorter.iter().map(Vec::as_slice)).sorted(),
                )?;
                self.add(&others);
            }
        }
        context.recorder.phase(before);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::{Alphabet, Core};

    #[test]
    fn each_insertion_that_the_core_holds_comes_once() {
        let sequences = vec![vec![0, 0, 1, 2, 3, 3], vec![3, 0, 0, 2, 1, 3, 3]];
        let core = Core::new(Alphabet::new(4, Vec::new()).unwrap(), sequences).unwrap();
        let (held, _) = insertions(&Lookahead::within(&core, 1 << 24).unwrap(), &[0, 3]);
        assert_eq!(held.as_chunks().0, [[0, 0, 3], [0, 1, 3], [0, 2, 3], [0, 3, 3]]);
    }
}
