//! Lends a pool of threads to each call. Calls that shared one could hold each other up past a time limit.

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// The pool of the last call. It is touched only while attached to Python, and so never during a fork.
static IDLE: Mutex<Option<Pool>> = Mutex::new(None);

pub(crate) struct Pool {
    pub threads: ThreadPool,
    asked: Option<usize>,
    process: u32,
}

impl Pool {
    pub fn take(asked: Option<usize>) -> Result<Self, ThreadPoolBuildError> {
        let process = std::process::id();
        match IDLE.lock().take() {
            // Its threads stayed in the parent, where they may have held its locks.
            Some(pool) if pool.process != process => std::mem::forget(pool),
            Some(pool) if pool.asked == asked => return Ok(pool),
            _ => {}
        }
        // The caller learns of a panic by getting no result.
        let builder = ThreadPoolBuilder::new().num_threads(asked.unwrap_or(0)).panic_handler(drop);
        Ok(Self { threads: builder.build()?, asked, process })
    }

    pub fn give_back(self) {
        *IDLE.lock() = Some(self);
    }
}
