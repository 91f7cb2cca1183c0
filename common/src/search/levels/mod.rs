//! The levels search and the dominance search over the whole input. [`crate::method::levels`] has the
//! algorithms.
//!
//! Each finds all longest strings of a core, of length `C`, which is an upper bound. If every sequence
//! holds them all, then `C` is the optimum, and every solution is among them because it is a string of
//! the core of that length. Otherwise some counterexamples join the core and it is solved again. The core
//! grows each time, so this ends.

use std::time::Duration;

use super::listing::{self, OneSolution};
use super::{Context, Outlook, Search, Step, growth};
use crate::checkpoint::{Checkpoints, Saved, SavedLevels};
use crate::corpus::{Verdict, enlarge};
use crate::executor::{Executor, MAX_DOMINANCE_WORKERS, OpenLevels};
use crate::input::SequenceId;
use crate::method::beam::{BEFORE_LEVELS_TIME, BEFORE_LEVELS_WIDTH};
use crate::method::levels::bounds::{Bounds, Style};
use crate::method::levels::forecast;
use crate::method::levels::open::{LevelSpec, LevelTables};
use crate::{Error, Event, Forecast, Lanes, Phase, Plan, Strategy, Strings};

/// Up to this many unrelated sequences are all in the core: each more only tightens the bounds.
pub(crate) const WHOLE_CORE: usize = 64;
/// Each similar sequence more loosens the bounds, so their core starts with this many.
const SIMILAR_CORE: usize = 12;
/// Levels are built for this long in one step, since similar sequences have very many tiny ones.
const SLICE: Duration = Duration::from_millis(5);
/// The points that go to the workers at once when the levels move there, which bounds the copy.
const MOVED_POINTS: usize = 4096;
/// About how fast dense tables are filled.
const TABLE_BYTES_PER_SECOND: f64 = 1e9;
/// Tables of this many bytes are filled too quickly to be worth saving on.
const SMALL_TABLES: f64 = 16e6;
/// Tables take at most this share of the time left, since they prove nothing by themselves.
const TABLE_TIME_SHARE: f64 = 0.05;
/// However little time is left, this much takes only a millisecond.
const LEAST_TABLE_BYTES: f64 = 1e6;
/// A forecast's probes get one part in this many of the memory for points, since the real levels
/// stay.
const PROBE_MEMORY_PART: u64 = 4;

/// The levels of unrelated sequences seldom take longer than their tables, if they can be built at all.
const SEARCH_TO_TABLES_RATIO: f64 = 2.0;
/// A forecast with a wider spread than this says nothing.
const MAX_TOLD_SPREAD: f64 = 100.0;
/// An open level takes about this many times the bytes of the points in the level before.
const OPEN_LEVEL_RATIO: u64 = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LevelSettings {
    pub dominance: bool,
    pub similar: bool,
    /// Whether few points seem to merge.
    pub is_long_shot: bool,
}

pub(crate) struct LevelSearch<'a> {
    executor: &'a dyn Executor,
    settings: LevelSettings,
    /// Whether it has told the race what its tables will cost.
    has_started: bool,
    /// The memory that its levels were opened with, and the seconds that their tables were to take.
    opened_with: (u64, f64),
    state: SavedLevels,
    spec: LevelSpec,
    /// The length of a string that the core holds, though other sequences may not.
    floor: usize,
    /// Holds all the levels that `state` counts.
    open: Option<OpenLevels<'a>>,
    /// The points in those.
    points: u64,
    /// Whether those are on workers.
    is_distributed: bool,
    /// How often the levels were lost since the last level file was written.
    restarts: usize,
}

impl<'a> LevelSearch<'a> {
    pub fn new(
        executor: &'a dyn Executor,
        context: &mut Context,
        settings @ LevelSettings { dominance, similar, .. }: LevelSettings,
        saved: &Saved,
    ) -> Result<Self, Error> {
        if let Saved::Levels(saved) = saved {
            return Self::on(executor, context, saved.clone(), settings);
        }
        let size = context.options.initial_core;
        let mut core;
        if similar {
            core =
                growth::most_different(context, size.unwrap_or(SIMILAR_CORE), growth::MAX_RANKED)?;
        } else {
            core = context.beam_core().clone();
            enlarge(&mut core, context.corpus.first(WHOLE_CORE), size.unwrap_or(WHOLE_CORE));
        }
        Self::on(executor, context, fresh(context, dominance, core), settings)
    }

