//! Searches on a cluster that goes wrong in every way that a network can.

use std::time::Duration;

use super::fake_legacy::{LegacyCluster, LegacyFault};
use super::harness::{Case, Log};
use crate::brute_force::random_strings;
use crate::method::columns::Sizes;
use crate::{CheckpointOptions, Error, Failure, Outcome, Solver, Stop, Strategy};

fn case(seed: u64, strategy: Strategy) -> Case {
    let mut case = Case::new(random_strings(seed, 6, 4, 40));
    case.options.strategy = Some(strategy);
    case
}

fn solve(case: &Case, cluster: &LegacyCluster) -> (Result<Outcome, Failure>, String) {
    let log = Log::new(case.tick, usize::MAX);
    let solver = Solver::new(&case.options).thresholds(case.thresholds.clone());
    let result = solver.observer(&log).halt(log.halt.clone()).cluster(cluster).run(&case.input());
    (result, log.messages.into_inner())
}

/// Returns the messages of a run that met its fault and still found the right solutions.
fn survive(case: &Case, fault: LegacyFault, seed: u64) -> String {
    let cluster = LegacyCluster::new(fault, seed, 8);
    let (result, messages) = solve(case, &cluster);
    let outcome = result.unwrap();
    assert_eq!(
        outcome.solutions.iter().collect::<Vec<_>>(),
        case.expected,
        "{fault:?}, seed {seed}"
    );
    assert!(*cluster.struck.lock() > 0 && outcome.stats.plan.unwrap().distributed, "{fault:?}");
    messages
}

#[test]
fn a_descent_survives_tasks_that_are_lost_delayed_or_repeated() {
    for seed in 0..4 {
        let case = case(seed, Strategy::Descent);
        for fault in [LegacyFault::LoseWorker, LegacyFault::Delay, LegacyFault::Repeat] {
            survive(&case, fault, seed);
        }
    }
}

#[test]
fn the_columns_survive_segments_that_no_worker_runs() {
    for seed in 0..4 {
        let mut case = case(seed, Strategy::Columns);
        case.thresholds.columns = Sizes::tiny(&mut fastrand::Rng::with_seed(seed));
        survive(&case, LegacyFault::LoseWorker, seed);
    }
}

#[test]
fn levels_whose_points_do_not_add_up_are_built_again() {
    for seed in 0..4 {
        let case = case(seed, Strategy::Levels);
        for fault in [
            LegacyFault::LoseMessage,
            LegacyFault::Repeat,
            LegacyFault::ReplacePoint,
            LegacyFault::LoseRequest,
        ] {
            assert!(survive(&case, fault, seed).contains("do not add up"), "{fault:?}");
        }
        assert_eq!(survive(&case, LegacyFault::Delay, seed), "");
    }
}

#[test]
fn levels_go_on_from_the_checkpoint_after_a_loss() {
    let (mut case, folder) = (case(1, Strategy::Levels), tempfile::tempdir().unwrap());
    case.options.checkpoint =
        Some(CheckpointOptions { folder: folder.path().into(), every: Duration::ZERO });
    let messages = survive(&case, LegacyFault::LoseMessage, 1);
    assert!(messages.split("going on from level ").skip(1).any(|level| !level.starts_with('0')));
}

#[test]
fn losses_without_end_fail_with_the_best_string_and_the_bound() {
    let case = case(2, Strategy::Levels);
    assert!(survive(&case, LegacyFault::LoseWorker, 2).contains("a worker was lost"));
    let (result, _) = solve(&case, &LegacyCluster::new(LegacyFault::LoseWorker, 2, usize::MAX));
    let Err(Failure { error: Error::Cluster(_), outcome: Some(outcome) }) = result else {
        panic!("{result:?}")
    };
    assert!(matches!(outcome.stop, Some(Stop::Failure(_))) && outcome.count.is_none());
    let optimum = case.expected[0].len();
    assert!((optimum - 2..=optimum).contains(&outcome.length()) && optimum <= outcome.upper_bound);
}

#[test]
fn workers_that_ran_beams_in_between_are_loaded_again_without_a_warning() {
    for strategy in [Strategy::Descent, Strategy::Levels] {
        let mut case = case(3, strategy);
        (case.thresholds.out_of_reach, case.thresholds.short_proof) = (0.0, 0.0);
        (case.thresholds.forecast_after, case.thresholds.forecast_time) = Default::default();
        case.thresholds.forecast_after_on_workers = Duration::ZERO;
        case.options.time_limit = Some(Duration::from_secs(3600));
        let messages = survive(&case, LegacyFault::Delay, 3);
        assert!(messages.contains("the time goes into the bounds") && !messages.contains("again"));
    }
}
