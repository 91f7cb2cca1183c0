//! Fits a descent to the work ahead: its lower bound, its core, and the widths of its points.

use std::time::{Duration, Instant};

use super::Descent;
use crate::check::Wanted;
use crate::engine::lower::MAX_BEAM_CORE;
use crate::engine::run::{Refuters, Run, enlarge, worst};
use crate::engine::{Forecast, Phase, Strategy};
use crate::kernel::lookahead::Lookahead;
use crate::search::sample::{Prediction, Sampler};
use crate::{Error, Lanes, Strings};

/// Preparation goes in stages, each with this many times the effort of the one before, while a
/// stage is no more than a share of the predicted search.
const EFFORT_GROWTH: u32 = 3;
const EFFORT_SHARE: f64 = 0.03;
/// The points of each level in a sample for tuning.
const LEAST_SAMPLE: usize = 128;
const MAX_SAMPLE: usize = 8192;
/// A search that takes this many trials' time repays the first few.
const DEAR_SEARCH: f64 = 20.0;
/// The largest core that is ordered by use, how many of its sequences are, and what that takes
/// for each sequence and sampled point.
const MAX_ORDERED_CORE: usize = 2048;
const MAX_ORDERED: usize = 160;
const ORDERING_SECONDS: f64 = 2e-7;
/// A uniform core below this size has tables so cheap that it grows in larger steps.
const SMALL_CORE: usize = 600;
/// The true strings of one length that promise a longer one, and the candidates checked to tell.
const FLOOD: f64 = 2e5;
const FLOOD_SAMPLE: usize = 64;
/// The cost of a batch already allows for the cache, so the size of the table does not count.
const SECONDS_PER_BATCHED_LOOKUP: f64 = 2.5e-9;

