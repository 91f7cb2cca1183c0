//! An *attempt* is one set-up of a search on the workers: a core with its tables, and for the levels
//! the workers that share the points.
//!
//! A worker holds one attempt at a time. The first request of a later one replaces it, and any request
//! or message of an earlier one is refused. So what arrives late changes nothing.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A number above all that came before. It counts for the whole process, since one lease on a
/// worker may serve several runs.
pub(crate) fn next_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed)
}
