//! Moves both bounds of a few long, related sequences by [stretches](crate::method::stretches).
//!
//! Each stretch is raced as a whole input is, for a time that grows whenever it is picked again. Those with the
//! widest gap for that time go first. Their strings raise the lower bound at once. The upper bound needs a join,
//! which takes as long as a few whole pairs, and so comes at the end of a turn or after much work.
//!
//! After a join, stretches are merged across the cuts that have cost most, if there is time for another.

mod joining;
mod schedule;

use std::time::Duration;

use joining::Joining;
use schedule::{RaceBatch, Schedule};

use super::{Context, Search, Step};
use crate::executor::Executor;
use crate::input::SequenceId;
use crate::method::stretches::{self, CutCost, Stretch, StretchSolver, StretchTask};
use crate::method::work_unit::WorkUnit;
use crate::tables::Core;
use crate::{Error, Halt, Phase, UnprovenPlace};

/// Of more sequences, this many give the upper bound. With more, their supersequence holds nearly any string.
const MAX_SEQUENCES: usize = 8;
/// The sequences, the strings and the pairs' gains take about this many bytes for each letter.
const BYTES_PER_LETTER: u64 = 3;
/// A join starts once the turn has only so many times its length left.
const JOIN_MARGIN: f64 = 1.3;
/// In a long turn, the first join comes once the stretches have had as long as it takes. Each later one waits twice
/// as long, up to this many times its length.
const MAX_WORK_PER_JOIN: u32 = 8;
/// Less time than one part in this many of a join's is not worth a batch of races.
const LEAST_WORK_PART: u32 = 16;
/// New stretches need about this many times as long as a join for their pairs, their races and that join.
const MERGE_TO_JOIN: u32 = 3;
/// A join must promise to close one part in this many of the gap.
const LEAST_GAIN_PART: usize = 100;

pub(crate) struct Stretches<'a> {
    executor: &'a dyn Executor,
    solver: StretchSolver,
    ids: Vec<SequenceId>,
    core: Core,
    stretches: Vec<Stretch>,
    schedule: Schedule,
    joining: Joining<'a>,
    /// The lower bound when the stretches last took their parts of the best string.
    adopted: usize,
    /// By how much the last join of these stretches exceeded the sum of their bounds.
    excess: Option<usize>,
    /// The time in the stretches since a join was last due, and the joins' worth of it that the next waits for.
    worked: Duration,
    work_per_join: u32,
    /// Whether these stretches, and no earlier ones, tell best where the gap lies.
    shows_gap: bool,
}

impl<'a> Stretches<'a> {
    pub fn new(
        executor: &'a dyn Executor,
        context: &Context,
        solver: StretchSolver,
    ) -> Result<Self, Error> {
        // A small certificate has the tightest sequences that are known.
        let mut ids = context.ledger.certificate().to_vec();
        ids.truncate(if ids.len() < MAX_SEQUENCES { ids.len() } else { 0 });
        let others = context.corpus.first(MAX_SEQUENCES);
        ids.extend(Vec::from_iter(others.into_iter().filter(|id| !ids.contains(id))));
        ids.truncate(MAX_SEQUENCES);
        let bytes = BYTES_PER_LETTER * (ids.len() * context.corpus.summary().longest) as u64;
        if bytes > context.resources.memory / 2 {
            return Err(Error::Memory { what: "the stretches", bytes });
        }
        let (core, sizes) = (context.corpus.fetch(&ids)?, context.thresholds.stretches);
        let stretches = stretches::cut(&core, context.ledger.best().strings().symbols(), &sizes);
        Ok(Self {
            executor,
            solver,
            shows_gap: ids.len() == context.count(),
            ids,
            schedule: Schedule::new(&stretches, sizes.first_time),
            joining: Joining::new(executor, &core, &stretches),
            adopted: context.ledger.lower(),
            excess: None,
            worked: Duration::ZERO,
            work_per_join: 1,
            core,
            stretches,
        })
    }

    fn merge_across(&mut self, costs: &[CutCost], context: &Context) {
        let pair_bounds = self.joining.pair_bounds(&self.stretches);
        let runs = stretches::runs_to_merge(&self.stretches, costs, &pair_bounds);
        if runs.len() < self.stretches.len() {
            let merged = runs.iter().map(|run| Stretch::of_run(&self.stretches[run.clone()]));
            self.stretches = merged.collect();
            self.schedule.merge(&runs, &self.stretches, context.thresholds.stretches.first_time);
            self.joining.merge(&runs);
            (self.adopted, self.excess, self.shows_gap) = (0, None, false);
        }
    }

