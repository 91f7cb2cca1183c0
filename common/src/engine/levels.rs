//! Builds the levels of one core, here or on workers, through checkpoints and lost workers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::plan::Review;
use super::remote::Remote;
use super::run::Run;
use super::{Event, Forecast, Phase, Plan, Strategy, plan, probe};
use crate::Error;
use crate::bounds::Style;
use crate::checkpoint::{Saved, SavedLevels};
use crate::cluster::{Core, Guide, Work};
use crate::kernel::Lane;
use crate::search::dominance::Dominance;
use crate::search::merging::{Levels, Tables};
use crate::search::shards::Shards;
use crate::search::similar;
use crate::solutions::Dag;
use crate::tables::Successors;

/// A search that has run this long is worth a forecast.
const REVIEW_AFTER: Duration = Duration::from_secs(2);
const PROBE_TIME: Duration = Duration::from_millis(250);
/// The share of a forecast that goes into a wider beam.
const BEAM_SHARE: f64 = 0.02;
const MAX_BEAM_SECONDS: f64 = 60.0;
/// How often a search starts over for lost workers with no checkpoint in between.
const MAX_RESTARTS: usize = 20;

impl SavedLevels {
    pub(super) fn strategy(&self) -> Strategy {
        if self.dominance { Strategy::Dominance } else { Strategy::Levels }
    }
}

pub(super) struct Search<L> {
    state: SavedLevels,
    core: Core,
    forward: Arc<Successors<L>>,
    /// Built when first needed: with workers, only a forecast needs them here.
    tables: Option<Arc<Tables<L>>>,
    /// The length of a string that the core holds, though other sequences may not.
    floor: usize,
    reviewed: bool,
}

/// Why the building of levels paused.
enum Pause {
    Done,
    Review,
    Checkpoint,
}

impl<L: Lane> Search<L> {
    pub fn new(run: &mut Run, state: SavedLevels) -> Result<Self, Error> {
        let core = run.reduced.core(&state.members);
        run.journal.phase(Phase::Beam);
        let floor = if state.members.len() >= run.reduced.count() {
            0
        } else if run.similar {
            similar::fold(run.reduced, &state.members, run.resources.memory / 2, &run.halt)?.len()
        } else {
            let task = run.beam_task(1024, Duration::from_millis(200), Guide::ALL[0]);
            run.run_beam(&core, &task)?.strings.first().map_or(0, |strings| strings.length())
        };
        run.journal.phase(Phase::Tables);
        Ok(Self {
            forward: Arc::new(Successors::new(&core)?),
            state,
            core,
            tables: None,
            floor,
            reviewed: false,
        })
    }

    fn threshold(&self, run: &Run) -> usize {
        self.floor.max(run.best.len())
    }

    fn tables(&mut self, run: &mut Run) -> Result<Arc<Tables<L>>, Error> {
        if let Some(tables) = &self.tables {
            return Ok(Arc::clone(tables));
        }
        run.journal.phase(Phase::Tables);
        // Tables that take longer to fill than all strings take to try cannot pay.
        let strings =
            (self.core.alphabet().size() as f64).powi(self.threshold(run).min(64) as i32 + 1);
        let dense = Style::Dense(strings as u64);
        let tables = match (self.state.dominance, run.similar) {
            (false, _) => Tables::new(&self.core, dense, &run.resources, &run.halt),
            (true, false) => Tables::new(&self.core.reversed(), dense, &run.resources, &run.halt),
            (true, true) => Tables::new(
                &self.core.reversed(),
                Style::Diagonals(self.threshold(run)),
                &run.resources,
                &run.halt,
            ),
        }?;
        run.prove(tables.bounds.at_origin(), &self.state.members)?;
        Ok(Arc::clone(self.tables.insert(Arc::new(tables))))
    }

