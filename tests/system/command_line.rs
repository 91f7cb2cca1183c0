//! The interface that scripts rely on, and the subcommands.

use serde_json::{Value, json};

use crate::cluster::HOPELESS;
use crate::harness::*;

pub const EXAMPLE: &str = ">one\nACTAGTGC\n>two\nTGCTAGCA\n>three\nCATGCGAT\n";

pub fn example() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in.fa", EXAMPLE);
    sandbox
}

fn fields(result: &Value) -> Value {
    ["length", "count", "optimal", "lower_bound", "upper_bound", "solutions", "sequences"]
        .map(|field| result[field].clone())
        .into()
}

#[test]
fn json_has_the_promised_fields() {
    let result = example().solve("--backend portable -j 3");
    assert_eq!(fields(&result), json!([4, "2", true, 4, 4, ["CAGC", "CTGC"], 3]));
    let stats = &result["stats"];
    assert_eq!(
        (&stats["backend"], &stats["core_size"], &stats["threads"]),
        (&json!("portable"), &json!(3), &json!(3))
    );
    assert!(
        stats["points_per_level"][4].as_u64() >= Some(2) && stats["seconds"]["search"].is_f64()
    );
    assert_eq!(stats["peak_memory_bytes"].is_u64(), cfg!(target_os = "linux"));
}

#[test]
fn length_zero_is_a_proven_result() {
    let sandbox = Sandbox::new();
    sandbox.write("in.fa", "AAAA\nCCCC\n");
    assert_eq!(
        fields(
            &sandbox.solve("--report r.html --graph g.gfa --positions p.tsv --certificate c.fa")
        ),
        json!([0, "1", true, 0, 0, [""], 2])
    );
    assert_eq!(sandbox.read("c.fa"), ">seq1\nAAAA\n>seq2\nCCCC\n");
}

#[test]
fn limits_on_listing_leave_the_count_alone() {
    let (sandbox, all) = Sandbox::with_input("-d 2 -n 130");
    let solutions = all["solutions"].as_array().unwrap();
    assert!(solutions.len() > 100);
    for (flag, listed) in [("", 100), ("--max-solutions 3", 3), ("--max-solutions 0", 0)] {
        let result = sandbox.run(&format!("--format json {flag} in.fa")).expect(0).json();
        assert_eq!(
            (&result["count"], &result["solutions"]),
            (&all["count"], &json!(solutions[..listed]))
        );
    }
    let one = sandbox.solve("--find one");
    assert!(
        one["count"].is_null()
            && one["optimal"] == true
            && solutions.contains(&one["solutions"][0])
    );
}

#[test]
fn a_time_limit_gives_a_verified_string_a_gap_and_exit_3() {
    let sandbox = Sandbox::new();
    sandbox.run(HOPELESS).expect(0);
    sandbox
        .run("--time-limit 1s --format json -o result.json hard.fa")
        .expect(3)
        .says("not proven optimal");
    let result: Value = serde_json::from_str(&sandbox.read("result.json")).unwrap();
    assert!(
        result["count"].is_null()
            && result["optimal"] == false
            && result["length"].as_u64() < result["upper_bound"].as_u64()
    );
    sandbox.run("verify result.json hard.fa").expect(0);
}

#[test]
fn bad_usage_and_bad_input_exit_2_with_no_answer() {
    let sandbox = example();
    sandbox.write("cut.fq", "@a\nACGT\n+\nII");
    std::fs::create_dir(sandbox.path("none")).unwrap();
    let cases = [
        ("", "INPUT"),
        ("-j 0 in.fa", "--threads"),
        ("--memory 5 in.fa", "give a unit"),
        ("--time-limit soon in.fa", "duration"),
        ("--backend neon64 in.fa", "portable"),
        ("--strategy pair in.fa", "two sequences"),
        ("--graph g.png in.fa", ".gfa or .dot"),
        ("--spill-dir nowhere in.fa", "nowhere"),
        ("in.fa missing.fa", "missing.fa: cannot open"),
        ("in.fa cut.fq", "cut.fq, line 4"),
        ("none", "no file in this folder"),
    ];
    for (args, message) in cases {
        assert_eq!(sandbox.run(args).expect(2).says(message).stdout, "");
    }
}

#[test]
fn standard_input_and_pipes() {
    let sandbox = example();
    let expected = sandbox.run("in.fa").stdout;
    for script in
        ["cat in.fa | $C -", "head -n 2 in.fa > first.fa; tail -n 4 in.fa | $C first.fa /dev/stdin"]
    {
        assert_eq!(sandbox.shell(script).wait().expect(0).stdout, expected);
    }
}

#[test]
fn messages_say_what_was_chosen_and_changed_unless_quiet() {
    let sandbox = Sandbox::new();
    sandbox.write("in.fa", "acg-tn\nAGCT\n");
    let ended = sandbox
        .run("in.fa")
        .says("normalised as DNA: 5 lower-case letters raised, 1 gaps removed\n")
        .says("--ambiguous")
        .says("plan: pair search, comparing every two letters of 2 sequences\n");
    assert!(!ended.stderr.contains("lanes"));
    sandbox.run("--verbose in.fa").says("32-bit lanes");
    assert!(
        ended.stderr.lines().last().unwrap().starts_with("length 3, proven optimal, 2 solutions; ")
    );
    assert_eq!(sandbox.run("--quiet in.fa").expect(0).stderr, "");
}

