//! Searches on workers that stay healthy.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use crate::harness::*;

pub const HOPELESS: &str = "generate -d 30 -n 400 -o hard.fa";

/// An address that nothing listens on. Its loopback host is this test's own, so that no other
/// test takes the port meanwhile.
fn free_address(host: &str) -> SocketAddr {
    let own = TcpListener::bind((host, 0)).or_else(|_| TcpListener::bind("127.0.0.1:0"));
    own.unwrap().local_addr().unwrap()
}

#[test]
fn any_number_of_workers_gives_the_embedded_solutions() {
    for (shape, strategy) in [
        (MERGING, "levels"),
        (MERGING, "dominance"),
        (DESCENDING, "descent"),
        (DESCENDING, "levels"),
    ] {
        let (sandbox, expected) = Sandbox::with_input(shape);
        let workers = sandbox.workers(5, "");
        for count in [1, 2, 5] {
            sandbox.list(workers[..count].iter().map(|worker| worker.address));
            let result = sandbox.solve(&format!("--workers hosts --strategy {strategy}"));
            assert_same(&result, &expected);
            assert_eq!(result["stats"]["strategy"], strategy);
            let points = per_worker(&result, "points");
            assert!(points.len() == count && points.iter().all(|&points| points > 0), "{points:?}");
        }
    }
}

#[test]
fn the_frontier_is_shared_evenly() {
    let (sandbox, _) = Sandbox::with_input(MERGING);
    let _workers = sandbox.workers(4, "");
    for strategy in ["levels", "dominance"] {
        let result = sandbox.solve(&format!("--workers hosts --strategy {strategy}"));
        let levels = result["stats"]["points_per_level"].as_array().unwrap();
        let peak = levels.iter().map(|points| points.as_u64().unwrap()).max().unwrap();
        assert!(per_worker(&result, "peak_frontier").iter().all(|&held| 3 * held <= peak));
        assert!(per_worker(&result, "sent_bytes").iter().all(|&bytes| bytes > 0));
    }
}

#[test]
fn growing_cores_wide_lanes_and_wildcards_reach_the_workers() {
    let (sandbox, _) = Sandbox::with_input("-d 300 -n 50 --symbols ACGTACGTACGTN");
    let expected = sandbox.solve("--ambiguous wildcard");
    let workers = [sandbox.worker("--backend portable"), sandbox.worker("--memory 4M")];
    sandbox.list(workers.iter().map(|worker| worker.address));
    for forced in ["descent", "levels", "levels --lanes 16", "levels --lanes 32", "dominance"] {
        assert_same(
            &sandbox.solve(&format!(
                "{ON_WORKERS} --ambiguous wildcard --initial-core 2 --strategy {forced}"
            )),
            &expected,
        );
    }
}

#[test]
fn a_short_search_stays_on_the_coordinator_and_says_why() {
    let (sandbox, expected) = Sandbox::with_input("-d 4 -n 30");
    let _workers = sandbox.workers(2, "");
    let ended = sandbox.start_solving("-j 3 --workers hosts").wait().expect(0);
    let result = ended.says("on the coordinator, since the workers have too few threads").json();
    assert_same(&result, &expected);
    assert!(result["stats"]["distributed"] == false && per_worker(&result, "points") == [0, 0]);
}

#[test]
#[ignore = "takes long without optimised programs in MLCS_BIN"]
fn optimised_a_reply_of_any_size_arrives() {
    let sandbox = Sandbox::new();
    // The first task dives to the last level, and gives back a prefix for each branch that it passed.
    sandbox.run("generate -d 20 -n 20000 -o in.fa").expect(0);
    let _workers = sandbox.workers(1, "");
    let mut coordinator =
        sandbox.start_solving("--workers hosts --strategy descent --verbose --progress-every 50ms");
    coordinator.wait_for("points/s");
    coordinator.signal("INT");
    assert!(per_worker(&coordinator.wait().expect(3).json(), "points")[0] > 0);
}

#[test]
fn beams_run_on_the_workers_when_a_proof_is_out_of_reach() {
    let sandbox = Sandbox::new();
    let _workers = sandbox.workers(2, "");
    sandbox.run(HOPELESS).expect(0);
    let result =
        sandbox.run("-j 2 --workers hosts --time-limit 5s --format json hard.fa").expect(3);
    assert!(per_worker(&result.json(), "points").iter().all(|&points| points > 0));
    sandbox.write("result.json", result.stdout);
    sandbox.run("verify result.json hard.fa").expect(0);
}

