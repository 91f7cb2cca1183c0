//! Lowers the rows of [`super::own_rows`] by following one sequence over a span of columns.
//!
//! Those rows let another sequence be the slowest in every column, so where most columns hold several
//! symbols nearly every column matches. But take the last symbol of a path that any sequence matches within
//! a span. That one sequence has matched all symbols so far within the span, and the rest of the path follows
//! the span's end. So the row at a span's start is at most the greatest, over the sequences, of the row at
//! its end moved on by that sequence's letters alone.
//!
//! A span helps for leads of about its own length and more, so there are spans of several lengths. Its bound does
//! not depend on the searches within it, so idle threads find it while those run.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Matrix;
use super::span_bound::{SpanBound, cap};
use super::word_lanes::{LANES, WordLanes};
use crate::Backend;
use crate::base::background::Background;

/// A row is taken to start no further below its cut's length, so that losses fit in 16 bits.
pub(super) const MAX_DEFICIT: u16 = 1 << 13;
/// The work grows with the square of the sequences, and more would hardly lower a bound.
const MAX_SEQUENCES: usize = 32;
/// No more spans of one length than this overlap.
const MAX_OVERLAP: usize = 64;
/// So many words of rows are moved on by a letter in the time of one unit of a search's work.
const WORDS_PER_WORK: usize = 48;
/// With spans, bands and values of at most these sizes, sums fit in 16 bits.
const MAX_SPAN: usize = 1024;
const MAX_BAND: usize = 200;
const MAX_VALUE: i64 = 16_000;
/// A span is left out if its columns hold less than one part in this many more symbols than one sequence does.
const LEAST_MIXED_PART: usize = 16;
/// The bound of a span is begun at most so many columns before it is needed.
const MAX_HEAD_START: usize = 128;

/// The lengths of the spans, and how many of each length overlap.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SpanSizes {
    /// Lengths double from the first to the second.
    pub lengths: (u16, u16),
    /// The rows are lowered over this many times a span's length.
    pub band: u8,
    /// The spans get this share of the allowance of the columns that hold several symbols.
    pub share: f64,
    pub overlap: u8,
}

impl SpanSizes {
    /// Each length, with its band in words.
    fn scales(self) -> impl Iterator<Item = (usize, usize)> {
        let (least, most) = (usize::from(self.lengths.0.max(1)), usize::from(self.lengths.1));
        let lengths = std::iter::successors(Some(least), |span| Some(2 * span));
        lengths
            .take_while(move |&span| span <= most.min(MAX_SPAN))
            .map(move |span| (span, (1 + span * usize::from(self.band) / 64).min(MAX_BAND)))
    }

    /// Sets the overlap to what an allowance for each of `columns` pays for, and `memory` holds.
    pub(super) fn within(
        self,
        matrix: &Matrix,
        columns: Range<usize>,
        (allowance, memory): (u64, u64),
    ) -> Self {
        let sequences = matrix.sequences();
        if sequences > MAX_SEQUENCES {
            return Self { overlap: 0, ..self };
        }
        let is_mixed = |&column: &usize| matrix.symbols_in(column).nth(1).is_some();
        let mixed = columns.clone().filter(is_mixed).count() as f64 / columns.len().max(1) as f64;
        let bands: usize = self.scales().map(|(_, band)| band).sum();
        let work = sequences * sequences.next_multiple_of(LANES) * bands / WORDS_PER_WORK;
        let paid = (self.share * mixed * allowance as f64 / work.max(1) as f64) as usize;
        let held = memory as usize / (8 * sequences * bands).max(1);
        Self { overlap: paid.min(held).min(MAX_OVERLAP) as u8, ..self }
    }
}

/// The rows of all sequences at one cut.
pub(super) struct CutRows<'a> {
    /// The cut, and the columns after it that have a bit.
    pub cut: usize,
    pub bits: usize,
    /// By word and sequence, from word `skipped` to that of the cut. Those before `first` hold no steps.
    pub words: &'a mut [u64],
    pub skipped: usize,
    pub first: usize,
    /// By word, symbol and sequence.
    pub planes: &'a [u64],
    /// What can follow the cut, and by how much each row starts below that.
    pub length: u32,
    pub deficits: &'a mut [u16],
    /// Whether the sequences end at bit 0.
    pub is_whole: bool,
}

