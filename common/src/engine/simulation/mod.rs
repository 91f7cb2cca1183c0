//! What the engine's tests need of its insides: a simulated clock, lowered thresholds and faulty workers.
//!
//! It is built only with the feature `simulation`, and is no part of the API. As unit tests, these would
//! compile and optimise the whole library a second time.

mod case;
mod fake_workers;

pub use case::{Case, Log, Trace, saved_descent_lengths};
pub use fake_workers::{FakeWorkers, Fault, resources};

pub use super::plan::task::Task;
pub use crate::method::columns::Sizes;
pub use crate::run::thresholds::{CheckThresholds, Thresholds};
pub use crate::search::beam::Beams;
pub use crate::search::lns::Restarts;
