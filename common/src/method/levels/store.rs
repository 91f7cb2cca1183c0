//! Runs of points that stay in memory while a budget lasts and go to disk after that.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::Error;
use crate::tables::Lane;

/// Spill files have no name, so the system frees them even if the process is killed.
type SpillFile = Arc<Mutex<File>>;

pub(crate) struct Store {
    folder: PathBuf,
    limit: u64,
    held: Arc<AtomicU64>,
    spilled: AtomicU64,
    file: Mutex<Option<SpillFile>>,
}

/// One run of points. Dropping it frees its memory, and its file once no extent is left there.
pub(crate) enum Extent<L> {
    Memory(Box<[L]>, Arc<AtomicU64>),
    Disk { file: SpillFile, offset: u64, count: usize },
}

impl<L> Drop for Extent<L> {
    fn drop(&mut self) {
        if let Self::Memory(values, held) = self {
            held.fetch_sub(size_of_val(&values[..]) as u64, Relaxed);
        }
    }
}

impl<L> Extent<L> {
    /// The number of positions in it.
    pub fn len(&self) -> usize {
        match self {
            Self::Memory(values, _) => values.len(),
            Self::Disk { count, .. } => *count,
        }
    }
}

impl Store {
    pub fn new(folder: PathBuf, limit: u64) -> Self {
        Self {
            folder,
            limit,
            held: Arc::default(),
            spilled: AtomicU64::new(0),
            file: Mutex::new(None),
        }
    }

    /// The bytes that have gone to disk.
    pub fn spilled(&self) -> u64 {
        self.spilled.load(Relaxed)
    }

    /// Starts a new file for later extents, so that the present one can be freed.
    pub fn rotate(&self) {
        *self.file.lock() = None;
    }

    pub fn keep<L: Lane>(&self, values: &[L]) -> Result<Extent<L>, Error> {
        let bytes = size_of_val(values) as u64;
        if self.held.fetch_add(bytes, Relaxed) + bytes <= self.limit {
            return Ok(Extent::Memory(values.into(), Arc::clone(&self.held)));
        }
        self.held.fetch_sub(bytes, Relaxed);
        self.spilled.fetch_add(bytes, Relaxed);
        self.write(values).map_err(Error::disk("spill points to", &self.folder))
    }

    fn write<L: Lane>(&self, values: &[L]) -> io::Result<Extent<L>> {
        let file = match &mut *self.file.lock() {
            Some(file) => Arc::clone(file),
            none => {
                Arc::clone(none.insert(Arc::new(Mutex::new(tempfile::tempfile_in(&self.folder)?))))
            }
        };
        let mut open = file.lock();
        let offset = open.seek(SeekFrom::End(0))?;
        open.write_all(bytemuck::cast_slice(values))?;
        drop(open);
        Ok(Extent::Disk { file, offset, count: values.len() })
    }

    /// An extent's positions, by way of `buffer` if they are on disk.
    pub fn read<'a, L: Lane>(
        &self,
        extent: &'a Extent<L>,
        buffer: &'a mut Vec<L>,
    ) -> Result<&'a [L], Error> {
        match extent {
            Extent::Memory(values, _) => Ok(values),
            Extent::Disk { file, offset, count } => {
                buffer.resize(*count, L::new(0));
                let mut file = file.lock();
                file.seek(SeekFrom::Start(*offset))
                    .and_then(|_| file.read_exact(bytemuck::cast_slice_mut(buffer)))
                    .map_err(Error::disk("read spilled points from", &self.folder))?;
                Ok(buffer)
            }
        }
    }
}
