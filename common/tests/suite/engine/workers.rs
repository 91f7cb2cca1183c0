//! The input and the levels on workers, held to the oracle while workers and messages are lost.

use std::io::Write;
use std::time::Duration;

use mlcs_common::cluster::{Post, Session};
use mlcs_common::input::{Kind, ReadOptions, Spooling, read_spooling};
use mlcs_common::simulation::{Case, FakeWorkers, Fault, Log, resources};
use mlcs_common::{
    CheckpointOptions, Distribute, Error, Failure, Halt, Input, Outcome, Solver, Strategy,
};

use crate::brute_force::{brute_force, random_strings};

const MEMORY: u64 = 8 << 20;
const NO_FAULT: (Fault, usize) = (Fault::None, 0);

/// Few sequences, or so many that their levels have the descent's points.
fn case(seed: u64, strategy: Strategy, are_many: bool) -> Case {
    let symbols = [4, 3, 7][seed as usize % 3];
    let mut case = Case::new(match are_many {
        true => random_strings(seed, 60, symbols, 8 * symbols),
        false => random_strings(seed, 3 + seed as usize % 5, symbols, 36),
    });
    (case.options.strategy, case.options.distribute) = (Some(strategy), Distribute::Always);
    (case.thresholds.check.ranked, case.thresholds.check.kept) = (1 + seed as usize % 4 * 30, 2);
    case.thresholds.level_owners = [(4, 128), (1, 3), (2, 1), (1, 40)][seed as usize % 4];
    case.thresholds.few_workers = 0;
    if are_many {
        (case.thresholds.merge_rate, case.thresholds.similar_share) = (2.0, 2.0);
    }
    case
}

fn every_search(seed: u64) -> [Case; 5] {
    let few = [Strategy::Dominance, Strategy::Levels, Strategy::Columns]
        .map(|one| case(seed, one, false));
    let [dominance, levels, columns] = few;
    [
        dominance,
        levels,
        case(seed, Strategy::Levels, true),
        case(seed, Strategy::Descent, true),
        columns,
    ]
}

/// In chunks of a sequence or two.
pub fn spooled(sequences: &[String]) -> Input {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(sequences.join("\n").as_bytes()).unwrap();
    let mut options = ReadOptions::default();
    (options.kind, options.chunk_bytes) = (Some(Kind::Text), 50);
    let spooling = Spooling { folder: std::env::temp_dir(), above: 0, watch: &|_, _| () };
    read_spooling(&[file.path()], &options, Some(&spooling)).unwrap()
}

/// Returns the messages of a run that found the right solutions, and a true certificate.
fn right(case: &Case, input: &Input, team: &FakeWorkers) -> (Outcome, String) {
    let (result, messages) = case.run_on(input, team);
    let outcome = result.unwrap();
    assert_eq!(Vec::from_iter(outcome.solutions.iter()), case.expected, "{:?}", case.sequences);
    let certificate =
        Vec::from_iter(outcome.certificate.iter().map(|&id| case.sequences[id].clone()));
    let letters = certificate[0].chars().collect();
    assert_eq!(brute_force(&certificate, &letters, |a, b| a == b)[0].len(), outcome.length());
    (outcome, messages)
}

#[test]
fn every_search_is_right_on_any_number_of_members_that_hold_the_input() {
    for seed in 0..12 {
        for case in every_search(seed) {
            let team = FakeWorkers::new(1 + seed as usize % 5, MEMORY, NO_FAULT, seed);
            let (outcome, messages) = right(&case, &spooled(&case.sequences), &team);
            let plan = outcome.stats.plan.unwrap();
            assert!(plan.distributed && Some(plan.strategy) == case.options.strategy);
            assert!(
                messages.starts_with("the input is held by")
                    && !messages.contains("going on")
                    && !messages.contains("lost"),
                "{messages}"
            );
        }
    }
}

#[test]
fn repeats_on_different_members_and_symbols_that_one_lacks_change_nothing() {
    for seed in 0..6 {
        let mut sequences = random_strings(seed, 2, 4, 30);
        sequences = Vec::from_iter(sequences.iter().cycle().take(40).cloned());
        let lacking = sequences[0].chars().next().filter(|_| seed % 2 == 1);
        sequences[39].retain(|letter| Some(letter) != lacking);
        let (case, team) = (Case::new(sequences), FakeWorkers::new(4, MEMORY, NO_FAULT, seed));
        let plan = right(&case, &spooled(&case.sequences), &team).0.stats.plan.unwrap();
        assert!(plan.reduced_size <= 2, "{plan}");
    }
    let unrelated = Case::new(["ab", "bc", "ca"].map(|pair| pair.repeat(30)).into());
    right(&unrelated, &spooled(&unrelated.sequences), &FakeWorkers::new(3, MEMORY, NO_FAULT, 0));
}

#[test]
fn every_search_survives_lost_members_with_their_input() {
    let mut all = String::new();
    for seed in 0..8 {
        for case in every_search(seed) {
            let fault = Fault::LoseMembers(1 + seed as usize % 2);
            all += &right(
                &case,
                &spooled(&case.sequences),
                &FakeWorkers::new(4, MEMORY, (fault, 6), seed),
            )
            .1;
        }
    }
    for remedy in [
        "part of the input to others",
        "with the copies",
        "from the last prefixes",
        "points out again",
    ] {
        assert!(all.contains(remedy), "{remedy}");
    }
}

