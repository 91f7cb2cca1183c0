//! How the sequences differ, as VCF or as an alignment of the single-letter sites.

use std::collections::HashSet;
use std::io::{self, Write};

use mlcs_common::genomes::{Genomes, Variant};
use mlcs_common::input::Kind;
use mlcs_proto::telemetry::printable;

use super::Finding;
use super::escape::bed_name;

pub(super) fn write(out: &mut dyn Write, finding: &Finding, is_fasta: bool) -> io::Result<()> {
    let reference = (0..).find(|&index| !finding.is_missing(index)).unwrap_or(0);
    if !is_fasta && finding.is_flipped(reference) == Some(true) {
        tracing::warn!("--orient has turned the first sequence, so the VCF is of its other strand");
    }
    let missing = if finding.input.kind() == Kind::Dna { 'N' } else { '?' };
    if is_fasta { sites(out, finding.genomes()?, missing) } else { vcf(out, finding.genomes()?) }
}

/// Names without spaces or repeats, which VCF and tree builders need.
fn samples(genomes: &Genomes) -> Vec<String> {
    let mut seen = HashSet::new();
    let sample = |(number, name): (usize, &str)| {
        let mut name = printable(name).replace(char::is_whitespace, "_");
        while name.is_empty() || !seen.insert(name.clone()) {
            name += &format!("_{number}");
        }
        name
    };
    (1..).zip(genomes.names()).map(sample).collect()
}

fn vcf(out: &mut dyn Write, genomes: &Genomes) -> io::Result<()> {
    let records = Vec::from_iter(
        genomes.records().into_iter().map(|(name, length)| (bed_name(&name), length)),
    );
    writeln!(out, "##fileformat=VCFv4.2\n##source=mlcs {}", env!("CARGO_PKG_VERSION"))?;
    records
        .iter()
        .try_for_each(|(name, length)| writeln!(out, "##contig=<ID={name},length={length}>"))?;
    writeln!(out, r#"##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">"#)?;
    writeln!(
        out,
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{}",
        samples(genomes).join("\t")
    )?;
    for Variant { record, position, alleles, genotypes, .. } in genomes.variants() {
        let (name, others) = (&records[record].0, alleles[1..].join(","));
        write!(out, "{name}\t{}\t.\t{}\t{others}\t.\tPASS\t.\tGT", position + 1, alleles[0])?;
        for genotype in genotypes {
            match genotype {
                None => out.write_all(b"\t.")?,
                Some(0) => out.write_all(b"\t0")?,
                Some(allele) => write!(out, "\t{allele}")?,
            }
        }
        writeln!(out)?;
    }
    Ok(())
}

fn sites(out: &mut dyn Write, genomes: &Genomes, missing: char) -> io::Result<()> {
    let mut rows = vec![String::new(); genomes.names().len()];
    for Variant { alleles, genotypes, .. } in genomes.variants() {
        let Ok(letters) =
            alleles.iter().map(|allele| allele.parse()).collect::<Result<Vec<char>, _>>()
        else {
            continue;
        };
        let mut known = genotypes.iter().flatten();
        if known.next().is_some_and(|first| known.any(|other| other != first)) {
            rows.iter_mut().zip(genotypes).for_each(|(row, allele)| {
                row.push(allele.map_or(missing, |allele| letters[allele]))
            });
        }
    }
    samples(genomes).iter().zip(rows).try_for_each(|(name, row)| writeln!(out, ">{name}\n{row}"))
}
