//! The driver's hold on the exact searches: whose turn it is, what each keeps, and what it foresees.

use std::time::Duration;

use super::driver::{Driver, OUT_OF_REACH, Running};
use super::plan::action::RaceTurn;
use super::plan::facts::{Exact, Goal};
use super::plan::race::Race;
use super::plan::task::Assignment;
use crate::executor::Executor;
use crate::search::{Context, Outlook, Search, Site, Step};
use crate::{Error, Event, Forecast, Lanes, Plan, Strategy};

/// A run that has been timed takes as long again within this factor, on a machine that others share.
const MEASURED_SPREAD: f64 = 2.5;

impl<'a> Driver<'a> {
    pub(super) fn start(&mut self, job: Assignment) {
        // A step with a support is a whole run, which would never let this one settle.
        let patience = self.setup.thresholds.patience_with_narrow_gap.max(self.facts.elapsed);
        let interruption = self.facts.settles.then_some(patience);
        self.exact = Some(Running { interruption, ..self.prepare(job, &self.setup.halt.clone()) });
        self.facts.exact = Some(Exact::new(job, self.facts.elapsed, self.facts.memory));
    }

    /// Sets the exact search aside, with its figures.
    fn pause(&mut self) {
        if let Some((mut running, exact)) = self.exact.take().zip(self.facts.exact.take()) {
            self.setup.recorder.swap_figures(&mut running.figures);
            self.paused.push(running);
            self.facts.paused.push(exact);
        }
    }

    /// Makes an entrant the exact search, if it has had a turn before.
    fn recall(&mut self, strategy: Option<Strategy>) -> bool {
        self.pause();
        let is_wanted = |exact: &Exact| exact.job.task.strategy() == strategy;
        let Some(index) = self.facts.paused.iter().position(is_wanted) else { return false };
        let mut running = self.paused.remove(index);
        self.setup.recorder.swap_figures(&mut running.figures);
        (self.exact, self.facts.exact) = (Some(running), Some(self.facts.paused.remove(index)));
        true
    }

    /// Leaves the leader as the exact search, so that the run is reported as that search's.
    pub(super) fn recall_leader(&mut self) {
        let leader = Race { facts: &self.facts, limits: self.setup.thresholds }.leader();
        if let Some(leader) = leader.filter(|leader| leader.state.is_some())
            && !self.paused.is_empty()
        {
            self.recall(leader.task.strategy());
        }
    }

    pub(super) fn take_turn(&mut self, turn: RaceTurn) {
        if !self.recall(turn.job.task.strategy()) {
            self.start(turn.job);
        }
        if turn.clears {
            self.paused.iter_mut().for_each(|running| running.search = None);
            self.facts.paused.iter_mut().for_each(Exact::release);
        }
        let Some((running, exact)) = self.exact.as_mut().zip(self.facts.exact.as_mut()) else {
            return;
        };
        if running.search.is_none() {
            (running.job, exact.job, exact.least_memory) = (turn.job, turn.job, turn.memory);
        }
        (running.interruption, exact.is_due_a_step) = (turn.interruption, true);
        (running.resources.memory, running.is_quiet) = (turn.memory, !turn.is_equal);
        exact.turn_ends = self.facts.elapsed + turn.time;
        exact.least_memory = exact.least_memory.min(turn.memory);
        (exact.lacks_memory, exact.needs_all_memory) = (false, turn.clears);
    }

    /// Drops what the exact search holds. It stays in the race, and starts again at its next turn.
    pub(super) fn release(&mut self) {
        if let Some((running, exact)) = self.exact.as_mut().zip(self.facts.exact.as_mut()) {
            running.search = None;
            exact.release();
            exact.lacks_memory = self.out_of_memory.take().is_some();
        }
    }

    /// Takes the exact search out of the race, with its saved state.
    pub(super) fn abandon(&mut self) {
        if let Some(running) = self.exact.take() {
            let exact = self.facts.exact.take();
            self.retire(&running, exact, true);
            self.saved.retain(|saved| !running.job.task.resumes(saved));
        }
    }

    /// Drops every exact search. They can enter again.
    pub(super) fn clear_race(&mut self) {
        (self.exact, self.facts.exact) = (None, None);
        self.paused.clear();
        self.facts.paused.clear();
    }

    pub(super) fn move_exact(&mut self, site: Site) {
        let Some((running, exact)) = self.exact.as_mut().zip(self.facts.exact.as_mut()) else {
            return;
        };
        (running.job.site, exact.job.site, self.out_of_memory) = (site, site, None);
        self.setup.executor.on_workers.set(site.on_workers());
        if let Some(Forecast { plan, .. }) = &mut running.forecast {
            (plan.distributed, plan.placement) = (site.on_workers(), site.reason());
        }
        if exact.forecast.is_some() {
            self.note_forecast();
        }
    }

    pub(super) fn forecast_exact(&mut self, time: Duration) -> Result<(), Error> {
        let forecast = self.on_exact(|driver, running| {
            driver.call(running, |search, context| search.forecast(context, time))
        })?;
        if let Some((running, exact)) = self.exact.as_mut().zip(self.facts.exact.as_mut())
            && forecast.is_some()
        {
            (running.forecast, exact.has_estimate) = (forecast, !time.is_zero());
            self.note_forecast();
        }
        Ok(())
    }

