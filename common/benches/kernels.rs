//! The rate of each inner loop on one thread and each backend, as tab-separated rows.
//!
//!     cargo bench --bench kernels

#![allow(deprecated, reason = "a `Node` is the only public way to run one task alone")]

use std::time::{Duration, Instant};

use mlcs_common::cluster::{
    Alphabet, BeamTask, Core, DescentTask, Guide, Node, Resources, Widths, Work,
};
use mlcs_common::{Backend, Halt, Options, Phase, Sequences, Strategy, solve};

/// The backends take turns this often, so that a busy moment slows them alike.
const ROUNDS: usize = 5;
const SLICE: Duration = Duration::from_millis(200);

/// Runs once, and gives the points and their seconds.
type TimedRun = Box<dyn FnMut() -> (u64, f64)>;
/// Sets a trial up, unless the backend has no such kernel.
type TrialMaker = fn(Backend) -> TimedRun;

const KERNELS: [(&str, TrialMaker); 6] = [
    ("Descent, single points in 32 DNA sequences", |backend| descent(backend, 4, 26, 0)),
    ("Descent, batches in 32 DNA sequences", |backend| descent(backend, 4, 26, 9)),
    ("Descent, single points in 32 proteins", |backend| descent(backend, 20, 13, 0)),
    ("Beam in 32 DNA sequences", beam),
    ("Levels of 5 DNA sequences", |backend| merging(backend, Strategy::Levels, 150)),
    ("Dominance of 5 DNA sequences", |backend| merging(backend, Strategy::Dominance, 230)),
];

fn random(symbols: u8, count: usize, length: usize) -> Vec<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| (0..length).map(|_| random.u8(..symbols)).collect()).collect()
}

fn node(backend: Backend, symbols: u8, work: Work) -> Node {
    let sequences = random(symbols, 32, if symbols == 4 { 100 } else { 240 });
    let core = Core::new(Alphabet::new(symbols.into(), Vec::new()).unwrap(), sequences).unwrap();
    let resources = Resources { backend, memory: 1 << 30, spill_folder: std::env::temp_dir() };
    Node::new(core, work, resources, &Halt::default()).unwrap()
}

fn timed(run: impl FnOnce() -> u64) -> (u64, f64) {
    let started = Instant::now();
    (run(), started.elapsed().as_secs_f64())
}

fn descent(backend: Backend, symbols: u8, length: usize, batched_steps: u32) -> TimedRun {
    let (node, widths) =
        (node(backend, symbols, Work::Descent), Widths { batched_steps, ..Widths::default() });
    let task = DescentTask { length, prefixes: vec![Vec::new()], widths, time: SLICE };
    Box::new(move || timed(|| node.descend(&task).unwrap().points.iter().sum()))
}

fn beam(backend: Backend) -> TimedRun {
    let (node, guide) = (node(backend, 4, Work::Beams), Guide { skew: 1.0, reach: 0.9 });
    let task =
        BeamTask { width: 20_000, guide, strings: 1, time: 100 * SLICE, expected_length: 25 };
    Box::new(move || timed(|| node.beam(&task, &Halt::default()).unwrap().points))
}

fn merging(backend: Backend, strategy: Strategy, length: usize) -> TimedRun {
    let letters = |codes: &Vec<u8>| codes.iter().map(|&code| char::from(b'a' + code)).collect();
    let strings: Vec<String> = random(4, 5, length).iter().map(letters).collect();
    let (sequences, mut options) = (Sequences::from_strings(&strings).unwrap(), Options::default());
    (options.backend, options.strategy) = (Some(backend), Some(strategy));
    Box::new(move || {
        let stats = solve(&sequences, &options).unwrap().stats;
        let search = stats.seconds.iter().find(|entry| entry.0 == Phase::Search);
        (stats.points.iter().sum(), search.expect("there was a search").1)
    })
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().unwrap();
    let backends = Backend::supported();
    let names: Vec<_> = backends.iter().map(|backend| backend.name()).collect();
    println!("Million points a second\t{}", names.join("\t"));
    for (name, kernel) in KERNELS {
        let mut trials: Vec<_> =
            backends.iter().map(|&backend| (kernel(backend), Vec::new())).collect();
        for _ in 0..ROUNDS {
            for (trial, rates) in &mut trials {
                let (points, seconds) = trial();
                rates.push(points as f64 / seconds / 1e6);
            }
        }
        let median = |(_, mut rates): (_, Vec<f64>)| {
            rates.sort_by(f64::total_cmp);
            format!("{:.2}", rates[ROUNDS / 2])
        };
        println!("{name}\t{}", trials.into_iter().map(median).collect::<Vec<_>>().join("\t"));
    }
}
