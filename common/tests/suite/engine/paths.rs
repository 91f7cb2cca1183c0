//! Each slow path of an embedded run. The harness holds every run to the oracle, and each test
//! asserts that its path was taken.

use std::time::Duration;

use mlcs_common::Strategy::{Columns, Descent, Dominance, Levels, Pair};
use mlcs_common::simulation::{
    Beams, Case, CheckThresholds, Restarts, Task, Trace, saved_descent_lengths,
};
use mlcs_common::{CheckpointOptions, Error, Find};

use crate::brute_force::{mutated, random_strings};

fn random(seed: u64, count: usize, length: usize) -> Case {
    Case::new(random_strings(seed, count, 4, length))
}

fn related(seed: u64, count: usize) -> Case {
    let (ancestor, mut random) =
        (&random_strings(seed, 1, 4, 70)[0], fastrand::Rng::with_seed(seed));
    let mut case = Case::new((0..count).map(|_| mutated(&mut random, ancestor, 4, 9)).collect());
    case.thresholds.max_descent_length = 0;
    case
}

/// Two sequences with `5^blocks` solutions: each block has the same symbols in opposite orders.
fn many_solutions(blocks: usize) -> Vec<String> {
    let symbols: Vec<char> = ('A'..='Z').chain('a'..='z').take(5 * blocks).collect();
    let backward = symbols.chunks(5).flat_map(|block| block.iter().rev()).collect();
    vec![String::from_iter(&symbols), backward]
}

/// Makes every proof seem out of reach, and runs under ever longer time limits.
fn under_time_limits(mut case: Case) -> impl Iterator<Item = Trace> {
    (case.thresholds.out_of_reach, case.thresholds.short_proof) = (0.0, 0.0);
    (case.thresholds.forecast_after, case.tick) = (Duration::ZERO, Duration::from_millis(1));
    case.thresholds.forecast_time = Duration::ZERO;
    let limits = std::iter::successors(Some(Duration::from_millis(10)), |&limit| Some(limit * 2));
    let run = move |limit| {
        case.options.time_limit = Some(limit);
        case.run()
    };
    limits.take(11).map(run)
}

#[test]
fn a_descent_that_is_predicted_to_be_slow_gives_way_to_merging() {
    let mut case = random(1, 4, 24);
    assert_eq!(case.run().strategies, [Descent]);
    case.thresholds.quick_descent = 0.0;
    assert_eq!(case.run().strategies, [Dominance]);
    (case.thresholds.few_sequences, case.thresholds.merge_rate) = (3, -1.0);
    case.thresholds.quick_descent_of_many = 0.0;
    assert_eq!(case.run().strategies, [Levels]);
}

#[test]
fn a_descent_that_overruns_its_prediction_gives_way_to_merging() {
    let mut case = random(2, 4, 30);
    // The descent is given half a second, which here is some fifty readings of the clock.
    case.tick = Duration::from_millis(10);
    assert_eq!(case.run().strategies, [Descent, Dominance]);
}

#[test]
fn a_descent_whose_solutions_do_not_fit_gives_way_to_merging() {
    let mut sequences = many_solutions(6);
    sequences.push(format!("BA{}", &sequences[0][2..]));
    let mut case = Case::new(sequences);
    (case.memory, case.thresholds.quick_descent) = (1 << 20, 1e9);
    let trace = case.run();
    assert_eq!(trace.strategies, [Descent, Dominance]);
    assert!(trace.result.is_ok() && trace.messages.contains("the list of all solutions"));
}

#[test]
fn a_descent_that_cannot_give_way_still_proves_the_length() {
    let mut case = Case::new(many_solutions(6));
    (case.memory, case.options.strategy) = (1 << 20, Some(Descent));
    let trace = case.run();
    assert!(matches!(trace.result, Err(Error::Memory { what: "the list of all solutions", .. })));
    assert_eq!(trace.bounds, (6, 6));
    case.options.find = Find::One;
    assert!(case.run().result.is_ok());
}

#[test]
fn minimal_points_that_do_not_fit_give_way_to_the_hashed_levels() {
    let mut case = random(3, 6, 40);
    (case.memory, case.thresholds.max_descent_length) = (3000, 0);
    let trace = case.run();
    assert_eq!(trace.strategies, [Dominance, Levels]);
    assert!(trace.result.is_ok() && trace.messages.contains("a level of minimal points"));
}

#[test]
fn a_run_that_is_out_of_memory_gives_its_time_to_the_bounds_and_saves_them() {
    let (mut case, folder) = (random(3, 6, 40), tempfile::tempdir().unwrap());
    (case.memory, case.tick, case.options.strategy) =
        (3000, Duration::from_millis(1), Some(Dominance));
    case.options.checkpoint =
        Some(CheckpointOptions { folder: folder.path().into(), every: Duration::MAX });
    case.options.time_limit = Some(Duration::from_secs(5));
    let trace = case.run();
    assert!(matches!(trace.result, Err(Error::Memory { .. })) && trace.has_run(Task::WideBeams));
    case.memory = 1 << 30;
    let resumed = case.run();
    assert!(resumed.result.is_ok() && resumed.messages.contains("resuming"));
}

