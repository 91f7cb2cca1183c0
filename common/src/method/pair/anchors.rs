//! Finds the long stretches that two related sequences share, in an order that both agree on.

use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64;

use crate::tables::common_prefix;

/// Only every so many words of a sequence are indexed, which a long match still covers.
const STEP: usize = 8;
/// A match this near to the last diagonal is preferred to one in another copy of a repeat.
const NEAR: usize = 32;
/// A large alphabet matches by chance about as often as this many equally common symbols would.
const PROTEIN_EFFECTIVE_SYMBOLS: f64 = 10.0;
/// A match is taken for chance if it lies further off the way than this many times its length.
const MAX_DETOUR_PER_SYMBOL: usize = 4;
/// How many word lengths are looked through for the old diagonal: enough to get past a small edit.
const RESUME_WORDS: usize = 3;

/// Marks a place whose word is seen twice. No sequence is that long.
const REPEATED: u32 = 1 << 31;

/// Equal stretches of an indexed sequence and of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Anchor {
    pub indexed: usize,
    pub other: usize,
    pub length: usize,
}

pub(crate) struct WordIndex<'a> {
    sequence: &'a [u8],
    /// The length of a word: enough that hardly any two agree by chance.
    word: usize,
    /// Where each word first starts.
    places: HashTable<u32>,
}

impl<'a> WordIndex<'a> {
    pub fn new(sequence: &'a [u8], symbols: usize) -> Self {
        // Alphabets are seldom used evenly: DNA with a few ambiguity codes is still DNA.
        let effective: f64 =
            if symbols > 16 { PROTEIN_EFFECTIVE_SYMBOLS } else { symbols.clamp(2, 4) as f64 };
        let word = (2.0 * (sequence.len().max(16) as f64).log(effective)).ceil() as usize;
        let mut places = HashTable::with_capacity(sequence.len().div_ceil(STEP));
        let word_at = |place: &u32| &sequence[(place & !REPEATED) as usize..][..word];
        for (start, codes) in sequence.windows(word).enumerate().step_by(STEP) {
            places
                .entry(xxh3_64(codes), |at| word_at(at) == codes, |at| xxh3_64(word_at(at)))
                .and_modify(|place| *place |= REPEATED)
                .or_insert(start as u32);
        }
        Self { sequence, word, places }
    }

    /// Anchors that neither cross nor overlap, and that cover about as much as any such can.
    pub fn chain(&self, other: &[u8]) -> Vec<Anchor> {
        let mut chain: Vec<Anchor> = Vec::new();
        let anchors = heaviest_increasing(&self.matches(other));
        let diagonal = |anchor: &Anchor| anchor.indexed + other.len() - anchor.other;
        for (index, &anchor) in anchors.iter().enumerate() {
            // A short match that lies off the way from the one before to the one after is chance.
            let before = chain.last().map_or(other.len(), diagonal);
            let after = anchors.get(index + 1).map_or(self.sequence.len(), diagonal);
            let detour = before.abs_diff(diagonal(&anchor)) + after.abs_diff(diagonal(&anchor));
            if detour > before.abs_diff(after) + MAX_DETOUR_PER_SYMBOL * anchor.length {
                continue;
            }
            let end = chain.last().map_or(0, |last| last.indexed + last.length);
            let overlap = end.saturating_sub(anchor.indexed);
            if overlap < anchor.length {
                let Anchor { indexed, other, length } = anchor;
                chain.push(Anchor {
                    indexed: indexed + overlap,
                    other: other + overlap,
                    length: length - overlap,
                });
            }
        }
        chain
    }

