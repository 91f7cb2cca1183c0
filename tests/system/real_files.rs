//! The flags for messy input: a support, strands and tokens, in every output.

use serde_json::json;

use crate::harness::*;

fn reversed(text: &str) -> String {
    text.chars().rev().map(|letter| char::from(b"TGCA"["ACGT".find(letter).unwrap()])).collect()
}

/// Eight copies of a gene, of which `g2` is reversed and `g5` a fragment. Gives the gene.
fn genes(sandbox: &Sandbox) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let gene = String::from_iter((0..600).map(|_| char::from(b"ACGT"[random.usize(..4)])));
    let record = |index| match index {
        2 => format!(">g2\n{}\n", reversed(&gene)),
        5 => format!(">g5\n{}\n", &gene[..100]),
        _ => format!(">g{index}\n{gene}\n"),
    };
    sandbox.write("in.fa", String::from_iter((0..8).map(record)));
    gene
}

#[test]
fn the_records_that_limit_the_answer_are_named_with_what_helps() {
    let sandbox = Sandbox::new();
    genes(&sandbox);
    let ended = sandbox.start_solving("-q --find one --report out.html").wait().expect(0);
    let ended =
        ended.says("With --min-support 6 the length is at least 600; with --min-length 101, ");
    assert_eq!(
        ended.json()["limiting"],
        json!([{"name": "g5", "reason": "short"}, {"name": "g2", "reason": "reversed"}])
    );
    assert!(sandbox.read("out.html").contains("g5 (short), g2 (reversed)"));
    let (_, ordinary) = Sandbox::with_input(DESCENDING);
    assert_eq!(
        ["limiting", "flipped", "missing", "support"].map(|field| ordinary[field].clone()),
        [json!([]), json!([]), json!([]), json!(40)]
    );
}

#[test]
fn a_support_and_the_strands_reach_every_output() {
    let sandbox = Sandbox::new();
    let gene = genes(&sandbox);
    let mut result = sandbox.solve("--orient --min-support 80% --positions at.tsv --bed at.bed --certificate few.fa --report out.html");
    assert_eq!(
        ["solutions", "support", "missing", "flipped"].map(|field| result[field].clone()),
        [json!([gene]), json!(7), json!(["g5"]), json!(["g2"])]
    );
    let (positions, bed) = (sandbox.read("at.tsv"), sandbox.read("at.bed"));
    assert!(
        positions.contains("\tg2\t600,599,")
            && positions.contains(",2,1\t-\n")
            && positions.contains("\tg5\t\t+\n")
    );
    assert!(bed.contains("g2\t0\t600\tmlcs:1-600\t0\t-\n") && !bed.contains("g5"));
    assert!(sandbox.read("out.html").contains(r#"class="scroll">g5</p>"#));
    let support = sandbox.read("few.fa").matches('>').count() - 1;
    assert_eq!(
        sandbox.run(&format!("--format json --min-support {support} few.fa")).expect(0).json()["length"],
        600
    );

    sandbox.write("out.json", result.to_string());
    assert!(sandbox.run("verify out.json in.fa").expect(0).stdout.contains("at least 7 of 8"));
    sandbox.run("verify --min-support 8 out.json in.fa").expect(1).says("record 6 (g5)");
    result["missing"] = json!([]);
    sandbox.write("out.json", result.to_string());
    sandbox.run("verify out.json in.fa").expect(1).says("`missing`");
    sandbox.run("--min-support 9 in.fa").expect(2).says("the input has 8");
    sandbox.run("--min-support 7 --algorithm quick in.fa").expect(2).says("--min-support");
}

#[test]
fn workers_give_the_same_solutions_with_a_support() {
    for (shape, support) in [("-d 5 -n 60", 4), ("-d 400 -n 50", 396), ("-d 40 -n 18", 20)] {
        let (sandbox, all) = Sandbox::with_input(shape);
        let (flags, _workers) = (format!("--min-support {support}"), sandbox.workers(2, ""));
        let (here, there) = (
            sandbox.solve(&flags),
            sandbox.solve(&format!("{flags} {ON_WORKERS} --checkpoint state")),
        );
        assert_same(&there, &here);
        assert!(
            there["stats"]["distributed"] == true
                && here["length"].as_u64() > all["length"].as_u64()
        );
        sandbox
            .start_solving(&format!("{flags} --checkpoint other --time-limit 1us"))
            .wait()
            .expect(3);
        sandbox.start_solving("--checkpoint other").wait().expect(2).says("another input");
        assert_eq!(
            sandbox.run(&format!("estimate --format json {flags} in.fa")).expect(0).json()["workers"],
            1
        );
    }
}

#[test]
fn tokens_reach_every_output() {
    let sandbox = Sandbox::new();
    sandbox.write("in.fa", "get 17 <b> put\n17 get 170 <b> put 7\n");
    let mut result = sandbox.solve(
        "--tokens words --positions at.tsv --graph all.gfa --certificate few.fa --report out.html",
    );
    assert_eq!(result["solutions"], json!(["17 <b> put", "get <b> put"]));
    assert_eq!(result["token_solutions"], json!([["17", "<b>", "put"], ["get", "<b>", "put"]]));
    assert!(
        sandbox.read("at.tsv").ends_with("seq2\t1,4,5\n")
            && sandbox.read("all.gfa").contains("tk:Z:put")
    );
    assert!(sandbox.read("out.html").contains("get <mark>17 &lt;b&gt; put</mark>"));
    assert_eq!(sandbox.run("--tokens words --format json few.fa").expect(0).json()["length"], 3);
    sandbox.write("out.json", result.to_string());
    sandbox.run("verify out.json in.fa").expect(0);
    (result["solutions"][0], result["token_solutions"][0][0]) = (json!("1 <b> put"), json!("1"));
    sandbox.write("out.json", result.to_string());
    sandbox.run("verify out.json in.fa").expect(1).says("solution 1 is not a subsequence");
    sandbox.run("in.fa").expect(0).says("taken as plain text").says("--tokens words");
}
