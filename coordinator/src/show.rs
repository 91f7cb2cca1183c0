//! `coordinator show`: prints how far a job has come, or copies a saved result out of a container that has no
//! other program.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use mlcs_proto::telemetry::printable;
use serde::Deserialize;

use crate::failure::{Exit, Failure};
use crate::output::Target;
use crate::{human, interim};

/// A result has no NUL, and nearly every binary file has one among so many bytes.
const HEAD_BYTES: u64 = 8192;

pub(crate) fn run(result: &Path) -> Result<Exit, Failure> {
    let refuse = |cause: &str| Failure::usage(format!("{}: {cause}", result.display()));
    let failed =
        |what, error: io::Error| refuse(&format!("cannot {what} it: {error}")).caused_by(&error);
    if result.is_dir() {
        return show_job(result);
    }
    let (file, mut head) = (File::open(result).map_err(|error| failed("open", error))?, Vec::new());
    (&file).take(HEAD_BYTES).read_to_end(&mut head).map_err(|error| failed("read", error))?;
    if head.starts_with(b"MLCSCKPT") {
        return Err(refuse(
            "this is a checkpoint, not a result; name its folder to see the best result so far",
        ));
    } else if head.contains(&0)
        || str::from_utf8(&head).is_err_and(|error| error.error_len().is_some())
    {
        return Err(refuse("this is a binary or compressed file, and a result is text"));
    }
    Target::Stdout.write(&|out| io::copy(&mut head.chain(&file), out).map(drop))?;
    Ok(Exit::Proven)
}

/// What a person is told of an interim result.
#[derive(Deserialize)]
struct Standing {
    lower_bound: usize,
    upper_bound: usize,
    finished: bool,
    running: bool,
    written: String,
    workers: Vec<KnownWorker>,
}

#[derive(Deserialize)]
struct KnownWorker {
    address: String,
    threads: usize,
}

/// Only reads, and takes no lock, so that a job never notices.
fn show_job(folder: &Path) -> Result<Exit, Failure> {
    let path = folder.join(interim::FILE_NAME);
    let text = std::fs::read(&path).map_err(|error| {
        let message = match (error.kind(), folder.join("lock").exists()) {
            (io::ErrorKind::NotFound, true) => format!(
                "{}: it has no result yet; a job leaves one there within seconds of starting or resuming its search",
                folder.display()
            ),
            (io::ErrorKind::NotFound, false) => format!(
                "{}: this is a folder in which no job has begun to search; name that of --checkpoint, or the file that --output wrote",
                folder.display()
            ),
            _ => format!("{}: cannot read it: {error}", path.display()),
        };
        Failure::usage(message).caused_by(&error)
    })?;
    let damaged = |cause: &dyn std::fmt::Display| {
        Failure::usage(format!("{}: it is damaged: {cause}", path.display()))
    };
    let Standing { lower_bound, upper_bound, finished, running, written, workers } =
        serde_json::from_slice(&text).map_err(|error| damaged(&error))?;
    let age = humantime::parse_rfc3339(&written)
        .map_err(|error| damaged(&error))?
        .elapsed()
        .unwrap_or_default();
    let bounds = match lower_bound < upper_bound {
        true => format!(
            "length {lower_bound}, and at most {upper_bound} (a gap of {})",
            human::gap(lower_bound, upper_bound)
        ),
        false => format!("length {lower_bound}, proven optimal"),
    };
    let state = match (running, finished) {
        (true, _) if age > 6 * interim::WRITE_EVERY => {
            "has been silent since, so it seems to have been killed"
        }
        (true, _) => "is running",
        (false, true) => "has finished",
        (false, false) => "has stopped, and the same command resumes it",
    };
    let age = humantime::format_duration(Duration::from_secs(age.as_secs()));
    tracing::info!("{bounds}, as of {age} ago; the job {state}");
    if workers.is_empty() {
        tracing::info!("no workers");
    } else {
        let threads =
            workers.iter().fold(0, |sum: usize, worker| sum.saturating_add(worker.threads));
        let names = human::list(workers.iter().map(|worker| printable(&worker.address)));
        tracing::info!(
            "{} with {}: {names}",
            human::plural(workers.len(), "worker"),
            human::plural(threads, "thread")
        );
    }
    Target::Stdout.write(&|out| out.write_all(&text))?;
    Ok(Exit::Proven)
}
