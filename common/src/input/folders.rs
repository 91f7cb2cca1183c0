//! The sequence files that a folder stands for.

use std::io;
use std::path::{Path, PathBuf};

use super::InputError;

const COMPRESSIONS: [&str; 6] = ["gz", "bgz", "bz2", "xz", "zst", "zstd"];
const SEQUENCES: [&str; 29] = [
    "fa", "fasta", "fna", "faa", "ffn", "frn", "fas", "fsa", "mfa", "contigs", "fq", "fastq", "gb",
    "gbk", "gbff", "genbank", "embl", "seq", "sam", "bam", "aln", "afa", "a2m", "a3m", "sto",
    "stk", "phy", "phylip", "xes",
];
/// Folders are searched to this depth, which also ends a circle of links.
const MAX_DEPTH: usize = 6;

fn without<'a>(name: &'a str, endings: &[&str]) -> &'a str {
    let is_known = |(stem, ending): &(&str, &str)| {
        !stem.is_empty() && endings.contains(&&*ending.to_lowercase())
    };
    name.rsplit_once('.').filter(is_known).map_or(name, |parts| parts.0)
}

/// A file's name without its folder, and without the endings of its format and compression.
pub(crate) fn stem(path: &str) -> &str {
    without(without(path.rsplit('/').next().unwrap_or(path), &COMPRESSIONS), &SEQUENCES)
}

fn is_sequence_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    stem(&name) != without(&name, &COMPRESSIONS)
}

/// The files and the folders in a folder, but for hidden ones, in order.
fn entries(folder: &Path) -> io::Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let mut entries = folder.read_dir()?.collect::<io::Result<Vec<_>>>()?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_cached_key(std::fs::DirEntry::file_name);
    Ok(entries.iter().map(std::fs::DirEntry::path).partition(|path| !path.is_dir()))
}

/// Adds the sequence files of a folder, or if it has none those of the folders in it. The others go to `passed`.
fn add(
    folder: &Path,
    depth: usize,
    files: &mut Vec<PathBuf>,
    passed: &mut Vec<PathBuf>,
) -> Result<(), InputError> {
    let unreadable = |error| {
        InputError::whole(&folder.display().to_string(), format!("cannot list it: {error}"))
    };
    let (all, folders) = entries(folder).map_err(unreadable)?;
    let (mut own, others): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|path| is_sequence_file(path));
    passed.extend(others);
    if own.is_empty() && depth < MAX_DEPTH {
        return folders.iter().try_for_each(|folder| add(folder, depth + 1, files, passed));
    }
    passed.extend(folders);
    files.append(&mut own);
    Ok(())
}

/// The paths, with each folder replaced by its sequence files. Also gives what else those folders hold.
pub fn list_files(paths: &[impl AsRef<Path>]) -> Result<(Vec<PathBuf>, Vec<PathBuf>), InputError> {
    let (mut files, mut passed) = (Vec::new(), Vec::new());
    for path in paths.iter().map(AsRef::as_ref) {
        let before = files.len();
        match path != Path::new("-") && path.is_dir() {
            true => add(path, 0, &mut files, &mut passed)?,
            false => files.push(path.into()),
        }
        if files.len() == before {
            let cause = "no file in this folder ends in .fa, .fastq, .gb or the like; name the files themselves";
            return Err(InputError::whole(&path.display().to_string(), cause));
        }
    }
    Ok((files, passed))
}
