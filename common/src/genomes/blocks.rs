//! The blocks of a solution that are unbroken in every genome.

use std::ops::Range;

use super::compared::Genomes;
use super::edits::{Differences, Edit, merge};
use super::letters::turned;
use crate::Solutions;
use crate::base::parallel;

/// A stretch of the reference that is in a solution, and in one piece in every genome.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConservedBlock {
    /// Its record, among [`Genomes::records`].
    pub record: usize,
    /// Its place there, from 0.
    pub range: Range<usize>,
    /// Its letters.
    pub text: String,
    /// The genomes that hold it as they were given. In the others some of it has been filled or undone.
    pub holders: usize,
}

impl Genomes {
    /// The blocks of the first solution that have at least `least` letters, in the order of the reference.
    pub fn conserved(&self, solutions: &Solutions, least: usize) -> Vec<ConservedBlock> {
        let Self { coding, reference, members, .. } = self;
        let own = self.align_solution(solutions, &[]);
        let mut breaks = reference.ambiguous.clone();
        for Differences { edits, joins, .. } in members.iter().map(|member| &member.1).chain([&own])
        {
            breaks
                .extend(edits.iter().map(Edit::range).chain(joins.iter().map(|&join| join..join)));
        }
        breaks.push(0..0);
        merge(&mut breaks);
        let ranges = breaks.windows(2).map(|pair| pair[0].end..pair[1].start);
        let ranges = Vec::from_iter(ranges.filter(|range| range.len() >= least));
        let lacking = parallel::in_pool(|| {
            parallel::each(0..members.len()).map(|index| self.lacked(index, &ranges))
        });
        let block = |range: &Range<usize>| {
            let (record, start) = reference.locate(range.start);
            let text = coding.spell(&reference.codes[range.clone()]);
            ConservedBlock {
                record,
                range: start..start + range.len(),
                text,
                holders: members.len(),
            }
        };
        let mut blocks = Vec::from_iter(ranges.iter().map(block));
        lacking.into_iter().flatten().for_each(|index| blocks[index].holders -= 1);
        blocks
    }

    /// Which of some ranges of the reference a genome lacks as it was given.
    fn lacked(&self, index: usize, ranges: &[Range<usize>]) -> Vec<usize> {
        let ((assembly, differences), contigs) = (&self.members[index], std::cell::OnceCell::new());
        let is_lacked = |&block: &usize| {
            let contigs = contigs.get_or_init(|| Vec::from_iter(assembly.read(&self.coding)));
            let is_held = |codes: &[u8]| {
                contigs.iter().any(|contig| memchr::memmem::find(contig, codes).is_some())
            };
            let codes = &self.reference.codes[ranges[block].clone()];
            !(is_held(codes) || self.coding.is_dna && is_held(&turned(codes)))
        };
        (0..ranges.len())
            .filter(|&block| differences.is_made_up(&ranges[block]))
            .filter(is_lacked)
            .collect()
    }
}