#[test]
fn one_lost_member_costs_a_search_that_merges_only_the_open_level() {
    for (seed, strategy) in (0..20).zip([Strategy::Dominance, Strategy::Levels].into_iter().cycle())
    {
        let case = case(seed, strategy, false);
        let team =
            FakeWorkers::new(2 + seed as usize % 3, MEMORY, (Fault::LoseMembers(1), 3), seed);
        team.countdown.lock().0 += 8;
        let messages = right(&case, &case.input().into(), &team).1;
        assert!(
            messages.contains("with the copies") && !messages.contains("points out"),
            "{messages}"
        );
    }
}

#[test]
fn levels_whose_messages_do_not_add_up_are_built_again() {
    for fault in [Fault::LoseMessage, Fault::RepeatMessage] {
        let mut all = [(); 3].map(|()| String::new());
        for seed in 0..4 {
            for (case, all) in every_search(seed).iter().zip(&mut all) {
                *all += &right(
                    case,
                    &case.input().into(),
                    &FakeWorkers::new(3, MEMORY, (fault, 9), seed),
                )
                .1;
            }
        }
        assert!(
            all.iter().all(|messages| messages.contains("do not add up")),
            "{fault:?}: {all:?}"
        );
    }
}

#[test]
fn a_checkpoint_of_a_sharded_input_resumes_with_or_without_a_team() {
    for (seed, events) in (0..).zip([25, 35, 45]) {
        for mut case in every_search(seed).into_iter().take(4) {
            let folder = tempfile::tempdir().unwrap();
            case.options.checkpoint =
                Some(CheckpointOptions { folder: folder.path().into(), every: Duration::ZERO });
            let (input, log) = (spooled(&case.sequences), Log::new(case.tick, events));
            let solver = || Solver::new(&case.options).thresholds(case.thresholds.clone());
            let team = FakeWorkers::new(3, MEMORY, NO_FAULT, seed);
            solver()
                .observer(&log)
                .halt(log.halt.clone())
                .cluster(&team)
                .run_input(&input)
                .unwrap();
            assert!(
                right(&case, &input, &FakeWorkers::new(2, MEMORY, NO_FAULT, seed)).0.stats.resumed
            );
            let outcome = solver().solve(&input.sample(1).unwrap()).unwrap();
            assert!(
                outcome.stats.resumed && outcome.solutions.iter().eq(case.expected.iter().cloned())
            );
        }
    }
}

#[test]
fn the_coordinator_holds_what_the_members_cannot_and_says_what_is_still_missing() {
    let mut case = case(0, Strategy::Descent, true);
    (case.options.strategy, case.options.distribute) = (None, Distribute::Auto);
    let (input, team) = (spooled(&case.sequences), FakeWorkers::new(2, 400, NO_FAULT, 0));
    assert!(right(&case, &input, &team).1.contains("that they lack room for is held here"));
    case.options.memory = Some(400);
    let (result, _) = case.run_on(&input, &FakeWorkers::new(2, 400, NO_FAULT, 0));
    let Err(Failure { error: Error::Options(cause), .. }) = result else { panic!("{result:?}") };
    assert!(cause.contains("is missing; add workers"), "{cause}");
}

#[test]
fn a_search_moves_to_the_workers_only_if_they_repay_it() {
    for (are_many, strategy) in [(false, Strategy::Dominance), (true, Strategy::Descent)] {
        let mut case = case(3, strategy, are_many);
        (case.options.strategy, case.options.distribute) = (None, Distribute::Auto);
        case.thresholds.wide_level = 4;
        if !are_many {
            case.thresholds.max_descent_length = 0;
        }
        let placement = |case: &Case, threads| {
            let mut team = FakeWorkers::new(3, MEMORY, NO_FAULT, 0);
            team.threads = threads;
            let plan = right(case, &case.input().into(), &team).0.stats.plan.unwrap();
            assert_eq!(plan.strategy, strategy);
            (plan.distributed, plan.placement.unwrap())
        };
        assert!(matches!(placement(&case, 1000), (false, reason) if reason.contains("so far")));
        (case.thresholds.worth_workers, case.tick) = (Duration::ZERO, Duration::from_millis(1));
        assert!(matches!(placement(&case, 1000), (true, reason) if reason.contains("repay them")));
        if rayon::current_num_threads() > 1 {
            assert_eq!(
                placement(&case, 0),
                (false, "the workers have too few threads to be faster")
            );
        }
    }
}

#[test]
fn a_search_that_outgrows_the_workers_goes_on_here() {
    let case = case(3, Strategy::Dominance, false);
    let outcome = right(&case, &case.input().into(), &FakeWorkers::new(2, 3000, NO_FAULT, 0)).0;
    assert_eq!(outcome.stats.plan.unwrap().placement, Some("the workers have too little memory"));
}

struct NoPeers;

impl Post for NoPeers {
    fn send(&self, _: u64, _: Vec<u8>) -> Result<(), Error> {
        Ok(())
    }
}

#[test]
fn a_damaged_request_or_message_is_refused_or_handled() {
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for case in every_search(1) {
        let team = FakeWorkers::new(2, MEMORY, NO_FAULT, 0);
        right(&case, &spooled(&case.sequences), &team);
        let heard = team.heard.into_inner();
        for _ in 0..150 {
            let (session, damaged) =
                (Session::new(0, resources(MEMORY)), random.usize(..heard.len().min(60)));
            for (index, (is_message, mut bytes)) in
                heard.iter().cloned().enumerate().take(damaged + 12)
            {
                if index == damaged {
                    let place = random.usize(..bytes.len());
                    bytes[place] = random.u8(..) >> random.u8(..8);
                }
                let result = match is_message {
                    true => session.receive(&bytes),
                    false => session.handle(&bytes, &NoPeers, &Halt::default()).map(drop),
                };
                refused += usize::from(index == damaged && result.is_err());
            }
        }
    }
    assert!((80..730).contains(&refused), "{refused}");
}
