//! Seeded runs of every search through random kills, pauses, cuts and restarts of the coordinator.
//!
//! `MLCS_SOAK=FIRST..END` names the seeds.

use std::time::{Duration, Instant};

use crate::faults::{COLUMNS, DESCENT, DOMINANCE, ForcedSearch, LEVELS, LEVELS_OF_MANY, SAVING};
use crate::harness::*;
use crate::relay::Relay;

/// Enough sequences for each worker to hold some.
const SHARDED: ForcedSearch = ("-d 30000 -n 84 --format lines", "descent");
/// Genomes that are prepared first, and whose searches race.
const PREPARED: ForcedSearch = (GENOMES, "");
const PREPARING: &str = "--genomes --gap 0";
const SEARCHES: [ForcedSearch; 7] =
    [DOMINANCE, SHARDED, LEVELS, LEVELS_OF_MANY, COLUMNS, DESCENT, PREPARED];
const WORKERS: usize = 3;
const TIMEOUT: Duration = Duration::from_millis(600);

/// Gives the number of faults that struck before the run ended.
fn soak(seed: u64) -> usize {
    let (mut random, (shape, strategy)) =
        (fastrand::Rng::with_seed(seed), SEARCHES[seed as usize % SEARCHES.len()]);
    let shape = if shape == GENOMES { shape.into() } else { format!("{shape} --seed {seed}") };
    let (sandbox, expected) = Sandbox::with_input(&shape);
    let (search, expected) = match strategy {
        "" => (PREPARING.into(), sandbox.solve(PREPARING)),
        _ => (format!("--strategy {strategy}"), expected),
    };
    // A worker that is killed starts again at its address, which no other test must take meanwhile.
    let listen = format!("--listen 127.0.{}.{}:0", 2 + seed / 250 % 250, 1 + seed % 250);
    let mut workers = Vec::from_iter((0..WORKERS).map(|_| sandbox.worker(&listen)));
    let relays =
        Vec::from_iter(workers.iter().map(|worker| Relay::new(worker.address, usize::MAX)));
    sandbox.list(relays.iter().map(|relay| relay.address));
    let saving = if random.bool() { SAVING } else { "" };
    let flags =
        format!("{ON_WORKERS} {search} --worker-timeout {}ms {saving}", TIMEOUT.as_millis());
    let (mut coordinator, mut faults) = (sandbox.start_solving(&flags), 0);
    while faults < 4 {
        // Faults follow the traffic, so that they strike in mid-run however fast the machine is.
        let traffic = || relays.iter().map(Relay::requests).sum::<usize>();
        let due = traffic() + (8 << random.usize(..5)) + random.usize(..8);
        wait_until("traffic", || traffic() >= due || coordinator.has_ended());
        if coordinator.has_ended() {
            break;
        }
        let (victim, until) =
            (random.usize(..WORKERS), Instant::now() + TIMEOUT.mul_f64(2.0 * random.f64()));
        let wait = || wait_until("a fault to end", || Instant::now() > until);
        match random.usize(..4) {
            0 => {
                let address = workers.remove(victim).address;
                workers.insert(victim, sandbox.worker(&format!("--listen {address}")));
            }
            1 => {
                workers[victim].process.signal("STOP");
                wait();
                workers[victim].process.signal("CONT");
            }
            2 => {
                relays[victim].hold();
                wait();
                relays[victim].release();
            }
            _ => {
                drop(coordinator);
                coordinator = sandbox.start_solving(&flags);
            }
        }
        faults += 1;
    }
    let ended = coordinator.wait();
    assert_eq!(ended.code, Some(0), "seed {seed}: {}", ended.stderr);
    assert_same(&ended.json(), &expected);
    assert!(workers.iter().all(|worker| !worker.process.log().contains("panicked")), "seed {seed}");
    faults
}

#[test]
fn random_faults_never_change_the_answer() {
    let seeds = std::env::var("MLCS_SOAK").unwrap_or(format!("0..{}", SEARCHES.len()));
    let (first, end) = seeds.split_once("..").expect("MLCS_SOAK is FIRST..END");
    let faults = Vec::from_iter((first.parse().unwrap()..end.parse().unwrap()).map(soak));
    println!("{} right answers through {} faults", faults.len(), faults.iter().sum::<usize>());
    assert!(faults.iter().sum::<usize>() >= faults.len(), "{faults:?}");
}
