//! Strings that only some of the sequences need to hold.

use std::collections::BTreeSet;

use mlcs_common::input::{Ambiguous, Kind};
use mlcs_common::{Algorithm, Error, Find, Options, Sequences, Solver, Strategy, Support, solve};

use crate::forms::read_with;
use crate::oracle::*;

pub fn at_least(support: usize) -> Options {
    with(|options| options.min_support = Some(Support::Count(support)))
}

fn symbols(sequences: &[String]) -> BTreeSet<char> {
    sequences.iter().flat_map(|sequence| sequence.chars()).collect()
}

#[test]
fn every_support_agrees_with_the_oracle_and_has_a_true_certificate() {
    for (seed, mut random) in seeds(60) {
        let (count, size) = (random.usize(1..14), random.usize(1..5));
        let sequences = messy(&mut random, count, size, 10);
        let (input, symbols) = (Sequences::from_strings(&sequences).unwrap(), symbols(&sequences));
        let strategies = [None, Some(Strategy::Descent), STRATEGIES[[2, 3, 5][seed as usize % 3]]];
        for support in 1..=count {
            let expected = supported(&sequences, support, &symbols, |a, b| a == b);
            let mut options = random
                .choice(configurations(&strategies[..if count < 9 { 3 } else { 2 }], seed))
                .unwrap();
            options.min_support = Some(Support::Count(support));
            agree(&input, &options, &expected);

            let outcome = solve(&input, &at_least(support)).unwrap();
            let certificate =
                Vec::from_iter(outcome.certificate.iter().map(|&index| sequences[index].clone()));
            let certified =
                supported(&certificate, certificate.len() + support - count, &symbols, |a, b| {
                    a == b
                });
            assert_eq!(
                (certified[0].len(), outcome.support),
                (expected[0].len(), support),
                "{support} of {sequences:?}"
            );
        }
    }
}

#[test]
fn wildcards_count_towards_the_support() {
    for (_, mut random) in seeds(25) {
        let count = random.usize(2..12);
        let mut letter = || char::from(b"ACGTACGTACGTNR"[random.usize(..14)]);
        let sequences = Vec::from_iter(
            (0..count).map(|index| String::from_iter((0..3 + index % 5).map(|_| letter()))),
        );
        let reading = read_with(sequences.join("\n"), |options| {
            (options.kind, options.ambiguous) = (Some(Kind::Dna), Ambiguous::Wildcard)
        });
        let matches =
            |code, symbol| code == symbol || code == 'N' || code == 'R' && "AG".contains(symbol);
        for support in 1..=count {
            agree(
                reading.as_ref().unwrap(),
                &at_least(support),
                &supported(&sequences, support, &"ACGT".chars().collect(), matches),
            );
        }
    }
}

#[test]
fn junk_among_many_sequences_is_counted_across_the_tiles_of_the_check() {
    for (seed, mut random) in seeds(4) {
        let mut sequences = random_strings(seed, 1300, 3, 24);
        sequences.extend(
            ["", "AB", "AAAAAAAAAAAAAAAAAAAA", "CCCCCCCCCCCCCCCCCCCC", "DDDDDDDD"]
                .map(String::from),
        );
        random.shuffle(&mut sequences);
        let input = Sequences::from_strings(&sequences).unwrap();
        for support in [1305, 1302, 1300, 1297, 1280, 1000] {
            agree(
                &input,
                &at_least(support),
                &supported(&sequences, support, &symbols(&sequences), |a, b| a == b),
            );
        }
    }
}

#[test]
fn long_sequences_give_the_best_of_their_subsets() {
    for (seed, mut random) in seeds(3) {
        let ancestor = random_string(&mut random, 4, 2500);
        let mut sequences = Vec::from_iter((0..5).map(|_| mutated(&mut random, &ancestor, 4, 4)));
        sequences.insert(seed as usize % 5, ancestor[100..400].into());
        let subsets = (0..64u32).filter(|set| set.count_ones() == 4).map(|set| {
            let subset = Vec::from_iter(
                (0..6).filter(|index| set >> index & 1 == 1).map(|index| &sequences[index]),
            );
            solve(&Sequences::from_strings(&subset).unwrap(), &Options::default())
                .unwrap()
                .solutions
        });
        let subsets = Vec::from_iter(subsets);
        let longest = subsets.iter().map(|solutions| solutions.length()).max();
        let expected = BTreeSet::from_iter(
            subsets.iter().filter(|solutions| Some(solutions.length()) == longest).flatten(),
        );
        agree(
            &Sequences::from_strings(&sequences).unwrap(),
            &at_least(4),
            &Vec::from_iter(expected),
        );
    }
}

#[test]
fn a_share_is_rounded_up_and_an_impossible_support_is_refused() {
    let of = |text: &str, count| text.parse::<Support>().unwrap().of(count).ok();
    assert_eq!(
        [of("7%", 100), of("99.9%", 10_000), of("90%", 281), of(".1%", 3), of("100%", 9)],
        [7, 9990, 253, 1, 9].map(Some)
    );
    assert_eq!([of("9", 9), of("10", 9)], [Some(9), None]);
    assert!(
        ["0", "0%", "100.1%", "-1", "0.5", "%", "most", "1e2%"]
            .iter()
            .all(|text| text.parse::<Support>().is_err())
    );
    let (input, mut options) = (Sequences::from_strings(&["AB", "BA"]).unwrap(), at_least(1));
    options.strategy = Some(Strategy::Published(Algorithm::Quick));
    assert!(matches!(solve(&input, &options), Err(Error::Options(_))));
}

#[test]
fn an_estimate_brackets_the_length() {
    for (count, length, support) in [(5, 40, 4), (400, 40, 397), (30, 16, 15)] {
        let (input, mut options) = (
            Sequences::from_strings(&random_strings(1, count, 4, length)).unwrap(),
            at_least(support),
        );
        options.find = Find::One;
        let forecast = Solver::new(&options).estimate(&input, false).unwrap().unwrap();
        assert!(
            (forecast.lower_bound..=forecast.upper_bound)
                .contains(&solve(&input, &options).unwrap().length())
        );
        assert!(forecast.thread_seconds > 0.0 && forecast.points > 0.0, "{forecast:?}");
    }
}
