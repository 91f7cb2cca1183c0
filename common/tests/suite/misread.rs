//! Files that are easily taken for something else. Each gives the clean file's sequences, or names its cause.

use mlcs_common::input::{Ambiguous, FileFormat, Kind, ReadOptions, Tokens};

use crate::forms::read_with;
use crate::refusals::refused;

/// The sequences, and all warnings.
#[track_caller]
pub fn read(file: &str, change: impl Fn(&mut ReadOptions)) -> (Vec<String>, String) {
    let read = read_with(file, change).unwrap();
    (read.indices().map(|index| read.text(index)).collect(), read.notes().warnings.join("\n"))
}

fn words(options: &mut ReadOptions) {
    options.tokens = Some(Tokens::Words);
}

#[test]
fn tokens_get_the_same_formats_as_letters() {
    for start in ["", "\n\n", "# a comment\n", "\u{feff} "] {
        for header in [">", "> ", ">_"] {
            let file = format!("{start}{header}a\nthe cat\nsat\n{header}b\n1 2\n");
            assert_eq!(
                read(&file, words),
                (vec!["the cat sat".into(), "1 2".into()], String::new())
            );
        }
    }
    let (lines, warning) = read("> as you said\nwe go\nwe stay\n", words);
    assert!(lines.len() == 3 && warning.contains("--input-format fasta"));
    let (lines, warning) = read(">as you said\nwe go\nwe stay\n", words);
    assert!(lines.len() == 1 && warning.contains("--input-format lines"));
    assert_eq!(read("@ann we go\n@bob we stay\nall go\n", words).0.len(), 3);
    assert_eq!(read(&"1\t2\t3\t4\t5\t6\t7\t8\t9\t10\t11\n".repeat(2), words).0[0].len(), 23);
}

#[test]
fn the_alphabet_never_changes_the_format_and_a_flag_does() {
    for file in [
        "CLUSTAL W\n\na  ACGT\nb  AGGT\n   * **\n",
        "# STOCKHOLM 1.0\n#=GF ID x\na ACGT\nb AGGT\n//\n",
        " 2 4\n7         ACGT\n2         AGGT\n",
        "a\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\t*\nb\t4\t*\t0\t0\t*\t*\t0\t0\tAGGT\t*\n",
        "LOCUS  a  4 bp\nORIGIN\n  1 ACGT\n//\nLOCUS  b  4 bp\nORIGIN\n  1 AGGT\n//\n",
    ] {
        for kind in [None, Some(Kind::Dna), Some(Kind::Text)] {
            assert_eq!(read(file, |options| options.kind = kind).0, ["ACGT", "AGGT"], "{file}");
        }
        let lines = read(file, |options| {
            (options.format, options.kind) = (Some(FileFormat::Lines), Some(Kind::Text))
        });
        assert_eq!(lines.0, Vec::from_iter(file.lines().filter(|line| !line.is_empty())));
    }
    let error =
        read_with("ACGT\n", |options| options.format = Some(FileFormat::Fasta)).unwrap_err();
    assert!(error.cause.contains("expected a FASTA header"));
}

#[test]
fn structures_and_annotations_are_no_sequences() {
    let expected = ["GGGAAACCC", "GGGAUACCC"];
    for file in [
        ">a\nGGGAAACCC\n(((...))) (-1.20)\n>b\nGGGAUACCC\n......... (  0.00)\n",
        ">a\nGGGAA\nACCC\n(((..\n.)))\n>b\nGGGAUACCC\n<<<___>>>\n",
        ">a\nGGGAAACCC\n(((...))) ( -1.20)\n{{(...)}} [ -1.3]\n frequency of mfe structure 0.5\n>b\nGGGAUACCC\n",
        "GGGAAACCC\n(((...))) (-1.20)\nGGGAUACCC\n((.[.).)] (-1.10)\n",
        ">a\nGGGAAACCC\n>aa_pred\nHHHEEE\n>b\nGGGAUACCC\n",
    ] {
        assert_eq!(read(file, |_| ()).0, expected, "{file}");
    }
    assert_eq!(read(">a\n(((...)))\n>b\n((.....))\n", |_| ()).0, ["(((...)))", "((.....))"]);
}

#[test]
fn gaps_masks_and_dots_mean_what_their_tools_mean() {
    assert_eq!(read(">a\nMKV___LAAGIWERT\n", |_| ()).0, ["MKVLAAGIWERT"]);
    assert_eq!(read(">a\nACGTACGTACGT_ACGT\n", |_| ()).0, ["ACGTACGTACGTACGT"]);
    assert_eq!(read(">a\nACGT-ACGT\n>b\n..A.T..-.\n", |_| ()).0, ["ACGTACGT", "ACATTACT"]);
    assert_eq!(read(">a\nACGTACGT\n>b\n....ACGT\n", |_| ()).0, ["ACGTACGT", "ACGT"]);
    refused(">a\nACGTACGT\n>b\n..A...\n", ", record 2", "dots");
    assert_eq!(read("r\t4\t*\t0\t0\t*\t*\t0\t0\tAC.GT\t*\n", |_| ()).0, ["ACNGT"]);
    let masked = read_with(">a\nACXXXXXXXXXXXXGT\n>b\nACGGT\n", |options| {
        options.ambiguous = Ambiguous::Wildcard
    });
    let masked = masked.unwrap();
    assert_eq!((masked.kind(), masked.matches(b'X')), (Kind::Dna, &b"ACGT"[..]));
    let plasmid = read_with("LOCUS  pUC  4 bp\nVERSION  .\nORIGIN\n  1 acgt\n//\n", |_| ());
    assert_eq!(plasmid.unwrap().name(0), "pUC");
}

#[test]
fn a_doubtful_reading_is_named_with_the_flag_that_helps() {
    for (file, warning) in [
        (">a\nnad1 trnI -trnQ trnM cox1\n", "--tokens words"),
        (">a\n1 -2 3 4\n", "--tokens words"),
        (">a\nopen,pay,close\n", "--tokens comma"),
        (">a\nAC%%G%%T%%&&\n", "because of `%`, `&`"),
        (&format!("{0}\n{0}\nACGT\n", "ACGTT".repeat(12)), "--genomes"),
    ] {
        assert!(read(file, |_| ()).1.contains(warning), "{file}");
    }
    for file in
        [">a\nMKVLAAGIVG LLLAQWERTY MKVLAAGIVG LL\n", ">a\nACG TAC GTA CG\n", &"ACGTT".repeat(12)]
    {
        assert_eq!(read(file, |_| ()).1, "", "{file}");
    }
}

#[test]
fn what_a_failed_download_leaves_is_refused_by_name() {
    for (file, name) in [
        ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "Git LFS"),
        ("S\ts1\tACGT\nL\ts1\t+\ts1\t+\t0M\n", "GFA"),
        ("\n<HTML><HEAD><TITLE>404</TITLE>\n", "web page"),
        ("<!-- proxy -->\n<html>\n", "web page"),
        ("404: Not Found", "error message"),
        ("{\"error\":\"API rate limit exceeded\"}", "error message"),
    ] {
        refused(file, ":", name);
        for change in [words, |options: &mut ReadOptions| options.kind = Some(Kind::Text)] {
            assert!(read_with(file, change).unwrap_err().cause.contains(name), "{file}");
        }
    }
}
