//! Where the gap lies in the reference, as BED.

use std::io::{self, Write};

use mlcs_common::genomes::UnprovenRegion;

use super::Finding;
use super::escape::bed_name;

/// The score of the widest gap.
const TOP_SCORE: usize = 1000;

pub(super) fn write(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let places = &finding.outcome.unproven;
    let Some(widest) = places.iter().map(|place| place.gap).max() else { return Ok(()) };
    let (genomes, is_flipped) = (finding.genomes()?, finding.is_reference_flipped());
    let (records, mut regions) = (genomes.records(), genomes.unproven(finding.outcome));
    if is_flipped {
        regions.reverse();
    }
    for UnprovenRegion { place, record, range, .. } in regions {
        let (name, length, gap) =
            (bed_name(&records[record].0), records[record].1, places[place].gap);
        let range = if is_flipped { length - range.end..length - range.start } else { range };
        let (number, score) = (place + 1, TOP_SCORE * gap / widest);
        writeln!(out, "{name}\t{}\t{}\tplace{number};gap={gap}\t{score}", range.start, range.end)?;
    }
    Ok(())
}
