//! Cancellation: the signal that ends a search early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::clock::Clock;
use crate::Error;

/// A flag that anyone can raise, and an optional deadline. Clones share the flag.
#[derive(Clone, Debug, Default)]
pub struct Halt {
    flag: Arc<AtomicBool>,
    deadline: Option<Instant>,
    /// Ends a turn. Unlike the deadline, it does not tell a search how much time it has in all.
    interruption: Option<Instant>,
    /// Goes up once the bounds are as close as was asked for.
    enough: Option<Arc<AtomicBool>>,
    clock: Clock,
}

impl Halt {
    /// A new signal, whose deadlines are on `clock`.
    pub(crate) fn on(clock: Clock) -> Self {
        Self { clock, ..Self::default() }
    }

    /// The clock of the search that this signal stops.
    pub(crate) fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The flag, for a signal handler to raise.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.flag)
    }

    /// Asks the search to stop.
    pub fn raise(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    /// The same signal, which also fires once `time` has passed.
    #[must_use]
    pub fn within(&self, time: Duration) -> Self {
        let deadline = self.clock.now().checked_add(time).into_iter().chain(self.deadline).min();
        Self { deadline, ..self.clone() }
    }

    /// The same signal, which also fires once `time` has passed, though [`Self::remaining`] does not say so.
    pub(crate) fn interrupted_after(&self, time: Option<Duration>) -> Self {
        let own = time.and_then(|time| self.clock.now().checked_add(time));
        Self { interruption: own.into_iter().chain(self.interruption).min(), ..self.clone() }
    }

    pub(crate) fn until_interruption(&self) -> Option<Duration> {
        self.interruption.map(|interruption| self.clock.until(interruption))
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.until_interruption() == Some(Duration::ZERO)
    }

    /// The same signal, which also fires once `enough` is up.
    pub(crate) fn or_when(&self, enough: Option<Arc<AtomicBool>>) -> Self {
        Self { enough, ..self.clone() }
    }

    pub(crate) fn has_enough(&self) -> bool {
        self.enough.as_ref().is_some_and(|enough| enough.load(Ordering::Relaxed))
    }

    /// The time left, if there is a deadline.
    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| self.clock.until(deadline))
    }

    /// Whether the flag is up.
    pub fn is_raised(&self) -> bool {
        self.flag.load(Ordering::Relaxed)
    }

    /// [`Error::Stopped`] once the flag is up or the deadline has passed.
    pub fn check(&self) -> Result<(), Error> {
        let end = self.deadline.into_iter().chain(self.interruption).min();
        if self.is_raised() || self.has_enough() || end.is_some_and(|end| self.clock.now() >= end) {
            return Err(Error::Stopped);
        }
        Ok(())
    }
}