    /// Matches of at least a word, in the order of `other`, in which they do not overlap.
    fn matches(&self, other: &[u8]) -> Vec<Anchor> {
        let (mut matches, mut position) = (Vec::<Anchor>::new(), 0);
        while let Some(word) = other.get(position..position + self.word) {
            let last =
                matches.last().copied().unwrap_or(Anchor { indexed: 0, other: 0, length: 0 });
            let has_word =
                |&start: &usize| self.sequence.get(start..start + self.word) == Some(word);
            // The diagonal of the last match comes first, so that a repeat does not lead away.
            let expected = last.indexed + position - last.other;
            // A repeated word has no place within the sequence.
            let look_up = || {
                self.places
                    .find(xxh3_64(word), |&at| has_word(&(at as usize)))
                    .map(|&at| at as usize)
            };
            let Some(mut start) = Some(expected).filter(has_word).or_else(look_up) else {
                position += 1;
                continue;
            };
            if start.abs_diff(expected) > NEAR
                && let Some((near, skipped)) = self.resume(expected, &other[position..])
            {
                (start, position) = (near, position + skipped);
            }
            let before = other[last.other + last.length..position].iter().rev();
            let back =
                before.zip(self.sequence[..start].iter().rev()).take_while(|(a, b)| a == b).count();
            let length = common_prefix(&self.sequence[start..], &other[position..]);
            matches.push(Anchor {
                indexed: start - back,
                other: position - back,
                length: back + length,
            });
            position += length;
        }
        matches
    }

    /// The first word near the start of `other` that is also near the diagonal through `expected`:
    /// its start in the indexed sequence and in `other`.
    fn resume(&self, expected: usize, other: &[u8]) -> Option<(usize, usize)> {
        other.windows(self.word).take(RESUME_WORDS * self.word).enumerate().find_map(
            |(skipped, word)| {
                let starts = (expected + skipped).saturating_sub(NEAR)..=expected + skipped + NEAR;
                let matching = starts
                    .filter(|&start| self.sequence.get(start..start + self.word) == Some(word));
                Some((matching.min_by_key(|start| start.abs_diff(expected + skipped))?, skipped))
            },
        )
    }
}

/// The matches of the greatest total length whose places in the indexed sequence increase.
pub(crate) fn heaviest_increasing(matches: &[Anchor]) -> Vec<Anchor> {
    // By the start of its last match, the weight and that match of each chain that no earlier one beats.
    let mut chains = std::collections::BTreeMap::<usize, (usize, usize)>::new();
    let mut previous = Vec::with_capacity(matches.len());
    for (index, anchor) in matches.iter().enumerate() {
        let before = chains.range(..anchor.indexed).next_back().map(|(_, &chain)| chain);
        let weight = anchor.length + before.map_or(0, |chain| chain.0);
        previous.push(before.map(|chain| chain.1));
        while let Some((&start, _)) =
            chains.range(anchor.indexed..).next().filter(|(_, chain)| chain.0 <= weight)
        {
            chains.remove(&start);
        }
        chains.entry(anchor.indexed).or_insert((weight, index));
    }
    let last = chains.last_key_value().map(|(_, chain)| chain.1);
    let mut chain: Vec<_> =
        std::iter::successors(last, |&index| previous[index]).map(|index| matches[index]).collect();
    chain.reverse();
    chain
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_edit_in_a_tandem_repeat_does_not_lead_to_another_copy() {
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut string = |length| Vec::from_iter((0..length).map(|_| random.u8(..4)));
            let mut a = [string(500), string(900).repeat(4), string(500)].concat();
            // Each copy has symbols of its own, and the other sequence gains one of a later copy.
            (0..4).for_each(|copy| a[600 + 1000 * copy] ^= 1);
            let mut b = a.clone();
            b[700] = a[1600];
            b.drain(680 - seed as usize % 8..680);
            let chain = WordIndex::new(&a, 4).chain(&b);
            assert!(
                chain.iter().all(|anchor| anchor.indexed.abs_diff(anchor.other) < 8),
                "{chain:?}"
            );
        }
    }

    #[test]
    fn a_chain_takes_the_longer_of_two_swapped_parts() {
        let mut random = fastrand::Rng::with_seed(1);
        let [head, short, long, tail] =
            [300, 200, 500, 300].map(|length| Vec::from_iter((0..length).map(|_| random.u8(..4))));
        let (a, b) =
            ([&head[..], &short, &long, &tail].concat(), [head, long, short, tail].concat());
        let chain = WordIndex::new(&a, 4).chain(&b);
        for anchor in &chain {
            assert_eq!(a[anchor.indexed..][..anchor.length], b[anchor.other..][..anchor.length]);
        }
        assert!(chain.is_sorted_by(
            |x, y| x.indexed + x.length <= y.indexed && x.other + x.length <= y.other
        ));
        assert!((1100..1120).contains(&chain.iter().map(|anchor| anchor.length).sum::<usize>()));
    }
}
