//! The threads that search.

use crate::failure::Failure;

/// Sizes the thread pool; `None` is all that the process may use.
pub(crate) fn start(threads: Option<std::num::NonZeroU16>) -> Result<(), Failure> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, |threads| threads.get().into()));
    pool.build_global().map_err(|error| {
        Failure::other(format!("cannot start the threads: {error}")).caused_by(&error)
    })
}
