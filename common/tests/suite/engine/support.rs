//! Each search for strings that some sequences may lack: whole, stopped, resumed and on workers.

use std::time::Duration;

use mlcs_common::simulation::{CheckThresholds, FakeWorkers, Fault, Log, Thresholds};
use mlcs_common::{
    CheckpointOptions, Distribute, Find, Options, Outcome, Sequences, Solver, Support,
};

use super::workers::spooled;
use crate::brute_force::{holds, messy, supported};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Subsets,
    Groups,
    Projection,
    /// The projection is given up early, for the sets.
    Back,
}

struct SupportCase {
    sequences: Vec<String>,
    support: usize,
    expected: Vec<String>,
    options: Options,
    thresholds: Thresholds,
    tick: Duration,
    is_spooled: bool,
}

fn longest(sequences: &[String], support: usize) -> Vec<String> {
    supported(sequences, support, &"ABCDE".chars().collect(), |a, b| a == b)
}

fn cases(seeds: u64) -> impl Iterator<Item = SupportCase> {
    let case = |seed: u64| {
        let (way, mut random) = (
            [Way::Subsets, Way::Groups, Way::Projection, Way::Back][seed as usize % 4],
            fastrand::Rng::with_seed(seed),
        );
        let (count, symbols) = (
            random.usize(3..if matches!(way, Way::Groups | Way::Projection) { 40 } else { 9 }),
            random.usize(2..5),
        );
        let may_lack = random.usize(1..count).min(if random.bool() { 5 } else { count });
        let (sequences, support) = (messy(&mut random, count, symbols, 13), count - may_lack);
        let thresholds = Thresholds {
            least_group: if way == Way::Groups { 1 } else { usize::MAX },
            poor_sequence: [0.0, 3.0, 1e9][random.usize(..3)],
            similar_share: 2.0,
            max_projection_length: if matches!(way, Way::Projection | Way::Back) {
                usize::MAX
            } else {
                0
            },
            several_sets: 0.0,
            projection_overrun: 0.0,
            projection_grace: if way == Way::Back { 0.0 } else { f64::INFINITY },
            projection_core: [1, 2, 96][random.usize(..3)],
            check: CheckThresholds {
                group_size: [9, 512][random.usize(..2)],
                first_groups: 1,
                ..Thresholds::default().check
            },
            ..Thresholds::default()
        };
        let find = if random.usize(..5) == 0 { Find::One } else { Find::All };
        let mut options = Options::default();
        (options.find, options.min_support) = (find, Some(Support::Count(support)));
        SupportCase {
            expected: longest(&sequences, support),
            sequences,
            support,
            options,
            thresholds,
            tick: Duration::from_micros(20),
            is_spooled: false,
        }
    };
    (0..seeds * std::env::var("MLCS_SEEDS").map_or(1, |factor| factor.parse().unwrap())).map(case)
}

impl SupportCase {
    /// Holds a run that is stopped after so many events to the oracle.
    fn run(&self, events: usize, team: Option<&FakeWorkers>) -> Outcome {
        let Self { sequences, support, expected, .. } = self;
        let (log, input) =
            (Log::new(self.tick, events), Sequences::from_strings(sequences).unwrap());
        let solver = Solver::new(&self.options)
            .thresholds(self.thresholds.clone())
            .observer(&log)
            .halt(log.halt.clone());
        let result = match team {
            Some(team) if self.is_spooled => {
                solver.cluster(team).run_input(&spooled(sequences)).map_err(|failure| failure.error)
            }
            _ => team.into_iter().fold(solver, |solver, team| solver.cluster(team)).solve(&input),
        };
        let is_spread = log.messages.lock().contains("the input is held by");
        assert_eq!(
            is_spread,
            self.is_spooled && 4 * (sequences.len() - support) <= sequences.len()
        );
        let reproducer = format!("{support} of {sequences:?}, {events} events");
        let outcome = result.unwrap_or_else(|error| panic!("{error}: {reproducer}"));
        let found = Vec::from_iter(&outcome.solutions);
        let certificate =
            Vec::from_iter(outcome.certificate.iter().map(|&index| sequences[index].clone()));
        let certified =
            longest(&certificate, certificate.len() + support - sequences.len())[0].len();
        assert!(certified <= outcome.upper_bound, "{reproducer}");
        assert!(
            sequences.iter().filter(|sequence| holds(sequence, &found[0])).count() >= *support,
            "{reproducer}"
        );
        assert!(
            outcome
                .stats
                .bounds
                .iter()
                .all(|&(_, lower, upper)| (lower..=upper).contains(&expected[0].len())),
            "{reproducer}"
        );
        match (outcome.finished, self.options.find) {
            (false, _) => assert!(outcome.count.is_none()),
            (true, Find::One) => {
                assert!(outcome.is_optimal() && expected.contains(&found[0]), "{reproducer}")
            }
            (true, Find::All) => assert_eq!(
                (&found, &outcome.count),
                (expected, &Some(expected.len().into())),
                "{reproducer}"
            ),
        }
        outcome
    }
}

