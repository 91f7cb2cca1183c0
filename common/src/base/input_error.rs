//! What is wrong with an input, and where.

use std::fmt;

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

/// The start of a text from the input, quoted, with control characters escaped.
pub(crate) fn excerpt(text: impl AsRef<[u8]>) -> String {
    let text = text.as_ref();
    let shown = String::from_utf8_lossy(&text[..text.len().min(60)]);
    format!("{shown:?}{}", if text.len() > 60 { "..." } else { "" })
}
