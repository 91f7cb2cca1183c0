//! What the driver can ask of a search, and what a search can answer.

use std::time::Duration;

use super::Context;
use crate::checkpoint::{Checkpoints, Saved};
use crate::corpus::VerifiedDag;
use crate::input::SequenceId;
use crate::solutions::Dag;
use crate::{Error, Forecast};

/// Where some sequences may lack a solution: a run of its own, on sequences that all must hold one.
pub(crate) struct Subproblem {
    pub ids: Vec<SequenceId>,
    pub aim: Aim,
    /// After which it is given up.
    pub time: Option<Duration>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// A string, by the cheap methods.
    FirstString,
    /// As long a string as the time allows.
    LongString,
    /// The length of their longest common subsequences, whatever the support of those.
    UpperBound,
    /// Their longest strings that have the support, unless those are shorter than the lower bound.
    Solutions {
        /// Whether its plan is told to the user.
        is_typical: bool,
        /// If it is the last set, the highest upper bound of the others.
        others: Option<usize>,
    },
}

pub(crate) struct SubproblemResult {
    /// False if the run ended early.
    pub is_complete: bool,
    pub upper_bound: usize,
    pub certificate: Vec<SequenceId>,
    pub solutions: Option<VerifiedDag>,
    pub forecast: Option<Forecast>,
}

/// What an exact search expects of the rest of its work. The race is decided by these.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Outlook {
    /// The seconds that it still needs, or at least needs if it cannot tell.
    pub seconds: f64,
    pub can_tell: bool,
    /// The seconds of its next step, if that builds tables.
    pub setup: f64,
    /// Whether the input's looks, or its own results, speak against it.
    pub is_long_shot: bool,
    /// Whether its next steps should close more of the gap than any search for a bound would.
    pub closes_gap: bool,
    /// What it holds between steps.
    pub bytes: u64,
}

impl Outlook {
    pub fn lasting(seconds: f64) -> Self {
        Self { seconds, can_tell: true, ..Self::default() }
    }
}

pub(crate) enum Step {
    Continue,
    /// It has a first outlook, which may call for another search.
    Started,
    /// It has learnt enough for a new forecast to mean something.
    Ready,
    /// It will end sooner than a forecast would repay.
    NearlyDone,
    /// It would repay this much time spent on the lower bound before its next step.
    WantsLongerString(Duration),
    /// It needs one solution of these sequences alone, through [`Search::take_subset`]. If that
    /// cannot be had, the search is over.
    WantsSubset(Vec<SequenceId>),
    /// It needs [`Search::take_answer`].
    Wants(Subproblem),
    /// The end of an exact search.
    Solved(VerifiedDag),
    /// The end of a search that only moves the bounds, or of an exact one that does not suit the input.
    Done,
}

pub(crate) trait Search {
    /// Does a part of the work, after which a snapshot can be taken.
    fn step(&mut self, context: &mut Context) -> Result<Step, Error>;

    /// For an exact search that has run for `spent`. It takes no time.
    fn outlook(&self, _: &Context, _spent: Duration) -> Outlook {
        Outlook::default()
    }

    /// For a search for a bound, how long it needs for work that is under way and of no use until it ends.
    fn time_to_finish(&self) -> Option<Duration> {
        None
    }

    /// What it holds between steps.
    fn bytes(&self) -> u64 {
        0
    }

    /// Predicts an exact search, spending about `time` on it.
    fn forecast(&mut self, _: &mut Context, _time: Duration) -> Result<Forecast, Error> {
        Err(Error::Internal("a search that has no forecast was asked for one"))
    }

    /// What a checkpoint must hold to go on from here, even after a step that was stopped.
    fn snapshot(&mut self, _: &mut Checkpoints) -> Result<Saved, Error> {
        Ok(Saved::Nothing)
    }

    /// Answers [`Step::Wants`]. The lower bound has risen to what was found.
    fn take_answer(&mut self, _: &mut Context, _: SubproblemResult) -> Result<Step, Error> {
        Err(Error::Internal("a search was given an answer that it did not ask for"))
    }

    /// Answers [`Step::WantsSubset`].
    fn take_subset(&mut self, _: &mut Context, _solution: &Dag) -> Result<Step, Error> {
        Err(Error::Internal("a search was given a subset that it did not ask for"))
    }
}
