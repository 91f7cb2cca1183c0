//! The solutions of a result, which can be listed and pickled.

use std::sync::Arc;

use mlcs_common::{Cursor, Solutions};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[derive(Clone)]
#[pyclass(frozen, module = "mlcs._native")]
pub(crate) struct Graph(Arc<Solutions>);

impl From<Solutions> for Graph {
    fn from(solutions: Solutions) -> Self {
        Self(Arc::new(solutions))
    }
}

#[pymethods]
impl Graph {
    #[new]
    fn new(saved: &[u8]) -> PyResult<Self> {
        Solutions::from_bytes(saved)
            .map(Self::from)
            .map_err(|error| PyValueError::new_err(error.to_string()))
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> (Bound<'py, pyo3::types::PyType>, (Vec<u8>,)) {
        (this.get_type(), (this.get().0.to_bytes(),))
    }

    fn listing(&self) -> SolutionIterator {
        SolutionIterator { solutions: Arc::clone(&self.0), cursor: Cursor::default() }
    }
}

/// Gives each solution as one string.
#[pyclass(name = "Listing", module = "mlcs._native")]
pub(crate) struct SolutionIterator {
    solutions: Arc<Solutions>,
    cursor: Cursor,
}

#[pymethods]
impl SolutionIterator {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&mut self) -> Option<String> {
        self.cursor.next_string(&self.solutions)
    }
}
