//! The blocks of a solution that are unbroken in every genome.

use std::ops::Range;

use super::compared::Genomes;
use super::edits::{Differences, Edit, merge};
use super::letters::turned;
use super::members::MemberBlock;
use crate::Solutions;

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
        let breaks_of = |some: &[Differences]| {
            let edits = some.iter().flat_map(|one| &one.edits).map(Edit::range);
            let joins = some.iter().flat_map(|one| &one.joins).map(|&join| join..join);
            let mut breaks = edits.chain(joins).collect();
            merge(&mut breaks);
            breaks
        };
        let mut breaks = [reference.ambiguous.clone(), breaks_of(&[own])].concat();
        breaks.push(0..0);
        breaks.extend(members.map_blocks(&|block| breaks_of(&block.differences)).flatten());
        merge(&mut breaks);
        let ranges = breaks.windows(2).map(|pair| pair[0].end..pair[1].start);
        let ranges = Vec::from_iter(ranges.filter(|range| range.len() >= least));
        let lacking = |MemberBlock { first, differences, .. }| {
            let own = (first..).zip(&differences);
            Vec::from_iter(own.flat_map(|(index, one)| self.lacked(index, one, &ranges)))
        };
        let block = |range: &Range<usize>| {
            let (record, start) = reference.locate(range.start);
            let text = coding.spell(&reference.codes[range.clone()]);
            ConservedBlock {
                record,
                range: start..start + range.len(),
                text,
                holders: members.count(),
            }
        };
        let mut blocks = Vec::from_iter(ranges.iter().map(block));
        members.map_blocks(&lacking).flatten().for_each(|index| blocks[index].holders -= 1);
        blocks
    }

    /// Which of some ranges of the reference a genome lacks as it was given. If its records have not been kept, those
    /// are all in which anything was filled or undone, though it may hold the same letters elsewhere.
    fn lacked(
        &self,
        index: usize,
        differences: &Differences,
        ranges: &[Range<usize>],
    ) -> Vec<usize> {
        let contigs = std::cell::OnceCell::new();
        let is_lacked = |&block: &usize| {
            let Some(assembly) = self.assemblies.get(index) else { return true };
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
