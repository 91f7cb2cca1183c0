//! Recognises the formats that are not read, so that none is taken for plain text.

use super::sniff::{contains, content, lines, number, numbers, without_mark};
use super::table::{self, SEPARATORS};
use crate::input::Tokens;
use crate::input::stream::lines::words;

const SAMTOOLS: &str = "convert it with `samtools fasta`";
const SEQRET: &str = "convert it to FASTA, for example with EMBOSS `seqret`";
const ALIGNED: &str = "give the sequences that were aligned, or ask the aligner for FASTA";
const COLUMN: &str = "save it as CSV, and pass --column";
const GFATOOLS: &str = "convert it with `gfatools gfa2fa`";
const DOWNLOAD: &str = "if a download has failed, repeat it";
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
    (b"H\tVN:Z:", "a GFA graph", GFATOOLS),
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
    (b"version https://git-lfs", "a Git LFS pointer", "get the file itself with `git lfs pull`"),
    (b"/annex/objects/", "a git-annex pointer", "get the file itself with `git annex get`"),
    (b"<uniprot ", "XML", EXPORT),
    (b"<!DOCTYPE", "XML", EXPORT),
    (b"<?xml", "XML", EXPORT),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];

/// Why a stream that starts with `head` is not read, if it is a known other format. With `tokens`, a FASTA record
/// may hold numbers, and the lines of any text may be tokens.
pub(crate) fn refusal(head: &[u8], tokens: Option<Tokens>) -> Option<String> {
    let (text, is_binary) = (without_mark(head).trim_ascii_start(), head.contains(&0));
    let (format, hint) = if text.starts_with(b"PK\x03\x04") {
        ("a spreadsheet or zip archive", "unpack it, or save it as CSV and pass --column")
    } else if head.get(257..262) == Some(b"ustar") && is_binary {
        ("a tar archive", UNPACK)
    } else if tokens == Some(Tokens::Lines) && !is_binary {
        return None;
    } else if is_web_page(text) {
        ("a web page", DOWNLOAD)
    } else if let Some(&(_, format, hint)) = FOREIGN.iter().find(|row| text.starts_with(row.0)) {
        (format, hint)
    } else {
        by_content(text, tokens.is_some())?
    };
    let other =
        if is_binary { "" } else { ", or pass --input-format lines if each line is a sequence" };
    Some(format!("this is {format}, which is not read; {hint}{other}"))
}

fn is_web_page(text: &[u8]) -> bool {
    const TAGS: [&[u8]; 8] = [
        b"<!doctype html",
        b"<html",
        b"<head>",
        b"<body",
        b"<title>",
        b"<h1>",
        b"<meta ",
        b"<script",
    ];
    let lower = text.to_ascii_lowercase();
    text.starts_with(b"<") && TAGS.iter().any(|tag| contains(&lower, tag))
}

/// Whether a short file is what a server says instead of sending one.
fn is_server_error(head: &[u8]) -> bool {
    const WORDS: [&[u8]; 7] = [
        b"not found",
        b"forbidden",
        b"unauthorized",
        b"bad request",
        b"bad gateway",
        b"error",
        b"too many requests",
    ];
    let lower = head.to_ascii_lowercase();
    let is_status = matches!(head, [b'4' | b'5', b'0'..=b'2', b'0'..=b'9', b':' | b' ', ..]);
    (is_status && lines(head).count() == 1
        || head.starts_with(b"{") && contains(head, b"\":")
        || lower.starts_with(b"error:") && lines(head).count() == 1)
        && WORDS.iter().any(|words| contains(&lower, words))
}

/// Whether every line is a record of a graph, and some are segments or links.
fn is_graph(head: &[u8]) -> bool {
    let is_record = |line: &[u8]| {
        matches!(
            line,
            [b'H' | b'S' | b'L' | b'P' | b'W' | b'C' | b'J' | b'A' | b'E', b'\t', ..] | [_]
        )
    };
    let is_part = |line: &[u8]| matches!(line[0], b'S' | b'L') && words(line).count() > 2;
    let has_name = |line: &[u8]| words(line).any(|word| word.len() > 1);
    content(head).all(is_record) && content(head).any(|line| is_part(line) && has_name(line))
}

/// The formats that have no fixed first bytes.
fn by_content(head: &[u8], has_tokens: bool) -> Option<(&'static str, &'static str)> {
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
        [b'>', ..] if !has_tokens && numbers(second).is_some_and(|row| row.len() > 1) => {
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
        _ if is_graph(head) => ("a GFA graph", GFATOOLS),
        _ if is_server_error(head) => ("an error message from a server", DOWNLOAD),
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
pub(crate) fn is_table(head: &[u8]) -> bool {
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
    let delimited = SEPARATORS.iter().any(|separator| {
        let count = |line: &[u8]| memchr::memchr_iter(*separator, line).count();
        count(first) > 0 && lines.iter().all(|line| count(line) == count(first))
    });
    let named = lines.iter().skip(usize::from(lines.len() > 1)).all(|line| {
        matches!(words(line).collect::<Vec<_>>()[..], [name, sequence]
            if !is_residues(name) && number(name).is_none()
                && sequence.len() >= 4 && is_residues(sequence))
    });
    delimited || named || table::has_columns(head)
}