    fn on(
        executor: &'a dyn Executor,
        context: &mut Context,
        mut state: SavedLevels,
        settings @ LevelSettings { similar, .. }: LevelSettings,
    ) -> Result<Self, Error> {
        context.recorder.phase(Phase::Beam);
        let core = context.corpus.fetch(&state.core)?;
        if state.files.is_empty() {
            state.lanes = state.lanes.max(core.lanes());
        } else if state.lanes < core.lanes() {
            return Err(Error::Internal("a checkpoint's lanes are too narrow for its core"));
        }
        let floor = if core.width() >= context.count() {
            0
        } else if similar {
            growth::progressive_lcs(context, &state.core)?.len()
        } else {
            let task = context.beam_task(core.width(), BEFORE_LEVELS_WIDTH, BEFORE_LEVELS_TIME);
            context.run_beam(&core, &task)?.strings.first().map_or(0, Strings::length)
        };
        let threshold = floor.max(context.ledger.lower());
        // Tables that take longer to fill than all strings take to try cannot pay.
        let strings = (context.symbols() as f64).powi(threshold.min(128) as i32 + 1);
        // Large ones pay only where the levels are wide, and those grow only about as far as the middle.
        let strings = strings.min((strings / context.symbols() as f64).sqrt().max(SMALL_TABLES));
        // Nor can those that would take much of the time that is left.
        let in_time = context.affordable(Duration::MAX, TABLE_TIME_SHARE).as_secs_f64()
            * TABLE_BYTES_PER_SECOND;
        let style = match state.dominance && similar {
            true => Style::Diagonals(threshold),
            false => Style::Dense(strings.min(in_time.max(LEAST_TABLE_BYTES)) as u64),
        };
        let spec = LevelSpec { core, lanes: state.lanes, dominance: state.dominance, style };
        Ok(Self {
            executor,
            settings,
            has_started: false,
            opened_with: (0, 0.0),
            points: 0,
            state,
            spec,
            floor,
            open: None,
            is_distributed: false,
            restarts: 0,
        })
    }

    fn threshold(&self, context: &Context) -> usize {
        self.floor.max(context.ledger.lower())
    }

    fn table_seconds(&self, context: &Context) -> f64 {
        let bytes =
            Bounds::filled_bytes(&self.spec.core, self.spec.style, context.resources.memory / 2);
        bytes as f64 / TABLE_BYTES_PER_SECOND
    }

    fn plan(&self, context: &Context, bounds: &str) -> Plan {
        let strategy = if self.state.dominance { Strategy::Dominance } else { Strategy::Levels };
        context.plan(strategy, self.state.lanes, bounds, self.state.core.len())
    }