#[test]
fn one_worker_under_several_names_is_used_once() {
    let (sandbox, expected) = Sandbox::with_input("-d 20 -n 40");
    let worker = sandbox.worker("");
    let port = worker.address.port();
    let relay = crate::relay::Relay::new(worker.address, usize::MAX);
    sandbox.write(
        "hosts",
        format!(
            "# nodes\r\nlocalhost:{port}\r\n\r\n127.0.0.1:{port}\r\n127.0.0.1:{port} # again\r\n{}",
            relay.address
        ),
    );
    let result = sandbox.start_solving("--workers hosts").wait().expect(0).says("1 worker with");
    assert!(!result.stderr.contains("warning"), "{}", result.stderr);
    assert_same(&result.json(), &expected);
}

#[test]
fn late_workers_are_waited_for_and_missing_ones_named() {
    let (sandbox, expected) = Sandbox::with_input("-d 20 -n 40");
    let (late, never) = (free_address("127.0.0.21"), free_address("127.0.0.22"));
    sandbox.list([late]);
    let mut coordinator = sandbox.start_solving("--workers hosts --progress-every 20ms");
    coordinator.wait_for("reading | ");
    let _worker = sandbox.worker(&format!("--listen {late}"));
    assert_same(&coordinator.wait().expect(0).json(), &expected);

    sandbox.list([late, never]);
    sandbox
        .run("--workers hosts --worker-wait 1s in.fa")
        .expect(0)
        .says(&format!("cannot use {never}"));
    sandbox
        .run("--workers hosts --worker-wait 1s --min-workers 2 in.fa")
        .expect(1)
        .says("1 of the 2 workers");
    sandbox.list([never]);
    sandbox
        .run("--workers hosts --worker-wait 200ms in.fa")
        .expect(1)
        .says(&format!("cannot use {never}"));
    sandbox.write("hosts", "node1\nnode2:port\n");
    sandbox.run("--workers hosts in.fa").expect(2).says("hosts, line 2");
}

#[test]
fn a_worker_serves_one_coordinator_and_outlives_it() {
    for signal in ["KILL", "STOP"] {
        let (sandbox, expected) = Sandbox::with_input("-d 20 -n 40");
        let mut worker = sandbox.workers(1, "").remove(0);
        sandbox.run(HOPELESS).expect(0);
        let first = sandbox.start("-j 1 --workers hosts --worker-timeout 3s hard.fa");
        worker.process.wait_for("job begun");
        sandbox.run("--workers hosts in.fa").expect(1).says("busy with another coordinator");
        first.signal(signal);
        worker.process.wait_for("job freed");
        assert_same(&sandbox.solve("--workers hosts"), &expected);
    }
}

fn scrape(url: &str) -> String {
    let mut stream =
        TcpStream::connect(url.trim_start_matches("http://").trim_end_matches("/metrics")).unwrap();
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    let mut page = String::new();
    stream.read_to_string(&mut page).unwrap();
    page
}

#[test]
fn metrics_and_json_logs() {
    let (sandbox, _) = Sandbox::with_input("-d 20 -n 40");
    let mut worker = sandbox.workers(1, "--metrics 127.0.0.1:0 --log-format json").remove(0);
    let ended = sandbox
        .start_solving("--workers hosts --strategy descent --log-format json")
        .wait()
        .expect(0);
    let page = scrape(&worker.process.wait_for("metrics at "));
    let points = per_worker(&ended.json(), "points")[0];
    assert!(
        page.contains("mlcs_worker_jobs_total 1\n")
            && page.contains(&format!("mlcs_worker_points_total {points}\n")),
        "{page}"
    );
    for line in (worker.process.log() + &ended.stderr).lines() {
        assert!(serde_json::from_str::<serde_json::Value>(line).unwrap()["message"].is_string());
    }

    sandbox.run(HOPELESS).expect(0);
    let mut coordinator = sandbox.start("--metrics 127.0.0.1:0 hard.fa");
    coordinator.wait_for("plan: ");
    let page = scrape(&coordinator.wait_for("metrics at "));
    assert!(
        page.contains("mlcs_coordinator_lower_bound ") && !page.contains("lower_bound 0\n"),
        "{page}"
    );
}

#[test]
fn a_low_limit_on_open_files_is_raised_or_named() {
    let (sandbox, expected) = Sandbox::with_input(MERGING);
    for (limit, code) in [("-Sn 33", 0), ("-n 33", 1)] {
        let command = format!("ulimit {limit}; exec \"$W\" -j 1 --listen 127.0.0.1:0");
        let workers = [(); 2].map(|()| WorkerProcess::listening(sandbox.shell(&command)));
        sandbox.list(workers.iter().map(|worker| worker.address));
        let ended = sandbox.start_solving("--workers hosts --strategy levels").wait().expect(code);
        match code {
            0 => assert_same(&ended.json(), &expected),
            _ => assert!(!ended.says("may open only 33 files").stderr.contains("lost the worker")),
        }
    }
}

