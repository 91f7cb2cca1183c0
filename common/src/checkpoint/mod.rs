//! A folder of checkpoints: the two newest manifests, and the level files that they name.
//!
//! Each file is written under a temporary name, synced and renamed, and a manifest comes after its
//! level files, so a crash at any moment leaves a whole checkpoint. A file that cannot be read ends the
//! run, since it may well be whole. One that is damaged is moved to a folder of its own, and never deleted.

mod format;

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::Xxh3;

use crate::base::clock::Clock;
use crate::method::levels::Levels;
use crate::{CheckpointOptions, Error};
use format::Unreadable;
pub(crate) use format::{LevelFile, Saved, SavedCover, SavedDescent, SavedLevels, Snapshot};

const MANIFEST: &str = "checkpoint-";
const LEVELS: &str = "levels-";
const DAMAGED: &str = "damaged-";
const READ: &str = "read the checkpoint";
const PARTIAL: &str = "partial.tmp";
const WRITE: &str = "write the checkpoint";
/// Longer than any run, and still short enough to be added to the time.
const LONGEST_INTERVAL: Duration = Duration::from_secs(1 << 30);

pub(crate) struct Checkpoints {
    folder: PathBuf,
    pub fingerprint: u128,
    every: Duration,
    clock: Clock,
    due: Instant,
    next_number: u64,
    /// The files of the newest checkpoint.
    newest: Vec<PathBuf>,
    _lock: File,
}

