//! What a search claims besides its solutions: bounds at a stop, and certificates.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use mlcs_common::{Event, Halt, Observer, Options, Outcome, Sequences, Solver, Strategy, solve};

use crate::oracle::{random_strings, with};

/// Raises a halt at a given event, which stops a search at a repeatable point.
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

fn holds(sequence: &str, string: &str) -> bool {
    let mut rest = sequence.chars();
    string.chars().all(|symbol| rest.any(|other| other == symbol))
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

#[test]
fn time_spent_on_the_bounds_keeps_them_true() {
    // A planted string gives a length that is known to be reached, in inputs too hard to prove.
    let mut random = fastrand::Rng::with_seed(3);
    for (count, length, planted) in [(8, 300, 100), (100, 160, 30), (3000, 220, 30)] {
        let string = crate::oracle::random_string(&mut random, 4, planted);
        let mut sequences = random_strings(4, count, 4, length - planted);
        for sequence in &mut sequences {
            let mut places: Vec<_> =
                (0..planted).map(|_| random.usize(..=length - planted)).collect();
            places.sort_unstable();
            places
                .iter()
                .zip(string.chars())
                .enumerate()
                .for_each(|(before, (place, symbol))| sequence.insert(place + before, symbol));
        }
        let options = with(|options| options.time_limit = Some(Duration::from_millis(1500)));
        let outcome = solve(&Sequences::from_strings(&sequences).unwrap(), &options).unwrap();
        assert!(!outcome.finished);
        assert_sound(&sequences, &outcome, planted.max(outcome.length()));
    }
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
fn evening_out_trimmed_ends_keeps_the_bound_true() {
    // Each sequence lacks a stretch of the ancestor at both ends and one symbol of its own, so the
    // ancestor without all of those is common to them.
    let ancestor = &random_strings(9, 1, 4, 6000)[0];
    let trimmed = |index: usize| {
        let mut sequence = ancestor[index * 7 % 300..6000 - index * 11 % 300].to_owned();
        sequence.remove(400 + 12 * index);
        sequence
    };
    let sequences: Vec<_> = (0..400).map(trimmed).collect();
    let options = with(|options| options.time_limit = Some(Duration::from_secs(4)));
    let outcome = solve(&Sequences::from_strings(&sequences).unwrap(), &options).unwrap();
    assert_sound(&sequences, &outcome, outcome.length().max(6000 - 2 * 299 - 400));
}