    fn local_levels(&self, tables: &Arc<Tables<L>>, memory: u64) -> Box<dyn Levels> {
        if self.state.dominance {
            Box::new(Dominance::new(Arc::clone(tables), Arc::clone(&self.forward), memory))
        } else {
            Box::new(Shards::new(Arc::clone(tables), 0, memory))
        }
    }

    fn plan(&self, run: &Run) -> Plan {
        let bounds =
            self.tables.as_ref().map_or("the triple and pair tables that fit".into(), |tables| {
                tables.bounds.describe()
            });
        run.plan(self.state.strategy(), self.state.lanes, bounds, self.core.width())
    }

    pub fn forecast(&mut self, run: &mut Run, time: Duration) -> Result<Forecast, Error> {
        let tables = self.tables(run)?;
        run.journal.phase(Phase::Tables);
        let levels = || self.local_levels(&tables, tables.resources.memory / 4);
        let range = self.threshold(run)..=tables.bounds.at_origin();
        let found = probe::extrapolate(levels, &self.origin(), range, &run.halt.within(time))?;
        run.halt.check()?;
        run.prove(found.upper_bound, &self.state.members)?;
        Ok(Forecast {
            plan: self.plan(run),
            lower_bound: run.best.len(),
            upper_bound: run.upper_bound,
            points: found.points,
            thread_seconds: found.points
                * found.seconds_per_point
                * rayon::current_num_threads() as f64,
            table_bytes: (tables.bounds.bytes() + Successors::<L>::bytes(&self.core)) as f64,
            point_bytes: found.points * self.origin().len() as f64,
            spread: found.spread,
        })
    }

    fn origin(&self) -> Vec<u8> {
        vec![0; self.core.width() * size_of::<L>()]
    }

    /// The core's longest common subsequences.
    pub fn solve(mut self, run: &mut Run) -> Result<Dag, Error> {
        let Some(cluster) = run.cluster.filter(|_| !self.state.dominance) else {
            let tables = self.tables(run)?;
            run.journal.plan(self.plan(run));
            let mut levels = self.local_levels(&tables, tables.resources.memory);
            drop(tables);
            return self.build(run, levels.as_mut());
        };
        run.journal.plan(self.plan(run));
        let (mut restarts, mut saved_files) = (0, self.state.files.len());
        loop {
            let work = Work::Levels { lanes: self.state.lanes, open_level: 0 };
            let result = cluster.load(&self.core, work, &run.halt).and_then(|()| {
                self.build(run, &mut Remote { cluster, next: Arc::clone(&self.forward) })
            });
            if !matches!(result, Err(Error::ShardsLost)) {
                return result;
            }
            restarts = if self.state.files.len() > saved_files { 1 } else { restarts + 1 };
            saved_files = self.state.files.len();
            if restarts > MAX_RESTARTS {
                return Err(Error::Cluster(format!(
                    "workers were lost {restarts} times with no progress saved"
                )));
            }
            let level = self.state.files.last().map_or(0, |file| file.end - 1);
            run.journal.tell(Event::Warning(&format!(
                "dealing the shards out again, and going on from level {level}"
            )));
        }
    }

    fn build(&mut self, run: &mut Run, levels: &mut dyn Levels) -> Result<Dag, Error> {
        match &run.checkpoints {
            Some(checkpoints) => {
                run.journal.phase(Phase::Checkpoint);
                checkpoints.restore_levels(&mut self.state, levels, &run.halt)?;
            }
            None => self.state.counts.clear(),
        }
        if self.state.counts.is_empty() {
            levels.insert(0, &self.origin())?;
            self.state.counts.push((1, levels.seal(0)?));
        }
        let result = self.finish(run, levels);
        let mut stats = run.journal.stats();
        let counts = || self.state.counts.iter().filter(|counts| counts.1 > 0);
        stats.points = counts().map(|counts| counts.1).collect();
        stats.pruned = counts().map(|counts| counts.0.saturating_sub(counts.1)).collect();
        stats.spilled += levels.spilled();
        drop(stats);
        if matches!(result, Err(Error::Stopped)) {
            match self.save_levels(run, levels) {
                // Workers that were stopped too leave the checkpoint before as the newest.
                Ok(()) | Err(Error::ShardsLost | Error::Cluster(_)) => {}
                Err(error) => return Err(error),
            }
        }
        result
    }

