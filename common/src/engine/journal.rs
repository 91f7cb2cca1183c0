//! Passes events on, and keeps the figures of a search.

use std::time::Instant;

use parking_lot::{Mutex, MutexGuard};

use super::{Event, Observer, Phase, Plan, Stats};

pub(super) struct Journal<'a> {
    observer: &'a dyn Observer,
    started: Instant,
    current: Mutex<(Phase, Instant)>,
    stats: Mutex<Stats>,
}

impl<'a> Journal<'a> {
    pub fn new(observer: &'a dyn Observer) -> Self {
        observer.observe(Event::Phase(Phase::Reduce));
        let started = Instant::now();
        Self {
            observer,
            started,
            current: Mutex::new((Phase::Reduce, started)),
            stats: Mutex::default(),
        }
    }

    pub fn tell(&self, event: Event) {
        self.observer.observe(event);
    }

    pub fn stats(&self) -> MutexGuard<'_, Stats> {
        self.stats.lock()
    }

    pub fn elapsed(&self) -> std::time::Duration {
        self.started.elapsed()
    }

    /// Starts a phase, and returns the one that it ends.
    pub fn phase(&self, phase: Phase) -> Phase {
        let (ended, since) = std::mem::replace(&mut *self.current.lock(), (phase, Instant::now()));
        let (seconds, all) = (since.elapsed().as_secs_f64(), &mut self.stats().seconds);
        match all.iter_mut().find(|entry| entry.0 == ended) {
            Some(entry) => entry.1 += seconds,
            None => all.push((ended, seconds)),
        }
        if phase != ended {
            self.tell(Event::Phase(phase));
        }
        ended
    }

    pub fn bounds(&self, lower: usize, upper: usize) {
        self.stats().bounds.push((self.elapsed().as_secs_f64(), lower, upper));
        self.tell(Event::Bounds(lower, upper));
    }

    pub fn plan(&self, plan: Plan) {
        if self.stats().plan.as_ref() != Some(&plan) {
            self.tell(Event::Plan(&plan));
            self.stats().plan = Some(plan);
        }
    }

    pub fn close(self) -> Stats {
        let current = self.current.lock().0;
        self.phase(current);
        self.stats.into_inner()
    }
}