#[test]
fn a_guessed_length_is_resumed_and_taken_back() {
    let mut resumed_guesses = [0; 2];
    for seed in 0..6 {
        let mut case = random(seed, 12, 26);
        (case.options.strategy, case.thresholds.strings_to_speculate) = (Some(Descent), 1.0);
        // A core of one finds little, so the first lower bound is often too low.
        (case.options.initial_core, case.tick) =
            ((seed < 3).then_some(1), Duration::from_millis(20));
        for events in (5..50).step_by(2) {
            let folder = tempfile::tempdir().unwrap();
            let saving = CheckpointOptions { folder: folder.path().into(), every: Duration::MAX };
            (case.options.checkpoint, case.events) = (Some(saving.clone()), events);
            case.run();
            if let Some((searched, best)) = saved_descent_lengths(&saving)
                && searched > best
            {
                case.events = usize::MAX;
                assert!(case.run().result.is_ok());
                resumed_guesses[usize::from(searched > case.expected[0].len())] += 1;
            }
        }
    }
    assert!(
        resumed_guesses[0] > 0 && resumed_guesses[1] > 0,
        "right and wrong: {resumed_guesses:?}"
    );
}

#[test]
fn sequences_that_refute_from_far_back_join_the_cache() {
    for seed in 0..4 {
        let mut case = random(seed, 120, 30);
        case.thresholds.check =
            CheckThresholds { group_size: 8, first_groups: 1, ..case.thresholds.check };
        (case.options.strategy, case.options.initial_core) = (Some(Descent), Some(2));
        let trace = case.run();
        assert!(trace.result.is_ok() && trace.cache_size > 0);
    }
}

#[test]
fn a_proof_that_is_out_of_reach_gives_way_to_the_bounds_until_they_meet() {
    for (strategy, count) in [(Descent, 12), (Levels, 5), (Dominance, 4)] {
        let mut case = random(4, count, 30);
        case.options.strategy = Some(strategy);
        let traces = Vec::from_iter(under_time_limits(case));
        let gave_way = |trace: &&Trace| trace.messages.contains("the time goes into the bounds");
        let lowered =
            |trace: &Trace| trace.has_run(Task::RuleOut) && trace.bounds.1 < trace.first_upper;
        assert!(traces.iter().filter(gave_way).any(lowered), "{strategy}");
        assert!(traces.iter().filter(gave_way).any(|trace| trace.result.is_ok()), "{strategy}");
        assert!(traces[0].result.is_err());
    }
}

#[test]
fn related_sequences_get_their_bounds_from_lns_and_aligned_subsets() {
    let (mut aligned, mut improved) = (false, false);
    let took_both = (0..8).flat_map(|seed| under_time_limits(related(seed, 4))).any(|trace| {
        aligned |= trace.has_run(Task::AlignedSubsets);
        improved |= trace.past.iter().any(|past| matches!(past.task, Task::Lns(_)) && past.gained);
        aligned && improved
    });
    assert!(took_both, "{aligned} and {improved}");
}

#[test]
fn columns_that_need_several_passes_take_turns_with_lns_or_give_way() {
    let (mut improved, mut gave_way, mut came_back) = (0, 0, 0);
    for seed in 0..6 {
        let mut case = related(seed, 4);
        (case.thresholds.least_conserved, case.thresholds.columns.first_allowance) = (0.1, 1);
        (case.thresholds.columns.easy_work, case.tick) = (0, Duration::from_millis(20));
        gave_way += usize::from(case.run().strategies == [Columns, Dominance]);
        (case.thresholds.back_to_columns, case.thresholds.forecast_after) = (0.0, Duration::ZERO);
        came_back += usize::from(case.run().strategies == [Columns, Dominance, Columns]);
        case.thresholds.despite_columns = Default::default();
        case.thresholds.lns_share_without_limit = 2.0;
        let trace = case.run();
        assert!(trace.result.is_ok() && trace.strategies.len() == 1);
        improved += usize::from(trace.has_run(Task::Lns(Restarts::Endless)));
        assert!(under_time_limits(case).any(|trace| trace.result.is_ok()));
    }
    assert!(improved > 0 && gave_way > 0 && came_back > 0, "{improved}, {gave_way}, {came_back}");
}

#[test]
fn a_long_proof_first_secures_an_upper_bound() {
    for (strategy, count) in [(Descent, 12), (Dominance, 4), (Pair, 2)] {
        let mut case = random(5, count, 30);
        (case.options.strategy, case.thresholds.forecast_after) = (Some(strategy), Duration::ZERO);
        (case.thresholds.long_proof, case.thresholds.slow_pair) = (0.0, 0.0);
        case.thresholds.forecast_time = Duration::ZERO;
        let trace = case.run();
        assert!(trace.result.is_ok() && trace.has_run(Task::Subsets), "{strategy}");
    }
}

#[test]
fn a_certificate_is_made_small_until_its_time_is_up() {
    let mut case = random(6, 60, 28);
    let large = case.run().certificate_size;
    case.options.small_certificate = true;
    assert!(case.run().certificate_size < large);
    (case.thresholds.certificate_ratio, case.thresholds.certificate_grace) = (0, Duration::ZERO);
    let trace = case.run();
    assert!(trace.result.is_ok() && trace.has_run(Task::Certificate { similar: false }));
    assert_eq!(trace.certificate_size, large);
}

#[test]
fn a_run_that_stops_before_any_beam_runs_one() {
    let mut case = random(7, 5, 30);
    case.events = 0;
    let trace = case.run();
    assert!(trace.result.is_err() && trace.has_run(Task::Beams(Beams::AfterStop)));
    assert!(trace.bounds.0 + 2 >= case.expected[0].len());
}