    /// Works out what the forecast means on the threads that were last used.
    fn note_forecast(&mut self) {
        let forecast = self.exact.as_ref().and_then(|running| running.forecast.as_ref());
        if let Some((exact, forecast)) = self.facts.exact.as_mut().zip(forecast) {
            let threads = self.setup.executor.threads().min(forecast.max_threads) as f64;
            exact.forecast = Some((forecast.thread_seconds, forecast.thread_seconds / threads));
            exact.spread = forecast.spread;
        }
    }

    pub(super) fn announce(&mut self) {
        let Some(exact) = self.facts.exact.as_mut().filter(|exact| !exact.announced) else {
            return;
        };
        exact.announced = true;
        let forecast = self.exact.as_mut().and_then(|running| running.forecast.as_mut());
        if let Some(((_, seconds), forecast)) = exact.forecast.zip(forecast) {
            (forecast.lower_bound, forecast.upper_bound) =
                (self.ledger.lower(), self.ledger.upper());
            self.setup.recorder.tell(Event::Forecast(forecast, seconds));
            if self.facts.may_give_way() && seconds > self.setup.thresholds.endless_proof {
                self.setup.recorder.tell(Event::Note(OUT_OF_REACH));
            }
        }
    }

    /// What an estimate has found: the time of the search if that has ended, or else its forecast.
    pub fn take_forecast(&mut self) -> Option<Forecast> {
        let (lower_bound, upper_bound) = (self.ledger.lower(), self.ledger.upper());
        let threads = rayon::current_num_threads();
        if self.facts.goal != Goal::Estimate || !self.has_ended() {
            let forecast = self.exact.as_mut()?.forecast.take()?;
            // The race so far is part of a run, and is all that is known to be where a search cannot tell.
            let spent = self.setup.recorder.elapsed().as_secs_f64()
                * threads.min(forecast.max_threads) as f64;
            let has_rival = self
                .facts
                .paused
                .iter()
                .any(|rival| rival.is_guess() && !rival.outlook.is_long_shot);
            let is_guess = forecast.is_guess || has_rival && forecast.thread_seconds > spent;
            let spread = if is_guess { forecast.thread_seconds / spent } else { 1.0 };
            return Some(Forecast {
                lower_bound,
                upper_bound,
                is_guess,
                thread_seconds: forecast.thread_seconds.max(spent),
                spread: (2.0 * spread).max(forecast.spread).max(MEASURED_SPREAD),
                ..forecast
            });
        }
        let stats = self.setup.recorder.stats().clone();
        let plan = stats.plan.unwrap_or(Plan {
            strategy: Strategy::Descent,
            lanes: Lanes::U32,
            bounds: "letter counts".into(),
            core_size: self.facts.count,
            reduced_size: self.facts.count,
            distributed: false,
            placement: None,
        });
        Some(Forecast {
            points: stats.points.iter().sum::<u64>().max(lower_bound as u64) as f64,
            thread_seconds: self.setup.recorder.elapsed().as_secs_f64() * threads as f64,
            spread: MEASURED_SPREAD,
            // Nothing shows that more would help a search this short.
            max_threads: threads,
            ..Forecast::new(plan, (lower_bound, upper_bound))
        })
    }

    /// Whether a run would have ended by now, with its solutions or with no room for them.
    pub(super) fn has_ended(&self) -> bool {
        self.facts.solved || matches!(self.out_of_memory, Some(Error::TooManySolutions { .. }))
    }

    pub(super) fn step_exact(&mut self) -> Result<(), Error> {
        let step = self.on_exact(Self::step_and_answer)?;
        let Some((step, exact)) = step.zip(self.facts.exact.as_mut()) else { return Ok(()) };
        exact.is_due_a_step = false;
        (exact.steps, exact.nearly_done) = (exact.steps + 1, matches!(step, Step::NearlyDone));
        match step {
            Step::Ready => exact.become_ready(),
            Step::Started => exact.turn_ends = Duration::ZERO,
            Step::WantsLongerString(time) => exact.wants_longer_string = Some(time),
            Step::Done => self.abandon(),
            Step::Solved(solutions) => self.conclude(solutions)?,
            _ => {}
        }
        Ok(())
    }

    /// Calls the exact search. If that runs out of memory or of its turn, the planner decides what follows.
    fn on_exact<T>(
        &mut self,
        call: impl FnOnce(&mut Self, &mut Running<'a>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let mut running =
            self.exact.take().ok_or(Error::Internal("no exact search is under way"))?;
        running.halt = self.setup.halt.interrupted_after(running.interruption);
        self.setup.recorder.set_quiet(running.is_quiet);
        let result = call(self, &mut running);
        self.setup.recorder.set_quiet(false);
        let taken = self.setup.recorder.elapsed().saturating_sub(self.facts.elapsed);
        if let Some(exact) = &mut self.facts.exact {
            (exact.spent, exact.own_time) = (exact.spent + taken, exact.own_time + taken);
            let own_time = exact.own_time;
            if running.search.is_some() {
                let look = |search: &mut dyn Search, context: &mut Context| {
                    Ok(Outlook { bytes: search.bytes(), ..search.outlook(context, own_time) })
                };
                let (outlook, limits) = (self.call(&mut running, look)?, self.setup.thresholds);
                self.facts.exact.iter_mut().for_each(|exact| exact.note(outlook, limits));
            }
        }
        let is_interrupted = running.halt.is_interrupted() && self.setup.halt.check().is_ok();
        self.exact = Some(running);
        match result {
            Err(error) if error.is_out_of_memory() => self.out_of_memory = Some(error),
            Err(Error::Stopped) if is_interrupted => self.release(),
            result => return result.map(Some),
        }
        Ok(None)
    }
}
