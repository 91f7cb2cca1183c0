//! Finds every longest subsequence that many sequences share, and proves it.
//!
//! [`solve`] is the entry point:
//!
//! ```
//! use mlcs_common::{Options, Sequences, solve};
//!
//! let sequences = Sequences::from_strings(&["ACTAGTGC", "TGCTAGCA", "CATGCGAT"])?;
//! let outcome = solve(&sequences, &Options::default())?;
//!
//! assert!(outcome.is_optimal());
//! assert_eq!(outcome.length(), 4);
//! assert_eq!(outcome.solutions.iter().collect::<Vec<_>>(), ["CAGC", "CTGC"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`input::read`] reads sequence files. With a time limit, a search that cannot finish still
//! gives a verified string and a proven bound:
//!
//! ```
//! use std::time::Duration;
//! use mlcs_common::{Options, Sequences, solve};
//!
//! let mut random = fastrand::Rng::with_seed(1);
//! let mut dna = || (0..500).map(|_| random.choice("ACGT".chars().collect::<Vec<_>>()).unwrap()).collect::<String>();
//! let sequences = Sequences::from_strings(&[(); 20].map(|()| dna()))?;
//!
//! let mut options = Options::default();
//! options.time_limit = Some(Duration::from_millis(300));
//! let outcome = solve(&sequences, &options)?;
//!
//! assert!(!outcome.is_optimal() && outcome.count.is_none());
//! assert!(outcome.length() < outcome.upper_bound);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Solver`] adds progress reports, a stop signal and workers. Parallel work runs on the current
//! `rayon` pool.

#![cfg_attr(
    feature = "simulation",
    allow(missing_docs, reason = "it exports internals to the tests")
)]

#[cfg(target_endian = "big")]
compile_error!("points are stored and sent as little-endian integers");

mod base;
#[cfg(any(test, feature = "simulation"))]
#[allow(dead_code, reason = "the tests of the public interface use the rest")]
#[path = "../tests/suite/brute_force.rs"]
mod brute_force;
mod checkpoint;
pub mod cluster;
mod corpus;
mod engine;
mod executor;
pub mod genomes;
pub mod input;
mod kernel;
mod method;
mod problem;
mod protocol;
mod run;
mod search;
mod solutions;
mod tables;

pub use base::error::Error;
pub use base::halt::Halt;
pub use base::memory;
use base::strings::Strings;
#[cfg(feature = "simulation")]
#[doc(hidden)]
pub use engine::simulation;
pub use engine::{Capacity, Solver, solve};
pub use input::{Input, Sequences};
pub use kernel::Backend;
pub use kernel::heap::fit_allocator_to;
pub use method::published::Algorithm;
pub use num_bigint::BigUint;
pub use run::events::{Event, Observer};
pub use run::options::{CheckpointOptions, Distribute, Find, Gap, Options, Strategy, Support};
pub use run::outcome::{Failure, Forecast, Outcome, Phase, Plan, Stats, Stop, UnprovenPlace};
pub use search::tiny::solve_tiny;
pub use solutions::{Cursor, Iter, Solutions};
pub use tables::Lanes;