#[test]
fn every_way_agrees_with_the_oracle() {
    let projects = |outcome: &Outcome| {
        outcome.stats.plan.as_ref().is_some_and(|plan| plan.bounds.contains("enough sequences"))
    };
    let outcomes = Vec::from_iter(cases(240).map(|case| case.run(usize::MAX, None)));
    assert!(outcomes.iter().all(|outcome| outcome.finished));
    assert!(
        (outcomes.len() / 8..=outcomes.len() / 2)
            .contains(&outcomes.iter().filter(|outcome| projects(outcome)).count())
    );
}

#[test]
fn every_way_runs_on_workers() {
    let mut distributed = 0;
    for (seed, mut case) in (0..).zip(cases(60)) {
        case.options.distribute = Distribute::Always;
        let outcome = case.run(
            usize::MAX,
            Some(&FakeWorkers::new(1 + seed as usize % 3, 8 << 20, (Fault::None, 0), seed)),
        );
        assert!(outcome.finished);
        distributed += usize::from(outcome.stats.plan.is_some_and(|plan| plan.distributed));
    }
    assert!(distributed > 30, "{distributed}");
}

#[test]
fn every_way_runs_on_an_input_that_workers_hold_and_lose() {
    let mut spread = 0;
    for (seed, mut case) in (0..).zip(cases(280)) {
        if case.sequences.iter().any(String::is_empty) {
            continue;
        }
        (case.options.distribute, case.is_spooled) = (Distribute::Always, true);
        (case.thresholds.check.ranked, case.thresholds.check.kept) = (1 + seed as usize % 4 * 9, 2);
        let fault = if seed % 3 == 0 { Fault::LoseMembers(1) } else { Fault::None };
        let team = FakeWorkers::new(1 + seed as usize % 4, 8 << 20, (fault, 2), seed);
        assert!(case.run(usize::MAX, Some(&team)).finished);
        spread += usize::from(4 * case.support >= 3 * case.sequences.len());
    }
    assert!(spread > 20, "{spread}");
}

#[test]
fn every_way_goes_on_from_a_stop_at_any_point() {
    let mut resumed = 0;
    for mut case in cases(40) {
        let folder = tempfile::tempdir().unwrap();
        case.options.checkpoint =
            Some(CheckpointOptions { folder: folder.path().into(), every: Duration::MAX });
        let outcome = (0..)
            .map(|round| case.run(2 * round * round, None))
            .find(|outcome| outcome.finished)
            .unwrap();
        resumed += usize::from(outcome.stats.resumed);
    }
    assert!(resumed > 30, "{resumed}");
}

#[test]
fn a_proof_that_is_out_of_reach_leaves_true_bounds() {
    let mut stopped = 0;
    for mut case in cases(24) {
        (case.thresholds.out_of_reach, case.thresholds.short_proof, case.thresholds.trial_share) =
            (0.0, 0.0, 0.001);
        (case.tick, case.thresholds.upper_bound_share) = (Duration::from_millis(1), 0.5);
        for millis in [20, 150, 1500] {
            case.options.time_limit = Some(Duration::from_millis(millis));
            stopped += usize::from(!case.run(usize::MAX, None).finished);
        }
    }
    assert!(stopped > 24, "{stopped}");
}