#[test]
fn a_count_of_slots_after_a_host_gets_a_hint() {
    let (sandbox, _) = Sandbox::with_input("-d 3 -n 10");
    // The missing token file ends the run before any host is called.
    sandbox.write("hosts", "node:4\n");
    sandbox.run("--workers hosts --token-file none in.fa").expect(2).says("MPICH");
}

#[test]
#[ignore = "takes long without optimised programs in MLCS_BIN"]
fn optimised_the_peak_memory_of_a_worker_is_that_of_the_job() {
    let sandbox = Sandbox::new();
    let _workers = sandbox.workers(1, "");
    let peaks = ["-d 2 -n 3500", "-d 2 -n 10"].map(|shape| {
        sandbox.run(&format!("generate {shape} -o in.fa")).expect(0);
        let run =
            sandbox.run("--workers hosts --strategy levels --format json --max-solutions 1 in.fa");
        per_worker(&run.expect(0).json(), "peak_memory_bytes")[0]
    });
    assert!(peaks[1] + (8 << 20) < peaks[0], "{peaks:?}");
}

#[test]
fn a_rust_program_can_search_on_workers() {
    use mlcs_common::{Distribute, Halt, Options, Solver, Strategy, input};
    use mlcs_coordinator::cluster::{Hosts, Settings, Workers};

    let (sandbox, expected) = Sandbox::with_input(DESCENDING);
    let (worker, mut options) = (sandbox.worker(""), Options::default());
    options.distribute = Distribute::Always;
    let sequences = input::read(&[sandbox.path("in.fa")], &Default::default()).unwrap();
    let hosts = Hosts::parse("hosts", &worker.address.to_string()).unwrap();
    // Dropping the leases frees the worker, as releasing them does.
    for releases in [false, true] {
        let mut settings = Settings::default();
        (settings.wait, settings.timeout) = (std::time::Duration::MAX, std::time::Duration::MAX);
        let workers = Workers::start(hosts.clone(), settings).unwrap();
        workers.wait_for_start(&Halt::default()).unwrap();
        // One lease serves run after run.
        for strategy in [Strategy::Descent, Strategy::Levels, Strategy::Levels] {
            options.strategy = Some(strategy);
            let outcome = Solver::new(&options).cluster(&workers).solve(&sequences).unwrap();
            assert_eq!(
                serde_json::json!(Vec::from_iter(&outcome.solutions)),
                expected["solutions"]
            );
        }
        assert!(!releases || workers.release()[0].points > 0);
    }
}

#[test]
fn a_failure_has_the_number_of_the_systems_error_whatever_its_message_says() {
    use mlcs_coordinator::job::{Job, Source};

    const NOT_FOUND: Option<i32> = Some(2);
    let sandbox = Sandbox::new();
    sandbox.write("good.fa", ">a\nACGT\n");
    sandbox.write("(os error 13)", "");
    let number = |flag: Option<&str>, input: &str| {
        let absent = sandbox.path("absent/file");
        let job = Job::from_flags(flag.map(|flag| format!("{flag}={}", absent.display()))).unwrap();
        let source = Source::Files(&[sandbox.path(input)]);
        job.run(source, None, &job.progress(), &Default::default()).err().unwrap().os_error()
    };
    assert_eq!(number(None, "absent.fa"), NOT_FOUND);
    assert_eq!(number(None, "(os error 13)"), None);
    for flag in ["--workers", "--spill-dir", "--output"] {
        assert_eq!(number(Some(flag), "good.fa"), NOT_FOUND, "{flag}");
    }
}

fn crowd_agrees(workers: usize, searches: &[(&str, &str)]) {
    let first = Sandbox::new();
    let crowd = first.workers(workers, "--memory 32M");
    for (shape, strategy) in searches {
        let (sandbox, expected) = Sandbox::with_input(shape);
        sandbox.list(crowd.iter().map(|worker| worker.address));
        let result =
            sandbox.solve(&format!("{ON_WORKERS} --worker-timeout 2m --strategy {strategy}"));
        assert_same(&result, &expected);
        let points = per_worker(&result, "points");
        assert!(
            points.len() == workers
                && 2 * points.iter().filter(|&&points| points > 0).count() > workers,
            "{points:?}"
        );
        assert_eq!(per_worker(&result, "losses"), vec![0; workers]);
    }
}

#[test]
fn many_workers_pass_on_each_others_points() {
    crowd_agrees(
        19,
        &[("-d 5 -n 150", "levels"), ("-d 6 -n 150", "dominance"), (DESCENDING, "levels")],
    );
}

#[test]
#[ignore = "takes long without optimised programs in MLCS_BIN"]
fn optimised_the_levels_and_the_descent_run_on_256_workers() {
    crowd_agrees(256, &[("-d 6 -n 130", "levels"), ("-d 40 -n 90", "descent")]);
}
