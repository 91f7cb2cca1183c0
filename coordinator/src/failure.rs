//! Exit codes, and which error gets which.

use mlcs_common::Error;
use mlcs_common::input::{InputError, ReadError, os_error};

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
    os_error: Option<i32>,
}

impl Failure {
    /// Whether the usage or the input is at fault, so that trying again cannot help.
    pub fn is_bad_input(&self) -> bool {
        self.exit == Exit::BadInput
    }

    /// The number of the system's error behind it, if there is one.
    pub fn os_error(&self) -> Option<i32> {
        self.os_error
    }

    /// Bad usage or input: running the same command again cannot help.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self { exit: Exit::BadInput, message: message.into(), os_error: None }
    }

    pub(crate) fn other(message: impl Into<String>) -> Self {
        Self { exit: Exit::Failed, message: message.into(), os_error: None }
    }

    /// Keeps the number of the system's error, if `cause` is one or comes from one.
    pub(crate) fn caused_by(self, cause: &(dyn std::error::Error + 'static)) -> Self {
        let mut causes = std::iter::successors(Some(cause), |cause| cause.source());
        Self { os_error: causes.find_map(|cause| cause.downcast_ref().and_then(os_error)), ..self }
    }

    /// The same failure, with some advice after its message.
    pub(crate) fn advising(self, advice: &str) -> Self {
        Self { message: format!("{}; {advice}", self.message), ..self }
    }

    /// The same failure, reported as a usage error.
    pub(crate) fn of_usage(self) -> Self {
        Self { exit: Exit::BadInput, ..self }
    }
}

impl From<ReadError> for Failure {
    fn from(ReadError { error, os_error, .. }: ReadError) -> Self {
        Self { os_error, ..error.into() }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::usage(error.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Options(_) | Error::ForeignCheckpoint { .. } => Self::usage(error.to_string()),
            Error::Disk { cause, .. } => Self::other(error.to_string()).caused_by(cause),
            _ => Self::other(error.to_string()),
        }
    }
}