impl CutRows<'_> {
    /// Where a word starts in `words`.
    #[inline(always)]
    fn index(&self, word: usize) -> usize {
        (word - self.skipped) * self.deficits.len()
    }

    /// The value of each row at a word.
    #[inline(always)]
    fn values_at(&self, word: usize) -> Vec<i64> {
        let start = |&deficit: &u16| i64::from(self.length) - i64::from(deficit);
        let mut values = Vec::from_iter(self.deficits.iter().map(start));
        for words in self.words[self.index(word)..].chunks_exact(self.deficits.len()) {
            for (value, word) in values.iter_mut().zip(words) {
                *value -= i64::from(word.count_zeros());
            }
        }
        values
    }
}

/// The rows at the end of a span, in a band near that cut.
struct SpanEnd {
    cut: usize,
    first: usize,
    words: Vec<u64>,
    /// For each sequence, its row's value at the band's far end.
    far_values: Vec<i64>,
}

/// The bound at the start of a span, in a task for each group of lanes.
struct BegunSpan {
    start: usize,
    end: SpanEnd,
    tasks: Vec<Background<Vec<i16>>>,
}

/// The spans of one length, one of which starts every `stride` columns.
struct SpansOfLength {
    span: usize,
    stride: usize,
    band: usize,
    ends: VecDeque<SpanEnd>,
    begun: VecDeque<BegunSpan>,
}

pub(super) struct Spans(Vec<SpansOfLength>);

impl Spans {
    pub fn new(sizes: SpanSizes) -> Self {
        let scale = |(span, band): (usize, usize)| {
            let stride = span.checked_div(sizes.overlap.into())?.max(1);
            let (ends, begun) = Default::default();
            Some(SpansOfLength { span, stride, band, ends, begun })
        };
        Self(sizes.scales().filter_map(scale).collect())
    }

    /// The words of a row that they need, counted from its cut.
    pub fn reach(&self) -> usize {
        self.0.iter().map(|scale| scale.band + scale.span / 64 + 2).max().unwrap_or(0)
    }

    /// Takes the rows of the cut before those so far, and lowers them.
    #[inline(always)]
    pub fn push(&mut self, matrix: &Matrix, mut rows: CutRows, backend: Backend) {
        let cut = rows.cut;
        for index in 0..self.0.len() {
            if let Some(span) = self.0[index].begun.pop_front_if(|span| span.start == cut) {
                self.work_until_done(&span);
                span.lower(&mut rows);
            }
        }
        for SpansOfLength { span, stride, band, ends, begun } in &mut self.0 {
            if cut.is_multiple_of(*stride) && cut >= *span {
                let words = rows.words.len() / matrix.sequences();
                let first = rows.skipped + words.saturating_sub(*band).max(rows.first);
                let words = rows.words[rows.index(first)..].to_vec();
                ends.push_back(SpanEnd { cut, first, words, far_values: rows.values_at(first) });
            }
            if let Some(end) = ends.pop_front_if(|end| end.cut - *span + MAX_HEAD_START >= cut) {
                begun.extend(BegunSpan::new(matrix, &rows, (end.cut - *span, end), backend));
            }
        }
    }

    /// Runs the tasks of a span, and those of others rather than wait for another thread.
    fn work_until_done(&self, span: &BegunSpan) {
        span.tasks.iter().rev().for_each(Background::help);
        let others = self.0.iter().flat_map(|scale| &scale.begun).flat_map(|span| &span.tasks);
        let is_waiting = |_: &_| span.tasks.iter().any(Background::is_running);
        others.take_while(is_waiting).for_each(Background::help);
    }
}

