//! The part of the planner that chooses the searches which only move a bound.

use std::time::Duration;

use super::facts::{Exact, Facts, Past};
use super::placement::Placement;
use super::task::{Assignment, Task};
use crate::Strategy;
use crate::run::thresholds::Thresholds;
use crate::search::beam::Beams;
use crate::search::levels::WHOLE_CORE;
use crate::search::lns::Restarts;

const LNS: Task = Task::Lns(Restarts::Best);
const LNS_OF_PROGRESSIVE: Task = Task::Lns(Restarts::Progressive);
const ENDLESS_LNS: Task = Task::Lns(Restarts::Endless);
/// The first large-neighbourhood search takes at most one part in this many of the time left, which
/// keeps most for the proof.
const FIRST_LNS_PART: u32 = 4;
/// Beside levels with no forecast, beams get a turn whenever the run has become this many times as
/// long.
const BEAM_TURN_GROWTH: f64 = 4.0;
/// After so many turns a run has lasted hours, and a wider beam seldom finds more.
const MAX_BEAM_TURNS: f64 = 8.0;
/// Descents rule out lengths quickly only for strings this many times shorter than their limit.
const SHORT_STRING_PART: usize = 4;
/// Large-neighbourhood search gains most early, so the upper bound follows it after one part in
/// this many of the time.
const LONG_LNS_PART: u32 = 4;

/// The first beams get a limit for strings that may be this many times as long as a descent's.
const LONG_BEAM_RATIO: usize = 50;
/// A turn of the upper bound takes at most one part in this many of the time left.
pub(super) const UPPER_TURN_PART: u32 = 3;
/// A turn of the bounds gives them this many times what is due, so that turns are few and long.
const TURN_ADVANCE: f64 = 2.0;
/// With no proof in reach, the lower bound gets this share of the run, and the upper bound the next.
const SHARES_WITHOUT_PROOF: (f64, f64) = (0.6, 0.25);
/// Beam search gets this share of a run whose proof may not finish within the time limit.
const BEAM_SHARE_IN_DOUBT: f64 = 0.5;
/// It gets that share once the time left is less than this many times the time spent.
const LATE_PART: u32 = 4;
/// In related sequences, large-neighbourhood search gets it instead. Beside a columns search that may still end, it
/// gets this smaller share.
const LATE_LNS_SHARE_BESIDE_COLUMNS: f64 = 0.3;
/// It gets that only once the time spent is this many times the time left.
const LATE_RATIO_BESIDE_COLUMNS: u32 = 2;
/// Beside a columns search, the upper bound's share is halved for each turn in a row that did not move it, but at most
/// so many times.
const MAX_HALVINGS: usize = 2;
/// While another search closes the gap quickly, each bound gets this share of the run.
const SHARE_BESIDE_CLOSING: f64 = 0.05;
/// Sequences are far apart if the best string is shorter than the upper bound divided by this.
const FAR_APART_PART: usize = 10;
/// A repeated symbol may take this many times as long as what else follows a stop. It needs one pass over
/// the input, and without it the answer may be next to nothing.
const REPEATED_SYMBOL_PATIENCE: u32 = 20;

/// About what a search and its first lower bound take for each symbol of the input, before it can tell more.
const START_SECONDS_PER_SYMBOL: f64 = 1e-8;
/// The same in similar genomes, which get a progressive LCS, large-neighbourhood search and tables of pairs.
const START_SECONDS_IN_GENOMES: f64 = 1e-6;
/// No search starts by looking at more sequences than this.
const START_SEQUENCES: usize = 2048;

/// How likely a run is to end with a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prospect {
    Good,
    /// It may well be stopped first.
    Doubtful,
    /// It has no time limit, and no proof would end.
    OutOfReach,
}

#[derive(Clone, Copy)]
pub(crate) struct BoundPlanner<'a> {
    pub facts: &'a Facts,
    pub limits: &'a Thresholds,
}

/// Whether a task only lowers the upper bound.
fn is_upper(task: Task) -> bool {
    matches!(
        task,
        Task::Pairs | Task::TightestPair | Task::Subsets | Task::RuleOut | Task::AlignedSubsets
    )
}

