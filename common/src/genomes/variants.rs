//! What each genome has where not all agree.

use std::collections::BTreeSet;
use std::ops::Range;

use super::compared::Genomes;
use super::edits::{Differences, Edit, clashing};
use super::letters::Coding;
use super::members::MemberBlock;

/// All genomes are unpacked again for each batch of sites. These bound its memory.
const GENOTYPES_AT_ONCE: usize = 1 << 24;
const SITES_AT_ONCE: usize = 1 << 16;
const MISSING: u32 = u32::MAX;

/// A place of the reference where some genome has other letters. As in VCF, an allele that would be empty
/// has a neighbouring letter, and so have the others.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variant {
    /// Its record, among [`Genomes::records`].
    pub record: usize,
    /// Its place there, from 0.
    pub position: usize,
    /// The first is the reference's.
    pub alleles: Vec<String>,
    /// Each genome's allele. There is none where its letters were filled or undone, where its contigs meet, or
    /// within a larger variant.
    pub genotypes: Vec<Option<usize>>,
}

impl Differences {
    fn has_join_at(&self, range: &Range<usize>) -> bool {
        let next = self.joins.get(self.joins.partition_point(|&join| join < range.start));
        next.is_some_and(|&join| join <= range.end)
    }
}

/// A range of the reference that some genome edits, with the genotypes so far.
#[derive(Clone)]
struct VariantSite {
    range: Range<usize>,
    record: usize,
    position: usize,
    /// What a genome must have data for.
    touched: Range<usize>,
    /// The letters of the record on either side.
    neighbours: [Option<char>; 2],
    alleles: Vec<String>,
    genotypes: Vec<u32>,
}

/// What a genome has at a site.
enum Allele {
    Missing,
    Reference,
    Other(Box<str>),
}

impl VariantSite {
    /// `given` are the letters of the record, with their ambiguity codes.
    fn new(range: Range<usize>, (record, position): (usize, usize), given: &[char]) -> Self {
        // An insertion is between two letters, and both must be known.
        let touched = if range.is_empty() {
            range.start.saturating_sub(1)..range.end + 1
        } else {
            range.clone()
        };
        // The separator after a record is no missing letter.
        let touched = touched.start.max(range.start - position)
            ..touched.end.min(range.start - position + given.len());
        let end = position + range.len();
        Self {
            neighbours: [given[..position].last().copied(), given.get(end).copied()],
            alleles: vec![String::from_iter(&given[position..end])],
            genotypes: Vec::new(),
            range,
            record,
            position,
            touched,
        }
    }

    fn allele(&self, own: &Differences, coding: &Coding) -> Allele {
        let range = &self.range;
        match clashing(&own.edits, Edit::range, range) {
            _ if own.is_made_up(&self.touched) => Allele::Missing,
            None => Allele::Reference,
            Some(edit)
                if edit.range() != *range || !edit.is_substitution() && own.has_join_at(range) =>
            {
                Allele::Missing
            }
            Some(edit) => {
                let letter = |&code: &u8| coding.spell(&[code]).chars().next().unwrap_or('N');
                Allele::Other(edit.codes.iter().map(letter).collect())
            }
        }
    }

    fn push(&mut self, allele: Allele) {
        self.genotypes.push(match allele {
            Allele::Missing => MISSING,
            Allele::Reference => 0,
            Allele::Other(text) => {
                let known = self.alleles.iter().position(|other| *other == *text);
                known.unwrap_or_else(|| {
                    self.alleles.push(text.into());
                    self.alleles.len() - 1
                }) as u32
            }
        });
    }

    fn into_variant(self) -> Option<Variant> {
        let Self { record, mut position, neighbours: [before, after], mut alleles, .. } = self;
        if alleles.iter().any(String::is_empty) {
            match before {
                Some(before) => {
                    alleles.iter_mut().for_each(|allele| allele.insert(0, before));
                    position -= 1;
                }
                // A genome that lacks a whole record has no variant in it.
                None => {
                    let after = after?;
                    alleles.iter_mut().for_each(|allele| allele.push(after));
                }
            }
        }
        let genotypes = self.genotypes.iter().map(|&one| (one != MISSING).then_some(one as usize));
        (alleles.len() > 1).then(|| Variant {
            record,
            position,
            alleles,
            genotypes: genotypes.collect(),
        })
    }
}

impl Genomes {
    /// The variants, in the order of the reference.
    pub fn variants(&self) -> impl Iterator<Item = Variant> {
        let edited = |block: MemberBlock| {
            let edits = block.differences.iter().flat_map(|one| &one.edits);
            BTreeSet::from_iter(edits.map(|edit| (edit.start, edit.end)))
        };
        let mut ranges = BTreeSet::new();
        ranges.extend(self.members.map_blocks(&edited).flatten());
        let mut given = (usize::MAX, Vec::new());
        let mut sites = ranges.into_iter().map(move |(start, end)| {
            let (record, position) = self.reference.locate(start);
            if given.0 != record {
                let lines = self.reference.assembly.contigs[record].clone();
                let letters =
                    lines.flat_map(|index| Vec::from_iter(self.given.text(index).chars()));
                given = (record, letters.collect());
            }
            VariantSite::new(start..end, (record, position), &given.1)
        });
        let at_once = (GENOTYPES_AT_ONCE / self.members.count()).clamp(1, SITES_AT_ONCE);
        let batches = std::iter::repeat_with(move || Vec::from_iter(sites.by_ref().take(at_once)));
        batches.take_while(|some| !some.is_empty()).flat_map(|some| self.genotyped(some))
    }

    fn genotyped(&self, mut sites: Vec<VariantSite>) -> impl Iterator<Item = Variant> {
        let bare = sites.clone();
        let alleles = |block: MemberBlock| {
            let of = |own| bare.iter().map(move |site| site.allele(own, &self.coding));
            Vec::from_iter(block.differences.iter().flat_map(of))
        };
        for (allele, site) in
            self.members.map_blocks(&alleles).flatten().zip((0..bare.len()).cycle())
        {
            sites[site].push(allele);
        }
        sites.into_iter().filter_map(VariantSite::into_variant)
    }
}
