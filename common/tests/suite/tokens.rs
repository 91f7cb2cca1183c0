//! Words, fields and lines as symbols, and alphabets that do not fit in a byte.

use mlcs_common::input::{Tokens, read};
use mlcs_common::{Find, Options, Sequences, Strategy, solve};

use crate::bounds::solve_until;
use crate::forms::{read_with, texts};
use crate::oracle::*;
use crate::support::at_least;

fn tokens(text: impl AsRef<[u8]>, kind: Tokens) -> Sequences {
    read_with(text, |options| options.tokens = Some(kind)).unwrap()
}

fn solutions(input: &Sequences) -> Vec<String> {
    solve(input, &Options::default()).unwrap().solutions.iter().collect()
}

#[test]
fn words_and_fields_are_whole_symbols() {
    assert_eq!(solutions(&tokens("1 12  3\n\n \t\n11\t2 3 \r\n# 3", Tokens::Words)), ["3"]);
    assert_eq!(solutions(&tokens("2 3\n2 3\n", Tokens::Words)), ["2 3"]);
    assert_eq!(texts(&tokens(">a\nx y\nz\n>b\n", Tokens::Words)), ["x y z", ""]);
    let fields =
        tokens("log in, \"a,b\" ,,out,\nlog in,\"a,b\",\"say \"\"hi\"\"\",out\n", Tokens::Comma);
    assert_eq!((fields.length(0), fields.text(1)), (3, "log in,a,b,say \"hi\",out".into()));
    let outcome = solve(&fields, &Options::default()).unwrap();
    assert_eq!(Vec::from_iter(outcome.solutions.symbols()), [["log in", "a,b", "out"]]);
    assert_eq!(tokens("a,b\n, ,\nb\n", Tokens::Comma).count(), 2);
    assert!(
        tokens("a;b\nb;a\n", Tokens::Comma).notes().warnings[0].contains("more than one token")
    );
    let open =
        read_with("a,b\nc,\"d\n", |options| options.tokens = Some(Tokens::Comma)).unwrap_err();
    assert_eq!(open.to_string(), "in.txt, record 2: a quoted field has no closing quote");
    assert_eq!(solutions(&tokens(b"\xe9 x\n\xe8 x", Tokens::Words)), ["x"]);
    let long = read_with("aaaa b\nc d e\n", |options| {
        (options.tokens, options.min_length) = (Some(Tokens::Words), 3)
    });
    assert_eq!(texts(&long.unwrap()), ["c d e"]);
}

#[test]
fn each_file_is_one_sequence_of_lines() {
    let folder = tempfile::tempdir().unwrap();
    let write = |(name, text): (&str, &str)| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    let paths =
        [("a", "\n>one\n# two\n three\n"), ("b", "zero\r\n\r\n>one\r\n# two\r\nthree")].map(write);
    let mut options = mlcs_common::input::ReadOptions::default();
    options.tokens = Some(Tokens::Lines);
    let input = read(&paths, &options).unwrap();
    assert_eq!(solutions(&input), ["\n>one\n# two"]);
    assert_eq!(input.name(1), paths[1].to_str().unwrap());
}

#[test]
fn lines_of_tokens_that_are_read_by_character_get_a_hint() {
    let warnings = |text| read_with(text, |_| ()).unwrap().notes().warnings.concat();
    assert!(warnings("4 17 23\n17 4 23 9\n").contains("--tokens words"));
    assert!(warnings("get,put\nput,get,end\n").contains("--tokens comma"));
    assert_eq!(warnings("kitten\nsitting\n"), "");
}

/// So many symbols that all sequences share, which fill the alphabet and nothing else.
fn shared(count: usize) -> String {
    ('\u{4e00}'..).take(count).collect()
}

#[test]
fn more_than_255_shared_symbols_agree_with_the_oracle_at_every_support() {
    for (_, mut random) in seeds(40) {
        let count = random.usize(1..8);
        let (middles, padding) = (messy(&mut random, count, 3, 10), shared(300));
        let (head, tail) = padding.split_at(3 * random.usize(..300));
        let input = Sequences::from_strings(&Vec::from_iter(
            middles.iter().map(|middle| format!("{head}{middle}{tail}")),
        ))
        .unwrap();
        for support in 1..=count {
            let expected = supported(&middles, support, &"ABCD".chars().collect(), |a, b| a == b);
            let mut options = at_least(support);
            options.strategy = [None, Some(Strategy::Descent)][random.usize(..2)];
            options.find = [Find::All, Find::All, Find::One][random.usize(..3)];
            agree(
                &input,
                &options,
                &Vec::from_iter(expected.iter().map(|middle| format!("{head}{middle}{tail}"))),
            );
        }
    }
}

#[test]
fn shuffles_of_a_large_alphabet_agree_with_the_oracle_and_stop_with_true_bounds() {
    for (seed, mut random) in seeds(4) {
        let shuffled = |_| {
            let mut all = Vec::from_iter(shared(256).chars().chain(shared(30).chars()));
            random.shuffle(&mut all);
            String::from_iter(all)
        };
        let sequences = Vec::from_iter((0..4 + seed % 2).map(shuffled));
        let (input, expected) =
            (Sequences::from_strings(&sequences).unwrap(), expected(&sequences));
        agree(&input, &Options::default(), &expected);
        for events in 0..20 {
            let outcome = solve_until(&input, &Options::default(), events);
            assert!(
                (outcome.length()..=outcome.upper_bound).contains(&expected[0].chars().count())
            );
            assert!(
                outcome
                    .solutions
                    .iter()
                    .all(|string| sequences.iter().all(|sequence| holds(sequence, &string)))
            );
        }
    }
}

#[test]
fn rare_symbols_beyond_255_leave_a_true_certificate() {
    for (_, mut random) in seeds(10) {
        let mut sequences = messy(&mut random, 9, 3, 9);
        let small = sequences.clone();
        sequences.iter_mut().take(4).for_each(|sequence| sequence.push_str(&shared(260)));
        for support in 5..=9 {
            let expected = supported(&small, support, &"ABCD".chars().collect(), |a, b| a == b);
            let outcome =
                solve(&Sequences::from_strings(&sequences).unwrap(), &at_least(support)).unwrap();
            assert_eq!(Vec::from_iter(&outcome.solutions), expected);
            let certificate =
                Vec::from_iter(outcome.certificate.iter().map(|&index| &sequences[index]));
            let again = solve(
                &Sequences::from_strings(&certificate).unwrap(),
                &at_least(certificate.len() + support - 9),
            );
            assert_eq!(again.unwrap().length(), outcome.length());
        }
    }
}

#[test]
fn seventy_thousand_tokens_may_be_shared_by_all() {
    let first = Vec::from_iter((0..70_000).map(|number| format!("w{number}")));
    let mut versions = [first.clone(), first.clone(), first];
    versions[1].swap(10, 11);
    versions[2].swap(60_000, 60_001);
    versions[2][..1000].rotate_left(1);
    let outcome =
        solve(&Sequences::from_tokens(&versions, Tokens::Words).unwrap(), &Options::default())
            .unwrap();
    assert_eq!((outcome.length(), outcome.count), (69_997, Some(4u8.into())));
}
