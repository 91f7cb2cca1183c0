//! Turns failures into exceptions, and messages into records of the logger `mlcs`.

use std::sync::Once;

use mlcs_coordinator::Failure;
use parking_lot::Mutex;
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

/// Each with whether it is a warning. The threads that tell them never wait for Python.
static WAITING: Mutex<Vec<(String, bool)>> = Mutex::new(Vec::new());

pub(crate) fn to_exception(failure: Failure) -> PyErr {
    match failure.os_error() {
        Some(number) => PyOSError::new_err((number, failure.to_string())),
        None if failure.is_bad_input() => PyValueError::new_err(failure.to_string()),
        None => PyOSError::new_err(failure.to_string()),
    }
}

pub(crate) fn collect() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        mlcs_proto::telemetry::forward_messages(|text, warns| WAITING.lock().push((text, warns)))
    });
}

pub(crate) fn pass_on(py: Python<'_>) -> PyResult<()> {
    let waiting = std::mem::take(&mut *WAITING.lock());
    for (text, warns) in waiting {
        let logger = py.import("logging")?.call_method1("getLogger", ("mlcs",))?;
        logger.call_method1(if warns { "warning" } else { "info" }, ("%s", text))?;
    }
    Ok(())
}
