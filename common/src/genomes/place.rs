//! Cuts, turns and orders the contigs of a genome along a reference.
//!
//! A contig is cut only where it goes on in another record of the reference, around the end of a circle, or much
//! further away than it is long, as a misassembled one does, or where another contig belongs within it.
//! So an inversion or a translocation within a complete
//! genome stays as it is.

use std::ops::Range;

use super::edits::merge;
use super::index::{ReferenceIndex, SharedStretch};
use super::letters::{NO_BASE, turned};
use crate::method::pair::anchors::{Anchor, WordIndex, heaviest_increasing};

/// Matches of fewer words than this in all may be chance.
const LEAST_WORDS: usize = 2;
/// A short match at the end of a chain is chance if its diagonal is this far from the next.
const MAX_DRIFT: usize = 100;
/// Matches are in one place if they are no further apart than so many times the length of their contig. A part
/// of it is moved to another place if it has so many letters there, which is more than a transposon.
const MAX_LEAP: usize = 2;
const LEAST_MISPLACED: usize = 2500;
/// A contig passes the end of a circle if it goes from the last part in this many to the first.
const END_PART: usize = 8;
const MAX_ROTATIONS_TRIED: usize = 8;
/// An inversion is large from this many letters, or from one part in this many of its record, if that is
/// more than the least.
const LARGE_INVERSION: usize = 20_000;
const INVERSION_PART: usize = 50;
const LEAST_INVERSION: usize = 300;
/// A genome is segmented if it has as many records as the reference, and at most so many. Two of its segments of at
/// most so many letters may correspond if they differ in length by less than one part in this many.
const MAX_SEGMENTS: usize = 16;
const MAX_SEGMENT: usize = 20_000;
const SEGMENT_PART: usize = 5;
const SHORT_WORD: usize = 7;
/// The share of its letters that DNA loses against unrelated DNA.
const UNRELATED_LOSS: f64 = 0.35;

/// A part of a contig, on the strand of the reference.
pub(super) struct PlacedPiece {
    pub codes: Vec<u8>,
    /// The record of the reference.
    pub record: usize,
    /// The first and the last match of its chain, as its place in the reference and in the piece.
    pub first: Anchor,
    pub last: Anchor,

    middle: usize,
    /// The neighbours in that chain between which it lacks much of the reference.
    gaps: Vec<[Anchor; 2]>,
}

impl PlacedPiece {
    /// Cuts it at each gap that holds one of some sorted places, and gives the parts after the first.
    fn open_at(&mut self, places: &[usize]) -> Vec<Self> {
        let mut parts = Vec::new();
        while let Some([before, after]) = self.gaps.pop() {
            let next =
                places.get(places.partition_point(|&place| place < before.indexed + before.length));
            if next.is_some_and(|&place| place < after.indexed) {
                let cut = before.other + before.length;
                let [first, last] =
                    [after, self.last].map(|one| Anchor { other: one.other - cut, ..one });
                let (codes, middle) =
                    (self.codes.split_off(cut), after.indexed.midpoint(last.indexed + last.length));
                parts.push(Self {
                    codes,
                    record: self.record,
                    first,
                    last,
                    middle,
                    gaps: Vec::new(),
                });
                (self.last, self.middle) =
                    (before, self.first.indexed.midpoint(before.indexed + before.length));
            }
        }
        parts
    }
}

/// A stretch of the reference that a contig has on the other strand than what is around it.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Inversion {
    pub record: usize,
    pub range: Range<usize>,
    /// About the letters that it takes from a common subsequence.
    pub cost: usize,
}

/// The contigs of one genome on a reference.
#[derive(Default)]
pub(super) struct ContigLayout {
    /// In the order of the reference.
    pub pieces: Vec<PlacedPiece>,
    pub inversions: Vec<Inversion>,
    pub turned: usize,
    /// The letters by which each circle was rotated.
    pub rotations: Vec<usize>,
    pub cuts: usize,
    /// The letters of each contig that shares nothing with the reference.
    pub unplaced: Vec<usize>,
    /// The letters in all matches, whatever their order.
    pub shared: usize,
}

pub(super) struct Locator<'a> {
    index: ReferenceIndex<'a>,
    records: &'a [Range<usize>],
}

fn weight(chain: &[Anchor]) -> usize {
    chain.iter().map(|anchor| anchor.length).sum()
}

fn letters_in(stretches: &[SharedStretch]) -> usize {
    stretches.iter().map(|stretch| stretch.length).sum()
}

