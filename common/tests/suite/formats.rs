//! Flat files, alignments and mapped reads: each gives the sequences of the clean file, or is refused.

use mlcs_common::input::Ambiguous;

use crate::forms::{CLEAN, CODECS, FASTA, read_with, texts};
use crate::refusals::refused;

#[track_caller]
fn gives(bytes: impl AsRef<[u8]>, names: [&str; 3]) {
    let sequences = read_with(bytes, |_| ()).unwrap();
    assert_eq!(texts(&sequences), CLEAN);
    assert_eq!([0, 1, 2].map(|index| sequences.name(index)), names);
}

const NAMES: [&str; 3] = ["a", "b", "c"];

fn each(record: impl Fn(&str, &str) -> String) -> String {
    NAMES.iter().zip(CLEAN).map(|(name, sequence)| record(name, sequence)).collect()
}

#[test]
fn flat_files() {
    let genbank = each(|name, text| {
        format!(
            "LOCUS       {name} {} bp DNA\nFEATURES\n     CDS 1..3\n       /translation=\"MK\"\nORIGIN\n        1 {} {}\n//\n",
            text.len(),
            text[..10].to_lowercase(),
            &text[10..]
        )
    });
    let embl = each(|name, text| {
        format!(
            "ID   {name}; SV 1; linear; {} BP.\nXX\nSQ   Sequence\n     {text}      12\n//\n",
            text.len()
        )
    });
    for text in [genbank, embl] {
        gives(&text, NAMES);
        gives(text.replace('\n', "\r\n"), NAMES);
        refused(text.trim_end_matches("//\n"), ", line", "is cut off");
        refused(text.replacen(" 12 ", " 13 ", 1), ", line", "announces 13 symbols, but holds 12");
    }
    refused(
        "LOCUS       x 9 bp DNA\nCONTIG      join(y:1..9)\n//\n",
        ", line 3",
        "holds no sequence",
    );
}

#[test]
fn alignments() {
    let blocks = "a ACGTAC\nb GG-TTA\nc TTGACC\n       *  \n\na GTAACC\nb CGT-AC\nc AGTACG\n";
    for header in [
        "CLUSTAL W (1.83) multiple sequence alignment",
        "MUSCLE (3.8) multiple sequence alignment",
        "Kalign (2.0) alignment in ClustalW format",
    ] {
        gives(format!("{header}\n\n{blocks}"), NAMES);
    }
    refused(format!("CLUSTAL\n\n{}", &blocks[..blocks.len() - 9]), ", line", "broken Clustal");
    let stockholm =
        format!("# STOCKHOLM 1.0\n#=GF ID x\n{}", blocks.replace("       *  ", "#=GC RF xxxxxx"));
    gives(format!("{stockholm}//\n"), NAMES);
    refused(stockholm, ", line", "cut off");
    gives(
        " 3 12\na         ACGTAC\nb         GG-TTA\nc         TTGACC\n\nGTA ACC\nCGT-AC\nAGTACG\n",
        NAMES,
    );
    gives("3 12\na ACGTAC\nGTAACC\nb GG-TTA\nCGT-AC\nc TTGACC\nAGTACG\n", NAMES);
    // Read as interleaved, this has rows of the right length too.
    let indented = read_with("2 6\nab AC\n   GT AC\ncd TT\n   GG CA\n", |_| ());
    assert_eq!(texts(&indented.unwrap()), ["ACGTAC", "TTGGCA"]);
    gives(
        "3 12\nfirst one ACGTACGTAACC\nsecond oneGG-TTACGT-AC\nc         TTGACCAGTACG\n",
        ["first one", "second one", "c"],
    );
    gives("3 12\nACGTACGTAACC\nGG-TTACGT-AC\nTTGACCAGTACG\n", ["seq1", "seq2", "seq3"]);
    refused("3 12\na ACGTACGTAACC\nb GG-TTACGT-AC\n", ", line 3", "no layout gives those");
    gives(
        format!(">ss_pred\nCCHHHEEC\n>ss_conf\n98765432\n{}\0", FASTA.replace("GGTT", "GG.tt-")),
        NAMES,
    );
}

/// A name, flags and letters as they are stored.
const READS: [(&str, u16, &str); 6] = [
    ("a", 4, CLEAN[0]),
    ("a", 256, "AAAA"),
    ("b", 16 | 64, "GTACGTAACC"),
    ("b", 2048, "CC"),
    ("x", 0, ""),
    ("c", 128, CLEAN[2]),
];

fn bam() -> Vec<u8> {
    let record = |(name, flags, text): (&str, u16, &str)| {
        let code =
            |letter: &u8| b"=ACMGRSVTWYHKDBN".iter().position(|own| own == letter).unwrap() as u8;
        let packed =
            Vec::from_iter(text.as_bytes().chunks(2).map(|two| code(&two[0]) << 4 | code(&two[1])));
        let sizes = [
            &[name.len() as u8 + 1, 0, 0, 0, 0, 0][..],
            &flags.to_le_bytes(),
            &(text.len() as u32).to_le_bytes(),
        ]
        .concat();
        let body = [
            &[255; 8][..],
            &sizes,
            &[255; 8],
            &[0; 4],
            name.as_bytes(),
            &[0],
            &packed,
            &vec![30; text.len()],
        ]
        .concat();
        [&(body.len() as u32).to_le_bytes()[..], &body].concat()
    };
    [b"BAM\x01\0\0\0\0\0\0\0\0".to_vec(), READS.map(record).concat()].concat()
}

#[test]
fn mapped_reads_are_the_primary_ones_as_they_were_sequenced() {
    let line = |(name, flags, text): (&str, u16, &str)| {
        format!(
            "{name}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{}\t*\n",
            if text.is_empty() { "*" } else { text }
        )
    };
    let (sam, bam, names) = (READS.map(line).concat(), bam(), ["a", "b/1", "c/2"]);
    gives(format!("{sam}  \n"), names);
    gives(format!("@HD\tVN:1.6\n@SQ\tSN:x\tLN:9\n{sam}"), names);
    gives(CODECS[1].1(&bam), names);
    refused(format!("{sam}d\t0\t*\n"), ", line 7", "broken SAM");
    refused(&bam[..bam.len() - 1], ", record 6", "cut off");
    refused([&bam[..], &[255; 4]].concat(), ", record 7", "claims");
    refused([&bam[..], &[0; 4]].concat(), ", record 7", "shorter than its fields");
}

#[test]
fn bgzip_needs_its_end_block_and_gzip_may_be_padded() {
    let (whole, end) = (CODECS[1].1(FASTA.as_bytes()), CODECS[1].1(b"").len() / 2);
    refused(&whole[..whole.len() - end], "", "cut off");
    gives([CODECS[0].1(FASTA.as_bytes()), vec![0; 512]].concat(), NAMES);
}

#[test]
fn unknown_letters_and_the_rarer_gaps() {
    let sequences =
        read_with(">a\nAC?T!!G~~A\n", |options| options.ambiguous = Ambiguous::Wildcard).unwrap();
    assert_eq!((sequences.text(0), sequences.matches(b'N')), ("ACNTGA".into(), &b"ACGT"[..]));
}