impl BoundPlanner<'_> {
    pub fn are_similar(self) -> bool {
        self.facts.lower as f64 >= self.limits.similar_share * self.facts.first_upper as f64
    }

    /// Whether a progressive LCS has done better than a beam, as it does where the sequences are related. A beam on
    /// some of many unrelated sequences fails too, so the string must also be longer than chance would make it.
    pub fn are_related(self) -> bool {
        let facts = self.facts;
        let is_telling = |past: &Past| {
            (past.task == Task::Progressive && past.gained)
                && (self.are_long() || facts.exceeds_chance(past.lower, facts.first_upper))
        };
        facts.past.iter().any(is_telling) && !facts.has_gained(Task::Beams(Beams::First))
    }

    /// Whether solutions may be so long that a beam takes much of the run.
    fn are_long(self) -> bool {
        self.facts.first_upper > LONG_BEAM_RATIO * self.limits.max_descent_length.max(1)
    }

    /// About what another search and its first lower bound take, before it can tell more.
    pub fn seconds_to_start(self) -> f64 {
        let Self { facts, limits } = self;
        let symbols = facts.count.min(START_SEQUENCES) as f64 * facts.first_upper as f64;
        let is_slow = self.are_long() && self.are_similar() && self.may_columns_end();
        let each = if is_slow { START_SECONDS_IN_GENOMES } else { START_SECONDS_PER_SYMBOL };
        (symbols * each).max(limits.first_turn.as_secs_f64() / 4.0)
    }

    pub fn has_run(self, task: Task) -> bool {
        self.facts.has_run(|past| past == task)
    }

    pub fn anywhere(self, job: Assignment) -> Assignment {
        Placement { facts: self.facts, limits: self.limits }.anywhere(job)
    }

    /// `time`, or one in `parts` of the time that is left if that is less.
    pub fn at_most(self, time: Duration, parts: u32) -> Duration {
        self.facts.time_left.map_or(time, |left| time.min(left / parts))
    }

    /// Beams before an exact search. In thousands of genomes each of their rounds finds counterexamples, so that
    /// they would take the whole run.
    pub fn early_beams(self, beams: Beams) -> Assignment {
        let Self { facts, limits } = self;
        let time =
            self.at_most(limits.first_lns.max(facts.elapsed / FIRST_LNS_PART), FIRST_LNS_PART);
        Assignment {
            time: (self.are_long() && facts.count > WHOLE_CORE).then_some(time),
            ..Task::Beams(beams).here()
        }
    }

    /// The next of the cheap methods for a first lower bound, if any is left to try.
    pub fn first_lower_bound(self) -> Option<Assignment> {
        let first_beams = Task::Beams(Beams::First);
        // It loses a little at each sequence, and in thousands that is far more than their columns have.
        let is_outdone = self.are_similar() && self.facts.count > self.limits.columns_core.0;
        if self.facts.first_upper > self.limits.max_descent_length
            && !is_outdone
            && !self.has_run(Task::Progressive)
        {
            Some(Task::Progressive.here())
        } else if !self.are_similar() && !self.has_run(first_beams) {
            Some(self.early_beams(Beams::First))
        } else {
            let time = self.at_most(self.limits.first_lns, FIRST_LNS_PART);
            (self.are_related() && !self.has_run(LNS)).then(|| LNS.within(time))
        }
    }

    /// The next of those, and then the tightest pair.
    pub fn first_of_both(self) -> Option<Assignment> {
        let wants_pair = self.wants_pairs() && !self.has_run(Task::TightestPair);
        self.first_lower_bound().or(wants_pair.then(|| self.anywhere(Task::TightestPair.here())))
    }

    pub fn is_gap_narrow(self) -> bool {
        let (Facts { lower, upper, .. }, (symbols, share)) = (self.facts, self.limits.narrow_gap);
        upper - lower <= symbols.max((share * *upper as f64) as usize)
    }

    /// What a run that ends early still does, so that it reports what is cheaply known.
    pub fn after_stop(self) -> Vec<Assignment> {
        let Self { facts, limits } = self;
        if matches!(facts.forced, Some(Strategy::Published(_))) || facts.may_lack > 0 {
            return Vec::new();
        }
        let time = limits.time_after_stop;
        let has_beam = facts.has_run(|task| matches!(task, Task::Beams(_)));
        let wanted = [
            (!self.is_over(Task::RepeatedSymbol), Task::RepeatedSymbol, REPEATED_SYMBOL_PATIENCE),
            (!has_beam && !self.are_similar(), Task::Beams(Beams::AfterStop), 1),
            (self.wants_pairs(), Task::Pairs, 1),
        ];
        let jobs =
            wanted.into_iter().filter(|&(is_wanted, ..)| is_wanted && facts.lower < facts.upper);
        jobs.map(|(_, task, times)| task.within(times * time)).collect()
    }

    pub fn is_over(self, task: Task) -> bool {
        self.facts.past.iter().any(|past| past.task == task && past.is_over)
    }

    /// The tables of the exact searches bound short sequences better, and two sequences are their own pair.
    pub fn wants_pairs(self) -> bool {
        self.facts.first_upper > self.limits.max_descent_length
            && self.facts.count > 2
            && !self.is_over(Task::Pairs)
    }

    /// How long some searches get now, if they have had less than `share` of the run.
    pub fn due(self, share: f64, are_meant: impl Fn(Task) -> bool) -> Option<Duration> {
        let had = self.facts.past.iter().filter(|past| are_meant(past.task)).map(|past| past.time);
        let (had, due) = (had.sum::<Duration>(), self.facts.elapsed.mul_f64(share));
        (due >= had + self.limits.first_turn.mul_f64(TURN_ADVANCE))
            .then(|| due.mul_f64(TURN_ADVANCE) - had)
    }

    /// The turn of the bounds in the race, if it is due.
    pub fn turn(self, prospect: Prospect) -> Vec<Assignment> {
        let Self { facts, limits } = self;
        if facts.lower == facts.upper || matches!(facts.forced, Some(Strategy::Published(_))) {
            return Vec::new();
        }
        // The forecast may be wrong, so the exact searches always keep a small share of the time.
        let spent = facts.racing().map(|exact| exact.spent).sum::<Duration>();
        if prospect == Prospect::OutOfReach && spent < facts.elapsed.mul_f64(limits.least_share) {
            return Vec::new();
        }
        // In a few genomes that are far apart, these close nearly all of the gap that anything will.
        if prospect != Prospect::Good
            && !self.is_gap_narrow()
            && (3..=WHOLE_CORE).contains(&facts.count)
            && let Some(job) = self.first_of_both()
        {
            let repeated =
                (!self.is_over(Task::RepeatedSymbol)).then(|| Task::RepeatedSymbol.here());
            return repeated.into_iter().chain([job]).collect();
        }
        let share = match prospect {
            Prospect::Good => limits.least_share,
            Prospect::Doubtful => limits.share_in_doubt,
            Prospect::OutOfReach => SHARES_WITHOUT_PROOF.1,
        };
        if let Some(job) = self.turn_of_stretches(prospect, share) {
            return vec![job];
        }
        let upper = self.due(self.share_of_upper(share), is_upper);
        let upper = upper.map(|time| self.at_most(time, UPPER_TURN_PART));
        match upper.map(|time| self.upper_bound(time)).filter(|jobs| !jobs.is_empty()) {
            Some(_) if !self.is_over(Task::RepeatedSymbol) => vec![Task::RepeatedSymbol.here()],
            Some(jobs) => jobs,
            None if prospect == Prospect::OutOfReach => self.instead_of_proof(),
            None => Vec::from_iter(
                self.lower_bound_in_doubt(prospect).or_else(|| self.beside_columns(prospect)),
            ),
        }
    }

    fn may_columns_end(self) -> bool {
        let may_end = |exact: &Exact| {
            matches!(exact.job.task, Task::Columns { .. }) && !exact.outlook.is_long_shot
        };
        self.facts.racing().any(may_end)
    }

    /// `share`, or less while an exact search or the stretches do more for the gap.
    fn beside_closing(self, share: f64) -> f64 {
        let is_closing = self.facts.racing().any(|exact| exact.outlook.closes_gap);
        if is_closing || self.do_stretches_lead() { share.min(SHARE_BESIDE_CLOSING) } else { share }
    }

    /// What the searches for the upper bound get of their `share`.
    fn share_of_upper(self, share: f64) -> f64 {
        let turns = self.facts.past.iter().rev().filter(|past| is_upper(past.task));
        let idle = turns.take_while(|past| !past.has_moved).filter(|past| !past.is_over).count();
        let halvings = if self.may_columns_end() { idle.min(MAX_HALVINGS) } else { 0 };
        self.beside_closing(share / f64::from(1 << halvings))
            .max(self.limits.least_share.min(share))
    }

    /// A longer string in short sequences, if the proof may miss the time limit and a good part of that has passed.
    fn lower_bound_in_doubt(self, prospect: Prospect) -> Option<Assignment> {
        let Self { facts, limits } = self;
        let left = facts.time_left.filter(|&left| left / LATE_PART < facts.elapsed)?;
        if prospect != Prospect::Doubtful || self.are_long() || self.are_similar() {
            return None;
        }
        let turn = |share, are_meant: fn(Task) -> bool| {
            let time = self.due(share, are_meant)?.min(left / 2);
            (time >= limits.first_turn).then_some(time)
        };
        if !self.are_related() {
            let time = turn(BEAM_SHARE_IN_DOUBT, |task| matches!(task, Task::Beams(_)))?;
            return Some(Task::Beams(Beams::Wider(time)).within(2 * time));
        }
        let share = match self.may_columns_end() {
            true if left >= facts.elapsed / LATE_RATIO_BESIDE_COLUMNS => return None,
            true => LATE_LNS_SHARE_BESIDE_COLUMNS,
            false => BEAM_SHARE_IN_DOUBT,
        };
        let time = turn(share, |task| matches!(task, Task::Lns(_)))?;
        Some(self.anywhere(ENDLESS_LNS.within(time)))
    }

    /// The turn of the lower bound where no proof would end. Each is longer than the one before.
    fn instead_of_proof(self) -> Vec<Assignment> {
        let is_lower = |task| matches!(task, Task::WideBeams | Task::Lns(_));
        let Some(time) = self.due(SHARES_WITHOUT_PROOF.0, is_lower) else { return Vec::new() };
        // The one that gained last gets most of it.
        let last = self.facts.past.iter().rfind(|past| past.gained).map(|past| past.task);
        let is_lns_ahead = matches!(last, Some(Task::Lns(_) | Task::Progressive));
        let for_lns = time / LONG_LNS_PART * if is_lns_ahead { LONG_LNS_PART - 1 } else { 1 };
        vec![
            self.anywhere(Task::WideBeams.within(time - for_lns)),
            self.anywhere(ENDLESS_LNS.within(time)),
        ]
    }

    /// Looks for a longer string for about `time`.
    pub fn longer_string(self, time: Duration) -> Vec<Assignment> {
        let beam = (!self.are_similar()).then(|| Task::Beams(Beams::Wider(time)).here());
        let lns = (self.facts.lower > self.limits.max_descent_length).then(|| LNS.within(2 * time));
        beam.into_iter().chain(lns).collect()
    }

    /// The beams' turn beside a levels or dominance search that has no forecast to size them by.
    pub fn beside_levels(self) -> Option<Vec<Assignment>> {
        let Self { facts, limits } = self;
        let turns =
            facts.past.iter().filter(|past| matches!(past.task, Task::Beams(Beams::Wider(_))));
        let share = facts.elapsed.mul_f64(limits.beam_share);
        let is_due = facts.elapsed > limits.forecast_after / 2
            && turns.count() as f64
                <= facts
                    .elapsed
                    .div_duration_f64(limits.forecast_after / 2)
                    .log(BEAM_TURN_GROWTH)
                    .min(MAX_BEAM_TURNS);
        (is_due && !self.are_similar() && facts.lower < facts.upper)
            .then(|| self.longer_string(3 * share))
    }

    /// The turn of large-neighbourhood search beside a search of a pair or by columns, which finds no string
    /// until it ends.
    fn beside_columns(self, prospect: Prospect) -> Option<Assignment> {
        let Self { facts, limits } = self;
        let needs_it = |exact: &Exact| {
            let may_be_stopped = facts.time_left.is_some_and(|left| {
                (2 * exact.spent).as_secs_f64().max(exact.outlook.seconds) > left.as_secs_f64()
            });
            match exact.job.task {
                Task::Columns { .. } if exact.outlook.is_long_shot => false,
                Task::Columns { .. } => {
                    let has_waited = prospect != Prospect::Good
                        || exact.spent.as_secs_f64() >= self.seconds_to_start();
                    exact.ready.is_some() && has_waited || may_be_stopped || facts.has_gap
                }
                task => task == Task::Pair && may_be_stopped,
            }
        };
        if !facts.racing().any(needs_it) {
            return None;
        }
        let turns = || facts.past.iter().filter(|past| matches!(past.task, Task::Lns(_)));
        let share = if prospect == Prospect::Good {
            limits.lns_share_without_limit
        } else {
            self.beside_closing(limits.lns_share)
        };
        // Each turn in a row that gains nothing halves the share.
        let share = share / 2f64.powi(turns().rev().take_while(|past| !past.gained).count() as i32);
        let is_due = turns().map(|past| past.time).sum::<Duration>() < facts.elapsed.mul_f64(share);
        let time = self.at_most(facts.elapsed, 1).mul_f64(share).max(limits.first_turn);
        self.first_lower_bound()
            .or((is_due && facts.lower < facts.upper)
                .then(|| self.anywhere(ENDLESS_LNS.within(time))))
    }

    /// Lowers the upper bound for `time`. A search that ends early leaves its time to the next.
    fn upper_bound(self, time: Duration) -> Vec<Assignment> {
        // Short strings in many sequences are better served by descents, which get half the time.
        let is_short = self.facts.lower < self.limits.max_descent_length / SHORT_STRING_PART;
        // If aligning all related sequences has left a wide gap, aligning a few bounds them better. That would take
        // too long for chromosomes, whose best string is far shorter than they are.
        let has_given_up = |exact: &Exact| {
            matches!(exact.job.task, Task::Columns { .. }) && exact.outlook.is_long_shot
        };
        let aligns = self.are_related()
            && self.facts.first_upper <= self.facts.lower + self.limits.narrow_gap.0
            && self.facts.racing().any(has_given_up)
            && !self.is_over(Task::AlignedSubsets);
        let jobs = [
            self.wants_pairs().then(|| Task::Pairs.within(time)),
            (self.facts.count > 2 && !self.is_over(Task::Subsets))
                .then(|| Task::Subsets.within(if is_short || aligns { time / 2 } else { time })),
            aligns.then(|| Task::AlignedSubsets.within(time)),
            (self.facts.upper <= self.limits.max_descent_length)
                .then(|| Task::RuleOut.within(time)),
        ];
        jobs.into_iter().flatten().collect()
    }

    /// Begins to give the time that is left to the bounds: first a part to each method.
    pub fn try_all(self) -> Vec<Assignment> {
        let left = self.facts.time_left.unwrap_or_default();
        let (bound, trial) =
            (left.mul_f64(self.limits.upper_bound_share), left.mul_f64(self.limits.trial_share));
        let mut jobs = vec![Task::RepeatedSymbol.here()];
        jobs.extend(self.upper_bound(bound).into_iter().map(|job| self.anywhere(job)));
        // On sequences this far apart, local changes to the best string find little.
        if self.facts.lower < self.facts.upper / FAR_APART_PART {
            jobs.push(self.anywhere(Task::WideBeams.within(left)));
            return jobs;
        }
        let is_progressive_untouched = self.has_run(Task::Progressive) && !self.are_related();
        let lns = if is_progressive_untouched { LNS_OF_PROGRESSIVE } else { LNS };
        let beams = self.anywhere(Task::WideBeams.within(bound + 2 * trial));
        jobs.extend([lns.within(bound + trial), beams]);
        jobs
    }

    /// Whether the searches of [`Self::try_all`] have run.
    pub fn has_tried_all(self) -> bool {
        self.facts.time_left.is_some() && self.has_run(Task::WideBeams)
    }

    /// Gives the rest of the time to the beams or to large-neighbourhood search, whichever did better in
    /// [`Self::try_all`]. It ends early if the bounds meet.
    pub fn spend_the_rest(self) -> Option<Vec<Assignment>> {
        let Self { facts, limits } = self;
        let has_spent = facts.past.last().is_some_and(|past| past.task == ENDLESS_LNS);
        let left = facts
            .time_left
            .filter(|_| self.has_tried_all() && !has_spent && facts.lower < facts.upper)?;
        let most = left.mul_f64(1.0 - limits.trial_share);
        let has_lns_gained = facts.has_gained(LNS) || facts.has_gained(LNS_OF_PROGRESSIVE);
        let mut jobs =
            if facts.has_gained(Task::WideBeams) || !has_lns_gained && !self.are_related() {
                vec![Task::WideBeams.within(most)]
            } else {
                let lns = ENDLESS_LNS.within(limits.long_lns + left / LONG_LNS_PART);
                let pairs = self.wants_pairs().then(|| Task::Pairs.within(most));
                let stretches = self.stretches(most);
                [Some(lns), pairs, stretches, Some(Task::AlignedSubsets.within(most))]
                    .into_iter()
                    .flatten()
                    .collect()
            };
        jobs.push(ENDLESS_LNS.here());
        Some(jobs.into_iter().map(|job| self.anywhere(job)).collect())
    }
}
