//! Workers that are killed, frozen or cut off, at seeded points of a run.

use serde_json::Value;

use crate::harness::*;
use crate::relay::Relay;

const IMPATIENT: &str = "--worker-timeout 1500ms";
pub const SAVING: &str = "--checkpoint state --checkpoint-every 20ms";

#[derive(Clone, Copy, Debug, PartialEq)]
enum ProcessFault {
    Killed,
    Frozen,
    CutOff,
}

/// Workers of which the first is behind a relay.
pub struct Trial {
    pub sandbox: Sandbox,
    pub expected: Value,
    /// The requests that the first worker gets in a healthy run.
    requests: usize,
    count: usize,
    /// The flags of a run on the workers.
    flags: String,
}

/// An input, and the search that is forced on it.
pub type ForcedSearch = (&'static str, &'static str);
pub const LEVELS: ForcedSearch = (MERGING, "levels");
pub const DOMINANCE: ForcedSearch = (MERGING, "dominance");
pub const DESCENT: ForcedSearch = (DESCENDING, "descent");
pub const LEVELS_OF_MANY: ForcedSearch = (DESCENDING, "levels");
pub const COLUMNS: ForcedSearch = (GENOMES, "columns");

impl Trial {
    pub fn new((shape, strategy): ForcedSearch, count: usize) -> Self {
        let (sandbox, expected) = Sandbox::with_input(shape);
        let mut trial = Self {
            sandbox,
            expected,
            requests: 0,
            count,
            flags: format!("{ON_WORKERS} --strategy {strategy}"),
        };
        let (_workers, relay) = trial.workers(usize::MAX);
        assert_same(&trial.sandbox.solve(&trial.flags), &trial.expected);
        trial.requests = relay.requests();
        trial
    }

    fn workers(&self, hold_at: usize) -> (Vec<WorkerProcess>, Relay) {
        let workers = self.sandbox.workers(self.count, "");
        let relay = Relay::new(workers[0].address, hold_at);
        self.sandbox.list(
            [relay.address].into_iter().chain(workers[1..].iter().map(|worker| worker.address)),
        );
        (workers, relay)
    }

    /// Starts a run, and returns when the relay holds it at a seeded point.
    pub fn held(&self, seed: u64, args: &str) -> (Process, Vec<WorkerProcess>, Relay) {
        // Runs differ in length, so one that ends before the point is tried with an earlier one.
        let mut point =
            fastrand::Rng::with_seed(seed).usize(self.requests / 4..self.requests * 3 / 4);
        loop {
            _ = std::fs::remove_dir_all(self.sandbox.path("state"));
            let (workers, relay) = self.workers(point.max(3));
            let mut coordinator =
                self.sandbox.start_solving(&format!("{} {IMPATIENT} {args}", self.flags));
            wait_until("the relay to hold", || relay.is_holding() || coordinator.has_ended());
            if relay.is_holding() {
                return (coordinator, workers, relay);
            }
            coordinator.wait().expect(0);
            point /= 2;
        }
    }
}

fn survives(fault: ProcessFault) {
    for (seed, search) in (10 * fault as u64..).zip([LEVELS, DOMINANCE, DESCENT, LEVELS_OF_MANY]) {
        let trial = Trial::new(search, 3);
        let saving = ["", SAVING][(seed + fault as u64) as usize % 2];
        let (mut coordinator, workers, relay) = trial.held(seed, saving);
        match fault {
            ProcessFault::Killed => workers[0].process.signal("KILL"),
            ProcessFault::Frozen => workers[0].process.signal("STOP"),
            ProcessFault::CutOff => {}
        }
        if fault != ProcessFault::CutOff {
            relay.release();
        }
        coordinator.wait_for("lost the worker");
        // The lost worker's old messages now arrive in the middle of the new attempt.
        relay.release();
        if fault == ProcessFault::Frozen {
            workers[0].process.signal("CONT");
        }
        assert_same(&coordinator.wait().expect(0).json(), &trial.expected);
    }
}

#[test]
fn the_columns_outlive_a_worker_all_workers_and_their_coordinator() {
    let trial = Trial::new(COLUMNS, 2);
    let pieces_after = |killed: usize, seed| {
        let (mut coordinator, workers, relay) = trial.held(seed, SAVING);
        workers[..killed].iter().for_each(|worker| worker.process.signal("KILL"));
        if killed == 0 {
            coordinator.signal("KILL");
            coordinator.wait();
            relay.release();
            coordinator =
                trial.sandbox.start_solving(&format!("{} {IMPATIENT} {SAVING}", trial.flags));
        }
        relay.release();
        let result = coordinator.wait().expect(0).json();
        assert_same(&result, &trial.expected);
        assert_eq!(result["stats"]["strategy"], "columns");
        assert_eq!(per_worker(&result, "losses").iter().sum::<u64>(), killed as u64);
        per_worker(&result, "pieces").iter().sum::<u64>()
    };
    // At some points the workers have not begun on the columns, or a checkpoint has all of them.
    for killed in [1, 2, 0] {
        assert!(
            (0..40).any(|seed| pieces_after(killed, 3 * seed + killed as u64) > 0),
            "{killed} killed"
        );
    }
}

