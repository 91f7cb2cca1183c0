//! What a search claims besides its solutions: bounds at a stop, and certificates.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mlcs_common::{
    Event, Halt, Observer, Options, Outcome, Phase, Sequences, Solver, Stop, Strategy, solve,
};

use crate::oracle::{holds, random_strings, with};

/// Cancels a search at a given event, which is a repeatable point.
struct StopAfter(AtomicUsize, Halt);

impl Observer for StopAfter {
    fn observe(&self, _: Event) {
        if self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err() {
            self.1.raise();
        }
    }
}

pub fn solve_until(input: &Sequences, options: &Options, events: usize) -> Outcome {
    let stop = StopAfter(AtomicUsize::new(events), Halt::default());
    Solver::new(options).observer(&stop).halt(stop.1.clone()).solve(input).unwrap()
}

/// Stops a search at the first event of a kind.
fn stop_at(input: &Sequences, options: &Options, is_due: fn(&Event) -> bool) -> Outcome {
    struct StopAt(fn(&Event) -> bool, Halt);
    impl Observer for StopAt {
        fn observe(&self, event: Event) {
            if self.0(&event) {
                self.1.raise();
            }
        }
    }
    let stop = StopAt(is_due, Halt::default());
    let outcome = Solver::new(options).observer(&stop).halt(stop.1.clone()).solve(input).unwrap();
    assert!(stop.1.is_raised());
    outcome
}

fn certified_length(sequences: &[String], outcome: &Outcome) -> usize {
    let subset: Vec<_> = outcome.certificate.iter().map(|&index| &sequences[index]).collect();
    solve(&Sequences::from_strings(&subset).unwrap(), &Options::default()).unwrap().length()
}

fn assert_sound(sequences: &[String], outcome: &Outcome, optimum: usize) {
    assert!(outcome.length() <= optimum && optimum <= outcome.upper_bound);
    assert!(
        outcome
            .solutions
            .iter()
            .all(|string| sequences.iter().all(|sequence| holds(sequence, &string)))
    );
    assert_eq!(outcome.count.is_some(), outcome.finished);
}

#[test]
fn a_stop_at_any_point_gives_a_true_string_and_a_true_bound() {
    let cases = [
        (Strategy::Descent, 150, 50),
        (Strategy::Levels, 4, 50),
        (Strategy::Dominance, 3, 60),
        (Strategy::Pair, 2, 60),
        (Strategy::Columns, 3, 60),
    ];
    for (strategy, count, length) in cases {
        let sequences = random_strings(7, count, 4, length);
        let (input, options) = (
            Sequences::from_strings(&sequences).unwrap(),
            with(|options| options.strategy = Some(strategy)),
        );
        let optimum = solve(&input, &options).unwrap().length();
        let stops = (0..)
            .map(|events| solve_until(&input, &options, events))
            .take_while(|outcome| !outcome.finished);
        let check = |outcome: &Outcome| {
            assert_sound(&sequences, outcome, optimum);
            assert!(certified_length(&sequences, outcome) <= outcome.upper_bound);
        };
        assert!(stops.inspect(check).count() >= 3);
    }
}

/// Stops runs at limits that are too short for a proof, and holds them to the optimum that a run
/// without a limit proves.
fn assert_sound_at_time_limits(sequences: &[String]) {
    let input = Sequences::from_strings(sequences).unwrap();
    let started = std::time::Instant::now();
    let (optimum, time) = (solve(&input, &Options::default()).unwrap().length(), started.elapsed());
    let stopped = |divisor| {
        let outcome =
            solve(&input, &with(|options| options.time_limit = Some(time / divisor))).unwrap();
        assert_sound(sequences, &outcome, optimum);
        outcome.stop == Some(Stop::TimeLimit)
    };
    assert!([2, 4, 10, 50, 10_000].into_iter().filter(|&divisor| stopped(divisor)).count() > 0);
}

#[test]
fn time_spent_on_the_bounds_keeps_them_true() {
    for (count, length) in [(6, 170), (100, 88), (3000, 100)] {
        assert_sound_at_time_limits(&random_strings(4, count, 4, length));
    }
}

#[test]
fn a_run_that_is_stopped_at_once_still_gives_a_fair_string() {
    let sequences = random_strings(5, 6, 4, 300);
    let outcome =
        solve_until(&Sequences::from_strings(&sequences).unwrap(), &Options::default(), 0);
    assert_eq!(outcome.stop, Some(Stop::Requested));
    // Some symbol makes up about a quarter of every sequence.
    assert!(outcome.length() >= 65);
}

#[test]
fn a_pair_that_is_stopped_while_it_lists_has_proven_its_length() {
    let input = Sequences::from_strings(&["AC".repeat(1000), "AACC".repeat(500)]).unwrap();
    let outcome =
        stop_at(&input, &Options::default(), |event| matches!(event, Event::Bounds(_, ..2000)));
    assert_eq!((outcome.length(), outcome.upper_bound, outcome.finished), (1500, 1500, false));
}

#[test]
fn a_certificate_alone_forces_the_length() {
    for seed in 0..12 {
        let mut sequences = random_strings(seed, [3, 40, 2000][seed as usize % 3], 4, 44);
        // A symbol that all but one sequence hold in plenty makes that one essential.
        sequences[1..].iter_mut().for_each(|sequence| sequence.push_str("ZZZ"));
        let input = Sequences::from_strings(&sequences).unwrap();
        let [large, small] = [false, true].map(|small| {
            solve(&input, &with(|options| options.small_certificate = small)).unwrap()
        });
        assert_eq!(
            [&large, &small].map(|outcome| certified_length(&sequences, outcome)),
            [large.length(); 2]
        );
        assert!(small.certificate.len() <= 200);
    }
}

#[test]
fn stopped_runs_on_sequences_with_trimmed_ends_keep_true_bounds() {
    // Each sequence lacks a stretch of the ancestor at both ends, and one symbol of its own.
    let ancestor = &random_strings(9, 1, 4, 2000)[0];
    let trimmed = |index: usize| {
        let mut sequence = ancestor[index * 7 % 60..2000 - index * 11 % 60].to_owned();
        sequence.remove(100 + 40 * index);
        sequence
    };
    assert_sound_at_time_limits(&Vec::from_iter((0..40).map(trimmed)));
}

#[test]
fn a_stop_just_after_the_alignment_gives_the_conserved_columns() {
    // Each sequence has another letter in one place of its own.
    let ancestor = &random_strings(3, 1, 4, 3000)[0];
    let changed =
        |index: usize| format!("{}Z{}", &ancestor[..100 * index], &ancestor[100 * index + 1..]);
    let input = Sequences::from_strings(&Vec::from_iter((1..=20).map(changed))).unwrap();
    let mut stops = (0..).map(|events| solve_until(&input, &Options::default(), events));
    let first_in_the_search = stops.find(|outcome| outcome.stats.plan.is_some()).unwrap();
    assert!(!first_in_the_search.finished);
    assert_eq!(first_in_the_search.length(), 2980);
}

#[test]
fn a_stop_while_the_certificate_is_made_small_keeps_all_solutions() {
    let input = Sequences::from_strings(&random_strings(2, 40, 4, 44)).unwrap();
    let (options, all) =
        (with(|options| options.small_certificate = true), solve(&input, &with(|_| ())).unwrap());
    let outcome =
        stop_at(&input, &options, |event| matches!(event, Event::Phase(Phase::Certificate)));
    assert!(all.count > Some(1u8.into()) && outcome.finished);
    assert_eq!((outcome.count, outcome.solutions), (all.count, all.solutions));
}
