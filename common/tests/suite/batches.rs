//! A descent in batches lists the same strings as a plain search of the prefixes.

#![allow(deprecated, reason = "a `Node` is the only public way to run one task alone")]

use std::time::Duration;

use mlcs_common::cluster::{Alphabet, Core, DescentTask, Node, Resources, Widths, Work};
use mlcs_common::{Backend, Halt};

/// Short enough that larger searches are given back and taken up again.
const SLICE: Duration = Duration::from_micros(300);

/// The code after the symbols is a wildcard for the first and the last of them.
struct BatchCase {
    symbols: u8,
    sequences: Vec<Vec<u8>>,
    slice: Duration,
}

impl BatchCase {
    /// Each sequence is random noise around one shared string, which keeps long answers quick.
    fn random(random: &mut fastrand::Rng, shared: usize, noise: usize) -> Self {
        let symbols = [4, 4, 4, 3, 2][random.usize(..5)];
        let (skewed, wild) = (random.bool(), random.usize(..4) == 0);
        let code = |random: &mut fastrand::Rng| match random.usize(..20) {
            0 if wild => symbols,
            1..12 if skewed => random.u8(..2),
            _ => random.u8(..symbols),
        };
        let shared: Vec<u8> = (0..shared).map(|_| code(random)).collect();
        let count =
            if random.usize(..4) == 0 { random.usize(65..150) } else { random.usize(3..45) };
        let sequences = (0..count).map(|_| {
            let mut sequence = shared.clone();
            for _ in 0..noise + random.usize(..5) {
                sequence.insert(random.usize(..=sequence.len()), code(random));
            }
            sequence
        });
        Self { symbols, sequences: sequences.collect(), slice: SLICE }
    }

    fn step(&self, positions: &[usize], symbol: u8) -> Option<Vec<usize>> {
        let is_outer = symbol == 0 || symbol == self.symbols - 1;
        let matches = |&code: &u8| code == symbol || code == self.symbols && is_outer;
        let next = |(sequence, &from): (&Vec<u8>, &usize)| {
            Some(from + sequence[from..].iter().position(matches)? + 1)
        };
        self.sequences.iter().zip(positions).map(next).collect()
    }

    fn holds(&self, string: &[u8]) -> bool {
        let origin = vec![0; self.sequences.len()];
        string.iter().try_fold(origin, |at, &symbol| self.step(&at, symbol)).is_some()
    }

    fn node(&self, backend: Backend) -> Node {
        let alphabet = Alphabet::new(self.symbols.into(), vec![vec![0, self.symbols - 1]]).unwrap();
        let core = Core::new(alphabet, self.sequences.clone()).unwrap();
        let resources = Resources { backend, memory: 1 << 30, spill_folder: "unused".into() };
        Node::new(core, Work::Descent, resources, &Halt::default()).unwrap()
    }

    /// The true candidates of a whole descent, in order, and the points at odd distances from the end.
    fn descend(&self, node: &Node, length: usize, widths: &Widths) -> (Vec<Vec<u8>>, u64) {
        let (mut pending, mut found, mut odd) = (vec![Vec::new()], Vec::new(), 0);
        while !pending.is_empty() {
            let prefixes = pending.split_off(pending.len().saturating_sub(20));
            let task = DescentTask { length, prefixes, widths: widths.clone(), time: self.slice };
            let mut report = node.descend(&task).unwrap();
            pending.append(&mut report.rest);
            odd += report.points[1..].iter().rev().skip(1).step_by(2).sum::<u64>();
            let strings = report.candidates.symbols().chunks(length);
            found.extend(strings.filter(|string| self.holds(string)).map(<[u8]>::to_vec));
        }
        found.sort();
        (found, odd)
    }
}

fn batched(length: usize, width: u32, in_order: bool, batched_steps: u32) -> Widths {
    let narrow = (batched_steps as usize).min(length / 2);
    Widths { by_steps: vec![width; narrow], in_order, batched_steps }
}

/// Gives the strings that were compared, and the points that batches visited.
fn compare(rounds: std::ops::Range<usize>, slice: Duration) -> (usize, u64) {
    let mut random = fastrand::Rng::with_seed(7);
    let (mut strings, mut batched_points) = (0, 0);
    for round in rounds {
        // The longer shared strings have more levels than batches take.
        let (shared, noise) = [(8, 34), (12, 22), (27, 5)][round % 3];
        let case = BatchCase { slice, ..BatchCase::random(&mut random, shared, noise) };
        let plain = case.node(Backend::best());
        let all_of = |length| case.descend(&plain, length, &Widths::default()).0;
        let shortest = case.sequences.iter().map(Vec::len).min().unwrap();
        let longest = (shared..=shortest).rev().find(|&length| !all_of(length).is_empty()).unwrap();
        let length = longest - round % 2;
        let expected = all_of(length);
        strings += expected.len();
        for backend in Backend::supported() {
            let width = [12, 16, 21, 40, 64, 100][random.usize(..6)];
            let widths = batched(length, width, random.bool(), random.u32(3..15));
            let (found, odd) = case.descend(&case.node(backend), length, &widths);
            assert!(found == expected, "round {round}, {backend}, length {length}, {widths:?}");
            batched_points += odd;
        }
    }
    (strings, batched_points)
}

#[test]
fn batches_find_what_single_points_find() {
    let (strings, batched_points) = compare(0..60, SLICE);
    assert!(strings > 1000);
    assert!(batched_points > 1000 || Backend::supported().len() == 1);
}

#[test]
fn very_many_strings_under_one_point_are_listed_whole() {
    // Every string of 12 symbols fits, and those under a point of two are too many for one go.
    let case = BatchCase { symbols: 4, sequences: vec![[0, 1, 2, 3].repeat(12); 2], slice: SLICE };
    let task = |prefixes| DescentTask {
        length: 12,
        prefixes,
        widths: batched(12, 8, false, 5),
        time: SLICE,
    };
    let node = case.node(Backend::best());
    let (mut pending, mut found) = (vec![vec![0, 1]], Vec::new());
    while !pending.is_empty() {
        let report = node.descend(&task(pending)).unwrap();
        let number = |string: &[u8]| string.iter().fold(0, |n, &symbol| 4 * n + u32::from(symbol));
        found.extend(report.candidates.symbols().chunks(12).map(number));
        pending = report.rest;
    }
    found.sort_unstable();
    assert!(found.into_iter().eq(1 << 20..2 << 20));
}

#[test]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn quick_enough_to_emulate_two_rounds_of_batches() {
    // Under emulation, a short time slice would be over before the first batch.
    let (strings, batched_points) = compare(1..3, Duration::from_secs(60));
    assert!(strings > 0 && batched_points > 0, "{strings} {batched_points}");
}
