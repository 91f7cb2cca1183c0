//! Full solution sets against the oracle, on seeded inputs of every awkward shape.

use mlcs_common::input::{Ambiguous, Kind, ReadOptions, read_stream};
use mlcs_common::{Algorithm, Lanes, Sequences, Strategy, solve};

use crate::oracle::*;

#[test]
fn alphabets_of_one_to_twenty() {
    for (seed, mut random) in seeds(100) {
        let (symbols, count) = (seed as usize % 20 + 1, random.usize(1..7));
        let lengths: Vec<_> = (0..count).map(|_| random.usize(4..18 + symbols)).collect();
        check(
            &lengths
                .into_iter()
                .map(|length| random_string(&mut random, symbols, length))
                .collect::<Vec<_>>(),
            seed,
        );
    }
}

#[test]
fn alphabets_wider_than_a_vector() {
    for (seed, mut random) in seeds(8) {
        let symbols = [31, 32, 33, 64, 65, 129, 254, 255][seed as usize % 8];
        let shuffled = |_| {
            let mut all: Vec<char> = ('A'..).take(symbols).collect();
            random.shuffle(&mut all);
            all.into_iter().collect()
        };
        check(&(0..4).map(shuffled).collect::<Vec<String>>(), seed);
    }
}

#[test]
fn duplicates_supersequences_and_empty_sequences() {
    for (seed, mut random) in seeds(40) {
        let mut sequences = random_strings(seed, random.usize(1..4), 3, 12);
        for _ in 0..random.usize(1..6) {
            let copy = sequences[random.usize(..sequences.len())].clone();
            sequences.push(match random.usize(..8) {
                0 => String::new(),
                1..4 => copy,
                _ => copy + &random_string(&mut random, 5, 6),
            });
        }
        random.shuffle(&mut sequences);
        check(&sequences, seed);
    }
}

#[test]
fn a_symbol_that_a_late_sequence_holds_only_at_its_end_or_lacks() {
    for (seed, mut random) in seeds(6) {
        let mut sequences = random_strings(seed, 30, 3, 14);
        let rare = 'D';
        sequences.iter_mut().for_each(|sequence| sequence.push(rare));
        sequences.push(random_string(&mut random, 3, 90));
        assert!(!sequences[30].contains(rare));
        check(&sequences, seed);
        sequences[30].push(rare);
        assert!(expected(&sequences).iter().all(|solution| solution.ends_with(rare)));
        check(&sequences, seed);
    }
}

#[test]
fn no_common_symbol_gives_the_empty_string() {
    for sequences in [&["AB", "BC", "CA"][..], &["A", "B"], &[""], &["", ""]] {
        let sequences: Vec<String> = sequences.iter().map(|&sequence| sequence.into()).collect();
        assert_eq!(expected(&sequences), [""]);
        check(&sequences, 0);
    }
}

#[test]
fn counts_of_sequences_around_the_sizes_of_vectors_and_tiles() {
    for (seed, mut random) in seeds(13) {
        let count = [7, 8, 9, 31, 33, 63, 64, 65, 129, 511, 512, 513, 1500][seed as usize % 13];
        let symbols = random.usize(2..7);
        check(&random_strings(seed, count, symbols, 7 * symbols + random.usize(..6)), seed);
    }
}

#[test]
fn descents_long_enough_to_narrow_their_points() {
    for (seed, _) in seeds(3) {
        let input = Sequences::from_strings(&random_strings(seed, 300, 4, 66)).unwrap();
        // The oracle would take too long, and this shares no search code with the descent.
        let best = with(|options| {
            options.strategy = Some(Strategy::Published(Algorithm::Best { theta: 300 }))
        });
        let expected: Vec<String> = solve(&input, &best).unwrap().solutions.iter().collect();
        configurations(&[Some(Strategy::Descent)], seed)
            .iter()
            .for_each(|options| agree(&input, options, &expected));
    }
}

#[test]
fn a_core_that_starts_too_small_grows() {
    let sequences = random_strings(1, 200, 4, 40);
    let (input, expected) = (Sequences::from_strings(&sequences).unwrap(), expected(&sequences));
    for strategy in [Strategy::Descent, Strategy::Levels, Strategy::Dominance] {
        let options =
            with(|options| (options.strategy, options.initial_core) = (Some(strategy), Some(1)));
        agree(&input, &options, &expected);
        assert!(solve(&input, &options).unwrap().certificate.len() > 1);
    }
}

