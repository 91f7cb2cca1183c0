//! SIGINT and SIGTERM: during the search they ask it to stop, and at other times they end the
//! program without leaving a half-written file.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use mlcs_common::Halt;
use parking_lot::{Mutex, MutexGuard};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::failure::{Exit, Failure};

/// Supervisors often send one signal twice, to the process and to its group.
const ECHO: Duration = Duration::from_secs(1);

static SEARCH: Mutex<Option<Halt>> = Mutex::new(None);
/// The temporary file that is being written.
static PARTIAL_FILE: OnceLock<Mutex<Option<PathBuf>>> = OnceLock::new();

/// Where to name a temporary file, so that a signal removes it. A library has none, since a fork could
/// inherit it locked.
pub(crate) fn partial_file() -> Option<MutexGuard<'static, Option<PathBuf>>> {
    PARTIAL_FILE.get().map(Mutex::lock)
}

pub(crate) fn listen() -> Result<(), Failure> {
    let mut signals = Signals::new([SIGINT, SIGTERM]).map_err(|error| {
        Failure::other(format!("cannot handle signals: {error}")).caused_by(&error)
    })?;
    PARTIAL_FILE.get_or_init(Mutex::default);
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
    let partial = partial_file();
    partial.as_deref().into_iter().flatten().for_each(|path| _ = std::fs::remove_file(path));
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