/// Splits the matches of a contig of this length wherever it passes from one place of a record to another.
fn by_place(run: &[SharedStretch], length: usize) -> impl Iterator<Item = &[SharedStretch]> {
    let mut sorted = run.to_vec();
    sorted.sort_by_key(|one| one.reference);
    let places = sorted.chunk_by(|a, b| b.reference <= a.reference + a.length + MAX_LEAP * length);
    let places = places.filter(|place| letters_in(place) >= LEAST_MISPLACED);
    let places =
        Vec::from_iter(places.map(|place| place[0].reference..=place[place.len() - 1].reference));
    let place =
        move |one: &SharedStretch| places.iter().position(|place| place.contains(&one.reference));
    let mut current = run.iter().find_map(&place);
    run.chunk_by(move |_, next| place(next).is_none_or(|own| current.replace(own) == Some(own)))
}

/// The short words that two sequences of about one length share in about the same places.
fn shared_words(a: &[u8], b: &[u8]) -> usize {
    let reach = a.len().abs_diff(b.len()) + MAX_DRIFT;
    let is_near = |&(at, word): &(usize, &[u8])| {
        memchr::memmem::find(
            &a[at.saturating_sub(reach).min(a.len())..a.len().min(at + reach)],
            word,
        )
        .is_some()
    };
    b.windows(SHORT_WORD).enumerate().filter(is_near).count()
}

impl<'a> Locator<'a> {
    /// `records` are the ranges of `reference` that are its records.
    pub fn new(reference: &'a [u8], records: &'a [Range<usize>]) -> Self {
        Self { index: ReferenceIndex::new(reference), records }
    }

    fn record(&self, stretch: &SharedStretch) -> usize {
        self.records.partition_point(|record| record.end <= stretch.reference)
    }

    pub fn lay_out(&self, contigs: impl IntoIterator<Item = Vec<u8>>) -> ContigLayout {
        let mut layout = ContigLayout::default();
        let (mut count, mut unplaced) = (0, Vec::new());
        for contig in contigs {
            count += 1;
            if !self.add(&contig, &mut layout) {
                unplaced.push(contig);
            }
        }
        if count == self.records.len() && count <= MAX_SEGMENTS && !layout.pieces.is_empty() {
            unplaced = self.pair_segments(unplaced, &mut layout);
        }
        layout.unplaced = unplaced.iter().map(Vec::len).collect();
        // A repeat or a phage that was assembled apart belongs within another contig.
        let long = layout.pieces.iter().filter(|piece| piece.codes.len() >= LEAST_MISPLACED);
        let mut places = Vec::from_iter(long.map(|piece| piece.middle));
        places.sort_unstable();
        let mut parts =
            Vec::from_iter(layout.pieces.iter_mut().flat_map(|piece| piece.open_at(&places)));
        layout.cuts += parts.len();
        layout.pieces.append(&mut parts);
        layout.pieces.sort_by_key(|piece| piece.middle);
        layout
    }

    /// Says whether the contig has a place.
    fn add(&self, contig: &[u8], layout: &mut ContigLayout) -> bool {
        let all = self.index.stretches(contig);
        let is_same = |a: &SharedStretch, b: &SharedStretch| self.record(a) == self.record(b);
        let least = (LEAST_WORDS * self.index.word).min(contig.len() / 2);
        let stretches = all.chunk_by(is_same).filter(|run| letters_in(run) >= least);
        let stretches = Vec::from_iter(stretches.flatten().copied());
        let runs = stretches.chunk_by(is_same).flat_map(|run| by_place(run, contig.len()));
        let (runs, mut start) = (Vec::from_iter(runs), 0);

        layout.shared += letters_in(&stretches);
        layout.cuts += runs.len().saturating_sub(1);
        for (number, run) in runs.iter().enumerate() {
            let next = runs.get(number + 1).map(|next| self.cut(run[run.len() - 1], next[0]));
            let end = next.unwrap_or(contig.len());
            self.add_part(&contig[start..end], start, run, layout);
            start = end;
        }
        !runs.is_empty()
    }

