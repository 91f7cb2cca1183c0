//! The native part of the Python package `mlcs`, which `python/mlcs/_native.pyi` describes.

mod found;
mod given;
mod graph;
mod messages;
mod pools;
mod waiting;

use std::ffi::OsString;
use std::sync::Arc;

use mlcs_coordinator::cluster::Hosts;
use pyo3::prelude::*;

use found::Found;
use given::Given;
use messages::to_exception;

/// Flags that have been parsed.
#[pyclass(frozen, name = "Job", module = "mlcs._native")]
struct PythonJob(Arc<mlcs_coordinator::job::Job>);

#[pymethods]
impl PythonJob {
    #[new]
    fn new(flags: Vec<OsString>) -> PyResult<Self> {
        let job = mlcs_coordinator::job::Job::from_flags(flags).map_err(to_exception)?;
        Ok(Self(Arc::new(job)))
    }

    #[getter]
    fn normalises(&self) -> bool {
        self.0.normalising().is_some()
    }

    #[getter]
    fn writes_files(&self) -> bool {
        self.0.writes_files()
    }

    fn run(
        &self,
        kind: &str,
        items: Bound<'_, PyAny>,
        names: Bound<'_, PyAny>,
        hosts: Option<&str>,
        report: Option<Bound<'_, PyAny>>,
    ) -> PyResult<Found> {
        let (py, given) = (items.py(), Given::new(kind, &items, &names)?);
        let hosts =
            hosts.map(|hosts| Hosts::parse("workers", hosts)).transpose().map_err(to_exception)?;
        let progress = self.0.progress();
        let tiny =
            given.tiny(&self.0).filter(|_| hosts.is_none()).and_then(|tiny| self.0.run_tiny(&tiny));
        match tiny {
            Some(finished) => Found::new(finished, false, &progress).map_err(to_exception),
            None => {
                waiting::run(py, Arc::clone(&self.0), (given, hosts), progress, report.as_ref())
            }
        }
    }
}

#[pyfunction]
fn coordinator(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| mlcs_coordinator::run_command(words))
}

#[pyfunction]
fn worker(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| mlcs_worker::run_command(words))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<PythonJob>()?;
    module.add_class::<Found>()?;
    module.add_class::<graph::Graph>()?;
    module.add_class::<graph::SolutionIterator>()?;
    module.add_function(wrap_pyfunction!(coordinator, module)?)?;
    module.add_function(wrap_pyfunction!(worker, module)?)
}
