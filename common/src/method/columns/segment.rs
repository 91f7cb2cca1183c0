//! Finds the lengths from a range of cuts. It needs nothing but what it holds, so it can run anywhere.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::decide::{Decider, SPANS_PART};
use super::known::{Answer, Known};
use super::offsets::Offsets;
use super::own_rows::SavedRows;
use super::{Matrix, Sizes};
use crate::{Backend, Error, Halt};

/// What one column leaves of its allowance goes to the next, up to that of this many.
const MAX_SAVED: u64 = 64;
/// A pass that does not learn gains little at a hard place, and the next has to do it again. So for this many columns
/// after a search has run out of work, it adds only one part in so many of the allowance.
const THRIFT: (usize, u64) = (16, 8);
/// The searches may take this much memory, or this much for each unit of their allowance.
const SEARCH_BYTES: u64 = 224 << 20;
const BYTES_PER_ALLOWANCE: u64 = 2;
/// The rows of bounds may take as much as the searches, or this much for each column. Without a limit, the genomic
/// islands of bacteria widen them to gigabytes.
const ROW_BYTES_PER_COLUMN: u64 = 64;
/// Each such allowance repays building a first window once more.
const WIDE_ALLOWANCE: u64 = 1 << 17;
/// A segment runs at least this many times as long as it took to start, or it would do little but
/// start.
const LEAST_RUN_TO_START: u32 = 8;

#[derive(Serialize, Deserialize)]
pub(crate) struct Segment {
    /// The columns to decide, and enough of those after them.
    pub(super) matrix: Matrix,
    /// For each cut, no more than this can follow it, but for a constant that is not negative.
    pub(super) lengths: Vec<u32>,
    /// The cuts before this one are to be decided.
    pub(super) open: usize,
    /// The work that is allowed for each column that varies.
    pub(super) allowance: u64,
    /// Whether hard places get the learning search.
    pub(super) learns: bool,
    pub(super) sizes: Sizes,
    /// Those of the last slice of this pass.
    pub(super) rows: Option<SavedRows>,
    /// After this long it reports what it has.
    pub(super) time: Duration,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct SegmentReport {
    /// For each column that was decided, from the last back, whether the length grows over it.
    pub(super) gains: Vec<bool>,
    /// For the first search that ran out of work, and so was taken to succeed, its column.
    pub(super) first_guess: Option<usize>,
    /// Each column whose search succeeded by a later cut than all before it did, with that cut.
    /// The end of a slice stands for all later cuts, and counts as `usize::MAX`.
    pub(super) cuts_used: Vec<(usize, usize)>,
    /// For the next slice, if they reach to the end of the alignment.
    pub(super) rows: Option<SavedRows>,
    pub(super) points: u64,
    /// All work, and that of the searches which ran out of it.
    pub(super) work: u64,
    pub(super) wasted_work: u64,
}

impl Segment {
    /// Whether a segment that came over the network can be run.
    pub fn is_valid(&self) -> bool {
        let Self { matrix, lengths, open, .. } = self;
        let is_step = |pair: &[u32]| pair[0].checked_sub(pair[1]).is_some_and(|gain| gain <= 1);
        (matrix.is_valid() && lengths.len() == matrix.len() + 1 && *open <= matrix.len())
            && self.sizes.easy_work <= u32::MAX.into()
            && self.sizes.save_interval <= u32::MAX as usize
            && self
                .rows
                .as_ref()
                .is_none_or(|rows| rows.fit(matrix.sequences(), matrix.len() - open))
            && lengths[*open..].windows(2).all(is_step)
            && lengths[matrix.len()] as usize <= matrix.columns_after()
    }

    /// Cancellation ends it as its time does.
    pub fn run(
        mut self,
        backend: Backend,
        memory: u64,
        halt: &Halt,
    ) -> Result<SegmentReport, Error> {
        let mut report = SegmentReport::default();
        match self.decide(&mut report, backend, memory, halt) {
            Ok(()) | Err(Error::Stopped) => Ok(report),
            Err(error) => Err(error),
        }
    }

