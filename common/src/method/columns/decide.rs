//! Decides a point by the search for easy places, and where that fails by the one for hard places.

use std::time::Duration;

use super::Sizes;
use super::known::{Answer, Effort, Known};
use super::learning::Learning;
use super::own_rows::SavedRows;
use super::reach::Reach;
use super::window::{MAX_WIDTH, Window};
use crate::{Backend, Error, Halt};

/// The search for easy places can save up the work of this many points.
const MAX_SAVED: u64 = 256;
/// The points that the search for easy places has decided are seldom met again beyond this many bytes.
const MAX_EASY_BYTES: u64 = 32 << 20;
/// The spans take at most one part in this many of the memory of the searches.
pub(super) const SPANS_PART: u64 = 16;

pub(super) struct Decider {
    sizes: Sizes,
    reach: Reach,
    saved_work: u64,
    learning: Option<Learning>,
    /// The rows that the next window may go on from, while there is no window.
    pub saved_rows: Option<SavedRows>,
    /// What building the first window took.
    pub window_time: Option<Duration>,
    /// Of the window. It is 0 until one is needed.
    width: usize,
    /// For the window, and half as much again for what is learnt. With none, no place counts as hard.
    window_bytes: u64,
    backend: Backend,
}

impl Decider {
    pub fn new(sizes: Sizes, memory: u64, learns: bool, backend: Backend) -> Self {
        let reach = Reach::new((memory / 8).min(MAX_EASY_BYTES));
        let window_bytes = if learns { (memory - memory / SPANS_PART) / 12 * 7 } else { 0 };
        Self {
            sizes,
            reach,
            saved_work: u64::MAX / 2,
            learning: None,
            saved_rows: None,
            window_time: None,
            width: 0,
            window_bytes,
            backend,
        }
    }

    pub fn effort(&mut self) -> &mut Effort {
        &mut self.reach.effort
    }

    /// Whether `need` symbols, at least one, can follow a point at or after the cut at `column`.
    /// Gives [`Answer::OutOfWork`] once the work has passed `limit`.
    pub fn decide(
        &mut self,
        known: Known,
        column: usize,
        (point, need): (&[u64], usize),
        limit: u64,
        halt: &Halt,
    ) -> Result<Answer, Error> {
        if self.window_bytes > 0 && known.matrix.sequences() <= usize::from(u16::MAX) {
            let easy = self.sizes.easy_work;
            let easy_limit =
                self.reach.effort.work + (MAX_SAVED * easy).min(self.saved_work + easy);
            let answer = self.reach.search(known, point.to_vec(), need, easy_limit, halt)?;
            self.saved_work = easy_limit.saturating_sub(self.reach.effort.work);
            if answer != Answer::OutOfWork {
                return Ok(answer);
            }
            let mut columns = vec![0; known.matrix.sequences()];
            known.matrix.spread(point, &mut columns);
            let (mut widen, started) =
                (false, self.window_time.is_none().then(|| halt.clock().now()));
            while self.prepare(known, column, widen)?
                && let Some(learning) = &mut self.learning
            {
                learning.window.slide(known, column, self.backend, halt)?;
                self.window_time = self.window_time.or_else(|| Some(halt.clock().since(started?)));
                let effort = (&mut self.reach.effort, limit);
                match learning.search(known, (&columns, need), effort, self.backend, halt)? {
                    Answer::OutOfSight => widen = true,
                    answer => return Ok(answer),
                }
            }
        }
        self.reach.search(known, point.to_vec(), need, limit, halt)
    }

    /// Gives the rows that were saved last.
    pub fn close_window(&mut self) -> Option<SavedRows> {
        let of_window = self.learning.take().and_then(|learning| learning.window.offsets.saved);
        of_window.or(self.saved_rows.take())
    }

    /// Has a window ready for searches from `column`, or says that none fits in memory.
    fn prepare(&mut self, known: Known, column: usize, widen: bool) -> Result<bool, Error> {
        if !widen && self.learning.as_ref().is_some_and(|old| old.window.serves(column)) {
            return Ok(true);
        }
        let row_words = |width: usize, memory: u64| {
            let is_needed = width / 2 < known.offsets.columns.len() + 3;
            Window::row_words(known, column, width, memory)
                .filter(|_| is_needed && width <= MAX_WIDTH)
        };
        let mut width = (self.width << usize::from(widen)).max(4);
        while row_words(2 * width, self.sizes.first_window_bytes.min(self.window_bytes)).is_some() {
            width *= 2;
        }
        let Some(words) =
            row_words(width, self.window_bytes).filter(|_| column < known.offsets.columns.end)
        else {
            return Ok(false);
        };
        self.width = width;
        let window = Window::new(known, (column, self.close_window()), (width, words), self.sizes)?;
        self.learning = Some(Learning::new(window, self.window_bytes / 2, self.sizes.work_alone));
        Ok(true)
    }
}
