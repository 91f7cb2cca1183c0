//! What the driver can ask of a search, and what a search can answer.

use std::time::Duration;

use super::Context;
use crate::checkpoint::{Checkpoints, Saved};
use crate::corpus::VerifiedDag;
use crate::input::SequenceId;
use crate::solutions::Dag;
use crate::{Error, Forecast};

pub(crate) enum Step {
    Continue,
    /// It has learnt enough for a new forecast to mean something.
    Ready,
    /// It will end sooner than a forecast would repay.
    NearlyDone,
    /// It would repay this much time spent on the lower bound before its next step.
    WantsLongerString(Duration),
    /// It needs one solution of these sequences alone, through [`Search::take_subset`]. If that
    /// cannot be had, the search is over.
    WantsSubset(Vec<SequenceId>),
    /// The end of an exact search.
    Solved(VerifiedDag),
    /// The end of a search that only moves the bounds, or of an exact one that does not suit the input.
    Done,
}

pub(crate) trait Search {
    /// Does a part of the work, after which a snapshot can be taken.
    fn step(&mut self, context: &mut Context) -> Result<Step, Error>;

    /// Predicts an exact search, spending about `time` on it.
    fn forecast(&mut self, _: &mut Context, _time: Duration) -> Result<Forecast, Error> {
        Err(Error::Internal("a search that has no forecast was asked for one"))
    }

    /// What a checkpoint must hold to go on from here, even after a step that was stopped.
    fn snapshot(&mut self, _: &mut Checkpoints) -> Result<Saved, Error> {
        Ok(Saved::Nothing)
    }

    /// Answers [`Step::WantsSubset`].
    fn take_subset(&mut self, _: &mut Context, _solution: &Dag) -> Result<Step, Error> {
        Err(Error::Internal("a search was given a subset that it did not ask for"))
    }
}
