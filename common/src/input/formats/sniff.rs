//! Recognises the formats that are read, by their first bytes.

use crate::input::FileFormat;
use crate::input::stream::lines::words;

/// A format that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputFormat {
    Fasta,
    Fastq,
    /// One sequence a line.
    Plain,
    /// A `count alphabet` header, then `length<TAB>sequence` lines.
    Benchmark,
    GenBank,
    /// EMBL's flat files, and UniProt's.
    Embl,
    Sam,
    Bam,
    Clustal,
    Stockholm,
    /// A header of a count and a length, and then an alignment, with or without names.
    Phylip,
    /// CSV, TSV or the like, whose columns the user has named.
    Table,
    Xes,
}

impl From<FileFormat> for InputFormat {
    fn from(format: FileFormat) -> Self {
        match format {
            FileFormat::Fasta => Self::Fasta,
            FileFormat::Fastq => Self::Fastq,
            FileFormat::Lines => Self::Plain,
            FileFormat::Benchmark => Self::Benchmark,
            FileFormat::Genbank => Self::GenBank,
            FileFormat::Embl => Self::Embl,
            FileFormat::Sam => Self::Sam,
            FileFormat::Bam => Self::Bam,
            FileFormat::Clustal => Self::Clustal,
            FileFormat::Stockholm => Self::Stockholm,
            FileFormat::Phylip => Self::Phylip,
            FileFormat::Xes => Self::Xes,
        }
    }
}

/// The format that a stream announces, unless it is one that only its first records tell.
pub(crate) fn signature(head: &[u8]) -> Option<InputFormat> {
    let first = lines(head).next()?;
    let has_line = |start: &[u8]| lines(head).any(|line| line.starts_with(start));
    Some(match first {
        _ if head.starts_with(b"BAM\x01") => InputFormat::Bam,
        [b'<', ..]
            if [&b"<log "[..], b"<log>", b"<log\n", b"<log\r"]
                .iter()
                .any(|tag| contains(head, tag))
                && (contains(head, b"xes") || contains(head, b"<trace")) =>
        {
            InputFormat::Xes
        }
        _ if first.starts_with(b"# STOCKHOLM") => InputFormat::Stockholm,
        _ if is_clustal_header(first) => InputFormat::Clustal,
        _ if contains(first, b"Genetic Sequence Data Bank") => InputFormat::GenBank,
        _ => match content(head).next()? {
            line if line.starts_with(b"LOCUS ") && words(line).count() > 2 => InputFormat::GenBank,
            line if line.starts_with(b"ID   ")
                && [&b"XX"[..], b"AC ", b"SQ ", b"DE "].into_iter().any(has_line) =>
            {
                InputFormat::Embl
            }
            line if is_sam_record(line) || is_sam_header(line) && !has_line(b"+") => {
                InputFormat::Sam
            }
            _ => return None,
        },
    })
}

pub(crate) fn is_clustal_header(line: &[u8]) -> bool {
    const PROGRAMS: [&[u8]; 6] =
        [b"CLUSTAL", b"MUSCLE (", b"PROBCONS", b"MSAPROBS", b"Kalign (", b"T-COFFEE"];
    PROGRAMS.iter().any(|program| line.starts_with(program))
        || line[..1.min(line.len())].iter().all(u8::is_ascii_alphabetic)
            && (line.ends_with(b") multiple sequence alignment")
                || line.starts_with(b"Biopython") && line.ends_with(b"alignment")
                || line.ends_with(b"in ClustalW format"))
}

fn is_sam_header(line: &[u8]) -> bool {
    [b"@HD\t", b"@SQ\t", b"@RG\t", b"@PG\t", b"@CO\t"].iter().any(|tag| line.starts_with(*tag))
}

/// The fields after the eighth may lie beyond the head.
fn is_sam_record(line: &[u8]) -> bool {
    let fields: Vec<_> = line.splitn(11, |&byte| byte == b'\t').collect();
    let is_cigar = |field: &[u8]| {
        field == b"*" || field.iter().all(|byte| b"0123456789MIDNSHP=X".contains(byte))
    };
    fields.len() >= 6
        && [1, 3, 4].iter().all(|&field| number(fields[field]).is_some())
        && is_cigar(fields[5])
        && fields.get(9).is_none_or(|sequence| !sequence.iter().any(u8::is_ascii_digit))
        && (fields.len() == 11 || line.len() > 4096)
}

/// Whether a record of an A3M file is no sequence. Unless the file is known to be one, only the
/// names that its tools write count.
pub(crate) fn is_annotation(header: &[u8], is_a3m: bool) -> bool {
    let name = words(header).next().unwrap_or_default();
    let kind = [b"ss_", b"sa_", b"aa_"].into_iter().find_map(|start| name.strip_prefix(start));
    kind.is_some_and(|kind| is_a3m || [&b"dssp"[..], b"pred", b"conf"].contains(&kind))
}

/// Whether a line is a secondary structure in dots and brackets, or what RNAfold says of one.
#[inline]
pub(crate) fn is_structure(line: &[u8]) -> bool {
    matches!(line.first(), Some(b'(' | b')' | b'.' | b',' | b':' | b'[' | b'{' | b'<' | b' '))
        && has_structure_marks(line)
}

#[cold]
fn has_structure_marks(line: &[u8]) -> bool {
    let marks = words(line).next().unwrap_or_default();
    let count = |wanted: &[u8]| marks.iter().filter(|byte| wanted.contains(byte)).count();
    // Letters mark pseudoknots, and a structure without pairs is known by its energy.
    let has_energy =
        line.trim_ascii_start()[marks.len()..].iter().any(|byte| b"([{".contains(byte));
    (count(b"()[]{}<>") > 0 || has_energy) && 5 * count(b"().,:|[]{}<>_-~&+") >= 4 * marks.len()
        || line.starts_with(b" frequency of mfe")
}

/// Whether a text could be the sequence of a structure.
pub(crate) fn is_nucleic(text: &[u8]) -> bool {
    let bases = text.iter().filter(|byte| b"ACGTUN-&".contains(&byte.to_ascii_uppercase())).count();
    !text.is_empty() && 5 * bases >= 4 * text.len()
}

pub(crate) fn is_a3m(name: &str, head: &[u8]) -> bool {
    let mut endings = name.rsplit('/').next().unwrap_or(name).split('.').skip(1);
    head.starts_with(b"#A3M")
        || endings.any(|ending| ["a3m", "a2m"].contains(&&*ending.to_lowercase()))
}

pub(crate) fn contains(text: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(text, part).is_some()
}

pub(crate) fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start().first(), Some(b'#' | b';'))
}

/// The lines that are neither blank nor comments.
pub(crate) fn content(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines(head).filter(|line| !is_comment(line))
}

/// The lines that are not blank, trimmed.
pub(crate) fn lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    let all = without_mark(head).split(|&byte| byte == b'\n' || byte == b'\r');
    all.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

pub(crate) fn without_mark(head: &[u8]) -> &[u8] {
    head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(head)
}

/// The numbers on a line that holds nothing else.
pub(crate) fn numbers(line: &[u8]) -> Option<Vec<u64>> {
    words(line).map(number).collect()
}

pub(crate) fn number(word: &[u8]) -> Option<u64> {
    word.iter().all(u8::is_ascii_digit).then(|| str::from_utf8(word).ok()?.parse().ok())?
}
