//! Passes events on, and keeps the figures of a search.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use crate::base::clock::Clock;
use crate::{Event, Gap, Observer, Phase, Plan, Solutions, Stats};

pub(crate) struct Recorder<'a> {
    observer: &'a dyn Observer,
    clock: Clock,
    started: Instant,
    current: Mutex<(Phase, Instant)>,
    stats: Mutex<Stats>,
    /// Each plan is told once, however often its search gets a turn.
    told: Mutex<Vec<Plan>>,
    /// Whether the search that runs is too far behind in the race for its progress to be of interest.
    is_quiet: AtomicBool,
    /// The gap that is small enough, and the flag that says it is reached or that the run has settled.
    gap: Option<Gap>,
    enough: Option<Arc<AtomicBool>>,
    has_settled: AtomicBool,
    /// Any solutions that have the text of each symbol. Strings are told only once this is set.
    spelling: OnceLock<Solutions>,
}

/// The figures that belong to one exact search: its plan, and its kept and pruned points.
pub(crate) type Figures = (Option<Plan>, Vec<u64>, Vec<u64>);

impl<'a> Recorder<'a> {
    pub fn new(observer: &'a dyn Observer, clock: Clock) -> Self {
        observer.observe(Event::Phase(Phase::Reduce));
        let started = clock.now();
        Self {
            observer,
            clock,
            started,
            current: Mutex::new((Phase::Reduce, started)),
            stats: Mutex::default(),
            told: Mutex::default(),
            is_quiet: false.into(),
            gap: None,
            enough: None,
            has_settled: false.into(),
            spelling: OnceLock::new(),
        }
    }

    /// Watches for the bounds to come within `gap`. A gap of zero asks for the whole search.
    pub fn watching(self, gap: Option<Gap>, settles: bool) -> Self {
        let gap = gap.filter(|gap| gap.share() > 0.0);
        Self { gap, enough: (gap.is_some() || settles).then(Arc::default), ..self }
    }

    /// The flag that goes up when they do, or when the run settles.
    pub fn gap_flag(&self) -> Option<Arc<AtomicBool>> {
        self.enough.clone()
    }

    pub fn settle(&self) {
        self.has_settled.store(true, Relaxed);
        self.enough.iter().for_each(|flag| flag.store(true, Relaxed));
    }

    /// Whether a run that ends with these bounds has done what was asked.
    pub fn is_enough(&self, lower: usize, upper: usize) -> bool {
        self.has_settled.load(Relaxed) || self.gap.is_some_and(|gap| gap.allows(lower, upper))
    }

    pub fn set_quiet(&self, is_quiet: bool) {
        self.is_quiet.store(is_quiet, Relaxed);
    }

    pub fn swap_figures(&self, (plan, points, pruned): &mut Figures) {
        let stats = &mut *self.stats();
        std::mem::swap(&mut stats.plan, plan);
        std::mem::swap(&mut stats.points, points);
        std::mem::swap(&mut stats.pruned, pruned);
    }

    pub fn tell(&self, event: Event) {
        let is_progress = matches!(event, Event::Progress { .. } | Event::Expecting(_));
        if !is_progress || !self.is_quiet.load(Relaxed) {
            self.observer.observe(event);
        }
    }

    pub fn stats(&self) -> MutexGuard<'_, Stats> {
        self.stats.lock()
    }

    pub fn elapsed(&self) -> Duration {
        self.clock.since(self.started)
    }

    /// Starts a phase, and returns the one that it ends.
    pub fn phase(&self, phase: Phase) -> Phase {
        let now = self.clock.now();
        let (ended, since) = std::mem::replace(&mut *self.current.lock(), (phase, now));
        let (seconds, all) = ((now - since).as_secs_f64(), &mut self.stats().seconds);
        match all.iter_mut().find(|entry| entry.0 == ended) {
            Some(entry) => entry.1 += seconds,
            None => all.push((ended, seconds)),
        }
        if phase != ended {
            self.tell(Event::Phase(phase));
        }
        ended
    }

    /// Counts in the times of work units that could all have run side by side.
    pub fn work_units(&self, times: &[Duration]) {
        let stats = &mut *self.stats();
        stats.work_unit_seconds += times.iter().sum::<Duration>().as_secs_f64();
        stats.critical_path_seconds += times.iter().max().map_or(0.0, Duration::as_secs_f64);
    }

    pub fn bounds(&self, lower: usize, upper: usize) {
        self.stats().bounds.push((self.elapsed().as_secs_f64(), lower, upper));
        self.tell(Event::Bounds(lower, upper));
        if let Some(flag) = &self.enough
            && self.is_enough(lower, upper)
        {
            flag.store(true, Relaxed);
        }
    }

    /// From now on the best strings are told, spelt as `example` is.
    pub fn tell_strings_like(&self, example: Solutions) {
        _ = self.spelling.set(example);
    }

    /// The same recorder, which tells strings if `other` does.
    pub fn telling_strings_as(self, other: &Recorder) -> Self {
        Self { spelling: other.spelling.clone(), ..self }
    }

    pub fn best(&self, symbols: &[u8]) {
        if let Some(example) = self.spelling.get() {
            self.tell(Event::Best(&example.with_only(symbols)));
        }
    }

    pub fn plan(&self, plan: Plan) {
        if !self.is_quiet.load(Relaxed) && !self.told.lock().contains(&plan) {
            self.tell(Event::Plan(&plan));
            self.told.lock().push(plan.clone());
        }
        self.stats().plan = Some(plan);
    }

    pub fn close(self) -> Stats {
        let current = self.current.lock().0;
        self.phase(current);
        self.stats.into_inner()
    }
}
