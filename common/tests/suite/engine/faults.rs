//! Searches on workers whose network goes wrong in every way that one can.

use std::time::Duration;

use mlcs_common::simulation::{Case, FakeWorkers, Fault, Sizes};
use mlcs_common::{CheckpointOptions, Error, Failure, Stop, Strategy};

use crate::brute_force::random_strings;

const WORKERS: usize = 3;
const STRIKES: usize = 8;

fn case(seed: u64, strategy: Strategy) -> Case {
    // The columns of unrelated sequences take many passes.
    let length = if strategy == Strategy::Columns { 30 } else { 40 };
    let mut case = Case::new(random_strings(seed, 6, 4, length));
    case.options.strategy = Some(strategy);
    case
}

/// Workers whose fault strikes at its first chance, and then at about one in five.
fn workers(fault: Fault, seed: u64) -> FakeWorkers {
    let mut workers = FakeWorkers::new(WORKERS, 1 << 20, (fault, STRIKES), seed);
    (workers.threads, workers.gaps, workers.countdown.lock().0) = (1, 0..8, 0);
    workers
}

/// Returns the messages of a run that met its fault and still found the right solutions.
fn survive(case: &Case, workers: &FakeWorkers) -> String {
    let (result, messages) = case.run_on(&case.input().into(), workers);
    let outcome = result.unwrap();
    assert_eq!(Vec::from_iter(&outcome.solutions), case.expected, "{:?}", case.sequences);
    assert!(workers.countdown.lock().1 < STRIKES && outcome.stats.plan.unwrap().distributed);
    messages
}

#[test]
fn a_descent_survives_tasks_that_are_lost_delayed_or_repeated() {
    for seed in 0..4 {
        let case = case(seed, Strategy::Descent);
        for fault in [Fault::LoseMembers(1), Fault::Delay, Fault::RepeatTask] {
            survive(&case, &workers(fault, seed));
        }
    }
}

#[test]
fn a_task_that_keeps_ending_workers_ends_the_job_with_that_cause() {
    let case = case(0, Strategy::Descent);
    let (result, _) = case.run_on(&case.input().into(), &workers(Fault::DeadlyTask, 0));
    let Err(Failure { error: Error::Cluster(cause), outcome: Some(_), .. }) = result else {
        panic!("{result:?}")
    };
    assert!(cause.contains("was lost with its worker 10 times"), "{cause}");
}

#[test]
fn the_columns_survive_segments_that_no_worker_runs() {
    for seed in 0..4 {
        let mut case = case(seed, Strategy::Columns);
        case.thresholds.columns = Sizes::tiny(&mut fastrand::Rng::with_seed(seed));
        survive(&case, &workers(Fault::LoseMembers(1), seed));
    }
}

#[test]
fn levels_whose_points_do_not_add_up_are_built_again() {
    for seed in 0..4 {
        let case = case(seed, Strategy::Levels);
        for fault in
            [Fault::LoseMessage, Fault::RepeatMessage, Fault::ReplacePoint, Fault::LoseRequest]
        {
            assert!(survive(&case, &workers(fault, seed)).contains("do not add up"), "{fault:?}");
        }
        assert_eq!(survive(&case, &workers(Fault::Delay, seed)), "");
    }
}

#[test]
fn levels_go_on_from_the_checkpoint_after_a_loss() {
    let (mut case, folder) = (case(1, Strategy::Levels), tempfile::tempdir().unwrap());
    case.options.checkpoint =
        Some(CheckpointOptions { folder: folder.path().into(), every: Duration::ZERO });
    // The copies of the finished levels go too.
    let mut workers = workers(Fault::LoseMembers(WORKERS), 1);
    workers.gaps = 30..60;
    let messages = survive(&case, &workers);
    let mut levels = messages.split("points out again, and going on from level ").skip(1);
    assert!(levels.any(|level| !level.starts_with('0')), "{messages}");
}

#[test]
fn losses_without_end_fail_with_the_best_string_and_the_bound() {
    let (case, mut endless) = (case(2, Strategy::Levels), workers(Fault::LoseMembers(1), 2));
    assert!(survive(&case, &workers(Fault::LoseMembers(1), 2)).contains("a worker was lost"));
    (endless.gaps, endless.countdown.lock().1) = (0..1, usize::MAX);
    let (result, _) = case.run_on(&case.input().into(), &endless);
    let Err(Failure { error: Error::Cluster(_), outcome: Some(outcome), .. }) = result else {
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
        let messages = survive(&case, &workers(Fault::Delay, 3));
        assert!(messages.contains("the time goes into the bounds") && !messages.contains("again"));
    }
}
