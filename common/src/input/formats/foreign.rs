//! Recognises the formats that are not read, so that none is taken for plain text.

use super::sniff::{contains, content, lines, number, numbers, without_mark};
use crate::input::stream::lines::words;

const SAMTOOLS: &str = "convert it with `samtools fasta`";
const SEQRET: &str = "convert it to FASTA, for example with EMBOSS `seqret`";
const ALIGNED: &str = "give the sequences that were aligned, or ask the aligner for FASTA";
const COLUMN: &str = "save the sequence column alone as text, one sequence a line";
const UNPACK: &str = "unpack it and name the files in it";
const EXPORT: &str = "save the sequences as FASTA or plain text";

/// Signatures, with the format's name and the way out.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"CRAM\x02", "CRAM", SAMTOOLS),
    (b"CRAM\x03", "CRAM", SAMTOOLS),
    (b"#NEXUS", "a NEXUS file", SEQRET),
    (b"#nexus", "a NEXUS file", SEQRET),
    (b"#Nexus", "a NEXUS file", SEQRET),
    (b"#MEGA", "a MEGA file", SEQRET),
    (b"#mega", "a MEGA file", SEQRET),
    (b"!!AA_MULTIPLE", "an MSF alignment", SEQRET),
    (b"!!NA_MULTIPLE", "an MSF alignment", SEQRET),
    (b"!!AA_SEQUENCE", "a GCG file", SEQRET),
    (b"!!NA_SEQUENCE", "a GCG file", SEQRET),
    (b"ABIF\0", "an ABI trace", SEQRET),
    (b".sff\0", "an SFF file", "convert it with `sffinfo -s`"),
    (b"#FormatVersion Mauve", "an XMFA alignment", EXPORT),
    (b"H\tVN:Z:", "a GFA graph", "convert it with `gfatools gfa2fa`"),
    (b"HMMER3/", "an HMMER profile", EXPORT),
    (b"HMMER2.", "an HMMER profile", EXPORT),
    (b"psLayout ", "an aligner's report, from BLAT", ALIGNED),
    (b"Command line: [", "an aligner's report, from Exonerate", ALIGNED),
    (b"##fileformat=VCF", "VCF", "make sequences from it with `bcftools consensus`"),
    (b"##gff-version", "GFF", "extract the sequences with `gffread` or `bedtools getfasta`"),
    (b"\x43\x27\x41\x1a", "a 2bit file", "convert it with `twoBitToFa`"),
    (b"NCBI.sra", "an SRA archive", "convert it with `fasterq-dump`"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet or other Office document", COLUMN),
    (b"%PDF-", "a PDF document", EXPORT),
    (b"{\\rtf", "an RTF document", EXPORT),
    (b"<!DOCTYPE", "a web page", EXPORT),
    (b"<!doctype", "a web page", EXPORT),
    (b"<html", "a web page", EXPORT),
    (b"<uniprot ", "XML", EXPORT),
    (b"<?xml", "XML", EXPORT),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];

/// Why a stream that starts with `head` is not read, if it is a known other format.
pub(crate) fn refusal(head: &[u8], verbatim: bool) -> Option<String> {
    let text = without_mark(head).trim_ascii_start();
    let (format, hint) = if text.starts_with(b"PK\x03\x04") {
        ("a spreadsheet or zip archive", "unpack it, or save the sequence column alone as text")
    } else if head.get(257..262) == Some(b"ustar") && head.contains(&0) {
        ("a tar archive", UNPACK)
    } else if let Some(&(_, format, hint)) = FOREIGN.iter().find(|row| text.starts_with(row.0)) {
        if verbatim && !head.contains(&0) {
            return None;
        }
        (format, hint)
    } else if let Some(found) = by_content(text).filter(|_| !verbatim) {
        found
    } else if !verbatim && is_table(text) {
        (
            "a table with columns",
            "keep the sequence column alone, for example with `cut`, or pass --tokens if each field is a symbol",
        )
    } else {
        return None;
    };
    Some(format!("this is {format}, which is not read; {hint}"))
}

