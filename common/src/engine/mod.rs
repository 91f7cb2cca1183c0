//! Decides which searches run, and runs them.
//!
//! ```text
//! solver -> driver -> planner: what is known -> what to do next
//!                 '-> searches -> executor, corpus, ledger
//! ```

mod action;
mod bounding;
mod driver;
mod facts;
mod holding;
mod nested;
mod placement;
mod planner;
mod solver;
mod support;
mod task;
#[cfg(test)]
mod tests;
mod tiny;
mod wide;

pub use facts::Capacity;
pub use solver::{Solver, solve};
pub use tiny::solve_tiny;