/// Stretches one symbol of each sequence into a run, so that the last positions are at the limit.
#[test]
fn lengths_around_the_limits_of_the_lanes() {
    for (seed, mut random) in seeds(16) {
        let length = [
            125, 126, 127, 128, 253, 254, 255, 256, 257, 2047, 2049, 65_533, 65_534, 65_535,
            65_536, 65_537,
        ][seed as usize % 16];
        let mut sequences = random_strings(seed, 2 + seed as usize % 3, 3, 14);
        for sequence in &mut sequences[1..] {
            let at = random.usize(..8);
            sequence.insert_str(at, &sequence[at..=at].repeat(length - 14));
        }
        check(&sequences, seed);
    }
}

/// A prefix or suffix that all sequences share is part of every solution.
#[test]
fn solutions_around_the_limits_of_the_lanes() {
    for (seed, mut random) in seeds(8) {
        let length = [126, 253, 254, 255, 256, 65_533, 65_534, 65_535][seed as usize % 8];
        let middles = random_strings(seed, 2 + seed as usize % 3, 4, 16);
        let shared = random_string(&mut random, 4, length - 16);
        let (head, tail) = shared.split_at(random.usize(..shared.len()));
        let wrap = |middles: &[String]| {
            middles.iter().map(|middle| format!("{head}{middle}{tail}")).collect::<Vec<_>>()
        };
        let (input, expected) =
            (Sequences::from_strings(&wrap(&middles)).unwrap(), wrap(&expected(&middles)));
        let strategies = [
            None,
            Some(Strategy::Levels),
            Some(Strategy::Dominance),
            Some(Strategy::Pair),
            Some(Strategy::Columns),
        ];
        // Without pair tables, which do not fit here, the levels of long sequences never end.
        let runs = configurations(&strategies, seed)
            .into_iter()
            .filter(|options| length < 300 || options.strategy != Some(Strategy::Levels))
            .step_by(if length < 300 { 1 } else { 2 });
        for options in runs {
            agree(&input, &options, &expected);
        }
        let plan = solve(&input, &with(|options| options.strategy = Some(Strategy::Dominance)))
            .unwrap()
            .stats
            .plan
            .unwrap();
        assert_eq!(plan.lanes, Lanes::fitting(length));
    }
}

#[test]
fn similar_sequences() {
    for (seed, mut random) in seeds(40) {
        let (symbols, count) = ([2, 4, 4, 20][seed as usize % 4], random.usize(2..5));
        let ancestor = random_string(&mut random, symbols, 70);
        let sequences: Vec<_> =
            (0..count).map(|_| mutated(&mut random, &ancestor, symbols, 2)).collect();
        let (input, expected) =
            (Sequences::from_strings(&sequences).unwrap(), expected(&sequences));
        let strategies = [
            None,
            Some(Strategy::Levels),
            Some(Strategy::Dominance),
            Some(Strategy::Pair),
            Some(Strategy::Columns),
        ];
        configurations(&strategies, seed)
            .iter()
            .for_each(|options| agree(&input, options, &expected));
    }
}

#[test]
fn many_similar_sequences_go_through_several_cores() {
    for (seed, mut random) in seeds(4) {
        let ancestor = random_string(&mut random, 4, 150);
        let sequences: Vec<_> = (0..20).map(|_| mutated(&mut random, &ancestor, 4, 1)).collect();
        let input = Sequences::from_strings(&sequences).unwrap();
        let whole = with(|options| {
            (options.strategy, options.initial_core) = (Some(Strategy::Levels), Some(20))
        });
        let expected: Vec<String> = solve(&input, &whole).unwrap().solutions.iter().collect();
        configurations(&[None], seed).iter().for_each(|options| agree(&input, options, &expected));
    }
}

#[test]
fn two_sequences_past_the_small_table() {
    for (seed, _) in seeds(3) {
        let input = Sequences::from_strings(&random_strings(seed, 2, 4, 1500)).unwrap();
        let run = |strategy, find| {
            solve(
                &input,
                &with(|options| (options.strategy, options.find) = (Some(strategy), find)),
            )
            .unwrap()
        };
        let all = run(Strategy::Pair, mlcs_common::Find::All);
        assert_eq!(all.solutions, run(Strategy::Dominance, mlcs_common::Find::All).solutions);
        assert_eq!(all.length(), run(Strategy::Pair, mlcs_common::Find::One).length());
    }
}

