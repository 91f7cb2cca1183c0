//! Makes one sequence of each genome, in the order and on the strand of a reference.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::collection::{Collection, MendedGenomes};
use super::compared::{Genomes, Reference};
use super::group::{self, Assembly};
use super::letters::Coding;
use super::options::{GenomeOptions, Grouping};
use super::placing::{PlacedBatch, Placing, check_memory};
use super::signs::tell_inversions;
use super::streaming::{BatchStream, GenomeWorkers};
use crate::Sequences;
use crate::base::input_error::OsError;
use crate::base::{memory, parallel};
use crate::input::{
    BatchReader, Input, InputError, Kind, Notes, ReadError, ReadOptions, StartSize, display_name,
    list_files,
};

/// If most genomes cannot be placed, the reference is the odd one. So many are tried.
const REFERENCES_TRIED: usize = 3;
/// The start of an input has at most about so many letters.
const START_LETTERS: u64 = 1 << 30;

/// Genomes that are ready for the search.
#[non_exhaustive]
pub struct PreparedGenomes {
    /// One for each genome that could be placed.
    pub input: Input,
    /// How each of those differs from the reference.
    pub genomes: Genomes,
    /// The names of the others.
    pub left_out: Vec<String>,
    /// What was done, each as a phrase such as "2 circles rotated".
    pub changes: Vec<String>,
    /// What costs length, and has been left as it is.
    pub warnings: Vec<String>,
}

/// The genomes at the start of an input, placed on the one that suits them best.
struct PlacedStart {
    given: Sequences,
    coding: Coding,
    reference: Reference,
    /// Those that have a place.
    assemblies: Vec<Assembly>,
    collection: Collection,
}

impl PlacedStart {
    /// `files` are the names of all files of the input.
    fn new(
        records: &Sequences,
        (files, by_file): (Vec<String>, bool),
        options: &GenomeOptions,
    ) -> Result<Self, InputError> {
        let refuse = |cause: &str| Err(InputError::whole(records.origin(0).0, cause));
        if records.kind() != Kind::Dna {
            return refuse("--genomes takes DNA, and this is not read as DNA; see --alphabet");
        }
        let (coding, mut all) = (Coding::of_dna(records), group::assemblies(records, by_file));
        let repeated = if by_file { group::repeated_names(&files) } else { HashSet::new() };
        for one in all.iter_mut().filter(|one| repeated.contains(&one.name)) {
            one.name = records.origin(one.first_record()).0.into();
        }
        check_memory(records, &all, options.memory.unwrap_or_else(memory::default_budget))?;
        group::refuse_versions(&all, records, &coding)?;
        let candidates = match &options.reference {
            Some(name) => vec![group::named(&all, records, name)?],
            None => group::most_complete(&all, &coding),
        };
        let mut tries = Vec::new();
        for &candidate in candidates.iter().take(REFERENCES_TRIED) {
            let reference = Reference::new(&all[candidate], &coding);
            let (placing, own) =
                (Placing::new(&reference, &coding.alphabet), all[candidate].first_record());
            let place = |some| placing.place_all((records, &coding), some, Some(own));
            let runs = group::runs(&all, records, options.batch_bytes);
            let batches: Vec<PlacedBatch> = parallel::each(runs).at_most(1).map(place);
            let count = batches.iter().map(|batch| batch.placed.len()).sum::<usize>();
            tries.push((count, reference, batches));
            if 2 * count > all.len() {
                break;
            }
        }
        let best = tries.into_iter().rev().max_by_key(|one| one.0);
        let Some((_, reference, batches)) = best.filter(|best| best.0 >= all.len().min(2)) else {
            let hint = if by_file {
                ""
            } else {
                "; pass --genomes=files if its records are the contigs of one"
            };
            return refuse(&format!("no two genomes are related{hint}"));
        };
        let placed = batches.iter().flat_map(|batch| &batch.placed).map(|one| one.1);
        let placed = HashSet::<_>::from_iter(placed);
        all.retain(|one| placed.contains(&one.origin(records)));
        let mut collection = Collection::new(&reference, files, repeated);
        (0..).zip(batches).for_each(|(number, batch)| collection.add(number, 0, batch));
        Ok(Self { given: records.clone(), coding, reference, assemblies: all, collection })
    }

