//! What is known of an input as a whole: what its codes stand for, and where it came from.

use xxhash_rust::xxh3::xxh3_128;

use super::tokens::Tokenised;
use crate::input::guess;
use crate::input::{Ambiguous, Kind};

/// What the reader has to tell the user.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Notes {
    /// The changes made to the text, each as a phrase such as "12 gaps removed".
    pub normalised: Vec<String>,
    /// Facts that explain a result.
    pub remarks: Vec<String>,
    /// Signs that the input is not what the user meant.
    pub warnings: Vec<String>,
    /// The indices of the sequences that stand out from the rest, and so may limit the answer.
    pub flawed: Vec<(usize, Flaw)>,
    /// The indices of those that [`crate::input::ReadOptions::orient`] has turned, in order.
    pub flipped: Vec<usize>,
}

impl Notes {
    /// Adds the changes and the first few warnings of a later part of the input. Equal changes are added up.
    pub(crate) fn append(&mut self, normalised: Vec<String>, warnings: Vec<String>) {
        const MAX_WARNINGS: usize = 10;
        const MORE: &str = "there are more warnings on the input";
        fn split(phrase: &str) -> Option<(u64, &str)> {
            phrase.split_once(' ').and_then(|(count, rest)| Some((count.parse().ok()?, rest)))
        }
        for phrase in normalised {
            let sum = |own: &str| {
                let ((own, change), (more, same)) = split(own).zip(split(&phrase))?;
                (change == same).then(|| format!("{} {change}", own.saturating_add(more)))
            };
            match self.normalised.iter_mut().find_map(|own| Some((sum(own)?, own))) {
                Some((sum, own)) => *own = sum,
                None => self.normalised.push(phrase),
            }
        }
        for warning in warnings {
            if self.warnings.len() < MAX_WARNINGS {
                self.warnings.push(warning);
            } else if self.warnings.last().is_some_and(|last| last != MORE) {
                self.warnings.push(MORE.into());
            }
        }
    }
}

/// How a sequence stands out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Flaw {
    /// It has less than half the typical length.
    Short,
    /// It is rich in N or other ambiguity codes, which are not wildcards.
    Ambiguous,
    /// It has only one or two of the bases, while the others have plenty of each.
    Repetitive,
    /// It shares next to no words with the others, which are related.
    Unrelated,
    /// It is on the other strand than most.
    Reversed,
}

impl std::fmt::Display for Flaw {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Debug)]
pub(crate) struct Meaning {
    pub sources: Vec<String>,
    /// The sources whose lines look like one wrapped sequence, in order.
    pub wrapped: Vec<usize>,
    pub chars: [char; 256],
    /// The codes of the symbols that each code matches.
    pub matches: Vec<Vec<u8>>,
    pub has_wildcards: bool,
    pub ambiguous: Ambiguous,
    /// If the symbols do not fit in a byte. The chunks then hold the text that they were read from.
    pub tokenised: Option<Tokenised>,
    pub kind: Kind,
    pub notes: Notes,
}

impl Meaning {
    /// Of text with these `matches`, in which each code is its own character.
    pub fn plain(matches: Vec<Vec<u8>>) -> Self {
        let chars = std::array::from_fn(|byte| char::from(byte as u8));
        let has_wildcards = (0..)
            .zip(&matches)
            .any(|(code, symbols)| symbols.iter().any(|&symbol| u32::from(symbol) != code));
        Self {
            sources: Vec::new(),
            wrapped: Vec::new(),
            chars,
            has_wildcards,
            ambiguous: Ambiguous::Literal,
            tokenised: None,
            matches,
            kind: Kind::Text,
            notes: Notes::default(),
        }
    }

    /// Of an input in which `codes` occur.
    pub fn new(codes: impl Iterator<Item = u8>, kind: Kind, ambiguous: Ambiguous) -> Self {
        let mut present = [false; 256];
        codes.for_each(|code| present[usize::from(code)] = true);
        let has = |letter: &u8| present[usize::from(*letter)];
        let spell = |&letter: &u8| match letter {
            b'T' if kind == Kind::Dna && has(&b'U') => b'U',
            _ => letter,
        };
        let matches = (0..=255)
            .map(|code| match (guess::expansion(kind, code), ambiguous) {
                _ if !has(&code) => vec![],
                (Some(_), Ambiguous::Skip) => vec![],
                (Some(letters), Ambiguous::Wildcard) => {
                    let rare = b"OU".iter().filter(|letter| code == b'X' && has(letter));
                    letters.iter().chain(rare).map(spell).collect()
                }
                _ => vec![code],
            })
            .collect();

        Self { kind, ambiguous, ..Self::plain(matches) }
    }

    /// A hash of what the symbols match, and of `count` sequences whose hashes add up to `sum`.
    pub fn fingerprint(&self, count: usize, sum: u128) -> u128 {
        let meanings = self.chars.iter().zip(&self.matches).filter(|(_, codes)| !codes.is_empty());
        let meanings = Vec::from_iter(meanings);
        xxh3_128(format!("{sum} {count} {meanings:?}").as_bytes())
    }
}