    /// Builds the tables, and the levels as far as they were built elsewhere or the checkpoint has them.
    fn open(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Tables);
        // The lower bound may have risen since, and tables by diagonal shrink with it.
        if let (Style::Diagonals(_), None) = (self.spec.style, &self.open) {
            self.spec.style = Style::Diagonals(self.threshold(context));
        }
        self.opened_with = (context.resources.memory, self.table_seconds(context));
        let mut open = self.executor.levels(&self.spec, context.resources, context.halt)?;
        context.recorder.plan(self.plan(context, &open.description));
        context.ledger.prove(open.upper_bound, &self.state.core)?;
        let is_moved = self.open.is_some();
        match (&mut self.open, context.checkpoints) {
            (Some(before), _) => {
                for level in 0..self.state.counts.len() {
                    let mut points = Vec::new();
                    before.levels.export(level, &mut |some| {
                        points.extend_from_slice(some);
                        Ok(())
                    })?;
                    points
                        .chunks(MOVED_POINTS * self.spec.origin().len())
                        .try_for_each(|some| open.levels.insert(level, some))?;
                    self.state.counts[level].1 = open.levels.seal(level)?;
                }
            }
            (None, Some(checkpoints)) if !self.state.files.is_empty() => {
                context.recorder.phase(Phase::Checkpoint);
                checkpoints.restore_levels(&mut self.state, open.levels.as_mut(), context.halt)?;
            }
            _ => {
                open.levels.insert(0, &self.spec.origin())?;
                self.state.counts = vec![(1, open.levels.seal(0)?)];
            }
        }
        self.points = self.state.counts.iter().map(|counts| counts.1).sum();
        let mut stats = context.recorder.stats();
        let counts = self.state.counts.iter().filter(|counts| counts.1 > 0);
        (stats.points, stats.pruned) =
            counts.map(|&(made, kept)| (kept, made.saturating_sub(kept))).unzip();
        (self.open, self.is_distributed) = (Some(open), context.site.on_workers());
        Ok(if self.restarts == 0 && !is_moved { Step::Ready } else { Step::Continue })
    }

    fn advance(&mut self, context: &mut Context) -> Result<Step, Error> {
        let threshold = self.threshold(context);
        let open = self.open.as_mut().filter(|_| self.is_distributed == context.site.on_workers());
        let Some(OpenLevels { levels, .. }) = open else { return self.open(context) };
        let counts = &mut self.state.counts;
        if counts.last().is_some_and(|counts| counts.1 == 0) {
            return self.finish(context);
        }
        context.recorder.phase(Phase::Search);
        let (slice, spilled) = (context.halt.within(context.slice(SLICE)), levels.spilled());

        while let Some(&(_, size @ 1..)) = counts.last() {
            let (made, kept) = levels.advance((counts.len() - 1, size), threshold, context.halt)?;
            counts.push((made, kept));
            if kept > 0 {
                let mut stats = context.recorder.stats();
                stats.points.push(kept);
                stats.pruned.push(made.saturating_sub(kept));
            }
            self.points += kept;
            context.recorder.tell(Event::Progress { level: counts.len() - 1, points: self.points });
            if slice.check().is_err() {
                break;
            }
        }
        context.recorder.stats().spilled += levels.spilled().saturating_sub(spilled);
        // Only the levels of unrelated sequences rise and fall evenly enough to tell.
        let is_shrinking = matches!(counts[..], [.., before, last] if last.1 < before.1);
        let nearly_done = !self.settings.similar && is_shrinking && 2 * counts.len() > threshold;
        Ok(if nearly_done { Step::NearlyDone } else { Step::Continue })
    }

    /// Checks the core's solutions, and starts on a larger core if any is refuted.
    fn finish(&mut self, context: &mut Context) -> Result<Step, Error> {
        let length = self.state.counts.len() - 2;
        if length < self.threshold(context) {
            return Err(Error::Internal("the levels end before the lower bound"));
        }
        context.ledger.prove(length, &self.state.core)?;
        let open = self.open.as_mut().expect("the levels have just been built");
        // Finished levels take at most half of what the tables leave.
        let memory =
            open.tables.as_ref().map_or(context.resources.memory, |tables| tables.spare) / 2;
        let trace = |context: &Context, only_first| {
            context.recorder.phase(Phase::Trace);
            open.levels.solutions(length, context.listing(only_first, memory))
        };
        match listing::one_then_all(context, OneSolution::Cheap, trace)? {
            Verdict::Held(solutions) => Ok(Step::Solved(solutions)),
            Verdict::Refuted(string, counterexamples) => {
                self.grow(context, string, &counterexamples)
            }
        }
    }

    fn grow(
        &mut self,
        context: &mut Context,
        string: Vec<u8>,
        counterexamples: &[SequenceId],
    ) -> Result<Step, Error> {
        self.open = None;
        let mut core = self.state.core.clone();
        // Doubling keeps the rounds few. A last few would cost a round of their own.
        let size =
            if counterexamples.len() <= core.len() * 3 / 2 { usize::MAX } else { 2 * core.len() };
        if !growth::add_counterexamples(
            context,
            &mut core,
            (string, counterexamples),
            size,
            self.settings.similar,
        )? {
            return Err(Error::Internal("a solution of the core is not in all of its sequences"));
        }
        *self = Self::on(
            self.executor,
            context,
            fresh(context, self.state.dominance, core),
            self.settings,
        )?;
        Ok(Step::Continue)
    }

    /// Drops levels that lack points, so that the next step builds them again.
    fn restart(&mut self, context: &Context, cause: &Error) -> Result<Step, Error> {
        (self.open, self.restarts) = (None, self.restarts + 1);
        if self.restarts > context.thresholds.max_restarts {
            let restarts = self.restarts;
            return Err(Error::Cluster(format!(
                "{cause}, {restarts} times with no progress saved"
            )));
        }
        let level = self.state.files.last().map_or(0, |file| file.end - 1);
        context.recorder.tell(Event::Warning(&format!(
            "{cause}; sharing the points out again, and going on from level {level}"
        )));
        Ok(Step::Continue)
    }
}