impl Checkpoints {
    /// Also returns the newest whole checkpoint. `warn` hears of damaged ones.
    pub fn open(
        options: &CheckpointOptions,
        fingerprint: u128,
        clock: Clock,
        mut warn: impl FnMut(String),
    ) -> Result<(Self, Option<Snapshot>), Error> {
        let folder = &options.folder;
        let lock = fs::create_dir_all(folder)
            .and_then(|()| File::options().append(true).create(true).open(folder.join("lock")));
        let lock = lock.map_err(Error::disk("use the checkpoint folder", folder))?;
        // Some cluster file systems have no locks, and that is no reason to refuse them.
        if matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(Error::ForeignCheckpoint {
                path: folder.clone(),
                cause: "another job is using this folder".into(),
            });
        }
        let (manifests, level_files) = (numbers(folder, MANIFEST)?, numbers(folder, LEVELS)?);
        let mut checkpoints = Self {
            folder: folder.clone(),
            fingerprint,
            every: options.every,
            due: clock.now(),
            clock,
            next_number: manifests
                .iter()
                .chain(&level_files)
                .max()
                .map_or(1, |last| last.saturating_add(1)),
            newest: Vec::new(),
            _lock: lock,
        };
        checkpoints.postpone(Duration::ZERO);
        let (mut newest, mut damaged) = (None, Vec::new());
        for &number in manifests.iter().rev() {
            newest = checkpoints.read(number)?;
            if let Some(snapshot) = &newest {
                checkpoints.newest = checkpoints.files_of(number, snapshot);
                break;
            }
            damaged.push(checkpoints.path(MANIFEST, number));
        }
        if !damaged.is_empty() {
            let levels = level_files.iter().map(|&number| checkpoints.path(LEVELS, number));
            let unused = levels.filter(|path| !checkpoints.newest.contains(path));
            let place = checkpoints.set_aside(damaged.iter().cloned().chain(unused))?;
            for path in damaged {
                warn(format!(
                    "{} is damaged and is not used; it is now in {}",
                    path.display(),
                    place.display()
                ));
            }
        }
        Ok((checkpoints, newest))
    }

    /// A checkpoint, or `None` if it or one of its level files is damaged.
    fn read(&self, number: u64) -> Result<Option<Snapshot>, Error> {
        let path = self.path(MANIFEST, number);
        let bytes = fs::read(&path).map_err(Error::disk(READ, &path))?;
        let cause = match format::decode(&bytes) {
            Err(Unreadable::Damaged) => return Ok(None),
            Err(Unreadable::Version(version)) => {
                format!("it has format {version}, of a later release")
            }
            Ok(snapshot) if snapshot.fingerprint != self.fingerprint => {
                "it is from another input, or other reading options; name another folder".into()
            }
            Ok(snapshot) => {
                let wholes = snapshot.level_files().map(|file| self.is_whole(file));
                let is_whole = !wholes.collect::<Result<Vec<_>, _>>()?.contains(&false);
                return Ok(is_whole.then_some(snapshot));
            }
        };
        Err(Error::ForeignCheckpoint { path, cause })
    }

    /// Moves files to a new folder within this one, which it returns.
    fn set_aside(&self, paths: impl Iterator<Item = PathBuf>) -> Result<PathBuf, Error> {
        let last = numbers(&self.folder, DAMAGED)?.pop().unwrap_or(0);
        let place = self.path(DAMAGED, last.saturating_add(1));
        fs::create_dir(&place).map_err(Error::disk("make a folder for damaged files,", &place))?;
        for path in paths {
            fs::rename(&path, place.join(path.file_name().unwrap_or_default()))
                .map_err(Error::disk("set aside the damaged checkpoint", &path))?;
        }
        Ok(place)
    }

    /// Whether an error is of this folder or one within it, which is then best left as it is.
    pub fn has_failed_with(&self, error: &Error) -> bool {
        match error {
            Error::Disk { action, path, .. } => *action == READ && path.starts_with(&self.folder),
            _ => false,
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The folder of a run on some of the sequences, and its fingerprint.
    pub fn nested(&self, ids: &[u32]) -> (CheckpointOptions, u128) {
        let hash = xxhash_rust::xxh3::xxh3_128(bytemuck::cast_slice(ids));
        (
            CheckpointOptions {
                folder: self.folder.join(format!("set-{hash:032x}")),
                every: self.every,
            },
            self.fingerprint ^ hash,
        )
    }

    fn path(&self, kind: &str, number: u64) -> PathBuf {
        self.folder.join(format!("{kind}{number:08}"))
    }

    fn files_of(&self, number: u64, snapshot: &Snapshot) -> Vec<PathBuf> {
        let levels = snapshot.level_files().map(|file| self.path(LEVELS, file.number));
        levels.chain([self.path(MANIFEST, number)]).collect()
    }

    fn is_whole(&self, file: &LevelFile) -> Result<bool, Error> {
        let (path, mut sum) = (self.path(LEVELS, file.number), Summing(io::sink(), Xxh3::new()));
        match File::open(&path).and_then(|mut open| io::copy(&mut open, &mut sum)) {
            Ok(_) => Ok(sum.1.digest128() == file.checksum),
            // A link that leads nowhere may be to a disk that is not mounted.
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => {
                Ok(false)
            }
            Err(error) => Err(Error::disk(READ, path)(error)),
        }
    }

    /// The time until the next checkpoint.
    pub fn due_in(&self) -> Duration {
        self.clock.until(self.due)
    }

    /// A slow disk stretches the interval, so that writing never takes most of the time.
    fn postpone(&mut self, took: Duration) {
        self.due = self.clock.now() + self.every.min(LONGEST_INTERVAL).max(2 * took);
    }

    /// Writes a file atomically, and returns its number and checksum.
    fn write(
        &mut self,
        kind: &str,
        fill: impl FnOnce(&mut (dyn Write + Send), &Path) -> Result<(), Error>,
    ) -> Result<(u64, u128), Error> {
        let (number, partial) = (self.next_number, self.folder.join(PARTIAL));
        let path = self.path(kind, number);
        self.next_number += 1;
        let written = File::create(&partial).map_err(Error::disk(WRITE, &path)).and_then(|file| {
            let mut out = BufWriter::with_capacity(1 << 16, Summing(file, Xxh3::new()));
            fill(&mut out, &path)?;
            let commit = out
                .flush()
                .and_then(|()| out.get_ref().0.sync_all())
                .and_then(|()| fs::rename(&partial, &path));
            commit.map_err(Error::disk(WRITE, &path))?;
            Ok((number, out.get_ref().1.digest128()))
        });
        // Neither can be helped: a leftover is overwritten, and not every system syncs folders.
        _ = fs::remove_file(&partial);
        _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
        written
    }

    /// Writes a manifest, then removes what neither it nor the one before needs.
    pub fn save(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let (started, bytes) = (self.clock.now(), format::encode(snapshot));
        let (number, _) = self
            .write(MANIFEST, |out, path| out.write_all(&bytes).map_err(Error::disk(WRITE, path)))?;
        let files = self.files_of(number, snapshot);
        let previous = std::mem::replace(&mut self.newest, files);
        let kept: std::collections::HashSet<&PathBuf> =
            previous.iter().chain(&self.newest).collect();
        for kind in [MANIFEST, LEVELS] {
            for path in
                numbers(&self.folder, kind)?.into_iter().map(|number| self.path(kind, number))
            {
                if !kept.contains(&path) {
                    fs::remove_file(&path)
                        .map_err(Error::disk("remove the old checkpoint", path))?;
                }
            }
        }
        self.postpone(self.clock.since(started));
        Ok(())
    }

    /// Writes the finished levels that are in none of `saved`'s files yet.
    pub fn add_levels(
        &mut self,
        saved: &mut SavedLevels,
        levels: &mut dyn Levels,
    ) -> Result<(), Error> {
        let range = saved.files.last().map_or(0, |file| file.end)..saved.counts.len();
        if range.is_empty() {
            return Ok(());
        }
        let (number, checksum) = self.write(LEVELS, |out, path| {
            range.clone().try_for_each(|level| {
                levels.export(level, &mut |points| {
                    let header = [level as u32, points.len() as u32].map(u32::to_le_bytes);
                    out.write_all(header.as_flattened())
                        .and_then(|()| out.write_all(points))
                        .map_err(Error::disk(WRITE, path))
                })
            })
        })?;
        saved.files.push(LevelFile { number, end: range.end, checksum });
        Ok(())
    }

    /// Rebuilds the levels in `saved`'s files, and drops the counts of any later ones.
    pub fn restore_levels(
        &self,
        saved: &mut SavedLevels,
        levels: &mut dyn Levels,
        halt: &crate::Halt,
    ) -> Result<(), Error> {
        saved.counts.truncate(saved.files.last().map_or(0, |file| file.end));
        let (mut open, mut points) = (0, Vec::new());
        // A level may hold a point twice, in its file or in `levels`, so only being empty must agree. The
        // checksums vouch for the rest.
        let mut seal_up_to = |end: usize, levels: &mut dyn Levels| {
            while open < end {
                let size = levels.seal(open)?;
                let counts =
                    saved.counts.get_mut(open).filter(|counts| (counts.1 == 0) == (size == 0));
                counts
                    .ok_or(Error::Internal("a restored level has another size than was saved"))?
                    .1 = size;
                open += 1;
            }
            Ok::<_, Error>(())
        };

        for file in &saved.files {
            let path = self.path(LEVELS, file.number);
            let failed = || Error::disk(READ, &path);
            let mut input = BufReader::new(File::open(&path).map_err(failed())?);
            while let Some(level) = read_frame(&mut input, &mut points).map_err(failed())? {
                halt.check()?;
                seal_up_to(level, levels)?;
                levels.insert(level, &points)?;
            }
            seal_up_to(file.end, levels)?;
        }
        Ok(())
    }
}

fn read_frame(input: &mut impl BufRead, points: &mut Vec<u8>) -> io::Result<Option<usize>> {
    if input.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut header = [[0; 4]; 2];
    input.read_exact(header.as_flattened_mut())?;
    let [level, bytes] = header.map(u32::from_le_bytes);
    points.clear();
    input.take(bytes.into()).read_to_end(points)?;
    Ok(Some(level as usize))
}

/// The numbers of the files of one kind, in order.
fn numbers(folder: &Path, kind: &str) -> Result<Vec<u64>, Error> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let number = |entry: &fs::DirEntry| {
        let name = entry.file_name();
        let digits = name.to_str()?.strip_prefix(kind)?;
        digits.parse().ok().filter(|number: &u64| format!("{number:08}") == digits)
    };
    let mut numbers: Vec<u64> =
        entries.map_err(Error::disk("list", folder))?.iter().filter_map(number).collect();
    numbers.sort_unstable();
    Ok(numbers)
}

/// Hashes what passes through.
struct Summing<W>(W, Xxh3);

impl<W: Write> Write for Summing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.0.write(bytes)?;
        self.1.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
