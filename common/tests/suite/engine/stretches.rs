//! Whole runs in which tiny stretches move the bounds, here and on workers.

use std::time::Duration;

use mlcs_common::simulation::{Case, FakeWorkers, Fault, Task};
use mlcs_common::{Distribute, Find, Strategy};

use crate::brute_force::{mutated, random_strings};

/// Related sequences with an island and an inversion, whose exact search gets little of the time.
fn strains(seed: u64) -> Case {
    let (parts, mut random) = (random_strings(seed, 2, 4, 60), fastrand::Rng::with_seed(seed));
    let mut sequences =
        Vec::from_iter((0..3 + seed % 2).map(|_| mutated(&mut random, &parts[0], 4, 5)));
    sequences[0].insert_str(random.usize(..40), &parts[1][..random.usize(..12)]);
    let start = random.usize(..35);
    let turned = String::from_iter(sequences[1][start..start + 6].chars().rev());
    sequences[1].replace_range(start..start + 6, &turned);

    let mut case = Case::new(sequences);
    (case.tick, case.options.find) = (Duration::from_millis(3), Find::One);
    case.options.strategy = Some(Strategy::Levels);
    let limits = &mut case.thresholds;
    (limits.max_descent_length, limits.long_proof, limits.stretch_shares) = (0, 0.0, [(0, 0.9); 2]);
    (limits.first_lns, limits.stretches.first_time) = (Duration::ZERO, Duration::from_millis(50));
    (limits.stretches.least, limits.stretches.word) = (2 + seed as usize % 7, seed as usize % 4);
    (limits.stretches.band_step, limits.stretches.last_rows) = (1 + seed as usize % 3, 1);
    (limits.stretches.batch_rows, limits.stretches.tile) = (seed as usize % 30, (5, 2));
    case
}

#[test]
fn stretches_move_the_bounds_and_keep_them_right() {
    let has_moved = |&seed: &u64| {
        let trace = strains(seed).run();
        assert!(trace.result.is_ok());
        trace.past.iter().any(|past| past.task == Task::Stretches && past.has_moved)
    };
    let moved = (0..100).filter(has_moved).count();
    assert!(moved > 20, "{moved}");
}

#[test]
fn stretches_are_solved_on_workers_that_may_be_lost() {
    for seed in 0..20 {
        let mut case = strains(seed);
        case.options.distribute = Distribute::Always;
        case.thresholds.stretches.cells_for_workers = 0.0;
        let team = FakeWorkers::new(3, 8 << 20, (Fault::LoseMembers(1), 6), seed);
        let outcome = case.run_on(&case.input().into(), &team).0.unwrap();
        assert!(outcome.unproven.is_empty());
        assert!(case.expected.contains(&outcome.solutions.iter().next().unwrap()));
    }
}