    /// The sums of the stretches' lower and upper bounds.
    fn sums(&self) -> (usize, usize) {
        let lower = self.stretches.iter().map(|stretch| stretch.string.len()).sum();
        (lower, self.stretches.iter().map(|stretch| stretch.upper).sum())
    }

    fn is_join_promising(&self, context: &Context) -> bool {
        let (lower, upper) = (context.ledger.lower(), context.ledger.upper());
        self.sums().1 + self.excess.unwrap_or(0) + (upper - lower) / LEAST_GAIN_PART < upper
    }

    /// Races some stretches for at most `time`, and offers the string that they then make.
    fn race(&mut self, context: &mut Context, time: Duration) -> Result<(), Error> {
        if context.ledger.lower() > self.adopted {
            let string = context.ledger.best().strings().symbols();
            stretches::adopt(&self.core, &mut self.stretches, string);
        }
        let Self { core, stretches, solver, .. } = &*self;
        let RaceBatch { races, time } =
            self.schedule.pick(stretches, self.executor.threads(), time);
        let (halt, started) = (context.halt.within(time), context.halt.clock().now());
        let task = |slot: usize| {
            let (index, time) = races[slot];
            WorkUnit::Stretch(StretchTask::new(core, &stretches[index], time, *solver))
        };
        let reports = self.executor.run(races.len(), &task, context.resources, &halt)?;
        for (&(index, time), report) in races.iter().zip(reports) {
            let Some(report) = report else { continue };
            let report = report.into_stretch()?;
            if !report.is_cut_short {
                self.schedule.count_race(index, time);
            }
            report.apply(&self.core, &mut self.stretches[index])?;
        }
        if self.ids.len() == context.count() && self.sums().0 > context.ledger.lower() {
            // The turn may just have ended, and the check is quick.
            let strings = self.stretches.iter().flat_map(|stretch| &stretch.string);
            context.with_halt(&Halt::default()).offer(strings.copied().collect())?;
        }
        self.show_gap(context);
        self.adopted = context.ledger.lower();
        self.worked += halt.clock().since(started);
        Ok(())
    }

    fn show_gap(&self, context: &mut Context) {
        if self.shows_gap {
            let open = self.stretches.iter().filter(|stretch| stretch.gap() > 0);
            let open =
                open.map(|one| UnprovenPlace { range: one.ranges[0].clone(), gap: one.gap() });
            context.ledger.open_stretches = Some((self.ids[0], open.collect()));
        }
    }

    /// Goes on with a join, and proves the bound at its end.
    fn join(&mut self, context: &mut Context) -> Result<(), Error> {
        let Some((bound, costs)) = self.joining.step(&self.core, &self.stretches, context)? else {
            return Ok(());
        };
        self.excess = Some(bound - self.sums().1);
        self.work_per_join = MAX_WORK_PER_JOIN.min(2 * self.work_per_join);
        self.shows_gap |= bound < context.ledger.upper() && self.ids.len() == context.count();
        self.show_gap(context);
        let next_bound = context.recorder.elapsed() + MERGE_TO_JOIN * self.joining.time(&self.core);
        if context.options.time_limit.is_none_or(|limit| next_bound < limit) {
            self.merge_across(&costs, context);
        }
        context.ledger.prove(bound, &self.ids)
    }
}

impl Search for Stretches<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Bound);
        if self.stretches.len() < 2 || context.ledger.is_closed() {
            return Ok(Step::Done);
        } else if !self.joining.has_pairs() {
            self.joining.tabulate(&self.core, &mut self.stretches, context)?;
            return Ok(Step::Continue);
        } else if self.joining.is_running() {
            return self.join(context).map(|()| Step::Continue);
        }
        let (join, left) = (self.joining.time(&self.core), context.halt.remaining());
        let (gap, left) = (self.sums().1 - self.sums().0, left.unwrap_or(Duration::MAX));
        // The time that the stretches have, if a join is to end with the turn.
        let spare = left.saturating_sub(join.mul_f64(JOIN_MARGIN));
        let is_last_chance = spare < join / LEAST_WORK_PART;
        let is_due = gap == 0
            || self.worked >= self.work_per_join * join
            || is_last_chance && left >= join && !self.worked.is_zero();
        if is_due && self.is_join_promising(context) {
            self.worked = Duration::ZERO;
            self.join(context)?;
        } else if gap == 0 {
            return Ok(Step::Done);
        } else {
            self.race(context, if is_last_chance { left } else { spare })?;
        }
        Ok(Step::Continue)
    }

    fn time_to_finish(&self) -> Option<Duration> {
        self.joining.time_to_finish(&self.core)
    }

    fn bytes(&self) -> u64 {
        (self.core.states() + self.sums().0 + self.joining.bytes()) as u64
    }
}
