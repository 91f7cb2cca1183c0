//! Why a search did not end with its result.

use std::io;
use std::path::PathBuf;

use super::bytes::Bytes;

/// A failure of the search. Problems with the input files are [`crate::input::InputError`]s.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options do not fit the input or each other.
    #[error("{0}")]
    Options(String),
    /// Something that can be neither spilled nor left out does not fit in memory. The engine turns
    /// this into an outcome.
    #[error("{what} needs at least {}, which is more than the memory budget leaves; raise --memory", Bytes(*.bytes))]
    Memory {
        /// What did not fit.
        what: &'static str,
        /// Its size.
        bytes: u64,
    },
    /// Like [`Self::Memory`], for the one thing that no other search and no worker would make smaller.
    #[error("the DAG of all solutions needs at least {}, which is more than the memory budget leaves; raise --memory", Bytes(*.bytes))]
    TooManySolutions {
        /// The size of the DAG so far.
        bytes: u64,
    },
    /// A file could not be written or read back.
    #[error("cannot {action} {}: {cause}", .path.display())]
    Disk {
        /// What was being done, such as "write the checkpoint".
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// The packed input could not be read back from its spool.
    #[error(transparent)]
    Spool(#[from] super::input_error::InputError),
    /// The checkpoint folder belongs to another job or a later release. It is left as it is.
    #[error("{}: {cause}", .path.display())]
    ForeignCheckpoint {
        /// The checkpoint.
        path: PathBuf,
        /// Why it is not used.
        cause: String,
    },
    /// A request to a [`crate::cluster::Node`], or its reply, breaks the protocol.
    #[error("{0}")]
    Invalid(String),
    /// The workers cannot go on.
    #[error("{0}")]
    Cluster(String),
    /// A worker was lost with its shards. The engine handles this by starting the levels again.
    #[error("a worker was lost with its shards")]
    ShardsLost,
    /// The points that arrived in a level are not those that were sent. The engine handles this
    /// as it does [`Self::ShardsLost`].
    #[error("{0}")]
    PointsLost(String),
    /// The time limit passed or a stop was asked for. The engine turns this into an outcome.
    #[error("stopped")]
    Stopped,
    /// The search contradicted itself, and gives no answer rather than a doubtful one.
    #[error("internal error, please report it: {0}")]
    Internal(&'static str),
}

impl Error {
    /// Whether something did not fit in the memory budget.
    pub(crate) fn is_out_of_memory(&self) -> bool {
        matches!(self, Self::Memory { .. } | Self::TooManySolutions { .. })
    }

    /// Whether a run that meets this still ends with an outcome, rather than a failure.
    pub(crate) fn is_limit(&self) -> bool {
        matches!(self, Self::Stopped) || self.is_out_of_memory()
    }

    pub(crate) fn disk(
        action: &'static str,
        path: impl Into<PathBuf>,
    ) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Disk { action, path: path.into(), cause }
    }
}
