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

/// An error, as the command line words it.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub(crate) exit: Exit,
    message: String,
}

impl Failure {
    /// Whether the usage or the input is at fault, so that trying again cannot help.
    pub fn is_bad_input(&self) -> bool {
        self.exit == Exit::BadInput
    }

    /// The number of the system's error behind it, if there is one.
    pub fn os_error(&self) -> Option<i32> {
        self.message.rsplit_once("(os error ")?.1.split_once(')')?.0.parse().ok()
    }

    /// Bad usage or input: running the same command again cannot help.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self { exit: Exit::BadInput, message: message.into() }
    }

    pub(crate) fn other(message: impl Into<String>) -> Self {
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
