//! Signals, checkpoints, memory budgets and full disks.

use crate::cluster::HOPELESS;
use crate::faults::{DESCENT, DOMINANCE, LEVELS, LEVELS_OF_MANY, SAVING, Trial};
use crate::harness::*;

/// Makes every write past a few kilobytes of a file fail, as on a full disk.
const FULL_DISK: &str = "trap '' XFSZ; ulimit -f 8; exec";

#[test]
fn a_signal_gives_the_best_result_and_a_checkpoint_that_resumes_anywhere() {
    for (seed, shape, signal, resume_on) in [
        (1, LEVELS, "TERM", 3),
        (2, DOMINANCE, "INT", 0),
        (3, DESCENT, "INT", 1),
        (4, LEVELS_OF_MANY, "TERM", 0),
    ] {
        let trial = Trial::new(shape, 2);
        let (mut coordinator, _workers, relay) = trial.held(seed, "--checkpoint state");
        coordinator.signal(signal);
        coordinator.wait_for("stopping");
        relay.release();
        let stopped = coordinator.wait().expect(3);
        let (result, optimum) = (stopped.json(), trial.expected["length"].as_u64());
        assert!(
            result["count"].is_null()
                && result["lower_bound"].as_u64() <= optimum
                && optimum <= result["upper_bound"].as_u64()
        );
        trial.sandbox.write("stopped.json", stopped.stdout);
        trial.sandbox.run("verify stopped.json in.fa").expect(0);

        let _others = trial.sandbox.workers(resume_on, "");
        let result = trial.sandbox.solve(if resume_on > 0 {
            "--checkpoint state --workers hosts --distribute always"
        } else {
            "--checkpoint state"
        });
        assert_same(&result, &trial.expected);
        assert_eq!(result["stats"]["resumed"], true);
    }
}

#[test]
fn a_killed_coordinator_resumes() {
    for (seed, shape) in [(5, LEVELS), (6, DESCENT)] {
        let trial = Trial::new(shape, 2);
        let (coordinator, _workers, relay) = trial.held(seed, SAVING);
        drop(coordinator);
        relay.release();
        let saved = trial.sandbox.names("state").iter().any(|name| name.starts_with("checkpoint-"));
        let result = trial.sandbox.solve(&format!("{ON_WORKERS} {SAVING}"));
        assert_same(&result, &trial.expected);
        assert_eq!(result["stats"]["resumed"], saved);
    }
}

#[test]
fn a_run_that_cannot_finish_says_so_and_stops_on_a_signal() {
    let sandbox = Sandbox::new();
    sandbox.run(HOPELESS).expect(0);
    let mut coordinator = sandbox.start("--checkpoint state hard.fa");
    coordinator.wait_for("Ctrl-C gives the best");
    sandbox.run("--checkpoint state hard.fa").expect(2).says("another job is using this folder");
    coordinator.signal("TERM");
    assert!(coordinator.wait().expect(3).stdout.starts_with("# stopped at length"));

    let before = sandbox.names("state");
    sandbox.write("other.fa", "ACGT\nTGCA\n");
    sandbox.run("--checkpoint state other.fa").expect(2).says("another input");
    assert_eq!(sandbox.names("state"), before);
}

#[test]
fn a_job_can_be_asked_and_follows_its_hosts_file() {
    let sandbox = Sandbox::new();
    sandbox.run(HOPELESS).expect(0);
    let (first, second) = (sandbox.workers(1, "").remove(0), sandbox.worker(""));
    let mut coordinator = sandbox.start("-j 1 --workers hosts --checkpoint state hard.fa");
    wait_until("a first result", || sandbox.path("state/interim.json").exists());
    let shown = sandbox.run("show state").expect(0).says("is running").says("1 worker with");
    assert!(shown.json()["running"] == true && shown.json()["length"].as_u64() > Some(0));
    sandbox.write("shown.json", shown.stdout);
    sandbox.run("verify shown.json hard.fa").expect(0);

    sandbox.write("hosts", "not a host\n");
    coordinator.wait_for("the hosts stay as they were");
    sandbox.list([first.address, second.address]);
    coordinator.wait_for(&format!("the worker {} has joined", second.address));
    sandbox.list([second.address]);
    coordinator.wait_for(&format!("{}: it was taken out of the hosts file", first.address));
    coordinator.signal("TERM");
    let length = coordinator.wait().expect(3).stdout.lines().nth(1).unwrap().len();
    let shown = sandbox.run("show state").expect(0).says("has stopped").json();
    assert!(shown["running"] == false && shown["length"] == length);
}

#[test]
fn what_is_shown_of_tokens_or_a_support_can_be_verified() {
    let sandbox = Sandbox::new();
    sandbox.write("in.txt", "the cat sat down\nthe dog sat down\nsat the cat\n");
    for (folder, flags, solution) in [("a", "", "sat"), ("b", "--min-support 2", "the sat down")] {
        sandbox.run(&format!("--tokens words --checkpoint {folder} {flags} in.txt")).expect(0);
        let shown = sandbox.run(&format!("show {folder}")).expect(0).says("has finished");
        assert_eq!(shown.json()["solutions"][0], solution);
        sandbox.write("shown.json", shown.stdout);
        sandbox.run("verify shown.json in.txt").expect(0);
    }
}

