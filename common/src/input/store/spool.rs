//! A nameless file of packed chunks, for an input that the coordinator does not keep in memory.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::{Pod, cast_slice};

use super::chunk::Chunk;
use super::records::{self, Labels};
use crate::base::input_error::OsError;
use crate::input::InputError;

#[derive(Debug)]
pub(crate) struct Spool {
    folder: PathBuf,
    file: File,
    end: AtomicU64,
    os_error: OsError,
    /// Why it takes no more, once a write has failed.
    failure: OnceLock<InputError>,
}

/// Where a chunk's arrays begin in the file, in the order of the constants below, and where they end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SpoolExtent([u64; 6]);

const ENDS: usize = 0;
const DATA: usize = 1;
const OFFSETS: usize = 2;
const NAME_ENDS: usize = 3;
const NAMES: usize = 4;

impl SpoolExtent {
    fn has(self, array: usize) -> bool {
        self.0[array + 1] > self.0[array]
    }
}

fn failure(folder: &Path, os_error: &OsError) -> impl FnOnce(io::Error) -> InputError {
    move |cause| {
        os_error.note(&cause);
        let cause = format!("cannot keep the packed input there: {cause}; see --spill-dir");
        InputError::whole(&folder.display().to_string(), cause)
    }
}

impl Spool {
    pub fn create(folder: &Path, os_error: OsError) -> Result<Self, InputError> {
        let file = tempfile::tempfile_in(folder).map_err(failure(folder, &os_error))?;
        Ok(Self {
            folder: folder.into(),
            file,
            end: AtomicU64::new(0),
            os_error,
            failure: OnceLock::new(),
        })
    }

    pub fn failure(&self) -> Option<&InputError> {
        self.failure.get()
    }

    /// Moves a chunk's arrays to the file: to the extent that it had, if they fit there. If the file cannot
    /// take them, as on a full disk, the chunk stays as it is.
    pub fn write(&self, chunk: &mut Chunk, before: Option<SpoolExtent>) -> Option<SpoolExtent> {
        if self.failure().is_some() {
            return None;
        }
        let Chunk { labels: Labels { offsets, names, name_ends, .. }, data, ends, .. } = chunk;
        let listed = offsets.as_deref().unwrap_or_default();
        let arrays =
            [cast_slice(ends), &data[..], cast_slice(listed), cast_slice(name_ends), names];
        let size = arrays.iter().map(|array| array.len() as u64).sum();
        let mut starts = [0; 6];
        starts[0] = match before {
            Some(SpoolExtent([start, .., end])) if size <= end - start => start,
            _ => self.end.fetch_add(size, Relaxed),
        };
        for (index, array) in arrays.into_iter().enumerate() {
            if let Err(cause) = self.file.write_all_at(array, starts[index]) {
                self.failure.get_or_init(|| failure(&self.folder, &self.os_error)(cause));
                return None;
            }
            starts[index + 1] = starts[index] + array.len() as u64;
        }
        (*offsets, *names, *name_ends, *data, *ends) = Default::default();
        Some(SpoolExtent(starts))
    }

    fn values<T: Pod>(&self, start: u64, count: usize) -> Result<Vec<T>, InputError> {
        let mut values = vec![T::zeroed(); count];
        let read = self.file.read_exact_at(bytemuck::cast_slice_mut(&mut values), start);
        read.map(|()| values).map_err(failure(&self.folder, &self.os_error))
    }

    fn array<T: Pod>(
        &self,
        SpoolExtent(starts): SpoolExtent,
        array: usize,
    ) -> Result<Vec<T>, InputError> {
        self.values(starts[array], (starts[array + 1] - starts[array]) as usize / size_of::<T>())
    }

    /// The chunk of which [`Self::write`] left `rest`.
    pub fn read(&self, rest: &Chunk, extent: SpoolExtent) -> Result<Chunk, InputError> {
        let labels = Labels {
            offsets: extent.has(OFFSETS).then(|| self.array(extent, OFFSETS)).transpose()?,
            name_ends: self.array(extent, NAME_ENDS)?,
            names: self.array(extent, NAMES)?,
            ..rest.labels.clone()
        };
        let (ends, data) = (self.array(extent, ENDS)?, self.array(extent, DATA)?);
        Ok(Chunk { labels, ends, data, ..rest.clone() })
    }

    /// One record of that chunk, as a chunk of its own.
    pub fn read_one(
        &self,
        rest: &Chunk,
        extent: SpoolExtent,
        index: usize,
    ) -> Result<Chunk, InputError> {
        let span = |array: usize, index: usize| {
            let first = index.saturating_sub(1);
            let ends = self.values(extent.0[array] + 4 * first as u64, index - first + 1)?;
            Ok::<_, InputError>(records::span(&ends, index - first))
        };
        let offset = match extent.has(OFFSETS) {
            true => self.values::<u32>(extent.0[OFFSETS] + 4 * index as u64, 1)?[0] as usize,
            false => index,
        };
        let mut chunk = rest.clone();
        chunk.labels.first_record += offset as u64;
        if extent.has(NAME_ENDS) {
            let name = span(NAME_ENDS, offset)?;
            chunk.labels.push_name(&self.values(extent.0[NAMES] + name.start as u64, name.len())?);
        }
        let symbols = span(ENDS, index)?;
        let (start, end) = (symbols.start * rest.bits, symbols.end * rest.bits);
        let mut bytes: Vec<u8> =
            self.values(extent.0[DATA] + start as u64 / 8, end.div_ceil(8) - start / 8)?;
        bytes.push(0);
        let aligned = |pair: &[u8; 2]| (u16::from_le_bytes(*pair) >> (start % 8)) as u8;
        (chunk.data, chunk.ends) =
            (bytes.array_windows().map(aligned).collect(), vec![symbols.len() as u32]);
        Ok(chunk)
    }
}
