//! Turns failures into exceptions, and messages into records of the logger `mlcs`.

use std::sync::{Mutex, MutexGuard, Once, OnceLock, PoisonError};

use mlcs_coordinator::Failure;
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

/// The messages of one process. A forked process adds a queue of its own, since a thread that stayed in
/// its parent may have held the lock of the last.
struct MessageQueue {
    process: u32,
    /// Each with whether it is a warning. The threads that tell them never wait for Python.
    waiting: Mutex<Vec<(String, bool)>>,
    next: OnceLock<Box<MessageQueue>>,
}

static FIRST: OnceLock<Box<MessageQueue>> = OnceLock::new();

/// A process first calls this while attached to Python, and so never during a fork.
fn waiting() -> MutexGuard<'static, Vec<(String, bool)>> {
    let (process, mut link) = (std::process::id(), &FIRST);
    loop {
        let queue = link.get_or_init(|| {
            Box::new(MessageQueue { process, waiting: Mutex::default(), next: OnceLock::new() })
        });
        if queue.process == process && queue.next.get().is_none() {
            return queue.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        }
        link = &queue.next;
    }
}

pub(crate) fn to_exception(failure: Failure) -> PyErr {
    match failure.os_error() {
        Some(number) => PyOSError::new_err((number, failure.to_string())),
        None if failure.is_bad_input() => PyValueError::new_err(failure.to_string()),
        None => PyOSError::new_err(failure.to_string()),
    }
}

pub(crate) fn collect() {
    static STARTED: Once = Once::new();
    drop(waiting());
    STARTED.call_once(|| {
        mlcs_proto::telemetry::forward_messages(|text, warns| waiting().push((text, warns)))
    });
}

pub(crate) fn pass_on(py: Python<'_>) -> PyResult<()> {
    let messages = std::mem::take(&mut *waiting());
    for (text, warns) in messages {
        let logger = py.import("logging")?.call_method1("getLogger", ("mlcs",))?;
        logger.call_method1(if warns { "warning" } else { "info" }, ("%s", text))?;
    }
    Ok(())
}