#[test]
fn a_worker_outlives_sigterm_until_its_job_has_saved() {
    let sandbox = Sandbox::new();
    sandbox.run(HOPELESS).expect(0);
    let has_saved = || sandbox.names("state").iter().any(|name| name.starts_with("checkpoint-"));
    let mut workers = sandbox.workers(2, "");
    let mut coordinator =
        sandbox.start(&format!("{ON_WORKERS} --strategy descent --checkpoint state hard.fa"));
    coordinator.wait_for("plan:");
    let leaving = workers.remove(0).process;
    leaving.signal("TERM");
    leaving.wait().expect(0).says("staying until the job has saved");
    assert!(has_saved());
    coordinator.wait_for("it was told to stop, and the job has saved");

    // When a whole job is ended, its workers may hear of it first.
    workers[0].process.signal("TERM");
    workers[0].process.wait_for("staying until");
    coordinator.signal("TERM");
    coordinator.wait().expect(3);
    workers.remove(0).process.wait().expect(0);
}

#[test]
fn an_input_that_fills_the_spool_stays_in_memory_if_it_fits() {
    let (sandbox, expected) = Sandbox::with_input("-d 500000 -n 40 --format lines");
    let _workers = sandbox.workers(2, "");
    let run = |blocks: usize, flags: &str| {
        let command =
            format!("\"$C\" {ON_WORKERS} --format json --max-solutions all {flags} in.fa");
        sandbox.shell(&format!("trap '' XFSZ; ulimit -f {blocks}; exec {command}")).wait()
    };
    assert_same(&run(8, "").expect(0).json(), &expected);
    assert_same(&run(6000, "").expect(0).says("the input stays in memory").json(), &expected);
    for blocks in [8, 6000] {
        run(blocks, "--memory 4M").expect(2).says("cannot keep the packed input there");
    }
}

#[test]
fn a_small_budget_spills_here_and_on_workers() {
    let (sandbox, expected) = Sandbox::with_input("-d 5 -n 135");
    let _workers = sandbox.workers(2, "--memory 4M --spill-dir .");
    for args in ["--strategy levels --memory 4M --spill-dir .", "--workers hosts --strategy levels"]
    {
        let result = sandbox.solve(args);
        assert_same(&result, &expected);
        assert!(result["stats"]["spilled_bytes"].as_u64() > Some(0));
    }
    assert_eq!(sandbox.names("."), ["hosts", "in.fa"]);
}

#[test]
fn a_full_disk_stops_the_job_and_it_can_resume() {
    let (sandbox, expected) = Sandbox::with_input("-d 5 -n 135");
    let full =
        |args: &str| sandbox.shell(&format!("{FULL_DISK} \"$C\" {args} in.fa")).wait().expect(1);
    full("--strategy levels --memory 4M").says("cannot spill points to");
    full("--positions kept.tsv --report page.html").says("cannot write");
    assert_eq!(sandbox.names("."), ["in.fa", "kept.tsv"]);
    full(&format!("--strategy levels {SAVING}"))
        .says("cannot write the checkpoint")
        .says("the same command resumes");
    assert_same(&sandbox.solve(SAVING), &expected);

    let worker = WorkerProcess::listening(
        sandbox.shell(&format!("{FULL_DISK} \"$W\" --listen 127.0.0.1:0 --memory 4M")),
    );
    sandbox.list([worker.address]);
    sandbox
        .run("--workers hosts --strategy levels --checkpoint second in.fa")
        .expect(1)
        .says("cannot spill points to");
    assert_same(&sandbox.solve("--checkpoint second"), &expected);
}

#[test]
fn running_out_of_memory_is_a_stop_with_a_result() {
    let sandbox = Sandbox::new();
    sandbox.write("in.fa", format!(">a\n{}\n>b\n{}\n", "ACG".repeat(700), "AGC".repeat(700)));
    let stopped = sandbox.start_solving("--memory 4M --checkpoint state").wait().expect(3);
    let result = stopped.says("the DAG of all solutions").says("with more memory").json();
    assert_eq!((&result["length"], &result["optimal"]), (&1400.into(), &true.into()));
    assert!(result["stop"] == "memory" && result["count"].is_null());
    assert_eq!(result["solutions"].as_array().unwrap().len(), 1);
    let result = sandbox.run("--format json --checkpoint state in.fa").expect(0).json();
    assert!(result["stats"]["resumed"] == true && result["stop"].is_null());
}

#[test]
#[ignore = "takes long without optimised programs in MLCS_BIN"]
fn optimised_a_worker_that_runs_out_of_memory_stops_the_job_with_a_result() {
    let sandbox = Sandbox::new();
    sandbox.run("generate -d 4 -n 40000 -o in.fa").expect(0);
    let _workers = sandbox.workers(1, "--memory 4M");
    let stopped = sandbox.start_solving("--workers hosts --strategy descent").wait().expect(3);
    let result = stopped.says("lacks memory").json();
    assert!(result["stop"] == "memory" && result["length"].as_u64() > Some(10_000));
}
