//! What the outputs are written from.

use std::io;
use std::time::Instant;

use mlcs_common::{Input, Outcome, Sequences, Stop};

use crate::args::SolveArgs;
use crate::cluster::WorkerLoad;
use crate::human;

/// A result with all that is known of its run.
pub(crate) struct Finding<'a> {
    pub args: &'a SolveArgs,
    pub input: &'a Input,
    /// At least the first sequence and those of the certificate.
    pub sequences: &'a Sequences,
    pub outcome: &'a Outcome,
    pub workers: &'a [WorkerLoad],
    pub read_seconds: f64,
    pub started: Instant,
}

impl Finding<'_> {
    /// What was found and what is proven, in a line.
    pub fn verdict(&self) -> String {
        let Outcome { count, upper_bound, finished, stop, .. } = self.outcome;
        let length = self.outcome.length();
        match count {
            Some(count) => format!(
                "length {length}, proven optimal, {}",
                human::plural(human::big(count), "solution")
            ),
            None if *finished => format!("length {length}, proven optimal, one solution as asked"),
            None if self.outcome.is_optimal() && matches!(stop, Some(Stop::Memory(_))) => {
                format!(
                    "length {length}, proven optimal, one solution; all of them do not fit in memory"
                )
            }
            None if self.outcome.is_optimal() => {
                format!(
                    "length {length}, proven optimal; stopped before the listing of solutions was complete"
                )
            }
            None => {
                let gap = 100.0 * (upper_bound - length) as f64 / *upper_bound as f64;
                format!(
                    "stopped at length {length}, not proven optimal: the upper bound is {upper_bound}, a gap of {gap:.2}%"
                )
            }
        }
    }

    /// The seconds of each phase, reading included.
    pub(super) fn phases(&self) -> Vec<(String, f64)> {
        let phases =
            self.outcome.stats.seconds.iter().map(|(phase, seconds)| (phase.to_string(), *seconds));
        [("read".into(), self.read_seconds)].into_iter().chain(phases).collect()
    }

    /// The whole input, a part at a time.
    pub(super) fn parts(&self) -> impl Iterator<Item = io::Result<Sequences>> {
        self.input.parts().map(|part| part.map_err(io::Error::other))
    }

    /// The solutions to list.
    pub(super) fn listed(&self) -> impl Iterator<Item = String> {
        self.outcome.solutions.iter().take(self.args.output.max_solutions)
    }

    pub(super) fn first_solution(&self) -> String {
        self.outcome.solutions.iter().next().unwrap_or_default()
    }
}
