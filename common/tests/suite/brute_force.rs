//! A solver that shares no code with the library, and seeded inputs for it. The library's own unit
//! tests include this file too.

use std::collections::{BTreeSet, HashMap};

use fastrand::Rng;

/// Whether a character of a sequence matches a symbol.
pub type Matches = fn(char, char) -> bool;

/// Every longest common subsequence, from trying each symbol at each tuple of positions.
pub fn brute_force(
    sequences: &[String],
    symbols: &BTreeSet<char>,
    matches: Matches,
) -> Vec<String> {
    struct Enumeration<'a> {
        sequences: Vec<Vec<char>>,
        symbols: &'a BTreeSet<char>,
        matches: Matches,
        longest: HashMap<Vec<usize>, usize>,
    }
    impl Enumeration<'_> {
        fn children(&self, point: &[usize]) -> Vec<(char, Vec<usize>)> {
            let child = |&symbol: &char| {
                let after = |(sequence, &from): (&Vec<char>, &usize)| {
                    (from..sequence.len())
                        .find(|&i| (self.matches)(sequence[i], symbol))
                        .map(|i| i + 1)
                };
                Some((symbol, self.sequences.iter().zip(point).map(after).collect::<Option<_>>()?))
            };
            self.symbols.iter().filter_map(child).collect()
        }

        fn length(&mut self, point: &[usize]) -> usize {
            if let Some(&length) = self.longest.get(point) {
                return length;
            }
            let length = self
                .children(point)
                .iter()
                .map(|(_, child)| 1 + self.length(child))
                .max()
                .unwrap_or(0);
            self.longest.insert(point.to_vec(), length);
            length
        }

        fn list(&mut self, point: &[usize], prefix: String, out: &mut Vec<String>) {
            let Some(rest) = self.length(point).checked_sub(1) else { return out.push(prefix) };
            for (symbol, child) in self.children(point) {
                if self.length(&child) == rest {
                    self.list(&child, format!("{prefix}{symbol}"), out);
                }
            }
        }
    }
    let chars = sequences.iter().map(|sequence| sequence.chars().collect()).collect();
    let mut solutions = Vec::new();
    Enumeration { sequences: chars, symbols, matches, longest: HashMap::new() }.list(
        &vec![0; sequences.len()],
        String::new(),
        &mut solutions,
    );
    solutions
}

pub fn expected(sequences: &[String]) -> Vec<String> {
    brute_force(sequences, &sequences[0].chars().collect(), |a, b| a == b)
}

pub fn random_string(random: &mut Rng, symbols: usize, length: usize) -> String {
    (0..length)
        .map(|_| char::from_u32(u32::from('A') + random.u32(..symbols as u32)).unwrap())
        .collect()
}

pub fn random_strings(seed: u64, count: usize, symbols: usize, length: usize) -> Vec<String> {
    let mut random = Rng::with_seed(seed);
    (0..count).map(|_| random_string(&mut random, symbols, length)).collect()
}

pub fn holds(sequence: &str, string: &str) -> bool {
    let mut rest = sequence.chars();
    string.chars().all(|symbol| rest.any(|other| other == symbol))
}

/// A copy with some symbols dropped, changed or added.
pub fn mutated(random: &mut Rng, original: &str, symbols: usize, changes: usize) -> String {
    let mut copy = original.to_owned();
    for _ in 0..changes {
        let (at, added) = (random.usize(..copy.len()), random.usize(..3));
        copy.replace_range(at..at + random.usize(..2), &random_string(random, symbols, added));
    }
    copy
}

/// Every longest string that `support` sequences hold, from extending all that they hold by every symbol.
pub fn supported(
    sequences: &[String],
    support: usize,
    symbols: &BTreeSet<char>,
    matches: Matches,
) -> Vec<String> {
    let has_support = |string: &String| {
        let holds = |sequence: &&String| {
            let mut rest = sequence.chars();
            string.chars().all(|symbol| rest.any(|code| matches(code, symbol)))
        };
        sequences.iter().filter(holds).nth(support - 1).is_some()
    };
    let longer = |strings: &Vec<String>| {
        let all = strings
            .iter()
            .flat_map(|string| symbols.iter().map(move |symbol| format!("{string}{symbol}")));
        Some(Vec::from_iter(all.filter(has_support))).filter(|longer| !longer.is_empty())
    };
    std::iter::successors(Some(vec![String::new()]), longer).last().unwrap()
}

/// Sequences of any length up to `longest`, with repeats, near repeats and junk among them.
pub fn messy(random: &mut Rng, count: usize, symbols: usize, longest: usize) -> Vec<String> {
    let mut sequences = vec![random_string(random, symbols, longest)];
    while sequences.len() < count {
        let (earlier, length) =
            (sequences[random.usize(..sequences.len())].clone(), random.usize(..=longest));
        sequences.push(match random.usize(..12) {
            0 => String::new(),
            1 => "A".repeat(length),
            2 | 3 => earlier,
            4 if earlier.len() > 3 => mutated(random, &earlier, symbols, 1),
            5 => random_string(random, symbols + 1, length),
            _ => random_string(random, symbols, longest - length / 4),
        });
    }
    random.shuffle(&mut sequences);
    sequences
}