#[test]
fn verify_rejects_every_false_claim() {
    let sandbox = example();
    let result = sandbox.solve("");
    let verify = |result: &Value| {
        sandbox.write("result.json", result.to_string());
        sandbox.run("verify result.json in.fa")
    };
    assert!(verify(&result).expect(0).stdout.starts_with("ok: 2 solutions of length 4"));
    let lies = [
        ("solutions", json!(["CAGC", "TAGC"]), "record 3 (three)"),
        ("solutions", json!(["CAGC", "CAGC"]), "repeat"),
        ("solutions", json!(["CAG"]), "length 4"),
        ("count", json!("1"), "count"),
        ("upper_bound", json!(5), "bounds"),
        ("sequences", json!(4), "4 sequences"),
    ];
    for (field, lie, message) in lies {
        let mut result = result.clone();
        result[field] = lie;
        verify(&result).expect(1).says(message);
    }
    verify(&json!({})).expect(2).says("not a JSON result");

    sandbox.write("in.fa", "ANGT\nACGT\nAC\n");
    verify(&sandbox.solve("--ambiguous wildcard --min-length 3")).expect(0);
}

/// The fixture was written by the first release.
#[test]
fn results_of_format_1_still_verify() {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/result-1.json");
    example().run(&format!("verify '{fixture}' in.fa")).expect(0);
}

#[test]
fn generate_repeats_by_seed_and_cuts_true_windows() {
    let sandbox = Sandbox::new();
    let generate = |args: &str| sandbox.run(&format!("generate {args}")).expect(0).stdout;
    // The first outputs of SplitMix64 from 0 begin with the bits 11, 01, 00 and 11.
    assert_eq!(generate("-d 2 -n 2"), ">seq1\nTC\n>seq2\nAT\n");
    assert_ne!(generate("-d 1 -n 40 --seed 1"), generate("-d 1 -n 40 --seed 2"));
    sandbox.write("genome.fa", ">a first\nACGTACGGT\n>tiny\nAC\n>b\nTTTTCCCC\n");
    let consecutive = generate("-d 4 -n 4 --genome genome.fa --consecutive");
    assert_eq!(consecutive, ">a:1-4\nACGT\n>a:5-8\nACGG\n>b:1-4\nTTTT\n>b:5-8\nCCCC\n");
    let sampled = generate("-d 300 -n 7 --genome genome.fa --format lines");
    let distinct: std::collections::BTreeSet<_> = sampled.lines().collect();
    assert_eq!(Vec::from_iter(distinct), ["ACGTACG", "CGTACGG", "GTACGGT", "TTTCCCC", "TTTTCCC"]);
    sandbox
        .run("generate -d 5 -n 4 --genome genome.fa --consecutive")
        .expect(2)
        .says("only 4 windows");
}

#[test]
fn estimate_is_near_the_real_point_count_and_scales_with_workers() {
    for shape in [MERGING, DESCENDING] {
        let (sandbox, real) = Sandbox::with_input(shape);
        let estimate = sandbox.run("estimate --format json in.fa").expect(0).json();
        let ratio = estimate["points"]["estimate"].as_f64().unwrap()
            / real["stats"]["points"].as_f64().unwrap();
        assert!((0.1..10.0).contains(&ratio), "{estimate} against {}", real["stats"]["points"]);
        assert!(estimate["seconds"]["low"].as_f64() < estimate["seconds"]["high"].as_f64());
        assert!(
            sandbox
                .run("estimate --workers 16 -j 4 --distribute always in.fa")
                .expect(0)
                .stdout
                .contains("on 16 workers of 4 threads")
        );
    }
}

#[test]
fn help_completions_manual_and_version() {
    let sandbox = Sandbox::new();
    let cases = [
        ("--help", "Examples:"),
        ("completions bash", "--max-solutions"),
        ("completions zsh", "--workers"),
        ("man", ".TH coordinator 1"),
        ("--version", "vector backend"),
    ];
    for (args, text) in cases {
        assert!(sandbox.run(args).expect(0).stdout.contains(text), "{args}");
    }
}

#[test]
fn every_flag_is_in_the_docs() {
    let docs = ["usage", "input", "genomes", "cluster", "algorithms"]
        .map(|page| {
            std::fs::read_to_string(format!("{}/../docs/{page}.md", env!("CARGO_MANIFEST_DIR")))
                .unwrap()
        })
        .concat();
    let help = Sandbox::new()
        .shell("$C -h; $W -h; for command in estimate verify generate; do $C $command -h; done")
        .wait()
        .expect(0)
        .stdout;
    let flags = help
        .split(|character: char| !character.is_alphanumeric() && character != '-')
        .filter(|word| word.starts_with("--"));
    assert_eq!(flags.filter(|flag| !docs.contains(flag)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn published_algorithms_agree_and_respect_the_limits() {
    let (sandbox, expected) = Sandbox::with_input("-d 4 -n 40");
    sandbox.run(HOPELESS).expect(0);
    for name in ["best", "mini", "quick", "rlp", "leveled"] {
        let result = sandbox.solve(&format!("--algorithm {name}"));
        assert_eq!(
            (&result["stats"]["strategy"], &result["length"]),
            (&json!(name), &expected["length"])
        );
        assert!(if name == "quick" {
            result["count"].is_null()
        } else {
            result["solutions"] == expected["solutions"]
        });
        sandbox
            .run(&format!("--algorithm {name} --time-limit 200ms hard.fa"))
            .expect(3)
            .says("not proven");
        sandbox
            .run(&format!("--algorithm {name} --memory 4M hard.fa"))
            .expect(3)
            .says("memory budget");
    }
    sandbox.run("--algorithm best --checkpoint state in.fa").expect(2).says("neither");
}
