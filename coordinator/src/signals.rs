//! SIGINT and SIGTERM: during the search they ask it to stop, and at other times they end the
//! program without leaving a half-written file.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use mlcs_common::Halt;
use parking_lot::Mutex;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::failure::{Exit, Failure};

/// Supervisors often send one signal twice, to the process and to its group.
const ECHO: Duration = Duration::from_secs(1);

static SEARCH: Mutex<Option<Halt>> = Mutex::new(None);
/// The temporary file that is being written.
pub(crate) static PARTIAL_FILE: Mutex<Option<PathBuf>> = Mutex::new(None);

pub(crate) fn listen() -> Result<(), Failure> {
    let mut signals = Signals::new([SIGINT, SIGTERM]).map_err(|error| {
        Failure::other(format!("cannot handle signals: {error}")).caused_by(&error)
    })?;
    std::thread::spawn(move || {
        let mut first: Option<Instant> = None;
        for signal in signals.forever() {
            match (first, SEARCH.lock().as_ref()) {
                (None, Some(halt)) => {
                    halt.raise();
                    first = Some(Instant::now());
                    tracing::info!("stopping; interrupt again to quit at once");
                }
                (Some(first), search)
                    if first.elapsed() < ECHO || signal == SIGTERM && search.is_some() => {}
                _ => quit(),
            }
        }
    });
    Ok(())
}

fn quit() -> ! {
    let partial = PARTIAL_FILE.lock();
    partial.iter().for_each(|path| _ = std::fs::remove_file(path));
    tracing::warn!("stopped by a signal before the result was written");
    std::process::exit(Exit::Stopped as i32)
}

/// Runs `search` so that the first signal cancels it.
pub(crate) fn stoppable<T>(search: impl FnOnce(&Halt) -> T) -> T {
    let halt = Halt::default();
    *SEARCH.lock() = Some(halt.clone());
    let result = search(&halt);
    *SEARCH.lock() = None;
    result
}
