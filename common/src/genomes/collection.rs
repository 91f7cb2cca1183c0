//! Gathers the genomes as they are placed, and makes their sequences once all are known.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::path::Path;

use super::compared::Reference;
use super::consensus::{Consensus, EditCounts};
use super::edits::Edit;
use super::letters::NO_BASE;
use super::members::{MemberBlock, MemberStore};
use super::options::Frequency;
use super::place::Inversion;
use super::placing::{LayoutCounts, PlacedBatch};
use crate::input::{DerivedDna, DerivedRecord, Input, InputError, Notes};

pub(super) struct Collection {
    /// The names of the files, and the names that several genomes would take from theirs.
    files: Vec<String>,
    repeated_names: HashSet<String>,
    /// The batches that have been taken, and those that have come early, with the number of their first file.
    taken: usize,
    waiting: BTreeMap<usize, (usize, PlacedBatch)>,
    members: MemberStore,
    origins: Vec<(u32, u32)>,
    edits: EditCounts,
    counts: LayoutCounts,
    /// Each with the index of its genome.
    pub inversions: Vec<(usize, Inversion)>,
    pub left_out: Vec<String>,
    /// Of the batches' readers.
    pub notes: Notes,
}

/// Genomes that have been filled, and whose rare differences have been undone.
pub(super) struct MendedGenomes {
    pub members: MemberStore,
    pub input: Input,
    /// What was done, each as a phrase.
    pub changes: Vec<String>,
}

impl Collection {
    pub fn new(reference: &Reference, files: Vec<String>, repeated_names: HashSet<String>) -> Self {
        let (taken, waiting, members, origins, counts, inversions, left_out, notes) =
            Default::default();
        let edits = EditCounts::new(reference.codes.len());
        Self {
            files,
            repeated_names,
            taken,
            waiting,
            members,
            origins,
            edits,
            counts,
            inversions,
            left_out,
            notes,
        }
    }

    pub fn count(&self) -> usize {
        self.members.count()
    }

    pub fn batches(&self) -> usize {
        self.taken
    }

    pub fn file(&self, source: usize) -> &str {
        &self.files[source]
    }

    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    /// About what it holds.
    pub fn bytes(&self) -> u64 {
        self.members.bytes() + size_of_val(&self.origins[..]) as u64 + self.edits.bytes()
    }

    /// Takes the batch with this number, whose first file is `source`. Batches may come in any order.
    pub fn add(&mut self, number: usize, source: usize, batch: PlacedBatch) {
        self.waiting.insert(number, (source, batch));
        while let Some((source, batch)) = self.waiting.remove(&self.taken) {
            self.take(source as u32, batch);
            self.taken += 1;
        }
    }

    fn take(&mut self, source: u32, batch: PlacedBatch) {
        let PlacedBatch { placed, differences, left_out, inversions, counts, normalised, warnings } =
            batch;
        let name =
            |(name, (file, _)): (String, (u32, u32))| match self.repeated_names.contains(&name) {
                true => self.files[(source + file) as usize].clone(),
                false => name,
            };
        let before = self.count();
        self.origins.extend(placed.iter().map(|&(_, (file, record))| (source + file, record)));
        self.left_out.extend(left_out.into_iter().map(name));
        self.members.push(&Vec::from_iter(placed.into_iter().map(name)), &differences);
        self.inversions.extend(inversions.into_iter().map(|(index, one)| (before + index, one)));
        differences.iter().for_each(|one| self.edits.add(one));
        self.counts.add(counts);
        self.notes.append(normalised, warnings);
    }

    /// `bases` are the letters of the codes. `spool` is as for [`DerivedDna::join`].
    pub fn mend(
        self,
        (reference, bases): (&Reference, [u8; 4]),
        min_frequency: Option<Frequency>,
        spool: Option<(&Path, u64)>,
    ) -> Result<MendedGenomes, InputError> {
        let Self { files, mut members, origins, edits, counts, .. } = self;
        let least = min_frequency.map_or(0, |frequency| frequency.of(members.count()));
        members.consensus = Some(Consensus::new(edits, least));
        let plain = PlainReference::new(reference);
        let derive = |MemberBlock { first, differences, undone }| {
            let unknown = differences.iter().flat_map(|one| &one.unknown).map(Range::len).sum();
            let records = (first..).zip(differences).map(|(index, own)| DerivedRecord {
                name: members.names.get(index),
                origin: origins[index],
                replacements: own.edits.into_iter().map(|edit| plain.replacement(edit)).collect(),
            });
            (DerivedDna::new((&plain.codes, bases), records.collect()), [unknown, undone])
        };
        let (mut unknown, mut undone) = (0, 0);
        let parts = members.map_blocks(&derive).map(|(part, sums)| {
            (unknown, undone) = (unknown + sums[0], undone + sums[1]);
            part
        });
        let input = DerivedDna::join(parts, files, spool)?;
        let filled = usize::saturating_sub(unknown, members.count() * reference.records.len());
        Ok(MendedGenomes { members, input, changes: changes(&counts, filled, undone) })
    }
}

/// The reference without its separators, and without the letters for which it has no data.
struct PlainReference<'a> {
    codes: Vec<u8>,
    /// What is left out, and the letters that are before each of that.
    gaps: &'a [Range<usize>],
    dropped: Vec<usize>,
}

impl<'a> PlainReference<'a> {
    fn new(Reference { codes, ambiguous, .. }: &'a Reference) -> Self {
        let mut dropped = vec![0];
        ambiguous.iter().for_each(|gap| dropped.push(dropped[dropped.len() - 1] + gap.len()));
        let codes = codes.iter().copied().filter(|&code| code < NO_BASE).collect();
        Self { codes, gaps: ambiguous, dropped }
    }

    fn place(&self, place: usize) -> usize {
        let passed = self.gaps.partition_point(|gap| gap.end <= place);
        self.gaps.get(passed).map_or(place, |gap| place.min(gap.start)) - self.dropped[passed]
    }

    fn replacement(&self, Edit { start, end, codes }: Edit) -> (Range<usize>, Vec<u8>) {
        let mut codes = Vec::from(codes);
        codes.retain(|&code| code < NO_BASE);
        (self.place(start)..self.place(end), codes)
    }
}

fn changes(counts: &LayoutCounts, filled: usize, undone: usize) -> Vec<String> {
    let unplaced = format!("of {} letters left out with no place", counts.unplaced_letters);
    let counts = [
        (counts.ordered, "contig", "ordered"),
        (counts.turned, "record", "turned"),
        (counts.rotated, "circle", "rotated"),
        (counts.cuts, "cut", "made in contigs"),
        (counts.unplaced, "contig", &unplaced),
        (filled, "letter", "filled where there was no data"),
        (undone, "rare difference", "undone"),
    ];
    let phrase =
        |(count, noun, rest)| format!("{count} {noun}{} {rest}", if count == 1 { "" } else { "s" });
    counts.into_iter().filter(|change| change.0 > 0).map(phrase).collect()
}
