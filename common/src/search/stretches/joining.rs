//! The way from the stretches' bounds to one for the whole sequences, and what it costs.

use std::ops::Range;
use std::time::Duration;

use crate::Error;
use crate::executor::{Executor, Threads};
use crate::method::stretches::{
    CutCost, PairGains, ProfileReport, ProfileTask, ProfileTasks, Stretch, StretchJoin,
};
use crate::method::work_unit::{WorkReport, WorkUnit};
use crate::search::Context;
use crate::tables::Core;

/// The pairs that are tabulated in one step have about so many cells for each thread.
const CELLS_PER_STEP: f64 = 1e10;
/// A join fills its cells this many times as slowly as the pairs do, since it caps them and waits at each cut.
const JOIN_SLOWDOWN: f64 = 1.1;
/// One that is overdue is taken to need one part in this many of its time so far.
const OVERRUN_PART: u32 = 8;
/// A join keeps about so many threads busy for each sequence.
const THREADS_PER_SEQUENCE: usize = 2;

fn run(
    executor: &dyn Executor,
    context: &Context,
    (count, task): (usize, &(dyn Fn(usize) -> ProfileTask + Sync)),
) -> Result<Vec<Option<ProfileReport>>, Error> {
    let unit = |index| WorkUnit::Profile(task(index));
    let reports = executor.run(count, &unit, context.resources, context.halt)?;
    reports.into_iter().map(|report| report.map(WorkReport::into_profile).transpose()).collect()
}

pub(super) struct Joining<'a> {
    executor: &'a dyn Executor,
    /// For each stretch, and the stretches whose pairs have still to be tabulated.
    gains: Vec<Vec<PairGains>>,
    waiting: Vec<usize>,
    /// The cells that the others had, and the time that they took on one thread.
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
        let (tabulated, running, last_time) = Default::default();
        Self {
            executor,
            gains: stretches.iter().map(|_| Vec::new()).collect(),
            waiting: (0..stretches.len()).collect(),
            tabulated,
            cells: StretchJoin::cells(core, stretches),
            running,
            last_time,
        }
    }

    /// Each of the runs of stretches has become one.
    pub fn merge(&mut self, runs: &[Range<usize>]) {
        let kept = |run: &Range<usize>| match run.len() {
            1 => std::mem::take(&mut self.gains[run.start]),
            _ => Vec::new(),
        };
        self.gains = runs.iter().map(kept).collect();
        self.waiting = (0..runs.len()).filter(|&index| runs[index].len() > 1).collect();
    }

    pub fn has_pairs(&self) -> bool {
        self.waiting.is_empty()
    }

    /// The length of each stretch's tightest pair, or else its own bound.
    pub fn pair_bounds(&self, stretches: &[Stretch]) -> Vec<usize> {
        let bound = |(gains, stretch): (&Vec<PairGains>, &Stretch)| {
            gains.iter().map(|pair| pair.length).min().unwrap_or(stretch.upper)
        };
        self.gains.iter().zip(stretches).map(bound).collect()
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
        let (mut tasks, mut cells, mut taken) = (Vec::new(), 0.0, 0);
        while let Some(&index) = self.waiting.get(taken)
            && cells < CELLS_PER_STEP * self.executor.threads() as f64
        {
            let own = PairGains::pairs(count).map(|pair| PairGains::cells(&stretches[index], pair));
            let own = own.sum::<f64>();
            // A stretch whose pairs would take longer than a join does without them.
            if own <= (self.cells * count as f64).max(CELLS_PER_STEP) {
                tasks.extend(PairGains::pairs(count).map(|pair| (index, pair)));
                cells += own;
            }
            taken += 1;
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
        self.waiting.drain(..taken);
        self.tabulated.0 += cells;
        for (index, gains, time) in tables {
            stretches[index].upper = stretches[index].upper.min(gains.length);
            self.gains[index].push(gains);
            self.tabulated.1 += time;
        }
        Ok(())
    }

    /// How long a join takes.
    pub fn time(&self, core: &Core) -> Duration {
        let threads = self.executor.threads().max(rayon::current_num_threads());
        let threads = threads.min(THREADS_PER_SEQUENCE * core.width());
        let cells = self.cells * core.width() as f64 / threads as f64;
        let share = JOIN_SLOWDOWN * cells / self.tabulated.0.max(1.0);
        self.last_time.unwrap_or_else(|| self.tabulated.1.mul_f64(share))
    }

    /// How long the join that is running still takes. One that has taken longer than expected may need a little more.
    pub fn time_to_finish(&self, core: &Core) -> Option<Duration> {
        let (_, spent) = self.running.as_ref()?;
        Some(self.time(core).saturating_sub(*spent).max(*spent / OVERRUN_PART))
    }

    /// Goes on with a join, and at its end gives the bound and what each cut has cost.
    pub fn step(
        &mut self,
        core: &Core,
        stretches: &[Stretch],
        context: &Context,
    ) -> Result<Option<(usize, Vec<CutCost>)>, Error> {
        let mut sizes = context.thresholds.stretches;
        if rayon::current_num_threads() < self.executor.threads() {
            sizes = sizes.for_workers();
        }
        let new = || (StretchJoin::new(core, stretches, sizes), Duration::ZERO);
        let ((join, time), clock) = (self.running.get_or_insert_with(new), context.halt.clock());
        let started = clock.now();
        let here = &Threads::recording(context.resources.backend, context.recorder);
        let run = |ProfileTasks { count, cells, task }: ProfileTasks| {
            let is_worth_sending = cells >= sizes.cells_for_workers * count as f64
                && here.threads() < count.min(self.executor.threads());
            run(if is_worth_sending { self.executor } else { here }, context, (count, task))
        };
        let bound = join.step(core, (stretches, &self.gains), &run);
        *time += clock.since(started);
        let Some(bound) = bound? else { return Ok(None) };
        let costs = std::mem::take(&mut join.costs);
        self.last_time = self.running.take().map(|(_, time)| time);
        Ok(Some((bound, costs)))
    }

    pub fn bytes(&self) -> usize {
        self.gains.iter().flatten().map(PairGains::bytes).sum()
    }
}
