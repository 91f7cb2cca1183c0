//! A result, without the input that it came from.

use mlcs_common::{Outcome, Stop};
use mlcs_coordinator::Failure;
use mlcs_coordinator::job::{Finished, Progress};
use pyo3::prelude::*;

use crate::graph::Graph;

/// A sequence: its name in a file, or its index among those that were given.
#[derive(Clone, IntoPyObject)]
enum Label {
    Name(String),
    Index(u64),
}

#[pyclass(frozen, module = "mlcs._native")]
pub(crate) struct Found {
    /// Its solutions are in `graph`.
    outcome: Outcome,
    #[pyo3(get)]
    graph: Graph,
    #[pyo3(get)]
    length: usize,
    #[pyo3(get)]
    verdict: String,
    #[pyo3(get)]
    sequences: usize,
    #[pyo3(get)]
    seconds: f64,
    #[pyo3(get)]
    missing: Vec<Label>,
    #[pyo3(get)]
    certificate: Vec<Label>,
    #[pyo3(get)]
    flipped: Vec<Label>,
    #[pyo3(get)]
    limiting: Vec<(Label, String)>,
    #[pyo3(get)]
    worker_points: Vec<(String, u64)>,
    #[pyo3(get)]
    left_out: Vec<String>,
}

impl Found {
    pub fn new(finished: Finished, by_name: bool, progress: &Progress) -> Result<Self, Failure> {
        let verdict = finished.verdict();
        let Finished { input, mut outcome, missing, limiting, workers, left_out, .. } = finished;
        let (flipped, flawed) = (&input.notes().flipped, limiting.iter().map(|record| &record.0));
        let named = input.select(
            missing
                .iter()
                .chain(&outcome.certificate)
                .chain(flipped)
                .chain(flawed)
                .copied()
                .chain([0]),
        )?;
        let label = |&index: &usize| match by_name {
            true => Label::Name(named.name(index)),
            false => Label::Index(named.origin(index).1 - 1),
        };
        Ok(Self {
            verdict,
            left_out,
            sequences: input.count(),

            seconds: progress.status().elapsed.as_secs_f64(),
            missing: missing.iter().map(label).collect(),
            certificate: outcome.certificate.iter().map(label).collect(),
            flipped: flipped.iter().map(label).collect(),
            limiting: limiting.into_iter().map(|(index, reason)| (label(&index), reason)).collect(),
            worker_points: workers
                .into_iter()
                .map(|worker| (worker.address, worker.points))
                .collect(),
            length: outcome.length(),
            graph: std::mem::take(&mut outcome.solutions).into(),
            outcome,
        })
    }
}

#[pymethods]
impl Found {
    #[getter]
    fn upper_bound(&self) -> usize {
        self.outcome.upper_bound
    }

    #[getter]
    fn support(&self) -> usize {
        self.outcome.support
    }

    #[getter]
    fn points(&self) -> u64 {
        self.outcome.stats.points.iter().fold(0, |sum, &points| sum.saturating_add(points))
    }

    /// Least significant byte first.
    #[getter]
    fn count(&self) -> Option<Vec<u8>> {
        self.outcome.count.as_ref().map(|count| count.to_bytes_le())
    }

    #[getter]
    fn stop(&self) -> Option<&'static str> {
        self.outcome.stop.as_ref().map(Stop::name)
    }
}
