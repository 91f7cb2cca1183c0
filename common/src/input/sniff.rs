//! Recognises formats by their first bytes, including those that are not read.

/// A format that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Fasta,
    Fastq,
    /// One sequence a line.
    Plain,
    /// A `count alphabet` header, then `length<TAB>sequence` lines.
    Benchmark,
}

const SAMTOOLS: &str = "convert it with `samtools fasta`";
const SEQRET: &str = "convert it to FASTA, for example with EMBOSS `seqret`";
const COLUMN: &str = "save the sequence column alone as text, one sequence a line";
const UNPACK: &str = "unpack it and name the files in it";
const EXPORT: &str = "save the sequences as FASTA or plain text";

/// Signatures, with the format's name and the way out.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"BAM\x01", "BAM", SAMTOOLS),
    (b"CRAM\x02", "CRAM", SAMTOOLS),
    (b"CRAM\x03", "CRAM", SAMTOOLS),
    (b"@HD\tVN:", "SAM", SAMTOOLS),
    (b"@SQ\tSN:", "SAM", SAMTOOLS),
    (b"@RG\tID:", "SAM", SAMTOOLS),
    (b"@PG\tID:", "SAM", SAMTOOLS),
    (b"LOCUS  ", "GenBank", SEQRET),
    (b"ID   ", "EMBL or UniProt text", SEQRET),
    (b"CLUSTAL", "a Clustal alignment", SEQRET),
    (b"MUSCLE (", "a Clustal alignment", SEQRET),
    (b"# STOCKHOLM", "a Stockholm alignment", SEQRET),
    (b"#NEXUS", "a NEXUS file", SEQRET),
    (b"#nexus", "a NEXUS file", SEQRET),
    (b"##maf", "a MAF alignment", EXPORT),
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
    (b"<?xml", "XML", EXPORT),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];

/// Why a stream that starts with `head` is not read, if it is a known other format.
pub(super) fn refusal(head: &[u8], verbatim: bool) -> Option<String> {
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
    } else if !verbatim && is_table(text) {
        ("a table with columns", "keep the sequence column alone, for example with `cut`")
    } else {
        return None;
    };
    Some(format!("this is {format}, which is not read; {hint}"))
}

pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start().first(), Some(b'#' | b';'))
}

/// Whether comments lead up to a FASTA or FASTQ header, and so cannot be sequences.
pub(super) fn has_preamble(head: &[u8]) -> bool {
    content(head).next().is_some_and(|line| matches!(line[0], b'>' | b'@'))
}

/// The lines that are neither blank nor comments.
fn content(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    without_mark(head)
        .split(|&byte| byte == b'\n' || byte == b'\r')
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty() && !is_comment(line))
}

fn without_mark(head: &[u8]) -> &[u8] {
    head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(head)
}

/// The numbers on a line that holds nothing else.
pub(super) fn numbers(line: &[u8]) -> Option<Vec<u64>> {
    words(line).map(number).collect()
}

pub(super) fn number(word: &[u8]) -> Option<u64> {
    word.iter().all(u8::is_ascii_digit).then(|| str::from_utf8(word).ok()?.parse().ok())?
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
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
