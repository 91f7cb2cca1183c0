//! `coordinator show`: copies a saved result out of a container that has no other program.

use std::fs::File;
use std::path::Path;

use crate::failure::{Exit, Failure};
use crate::output::Target;

pub(crate) fn run(result: &Path) -> Result<Exit, Failure> {
    let file = File::open(result).map_err(|error| {
        Failure::usage(format!("{}: cannot open it: {error}", result.display())).caused_by(&error)
    })?;
    Target::Stdout.write(&|out| std::io::copy(&mut &file, out).map(drop))?;
    Ok(Exit::Proven)
}
