//! The planner's decisions, from facts alone.

use std::time::Duration;

use super::action::{Action, RaceTurn};
use super::bounding::{BoundPlanner, Prospect};
use super::facts::{Capacity, Exact, Facts, Goal, OutOfMemory, Past};
use super::planner;
use super::race::Race;
use super::task::Task;
use crate::run::thresholds::Thresholds;
use crate::search::beam::Beams;
use crate::search::levels::LevelSettings;
use crate::search::lns::Restarts;
use crate::search::support::LeaveOut;
use crate::search::{Outlook, Site};
use crate::{Distribute, Strategy};

const COLUMNS_ON_TRIAL: Task = Task::Columns { on_trial: true };
const DESCENT: Task = Task::Descent { preparation: Duration::from_millis(300), by_levels: false };
const DOMINANCE: Task =
    Task::Levels(LevelSettings { dominance: true, similar: false, is_long_shot: false });
const LEVELS: Task =
    Task::Levels(LevelSettings { dominance: false, similar: false, is_long_shot: false });
const OWN: Capacity = Capacity { threads: 4, memory: 1 << 30 };

fn input(count: usize, lower: usize, upper: usize) -> Facts {
    Facts {
        count,
        sequences: count,
        lower,
        upper,
        first_upper: upper,
        own: OWN,
        memory: OWN.memory,
        is_forced_by_user: true,
        ..Facts::default()
    }
}

fn next(facts: &Facts) -> Action {
    planner::next(facts, &Thresholds::default())
}

fn ended(task: Task) -> Past {
    Past {
        task,
        time_to_finish: None,
        time: Duration::ZERO,
        lower: 0,
        gained: true,
        has_moved: true,
        is_over: true,
        has_stepped: true,
        forecast: None,
    }
}

/// The first tasks that are chosen, if each ends without a proof.
fn tasks(mut facts: Facts, count: usize) -> Vec<Task> {
    while facts.past.len() < count {
        let jobs = match next(&facts) {
            Action::Start(job) | Action::Turn(RaceTurn { job, .. }) => vec![job],
            Action::Queue(jobs) => jobs,
            other => panic!("{other:?} after {:?}", facts.past),
        };
        facts.past.extend(jobs.iter().map(|job| ended(job.task)));
    }
    facts.past.iter().map(|past| past.task).collect()
}

/// An exact search is ready, and predicted to take so many seconds.
fn running(facts: Facts, task: Task, seconds: f64) -> Facts {
    let ready = Exact::new(task.here(), Duration::ZERO, OWN.memory);
    let exact = Exact {
        ready: Some(Duration::ZERO),
        forecast: Some((seconds, seconds)),
        steps: 1,
        outlook: Outlook::lasting(seconds),
        is_held: true,
        ..ready
    };
    Facts { exact: Some(exact), ..facts }
}

fn with_workers(facts: Facts, threads: usize, memory: u64) -> Facts {
    Facts { workers: Some(Capacity { threads, memory }), has_team: true, ..facts }
}

#[test]
fn two_sequences_of_any_length_get_the_pair_search() {
    assert_eq!(tasks(input(2, 0, 500), 1), [Task::Pair]);
    assert_eq!(tasks(input(2, 0, 5_000_000), 1), [Task::Pair]);
}

#[test]
fn a_progressive_string_shows_relatedness_only_if_it_is_longer_than_chance() {
    let are_related = |lower| {
        let past = vec![Past { lower, ..ended(Task::Progressive) }];
        let facts = Facts { past, symbols: 10, ..input(100, lower, 1000) };
        BoundPlanner { facts: &facts, limits: &Thresholds::default() }.are_related()
    };
    assert!(are_related(300) && !are_related(105));
}

#[test]
fn fruitless_lns_gets_another_turn_once_the_proof_is_late() {
    let has_turn = |seconds_left, is_long_shot| {
        let mut facts = running(input(10, 500, 900), COLUMNS_ON_TRIAL, 1e3);
        facts.exact.as_mut().unwrap().outlook.is_long_shot = is_long_shot;
        (facts.symbols, facts.elapsed) = (4, Duration::from_secs(10));
        facts.time_left = Some(Duration::from_secs(seconds_left));
        let past = |task, millis| Past {
            gained: false,
            time: Duration::from_millis(millis),
            ..ended(task)
        };
        facts.past = vec![past(Task::Lns(Restarts::Endless), 200); 5];
        facts
            .past
            .extend([Past { lower: 500, ..ended(Task::Progressive) }, past(Task::Pairs, 4000)]);
        facts.past.extend([past(Task::Beams(Beams::First), 0), past(Task::Lns(Restarts::Best), 0)]);
        let planner = BoundPlanner { facts: &facts, limits: &Thresholds::default() };
        planner.turn(Prospect::Doubtful).iter().any(|job| matches!(job.task, Task::Lns(_)))
    };
    assert!(has_turn(4, false) && !has_turn(10, false));
    assert!(has_turn(10, true) && !has_turn(1000, true));
}

