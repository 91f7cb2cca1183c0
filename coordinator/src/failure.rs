//! Exit codes, and which error gets which.

use mlcs_common::Error;
use mlcs_common::input::InputError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Proven = 0,
    Failed = 1,
    BadInput = 2,
    Stopped = 3,
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Failure {
    pub exit: Exit,
    message: String,
}

impl Failure {
    /// Bad usage or input: running the same command again cannot help.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { exit: Exit::BadInput, message: message.into() }
    }

    pub fn other(message: impl Into<String>) -> Self {
        Self { exit: Exit::Failed, message: message.into() }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::usage(error.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Options(_) | Error::ForeignCheckpoint { .. } => Self::usage(error.to_string()),
            _ => Self::other(error.to_string()),
        }
    }
}
