//! The main job for other programs: the command's flags, outputs and messages, without its hold on the process.
//!
//! Messages are `tracing` events, and parallel work runs on the current `rayon` pool.
//!
//! ```
//! use mlcs_common::{Halt, Sequences};
//! use mlcs_coordinator::job::{Job, Source};
//!
//! let job = Job::from_flags(["--min-support=2", "--time-limit=1m"])?;
//! let source = Source::Sequences(Sequences::from_strings(&["ACGT", "AGT", "C"])?);
//! let finished = job.run(source, None, &job.progress(), &Halt::default())?;
//! assert_eq!((finished.outcome.length(), finished.missing), (3, vec![2]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod flags;
mod run;

pub use flags::Job;
pub(crate) use run::Run;
pub use run::{Finished, Source};

pub use crate::progress::{Progress, Status};
