//! Files as people have them: each gives the sequences of the clean file.

use std::io::Write;

use mlcs_common::Sequences;
use mlcs_common::input::{
    InputError, Kind, ReadOptions, Spooling, read, read_spooling, read_stream,
};

pub const CLEAN: [&str; 3] = ["ACGTACGTAACC", "GGTTACGTAC", "TTGACCAGTACG"];
pub const FASTA: &str = ">a\nACGTACGTAACC\n>b\nGGTTACGTAC\n>c\nTTGACCAGTACG\n";
pub const FASTQ: &str = "@a\nACGTAC\nGTAACC\n+\n@IIIII\n+IIIII\n@b\nGGTTACGTAC\n+b\n#;IIIIIIII\n@c\nTTGACCAGTACG\n+\n;IIIIIIIIIII\n";
pub const PLAIN: &str = "ACGTACGTAACC\nGGTTACGTAC\nTTGACCAGTACG\n";
pub const BENCHMARK: &str = "3\t4\n12\tACGTACGTAACC\n10\tGGTTACGTAC\n12\tTTGACCAGTACG\n";

pub fn texts(sequences: &Sequences) -> Vec<String> {
    (0..sequences.count()).map(|index| sequences.text(index)).collect()
}

pub fn read_with(
    bytes: impl AsRef<[u8]>,
    change: impl FnOnce(&mut ReadOptions),
) -> Result<Sequences, InputError> {
    let mut options = ReadOptions::default();
    change(&mut options);
    let held = read_stream("in.txt", bytes.as_ref(), &options);
    is_spooled_alike(bytes.as_ref(), options, &held);
    held
}

/// By way of the spool, a file gives the same records, notes or error: whole, or a record at a time.
fn is_spooled_alike(bytes: &[u8], mut options: ReadOptions, held: &Result<Sequences, InputError>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("in.txt");
    std::fs::write(&path, bytes).unwrap();
    let same = |spooled: String, held: String| {
        assert_eq!(spooled.replace(path.to_str().unwrap(), "in.txt"), held);
    };
    let record = |all: &Sequences, index| {
        format!("{:?}", (all.text(index), all.name(index), all.origin(index)))
    };
    options.max_memory = u64::MAX;
    let spooling = Spooling { folder: folder.path().into(), above: 0, watch: &|_, _| () };
    match (read_spooling(&[&path], &options, Some(&spooling)), held) {
        (Ok(input), Ok(held)) => {
            assert!(input.in_memory().is_none() && input.count() == held.count());
            same(format!("{:?}", input.notes()), format!("{:?}", held.notes()));
            assert_eq!(input.sample(1).unwrap().fingerprint(), held.fingerprint());
            for index in (0..held.count()).step_by(held.count().div_ceil(50)) {
                same(record(&input.select([index]).unwrap(), index), record(held, index));
            }
        }
        (Err(spooled), Err(held)) => same(spooled.to_string(), held.to_string()),
        (Ok(_), Err(held)) => assert!(held.cause.contains("memory"), "{held}"),
        (Err(spooled), Ok(_)) => panic!("{spooled}"),
    }
}

#[test]
fn one_record_of_a_large_chunk_is_read_back_from_the_spool() {
    for (seed, letters) in [(1, "ACGT"), (2, "ACGTNacgt-"), (3, "ACDEFGHIKLMNPQRSTVWY")] {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut letter = || char::from(letters.as_bytes()[random.usize(..letters.len())]);
        let record = |index| {
            format!(">r{index}\n{}\n", String::from_iter((0..index % 37).map(|_| letter())))
        };
        let fasta: String = (0..900).map(record).collect();
        assert_eq!(read_with(&fasta, |options| options.chunk_bytes = 5000).unwrap().count(), 900);
        assert!(read_with(&fasta, |options| options.min_length = 9).unwrap().count() < 700);
    }
}

