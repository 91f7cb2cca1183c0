//! Inputs that the workers hold.

use crate::harness::*;

const OUTPUTS: &str =
    "--format json --positions p.tsv --bed s.bed --certificate c.fa --report r.html";

#[test]
fn several_files_and_a_pipe_give_the_same_outputs_from_the_workers() {
    let sandbox = Sandbox::new();
    sandbox.run("generate -d 9000 -n 44 --symbols ACGTacgt -o a.fa").expect(0);
    sandbox.run("generate -d 9000 -n 44 --seed 1 --format lines -o b.txt").expect(0);
    let _workers = sandbox.workers(3, "");
    let run = |flags: &str| {
        let ended = sandbox
            .shell(&format!("gzip <b.txt | \"$C\" {flags} {OUTPUTS} a.fa -"))
            .wait()
            .expect(0);
        let result = ended.says("lower-case letters raised").json();
        assert_eq!(sandbox.run("--format json c.fa").expect(0).json()["length"], result["length"]);
        assert!(sandbox.read("r.html").contains("18000 sequences in a.fa, -"));
        (result, sandbox.read("p.tsv"), sandbox.read("s.bed"))
    };
    let (embedded, sharded) = (run(""), run(ON_WORKERS));
    assert_same(&sharded.0, &embedded.0);
    assert!(sharded.1 == embedded.1 && sharded.2 == embedded.2);
    let held = per_worker(&sharded.0, "sequences");
    assert!(held.iter().sum::<u64>() == 18_000 && !held.contains(&0), "{held:?}");

    sandbox.write("bad.fq", "@a\nACGT\n+\nIIII\n".repeat(40_000) + "@b\nACGT\nIIII\n");
    let errors = ["", ON_WORKERS]
        .map(|flags| sandbox.run(&format!("{flags} a.fa bad.fq")).expect(2).says("bad.fq, line"));
    assert_eq!(errors[0].stderr, errors[1].stderr);
}

#[test]
fn workers_hold_what_the_coordinator_cannot_or_it_says_what_is_missing() {
    let (sandbox, expected) = Sandbox::with_input("-d 500000 -n 40 --format lines");
    let workers = sandbox.workers(4, "--memory 4M");
    sandbox.run("--memory 4M in.fa").expect(2).says("memory budget");
    let estimate =
        sandbox.run("estimate --memory 4M --workers 4 --format json in.fa").expect(0).json();
    assert!(estimate["least_workers"] == 3 && estimate["sampled_sequences"].is_u64(), "{estimate}");
    assert_same(&sandbox.solve("--workers hosts --memory 4M"), &expected);
    sandbox.list([workers[0].address]);
    sandbox.run("--workers hosts --memory 4M in.fa").expect(2).says("is missing; add workers");
}

#[test]
#[ignore = "takes long without optimised programs in MLCS_BIN"]
fn optimised_solutions_too_long_for_a_request_are_checked_on_the_coordinator() {
    for length in [1_500_000, 11_000_000] {
        let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
        let ancestor = Vec::from_iter((0..length).map(|_| b"ACGT"[random.usize(..4)]));
        let strain = |_| {
            let mut strain = [&ancestor[..], b"\n"].concat();
            (0..20).for_each(|_| strain[random.usize(..length)] = b'A');
            strain
        };
        sandbox.write("in.txt", Vec::from_iter((0..3).flat_map(strain)));
        let _workers = sandbox.workers(3, "--memory 4M");
        let run = |flags| {
            sandbox.run(&format!("--format json --max-solutions 1 {flags} in.txt")).expect(0)
        };
        let ended = run(format!("{ON_WORKERS} --strategy columns")).says("is held by 3");
        assert_same(&ended.json(), &run(String::new()).json());
    }
}
