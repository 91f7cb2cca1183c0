//! Passes events on, and keeps the figures of a search.

use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use crate::base::clock::Clock;
use crate::{Event, Observer, Phase, Plan, Stats};

pub(crate) struct Recorder<'a> {
    observer: &'a dyn Observer,
    clock: Clock,
    started: Instant,
    current: Mutex<(Phase, Instant)>,
    stats: Mutex<Stats>,
}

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
        }
    }

    pub fn tell(&self, event: Event) {
        self.observer.observe(event);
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
