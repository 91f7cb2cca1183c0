//! `coordinator show`: copies a saved result out of a container that has no other program.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::failure::{Exit, Failure};
use crate::output::Target;

/// A result has no NUL, and nearly every binary file has one among so many bytes.
const HEAD_BYTES: u64 = 8192;

pub(crate) fn run(result: &Path) -> Result<Exit, Failure> {
    let refuse = |cause: &str| Failure::usage(format!("{}: {cause}", result.display()));
    let failed =
        |what, error: io::Error| refuse(&format!("cannot {what} it: {error}")).caused_by(&error);
    if result.is_dir() {
        return Err(refuse("this is a folder; name the file that --output wrote"));
    }
    let (file, mut head) = (File::open(result).map_err(|error| failed("open", error))?, Vec::new());
    (&file).take(HEAD_BYTES).read_to_end(&mut head).map_err(|error| failed("read", error))?;
    if head.starts_with(b"MLCSCKPT") {
        return Err(refuse(
            "this is a checkpoint, not a result; the command that wrote it resumes from it",
        ));
    } else if head.contains(&0)
        || str::from_utf8(&head).is_err_and(|error| error.error_len().is_some())
    {
        return Err(refuse("this is a binary or compressed file, and a result is text"));
    }
    Target::Stdout.write(&|out| io::copy(&mut head.chain(&file), out).map(drop))?;
    Ok(Exit::Proven)
}
