//! Genomes, each as its differences from one of them.

use std::ops::Range;

use super::edits::{Differences, merge};
use super::group::{self, Assembly};
use super::letters::{Coding, NO_BASE};
use super::members::MemberStore;
use crate::base::parallel;
use crate::input::MAX_LENGTH;
use crate::method::columns::Aligner;
use crate::{Sequences, Solutions};

/// The letters of the sequences that are aligned at once.
const BLOCK_LETTERS: usize = 32 << 20;

/// The records of one genome, one after another, each with a separator after it.
pub(super) struct Reference {
    pub assembly: Assembly,
    pub codes: Vec<u8>,
    pub records: Vec<Range<usize>>,
    /// Where it has no data, or a separator.
    pub ambiguous: Vec<Range<usize>>,
}

impl Reference {
    pub fn new(assembly: &Assembly, coding: &Coding) -> Self {
        let contigs = assembly.read(coding).flat_map(|contig| [contig, vec![coding.separator()]]);
        Self {
            assembly: assembly.clone(),
            ..Self::of(Vec::from_iter(contigs).concat(), coding.no_data())
        }
    }

    /// From the codes of one alone. `None` if they cannot be those.
    pub fn of_dna(codes: Vec<u8>) -> Option<Self> {
        let is_valid = codes.last() == Some(&(NO_BASE + 1))
            && codes.iter().all(|&code| code <= NO_BASE + 1)
            && codes.len() <= 2 * MAX_LENGTH;
        is_valid.then(|| Self::of(codes, NO_BASE))
    }

    fn of(codes: Vec<u8>, no_data: u8) -> Self {
        let ends = memchr::memchr_iter(no_data + 1, &codes);
        let records =
            ends.scan(0, |start, end| Some(std::mem::replace(start, end + 1)..end)).collect();
        let places = (0..codes.len()).filter(|&place| codes[place] >= no_data);
        let mut ambiguous = places.map(|place| place..place + 1).collect();
        merge(&mut ambiguous);
        Self { assembly: Assembly::default(), codes, records, ambiguous }
    }

    /// The record that holds a place or ends there, and the place within it.
    pub fn locate(&self, place: usize) -> (usize, usize) {
        let record = self.records.partition_point(|record| record.end < place);
        (record, place - self.records[record].start)
    }
}

/// Genomes that are aligned to a reference, which is one of them.
pub struct Genomes {
    /// The records of the first genomes as they were given, and those genomes. The reference is among them.
    pub(super) given: Sequences,
    pub(super) assemblies: Vec<Assembly>,
    pub(super) coding: Coding,
    pub(super) reference: Reference,
    pub(super) members: MemberStore,
}

impl Genomes {
    /// Aligns the sequences with these indices to the first of them, each as it is. `None` for tokens, or an
    /// alphabet of nearly 255 symbols.
    pub fn as_given(sequences: &Sequences, indices: &[usize]) -> Option<Self> {
        let coding = Coding::of_any(sequences).filter(|_| sequences.tokenised().is_none())?;
        let reference = Reference::new(&Assembly::of_record(sequences, *indices.first()?), &coding);
        let aligner =
            Aligner::new(&coding.alphabet, &reference.codes[reference.records[0].clone()]);
        let align = |one: &Assembly| {
            let mut differences = Differences::default();
            let script = aligner.align(&coding.read(one.contigs[0].clone()), 0).unwrap_or_default();
            differences.add(script, 0, &[], coding.no_data());
            differences.settle(&reference.codes, &reference.ambiguous, coding.no_data());
            differences
        };
        let all =
            Vec::from_iter(indices.iter().map(|&index| Assembly::of_record(sequences, index)));
        let mut members = MemberStore::default();
        for some in group::runs(&all, sequences, BLOCK_LETTERS) {
            let names = Vec::from_iter(some.iter().map(|one| one.name.clone()));
            members.push(&names, &parallel::each(some).map(align));
        }
        Some(Self { given: sequences.clone(), coding, reference, assemblies: all, members })
    }

    /// The first solution against the reference. Its `joins` are where some rising places of the solution lie there.
    pub(super) fn align_solution(&self, solutions: &Solutions, places: &[usize]) -> Differences {
        let Self { coding, reference, .. } = self;
        let solution = Vec::from_iter(solutions.first_symbols().map(|symbol| coding.code(symbol)));
        let script = Aligner::new(&coding.alphabet, &reference.codes).align(&solution, 0);
        let mut differences = Differences::default();
        differences.add(script.unwrap_or_default(), 0, places, coding.no_data());
        differences
    }

    /// The name of each genome.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.members.count()).map(|index| self.members.names.get(index))
    }

    /// The name of the reference.
    pub fn reference(&self) -> &str {
        &self.reference.assembly.name
    }

    /// The place of the reference among [`Self::names`].
    pub fn reference_index(&self) -> usize {
        let is_it = |one: &Assembly| one.contigs == self.reference.assembly.contigs;
        self.assemblies.iter().position(is_it).unwrap_or(0)
    }

    /// The name and the length of each record of the reference.
    pub fn records(&self) -> Vec<(String, usize)> {
        let Reference { assembly, records, .. } = &self.reference;
        let name = |contig: &Range<usize>| match contig.len() {
            1 => Assembly::of_record(&self.given, contig.start).name,
            _ => assembly.name.clone(),
        };
        assembly.contigs.iter().map(name).zip(records.iter().map(Range::len)).collect()
    }
}
