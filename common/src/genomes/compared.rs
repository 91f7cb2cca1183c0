//! Genomes, each as its differences from one of them.

use std::ops::Range;

use super::edits::{Differences, merge};
use super::group::Assembly;
use super::letters::Coding;
use crate::base::parallel;
use crate::method::columns::Aligner;
use crate::{Sequences, Solutions};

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
        let (mut codes, mut records) = (Vec::new(), Vec::new());
        for mut contig in assembly.read(coding) {
            records.push(codes.len()..codes.len() + contig.len());
            codes.append(&mut contig);
            codes.push(coding.separator());
        }
        let places = (0..codes.len()).filter(|&place| codes[place] >= coding.no_data());
        let mut ambiguous = places.map(|place| place..place + 1).collect();
        merge(&mut ambiguous);
        Self { assembly: assembly.clone(), codes, records, ambiguous }
    }

    /// The record that holds a place or ends there, and the place within it.
    pub fn locate(&self, place: usize) -> (usize, usize) {
        let record = self.records.partition_point(|record| record.end < place);
        (record, place - self.records[record].start)
    }
}

/// Genomes that are aligned to a reference, which is one of them.
pub struct Genomes {
    /// As they were given.
    pub(super) given: Sequences,
    pub(super) coding: Coding,
    pub(super) reference: Reference,
    pub(super) members: Vec<(Assembly, Differences)>,
}

impl Genomes {
    /// Aligns the sequences with these indices to the first of them, each as it is. `None` for tokens, or an
    /// alphabet of nearly 255 symbols.
    pub fn as_given(sequences: &Sequences, indices: &[usize]) -> Option<Self> {
        let coding = Coding::of_any(sequences).filter(|_| sequences.tokenised().is_none())?;
        let reference = Reference::new(&Assembly::of_record(sequences, *indices.first()?), &coding);
        let aligner =
            Aligner::new(&coding.alphabet, &reference.codes[reference.records[0].clone()]);
        let members = parallel::each(indices).map(|&index| {
            let mut differences = Differences::default();
            let script = aligner.align(&coding.read(index..index + 1), 0).unwrap_or_default();
            differences.add(script, 0, &[], coding.no_data());
            differences.settle(&reference.codes, &reference.ambiguous, coding.no_data());
            (Assembly::of_record(sequences, index), differences)
        });
        Some(Self { given: sequences.clone(), coding, reference, members })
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
        self.members.iter().map(|(assembly, _)| assembly.name.as_str())
    }

    /// The name of the reference.
    pub fn reference(&self) -> &str {
        &self.reference.assembly.name
    }

    /// The place of the reference among [`Self::names`].
    pub fn reference_index(&self) -> usize {
        let is_it =
            |(assembly, _): &(Assembly, _)| assembly.contigs == self.reference.assembly.contigs;
        self.members.iter().position(is_it).unwrap_or(0)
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
