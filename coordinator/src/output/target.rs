//! Where output goes. A file appears whole or not at all.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::Failure;
use crate::signals::partial_file;

type Contents<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

#[derive(PartialEq, Eq)]
pub(crate) enum Target {
    Stdout,
    /// A device or pipe, which cannot be replaced.
    Special(PathBuf),
    /// A file, with its links resolved.
    File(PathBuf),
}

impl Target {
    /// Finds out now whether `path` can be written later. `None` and `-` are standard output.
    pub fn check(path: Option<&Path>, inputs: &[PathBuf]) -> Result<Self, Failure> {
        let is_stdout = |path: &Path| ["-", "/dev/stdout"].map(Path::new).contains(&path);
        let Some(path) = path.filter(|path| !is_stdout(path)) else { return Ok(Self::Stdout) };
        let target = Self::resolve(path).map_err(|error| {
            Failure::usage(format!("cannot write {}: {error}", path.display())).caused_by(&error)
        })?;
        if inputs
            .iter()
            .any(|input| input.canonicalize().is_ok_and(|input| Self::File(input) == target))
        {
            return Err(Failure::usage(format!(
                "{} is an input, and would be overwritten",
                path.display()
            )));
        }
        Ok(target)
    }

    fn resolve(path: &Path) -> io::Result<Self> {
        let path = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(metadata)
                if !metadata.is_file()
                    || path.starts_with("/dev/fd")
                    || path == Path::new("/dev/stderr") =>
            {
                return Ok(Self::Special(path.to_owned()));
            }
            Ok(_) => File::options().append(true).open(path).and_then(|_| path.canonicalize())?,
            Err(error)
                if error.kind() != ErrorKind::NotFound || path.to_string_lossy().ends_with('/') =>
            {
                return Err(error);
            }
            Err(_) => {
                let path = std::path::absolute(path)?;
                let (folder, name) =
                    path.parent().zip(path.file_name()).ok_or(ErrorKind::InvalidFilename)?;
                folder.canonicalize()?.join(name)
            }
        };
        // The temporary file's name would only confuse the message.
        temporary_beside(&path).map(|_| Self::File(path)).map_err(|error| error.kind().into())
    }

    /// A reader that has gone away, as `head` does, is no failure.
    pub fn write(&self, fill: Contents) -> Result<(), Failure> {
        let (result, name) = match self {
            Self::Stdout => (buffered(io::stdout().lock(), fill), "standard output".into()),
            Self::Special(path) => (
                File::options().append(true).open(path).and_then(|file| buffered(file, fill)),
                path.to_string_lossy(),
            ),
            Self::File(path) => (replace(path, fill), path.to_string_lossy()),
        };
        match result {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Failure::other(format!("cannot write {name}: {error}")).caused_by(&error))
            }
            _ => Ok(()),
        }
    }
}

fn buffered(out: impl Write, fill: Contents) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    fill(&mut out).and_then(|()| out.flush())
}

fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let permissions =
        fs::metadata(path).map_or(Permissions::from_mode(0o666), |old| old.permissions());
    tempfile::Builder::new()
        .prefix(".mlcs-")
        .permissions(permissions)
        .tempfile_in(path.parent().unwrap_or(path))
}

fn replace(path: &Path, fill: Contents) -> io::Result<()> {
    let partial = partial_file();
    let temporary = temporary_beside(path)?;
    if let Some(mut partial) = partial {
        *partial = Some(temporary.path().to_owned());
    }
    buffered(temporary.as_file(), fill)?;
    temporary.as_file().sync_all()?;
    temporary.persist(path).map(drop).map_err(|error| error.error)
}
