//! The length that can follow each cut, found in segments that do not wait for one another.
//!
//! A conserved column always gains one, so what follows a later cut is less than what follows an
//! earlier one by at least the conserved columns between. A segment takes just that of all columns
//! after it that are not exact yet, which makes its lengths upper bounds relative to its own end.
//! They are exact unless a search succeeded by such a cut, or ran out of work and was taken to
//! succeed. The columns from there back are then passed again, with more work allowed each time.

use std::time::Duration;

use super::own_rows::SavedRows;
use super::passes::{OpenSegment, Passes};
use super::trace::ForwardPass;
use super::{Matrix, Segment, SegmentReport, Sizes};
use crate::base::codec::require;
use crate::solutions::{Dag, Listing};
use crate::{Backend, Error};

/// A segment's rows start a column further on for this much of its allowance, so that in the end
/// they leave no search in doubt.
const ALLOWANCE_PER_COLUMN: u64 = 64;

/// The most that an allowance grows from one pass to the next.
const MAX_GROWTH: f64 = 32.0;

pub(crate) struct Suffixes {
    matrix: Matrix,
    /// Whether that is the alignment of the reversed sequences.
    is_reversed: bool,
    sizes: Sizes,
    gains: Vec<u32>,
    open: Vec<OpenSegment>,
    /// From the pass of the last of those, while it is under way.
    rows: Option<SavedRows>,
    /// Whether some search has run out of work.
    is_hard: bool,
    /// The most work that any pass has been allowed for each column.
    allowance: u64,
    points: u64,
}

/// The segments that can run now.
pub(crate) struct Segments<'a> {
    suffixes: &'a Suffixes,
    /// From each cut, counting only the conserved among the columns that are not exact.
    least: Vec<u32>,
    time: Duration,
}

impl Suffixes {
    /// With `learns`, even the first pass gives hard places the learning search.
    pub fn new(matrix: Matrix, sizes: Sizes, learns: bool) -> Self {
        let (bounds, allowance) = (sizes.segment_bounds(&matrix), sizes.first_allowance);
        let open = |pair: &[usize]| OpenSegment {
            start: pair[1],
            done: pair[0],
            end: pair[0],
            allowance,
            learns,
        };
        let open = bounds.windows(2).rev().map(open).filter(|open| open.start < open.end).collect();
        Self {
            gains: vec![1; matrix.len()],
            open,
            matrix,
            sizes,
            is_reversed: false,
            rows: None,
            is_hard: false,
            allowance,
            points: 0,
        }
    }

    /// A new search of the same columns in the other direction.
    pub fn reversed(&self) -> Self {
        Self {
            is_reversed: !self.is_reversed,
            ..Self::new(self.matrix.reversed(), self.sizes, false)
        }
    }

    pub fn passes(&self) -> Passes {
        Passes {
            alignment: self.matrix.fingerprint(),
            gains: self.gains.clone(),
            open: self.open.clone(),
        }
    }

    /// Goes on from saved passes. Returns false, and changes nothing, if they are for another
    /// alignment, as a later release may make.
    pub fn resume(&mut self, passes: Passes) -> bool {
        let fits = passes.fit(self.matrix.len()) && passes.alignment == self.matrix.fingerprint();
        if fits {
            (self.gains, self.open, self.rows) = (passes.gains, passes.open, None);
        }
        fits
    }

    /// No common subsequence is longer.
    pub fn upper_bound(&self) -> usize {
        let sum = |gains: &[u32]| gains.iter().map(|&gain| gain as usize).sum::<usize>();
        // A column gains one at most, even where a pass meets a much higher one.
        let excess = |open: &OpenSegment| {
            sum(&self.gains[open.start..open.done]).saturating_sub(open.done - open.start)
        };
        sum(&self.gains) - self.open.iter().map(excess).sum::<usize>()
    }

    /// Whether the upper bound is the length of the solutions.
    pub fn is_exact(&self) -> bool {
        self.open.is_empty()
    }

    /// Whether some search has run out of work, so that another pass is needed.
    pub fn is_hard(&self) -> bool {
        self.is_hard
    }

    pub fn columns(&self) -> usize {
        self.matrix.len()
    }

    /// The columns that the passes under way have still to do.
    pub fn columns_left(&self) -> usize {
        self.open.iter().map(|open| open.done - open.start).sum()
    }

    pub fn points(&self) -> u64 {
        self.points
    }

    pub fn bytes(&self) -> u64 {
        self.matrix.bytes() + 2 * size_of_val(&self.gains[..]) as u64
    }

