//! Where the gap of a result lies in the reference.

use std::ops::Range;

use super::compared::Genomes;
use crate::Outcome;

/// A part of a record of the reference in which a longer string has not been ruled out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnprovenRegion {
    /// Its place among [`Outcome::unproven`]. A place that spans several records has a region in each.
    pub place: usize,
    /// Its record, among [`Genomes::records`].
    pub record: usize,
    /// Its range there, from 0.
    pub range: Range<usize>,
}

impl Genomes {
    /// The regions of [`Outcome::unproven`], in the order of the reference.
    pub fn unproven(&self, outcome: &Outcome) -> Vec<UnprovenRegion> {
        let ends = outcome.unproven.iter().flat_map(|place| [place.range.start, place.range.end]);
        let ends = self.align_solution(&outcome.solutions, &Vec::from_iter(ends)).joins;
        let mut regions = Vec::new();
        for (place, &[start, end]) in ends.as_chunks().0.iter().enumerate() {
            let is_last = outcome.unproven[place].range.end == outcome.length();
            let end = if is_last { self.reference.codes.len() } else { end };
            for (record, whole) in self.reference.records.iter().enumerate() {
                let (start, end) = (start.max(whole.start), end.min(whole.end));
                if start < end {
                    let range = start - whole.start..end - whole.start;
                    regions.push(UnprovenRegion { place, record, range });
                }
            }
        }
        regions
    }
}
