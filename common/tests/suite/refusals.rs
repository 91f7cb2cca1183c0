//! Inputs that are refused, each with its file, place and cause.

use mlcs_common::input::{Kind, ReadOptions, read, read_stream};

use crate::forms::{CODECS, FASTA, PLAIN, read_with};

#[track_caller]
pub fn refused(bytes: impl AsRef<[u8]>, start: &str, cause: &str) {
    let message = read_with(bytes, |_| ()).unwrap_err().to_string();
    assert!(message.starts_with(&format!("in.txt{start}")) && message.contains(cause), "{message}");
}

#[test]
fn nothing_to_read() {
    refused("", ":", "empty");
    refused("\n# only a comment\n", ":", "no sequences");
    let folder = tempfile::tempdir().unwrap();
    assert!(read(&[folder.path()], &ReadOptions::default()).unwrap_err().cause.contains("folder"));
    assert!(
        read(&[folder.path().join("gone")], &ReadOptions::default())
            .unwrap_err()
            .file
            .ends_with("gone")
    );
    assert!(
        read_with(FASTA, |options| options.min_length = 99)
            .unwrap_err()
            .cause
            .contains("--min-length")
    );
}

#[test]
fn truncated_and_corrupt_streams() {
    let text = crate::oracle::random_strings(1, 300, 4, 100).join("\n");
    for (name, compress) in CODECS {
        let whole = compress(text.as_bytes());
        for cut in [12, whole.len() / 2, whole.len() - 1] {
            refused(&whole[..cut], "", &format!("{name} stream is truncated or corrupt"));
        }
        refused([&whole[..], b"trailing garbage"].concat(), ", line", name);
        // A zstd stream need not have a checksum, and this one has none.
        if name != "zstd" {
            let mut flipped = whole.clone();
            flipped[whole.len() / 2] ^= 0x10;
            assert!(read_with(flipped, |_| ()).is_err(), "{name}");
        }
    }
    refused(b"\xff\xfeA\0C\0\n\0G\0T", ", line 2", "UTF-16");
    refused(b"ACGT\nAC\0\0\0", ", line 2", "NUL");
}

#[test]
fn broken_fastq() {
    refused("@a\nACGT\n", ", line 2", "\"a\" is cut off");
    refused("@a\nACGT\n+\nII", ", line 4", "2 of 4");
    refused("@a\nACGT\n+\nIIIII\n", ", line 4", "another number of quality values");
    refused("@a\nACGT\n@b\nACGT\n+\nIIII\n", ", line 3", "no `+` line");
    refused("@a\nACGT\n+b\nIIII\n", ", line 3", "another name");
    refused("@a\nACGT\n+\nIIII\nACGT\n", ", line 5", "expected `@name`");
}

#[test]
fn headers_that_do_not_fit_their_file() {
    refused(format!("4\n{PLAIN}"), ", line 4", "announces 4 sequences");
    refused("2 4\n4\tACGT\n", ", line 2", "announces 2 sequences");
    refused("1 20\n5\tACGT\n", ", line 2", "announces 5 symbols");
    refused(format!("my sequences\n{FASTA}"), ", line 2", "FASTA header");
    refused(format!("{}{FASTA}", FASTA.trim_end()), ", record 3", "`>` at position 13");
}

#[test]
fn other_formats_are_named() {
    let formats: [(&[u8], &str); 15] = [
        (b"PileUp\n\n MSF: 4 Type: N Check: 1 ..\n//\na ACGT\n", "MSF"),
        (b">P1;a\ntitle\nMKLV*\n", "PIR"),
        (b"AS 1 2\n\nCO x 4 2 1 U\nACGT\n", "ACE"),
        (b"# from reads\n\nBEGIN_SEQUENCE x\n", "PHD"),
        (b">a\n30 31 40\n", "QUAL"),
        (b"HEADER    X\nATOM      1  N\n", "PDB"),
        (b"#NEXUS\nbegin data;\n", "NEXUS"),
        (b"ABIF\0e", "ABI"),
        (b"BLASTN 2.9.0+\n\nQuery= a\n", "aligner's report"),
        (b"####\n# Program: needle\n# Rundate: today\na 1 ACGT 4\n", "aligner's report"),
        (b"PK\x03\x04\x14\0[Content_Types].xml", "spreadsheet"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "spreadsheet"),
        (b"name,sequence\na,ACGT\nb,ACGT\n", "table"),
        (b"a\tACGT\nb\tACGT\n", "table"),
        (b"one ACGT\ntwo ACGT\n", "table"),
    ];
    formats.iter().for_each(|(bytes, name)| refused(bytes, "", name));
}

#[test]
fn characters_outside_a_named_alphabet() {
    let error = read_with(">p\nMKLV\n", |options| options.kind = Some(Kind::Dna)).unwrap_err();
    assert!(
        error.to_string().starts_with("in.txt, record 1 (\"p\"): `L` at position 3 is not DNA"),
        "{error}"
    );
}

#[test]
fn limits_end_even_an_endless_stream() {
    let mut options = ReadOptions::default();
    options.max_bytes = 1 << 20;
    assert!(
        read_stream("in", std::io::repeat(b'\n'), &options)
            .unwrap_err()
            .cause
            .contains("--max-input-size")
    );
    (options.max_bytes, options.max_memory) = (u64::MAX, 1 << 16);
    let lines = "ACGT\n".repeat(1 << 20);
    assert!(
        read_stream("in", lines.as_bytes(), &options).unwrap_err().cause.contains("memory budget")
    );
}