    /// One segment for each range that is not exact, each of which pauses after about `time`.
    pub fn segments(&self, time: Duration) -> Segments<'_> {
        let mut least = self.gains.clone();
        for column in self.open.iter().flat_map(|open| open.start..open.end) {
            least[column] = self.matrix.is_conserved(column).into();
        }
        Segments { suffixes: self, least: lengths(least, 0), time }
    }

    /// Takes the report of each segment, or `None` if it did not run. A range whose pass has ended
    /// gets about `growth` times as long for its next. Says whether any pass has ended so.
    pub fn take(
        &mut self,
        reports: Vec<Option<SegmentReport>>,
        growth: f64,
    ) -> Result<bool, Error> {
        // Each segment has been given what was exact before any of them ran.
        let exact_until: Vec<usize> =
            (0..self.open.len()).map(|index| self.exact_until(index)).collect();
        let (mut after, mut has_ended) = (Vec::<OpenSegment>::new(), false);
        let ranges = std::mem::take(&mut self.open).into_iter().zip(reports).zip(exact_until);
        for (index, ((mut open, report), exact_until)) in ranges.rev().enumerate() {
            let mut report = report.unwrap_or_default();
            let rows = report.rows.take();
            // Only the searches that ran out of work take longer with more.
            let factor = match open.learns {
                true => {
                    1.0 + (growth - 1.0) * report.work as f64 / report.wasted_work.max(1) as f64
                }
                false => 2.0 * growth,
            };
            let last_cut = self.apply(&mut open, report, exact_until)?;
            if index == 0 {
                let most = self.matrix.len() - open.done;
                require(rows.as_ref().is_none_or(|rows| rows.fit(self.matrix.sequences(), most)))?;
                self.rows = rows.or(self.rows.take()).filter(|_| open.done > open.start);
            }
            if open.start == open.end {
                continue;
            } else if open.done == open.start {
                let allowance =
                    (open.allowance as f64 * factor.clamp(growth, MAX_GROWTH)).ceil() as u64;
                (open.done, open.allowance, open.learns) = (open.end, allowance.max(1), true);
                has_ended = true;
            }
            // A range that depends on the next is passed with it from now on.
            match after.last_mut() {
                Some(next) if last_cut > next.start => {
                    (next.start, next.allowance) = (open.start, next.allowance.max(open.allowance));
                }
                _ => after.push(open),
            }
        }
        self.open = after.into_iter().rev().collect();
        Ok(has_ended)
    }

    /// The last cut whose length is exact relative to the end of a range.
    fn exact_until(&self, index: usize) -> usize {
        let mut later = self.open[index + 1..].iter().flat_map(|open| open.start..open.end);
        later.find(|&column| !self.matrix.is_conserved(column)).unwrap_or(self.matrix.len())
    }

    /// Returns the last cut by which a search succeeded, if that was not exact, or else 0.
    fn apply(
        &mut self,
        open: &mut OpenSegment,
        report: SegmentReport,
        exact_until: usize,
    ) -> Result<usize, Error> {
        let SegmentReport { gains, first_guess, cuts_used, points, .. } = report;
        let invalid = || Error::Invalid("the report of a segment does not fit its columns".into());
        let done = open
            .done
            .checked_sub(gains.len())
            .filter(|&done| done >= open.start)
            .ok_or_else(invalid)?;
        let is_decided =
            |column: &usize| (done - open.start..open.done - open.start).contains(column);
        if !first_guess.iter().chain(cuts_used.iter().map(|used| &used.0)).all(is_decided) {
            return Err(invalid());
        }
        let old: u32 = self.gains[done..open.done].iter().sum();
        for (gain, new) in self.gains[done..open.done].iter_mut().rev().zip(gains) {
            *gain = new.into();
        }
        if done > open.start {
            self.gains[done - 1] += old.saturating_sub(self.gains[done..open.done].iter().sum());
        }
        let is_in_doubt = |used: &&(usize, usize)| open.start.saturating_add(used.1) > exact_until;
        let doubts: Vec<_> = cuts_used.iter().filter(is_in_doubt).collect();
        if open.done == open.end {
            let first_doubt = first_guess.max(doubts.first().map(|used| used.0));
            open.end = first_doubt.map_or(done, |column| open.start + column + 1);
        }
        self.allowance = self.allowance.max(open.allowance);
        (open.done, self.points) = (done, self.points.saturating_add(points));
        self.is_hard |= first_guess.is_some();
        Ok(doubts.last().map_or(0, |used| open.start.saturating_add(used.1)))
    }

    /// The longest common subsequences. The lengths must be exact.
    pub fn solutions(&self, backend: Backend, listing: Listing) -> Result<Dag, Error> {
        let lengths = &lengths(self.gains.clone(), 0);
        let Self { ref matrix, sizes, allowance, .. } = *self;
        let dag =
            ForwardPass { matrix, lengths, sizes, allowance, backend, listing }.solutions()?;
        if self.is_reversed { dag.reversed(listing) } else { Ok(dag) }
    }
}

/// The length from each cut, given each column's gain and the length from the last cut.
fn lengths(mut gains: Vec<u32>, last: u32) -> Vec<u32> {
    gains.push(last);
    (1..gains.len()).rev().for_each(|cut| gains[cut - 1] += gains[cut]);
    gains
}

impl Segments<'_> {
    pub fn count(&self) -> usize {
        self.suffixes.open.len()
    }

    pub fn get(&self, index: usize) -> Segment {
        let Self { suffixes: Suffixes { matrix, sizes, gains, open, rows, .. }, least, time } =
            self;
        let is_last = index + 1 == open.len();
        let OpenSegment { start, done, end, allowance, learns } = open[index];
        let varying = end - start - (least[start] - least[end]) as usize;
        let overlap = sizes.overlap.saturating_add((allowance / ALLOWANCE_PER_COLUMN) as usize);
        let horizon = Sizes { overlap, ..*sizes }.horizon(least, end, varying);
        let mut lengths = lengths(gains[start..end].to_vec(), least[end]);
        lengths.extend(&least[end + 1..=horizon]);
        let rows = rows.as_ref().filter(|_| is_last && horizon == matrix.len()).cloned();
        let matrix = matrix.slice(start..horizon);
        Segment {
            matrix,
            lengths,
            open: done - start,
            allowance,
            learns,
            sizes: *sizes,
            rows,
            time: *time,
        }
    }
}
