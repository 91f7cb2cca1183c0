//! The main command: a job that takes over the process's threads, signals and terminal.

use mlcs_common::{Stop, memory};

use crate::args::{MessageArgs, SolveArgs};
use crate::failure::{Exit, Failure};
use crate::job::{Run, Source};
use crate::progress::Progress;
use crate::{human, signals};

pub(crate) fn run(args: &SolveArgs, messages: &MessageArgs) -> Result<Exit, Failure> {
    let progress = Progress::new(args.time_limit);
    crate::threads::start(args.search.threads)?;
    signals::listen()?;
    let files = crate::reading::files(&args.inputs, &args.reading)?;
    let mut run = Run::start(args, &files, None, &progress)?;
    let display = progress.show(messages);
    let input = run.read(Source::Files(&files))?;
    let searched = signals::stoppable(|halt| run.search(input, halt));
    drop(display);
    let finished = searched?.write(true)?;
    let peak = memory::peak()
        .map_or_else(String::new, |peak| format!(", peak memory {}", human::bytes(peak as f64)));
    tracing::info!(
        "{}; {}{peak}",
        finished.verdict(),
        human::seconds(progress.started.elapsed().as_secs_f64())
    );
    let outcome = &finished.outcome;
    let is_done = outcome.finished || outcome.stop == Some(Stop::Gap);
    if !is_done && args.checkpoint.is_some() {
        let more =
            if matches!(outcome.stop, Some(Stop::Memory(_))) { ", with more memory," } else { "" };
        tracing::info!("run the same command again{more} to go on from the checkpoint");
    }
    Ok(if is_done { Exit::Proven } else { Exit::Stopped })
}
