//! The queue that a descent's tasks are drawn from, between two checks.

use std::time::Duration;

use parking_lot::Mutex;

use super::widths::Widths;
use super::{DescentReport, DescentTask, are_prefixes};
use crate::{Error, Halt, Strings};

/// The slice of a task while others wait for work: it soon comes back split.
const SHORT_SLICE: Duration = Duration::from_micros(500);
/// The most prefixes in a task, so that a lost one costs little and its request stays small.
const MAX_PREFIXES: usize = 256;
/// The pending prefixes are cut into this many tasks for each thread, so that none is left idle.
const TASKS_PER_THREAD: usize = 4;
/// With fewer prefixes than that, tasks are this many times shorter, and so are split sooner.
const SCARCE_SLICE_PART: u32 = 8;

/// A stretch of a descent. Threads draw tasks as they come free, so a slow one takes fewer.
pub struct Round {
    widths: Widths,
    symbols: usize,
    /// The bytes of candidates at which the round ends early.
    room: usize,
    most_lookups: u64,
    end: Halt,
    state: Mutex<RoundState>,
}

#[derive(Default)]
struct RoundState {
    progress: DescentProgress,
    running: usize,
    /// A round finishes one task however short it is, so that every round makes progress.
    has_finished_one: bool,
    /// The sum of [`DescentReport::lookups`].
    lookups: (u64, u64),
}

/// What is left to search, and what has been found but not checked.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct DescentProgress {
    pub pending: Vec<Vec<u8>>,
    pub candidates: Strings,
    pub points: Vec<u64>,
}

impl DescentProgress {
    pub fn at_origin(length: usize) -> Self {
        Self { pending: vec![Vec::new()], candidates: Strings::new(length), points: Vec::new() }
    }
}

/// What a free thread does next.
#[derive(Debug)]
pub enum Turn {
    /// Runs this, then calls [`Round::finish`] or [`Round::abandon`].
    Run(DescentTask),
    /// Asks again soon: a running task may give work back.
    Wait,
    /// Nothing more in this round.
    Over,
}

impl Round {
    /// Draws on `progress` until `end` fires, or the candidates take more than `room` bytes.
    pub(crate) fn new(
        progress: DescentProgress,
        widths: Widths,
        symbols: usize,
        room: usize,
        end: Halt,
    ) -> Self {
        Self {
            widths,
            symbols,
            room,
            most_lookups: u64::MAX,
            end,
            state: Mutex::new(RoundState { progress, ..RoundState::default() }),
        }
    }

    /// The same round, which also ends once its tasks have taken so many lookups.
    pub(crate) fn with_most_lookups(self, most_lookups: u64) -> Self {
        Self { most_lookups, ..self }
    }

    pub(crate) fn widths(&self) -> &Widths {
        &self.widths
    }

    pub(crate) fn remaining(&self) -> Option<Duration> {
        self.end.remaining()
    }

    pub(crate) fn length(&self) -> usize {
        self.state.lock().progress.candidates.length()
    }

    /// What is left and what was found, with the sum of [`DescentReport::lookups`].
    pub(crate) fn close(self) -> Result<(DescentProgress, (u64, u64)), Error> {
        match self.state.into_inner() {
            RoundState { progress, running: 0, lookups, .. } => Ok((progress, lookups)),
            _ => Err(Error::Internal("a round ended with a task unaccounted for")),
        }
    }

    fn is_over(
        &self,
        RoundState { progress, running, has_finished_one, lookups }: &RoundState,
    ) -> bool {
        self.end.check().is_err() && (*has_finished_one || *running > 0)
            || progress.candidates.symbols().len() > self.room
            || lookups.0 > self.most_lookups
            || progress.pending.len() + running == 0
    }

    /// Draws the only running task: prefixes of one length, at most so many for that length.
    pub(crate) fn take_alike(&self, most: impl Fn(usize) -> usize) -> Option<DescentTask> {
        let state = &mut *self.state.lock();
        let depth = state.progress.pending.last().filter(|_| !self.is_over(state))?.len();
        let DescentProgress { pending, candidates, .. } = &mut state.progress;
        let alike = pending
            .iter()
            .rev()
            .take(most(depth).max(1))
            .take_while(|prefix| prefix.len() == depth);
        let prefixes = pending.split_off(pending.len() - alike.count());
        state.running += 1;
        Some(DescentTask {
            length: candidates.length(),
            prefixes,
            widths: self.widths.clone(),
            time: Duration::MAX,
        })
    }

    /// Draws a task of at most `slice`, for one of `threads` threads.
    pub fn take(&self, threads: usize, slice: Duration) -> Turn {
        let all = &mut *self.state.lock();
        let (is_over, RoundState { progress: state, running, .. }) = (self.is_over(all), all);
        let pending = state.pending.len();
        if is_over {
            return Turn::Over;
        } else if pending == 0 {
            return Turn::Wait;
        }
        *running += 1;
        let count = (pending / (TASKS_PER_THREAD * threads.max(1))).clamp(1, MAX_PREFIXES);
        // Near the end, tasks are short so that no thread is left alone with a long one.
        let scarce = threads > 1 && pending < TASKS_PER_THREAD * threads;
        let slice = if scarce { SHORT_SLICE.max(slice / SCARCE_SLICE_PART) } else { slice };
        Turn::Run(DescentTask {
            length: state.candidates.length(),
            prefixes: state.pending.split_off(pending - count),
            widths: self.widths.clone(),
            time: self
                .end
                .remaining()
                .map_or(slice, |left| left.clamp(SHORT_SLICE.min(slice), slice)),
        })
    }

    /// Takes a task's report. After an error the task is still running, and must be abandoned.
    pub fn finish(&self, mut report: DescentReport) -> Result<(), Error> {
        let RoundState { progress: state, running, has_finished_one, lookups } =
            &mut *self.state.lock();
        let length = state.candidates.length();
        if report.candidates.length() != length
            || report.points.len() != length + 1
            || !report.candidates.is_over(self.symbols)
            || !are_prefixes(&report.rest, length, self.symbols)
        {
            return Err(Error::Invalid("a report does not fit its task".into()));
        }
        state.pending.append(&mut report.rest);
        state.candidates.append(&report.candidates);
        state.points.resize(length + 1, 0);
        state
            .points
            .iter_mut()
            .zip(report.points)
            .for_each(|(sum, points)| *sum = sum.saturating_add(points));
        *lookups = (
            lookups.0.saturating_add(report.lookups.0),
            lookups.1.saturating_add(report.lookups.1),
        );
        (*running, *has_finished_one) = (*running - 1, true);
        Ok(())
    }

    /// Puts a task back whole.
    pub fn abandon(&self, mut task: DescentTask) {
        let mut state = self.state.lock();
        state.progress.pending.append(&mut task.prefixes);
        state.running -= 1;
    }
}
