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
        if self.is_raised() || self.remaining() == Some(Duration::ZERO) {
            return Err(Error::Stopped);
        }
        Ok(())
    }
}
