//! Gathers records into genomes, and chooses the reference.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::letters::{Coding, count_bases};
use super::place::Locator;
use crate::Sequences;
use crate::base::parallel;
use crate::input::{InputError, stem};

/// A genome with this share of the usual number of bases can be the most complete.
const COMPLETE_SHARE: f64 = 0.9;
/// So many of a file's longest records are compared with the longest.
const COMPARED: usize = 8;
/// Two records cover the same place if one in so many letters of the shorter is matched, and it has one part in
/// this many of the other's length.
const MATCHED_PART: usize = 4;
const LENGTH_PART: usize = 10;

/// A genome as it was given.
#[derive(Clone, Default)]
pub(super) struct Assembly {
    pub name: String,
    /// Each is a record, or the lines of a file that has no headers.
    pub contigs: Vec<Range<usize>>,
}

impl Assembly {
    pub fn of_record(records: &Sequences, index: usize) -> Self {
        let name = records.name(index).split_whitespace().next().unwrap_or_default().into();
        Self { name, contigs: Vec::from_iter(std::iter::once(index..index + 1)) }
    }

    pub fn first_record(&self) -> usize {
        self.contigs[0].start
    }

    /// The number of its file, and that of its first record there.
    pub fn origin(&self, records: &Sequences) -> (u32, u32) {
        (records.source(self.first_record()) as u32, records.origin(self.first_record()).1 as u32)
    }

    pub fn letters(&self, records: &Sequences) -> usize {
        self.contigs.iter().cloned().flatten().map(|index| records.length(index)).sum()
    }

    pub fn read<'a>(&'a self, coding: &'a Coding) -> impl Iterator<Item = Vec<u8>> + 'a {
        self.contigs.iter().map(|records| coding.read(records.clone()))
    }

    /// Whether its records are versions of one sequence, rather than parts of a genome.
    pub fn covers_one_place(&self, records: &Sequences, coding: &Coding) -> bool {
        let mut order = Vec::from_iter(self.contigs.iter().map(|contig| contig.start));
        order.sort_by_key(|&index| Reverse(records.length(index)));
        let [longest, others @ ..] = &order[..order.len().min(1 + COMPARED)] else { return false };
        if others
            .first()
            .is_none_or(|&next| LENGTH_PART * records.length(next) < records.length(*longest))
        {
            return false;
        }
        let longest = coding.read(*longest..longest + 1);
        let whole = 0..longest.len();
        let locator = Locator::new(&longest, std::slice::from_ref(&whole));
        others.iter().all(|&index| {
            let codes = coding.read(index..index + 1);
            count_bases(&codes) <= MATCHED_PART * locator.lay_out([codes]).shared
        })
    }
}

/// Fails if the records of a genome are versions of one sequence.
pub(super) fn refuse_versions(
    all: &[Assembly],
    records: &Sequences,
    coding: &Coding,
) -> Result<(), InputError> {
    let several = all.iter().filter(|one| one.contigs.len() > 1);
    let refused =
        parallel::each(several).map(|one| one.covers_one_place(records, coding).then_some(one));
    let cause = "its records all cover the same place, so they are not the parts of one genome; \
                 pass --genomes=records if each is a genome";
    let first = refused.into_iter().flatten().next();
    first.map_or(Ok(()), |one| Err(InputError::whole(records.origin(one.first_record()).0, cause)))
}

pub(super) fn assemblies(records: &Sequences, by_file: bool) -> Vec<Assembly> {
    let indices = Vec::from_iter(records.indices());
    if !by_file {
        return indices.into_iter().map(|index| Assembly::of_record(records, index)).collect();
    }
    let of_file = |own: &[usize]| Assembly {
        name: stem(records.origin(own[0]).0).into(),
        contigs: match records.is_wrapped(own[0]) {
            true => Vec::from_iter(std::iter::once(own[0]..own[0] + own.len())),
            false => own.iter().map(|&index| index..index + 1).collect(),
        },
    };
    indices.chunk_by(|&a, &b| records.source(a) == records.source(b)).map(of_file).collect()
}

/// The names that several of these files would give. Assemblers give every sample's contigs the same file name,
/// in a folder of its own, so those genomes are named by their paths.
pub(super) fn repeated_names(files: &[String]) -> HashSet<String> {
    let mut seen = HashSet::new();
    files.iter().map(|file| stem(file)).filter(|&name| !seen.insert(name)).map(Into::into).collect()
}

/// The genomes in runs of about so many letters.
pub(super) fn runs<'a>(
    all: &'a [Assembly],
    records: &'a Sequences,
    letters: usize,
) -> impl Iterator<Item = &'a [Assembly]> {
    let mut size = 0;
    all.chunk_by(move |one, _| {
        size += one.letters(records);
        size = if size < letters { size } else { 0 };
        size > 0
    })
}

/// The genomes that could be the reference, the best first: in few contigs, and with many bases.
pub(super) fn most_complete(all: &[Assembly], coding: &Coding) -> Vec<usize> {
    let bases = |one: &Assembly| one.read(coding).map(|codes| count_bases(&codes)).sum::<usize>();
    let bases = parallel::each(all).map(bases);
    let usual = *bases.clone().select_nth_unstable(bases.len() / 2).1 as f64;
    let mut order = Vec::from_iter(0..all.len());
    order.sort_by_key(|&index| {
        (
            (bases[index] as f64) < COMPLETE_SHARE * usual,
            all[index].contigs.len(),
            Reverse(bases[index]),
        )
    });
    order
}

fn names_file(name: &str) -> impl Fn(&Path) -> bool {
    let path = std::fs::canonicalize(name).ok();
    move |file| file.ends_with(name) || path.is_some() && file.canonicalize().ok() == path
}

/// The file that has this path, or gives its genome this name.
pub(super) fn named_file(files: &[PathBuf], name: &str) -> Option<usize> {
    let is_named = names_file(name);
    let by_stem = files.iter().position(|file| stem(&file.to_string_lossy()) == name);
    by_stem.or_else(|| files.iter().position(|file| is_named(file)))
}

/// The genome that has this name, file or record.
pub(super) fn named(
    all: &[Assembly],
    records: &Sequences,
    name: &str,
) -> Result<usize, InputError> {
    let is_named = names_file(name);
    let has_file = |one: &Assembly| is_named(Path::new(records.origin(one.first_record()).0));
    let has_record = |one: &Assembly| {
        let mut names = one.contigs.iter().map(|contig| records.name(contig.start));
        names.any(|header| header == name || header.split_whitespace().next() == Some(name))
    };
    let found = all.iter().position(|one| one.name == name);
    found
        .or_else(|| all.iter().position(has_file))
        .or_else(|| all.iter().position(has_record))
        .ok_or_else(|| {
            let some =
                Vec::from_iter(all.iter().take(3).map(|one| format!("{:?}", one.name))).join(", ");
            InputError::whole(
                "--reference",
                format!("no genome is named {name:?}; the first are {some}"),
            )
        })
}
