//! The core, and the tables that are derived from it.
//!
//! A *position* counts the symbols of a sequence that have been passed: 0 at the origin, the
//! length at the end, and one more once a symbol has not been found.

mod alphabet;
pub(crate) mod classes;
mod core;
mod positions;
mod successors;
pub(crate) mod suited;
pub(crate) mod tightness;

pub use self::core::Core;
pub use alphabet::Alphabet;
pub(crate) use positions::Positions;
pub(crate) use successors::Successors;

/// On up to some thousands of keys, the plain sort is faster than several threads.
pub(crate) fn sort_keys(keys: &mut [u64]) {
    use rayon::slice::ParallelSliceMut;
    if keys.len() < 1 << 16 { keys.sort_unstable() } else { keys.par_sort_unstable() }
}