#[test]
fn the_bounds_wait_while_the_columns_close_the_gap() {
    let turn = |closes_gap| {
        let mut facts = running(input(400, 18_000, 25_000), COLUMNS_ON_TRIAL, 1e3);
        facts.exact.as_mut().unwrap().outlook.closes_gap = closes_gap;
        (facts.symbols, facts.elapsed) = (4, Duration::from_secs(10));
        let tasks = [
            Task::Progressive,
            Task::Beams(Beams::First),
            Task::RepeatedSymbol,
            Task::Lns(Restarts::Best),
            Task::Pairs,
        ];
        facts.past = tasks.map(|task| Past { time: Duration::from_secs(1), ..ended(task) }).into();
        BoundPlanner { facts: &facts, limits: &Thresholds::default() }.turn(Prospect::Doubtful)
    };
    assert!(turn(true).is_empty() && !turn(false).is_empty());
}

#[test]
fn an_endless_search_gives_way_to_the_bounds_unless_it_starves_or_was_forced() {
    let gives_way = |forced, spent| {
        let mut facts = running(input(20, 100, 200), DESCENT, 1e12);
        (facts.forced, facts.elapsed) = (forced, Duration::from_secs(600));
        let tried = [Task::RepeatedSymbol, Task::Beams(Beams::First), Task::Subsets];
        facts.past =
            tried.map(|task| Past { time: Duration::from_secs(150), ..ended(task) }).into();
        let exact = facts.exact.as_mut().unwrap();
        (exact.announced, exact.spent) = (true, Duration::from_secs(spent));
        exact.turn_ends = facts.elapsed;
        matches!(next(&facts), Action::Queue(jobs) if jobs[0].task == Task::WideBeams)
    };
    assert!(gives_way(None, 100));
    assert!(!gives_way(None, 1) && !gives_way(Some(Strategy::Descent), 100));
}

/// The shares of a minute that the columns and the dominance search get, if each keeps its outlook.
fn shares(outlooks: [Outlook; 2]) -> [f64; 2] {
    let mut facts = input(4, 900, 900);
    facts.past = Vec::from([Task::Progressive, Task::Beams(Beams::First)].map(ended));
    for (task, outlook) in [COLUMNS_ON_TRIAL, DOMINANCE].into_iter().zip(outlooks) {
        let exact = Exact::new(task.here(), Duration::ZERO, OWN.memory);
        facts.paused.push(Exact { outlook, is_held: true, ..exact });
    }
    while facts.elapsed.as_secs() < 60 {
        let turn = Race { facts: &facts, limits: &Thresholds::default() }.next_turn().unwrap();
        facts.paused.iter_mut().find(|one| one.job == turn.job).unwrap().spent += turn.time;
        facts.elapsed += turn.time;
    }
    [0, 1].map(|index| facts.paused[index].spent.div_duration_f64(facts.elapsed))
}

#[test]
fn searches_that_cannot_tell_share_the_time_and_none_starves_beside_one_that_can() {
    let (unknown, long_shot) =
        (Outlook::default(), Outlook { is_long_shot: true, ..Outlook::default() });
    assert!(shares([unknown; 2]).iter().all(|share| (0.4..0.6).contains(share)));
    for behind in [Outlook::lasting(1e6), long_shot] {
        assert!((0.01..0.03).contains(&shares([behind, Outlook::lasting(100.0)])[0]));
        assert!((0.01..0.03).contains(&shares([Outlook::lasting(100.0), behind])[1]));
    }
}

#[test]
fn many_short_sequences_get_beams_and_then_a_descent() {
    assert_eq!(
        tasks(input(1000, 20, 60), 3),
        [COLUMNS_ON_TRIAL, Task::Beams(Beams::First), DESCENT]
    );
}

#[test]
fn a_few_long_sequences_get_the_dominance_search_and_then_the_levels() {
    let [first, before_levels] = [Beams::First, Beams::BeforeLevels].map(Task::Beams);
    let expected = [COLUMNS_ON_TRIAL, Task::Progressive, first, before_levels, DOMINANCE, LEVELS];
    assert_eq!(tasks(input(4, 400, 900), 6), expected);
}

#[test]
fn a_forced_search_runs_alone_and_a_saved_one_goes_first() {
    let columns = Facts { forced: Some(Strategy::Columns), ..input(1000, 20, 60) };
    assert_eq!(tasks(columns, 1), [Task::Columns { on_trial: false }]);
    let saved = Facts { saved: vec![Strategy::Dominance], resumed: true, ..input(1000, 20, 60) };
    assert_eq!(tasks(saved, 2), [Task::Beams(Beams::First), DOMINANCE]);
}

#[test]
fn a_proof_that_cannot_finish_gives_way_to_the_bounds_unless_later_runs_can_go_on() {
    let limited = Facts {
        time_left: Some(Duration::from_secs(60)),
        forced: Some(Strategy::Descent),
        ..input(1000, 20, 60)
    };
    assert_eq!(next(&running(limited.clone(), DESCENT, 10.0)), Action::Announce(Vec::new()));
    let mut hopeless = running(limited, DESCENT, 3600.0);
    let Action::Suspend(jobs) = next(&hopeless) else { panic!("{:?}", next(&hopeless)) };
    assert!(
        [Task::Subsets, Task::WideBeams]
            .iter()
            .all(|task| jobs.iter().any(|job| job.task == *task))
    );
    assert!(jobs[1..].iter().all(|job| job.time.is_some() && job.time < hopeless.time_left));
    hopeless.has_checkpoints = true;
    assert_eq!(next(&hopeless), Action::Announce(Vec::new()));
}

