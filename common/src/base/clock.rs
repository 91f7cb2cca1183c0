//! The time, as a search reads it. This is the only place where the library asks the system.

#[cfg(feature = "simulation")]
use std::sync::Arc;
#[cfg(feature = "simulation")]
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

#[derive(Clone, Debug, Default)]
pub(crate) enum Clock {
    #[default]
    System,
    /// Moves on by `tick` each time that it is read, so that a small search seems to take hours.
    #[cfg(feature = "simulation")]
    Simulated { start: Instant, tick: Duration, readings: Arc<AtomicU32> },
}

impl Clock {
    #[cfg(feature = "simulation")]
    pub fn simulated(tick: Duration) -> Self {
        Self::Simulated { start: Instant::now(), tick, readings: Arc::default() }
    }

    pub fn now(&self) -> Instant {
        match self {
            Self::System => Instant::now(),
            #[cfg(feature = "simulation")]
            Self::Simulated { start, tick, readings } => {
                *start + *tick * readings.fetch_add(1, Relaxed)
            }
        }
    }

    pub fn since(&self, earlier: Instant) -> Duration {
        self.now().saturating_duration_since(earlier)
    }

    pub fn until(&self, later: Instant) -> Duration {
        later.saturating_duration_since(self.now())
    }
}
