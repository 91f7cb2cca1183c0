//! For the report: the longest conserved and lost regions of the reference.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::ops::Range;

use super::Finding;
use super::escape::html;
use crate::human;

const MAX_ROWS: usize = 10;

/// The longest of some regions, each a record and a range in it.
fn table(
    out: &mut dyn Write,
    id: &str,
    names: &[String],
    mut regions: Vec<(usize, Range<usize>)>,
) -> io::Result<()> {
    regions.sort_by_key(|(_, range)| Reverse(range.len()));
    let has_records = names.len() > 1;
    let record = if has_records { "<th>Record" } else { "" };
    writeln!(
        out,
        r#"<div class="across"><table id="{id}" class="numbers"><tr>{record}<th>From<th>To<th>Letters"#
    )?;
    for (record, range) in regions.into_iter().take(MAX_ROWS) {
        let name =
            if has_records { format!("<td>{}", html(&names[record])) } else { String::new() };
        let [from, to, letters] = [range.start + 1, range.end, range.len()].map(human::grouped);
        writeln!(out, "<tr>{name}<td>{from}<td>{to}<td>{letters}")?;
    }
    writeln!(out, "</table></div>")
}

pub(super) fn write(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    // An input on the workers may not fit here.
    let Some(genomes) = finding.input.in_memory().and_then(|_| finding.genomes().ok()) else {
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
                .map(|(start, end)| (record, start..end)),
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
            "conserved",
            &names,
            blocks.iter().map(|block| (block.record, block.range.clone())).collect(),
        )?;
    }
    if !lost.is_empty() {
        writeln!(
            out,
            r#"<h2>Longest lost regions</h2><p class="soft">The stretches of {reference} that hold no conserved block.</p>"#
        )?;
        table(out, "lost", &names, lost)?;
    }
    Ok(())
}