fn parsed(bytes: impl AsRef<[u8]>) -> Sequences {
    read_with(bytes, |_| ()).unwrap()
}

#[track_caller]
fn is_clean(bytes: impl AsRef<[u8]>) {
    assert_eq!(texts(&parsed(&bytes)), CLEAN, "{}", bytes.as_ref().escape_ascii());
}

pub type Compress = fn(&[u8]) -> Vec<u8>;

fn gzip(builder: flate2::GzBuilder, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = builder.write(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn read_all(mut reader: impl std::io::Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

/// Gzip with the block's size in an extra field, and an empty block at the end.
fn bgzip(bytes: &[u8]) -> Vec<u8> {
    let block = |bytes: &[u8]| {
        let mut block = gzip(flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0"), bytes);
        let size = (block.len() as u16 - 1).to_le_bytes();
        block[16..18].copy_from_slice(&size);
        block
    };
    [block(bytes), block(b"")].concat()
}

pub const CODECS: [(&str, Compress); 5] = [
    ("gzip", |bytes| gzip(flate2::GzBuilder::new(), bytes)),
    ("gzip", bgzip),
    ("bzip2", |bytes| read_all(bzip2::read::BzEncoder::new(bytes, Default::default()))),
    ("xz", |bytes| read_all(liblzma::read::XzEncoder::new(bytes, 1))),
    ("zstd", |bytes| zstd::encode_all(bytes, 1).unwrap()),
];

#[test]
fn line_ends_marks_and_encodings() {
    for clean in [FASTA, FASTQ, PLAIN, BENCHMARK] {
        is_clean(clean);
        is_clean(clean.replace('\n', "\r\n"));
        is_clean(clean.replace('\n', "\r"));
        is_clean(
            clean
                .lines()
                .zip(["\r\n", "\n", "\r"].iter().cycle())
                .map(|(line, end)| [line, end].concat())
                .collect::<String>(),
        );
        is_clean(clean.trim_end());
        is_clean(format!("\n \n{}\n\n", clean.replace('\n', "\n\n")));
        is_clean(format!("\u{feff}{clean}"));
        for text in [clean.into(), format!("\u{feff}{clean}")] {
            is_clean(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
            is_clean(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
        }
    }
}

#[test]
fn comments_anywhere() {
    for clean in [FASTA, PLAIN, BENCHMARK] {
        is_clean(format!("# first, with > and @\n{}", clean.replace('\n', "\n; TTTT\n#GGGG\n")));
    }
    is_clean(format!(
        ";x\n{}#end",
        FASTQ.replace("@b", "# between\n@b").replace("ACGTAC\nG", "ACGTAC\n;inside\nG")
    ));
}

#[test]
fn any_names() {
    let sequences = parsed(b">x > y\nACGTACGTAACC\n>\nGGTTA\nCGTAC\n>caf\xe9\nTTGACCAGTACG");
    assert_eq!(texts(&sequences), CLEAN);
    assert_eq!([0, 1, 2].map(|index| sequences.name(index)), ["x > y", "seq2", "caf\u{fffd}"]);
    is_clean(FASTA.replace(['a', 'b', 'c'], "same"));
}

#[test]
fn compression_by_content_and_in_several_streams() {
    for (_, compress) in CODECS {
        is_clean(compress(FASTQ.as_bytes()));
        is_clean(FASTA.as_bytes().chunks(7).flat_map(compress).collect::<Vec<_>>());
        is_clean([compress(b""), compress(PLAIN.as_bytes())].concat());
        is_clean(CODECS[0].1(&compress(FASTA.as_bytes())));
    }
}

#[test]
fn several_files_are_one_input() {
    let folder = tempfile::tempdir().unwrap();
    let contents = [
        b">a\nacgtacgtaacc".to_vec(),
        CODECS[0].1(b"@b\nGGUUACGUAC\n+\nIIIIIIIIII"),
        b"TTGACCAGTACG".to_vec(),
    ];
    let paths = [0, 1, 2].map(|index| folder.path().join(index.to_string()));
    paths.iter().zip(contents).for_each(|(path, content)| std::fs::write(path, content).unwrap());
    let sequences = read(&paths, &ReadOptions::default()).unwrap();
    assert_eq!(texts(&sequences), CLEAN);
    assert_eq!(sequences.origin(2), (paths[2].to_str().unwrap(), 1));
}

#[test]
fn case_gaps_numbers_stops_and_uracil() {
    let messy =
        ">a\n   1 acgtAC GT-A..A\n  11 CC*\n>b\nGGUUACGUAC\t\n>c\n--TTGACC\u{a0}AGTACG*--\n";
    is_clean(messy);
    let expected = [
        "4 lower-case letters raised",
        "7 gaps removed",
        "13 spaces and digits removed",
        "2 trailing `*` removed",
        "3 U read as T",
    ];
    assert_eq!(parsed(messy).notes().normalised, expected);
    is_clean(PLAIN.to_lowercase());
    is_clean("1 ACGTAC GTAACC\n1 GGTTA CGTAC\n1 TTGACC AGTACG\n");
    assert!(parsed(FASTA).notes().normalised.is_empty());
}

#[test]
fn uracil_stays_in_rna_and_in_protein() {
    assert_eq!(texts(&parsed("ACGU\nuuga\n")), ["ACGU", "UUGA"]);
    let protein = parsed(">p\nMKTLUEFIQ*\n>q\nmk-tl*efiq\n");
    assert_eq!(
        (protein.kind(), texts(&protein)),
        (Kind::Protein, vec!["MKTLUEFIQ".into(), "MKTL*EFIQ".into()])
    );
}

#[test]
fn the_benchmark_format_is_verbatim() {
    assert_eq!(texts(&parsed(b"2 2\r\n5\taA-u\xe9\r\n3\t#T*\r\n")), ["aA-u\u{e9}", "#T*"]);
    assert_eq!(
        texts(&read_with("1 4\n4\tac-g\n", |options| options.kind = Some(Kind::Dna)).unwrap()),
        ["ACG"]
    );
}

#[test]
fn text_keeps_every_character() {
    let lines = ["# h\u{e9}llo, w\u{f6}rld*", "12", " \u{65e5}\u{672c}\t\u{1f9ec}-", ">acgt"];
    assert_eq!(
        texts(&read_with(lines.join("\n"), |options| options.kind = Some(Kind::Text)).unwrap()),
        lines
    );
    for words in
        ["kitten\nsitting", "the quick fox\njumps over it all", "0110\n1001\n0101", "aBcD\nbadc"]
    {
        assert_eq!(texts(&parsed(words)).join("\n"), words);
    }
}

#[test]
fn a_first_line_that_counts_the_sequences() {
    is_clean(format!("3\n{PLAIN}"));
}

#[test]
fn ambiguity_codes_get_a_note() {
    assert!(parsed("ACGTN\nACGTR\n").notes().remarks[0].starts_with("2 ambiguity codes"));
    assert!(parsed(FASTA).notes().remarks.is_empty());
}

#[test]
fn a_short_record_is_named_and_can_be_left_out() {
    for short in ["", "AC"] {
        let text = format!(">tiny one\n{short}\n{FASTA}");
        let warning = parsed(&text).notes().warnings[0].clone();
        assert!(
            warning.starts_with("in.txt, record 1 (\"tiny one\")")
                && warning.contains("--min-length"),
            "{warning}"
        );
        let kept = read_with(&text, |options| options.min_length = 3).unwrap();
        assert_eq!(
            (texts(&kept), kept.name(0), kept.origin(0).1),
            (CLEAN.map(String::from).to_vec(), "a".into(), 2)
        );
        assert!(kept.notes().warnings.is_empty());
    }
}
