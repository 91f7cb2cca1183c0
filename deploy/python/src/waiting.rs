//! Runs a job on other threads, while the caller's looks after signals, messages and progress.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use mlcs_common::Halt;
use mlcs_coordinator::cluster::Hosts;
use mlcs_coordinator::job::{Job, Progress};
use parking_lot::Mutex;
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;

use crate::found::Found;
use crate::given::Given;
use crate::messages;
use crate::pools::Pool;

const POLL: Duration = Duration::from_millis(50);
const REPORT_EVERY: Duration = Duration::from_millis(200);
/// A job that takes longer than this to stop, as it does while it reads, is left to end by itself.
const PATIENCE: Duration = Duration::from_millis(600);

pub(crate) fn run(
    py: Python<'_>,
    job: Arc<Job>,
    (given, hosts): (Given, Option<Hosts>),
    progress: Progress,
    report: Option<&Bound<'_, PyAny>>,
) -> PyResult<Found> {
    messages::collect();
    let pool = Pool::take(job.threads())
        .map_err(|error| PyOSError::new_err(format!("cannot start the threads: {error}")))?;
    let (halt, (sender, receiver), saves) =
        (Halt::default(), mpsc::channel(), job.has_checkpoints());
    pool.threads.spawn({
        let (halt, progress) = (halt.clone(), progress.clone());
        move || {
            let by_name = matches!(given, Given::Files(_));
            let finished =
                given.source(&job).and_then(|source| job.run(source, hosts, &progress, &halt));
            // Python's objects go back too, since they are quicker to release there.
            _ = sender.send((
                finished.and_then(|finished| Found::new(finished, by_name, &progress)),
                given,
            ));
        }
    });
    let receiver = Mutex::new(receiver);
    let wait = || py.detach(|| receiver.lock().recv_timeout(POLL));
    let mut reported = Instant::now();
    let interruption = loop {
        match wait() {
            Ok((found, _)) => {
                pool.give_back();
                messages::pass_on(py)?;
                return found.map_err(messages::to_exception);
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("internal error, please report it"));
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        let attended = py.check_signals().and_then(|()| messages::pass_on(py)).and_then(|()| {
            let Some(report) = report.filter(|_| reported.elapsed() >= REPORT_EVERY) else {
                return Ok(());
            };
            let status = progress.status();
            let (lower, upper) = status.bounds.unzip();
            reported = Instant::now();
            report
                .call1((
                    status.phase,
                    lower.unwrap_or(0),
                    upper,
                    status.points,
                    status.elapsed.as_secs_f64(),
                ))
                .map(drop)
        });
        if let Err(error) = attended {
            break error;
        }
    };
    halt.raise();
    let raised = Instant::now();
    let is_saving = || saves && progress.status().bounds.is_some();
    while (is_saving() || raised.elapsed() < PATIENCE)
        && matches!(wait(), Err(RecvTimeoutError::Timeout))
    {
        py.check_signals()?;
    }
    messages::pass_on(py).and(Err(interruption))
}
