//! The blocks of the first solution that are unbroken in every sequence, as BED or FASTA.

use std::io::{self, Write};

use mlcs_common::genomes::ConservedBlock;

use super::Finding;
use super::escape::bed_name;

pub(super) fn write(out: &mut dyn Write, finding: &Finding, is_fasta: bool) -> io::Result<()> {
    let (genomes, least) = (finding.genomes()?, finding.args.output.min_block.get());
    let (records, count) = (genomes.records(), genomes.names().len());
    let is_flipped = finding.is_reference_flipped();
    let mut blocks = genomes.conserved(&finding.outcome.solutions, least);
    if is_flipped {
        blocks.reverse();
    }
    for (number, ConservedBlock { record, range, text, holders, .. }) in (1..).zip(blocks) {
        let (name, length) = (bed_name(&records[record].0), records[record].1);
        let (start, end, strand) = match is_flipped {
            true => (length - range.end, length - range.start, '-'),
            false => (range.start, range.end, '+'),
        };
        let score = 1000 * holders / count;
        match is_fasta {
            true => writeln!(
                out,
                ">block{number} {name}:{}-{end} strand={strand} held_by={holders}/{count}\n{text}",
                start + 1
            )?,
            false => writeln!(
                out,
                "{name}\t{start}\t{end}\tblock{number};held_by={holders}/{count}\t{score}\t{strand}"
            )?,
        }
    }
    Ok(())
}