#[test]
fn a_search_that_is_out_of_memory_moves_or_gives_way_unless_its_solutions_are_too_many() {
    let full = |cause| Facts {
        out_of_memory: Some(cause),
        first_upper: 900,
        ..running(input(4, 400, 400), DOMINANCE, 1.0)
    };
    let roomy = |facts| with_workers(facts, 1, 8 * OWN.memory);
    assert_eq!(next(&full(OutOfMemory::Search)), Action::Abandon);
    assert_eq!(next(&roomy(full(OutOfMemory::Search))), Action::Move(Site::MoreMemory));
    assert_eq!(next(&full(OutOfMemory::Solutions)), Action::Suspend(Vec::new()));
    assert_eq!(next(&roomy(full(OutOfMemory::Solutions))), Action::Suspend(Vec::new()));
}

#[test]
fn a_long_search_moves_to_faster_workers_unless_it_has_outgrown_them() {
    let long = running(input(1000, 20, 60), DESCENT, 100.0);
    assert_eq!(next(&with_workers(long.clone(), 1, 1)), Action::Announce(Vec::new()));
    let mut facts = with_workers(long, 64, 1);
    assert_eq!(next(&facts), Action::Move(Site::LongEnough));
    facts.exact.as_mut().unwrap().job.site = Site::TooLittleMemory;
    assert_eq!(next(&facts), Action::Announce(Vec::new()));
}

#[test]
fn only_a_search_that_can_be_shared_starts_on_the_workers_when_asked() {
    for (has_team, site) in [(false, Site::CannotBeShared), (true, Site::Asked)] {
        let mut facts = with_workers(input(3, 500, 500), 1, 1);
        (facts.distribute, facts.has_team) = (Distribute::Always, has_team);
        (facts.forced, facts.past) = (
            Some(Strategy::Dominance),
            vec![ended(Task::Progressive), ended(Task::Lns(Restarts::Best))],
        );
        assert!(matches!(next(&facts), Action::Turn(turn) if turn.job.site == site));
    }
}

#[test]
fn a_run_ends_with_its_goal() {
    let solved = Facts { solved: true, ..input(1000, 20, 20) };
    assert_eq!(next(&solved), Action::Finish);
    assert_eq!(
        tasks(Facts { small_certificate: true, ..solved }, 1),
        [Task::Certificate { similar: true }]
    );
    let mut estimate = running(input(1000, 20, 60), DESCENT, 1e6);
    (estimate.goal, estimate.elapsed) = (Goal::Estimate, Duration::from_secs(1));
    assert!(matches!(next(&estimate), Action::Forecast(_)));
    estimate.exact.as_mut().unwrap().has_estimate = true;
    assert_eq!(next(&estimate), Action::Finish);
    assert_eq!(next(&Facts { is_below_floor: true, ..input(1000, 20, 60) }), Action::Finish);
}

#[test]
fn a_support_gets_a_first_string_and_then_the_cover() {
    let expected = [Task::LeaveOut(LeaveOut::First), Task::Cover { descends: true, rival: None }];
    assert_eq!(tasks(Facts { may_lack: 3, ..input(1000, 20, 60) }, 2), expected);
}

#[test]
fn a_join_that_was_interrupted_goes_on_before_the_stretches_are_due() {
    let (time, rest) = (Duration::from_secs(60), Duration::from_secs(3));
    let turn_after = |time_to_finish| {
        let past = vec![Past { time, time_to_finish, is_over: false, ..ended(Task::Stretches) }];
        let facts = &Facts { past, elapsed: time, ..input(5, 2_400_000, 2_500_000) };
        let planner = BoundPlanner { facts, limits: &Thresholds::default() };
        planner.turn_of_stretches(Prospect::Doubtful, 0.1).is_some()
    };
    assert!(turn_after(Some(rest)) && !turn_after(None));
}

#[test]
fn in_a_very_wide_gap_the_stretches_leave_time_for_the_tightest_pair() {
    let (elapsed, left) = (Duration::from_secs(20), Duration::from_secs(40));
    let stretches = Past { time: elapsed / 2, is_over: false, ..ended(Task::Stretches) };
    let task_at = |lower| {
        let lower_bounds =
            [Task::Progressive, Task::Beams(Beams::First), Task::Lns(Restarts::Best)].map(ended);
        let past = lower_bounds.into_iter().chain([stretches]).collect();
        let facts = &Facts { past, elapsed, time_left: Some(left), ..input(5, lower, 1_200_000) };
        let planner = BoundPlanner { facts, limits: &Thresholds::default() };
        planner.turn_of_stretches(Prospect::Doubtful, 0.1).map(|job| job.task)
    };
    assert_eq!(task_at(1_000_000), Some(Task::Pairs));
    assert_eq!(task_at(1_150_000), Some(Task::Stretches));
}
