//! For the report: the longest conserved and lost regions of the reference, and those with the widest gaps.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::ops::Range;

use super::Finding;
use super::escape::html;
use crate::human;

const MAX_ROWS: usize = 10;
/// A larger input on the workers may not fit here.
const MAX_SPOOLED_BYTES: u64 = 8 << 20;

/// A record, a range in it, and the figure that it is ranked by.
type RegionRow = (usize, Range<usize>, usize);

fn by_length((record, range): (usize, Range<usize>)) -> RegionRow {
    (record, range.clone(), range.len())
}

/// The regions with the largest figures, which have a `heading`.
fn table(
    out: &mut dyn Write,
    (id, heading): (&str, &str),
    names: &[String],
    mut regions: Vec<RegionRow>,
) -> io::Result<()> {
    regions.sort_by_key(|&(.., figure)| Reverse(figure));
    let has_records = names.len() > 1;
    let record = if has_records { "<th>Record" } else { "" };
    writeln!(
        out,
        r#"<div class="across"><table id="{id}" class="numbers"><tr>{record}<th>From<th>To<th>{heading}"#
    )?;
    for (record, range, figure) in regions.into_iter().take(MAX_ROWS) {
        let name =
            if has_records { format!("<td>{}", html(&names[record])) } else { String::new() };
        let [from, to, figure] = [range.start + 1, range.end, figure].map(human::grouped);
        writeln!(out, "<tr>{name}<td>{from}<td>{to}<td>{figure}")?;
    }
    writeln!(out, "</table></div>")
}

pub(super) fn write(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let fits = finding.input.in_memory().is_some() || finding.input.bytes() <= MAX_SPOOLED_BYTES;
    let Some(genomes) = fits.then(|| finding.genomes().ok()).flatten() else {
        return Ok(());
    };
    let (least, records) = (finding.args.output.min_block.get(), genomes.records());
    let blocks = genomes.conserved(&finding.outcome.solutions, least);
    let (mut lost, mut rest) = (Vec::new(), &blocks[..]);
    for (record, &(_, length)) in records.iter().enumerate() {
        let own = rest
            .split_off(..rest.partition_point(|block| block.record == record))
            .unwrap_or_default();
        let starts = [0].into_iter().chain(own.iter().map(|block| block.range.end));
        let ends = own.iter().map(|block| block.range.start).chain([length]);
        lost.extend(
            starts
                .zip(ends)
                .filter(|(start, end)| start < end)
                .map(|(start, end)| by_length((record, start..end))),
        );
    }
    let names = human::distinguishing(records.into_iter().map(|record| record.0).collect());
    let (reference, letters) =
        (html(genomes.reference()), blocks.iter().map(|block| block.range.len()).sum());
    if !blocks.is_empty() {
        writeln!(
            out,
            r#"<h2>Longest conserved regions</h2><p class="soft">{} of at least {least} letters, {} in all, are in the first string and unbroken in every sequence. Places are in {reference}.</p>"#,
            human::plural(human::grouped(blocks.len()), "block"),
            human::grouped(letters),
        )?;
        table(
            out,
            ("conserved", "Letters"),
            &names,
            blocks.iter().map(|block| by_length((block.record, block.range.clone()))).collect(),
        )?;
    }
    if !lost.is_empty() {
        writeln!(
            out,
            r#"<h2>Longest lost regions</h2><p class="soft">The stretches of {reference} that hold no conserved block.</p>"#
        )?;
        table(out, ("lost", "Letters"), &names, lost)?;
    }
    // One place for the whole string says nothing that the verdict does not.
    let (places, whole) = (&finding.outcome.unproven, 0..finding.outcome.length());
    if places.iter().any(|place| place.range != whole) {
        writeln!(
            out,
            r#"<h2>Where the gap lies</h2><p class="soft">Each stretch was also solved alone. A gap remains in {}, of {} letters in all. Places are in {reference}.</p>"#,
            human::grouped(places.len()),
            human::grouped(places.iter().map(|place| place.gap).sum()),
        )?;
        let regions = genomes.unproven(finding.outcome).into_iter();
        let rows = regions.map(|region| (region.record, region.range, places[region.place].gap));
        table(out, ("unproven", "Gap"), &names, rows.collect())?;
    }
    Ok(())
}