#[test]
fn ambiguity_codes_that_match_their_letters_or_nothing() {
    let wildcard: Matches = |code, symbol| {
        code == symbol
            || code == 'N'
            || code == 'R' && "AG".contains(symbol)
            || code == 'Y' && "CT".contains(symbol)
    };
    for (seed, mut random) in seeds(40) {
        let count = [1, 2, 3, 5, 20][seed as usize % 5];
        let mut sequence = |_| {
            (0..random.usize(6..16))
                .map(|_| char::from(b"ACGTACGTNRY"[random.usize(..11)]))
                .collect()
        };
        let sequences: Vec<String> = (0..count).map(&mut sequence).collect();
        for (ambiguous, matches) in
            [(Ambiguous::Wildcard, wildcard), (Ambiguous::Skip, |code, symbol| code == symbol)]
        {
            let mut reading = ReadOptions::default();
            (reading.kind, reading.ambiguous) = (Some(Kind::Dna), ambiguous);
            let input = read_stream("test", sequences.join("\n").as_bytes(), &reading).unwrap();
            let expected = brute_force(&sequences, &"ACGT".chars().collect(), matches);
            [configurations(&STRATEGIES, seed), published(seed).into()]
                .concat()
                .iter()
                .for_each(|options| agree(&input, options, &expected));
        }
    }
}

#[test]
fn any_number_of_threads_gives_the_same_solutions() {
    for sequences in
        [random_strings(1, 60, 4, 64), random_strings(2, 5, 4, 90), random_strings(3, 3, 4, 200)]
    {
        let input = Sequences::from_strings(&sequences).unwrap();
        let run = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| solve(&input, &with(|_| ())).unwrap())
        };
        let alone = run(1).solutions;
        assert!([2, 3, 8].into_iter().all(|threads| run(threads).solutions == alone));
    }
}

#[test]
fn levels_of_minimal_points_that_several_threads_share() {
    let input = Sequences::from_strings(&random_strings(4, 8, 4, 100)).unwrap();
    // Too little memory for tables of triples, so that the levels are wide.
    let options = with(|options| {
        (options.strategy, options.memory) = (Some(Strategy::Dominance), Some(4 << 20))
    });
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let shared = pool.install(|| solve(&input, &options).unwrap());
    assert!(shared.stats.points.iter().any(|&points| points > 4096));
    let levels = with(|options| options.strategy = Some(Strategy::Levels));
    assert_eq!(shared.solutions, solve(&input, &levels).unwrap().solutions);
}

#[test]
fn each_child_in_a_descent_is_counted_as_kept_or_pruned() {
    let input = Sequences::from_strings(&random_strings(6, 40, 4, 66)).unwrap();
    for options in configurations(&[Some(Strategy::Descent)], 0) {
        let stats = solve(&input, &options).unwrap().stats;
        let visited: Vec<usize> =
            (2..stats.points.len()).filter(|&l| stats.points[l] > 0).collect();
        assert!(visited.len() > 4);
        for &[above, level] in visited.array_windows() {
            let children = stats.points[above] << (2 * (level - above));
            assert_eq!(stats.pruned[level], children.saturating_sub(stats.points[level]));
        }
    }
}

#[test]
fn a_small_budget_spills_and_changes_nothing() {
    let input = Sequences::from_strings(&random_strings(5, 5, 4, 110)).unwrap();
    let free = solve(&input, &with(|_| ())).unwrap();
    let tight = solve(
        &input,
        &with(|options| {
            (options.memory, options.strategy) = (Some(400_000), Some(Strategy::Levels))
        }),
    )
    .unwrap();
    assert!(tight.stats.spilled > 400_000);
    assert_eq!(tight.solutions, free.solutions);
}

#[test]
fn very_many_solutions_with_nothing_longer_are_listed_whole() {
    // Each block gives any one of its five symbols, since the two have them in opposite orders.
    let symbols: Vec<char> = ('A'..='Z').chain('a'..='n').collect();
    let backward: String = symbols.chunks(5).flat_map(|block| block.iter().rev()).collect();
    let input = Sequences::from_strings(&[String::from_iter(&symbols), backward]).unwrap();
    let by = |strategy| solve(&input, &with(|options| options.strategy = Some(strategy))).unwrap();
    let descent = by(Strategy::Descent);
    assert_eq!((descent.length(), descent.upper_bound), (8, 8));
    assert_eq!(descent.count, Some(5u32.pow(8).into()));
    assert_eq!(descent.solutions, by(Strategy::Pair).solutions);
}

#[test]
fn quick_enough_to_emulate_every_search_on_every_backend() {
    for (seed, count, symbols, length) in
        [(1, 2, 4, 30), (2, 4, 4, 18), (3, 9, 3, 14), (4, 3, 20, 24)]
    {
        let strings = random_strings(seed, count, symbols, length);
        let (input, expected) = (Sequences::from_strings(&strings).unwrap(), expected(&strings));
        for options in configurations(&STRATEGIES, seed) {
            agree(&input, &options, &expected);
        }
    }
}