    fn decide(
        &mut self,
        report: &mut SegmentReport,
        backend: Backend,
        memory: u64,
        halt: &Halt,
    ) -> Result<(), Error> {
        let Self { ref mut matrix, ref mut lengths, open, allowance, learns, sizes, time, .. } =
            *self;
        let started = halt.clock().now();
        matrix.unite();
        let memory = memory.saturating_sub(matrix.bytes() + size_of_val(&lengths[..]) as u64);
        let search_bytes = SEARCH_BYTES.max(allowance.saturating_mul(BYTES_PER_ALLOWANCE));
        let row_bytes = search_bytes.max(ROW_BYTES_PER_COLUMN * matrix.len() as u64);
        let mut offsets = Offsets::new(matrix, 0..matrix.len(), open, row_bytes.min(memory / 2))?;
        offsets.extend(matrix, lengths, open, halt)?;
        // Going on later means doing all that again.
        let (clock, setup) = (halt.clock(), halt.clock().since(started));
        let is_over = |window: Duration| {
            let least = LEAST_RUN_TO_START * (setup + window);
            clock.since(started).saturating_sub(setup) >= time.max(least) || halt.check().is_err()
        };
        let first_window_bytes =
            sizes.first_window_bytes.saturating_mul(1 + allowance / WIDE_ALLOWANCE);
        let search_bytes = search_bytes.min(memory / 2);
        // Searches from the last few open columns look well beyond them.
        let seen = 0..open.max(sizes.spans.lengths.1.into()).min(matrix.len());
        let spans = sizes.spans.within(matrix, seen, (allowance, search_bytes / SPANS_PART));
        let sizes = Sizes { first_window_bytes, spans, ..sizes };
        let mut decider = Decider::new(sizes, search_bytes, learns, backend);
        decider.saved_rows = self.rows.take();
        let mut end = Ok(());
        let most_saved = allowance.saturating_mul(MAX_SAVED);
        let mut limit = most_saved;
        let mut since_guess = THRIFT.0;
        for column in (0..open).rev() {
            let (is_conserved, need) = (matrix.is_conserved(column), lengths[column + 1] + 1);
            // An earlier pass may have shown that it cannot gain.
            let mut gains = is_conserved || need <= lengths[column];
            if gains && !is_conserved {
                let work = decider.effort().work;
                let added =
                    allowance / if since_guess < THRIFT.0 && !learns { THRIFT.1 } else { 1 };
                since_guess += 1;
                limit = limit.clamp(work, work.saturating_add(most_saved)).saturating_add(added);
                let known = Known { matrix, lengths, offsets: &offsets };
                let point = (&matrix.cut(column)[..], need as usize);
                let answer = match decider.decide(known, column, point, limit, halt) {
                    Ok(answer) => answer,
                    Err(error) => {
                        end = Err(error);
                        break;
                    }
                };
                gains = answer != Answer::No;
                let effort = decider.effort();
                if answer == Answer::OutOfWork {
                    report.first_guess.get_or_insert(column);
                    since_guess = 0;
                    report.wasted_work += effort.work - work;
                }
                let is_beyond = effort.last_cut == matrix.len() && matrix.columns_after() > 0;
                let cut = if is_beyond { usize::MAX } else { effort.last_cut };
                if cut > report.cuts_used.last().map_or(open, |used| used.1) {
                    report.cuts_used.push((column, cut));
                }
                (report.points, report.work) = (effort.points, effort.work);
            }
            lengths[column] = lengths[column + 1] + u32::from(gains);
            offsets.push(matrix, lengths);
            report.gains.push(gains);
            if (!is_conserved || column.is_multiple_of(256))
                && is_over(decider.window_time.unwrap_or_default())
            {
                break;
            }
        }
        if matrix.columns_after() == 0 && report.gains.len() < open {
            report.rows = decider.close_window();
        }
        end
    }
}
