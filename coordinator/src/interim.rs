//! The best result so far, which a job keeps in its checkpoint folder for `coordinator show`.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use mlcs_common::{Outcome, Solutions, Stop};
use serde::Serialize;

use crate::args::ReadingArgs;
use crate::cluster::WorkerLoad;
use crate::progress::Progress;

pub(crate) const FILE_NAME: &str = "interim.json";
const PARTIAL_NAME: &str = "interim.tmp";
pub(crate) const WRITE_EVERY: Duration = Duration::from_secs(5);
/// How often the writer looks whether there is a first string.
const POLL: Duration = Duration::from_millis(100);

/// The fields of a result that are known before the end, so that `verify` reads it, and three more.
#[derive(Serialize)]
struct InterimResult<'a> {
    version: u32,
    length: usize,
    count: Option<String>,
    optimal: bool,
    lower_bound: usize,
    upper_bound: usize,
    sequences: usize,
    support: usize,
    solutions: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    token_solutions: Option<[Vec<&'a str>; 1]>,
    finished: bool,
    stop: Option<&'static str>,
    reading: &'a ReadingArgs,
    running: bool,
    written: String,
    workers: &'a [WorkerLoad],
}

/// What stays the same for a whole job.
pub(crate) struct Interim<'a> {
    pub folder: &'a Path,
    pub progress: &'a Progress,
    pub reading: &'a ReadingArgs,
    pub sequences: usize,
    pub support: usize,
    pub has_tokens: bool,
}

impl Interim<'_> {
    /// Keeps the file fresh while `search` runs. Nothing is written before the search tells a string, which
    /// means that the folder is this job's.
    pub fn keep_during<T>(
        &self,
        workers: impl Fn() -> Vec<WorkerLoad> + Send,
        search: impl FnOnce() -> T,
    ) -> T {
        let (searching, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let (mut due, mut has_warned) = (Instant::now(), false);
                while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    let Some((best, upper)) =
                        self.progress.best().filter(|_| due <= Instant::now())
                    else {
                        continue;
                    };
                    due = Instant::now() + WRITE_EVERY;
                    if let Err(error) = self.write(&best, upper, &workers(), None)
                        && !std::mem::replace(&mut has_warned, true)
                    {
                        self.warn(&error);
                    }
                }
            });
            let _searching = searching;
            search()
        })
    }

    pub fn close(&self, outcome: &Outcome, workers: &[WorkerLoad]) {
        if self.progress.best().is_some() {
            let written =
                self.write(&outcome.solutions, outcome.upper_bound, workers, Some(outcome));
            written.unwrap_or_else(|error| self.warn(&error));
        }
    }

    fn warn(&self, error: &io::Error) {
        let path = self.folder.join(FILE_NAME);
        tracing::warn!(
            "cannot write {}, so `coordinator show` will be out of date: {error}",
            path.display()
        );
    }

    fn write(
        &self,
        best: &Solutions,
        upper_bound: usize,
        workers: &[WorkerLoad],
        end: Option<&Outcome>,
    ) -> io::Result<()> {
        let length = best.length();
        let result = InterimResult {
            version: 1,
            length,
            count: end.and_then(|end| end.count.as_ref()).map(ToString::to_string),
            optimal: length == upper_bound,
            lower_bound: length,
            upper_bound,
            sequences: self.sequences,
            support: self.support,
            solutions: best.iter().take(1).collect(),
            token_solutions: self.has_tokens.then(|| [best.first_symbols().collect()]),
            finished: end.is_some_and(|end| end.finished),
            stop: end.and_then(|end| end.stop.as_ref()).map(Stop::name),
            reading: self.reading,
            running: end.is_none(),
            written: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            workers,
        };
        let partial = self.folder.join(PARTIAL_NAME);
        let written = File::create(&partial).and_then(|file| {
            let mut out = BufWriter::new(file);
            serde_json::to_writer_pretty(&mut out, &result)?;
            io::Write::write_all(&mut out, b"\n")?;
            out.into_inner()?.sync_data()?;
            fs::rename(&partial, self.folder.join(FILE_NAME))
        });
        written.inspect_err(|_| _ = fs::remove_file(&partial))
    }
}
