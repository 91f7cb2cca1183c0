//! Decides which searches run, and runs them.
//!
//! ```text
//! solver -> driver -> planner: what is known -> what to do next
//!                 '-> searches -> executor, corpus, ledger
//! ```

mod driver;
mod exact;
mod holding;
mod nested;
mod plan;
mod saving;
#[cfg(feature = "simulation")]
pub mod simulation;
mod solver;
mod stretch;

pub use plan::facts::Capacity;
pub use solver::{Solver, solve};