    /// Where a contig passes from one record to another: if it can be, where one of those ends.
    fn cut(&self, before: SharedStretch, after: SharedStretch) -> usize {
        let room = |stretch: SharedStretch, is_ahead: bool| {
            let record = &self.records[self.record(&stretch)];
            match is_ahead != stretch.is_reverse {
                true => record.end - stretch.reference - stretch.length,
                false => stretch.reference - record.start,
            }
        };
        let (start, gap) =
            (before.contig + before.length, after.contig - before.contig - before.length);
        match (room(before, true), room(after, false)) {
            (ahead, _) if ahead <= gap => start + ahead,
            (_, behind) if behind <= gap => after.contig - behind,
            _ => start + gap / 2,
        }
    }

    /// Adds the part of a contig from `offset` on, whose matches are all in one record.
    fn add_part(
        &self,
        codes: &[u8],
        offset: usize,
        run: &[SharedStretch],
        layout: &mut ContigLayout,
    ) {
        let reverse = run.iter().filter(|one| one.is_reverse).map(|one| one.length).sum::<usize>();
        let (record, is_reverse) = (self.record(&run[0]), 2 * reverse > letters_in(run));
        let anchor = |one: &SharedStretch| {
            let start = one.contig - offset;
            let other = if is_reverse { codes.len() - start - one.length } else { start };
            Anchor { indexed: one.reference, other, length: one.length }
        };
        let mut anchors =
            Vec::from_iter(run.iter().filter(|one| one.is_reverse == is_reverse).map(anchor));
        anchors.sort_by_key(|anchor| anchor.other);
        layout.turned += usize::from(is_reverse && offset == 0);
        let before = layout.pieces.len();
        let mut codes = if is_reverse { turned(codes) } else { codes.to_vec() };
        if let Some(split) = self.rotation(&anchors, &self.records[record]) {
            let stretch = |Anchor { indexed, other, length }| SharedStretch {
                contig: other,
                reference: indexed,
                length,
                is_reverse: false,
            };
            let cut = self.cut(stretch(anchors[split - 1]), stretch(anchors[split]));
            let mut later = anchors.split_off(split);
            later.iter_mut().for_each(|anchor| anchor.other -= cut);
            layout.rotations.push(cut.min(codes.len() - cut));
            layout.pieces.push(self.piece(codes.split_off(cut), record, &later));
        }
        layout.pieces.push(self.piece(codes, record, &anchors));
        let inversions = self.inversions(run, is_reverse, &layout.pieces[before..]);
        layout.inversions.extend(inversions);
    }

    /// The first of the matches that come after the end of a circle, if cutting there gains.
    fn rotation(&self, anchors: &[Anchor], record: &Range<usize>) -> Option<usize> {
        let near = record.len() / END_PART;
        let wraps = |&split: &usize| {
            let (before, after) = (anchors[split - 1], anchors[split]);
            before.indexed + before.length + near >= record.end
                && after.indexed <= record.start + near
                && after.indexed < before.indexed
        };
        let rotated = |split: usize| {
            (weight(&heaviest_increasing(&[&anchors[split..], &anchors[..split]].concat())), split)
        };
        let (best, split) =
            (1..anchors.len()).filter(wraps).take(MAX_ROTATIONS_TRIED).map(rotated).max()?;
        (best >= rotated(0).0 + LEAST_WORDS * self.index.word).then_some(split)
    }

    fn piece(&self, codes: Vec<u8>, record: usize, anchors: &[Anchor]) -> PlacedPiece {
        // A contig belongs where most of it matches, and no chain may leap much further than it is long.
        let mut anchors = anchors.to_vec();
        anchors.sort_by_key(|anchor| anchor.indexed);
        let places =
            anchors.chunk_by(|a, b| b.indexed <= a.indexed + a.length + MAX_LEAP * codes.len());
        let mut anchors = places.max_by_key(|place| weight(place)).unwrap_or_default().to_vec();
        anchors.sort_by_key(|anchor| anchor.other);
        let chain = heaviest_increasing(&anchors);
        let is_chance = |end: &Anchor, next: &Anchor| {
            let drift = (end.indexed + next.other).abs_diff(next.indexed + end.other);
            end.length < (LEAST_WORDS * self.index.word).min(next.length) && drift > MAX_DRIFT
        };
        let mut chain = &chain[..];
        loop {
            chain = match chain {
                [first, next, ..] if is_chance(first, next) => &chain[1..],
                [.., before, last] if is_chance(last, before) => &chain[..chain.len() - 1],
                _ => break,
            }
        }
        let (matched, mut seen) = (weight(chain), 0);
        let is_middle = |anchor: &&Anchor| {
            seen += anchor.length;
            2 * seen >= matched
        };
        let middle = chain.iter().find(is_middle).map_or(0, |one| one.indexed + one.length / 2);
        let lacks_much =
            |[a, b]: &&[Anchor; 2]| b.indexed + a.other >= a.indexed + b.other + LEAST_MISPLACED;
        let gaps = chain.array_windows().filter(lacks_much).copied().collect();
        PlacedPiece { codes, record, first: chain[0], last: chain[chain.len() - 1], middle, gaps }
    }

