//! Finds the stretches that a contig shares with a reference, on either strand.

use hashbrown::HashMap;

use super::letters::NO_BASE;
use crate::base::parallel;
use crate::tables::common_prefix;

/// A word has this many more letters than it takes to number the places of the reference.
const SPARE_LETTERS: u32 = 8;
/// One word in so many is indexed: of a small reference, and of one from the size that follows.
const STEPS: [usize; 2] = [2, 8];
const LARGE: usize = 1 << 17;
/// The words that one task looks through for repeats.
const TASK: usize = 1 << 16;
const FILTER_BITS_PER_WORD: usize = 12;

/// Equal stretches of a contig and of the reference.
#[derive(Clone, Copy)]
pub(super) struct SharedStretch {
    pub contig: usize,
    pub reference: usize,
    pub length: usize,
    pub is_reverse: bool,
}

#[derive(Clone, Copy)]
struct WordPlace {
    start: u32,
    /// Whether the word stands there as the reverse complement of its key.
    is_reverse: bool,
    is_repeated: bool,
}

pub(super) struct ReferenceIndex<'a> {
    pub codes: &'a [u8],
    pub word: usize,
    places: HashMap<u64, WordPlace>,
    prefilter: WordFilter,
}

/// A Bloom filter of the indexed words. It fits in the processor's cache, which the hash table does not,
/// and rules out most words without a lookup there.
struct WordFilter(Vec<u64>);

impl WordFilter {
    fn new(keys: impl ExactSizeIterator<Item = u64>) -> Self {
        let mut filter = Self(vec![0; 1 + keys.len() * FILTER_BITS_PER_WORD / 64]);
        for key in keys {
            let (index, bits) = filter.bits(key);
            filter.0[index] |= bits;
        }
        filter
    }

    fn bits(&self, key: u64) -> (usize, u64) {
        let hash = key.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (
            (((hash >> 32) * self.0.len() as u64) >> 32) as usize,
            1 << (hash >> 26 & 63) | 1 << (hash >> 20 & 63),
        )
    }

    fn may_hold(&self, key: u64) -> bool {
        let (index, bits) = self.bits(key);
        self.0[index] & bits == bits
    }
}

/// The words from a position on: the start, the lesser of the two strands, and whether that is the reverse one.
fn words(codes: &[u8], from: usize, size: usize) -> impl Iterator<Item = (usize, u64, bool)> {
    let (mut forward, mut reverse, mut run) = (0u64, 0u64, 0);
    (from + 1..).zip(&codes[from..]).filter_map(move |(end, &code)| {
        run = if code < NO_BASE { run + 1 } else { 0 };
        forward = (forward << 2 | u64::from(code & 3)) & ((1 << (2 * size)) - 1);
        reverse = reverse >> 2 | u64::from(3 - (code & 3)) << (2 * (size - 1));
        (run >= size).then(|| (end - size, forward.min(reverse), reverse < forward))
    })
}

impl<'a> ReferenceIndex<'a> {
    pub fn new(codes: &'a [u8]) -> Self {
        // An odd word is never its own reverse complement.
        let word = (codes.len().max(1).ilog2() / 2 + SPARE_LETTERS) as usize | 1;
        let step = STEPS[usize::from(codes.len() >= LARGE)];
        let mut places = HashMap::with_capacity(codes.len() / step);
        for (start, key, is_reverse) in words(codes, 0, word).filter(|word| word.0 % step == 0) {
            let place = WordPlace { start: start as u32, is_reverse, is_repeated: false };
            places.entry(key).or_insert(place);
        }
        let prefilter = WordFilter::new(places.keys().copied());
        let repeats = parallel::each((0..codes.len()).step_by(TASK)).map(|from| {
            let is_repeat = |&(start, key, _): &(usize, u64, bool)| {
                places.get(&key).is_some_and(|first| first.start as usize != start)
            };
            let own = words(codes, from, word).take_while(|word| word.0 < from + TASK);
            // The lookups get a loop of their own, so that the processor can overlap their cache misses.
            let likely = Vec::from_iter(own.filter(|word| prefilter.may_hold(word.1)));
            Vec::from_iter(likely.into_iter().filter(is_repeat).map(|word| word.1))
        });
        for key in repeats.into_iter().flatten() {
            places.entry(key).and_modify(|place| place.is_repeated = true);
        }
        Self { codes, word, places, prefilter }
    }

    /// In the order of the contig, in which they do not overlap. A contig that holds nothing but a repeat is
    /// matched to one copy of that.
    pub fn stretches(&self, contig: &[u8]) -> Vec<SharedStretch> {
        let (unique, has_repeats) = self.find(contig, false);
        if unique.is_empty() && has_repeats { self.find(contig, true).0 } else { unique }
    }

    fn find(&self, contig: &[u8], takes_repeats: bool) -> (Vec<SharedStretch>, bool) {
        let (mut stretches, mut done, mut has_repeats) = (Vec::new(), 0, false);
        let mut look_up = |(start, key, is_reverse): (usize, u64, bool)| {
            let place = self.prefilter.may_hold(key).then(|| self.places.get(&key))??;
            has_repeats |= place.is_repeated;
            let found = (start, place.start as usize, place.is_reverse != is_reverse);
            (takes_repeats || !place.is_repeated).then_some(found)
        };
        while let Some((start, at, is_reverse)) =
            words(contig, done, self.word).find_map(&mut look_up)
        {
            let (before, after) = (&contig[done..start], &contig[start + self.word..]);
            let (left, right) = (&self.codes[..at], &self.codes[at + self.word..]);
            let are_paired = |&(&a, &b): &(&u8, &u8)| a + b == 3;
            let (back, on) = match is_reverse {
                false => (
                    before.iter().rev().zip(left.iter().rev()).take_while(|(a, b)| a == b).count(),
                    common_prefix(after, right),
                ),
                true => (
                    before.iter().rev().zip(right).take_while(are_paired).count(),
                    after.iter().zip(left.iter().rev()).take_while(are_paired).count(),
                ),
            };
            let (reference, length) =
                (at - if is_reverse { on } else { back }, back + self.word + on);
            stretches.push(SharedStretch { contig: start - back, reference, length, is_reverse });
            done = start + self.word + on;
        }
        (stretches, has_repeats)
    }
}