/// The formats that have no fixed first bytes.
fn by_content(head: &[u8]) -> Option<(&'static str, &'static str)> {
    const PIR_TYPES: [&[u8]; 10] =
        [b"P1", b"F1", b"D1", b"DL", b"DC", b"RL", b"RC", b"N1", b"N3", b"XX"];
    const PDB_RECORDS: [&[u8]; 7] =
        [b"HEADER  ", b"TITLE   ", b"COMPND  ", b"REMARK  ", b"CRYST1 ", b"ATOM   ", b"HETATM"];
    let mut rest = content(head);
    let (first, second) = (rest.next().unwrap_or_default(), rest.next().unwrap_or_default());
    let has_line = |test: &dyn Fn(&[u8]) -> bool| lines(head).any(test);
    let starts = |line: &[u8], starts: &[&[u8]]| starts.iter().any(|start| line.starts_with(start));
    let is_blast = |line: &[u8]| {
        let mut words = words(line.strip_prefix(b"#").unwrap_or(line));
        words.next().is_some_and(|program| program.len() <= 10 && contains(program, b"BLAST"))
            && words
                .next()
                .is_some_and(|version| version[0].is_ascii_digit() && version.contains(&b'.'))
    };
    Some(match first {
        [b'>', a, b, b';', ..] if PIR_TYPES.contains(&&[*a, *b][..]) => ("a PIR file", SEQRET),
        [b'>', ..] if numbers(second).is_some_and(|row| row.len() > 1) => {
            ("a QUAL file of quality values", "give the FASTA file that goes with it")
        }
        _ if has_line(&|line| line.starts_with(b"# Program:"))
            && has_line(&|line| line.starts_with(b"# Rundate:"))
            || has_line(&|line| line.starts_with(b"# Aligned_sequences:")) =>
        {
            ("an aligner's report, from EMBOSS", ALIGNED)
        }
        _ if lines(head).next().is_some_and(is_blast) => {
            ("an aligner's report, from BLAST", ALIGNED)
        }
        [b'>' | b'@', ..] => return None,
        _ if has_line(&|line| contains(line, b"MSF:") && contains(line, b"Check:")) => {
            ("an MSF alignment", SEQRET)
        }
        _ if has_line(&|line| {
            starts(
                line,
                &[b"# HMMER ", b"HMMER 2", b"# INFERNAL ", b"Match_columns ", b"# target name "],
            )
        }) =>
        {
            ("an aligner's report, from a profile search", ALIGNED)
        }
        _ if has_line(&|line| {
            contains(line, b" a protein or DNA sequence data bank")
                || contains(line, b"performs a Smith-Waterman search")
                || line.starts_with(b"Please cite:")
        }) =>
        {
            ("an aligner's report, from the FASTA programs", ALIGNED)
        }
        _ if first.starts_with(b"BEGIN_SEQUENCE ") => ("a PHD file", "convert it with `phd2fasta`"),
        _ if has_line(&|line| line.starts_with(b"##maf")) => ("a MAF alignment", EXPORT),
        [b'A', b'S', b' ', counts @ ..] if numbers(counts).is_some_and(|row| row.len() == 2) => {
            ("an ACE assembly", "export its reads or contigs as FASTA")
        }
        _ if lines(head).filter(|line| starts(line, &PDB_RECORDS)).count() > 1 => {
            ("a PDB structure", "download the entry's sequence as FASTA")
        }
        _ if first.starts_with(b"data_") && has_line(&|line| line.starts_with(b"_")) => {
            ("a PDB structure in mmCIF", "download the entry's sequence as FASTA")
        }
        _ => return None,
    })
}

/// Whether the first lines have columns: the same separators on every line.
fn is_table(head: &[u8]) -> bool {
    let mut lines: Vec<&[u8]> = content(head).take(21).collect();
    // The last line may be cut off.
    if lines.len() > 2 {
        lines.pop();
    }
    let Some(first) = lines.first() else { return false };
    if matches!(first[0], b'>' | b'@') || numbers(first).is_some_and(|row| row.len() == 2) {
        return false;
    }
    let is_residues = |word: &[u8]| {
        word.iter().all(|byte| byte.is_ascii_uppercase() || b"acgtun-*".contains(byte))
    };
    let delimited = b"\t,;|".iter().any(|separator| {
        let count = |line: &[u8]| memchr::memchr_iter(*separator, line).count();
        count(first) > 0 && lines.iter().all(|line| count(line) == count(first))
    });
    let named = lines.iter().skip(usize::from(lines.len() > 1)).all(|line| {
        matches!(words(line).collect::<Vec<_>>()[..], [name, sequence]
            if !is_residues(name) && number(name).is_none()
                && sequence.len() >= 4 && is_residues(sequence))
    });
    delimited || named
}
