//! The exact search that solves one set of sequences after another, and unites their solutions.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use hashbrown::{HashMap, HashSet};

use super::ranking::Division;
use crate::checkpoint::{Checkpoints, Saved, SavedCover};
use crate::corpus::{VerifiedDag, enlarge};
use crate::input::SequenceId;
use crate::method::support::cover::Sets;

use crate::search::{Aim, Context, Search, Step, Subproblem, SubproblemResult};

use crate::{Error, Forecast, Lanes, Strategy};

/// The least that a set takes.
const SECONDS_PER_SET: f64 = 2e-3;
/// The sequences that are spread over the groups in order of tightness. The others seldom refute
/// anything.
const RANKED: usize = 2048;
/// The sets may be behind their rival's pace by this many, the running one included, since the
/// first ones are the slowest.
const HEAD_START_SETS: f64 = 1.5;
/// They get at most this many times their rival's forecast in all.
const MAX_RIVAL_OVERRUN: f64 = 2.0;

pub(crate) struct Cover {
    sets: Sets,
    /// About how many there were at first.
    count: f64,
    only_first: bool,
    /// Of the sets that have been solved.
    upper_bound: usize,
    certificate: BTreeSet<SequenceId>,
    found: Option<VerifiedDag>,
    /// The time that another search is predicted to take. This one ends once it falls behind that.
    rival: Option<Duration>,
    started: Instant,
    /// The sets of more than one sequence that have been solved.
    solved: usize,
    /// For one set.
    forecast: Option<Forecast>,
}

/// Gives the sequences to the groups in turn, so that each group gets as many of the tightest.
fn groups(context: &Context, mut ids: Vec<SequenceId>, count: usize) -> Vec<Vec<SequenceId>> {
    if count > 1 {
        let (mut ordered, kept) =
            (context.corpus.poorest(RANKED), HashSet::<_>::from_iter(ids.iter().copied()));
        ordered.retain(|id| kept.contains(id));
        enlarge(&mut ordered, ids, usize::MAX);
        ids = ordered;
    }
    (0..count).map(|first| ids.iter().copied().skip(first).step_by(count).collect()).collect()
}

/// Runs of equal sequences, in the order of their first.
fn runs(context: &Context, ids: &[SequenceId]) -> Result<Vec<Vec<SequenceId>>, Error> {
    let (core, mut runs, mut known) = (context.corpus.fetch(ids)?, Vec::new(), HashMap::new());
    for (&id, codes) in ids.iter().zip(core.sequences()) {
        let run = *known.entry(codes).or_insert(runs.len());
        runs.resize_with(runs.len().max(run + 1), Vec::new);
        runs[run].push(id);
    }
    Ok(runs)
}

impl Cover {
    /// `descends` says that a descent suits the input, which is the search of every set whose strings
    /// need a check of their support.
    pub fn new(
        context: &mut Context,
        (descends, rival): (bool, Option<Duration>),
        saved: &Saved,
    ) -> Result<Self, Error> {
        let (only_first, limits) = (context.options.finds_one(), context.thresholds);
        let saved = match saved {
            Saved::Cover(saved) if only_first || !saved.only_first => saved.clone(),
            _ => {
                let Division { mut hopeless, poor, rest, may_lack } =
                    Division::new(context, if descends { limits.poor_sequence } else { 0.0 })?;
                let sets = match may_lack == 0
                    || descends && rest.len() / (may_lack + 1) >= limits.least_group
                {
                    true => Sets::groups(poor, &groups(context, rest, may_lack + 1)),
                    false => Sets::subsets(poor, &runs(context, &rest)?, may_lack),
                };
                hopeless.extend(sets.decisive().iter().chain(context.ledger.certificate()));
                SavedCover { sets, only_first, upper_bound: 0, certificate: hopeless, found: None }
            }
        };
        Ok(Self {
            count: saved.sets.count(),
            sets: saved.sets,
            only_first,
            upper_bound: saved.upper_bound,
            certificate: saved.certificate.into_iter().collect(),
            found: saved.found.map(VerifiedDag::from_checkpoint),
            rival,
            started: context.halt.clock().now(),
            solved: 0,
            forecast: None,
        })
    }
}

impl Search for Cover {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        let Some(ids) =
            self.sets.current().filter(|_| !self.only_first || !context.ledger.is_closed())
        else {
            let found = self.found.take().filter(|_| !self.only_first);
            let best = self.only_first.then(|| VerifiedDag::of_first(context.ledger.best()));
            return found
                .or(best)
                .map(Step::Solved)
                .ok_or(Error::Internal("no set holds the lower bound's string"));
        };
        let (is_typical, others) = (
            !self.sets.is_at_one_alone() && self.solved == 0,
            self.sets.is_at_last().then_some(self.upper_bound),
        );
        let share = |rival: Duration| {
            rival.mul_f64(
                ((self.solved as f64 + HEAD_START_SETS) / self.count).min(MAX_RIVAL_OVERRUN),
            )
        };
        let time = self
            .rival
            .map(|rival| share(rival).saturating_sub(context.halt.clock().since(self.started)));
        Ok(Step::Wants(Subproblem { ids, aim: Aim::Solutions { is_typical, others }, time }))
    }

    fn take_answer(
        &mut self,
        context: &mut Context,
        answer: SubproblemResult,
    ) -> Result<Step, Error> {
        let (lower, upper_bound) =
            (context.ledger.lower(), self.upper_bound.max(answer.upper_bound));
        self.certificate.extend(answer.certificate);
        if self.sets.is_at_last() {
            context
                .ledger
                .prove(upper_bound.max(lower), &Vec::from_iter(self.certificate.iter().copied()))?;
        }
        if !answer.is_complete {
            return Ok(Step::Done);
        }
        self.found.take_if(|found| found.dag().length() < lower);
        if let Some(solutions) =
            answer.solutions.filter(|solutions| solutions.dag().length() == lower)
        {
            let listing = context.listing(self.only_first, context.resources.memory / 2);
            self.found = Some(match &self.found {
                Some(found) => found.union(&solutions, listing)?,
                None => solutions,
            });
        }
        let was_typical = !self.sets.is_at_one_alone();
        (self.upper_bound, self.forecast) = (upper_bound, answer.forecast);
        self.sets.advance();
        self.solved += usize::from(was_typical);
        Ok(if was_typical { Step::Ready } else { Step::Continue })
    }

    /// Before a set has been predicted, it is the least that so many take.
    fn forecast(&mut self, context: &mut Context, _: Duration) -> Result<Forecast, Error> {
        let plan = context.plan(
            Strategy::Descent,
            Lanes::U32,
            "letter counts",
            context.count() - context.may_lack(),
        );
        let (one, sets) = (self.forecast.take().unwrap_or(context.forecast(plan)), self.count);
        let thread_seconds = sets * one.thread_seconds.max(SECONDS_PER_SET);
        let (lower_bound, upper_bound) = (context.ledger.lower(), context.ledger.upper());
        Ok(Forecast {
            points: sets * one.points.max(1.0),
            thread_seconds,
            lower_bound,
            upper_bound,
            spread: 2.0 * one.spread,
            ..one
        })
    }

    fn snapshot(&mut self, _: &mut Checkpoints) -> Result<Saved, Error> {
        Ok(Saved::Cover(SavedCover {
            sets: self.sets.clone(),
            only_first: self.only_first,
            upper_bound: self.upper_bound,
            certificate: self.certificate.iter().copied().collect(),
            found: self.found.as_ref().map(|found| found.dag().clone()),
        }))
    }
}
