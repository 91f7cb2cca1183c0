//! Every reader and search keeps to its memory budget. The allocator counts for the whole process, so
//! this is a program of its own, with one test.

use std::io::Write;
use std::time::Duration;

use mlcs_common::input::{ReadOptions, Tokens, read_stream};
use mlcs_common::{Options, Sequences, Strategy, Support, memory, solve};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

/// Large tables are mapped, and pass the allocator by, so the growth of the resident memory is held too.
fn within<T>(budget: u64, what: &str, run: impl FnOnce() -> T) -> T {
    HEAP.reset_peak_usage();
    memory::reset_peak();
    let (heap, resident) = (HEAP.current_usage(), memory::peak());
    let result = run();
    // Linux counts resident memory only approximately, so a later peak can read a little lower.
    let mapped = memory::peak().unwrap_or(0).saturating_sub(resident.unwrap_or(0));
    let used = mapped.max((HEAP.peak_usage() - heap) as u64);
    assert!(used <= budget / 4 * 5 + (32 << 20), "{what} took {used} bytes of {budget}");
    result
}

/// Copies of one sequence, each with an edit in every `spacing` letters. At 1 they are unrelated.
fn family(seed: u64, count: usize, length: usize, spacing: usize) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let letter = |random: &mut fastrand::Rng| b"ACGT"[random.usize(..4)];
    let ancestor = Vec::from_iter((0..length).map(|_| letter(&mut random)));
    let copy = |_| {
        let mut copy = ancestor.clone();
        (0..3 * length / spacing).for_each(|_| copy[random.usize(..length)] = letter(&mut random));
        copy.remove(random.usize(..length));
        String::from_utf8(copy).unwrap()
    };
    (0..count).map(copy).collect()
}

fn searches_keep_to(budget: u64, seed: u64) {
    use Strategy::{Columns, Descent, Dominance, Levels, Pair};
    let few = [None, Some(Columns), Some(Dominance), Some(Levels)];
    let shapes: [(_, _, _, &[_]); 7] = [
        (2, 3_000_000, 5000, &[None, Some(Pair), Some(Columns), Some(Dominance)]),
        (2, 200_000, 1, &[Some(Pair)]),
        (5, 600_000, 3000, &few),
        (4, 60_000, 30, &[None]),
        (4, 3000, 1, &few),
        (8, 300, 1, &[None, Some(Dominance), Some(Levels)]),
        (20_000, 150, 1, &[None, Some(Descent), Some(Levels)]),
    ];
    for (count, length, spacing, strategies) in shapes {
        let input = Sequences::from_strings(&family(seed, count, length, spacing)).unwrap();
        let support = (count > 2).then_some((None, Some(Support::Count(count - 1))));
        for (strategy, min_support) in strategies.iter().map(|&one| (one, None)).chain(support) {
            let mut options = Options::default();
            (options.memory, options.time_limit) = (Some(budget), Some(Duration::from_millis(400)));
            (options.strategy, options.min_support) = (strategy, min_support);
            let what = format!("{strategy:?}, {min_support:?} of {count} x {length}");
            within(budget, &what, || solve(&input, &options).unwrap());
        }
    }
}

fn readers_keep_to(budget: u64, seed: u64) {
    let rows = family(seed, 3, 16_000_000, 1_000_000);
    let each = |row: &dyn Fn(usize, &str) -> String| {
        String::from_iter(rows.iter().enumerate().map(|(index, text)| row(index, text)))
    };
    let named = || each(&|index, text| format!("row{index}      {text}\n"));
    let words = |count: usize| String::from_iter((0..count).map(|word| format!("w{word} "))) + "\n";
    let gzip = |text: String| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
        encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).unwrap()
    };
    let files: [(&str, &dyn Fn() -> Vec<u8>); 10] = [
        ("FASTA", &|| gzip(each(&|index, text| format!(">{index}\n{text}\n")))),
        ("FASTQ", &|| each(&|index, text| format!("@{index}\n{text}\n+\n{text}\n")).into()),
        ("SAM", &|| each(&|_, text| format!("r\t4\t*\t0\t0\t*\t*\t0\t0\t{text}\t*\n")).into()),
        ("GenBank", &|| each(&|_, text| format!("LOCUS  a  DNA\nORIGIN\n 1 {text}\n//\n")).into()),
        ("Clustal", &|| format!("CLUSTAL W\n\n{}", named()).into()),
        ("Stockholm", &|| format!("# STOCKHOLM 1.0\n{}//\n", named()).into()),
        ("PHYLIP", &|| format!("3 {}\n{}", rows[0].len(), named()).into()),
        ("short lines", &|| "ACGT\n".repeat(8_000_000).into()),
        ("few words", &|| words(150_000).repeat(3).into()),
        ("many words", &|| words(1_500_000).repeat(2).into()),
    ];
    for (name, file) in files {
        let (file, mut reading, mut options) = (file(), ReadOptions::default(), Options::default());
        reading.tokens = name.ends_with("words").then_some(Tokens::Words);
        (reading.max_memory, options.memory) = (budget, Some(budget));
        options.time_limit = Some(Duration::from_millis(100));
        within(budget, name, || match read_stream(name, &file[..], &reading) {
            Ok(input) => drop(solve(&input, &options).unwrap()),
            Err(error) => assert!(error.cause.contains("memory budget"), "{error}"),
        });
    }
}

#[test]
fn no_reader_or_search_takes_more_than_a_quarter_and_32_mib_beyond_its_budget() {
    mlcs_common::fit_allocator_to(8 << 20);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for (seed, budget) in [(0, 8 << 20), (1, 64 << 20)] {
        pool.install(|| (searches_keep_to(budget, seed), readers_keep_to(budget, seed)));
    }
}