#[test]
fn a_killed_worker_changes_nothing() {
    survives(ProcessFault::Killed);
}

#[test]
fn a_frozen_worker_changes_nothing() {
    survives(ProcessFault::Frozen);
}

#[test]
fn a_worker_that_is_cut_off_changes_nothing() {
    survives(ProcessFault::CutOff);
}

#[test]
fn a_worker_that_only_its_peers_cannot_reach_sits_out() {
    let trial = Trial::new(LEVELS, 3);
    let (_workers, relay) = trial.workers(usize::MAX);
    relay.refuse_peers();
    let ended = trial
        .sandbox
        .start_solving(&trial.flags)
        .wait()
        .expect(0)
        .says(&format!("lost the worker {}", relay.address));
    assert_same(&ended.json(), &trial.expected);
}

#[test]
fn peers_find_a_worker_whose_address_leads_them_to_another() {
    let (sandbox, expected) = Sandbox::with_input(MERGING);
    let workers = sandbox.workers(2, "");
    // So it is where the coordinator's own host name resolves to 127.0.1.1: only from there does
    // that address lead to the worker, which its peers reach at the coordinator's address.
    let relay = Relay::at(("127.0.1.1", workers[0].address.port()), workers[0].address, usize::MAX);
    relay.lead_peers_to(workers[1].address);
    sandbox.list([relay.address, workers[1].address]);
    let ended = sandbox.start_solving("--workers hosts --strategy levels").wait().expect(0);
    assert_same(&ended.json(), &expected);
    assert!(!ended.stderr.contains("warning"), "{}", ended.stderr);
    assert!(per_worker(&ended.json(), "sent_bytes").iter().all(|&bytes| bytes > 0));
}

#[test]
fn a_restarted_worker_rejoins() {
    for (seed, shape) in [(1, LEVELS), (2, DESCENT)] {
        let trial = Trial::new(shape, 1);
        let (mut coordinator, mut workers, relay) = trial.held(seed, SAVING);
        let address = workers.remove(0).address;
        relay.release();
        coordinator.wait_for("lost the worker");
        let _again = trial.sandbox.worker(&format!("--listen {address}"));
        assert_same(&coordinator.wait().expect(0).says("is back").json(), &trial.expected);
    }
}

#[test]
fn a_worker_that_starts_in_mid_run_takes_its_share() {
    let trial = Trial::new(LEVELS, 2);
    let (workers, relay) = trial.workers(20);
    workers[1].process.signal("STOP");
    let mut coordinator = trial
        .sandbox
        .start_solving("--workers hosts --strategy levels --worker-wait 1s --worker-timeout 5m");
    wait_until("the relay to hold", || relay.is_holding());
    workers[1].process.signal("CONT");
    coordinator.wait_for("has joined");
    relay.release();
    let result = coordinator.wait().expect(0).json();
    assert_same(&result, &trial.expected);
    assert!(per_worker(&result, "points").iter().all(|&points| points > 0), "{}", result["stats"]);
    assert_eq!(per_worker(&result, "losses"), [0, 0]);
}

#[test]
fn with_no_workers_left_the_job_stops_and_resumes_on_others() {
    for (seed, shape) in [(3, DOMINANCE), (4, DESCENT)] {
        let trial = Trial::new(shape, 2);
        let (coordinator, workers, relay) = trial.held(seed, &format!("{SAVING} --worker-wait 1s"));
        drop(workers);
        relay.release();
        let failed = coordinator.wait().expect(1);
        let result = failed.says("no workers are left").says("the same command resumes").json();
        let optimum = trial.expected["length"].as_u64();
        assert!(result["stop"] == "failure" && result["length"].as_u64() > Some(0));
        assert!(result["length"].as_u64() <= optimum && optimum <= result["upper_bound"].as_u64());
        let _others = trial.sandbox.workers(3, "");
        let result = trial.sandbox.solve(&format!("{ON_WORKERS} {SAVING}"));
        assert_same(&result, &trial.expected);
        assert_eq!(result["stats"]["resumed"], true);
    }
}