/// What the sequences spell in some columns, last letter first and without repeats. A wildcard is the number of
/// symbols. There are none if the columns hold hardly more symbols than one sequence does.
fn strings(matrix: &Matrix, columns: Range<usize>) -> Vec<Vec<u8>> {
    let mut strings = vec![Vec::new(); matrix.sequences()];
    let (mut matches, mut held) = (vec![0; strings.len()], 0);
    for column in columns.rev() {
        let mut seen = 0;
        for symbol in matrix.symbols_in(column) {
            let matching = matrix.matching(column, symbol, 0);
            for sequence in (0..strings.len()).filter(|sequence| matching >> sequence & 1 == 1) {
                let (letters, is_wildcard) = (&mut strings[sequence], seen >> sequence & 1 == 1);
                letters.truncate(letters.len() - usize::from(is_wildcard));
                letters.push(if is_wildcard { matrix.symbols() } else { symbol } as u8);
                matches[sequence] += 1;
            }
            (seen, held) = (seen | matching, held + 1);
        }
    }
    let most = matches.into_iter().max().unwrap_or(0);
    strings.retain(|_| held > most + most / LEAST_MIXED_PART);
    strings.sort_unstable();
    strings.dedup();
    strings
}

impl BegunSpan {
    /// `rows` are those of a cut within the span.
    fn new(
        matrix: &Matrix,
        rows: &CutRows,
        (start, end): (usize, SpanEnd),
        backend: Backend,
    ) -> Option<Self> {
        let (sequences, symbols) = (matrix.sequences(), matrix.symbols());
        let strings =
            Some(Arc::new(strings(matrix, start..end.cut))).filter(|all| !all.is_empty())?;
        let bit_of = |column: usize| rows.bits + rows.cut - 1 - column - 64 * end.first;
        let band = bit_of(start) / 64 + 1;
        let task = |first: usize| {
            let mut planes = vec![WordLanes::splat(0); (symbols + 1) * band];
            let so_far = rows.planes[rows.index(end.first) * symbols..].chunks_exact(sequences);
            for (index, plane) in so_far.enumerate() {
                planes[index % symbols * band + index / symbols] = WordLanes::of(plane, first);
            }
            for column in start..rows.cut {
                for symbol in matrix.symbols_in(column) {
                    let (matching, bit) = (matrix.matching(column, symbol, 0), bit_of(column));
                    for (lane, plane) in planes[symbol * band + bit / 64].0.iter_mut().enumerate() {
                        *plane |= (matching >> (first + lane) & 1) << (bit % 64);
                    }
                }
            }
            for index in 0..symbols * band {
                let (plane, any) = (planes[index], &mut planes[symbols * band + index % band]);
                *any = any.or(plane);
            }
            let words = end.words.chunks_exact(sequences).map(|words| WordLanes::of(words, first));
            let bound = SpanBound {
                rows: words
                    .chain(std::iter::repeat(WordLanes::splat(u64::MAX)))
                    .take(band)
                    .collect(),
                planes,
                strings: strings.clone(),
                carry: u64::from(!(rows.is_whole && end.first == 0)),
                lanes: LANES.min(sequences - first),
            };
            Background::start(move || backend.run(bound))
        };
        Some(Self { start, tasks: (0..sequences).step_by(LANES).map(task).collect(), end })
    }

    #[inline(always)]
    fn lower(self, rows: &mut CutRows) {
        let Self { end: SpanEnd { first, far_values, .. }, tasks, .. } = self;
        let (sequences, index, present) =
            (far_values.len(), rows.index(first), rows.values_at(first));
        let bits = 64 * ((rows.words.len() - index) / sequences);
        for (task, first) in tasks.into_iter().zip((0..).step_by(LANES)) {
            for (caps, sequence) in task.result().chunks_exact(bits).zip(first..) {
                let base = (far_values[sequence] - present[sequence]).clamp(-MAX_VALUE, MAX_VALUE);
                let row = rows.words[index + sequence..].iter_mut().step_by(sequences);
                let lowered = cap(row, caps, base as i16);
                rows.deficits[sequence] = (rows.deficits[sequence] + lowered).min(MAX_DEFICIT);
            }
        }
    }
}