    fn finish(&mut self, run: &mut Run, levels: &mut dyn Levels) -> Result<Dag, Error> {
        let review_at = Instant::now()
            + run.halt.remaining().map_or(REVIEW_AFTER, |left| REVIEW_AFTER.min(left / 20));
        loop {
            match self.advance(run, levels, review_at)? {
                Pause::Done => break,
                Pause::Checkpoint => self.save_levels(run, levels).and_then(|()| run.save())?,
                Pause::Review => {
                    self.reviewed = true;
                    let time =
                        run.halt.remaining().map_or(PROBE_TIME, |left| PROBE_TIME.min(left / 20));
                    let forecast = self.forecast(run, time)?;
                    if plan::review(run, &forecast)? == Review::Interrupted
                        && forecast.plan.distributed
                    {
                        return Err(Error::ShardsLost);
                    }
                    if forecast.plan.distributed {
                        self.tables = None;
                    }
                    let seconds = (BEAM_SHARE * run.seconds_for(&forecast)).min(MAX_BEAM_SECONDS);
                    let time = Duration::from_secs_f64(seconds);
                    run.widen_beam(run.halt.remaining().map_or(time, |left| time.min(left / 8)))?;
                }
            }
        }
        let length = self.state.counts.len() - 2;
        if length < self.threshold(run) {
            return Err(Error::Internal("the levels end before the lower bound"));
        }
        run.prove(length, &self.state.members)?;
        run.journal.phase(Phase::Trace);
        levels.solutions(length, run.only_first(), &run.halt)
    }

    fn advance(
        &mut self,
        run: &Run,
        levels: &mut dyn Levels,
        review_at: Instant,
    ) -> Result<Pause, Error> {
        run.journal.phase(Phase::Search);
        let mut points: u64 = self.state.counts.iter().map(|counts| counts.1).sum();
        let mut moved = false;
        while self.state.counts.last().is_some_and(|counts| counts.1 > 0) {
            if !self.reviewed && Instant::now() >= review_at && !self.is_nearly_done(run) {
                return Ok(Pause::Review);
            } else if moved && run.checkpoint_is_due() {
                return Ok(Pause::Checkpoint);
            }
            let level = self.state.counts.len();
            let made = levels.expand(
                level - 1,
                self.threshold(run).saturating_sub(level - 1),
                &run.halt,
            )?;
            let kept = levels.seal(level)?;
            self.state.counts.push((made, kept));
            (points, moved) = (points + kept, true);
            run.journal.tell(Event::Progress { level, points });
        }
        Ok(Pause::Done)
    }

    /// Whether a young search will end sooner than a forecast would repay. Only the levels of
    /// unrelated sequences rise and fall evenly enough to tell.
    fn is_nearly_done(&self, run: &Run) -> bool {
        let is_shrinking = matches!(self.state.counts[..], [.., before, last] if last.1 < before.1);
        let is_plain =
            !run.similar && run.halt.remaining().is_none() && !run.journal.stats().resumed;
        is_plain && is_shrinking && 2 * self.state.counts.len() > self.threshold(run)
    }

    /// Writes the finished levels, for the next manifest to name.
    fn save_levels(&mut self, run: &mut Run, levels: &mut dyn Levels) -> Result<(), Error> {
        let Some(checkpoints) = &mut run.checkpoints else { return Ok(()) };
        run.journal.phase(Phase::Checkpoint);
        checkpoints.add_levels(&mut self.state, levels)?;
        run.saved = Saved::Levels(self.state.clone());
        Ok(())
    }
}