impl Descent {
    pub(super) fn sampler(&self, run: &Run, size: usize, seed: u64) -> Sampler<'_> {
        Sampler {
            table: &self.table,
            backend: run.resources.backend,
            length: self.length(),
            size,
            seed,
        }
    }

    pub(super) fn predict(&mut self, run: &Run) {
        self.prediction = self.sampler(run, LEAST_SAMPLE, 0).predict(&self.widths);
    }

    pub(super) fn tune(&mut self, run: &Run) {
        run.journal.phase(Phase::Tables);
        let started = Instant::now();
        self.predict(run);
        // Tuning takes some dozens of trials, and the sample is as large as that allows.
        let (trial, threads) = (started.elapsed(), rayon::current_num_threads() as f64);
        let trials = self.effort.div_duration_f64(trial) * threads;
        // In a wide core one trial can outlast the effort, and that is where narrowing saves most.
        let is_dear = self.seconds_of(self.prediction.work) > DEAR_SEARCH * trial.as_secs_f64();
        if trials > 1.0 || is_dear {
            let (size, mut widths) =
                ((LEAST_SAMPLE as f64 * trials / 30.0) as usize, self.widths.clone());
            self.prediction = self.sampler(run, size.clamp(LEAST_SAMPLE, MAX_SAMPLE), 0).tune(
                &mut widths,
                self.ordered,
                &run.halt.within(self.effort),
            );
            self.widths = widths;
        }
    }

    /// Grows the core to at most `size`: with the beam's refuters, the check's, and then the
    /// tightest sequences. Returns whether it grew.
    pub(super) fn grow(&mut self, run: &Run, size: usize) -> Result<bool, Error> {
        let states = Lookahead::max_states(self.table.symbols(), run.resources.memory / 2);
        let size = size.min(states / Lookahead::records(&self.core).div_ceil(self.members.len()));
        let size = size.min(run.reduced.count());
        // Rebuilding for a few more would not pay, unless they are the last.
        if size <= self.members.len()
            || 4 * size < 5 * self.members.len() && size < run.reduced.count()
        {
            return Ok(false);
        }
        run.journal.phase(Phase::Tables);
        let started = Instant::now();
        let refuters = run.beam_core.iter().copied().chain(worst(&self.refuters));
        enlarge(&mut self.members, refuters, size);
        enlarge(&mut self.members, run.reduced.tightest(size), size);
        if !self.widths.in_order {
            // Levels that carried everything still do.
            let (before, widths) = (self.table.width() as u32, &mut self.widths.by_steps);
            widths.truncate(widths.partition_point(|&width| width < before) + 1);
        }
        self.rebuild(run)?;
        self.table_time = started.elapsed();
        Ok(true)
    }

    fn rebuild(&mut self, run: &Run) -> Result<(), Error> {
        self.core = run.reduced.core(&self.members);
        self.table = Lookahead::within(&self.core, run.resources.memory / 2)?;
        self.loaded = false;
        Ok(())
    }

    /// Puts the most useful sequences first, where composition rather than chance makes them so.
    pub(super) fn order(&mut self, run: &Run) -> Result<(), Error> {
        if self.table.stride() == 2
            && self.table.width() <= MAX_ORDERED_CORE
            && self.core.is_skewed()
        {
            run.journal.phase(Phase::Tables);
            let size = (self.effort.as_secs_f64() / ORDERING_SECONDS / self.table.width() as f64)
                .clamp(256.0, 2048.0);
            let columns = self.sampler(run, size as usize, 9).most_useful(MAX_ORDERED);
            let mut members = columns.into_iter().map(|column| self.members[column]).collect();
            // The rest of the pool would only push the table out of its compact layout. Those that
            // have pruned something already still belong to the certificate.
            let size = Lookahead::COMPACT_STATES
                / Lookahead::records(&self.core).div_ceil(self.members.len());
            enlarge(&mut members, self.members.iter().copied(), size);
            if !self.progress.points.is_empty() {
                self.members
                    .iter()
                    .for_each(|&member| _ = self.refuters.entry(member).or_default());
            }
            (self.members, self.ordered) = (members, true);
            self.rebuild(run)?;
        }
        Ok(())
    }

    /// More sequences pay while many candidates get through, and always where the input is small.
    /// In real DNA a few decide everything, and more serve only as a pool to find those in.
    fn wanted_size(&self, run: &Run) -> usize {
        let size = self.members.len();
        if run.reduced.count() <= 6 * size {
            run.reduced.count()
        } else if self.prediction.is_mostly_candidates()
            && size < SMALL_CORE
            && !self.core.is_skewed()
        {
            5 * size
        } else if self.prediction.is_mostly_candidates()
            || self.ordered && 3 * size <= MAX_ORDERED_CORE
        {
            3 * size
        } else {
            run.beam_core.len()
        }
    }

    /// Whether so many true strings have this length that there are probably longer ones. Searching
    /// for those at once spares checking these, and costs little if there are none.
    fn is_flooded(&self, run: &mut Run) -> Result<bool, Error> {
        let Prediction { levels, strings, .. } = &self.prediction;
        let candidates = levels.first().copied().unwrap_or(0.0);
        let open = self.hopeful && self.length() < run.upper_bound;
        if !open || candidates < FLOOD || !self.prediction.is_mostly_candidates() {
            return Ok(false);
        }
        let some = strings.iter().step_by(strings.len().div_ceil(FLOOD_SAMPLE)).map(Vec::as_slice);
        let some = Strings::gather(self.length(), some);
        let held = run.verify(&some, Wanted::All, &mut Refuters::new())?.count();
        Ok(held > 1 && candidates * held as f64 >= FLOOD * some.count() as f64)
    }

    /// Improves the lower bound, the core and the widths in stages, up to an effort of `limit`.
    /// Early predictions are far too high, and so a stage is never much more than the one before.
    pub(super) fn prepare(&mut self, run: &mut Run, limit: Duration) -> Result<(), Error> {
        let fresh = self.progress.points.is_empty();
        loop {
            run.halt.check()?;
            while fresh && self.is_flooded(run)? {
                self.restart(self.length() + 1);
                self.predict(run);
            }
            let (effort, seconds) =
                (EFFORT_GROWTH * self.effort, run.seconds_for(&self.forecast(run)));
            if effort > limit || effort.as_secs_f64() > EFFORT_SHARE * seconds {
                return Ok(());
            }
            self.effort = effort;
            // Beams seldom get past a hope while a uniform core is too small to refute much.
            let may_pass =
                self.hopeful && (self.ordered || !self.prediction.is_mostly_candidates());
            if fresh && (self.length() <= run.best.len() || may_pass) {
                run.widen_beam(effort)?;
                if run.best.len() > self.length() {
                    self.restart(run.best.len());
                    self.predict(run);
                }
            }
            let size = self.wanted_size(run);
            let may_grow =
                run.options.initial_core.is_none() && self.table_time < EFFORT_GROWTH * effort;
            let grown = may_grow && self.grow(run, size)?;
            if grown {
                let size = self.members.len().min(MAX_BEAM_CORE);
                enlarge(&mut run.beam_core, self.members.iter().copied(), size);
            }
            if grown || !self.ordered {
                self.order(run)?;
            }
            self.tune(run);
        }
    }

    /// The seconds that one thread takes for a sample's work. Where the sequences are skewed,
    /// much of the work is under rare prefixes that a sample misses.
    pub(super) fn seconds_of(&self, work: f64) -> f64 {
        if self.widths.batched_steps > 0 {
            return work * SECONDS_PER_BATCHED_LOOKUP;
        }
        work * self.table.seconds_per_lookup() * if self.ordered { 3.0 } else { 1.0 }
    }

    pub fn forecast(&self, run: &Run) -> Forecast {
        let bounds = ["letter counts", "letter counts two symbols ahead"][self.table.stride() - 1];
        Forecast {
            plan: run.plan(Strategy::Descent, Lanes::U32, bounds.into(), self.members.len()),
            lower_bound: run.best.len(),
            upper_bound: run.upper_bound,
            points: self.prediction.points(),
            thread_seconds: self.seconds_of(self.prediction.work),
            table_bytes: (self.core.states() * Lookahead::bytes_per_state(self.table.symbols()))
                as f64,
            point_bytes: 0.0,
            spread: 3.0,
        }
    }
}