fn fresh(context: &Context, dominance: bool, core: Vec<SequenceId>) -> SavedLevels {
    let lanes = context.options.lanes.unwrap_or(Lanes::U8);
    SavedLevels { dominance, lanes, core, files: Vec::new(), counts: Vec::new() }
}

impl Search for LevelSearch<'_> {
    fn outlook(&self, context: &Context, spent: Duration) -> Outlook {
        let LevelSettings { similar, is_long_shot, .. } = self.settings;
        let is_long_shot = is_long_shot && 2 * self.state.counts.len() < self.threshold(context);
        let (setup, seconds) = match self.open {
            None => {
                (self.table_seconds(context), SEARCH_TO_TABLES_RATIO * self.table_seconds(context))
            }
            Some(_) => (0.0, SEARCH_TO_TABLES_RATIO * self.opened_with.1 - spent.as_secs_f64()),
        };
        let can_tell = !similar && seconds > 0.0;
        Outlook { seconds: seconds.max(0.0), can_tell, setup, is_long_shot, ..Outlook::default() }
    }

    fn bytes(&self) -> u64 {
        let tables = self.open.as_ref().and_then(|open| open.tables.as_ref());
        let own = tables.map_or(0, |tables| {
            let (counts, point) = (&self.state.counts, self.spec.origin().len() as u64);
            let finished = (self.points * point).min(tables.spare / 2);
            let open = OPEN_LEVEL_RATIO * point * counts.last().map_or(0, |counts| counts.1);
            tables.bytes + (finished + open).min(tables.spare)
        });
        own + self.spec.core.states() as u64
    }

    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        if !std::mem::replace(&mut self.has_started, true) {
            return Ok(Step::Started);
        } else if context.resources.memory < self.opened_with.0
            && self.bytes() > context.resources.memory
        {
            return Err(Error::Memory { what: "the levels", bytes: self.bytes() });
        }
        match self.advance(context) {
            Err(cause @ (Error::ShardsLost | Error::PointsLost(_))) => {
                self.restart(context, &cause)
            }
            result => result,
        }
    }

    fn forecast(&mut self, context: &mut Context, time: Duration) -> Result<Forecast, Error> {
        context.recorder.phase(Phase::Tables);
        let built;
        let tables = match self.open.as_ref().and_then(|open| open.tables.as_ref()) {
            Some(tables) => tables,
            None => {
                built = LevelTables::new(&self.spec, context.resources, context.halt)?;
                &built
            }
        };
        let (origin, range) = (self.spec.origin(), self.threshold(context)..=tables.upper_bound);
        let levels = || tables.open(tables.spare / PROBE_MEMORY_PART);
        let found = forecast::extrapolate(levels, &origin, range, &context.halt.within(time))?;
        context.ledger.prove(found.upper_bound, &self.state.core)?;
        let threads = rayon::current_num_threads() as f64;
        Ok(Forecast {
            points: found.points,
            thread_seconds: found.points * found.seconds_per_point * threads,
            table_bytes: tables.bytes as f64,
            point_bytes: found.points * origin.len() as f64,
            spread: found.spread,
            // The hard places of similar sequences show only near the true length.
            is_guess: !found.is_complete
                && (self.settings.similar || found.spread > MAX_TOLD_SPREAD)
                || self.state.core.len() < context.count(),
            max_workers: if self.state.dominance { MAX_DOMINANCE_WORKERS } else { usize::MAX },
            ..context.forecast(self.plan(context, &tables.description))
        })
    }

    fn snapshot(&mut self, checkpoints: &mut Checkpoints) -> Result<Saved, Error> {
        if let Some(open) = &mut self.open {
            let files = self.state.files.len();
            match checkpoints.add_levels(&mut self.state, open.levels.as_mut()) {
                // Workers that have gone leave the level files as they were.
                Ok(()) | Err(Error::ShardsLost | Error::Cluster(_)) => {}
                Err(error) => return Err(error),
            }
            if self.state.files.len() > files {
                self.restarts = self.restarts.min(1);
            }
        }
        Ok(Saved::Levels(self.state.clone()))
    }
}
