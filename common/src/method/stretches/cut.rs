//! Chooses the cuts, from where a common subsequence lies in each sequence.

use std::ops::Range;

use super::StretchSizes;
use crate::tables::{Alphabet, Core};

/// A part of each sequence, and the bounds on what these parts share.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    pub ranges: Vec<Range<usize>>,
    /// All parts hold it.
    pub string: Vec<u8>,
    pub upper: usize,
}

impl Stretch {
    pub(super) fn new(ranges: Vec<Range<usize>>, string: Vec<u8>) -> Self {
        Self { upper: ranges.iter().map(Range::len).min().unwrap_or(0), ranges, string }
    }

    /// Makes one of some that follow each other. A single one keeps its bound.
    pub fn of_run(run: &[Self]) -> Self {
        let [first, .., last] = run else { return run[0].clone() };
        let ranges =
            first.ranges.iter().zip(&last.ranges).map(|(first, last)| first.start..last.end);
        Self::new(ranges.collect(), run.iter().flat_map(|one| &one.string).copied().collect())
    }

    pub fn parts<'a>(&self, core: &'a Core) -> impl Iterator<Item = &'a [u8]> {
        core.sequences().iter().zip(&self.ranges).map(|(codes, range)| &codes[range.clone()])
    }

    pub fn gap(&self) -> usize {
        self.upper - self.string.len()
    }

    /// The letters of the longest part that the string does not use.
    fn spare(&self) -> usize {
        self.longest() - self.string.len()
    }

    /// The length of the longest part.
    pub fn longest(&self) -> usize {
        self.ranges.iter().map(Range::len).max().unwrap_or(0)
    }
}

/// Sets the flag of each letter that does not directly follow the last, in the leftmost embedding of `string`.
fn mark_breaks<'a>(
    alphabet: &Alphabet,
    mut codes: impl Iterator<Item = &'a u8>,
    string: impl Iterator<Item = (&'a u8, &'a mut bool)>,
) {
    for (&symbol, is_break) in string {
        *is_break |= codes.position(|&code| alphabet.matches(code, symbol)) != Some(0);
    }
}

/// Cuts the sequences where `string`, which all hold, has run unbroken through all of them for a word.
pub(crate) fn cut(core: &Core, string: &[u8], sizes: &StretchSizes) -> Vec<Stretch> {
    let (alphabet, mut breaks) = (core.alphabet(), vec![false; string.len() + 1]);
    for codes in core.sequences() {
        mark_breaks(alphabet, codes.iter(), string.iter().zip(&mut breaks));
    }
    let (mut ends, mut unbroken) = (Vec::new(), 0);
    for (letter, &is_break) in breaks.iter().enumerate().take(string.len()) {
        let length = letter - ends.last().unwrap_or(&0);
        // The longer the word before a cut, the less a lag gains there.
        let is_word_over = is_break || unbroken >= sizes.least;
        if is_word_over && unbroken >= sizes.word && length >= sizes.least {
            ends.push(letter);
        }
        unbroken = if is_break { 1 } else { unbroken + 1 };
    }
    ends.push(string.len());

    let (mut start, mut positions) = (0, vec![0; core.width()]);
    let stretch = |end: usize| {
        let own = &string[std::mem::replace(&mut start, end)..end];
        let range = |(codes, position): (&Vec<u8>, &mut usize)| {
            let embedded = alphabet.embed_similar(codes, *position, own);
            let next = embedded.filter(|_| end < string.len()).unwrap_or(codes.len());
            std::mem::replace(position, next)..next
        };
        let ranges = Vec::from_iter(core.sequences().iter().zip(&mut positions).map(range));
        Stretch::new(ranges, own.to_vec())
    };
    widen(ends.into_iter().map(stretch).collect(), sizes)
}

/// Merges each stretch with those before it until its string has enough letters for each that its longest part
/// has to spare. A string can match the spare letters of an island with what the other sequences have before it.
/// The join would have to bound that gain by pairs, while a race solves it.
fn widen(mut stretches: Vec<Stretch>, sizes: &StretchSizes) -> Vec<Stretch> {
    let mut widened = Vec::new();
    while let Some(mut last) = stretches.pop() {
        while (last.string.len() as f64) < sizes.string_per_spare * last.spare() as f64
            && let Some(before) = stretches.pop()
        {
            last = Stretch::of_run(&[before, last]);
        }
        widened.push(last);
    }
    widened.reverse();
    widened
}

/// How many letters of `string`, which `codes` holds, its leftmost embedding has before each of some rising positions.
pub(crate) fn letters_before<'a>(
    alphabet: &'a Alphabet,
    (codes, string): (&'a [u8], &'a [u8]),
    positions: impl Iterator<Item = usize> + 'a,
) -> impl Iterator<Item = usize> + 'a {
    let (mut letters, mut start) = (0, 0);
    positions.map(move |end| {
        for &code in &codes[std::mem::replace(&mut start, end)..end] {
            let is_match = string.get(letters).is_some_and(|&next| alphabet.matches(code, next));
            letters += usize::from(is_match);
        }
        letters
    })
}

/// Gives each stretch its part of `string`, which all sequences hold, if that fits and is longer than its own.
pub(crate) fn adopt(core: &Core, stretches: &mut [Stretch], string: &[u8]) {
    let (alphabet, mut ends) = (core.alphabet(), vec![string.len(); stretches.len()]);
    for (index, codes) in core.sequences().iter().enumerate() {
        let cuts = stretches.iter().map(|stretch| stretch.ranges[index].end);
        let letters = letters_before(alphabet, (codes, string), cuts);
        ends.iter_mut().zip(letters).for_each(|(end, letters)| *end = letters.min(*end));
    }
    let mut start = 0;
    for (stretch, end) in stretches.iter_mut().zip(ends) {
        let own = &string[std::mem::replace(&mut start, end)..end];
        if own.len() > stretch.string.len()
            && stretch.parts(core).all(|part| alphabet.holds(part, own))
        {
            stretch.string = own.to_vec();
        }
    }
}
