//! Runs work on the current `rayon` pool.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::{Executor, OpenLevels};
use crate::base::parallel;
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::beam::{self, BeamReport, BeamTask, Limits};
use crate::method::descent;
use crate::method::descent::round::{Round, Turn};
use crate::method::levels::frontier::{Frontier, FrontierCommand, Tools};
use crate::method::levels::open::{LevelSpec, LevelTables};
use crate::method::levels::prefix_batches::{Owners, PrefixBatches};
use crate::method::levels::shards::Alone;
use crate::method::resources::Resources;
use crate::method::work_unit::{WorkReport, WorkUnits};
use crate::run::recorder::Recorder;
use crate::tables::{Core, Slack};
use crate::{Backend, Error, Halt};

/// The longest task of a descent. A thread sees the end of a round, or cancellation, only between
/// tasks.
const SLICE: Duration = Duration::from_millis(40);
/// A short round has shorter tasks, so that the threads end it together.
const LEAST_TASKS_PER_ROUND: u32 = 8;
/// How long a thread without work sleeps: a small part of the shortest task.
const IDLE_PAUSE: Duration = Duration::from_micros(50);

pub(crate) struct Threads<'a> {
    backend: Backend,
    /// Is told how long the work units take.
    recorder: Option<&'a Recorder<'a>>,
}

impl<'a> Threads<'a> {
    pub fn new(backend: Backend) -> Self {
        Self { backend, recorder: None }
    }

    pub fn recording(backend: Backend, recorder: &'a Recorder<'a>) -> Self {
        Self { backend, recorder: Some(recorder) }
    }

    /// Runs the tasks of a round until it is over.
    pub fn descend_with(
        &self,
        table: &Lookahead,
        round: &Round,
        slack: Slack,
        halt: &Halt,
    ) -> Result<(), Error> {
        let (backend, threads, widths) = (self.backend, self.threads(), round.widths());
        if let Some(shuffles) = table.shuffles(backend).filter(|_| widths.batched_steps > 0) {
            shuffles.for_length(round.length()).prepare(2 * widths.least() as usize);
        }
        let slice = round.remaining().map_or(SLICE, |left| SLICE.min(left / LEAST_TASKS_PER_ROUND));
        parallel::each(0..threads).try_for_each(|_| {
            loop {
                match round.take(threads, slice) {
                    Turn::Run(task) => {
                        round.finish(descent::run(table, backend, &task, slack, halt.clock()))?
                    }
                    Turn::Wait => std::thread::sleep(IDLE_PAUSE),
                    Turn::Over => return Ok(()),
                }
            }
        })
    }
}

impl Executor for Threads<'_> {
    fn threads(&self) -> usize {
        rayon::current_num_threads()
    }

    fn descend(
        &self,
        _: &Core,
        table: &Lookahead,
        round: &Round,
        halt: &Halt,
    ) -> Result<(), Error> {
        self.descend_with(table, round, Slack::NONE, halt)
    }

    fn run_prefix_batches(
        &self,
        (_, table): (&Core, &Lookahead),
        (round, prefix_batches): (&Round, &mut PrefixBatches),
        resources: &Resources,
        halt: &Halt,
    ) -> Result<(), Error> {
        let (frontier, tools) =
            (Frontier::default(), Tools { table, backend: self.backend, outbox: &Alone, halt });
        let run = &|command: &FrontierCommand| frontier.run(command, tools);
        prefix_batches.run(
            round,
            table,
            &Owners { count: 1, threads: self.threads(), memory: resources.memory, run },
        )
    }

    fn beams(
        &self,
        core: &Core,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        limits: Limits,
    ) -> Result<Vec<BeamReport>, Error> {
        Ok(vec![beam::run(core, &task(0), limits)?])
    }

    fn run(
        &self,
        count: usize,
        units: WorkUnits,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<Vec<Option<WorkReport>>, Error> {
        let memory = resources.memory / self.threads().min(count).max(1) as u64;
        // They start in order, as on workers, so that cancellation leaves out the last.
        let (next, backend) = (AtomicUsize::new(0), self.backend);
        let times = Mutex::new(Vec::new());
        let run = |_| {
            let (index, started) = (next.fetch_add(1, Relaxed), Instant::now());
            let report = halt.check().ok().map(|()| units(index).run(backend, memory, halt));
            times.lock().push(started.elapsed());
            report.transpose().map(|report| (index, report))
        };
        let reports = parallel::each(0..count).at_most(1).try_map(run);
        if let Some(recorder) = self.recorder {
            recorder.work_units(&times.into_inner());
        }
        let mut reports = reports?;
        reports.sort_unstable_by_key(|&(index, _)| index);
        Ok(reports.into_iter().map(|(_, report)| report).collect())
    }

    fn levels(
        &self,
        spec: &LevelSpec,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<OpenLevels<'_>, Error> {
        let tables = LevelTables::new(spec, resources, halt)?;
        let (description, upper_bound) = (tables.description.clone(), tables.upper_bound);
        Ok(OpenLevels {
            levels: tables.open(tables.spare),
            description,
            upper_bound,
            tables: Some(tables),
        })
    }
}
