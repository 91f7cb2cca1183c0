//! Shares the time among the exact searches that apply to an input, which are its *entrants*.
//!
//! The *leader* is the one that is expected to end first. Each other gets a share of the leader's time,
//! which is smaller the further behind it seems, but never nothing. The turn goes to whichever has had the
//! least for its share. Turns grow with the time that an entrant has had, so that few are needed.
//!
//! A search that cannot tell how long it needs, or that has overrun its forecast, is expected to need as
//! long again as it has had. Two such searches therefore get equal time, and a wrong first guess costs a
//! small factor and not the proof.

use std::time::Duration;

use super::action::RaceTurn;
use super::bounding::BoundPlanner;
use super::facts::{Exact, Facts};
use super::placement::Placement;
use super::task::Task;
use crate::Strategy;
use crate::run::thresholds::Thresholds;
use crate::search::levels::LevelSettings;

/// A rival that is expected to need so many times as long as the leader gets that fraction of the leader's
/// time, times one of these. The first is for a leader that cannot tell.
const SHARE_BESIDE_GUESS: f64 = 2.0;
const SHARE_BESIDE_FORECAST: f64 = 0.25;
/// A rival with at least this share is treated as the leader is: its steps are never interrupted.
const EQUAL_SHARE: f64 = 0.5;
/// An untried search gets its first turn if that takes this share of what the leader still needs.
const FIRST_LOOK_SHARE: f64 = 1.0 / 16.0;
/// A turn ends only between steps, and so the shortest takes about this many times as long as planned.
const LEAST_TURN_COST: u32 = 2;
/// A turn is one part in this many of the time that an entrant has had.
const TURN_PART: u32 = 8;
/// A rival's step is interrupted once its turn has taken this many times as long as planned.
const INTERRUPTION: u32 = 3;
/// Among many related sequences, the columns search beats the levels once the best string is this much shorter than
/// the bound from letter counts.
const WIDE_LOSS_IN_MANY: usize = 1000;
/// A search that is unlikely to win gets one part in this many of the memory, and at most so much.
const LONG_SHOT_MEMORY: (u64, u64) = (8, 256 << 20);

#[derive(Clone, Copy)]
pub(crate) struct Race<'a> {
    pub facts: &'a Facts,
    pub limits: &'a Thresholds,
}

/// A search that applies, and how it has fared if it has had a turn.
#[derive(Clone, Copy)]
pub(crate) struct Entrant<'a> {
    pub task: Task,
    pub state: Option<&'a Exact>,
}

impl Entrant<'_> {
    fn spent(self) -> Duration {
        self.state.map_or(Duration::ZERO, |state| state.spent)
    }

    /// Whether the input's looks, or its own results, speak against it.
    pub fn is_long_shot(self) -> bool {
        match (self.state, self.task) {
            (Some(state), _) => state.outlook.is_long_shot,
            (None, Task::Levels(settings)) => settings.is_long_shot,
            (None, _) => false,
        }
    }
}

