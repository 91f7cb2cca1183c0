//! What a run promises about its limits, and what it says when it ends.

use serde_json::json;

use crate::harness::{GENOMES, Sandbox};

#[test]
fn a_gap_ends_a_run_with_success_and_true_bounds() {
    let sandbox = Sandbox::new();
    sandbox.run("generate -d 6 -n 600 -o in.fa").expect(0);
    for flags in ["", "--min-support 5", "--strategy columns"] {
        let result = sandbox.solve(&format!("--gap 45% {flags}"));
        let [length, upper] = ["length", "upper_bound"].map(|key| result[key].as_f64().unwrap());
        assert_eq!((&result["stop"], &result["finished"]), (&json!("gap"), &json!(false)));
        assert!(length < upper && length >= 0.55 * upper, "{result}");
        sandbox.write("result.json", result.to_string());
        sandbox.run("verify result.json in.fa").expect(0);
    }
    sandbox.run("--gap 5 in.fa").expect(2).says("such as 0.5%");
}

#[test]
fn a_gap_of_zero_asks_for_the_proof() {
    let (sandbox, expected) = Sandbox::with_input(GENOMES);
    crate::harness::assert_same(&sandbox.solve("--gap 0"), &expected);
}

#[test]
fn the_time_limit_ends_a_listing_that_would_never_end() {
    let sandbox = Sandbox::new();
    sandbox.run("generate -d 2 -n 2000 -o in.fa").expect(0);
    let ended = sandbox.start_solving("--time-limit 1").wait().expect(3).says("ended the listing");
    let result = ended.json();
    assert_eq!(
        ["optimal", "finished", "stop"].map(|key| result[key].clone()),
        [json!(true), json!(false), json!("time_limit")]
    );
    assert!(result["count"].is_string() && result["solutions"][1].is_string());
    sandbox.write("result.json", ended.stdout);
    sandbox.run("verify result.json in.fa").expect(0);
}

#[test]
fn a_length_of_zero_comes_with_its_cause() {
    let sandbox = Sandbox::new();
    for (input, flags, cause) in [
        (">a\nACGT\n>b\n\n", "", "b is empty"),
        (">a\nAC\n>b\nGT\n>c\nACGT\n", "", "a, b have no symbol in common"),
        (">a\nACGT\n>b\nNN\n", "--ambiguous skip", "b has only ambiguity codes"),
        (">a\nA\n>b\nC\n>c\nG\n", "--min-support 2", "no symbol is in 2 of the sequences"),
        ("a b\nc d\n", "--tokens words", "have no symbol in common"),
    ] {
        sandbox.write("in.fa", input);
        let ended = sandbox.start_solving(&format!("-q {flags}")).wait().expect(0).says(cause);
        assert!(ended.json()["cause_of_zero"].as_str().unwrap().contains(cause));
    }
}

#[test]
fn the_default_budget_fits_in_the_address_space() {
    let sandbox = Sandbox::new();
    // Its tables would take 700 MB.
    sandbox.run("generate -d 10 -n 200 --symbols protein -o in.fa").expect(0);
    let script = "ulimit -v 700000; exec \"$C\" -j 2 --time-limit 2 --format json in.fa";
    let ended = sandbox.shell(script).wait();
    assert!(matches!(ended.code, Some(0 | 3)), "{ended:?}");
    assert!(ended.json()["length"].as_u64() > Some(10));
}

#[test]
fn a_proof_that_no_cluster_could_finish_is_not_promised_to_workers() {
    let sandbox = Sandbox::new();
    sandbox.run("generate -d 100 -n 400 -o in.fa").expect(0);
    let mut run = sandbox.start_solving("");
    run.wait_for("the time goes into the bounds");
    run.signal("INT");
    let ended = run.wait().expect(3).says("Ctrl-C gives the best answer so far");
    assert!(!ended.stderr.contains("workers"), "{}", ended.stderr);
}

#[test]
fn the_flag_that_gains_most_comes_first_and_so_does_the_worst_record() {
    let sandbox = Sandbox::new();
    let gene = sandbox.run("generate -d 1 -n 1000 --format lines").expect(0).stdout;
    let masked = |(name, count): (usize, usize)| {
        format!(">g{name}\n{}{}{}", &gene[..100], "N".repeat(count), &gene[100 + count..])
    };
    // One has too few to stand out, and so costs length unless N is a wildcard.
    let counts = [0, 100, 0, 0, 400, 200, 0, 0, 30, 0];
    sandbox.write("in.fa", String::from_iter(counts.into_iter().enumerate().map(masked)));
    let ended = sandbox.start_solving("--find one").wait().expect(0);
    let result =
        ended.says("With --ambiguous wildcard the length is 1000; with --min-support 7").json();
    let names = result["limiting"].as_array().unwrap().iter().map(|record| &record["name"]);
    assert_eq!(Vec::from_iter(names), ["g4", "g5", "g1"]);
}
