//! Decides which searches run, and runs them.
//!
//! ```text
//! solver -> driver -> planner: what is known -> what to do next
//!                 '-> searches -> executor, corpus, ledger
//! ```

mod bounding;
mod driver;
mod facts;
mod holding;
mod placement;
mod planner;
mod solver;
mod task;
#[cfg(test)]
mod tests;

pub use facts::Capacity;
pub use solver::{Solver, solve};
