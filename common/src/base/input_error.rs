//! What is wrong with an input, and where.

use std::sync::{Arc, OnceLock};
use std::{fmt, io};

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// The file as a whole.
    File,
    /// A line, counted from 1.
    Line(u64),
    /// A record, counted from 1, with its name if it has one.
    Record(u64, String),
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File => Ok(()),
            Self::Line(line) => write!(out, ", line {line}"),
            Self::Record(record, name) if name.is_empty() => write!(out, ", record {record}"),
            Self::Record(record, name) => write!(out, ", record {record} ({})", excerpt(name)),
        }
    }
}

/// An input that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}{place}: {cause}")]
pub struct InputError {
    /// The file's name.
    pub file: String,
    /// Where in the file.
    pub place: Place,
    /// What is wrong, and often how to mend it.
    pub cause: String,
}

impl InputError {
    pub(crate) fn new(file: &str, place: Place, cause: impl Into<String>) -> Self {
        Self { file: file.to_owned(), place, cause: cause.into() }
    }

    pub(crate) fn whole(file: &str, cause: impl Into<String>) -> Self {
        Self::new(file, Place::File, cause)
    }
}

/// An [`InputError`], and whether the system caused it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct ReadError {
    /// What is wrong, and where.
    pub error: InputError,
    /// The number of the system's error, if a file or the spool could not be opened, read or written.
    pub os_error: Option<i32>,
}

/// The start of a text from the input, quoted, with control characters escaped.
pub(crate) fn excerpt(text: impl AsRef<[u8]>) -> String {
    let text = text.as_ref();
    let shown = String::from_utf8_lossy(&text[..text.len().min(60)]);
    format!("{shown:?}{}", if text.len() > 60 { "..." } else { "" })
}

/// The number of the system's error behind `error`, if there is one.
pub fn os_error(error: &io::Error) -> Option<i32> {
    use io::ErrorKind::{
        NotADirectory, NotFound, PermissionDenied, ReadOnlyFilesystem, StorageFull,
    };
    // Temporary files wrap the system's error with their path, and show only its kind. Of the two
    // numbers for a lack of permission, the higher is the one for files.
    const HIGHEST_NUMBER: i32 = 127;
    let has_kind = |&number: &i32| io::Error::from_raw_os_error(number).kind() == error.kind();
    error.raw_os_error().or_else(|| match error.kind() {
        NotADirectory | NotFound | PermissionDenied | ReadOnlyFilesystem | StorageFull => {
            (1..=HIGHEST_NUMBER).rfind(has_kind)
        }
        _ => None,
    })
}

/// Remembers the system's error behind an [`InputError`], which has no field for it.
#[derive(Clone, Debug, Default)]
pub(crate) struct OsError(Arc<OnceLock<i32>>);

impl OsError {
    /// The first one stays, since reading ends with it.
    pub fn note(&self, error: &io::Error) {
        if let Some(number) = os_error(error)
            && error.kind() != io::ErrorKind::Interrupted
        {
            _ = self.0.set(number);
        }
    }

    pub fn attach(&self, error: InputError) -> ReadError {
        ReadError { error, os_error: self.0.get().copied() }
    }
}