    fn finish(
        self,
        options: &GenomeOptions,
        spool: Option<(&Path, u64)>,
    ) -> Result<PreparedGenomes, InputError> {
        let Self { given, coding, reference, assemblies, mut collection } = self;
        let (held, budget) =
            (collection.bytes(), options.memory.unwrap_or_else(memory::default_budget));
        let spool = spool.filter(|&(_, above)| held > above);
        let spool = spool.map(|(folder, _)| (folder, budget.saturating_sub(held)));
        let left_out = std::mem::take(&mut collection.left_out);
        let inversions = std::mem::take(&mut collection.inversions);
        let MendedGenomes { members, input, changes } =
            collection.mend((&reference, coding.bases()), options.min_frequency, spool)?;
        let genomes = Genomes { given, coding, reference, assemblies, members };
        let named = inversions.iter().map(|(index, one)| (genomes.members.names.get(*index), one));
        let warnings = tell_inversions(named, &genomes.reference, &genomes.records());
        Ok(PreparedGenomes { input, genomes, left_out, changes, warnings })
    }
}

impl PreparedGenomes {
    /// Groups the records into genomes, and orders, turns, rotates and fills each against a reference.
    pub fn new(records: &Sequences, options: &GenomeOptions) -> Result<Self, InputError> {
        let (first, last) = (records.source(0), records.source(records.count() - 1));
        let files = (records.meaning.sources.clone(), is_by_file(options, first != last));
        parallel::in_pool(|| PlacedStart::new(records, files, options)?.finish(options, None))
    }

    /// Does the same for files, of which it holds only the start as it is given. The reference is chosen there, and the
    /// other genomes are placed as they are read. `notes` gets what the reader has to say, even if this fails.
    pub fn read(
        paths: &[impl AsRef<Path>],
        (reading, options): (&ReadOptions, &GenomeOptions),
        workers: Option<GenomeWorkers>,
        notes: &mut Notes,
    ) -> Result<Self, ReadError> {
        let (os_error, spool) = (OsError::default(), workers.and_then(|workers| workers.spool));
        let mut read = || {
            let (mut paths, _) = list_files(paths)?;
            let size = start_size(&mut paths, options);
            let by_file = is_by_file(options, paths.len() > 1);
            let reading = &ReadOptions { are_genomes: true, ..reading.clone() };
            let mut reader = BatchReader::new(&paths, reading, by_file, os_error.clone());
            let records = reader.read_start(size)?;
            notes.clone_from(records.notes());
            let files = (paths.iter().map(|path| display_name(path)).collect(), by_file);
            let mut start = parallel::in_pool(|| PlacedStart::new(&records, files, options))?;
            if !reader.has_ended() {
                let placing = Placing::new(&start.reference, &start.coding.alphabet);
                let budget = options.memory.unwrap_or_else(memory::default_budget);
                // The sequences that are made of the differences take about twice as much again.
                let spare =
                    budget.saturating_sub(records.memory()) / if spool.is_some() { 1 } else { 3 };
                let batches = (reader, options.batch_bytes);
                start.collection =
                    BatchStream::new(batches, (&placing, by_file), start.collection, spare)
                        .run(workers)?;
                let later = std::mem::take(&mut start.collection.notes);
                notes.append(later.normalised, later.warnings);
            }
            parallel::in_pool(|| start.finish(options, spool))
        };
        read().map_err(|error| os_error.attach(error))
    }

    /// The memory that it takes beside its sequences.
    pub fn bytes(&self) -> u64 {
        self.genomes.given.memory() + self.genomes.members.bytes()
    }
}

fn is_by_file(options: &GenomeOptions, are_several: bool) -> bool {
    options.grouping == Grouping::Files || options.grouping == Grouping::Auto && are_several
}

/// The start holds a reference that has been named. If that is a file far back, it is moved to the front.
fn start_size<'a>(paths: &mut [PathBuf], options: &'a GenomeOptions) -> StartSize<'a> {
    let (count, name) = (options.start_genomes, options.reference.as_deref());
    let mut file = name.and_then(|name| group::named_file(paths, name));
    if let Some(late) = file.as_mut().filter(|file| **file >= count) {
        paths[..=std::mem::take(late)].rotate_right(1);
    }
    let (least_files, awaited) = file.map_or((0, name), |file| (file + 1, None));
    StartSize { count, letters: START_LETTERS, least_files, awaited }
}
