//! Each slow path of an embedded run. The harness holds every run to the oracle, and each test
//! asserts that its path was taken.

use std::time::Duration;

use mlcs_common::Strategy::{Columns, Descent, Dominance, Levels};
use mlcs_common::simulation::{
    Beams, Case, CheckThresholds, Restarts, Sizes, Task, Trace, saved_descent_lengths,
};
use mlcs_common::{CheckpointOptions, Error, Find};

use crate::brute_force::{expected, mutated, random_strings};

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

/// Runs a case for so many events, so that its next run resumes from `folder`.
fn stop_and_save(case: &mut Case, events: usize, folder: &std::path::Path) {
    let saving = CheckpointOptions { folder: folder.into(), every: Duration::ZERO };
    (case.options.checkpoint, case.events) = (Some(saving), events);
    case.run();
    case.events = usize::MAX;
}

#[test]
fn whichever_search_wins_a_race_gives_the_same_solutions() {
    let mut winners = Vec::new();
    for (seed, micros) in (0..8).flat_map(|seed| [1, 300, 3000, 30_000].map(|tick| (seed, tick))) {
        for mut case in [random(seed, 4, 30), related(seed, 3)] {
            (case.tick, case.thresholds.least_anchored) = (Duration::from_micros(micros), 0.1);
            case.options.find = if seed % 4 == 0 { Find::One } else { Find::All };
            let trace = case.run();
            assert!(trace.result.is_ok());
            winners.extend(trace.winner);
        }
    }
    assert!([Columns, Descent, Dominance].iter().all(|one| winners.contains(one)), "{winners:?}");
}

#[test]
fn a_descent_whose_solutions_do_not_fit_gives_way_to_another_search() {
    let mut sequences = many_solutions(6);
    sequences.push(format!("BA{}", &sequences[0][2..]));
    let mut case = Case::new(sequences);
    (case.memory, case.thresholds.few_sequences, case.thresholds.merge_rate) = (1 << 20, 0, 2.0);
    let trace = case.run();
    assert!(trace.strategies[0] == Descent && matches!(trace.winner, Some(Columns | Dominance)));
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
fn a_descent_for_one_solution_searches_only_for_longer_strings() {
    let mut points = [0; 2];
    for seed in 0..12 {
        let mut case = random(seed, 12, 40);
        (case.options.strategy, case.options.find) = (Some(Descent), Find::One);
        // A core of one starts far below the answer, so the length is raised several times.
        case.options.initial_core = (seed % 3 == 0).then_some(1);
        for (points, effort) in points.iter_mut().zip([0.0, f64::INFINITY]) {
            case.thresholds.effort_before_guess = effort;
            let trace = case.run();
            assert!(trace.result.is_ok());
            *points += if case.options.initial_core.is_none() { trace.points } else { 0 };
        }
    }
    assert!(points[0] < points[1], "{points:?}");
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
fn columns_that_need_several_passes_take_turns_with_lns() {
    let mut improved = 0;
    for seed in 0..6 {
        let mut case = related(seed, 4);
        (case.options.strategy, case.thresholds.columns.first_allowance) = (Some(Columns), 1);
        (case.thresholds.columns.easy_work, case.tick) = (0, Duration::from_millis(20));
        case.thresholds.lns_share_without_limit = 2.0;
        let trace = case.run();
        assert!(trace.result.is_ok());
        improved += usize::from(trace.has_run(Task::Lns(Restarts::Endless)));
        assert!(under_time_limits(case).any(|trace| trace.result.is_ok()));
    }
    assert!(improved > 0);
}

#[test]
fn columns_that_stall_are_also_passed_from_the_other_end_and_resume_from_either() {
    let mut turned = 0;
    for seed in 0..240 {
        let (mut case, folder) = (related(seed, 3), tempfile::tempdir().unwrap());
        let mut random = fastrand::Rng::with_seed(seed);
        case.options.strategy = Some(Columns);
        case.options.find = if seed % 4 == 0 { Find::One } else { Find::All };
        case.thresholds.columns = Sizes { first_allowance: 1, ..Sizes::tiny(&mut random) };
        case.thresholds.second_direction = (Duration::from_micros(random.u64(1..300)), 1.0);
        if seed % 3 == 0 {
            stop_and_save(&mut case, random.usize(..120), folder.path());
        }
        let trace = case.run();
        assert!(trace.result.is_ok() && !trace.messages.contains("another alignment"));
        turned += usize::from(trace.messages.contains("from its other end"));
    }
    assert!(turned > 40, "{turned}");
}

#[test]
fn a_stopped_run_has_the_bound_of_its_tightest_pair_and_at_least_a_repeated_symbol() {
    for seed in 0..40 {
        let mut case = related(seed, 4);
        case.events = 0;
        let (trace, all) = (case.run(), &case.sequences);
        let pairs = (0..4).flat_map(|a| (0..a).map(move |b| [all[a].clone(), all[b].clone()]));
        let tightest = pairs.map(|pair| expected(&pair)[0].len()).min().unwrap();
        let held = |letter| all.iter().map(|one| one.matches(letter).count()).min().unwrap();
        assert!((case.expected[0].len()..=tightest).contains(&trace.bounds.1), "seed {seed}");
        assert!(all[0].chars().all(|letter| held(letter) <= trace.bounds.0), "seed {seed}");
    }
}

#[test]
fn with_no_limit_and_no_proof_in_reach_the_bounds_get_time() {
    let mut case = random(4, 12, 30);
    (case.thresholds.endless_proof, case.tick) = (0.0, Duration::from_millis(2));
    let trace = case.run();
    assert!(trace.messages.contains("the time goes into the bounds"));
    assert!(trace.result.is_ok() && trace.has_run(Task::WideBeams));
}

#[test]
fn a_long_proof_first_secures_an_upper_bound() {
    for (strategy, count) in [(Descent, 12), (Dominance, 4)] {
        let mut case = random(5, count, 30);
        (case.options.strategy, case.thresholds.forecast_after) = (Some(strategy), Duration::ZERO);
        (case.thresholds.long_proof, case.tick) = (0.0, Duration::from_millis(20));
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

#[test]
fn the_columns_of_a_core_grow_to_the_solutions_of_all_sequences() {
    let mut partial = 0;
    for seed in 0..300 {
        let (ancestor, mut random) =
            (&random_strings(seed, 1, 3, 22)[0], fastrand::Rng::with_seed(seed));
        let mut sequences = Vec::from_iter((0..3).map(|_| mutated(&mut random, ancestor, 3, 2)));
        for _ in 0..random.usize(1..9) {
            let parent = sequences[random.usize(..3)].clone();
            sequences.push(mutated(&mut random, &parent, 3, 1));
        }
        let (mut case, folder) = (Case::new(sequences), tempfile::tempdir().unwrap());
        case.options.strategy = Some(Columns);
        case.options.find = if seed % 4 == 0 { Find::One } else { Find::All };
        case.thresholds.columns_core = (1, 1 + seed as usize % 3);
        case.thresholds.columns = Sizes::tiny(&mut random);
        if seed % 10 == 0 {
            stop_and_save(&mut case, random.usize(..40), folder.path());
        }
        let trace = case.run();
        assert!(trace.result.is_ok());
        partial += usize::from(trace.certificate_size + 2 < case.sequences.len());
    }
    assert!(partial > 30, "{partial}");
}
