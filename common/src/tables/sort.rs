//! Sorts keys on one thread or many.

use rayon::slice::ParallelSliceMut;

/// On up to some thousands of keys, the plain sort is faster than several threads.
pub(crate) fn sort_keys(keys: &mut [u64]) {
    if keys.len() < 1 << 16 { keys.sort_unstable() } else { keys.par_sort_unstable() }
}
