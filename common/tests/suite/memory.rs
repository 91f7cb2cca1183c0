//! What a search gives when the memory budget is too small for it.

use std::io::Write;

use mlcs_common::input::{ReadOptions, read_stream};
use mlcs_common::{Find, Outcome, Sequences, Stop, Strategy, solve};

use crate::oracle::{holds, random_strings, with};

fn assert_stopped_for_memory(sequences: &[String], outcome: &Outcome, what: &str) {
    assert!(
        matches!(&outcome.stop, Some(Stop::Memory(cause)) if cause.contains(what)),
        "{:?}",
        outcome.stop
    );
    let strings: Vec<String> = outcome.solutions.iter().collect();
    assert!(strings.len() == 1 && sequences.iter().all(|sequence| holds(sequence, &strings[0])));
    assert!(!outcome.finished && outcome.count.is_none());
}

#[test]
fn solutions_that_do_not_fit_leave_the_proven_length_and_one_of_them() {
    let sequences = ["ACG".repeat(700), "AGC".repeat(700)];
    let input = Sequences::from_strings(&sequences).unwrap();
    let length = solve(&input, &with(|options| options.find = Find::One)).unwrap().length();
    for strategy in [Strategy::Pair, Strategy::Dominance] {
        let options =
            with(|options| (options.strategy, options.memory) = (Some(strategy), Some(4 << 20)));
        let outcome = solve(&input, &options).unwrap();
        assert_stopped_for_memory(&sequences, &outcome, "the DAG of all solutions");
        assert_eq!((outcome.length(), outcome.upper_bound), (length, length));
    }
}

#[test]
fn tables_that_do_not_fit_leave_true_bounds() {
    let sequences = random_strings(1, 5, 4, 120);
    let input = Sequences::from_strings(&sequences).unwrap();
    let optimum = solve(&input, &with(|_| ())).unwrap().length();
    for (memory, what) in
        [(100, "the input"), (3000, "the successor table"), (100_000, "minimal points")]
    {
        let options = with(|options| {
            (options.strategy, options.memory) = (Some(Strategy::Dominance), Some(memory))
        });
        let outcome = solve(&input, &options).unwrap();
        assert_stopped_for_memory(&sequences, &outcome, what);
        assert!(outcome.length() <= optimum && optimum <= outcome.upper_bound);
        assert!(outcome.length() > 0 || what == "the input");
    }
}

#[test]
fn the_window_of_a_decoder_counts_as_far_as_it_is_used() {
    let zstd = |text: &[u8]| {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.window_log(28).unwrap();
        encoder.write_all(text).unwrap();
        encoder.finish().unwrap()
    };
    let xz = |text: &[u8]| {
        let mut settings = liblzma::stream::LzmaOptions::new_preset(0).unwrap();
        let mut filters = liblzma::stream::Filters::new();
        filters.lzma2(settings.dict_size(64 << 20));
        let stream =
            liblzma::stream::Stream::new_stream_encoder(&filters, liblzma::stream::Check::None);
        let mut encoder = liblzma::write::XzEncoder::new_stream(Vec::new(), stream.unwrap());
        encoder.write_all(text).unwrap();
        encoder.finish().unwrap()
    };
    let mut options = ReadOptions::default();
    options.max_memory = 8 << 20;
    // Packed, the larger text would fit in the budget.
    let line = format!("{}\n", "ACGT".repeat(250));
    for compress in [zstd, xz] {
        let read =
            |lines| read_stream("in", &compress(line.repeat(lines).as_bytes())[..], &options);
        assert_eq!(read(1000).unwrap().count(), 1000);
        assert!(read(24_000).unwrap_err().cause.starts_with("the window of its compression takes"));
    }
}

#[test]
fn a_record_counts_while_it_is_still_text() {
    let mut options = ReadOptions::default();
    options.max_memory = 8 << 20;
    let fasta = format!(">long\n{}", format!("{}\n", "ACGT".repeat(20)).repeat(300_000));
    let error = read_stream("in", fasta.as_bytes(), &options).unwrap_err();
    assert!(error.cause.starts_with("reading this record takes"), "{error}");
}
