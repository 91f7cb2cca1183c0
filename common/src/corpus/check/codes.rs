//! The check of sequences that are plain lists of 32-bit codes: those of a large alphabet, and those
//! that are too small to repay tables. It runs on the calling thread.

use super::sweep::Sweep;
use crate::solutions::Dag;
use crate::{Error, Halt};

/// The most positions in a set of paths that go on together: 8 MB. A larger set is halved.
const MAX_POSITIONS: usize = if cfg!(test) { 8 } else { 1 << 20 };

/// Sequences that still hold a prefix, each as its index and the position after that prefix.
type Holders = Vec<(u32, u32)>;

pub(crate) struct CodeSequences<'a, Matches> {
    pub sequences: &'a [Vec<u32>],
    /// Whether a code of a sequence matches a symbol.
    pub matches: Matches,
    /// How many of the sequences may lack a string.
    pub may_lack: usize,
}

impl<Matches: Fn(u32, u32) -> bool> CodeSequences<'_, Matches> {
    /// Whether every string of the DAG is in enough sequences.
    pub fn hold(&self, dag: &Dag<u32>, halt: &Halt) -> Result<bool, Error> {
        let (sweep, mut scratch, mut lacking) = (Sweep::new(dag), Default::default(), Vec::new());
        for index in 0..self.sequences.len() {
            halt.check()?;
            let advance = |position, symbol| self.advance(index, position, symbol);
            let embed =
                |position, string: &[u32]| string.iter().copied().try_fold(position, advance);
            if !sweep.passes(advance, embed, &mut scratch, halt)? {
                lacking.push((index as u32, 0));
            }
        }
        match lacking.len().saturating_sub(self.may_lack) {
            0 => Ok(true),
            needed => self.every_path_keeps(dag, lacking, needed, halt),
        }
    }

    fn advance(&self, index: usize, position: usize, symbol: u32) -> Option<usize> {
        let rest = &self.sequences[index][position..];
        rest.iter()
            .position(|&code| (self.matches)(code, symbol))
            .map(|offset| position + offset + 1)
    }

    /// Whether each string is in at least `needed` of the sequences that lack some. Each string may be
    /// in other ones, so this follows the paths. Those that meet with equal positions go on as one.
    fn every_path_keeps(
        &self,
        dag: &Dag<u32>,
        holders: Holders,
        needed: usize,
        halt: &Halt,
    ) -> Result<bool, Error> {
        // Sets of paths, each with its level. A path is its node and its holders.
        let mut stack = vec![(0, vec![(0, holders)])];
        while let Some((level, mut paths)) = stack.pop() {
            halt.check()?;
            if paths.iter().any(|(_, holders)| holders.len() < needed) {
                return Ok(false);
            } else if level == dag.length() {
                continue;
            }
            let positions = |(node, holders): &(usize, Holders)| {
                dag.edges(level, *node).count() * holders.len()
            };
            while paths.len() > 1 && paths.iter().map(positions).sum::<usize>() > MAX_POSITIONS {
                stack.push((level, paths.split_off(paths.len() / 2)));
            }
            let mut next = Vec::new();
            for (node, holders) in &paths {
                for (symbol, target) in dag.edges(level, *node) {
                    let advance = |&(index, position): &(u32, u32)| {
                        Some((
                            index,
                            self.advance(index as usize, position as usize, symbol)? as u32,
                        ))
                    };
                    next.push((
                        target as usize,
                        Holders::from_iter(holders.iter().filter_map(advance)),
                    ));
                }
            }
            next.sort_unstable();
            next.dedup();
            stack.push((level + 1, next));
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solutions::Listing;

    #[test]
    fn a_dag_passes_exactly_if_each_of_its_strings_is_in_enough_sequences() {
        let (mut random, halt, mut verdicts) =
            (fastrand::Rng::with_seed(1), Halt::default(), [0; 2]);
        for _ in 0..3000 {
            let (may_lack, count) = (random.usize(..4), random.usize(1..8));
            let mut string = |length| Vec::from_iter((0..length).map(|_| 1000 * random.u32(..3)));
            let sequences = Vec::from_iter((0..6).map(|_| string(14)));
            let mut strings = Vec::from_iter((0..count).map(|_| string(4)));
            strings.sort();
            strings.dedup();
            let listing = Listing { only_first: false, memory: u64::MAX, halt: &halt };
            let dag = Dag::of_sorted(strings.len(), |index| &strings[index], listing).unwrap();
            let lacks = |codes: &Vec<u32>, string: &Vec<u32>| {
                let mut rest = codes.iter();
                !string.iter().all(|symbol| rest.any(|code| code == symbol))
            };
            let lacking = |string| sequences.iter().filter(|codes| lacks(codes, string)).count();
            let expected = strings.iter().all(|string| lacking(string) <= may_lack);
            let check = CodeSequences { sequences: &sequences, matches: |a, b| a == b, may_lack };
            assert_eq!(
                check.hold(&dag, &halt).unwrap(),
                expected,
                "{sequences:?} {strings:?} {may_lack}"
            );
            verdicts[usize::from(expected)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 300), "{verdicts:?}");
    }
}
