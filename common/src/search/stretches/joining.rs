//! The way from the stretches' bounds to one for the whole sequences, and what it costs.

use std::time::Duration;

use crate::Error;
use crate::executor::{Executor, Threads};
use crate::method::stretches::{PairGains, ProfileReport, ProfileTask, Stretch, StretchJoin};
use crate::method::work_unit::{WorkReport, WorkUnit};
use crate::search::Context;
use crate::tables::Core;

/// The pairs that are tabulated in one step have about so many cells for each thread.
const CELLS_PER_STEP: f64 = 1e10;
/// A join fills its cells this many times as slowly as the pairs do, since it caps them and waits at each cut.
const JOIN_SLOWDOWN: f64 = 1.5;

fn run(
    executor: &dyn Executor,
    context: &Context,
    (count, task): (usize, &(dyn Fn(usize) -> ProfileTask + Sync)),
) -> Result<Vec<Option<ProfileReport>>, Error> {
    let unit = |index| WorkUnit::Profile(task(index));
    let reports = executor.run(count, &unit, context.resources, context.halt)?;
    reports.into_iter().map(|report| report.map(WorkReport::into_profile).transpose()).collect()
}

/// How many tasks of a join each of so many threads takes in turn.
fn rounds(core: &Core, threads: usize) -> usize {
    core.width().div_ceil(threads.max(1))
}

pub(super) struct Joining<'a> {
    executor: &'a dyn Executor,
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

impl<'a> Joining<'a> {
    pub fn new(executor: &'a dyn Executor, core: &Core, stretches: &[Stretch]) -> Self {
        let (gains, tabulated, running, last_time) = Default::default();
        Self {
            executor,
            gains,
            tabulated,
            cells: StretchJoin::cells(core, stretches),
            running,
            last_time,
        }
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
        let count = core.width();
        let (mut tasks, mut cells, mut end) = (Vec::new(), 0.0, self.gains.len());
        while end < stretches.len() && cells < CELLS_PER_STEP * self.executor.threads() as f64 {
            let own = PairGains::pairs(count).map(|pair| PairGains::cells(&stretches[end], pair));
            let own = own.sum::<f64>();
            // A stretch whose pairs would take longer than a join does without them.
            if own <= (self.cells * count as f64).max(CELLS_PER_STEP) {
                tasks.extend(PairGains::pairs(count).map(|pair| (end, pair)));
                cells += own;
            }
            end += 1;
        }
        let cells_of = |&(index, pair): &(usize, _)| PairGains::cells(&stretches[index], pair);
        // The largest go first, so that all threads end together.
        tasks.sort_by(|a, b| cells_of(b).total_cmp(&cells_of(a)));
        let least = context.thresholds.stretches.cells_for_workers;
        let (large, small) = tasks.split_at(tasks.partition_point(|one| cells_of(one) >= least));
        let (here, mut tables) =
            (Threads::recording(context.resources.backend, context.recorder), Vec::new());
        for (tasks, executor) in [(large, self.executor), (small, &here)] {
            let task = |at: usize| PairGains::task(core, &stretches[tasks[at].0], tasks[at].1);
            for (&(index, pair), report) in
                tasks.iter().zip(run(executor, context, (tasks.len(), &task))?)
            {
                let report = report.ok_or(Error::Stopped)?;
                tables.push((
                    index,
                    PairGains::new(&stretches[index], pair, &report)?,
                    report.time,
                ));
            }
        }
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
        let cells = self.cells
            * rounds(core, self.executor.threads().max(rayon::current_num_threads())) as f64;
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
        let here = &Threads::recording(context.resources.backend, context.recorder);
        let is_worth_sending = self.cells / stretches.len() as f64 >= sizes.cells_for_workers
            && rounds(core, self.executor.threads()) < rounds(core, here.threads());
        let executor = if is_worth_sending { self.executor } else { here };
        let bound = join.step(core, (stretches, &self.gains), &|count, task| {
            run(executor, context, (count, task))
        });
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
