//! The input of a call, in a form that other threads can read.

use std::path::PathBuf;

use mlcs_common::Sequences;
use mlcs_common::input::{self, InputError, Tokens};
use mlcs_coordinator::Failure;
use mlcs_coordinator::job::{Job, Source};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};

/// A larger input is not looked at on the caller's thread: so many sequences, and bytes in each.
const TINY: (usize, usize) = (8, 256);

pub(crate) enum Given {
    Files(Vec<PathBuf>),
    /// With their names, if they have any.
    Strings(Vec<PyBackedStr>, Vec<PyBackedStr>),
    Bytes(Vec<PyBackedBytes>),
    Tokens(Vec<Vec<PyBackedStr>>),
}

/// Converts each item, and names the first that is not like the others.
fn each<'py, T>(
    items: &Bound<'py, PyAny>,
    wanted: &str,
    convert: impl Fn(&Bound<'py, PyAny>) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    let mut all = Vec::with_capacity(items.len()?);
    for (index, item) in items.try_iter()?.enumerate() {
        let (item, py) = (item?, items.py());
        all.push(convert(&item).map_err(|error| match item.get_type().name() {
            Ok(found) if error.is_instance_of::<PyTypeError>(py) => PyTypeError::new_err(format!(
                "sequences[{index}] is of type {found}, and the first is {wanted}"
            )),
            _ => PyValueError::new_err(format!("sequences[{index}]: {}", error.value(py))),
        })?);
        if index % (1 << 16) == 0 {
            py.check_signals()?;
        }
    }
    Ok(all)
}

fn texts(strings: &[PyBackedStr]) -> Vec<&str> {
    strings.iter().map(|string| &**string).collect()
}

impl Given {
    pub fn new(kind: &str, items: &Bound<'_, PyAny>, names: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(match kind {
            "files" => Self::Files(items.extract()?),
            "strings" => {
                Self::Strings(each(items, "a str", |item| item.extract())?, names.extract()?)
            }
            "bytes" => Self::Bytes(each(items, "bytes", |item| Ok(item.extract()?))?),
            _ => Self::Tokens(items.extract()?),
        })
    }

    fn as_they_are(&self) -> Option<Result<Sequences, InputError>> {
        Some(match self {
            Self::Files(_) => return None,
            Self::Strings(strings, names) => {
                Sequences::from_named_strings(&texts(strings), &texts(names))
            }
            Self::Bytes(all) => {
                Sequences::from_bytes(&Vec::from_iter(all.iter().map(|bytes| &**bytes)))
            }
            Self::Tokens(all) => Sequences::from_tokens(all, Tokens::Words),
        })
    }

    /// The sequences, if they take no time and no threads to read.
    pub fn tiny(&self, job: &Job) -> Option<Sequences> {
        let is_tiny = match self {
            Self::Strings(all, _) => {
                all.len() <= TINY.0 && all.iter().all(|one| one.len() <= TINY.1)
            }
            Self::Bytes(all) => all.len() <= TINY.0 && all.iter().all(|one| one.len() <= TINY.1),
            _ => false,
        };
        (is_tiny && job.normalising().is_none()).then(|| self.as_they_are()?.ok())?
    }

    pub fn source(&self, job: &Job) -> Result<Source<'_>, Failure> {
        Ok(match (self, job.normalising()) {
            (Self::Files(paths), _) => Source::Files(paths),
            (Self::Strings(strings, names), Some(options)) => {
                let bytes = Vec::from_iter(strings.iter().map(|string| string.as_bytes()));
                Source::Sequences(input::read_texts(&bytes, &texts(names), &options)?)
            }
            _ => Source::Sequences(
                job.long_enough(self.as_they_are().expect("these are not files")?)?,
            ),
        })
    }
}
