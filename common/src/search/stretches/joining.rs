//! The way from the stretches' bounds to one for the whole sequences, and what it costs.

use std::time::Duration;

use crate::Error;
use crate::base::parallel;
use crate::method::stretches::{PairGains, Stretch, StretchJoin};
use crate::search::Context;
use crate::tables::Core;

/// The pairs that are tabulated in one step have about so many cells for each thread.
const CELLS_PER_STEP: f64 = 1e10;
/// A join fills its cells this many times as slowly as the pairs do, since it caps them and waits at each cut.
const JOIN_SLOWDOWN: f64 = 1.5;

pub(super) struct Joining {
    /// For each stretch whose pairs have been tabulated.
    gains: Vec<Vec<PairGains>>,
    /// The cells that those had, and the time that they took on one thread.
    tabulated: (f64, Duration),
    /// The cells of a join for each sequence.
    cells: f64,
    /// With its time so far.
    running: Option<(StretchJoin, Duration)>,
    /// How long the last join took.
    last_time: Option<Duration>,
}

impl Joining {
    pub fn new(core: &Core, stretches: &[Stretch]) -> Self {
        let (gains, tabulated, running, last_time) = Default::default();
        Self { gains, tabulated, cells: StretchJoin::cells(core, stretches), running, last_time }
    }

    pub fn has_pairs(&self, stretches: &[Stretch]) -> bool {
        self.gains.len() == stretches.len()
    }

    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Tabulates the pairs of some more stretches. The tightest is the first bound of each.
    pub fn tabulate(
        &mut self,
        core: &Core,
        stretches: &mut [Stretch],
        context: &Context,
    ) -> Result<(), Error> {
        let (count, halt) = (core.width(), context.halt);
        let (mut tasks, mut cells, mut end) = (Vec::new(), 0.0, self.gains.len());
        while end < stretches.len() && cells < CELLS_PER_STEP * rayon::current_num_threads() as f64
        {
            let own = PairGains::pairs(count).map(|pair| PairGains::cells(&stretches[end], pair));
            let own = own.sum::<f64>();
            // A stretch whose pairs would take longer than a join does without them.
            if own <= (self.cells * count as f64).max(CELLS_PER_STEP) {
                tasks.extend(PairGains::pairs(count).map(|pair| (end, pair)));
                cells += own;
            }
            end += 1;
        }
        let tools = (core, context.resources.backend);
        let tables = parallel::each(tasks).at_most(1).try_map(|(index, pair)| {
            let started = halt.clock().now();
            let gains = PairGains::new(tools, &stretches[index], pair, halt)?;
            Ok::<_, Error>((index, gains, halt.clock().since(started)))
        })?;
        self.gains.resize_with(end, Vec::new);
        self.tabulated.0 += cells;
        for (index, gains, time) in tables {
            stretches[index].upper = stretches[index].upper.min(gains.length);
            self.gains[index].push(gains);
            self.tabulated.1 += time;
        }
        Ok(())
    }

    /// How long a join takes. Each sequence keeps one thread busy.
    pub fn time(&self, core: &Core) -> Duration {
        let cells = self.cells * core.width().div_ceil(rayon::current_num_threads()) as f64;
        let share = JOIN_SLOWDOWN * cells / self.tabulated.0.max(1.0);
        self.last_time.unwrap_or_else(|| self.tabulated.1.mul_f64(share))
    }

    /// Joins one more stretch, and gives the bound after the last.
    pub fn step(
        &mut self,
        core: &Core,
        stretches: &[Stretch],
        context: &Context,
    ) -> Result<Option<usize>, Error> {
        let sizes = context.thresholds.stretches;
        let new = || (StretchJoin::new(core, stretches, sizes), Duration::ZERO);
        let ((join, time), clock) = (self.running.get_or_insert_with(new), context.halt.clock());
        let started = clock.now();
        let bound =
            join.step((core, context.resources.backend), (stretches, &self.gains), context.halt);
        *time += clock.since(started);
        if let Ok(Some(_)) = bound {
            self.last_time = self.running.take().map(|(_, time)| time);
        }
        bound
    }

    pub fn bytes(&self) -> usize {
        self.gains.iter().flatten().map(PairGains::bytes).sum()
    }
}