    /// The large runs of neighbouring matches that are not on the strand of most, as far as the pieces lack
    /// them on their own strand. An inverted repeat matches on both.
    fn inversions(
        &self,
        run: &[SharedStretch],
        is_reverse: bool,
        pieces: &[PlacedPiece],
    ) -> Vec<Inversion> {
        let record = self.record(&run[0]);
        let large =
            (self.records[record].len() / INVERSION_PART).clamp(LEAST_INVERSION, LARGE_INVERSION);
        let are_near = |a: &SharedStretch, b: &SharedStretch| {
            a.is_reverse == b.is_reverse
                && a.reference.abs_diff(b.reference) <= a.length + b.length + large
        };
        let is_solid = |part: &&[SharedStretch]| letters_in(part) >= large / END_PART;
        let solid = Vec::from_iter(run.chunk_by(are_near).filter(is_solid).flatten().copied());
        let inverted = solid.chunk_by(are_near).filter(|part| part[0].is_reverse != is_reverse);
        let range = |part: &[SharedStretch]| {
            let start = part.iter().map(|one| one.reference).min()?;
            Some(start..part.iter().map(|one| one.reference + one.length).max()?)
        };
        let mut ranges =
            Vec::from_iter(inverted.filter_map(range).filter(|range| range.len() >= large));
        if ranges.is_empty() {
            return Vec::new();
        }
        merge(&mut ranges);
        let Range { start, end } = self.records[record];
        let index = WordIndex::new(&self.index.codes[start..end], NO_BASE.into());
        let chains = pieces.iter().flat_map(|piece| index.chain(&piece.codes));
        let chains = chains.map(|one| start + one.indexed..start + one.indexed + one.length);
        let mut held = Vec::from_iter(chains.chain([start..start, end..end]));
        merge(&mut held);
        let inversion = |range: Range<usize>| {
            let gaps = held
                .windows(2)
                .map(|pair| pair[0].end.max(range.start)..pair[1].start.min(range.end));
            let gaps = Vec::from_iter(gaps.filter(|gap| gap.len() >= large / END_PART));
            let letters = gaps.iter().map(Range::len).sum::<usize>();
            let (range, cost) =
                (gaps.first()?.start..gaps.last()?.end, (UNRELATED_LOSS * letters as f64) as usize);
            (letters >= large).then_some(Inversion { record, range, cost })
        };
        ranges.into_iter().filter_map(inversion).collect()
    }

    /// Gives each record that has no piece the unplaced contig that is nearest in length, on the strand that fits
    /// best. The segments of a virus can differ too much to share a word.
    fn pair_segments(&self, mut unplaced: Vec<Vec<u8>>, layout: &mut ContigLayout) -> Vec<Vec<u8>> {
        for (record, range) in
            self.records.iter().enumerate().filter(|(_, range)| range.len() <= MAX_SEGMENT)
        {
            let nearest = (0..unplaced.len())
                .min_by_key(|&index| unplaced[index].len().abs_diff(range.len()));
            let fits = |&index: &usize| {
                SEGMENT_PART * unplaced[index].len().abs_diff(range.len()) < range.len()
            };
            let Some(index) = nearest
                .filter(fits)
                .filter(|_| layout.pieces.iter().all(|piece| piece.record != record))
            else {
                continue;
            };
            let (forward, own) = (unplaced.swap_remove(index), &self.index.codes[range.clone()]);
            let reverse = turned(&forward);
            let is_reverse = shared_words(own, &reverse) > shared_words(own, &forward);
            let codes = if is_reverse { reverse } else { forward };
            let first = Anchor { indexed: range.start, other: 0, length: 0 };
            let last = Anchor { indexed: range.end, other: codes.len(), length: 0 };
            layout.turned += usize::from(is_reverse);
            layout.pieces.push(PlacedPiece {
                codes,
                record,
                first,
                last,
                middle: range.start,
                gaps: Vec::new(),
            });
        }
        unplaced
    }
}