impl<'a> Race<'a> {
    fn bounding(self) -> BoundPlanner<'a> {
        BoundPlanner { facts: self.facts, limits: self.limits }
    }

    /// Whether the best string of related sequences is so much shorter than they are that each level holds very many
    /// points. A tight upper bound does not help: points are pruned only by the letters left, or by huge tables.
    fn has_wide_levels(self) -> bool {
        let (Self { facts, limits }, bounding) = (self, self.bounding());
        let lost = facts.first_upper.saturating_sub(facts.lower);
        let is_wide_in_many =
            facts.count > limits.few_sequences && lost.min(facts.lower) > WIDE_LOSS_IN_MANY;
        bounding.are_similar() && (lost > limits.narrow_gap.0 || is_wide_in_many)
            || bounding.are_related() && is_wide_in_many
    }

    fn task(self, strategy: Strategy) -> Task {
        let (Self { facts, limits }, similar) = (self, self.bounding().are_similar());
        let is_chosen = facts.forced.is_some() || facts.saved.contains(&strategy);
        let merging_pays =
            similar || facts.count <= limits.few_sequences || facts.merge_rate > limits.merge_rate;
        let is_short = facts.lower <= limits.max_descent_length;
        // With many sequences the levels search uses the descent's points, unless a checkpoint holds
        // levels of whole points.
        let by_levels = facts.forced == Some(Strategy::Levels)
            && match facts.saved[..] {
                [] => !merging_pays && is_short && !facts.forces_lanes,
                _ => !facts.saved.contains(&Strategy::Levels),
            };
        // Related sequences have a large tree but few distinct points.
        let is_unrelated =
            !merging_pays && is_short && !facts.exceeds_chance(facts.lower, facts.longest);
        match strategy {
            Strategy::Columns => Task::Columns { on_trial: !is_chosen },
            Strategy::Pair => Task::Pair,
            Strategy::Published(algorithm) => {
                Task::Published { algorithm, sequences: facts.sequences }
            }
            _ if strategy == Strategy::Descent || by_levels => {
                Task::Descent { preparation: limits.preparation_before_forecast, by_levels }
            }
            _ => Task::Levels(LevelSettings {
                dominance: strategy == Strategy::Dominance,
                similar,
                is_long_shot: !is_chosen && (is_unrelated || self.has_wide_levels()),
            }),
        }
    }

    /// The searches that apply and have not dropped out, in the order in which they are first tried.
    pub fn entrants(self) -> Vec<Entrant<'a>> {
        let Self { facts, limits } = self;
        let is_out = |strategy| facts.has_run(|task| task.strategy() == Some(strategy));
        // A level of minimal points is held whole, while the levels search can go to disk.
        let spills = facts.saved.contains(&Strategy::Levels)
            || is_out(Strategy::Dominance) && !self.bounding().are_similar();
        let merging = if spills { Strategy::Levels } else { Strategy::Dominance };
        let descends = facts.lower <= limits.max_descent_length;
        let fresh = match facts.forced {
            Some(forced) => vec![forced],
            None if facts.count <= 2 => vec![Strategy::Pair],
            // Finding that the sequences do not align costs next to nothing.
            None if descends => vec![Strategy::Columns, Strategy::Descent, merging],
            None => vec![Strategy::Columns, merging],
        };
        let saved = facts.saved.iter().filter(|_| facts.forced.is_none()).copied();
        let started =
            facts.racing().map(|state| Entrant { task: state.job.task, state: Some(state) });
        let mut entrants = Vec::from_iter(started);
        for strategy in saved.chain(fresh).filter(|&strategy| !is_out(strategy)) {
            if entrants.iter().all(|entrant| entrant.task.strategy() != Some(strategy)) {
                entrants.push(Entrant { task: self.task(strategy), state: None });
            }
        }
        entrants
    }

    /// The seconds that an entrant is expected to need still.
    pub fn expected(self, state: &Exact) -> f64 {
        let (spent, seconds) = (state.spent.max(self.limits.first_turn), state.outlook.seconds);
        if !state.is_guess() {
            return seconds;
        }
        let least = state.forecast.map_or(0.0, |(_, all)| all / state.spread);
        seconds.max(spent.as_secs_f64()).max(least - spent.as_secs_f64())
    }

    /// A long shot leads only if no other search is left, and one that lacked memory last of all.
    pub fn leader(self) -> Option<Entrant<'a>> {
        let rank = |entrant: &Entrant| {
            let lacks_memory = entrant.state.is_some_and(|state| state.lacks_memory);
            let expected = entrant.state.map_or(f64::INFINITY, |state| self.expected(state));
            // Numbers that are not negative are in the order of their bits.
            (entrant.is_long_shot(), lacks_memory, expected.to_bits())
        };
        self.entrants().into_iter().min_by_key(rank)
    }

    /// The seconds that must be spent on an entrant before it can pause again.
    fn next_step(self, entrant: Entrant) -> f64 {
        match entrant.state {
            None => self.bounding().seconds_to_start(),
            Some(state) if state.is_held => state.outlook.setup,
            // It must get further than it did.
            Some(state) => state.spent.as_secs_f64(),
        }
    }

    /// The share of the leader's time that another entrant gets.
    fn share(self, leader: &Exact, rival: Entrant) -> f64 {
        let (least, expected) = (self.limits.least_share, self.expected(leader));
        let factor = if leader.is_guess() { SHARE_BESIDE_GUESS } else { SHARE_BESIDE_FORECAST };
        match rival.state {
            Some(state) if state.lacks_memory => 0.0,
            _ if rival.is_long_shot() && !leader.outlook.is_long_shot => least,
            Some(state) => (factor * expected / self.expected(state)).max(least).min(1.0),
            None if leader.is_guess() => 1.0,
            None if self.next_step(rival) <= FIRST_LOOK_SHARE * expected => f64::INFINITY,
            None => least,
        }
    }

    /// Whose turn it is, or `None` if all have dropped out.
    pub fn next_turn(self) -> Option<RaceTurn> {
        let (Self { facts, limits }, leader) = (self, self.leader()?);
        let is_leader = |entrant: Entrant| entrant.task.strategy() == leader.task.strategy();
        let (entrant, share) = match leader.state {
            None => (leader, 1.0),
            Some(state) => {
                let share =
                    |entrant| if is_leader(entrant) { 1.0 } else { self.share(state, entrant) };
                let had = |&(entrant, share): &(Entrant, f64)| {
                    let least = if is_leader(entrant) {
                        Duration::ZERO
                    } else {
                        LEAST_TURN_COST * limits.first_turn
                    };
                    let next = self.next_step(entrant).max(least.as_secs_f64());
                    ((entrant.spent().as_secs_f64() + next) / share).to_bits()
                };
                self.entrants().into_iter().map(|one| (one, share(one))).min_by_key(had)?
            }
        };
        let time = limits.first_turn.max(entrant.spent() / TURN_PART);
        let time = time.max(Duration::from_secs_f64(self.next_step(entrant).min(1e9)));
        let is_equal = is_leader(entrant) || share >= EQUAL_SHARE;
        let is_other = |state: &&Exact| state.job.task.strategy() != entrant.task.strategy();
        let others = || facts.racing().filter(is_other).filter(|state| state.is_held);
        let clears =
            entrant.state.is_some_and(|state| state.lacks_memory || state.needs_all_memory);
        let held = if clears { 0 } else { others().map(|state| state.outlook.bytes).sum() };
        let most = match entrant.is_long_shot() && !is_leader(entrant) {
            true => (facts.memory / LONG_SHOT_MEMORY.0).min(LONG_SHOT_MEMORY.1),
            false => facts.memory,
        };
        let placement = Placement { facts, limits };
        let job = match entrant.state {
            Some(state) => state.job,
            None => placement.start(entrant.task),
        };
        Some(RaceTurn {
            job: placement.beside(job, others()),
            time,
            interruption: (!is_equal).then(|| INTERRUPTION * time),
            memory: facts.memory.saturating_sub(held).min(most),
            clears,
            is_equal,
        })
    }
}
