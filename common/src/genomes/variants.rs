//! What each genome has where not all agree.

use std::collections::BTreeSet;
use std::ops::Range;

use super::compared::Genomes;
use super::edits::{Differences, Edit, clashing};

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

impl Genomes {
    /// The variants, in the order of the reference.
    pub fn variants(&self) -> impl Iterator<Item = Variant> {
        let edits = self.members.iter().flat_map(|member| &member.1.edits);
        let sites = BTreeSet::from_iter(edits.map(|edit| (edit.start, edit.end)));
        let mut given = (usize::MAX, Vec::new());
        sites.into_iter().filter_map(move |(start, end)| {
            let (record, position) = self.reference.locate(start);
            if given.0 != record {
                let lines = self.reference.assembly.contigs[record].clone();
                given = (
                    record,
                    lines
                        .flat_map(|index| Vec::from_iter(self.given.text(index).chars()))
                        .collect(),
                );
            }
            self.variant(start..end, (record, position), &given.1)
        })
    }

    /// `given` are the letters of the record, with their ambiguity codes.
    fn variant(
        &self,
        range: Range<usize>,
        (record, mut position): (usize, usize),
        given: &[char],
    ) -> Option<Variant> {
        let mut alleles = vec![String::from_iter(&given[position..position + range.len()])];
        // An insertion is between two letters, and both must be known.
        let touched = if range.is_empty() {
            range.start.saturating_sub(1)..range.end + 1
        } else {
            range.clone()
        };
        // The separator after a record is no missing letter.
        let touched = touched.start.max(range.start - position)
            ..touched.end.min(range.start - position + given.len());
        let mut genotype = |own: &Differences| match clashing(&own.edits, Edit::range, &range) {
            _ if own.is_made_up(&touched) => None,
            None => Some(0),
            Some(edit)
                if edit.range() != range || !edit.is_substitution() && own.has_join_at(&range) =>
            {
                None
            }
            Some(edit) => {
                let letters =
                    |&code: &u8| Some(self.coding.spell(&[code])).filter(|text| !text.is_empty());
                let allele = String::from_iter(
                    edit.codes.iter().map(|code| letters(code).unwrap_or("N".into())),
                );
                alleles.iter().position(|other| *other == allele).or_else(|| {
                    alleles.push(allele);
                    Some(alleles.len() - 1)
                })
            }
        };
        let genotypes = self.members.iter().map(|member| genotype(&member.1)).collect();
        if alleles.iter().any(String::is_empty) {
            match position.checked_sub(1) {
                Some(before) => {
                    alleles.iter_mut().for_each(|allele| allele.insert(0, given[before]));
                    position = before;
                }
                // A genome that lacks a whole record has no variant in it.
                None => {
                    let after = *given.get(range.len())?;
                    alleles.iter_mut().for_each(|allele| allele.push(after));
                }
            }
        }
        (alleles.len() > 1).then_some(Variant { record, position, alleles, genotypes })
    }
}
