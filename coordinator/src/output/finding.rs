//! What the outputs are written from.

use std::io;
use std::time::Instant;

use mlcs_common::input::Buffer;
use mlcs_common::{Input, Outcome, Sequences, Stop};
use rayon::prelude::*;

use crate::args::SolveArgs;
use crate::cluster::WorkerLoad;
use crate::human;
use crate::limiting::Limiting;

/// A result with all that is known of its run.
pub(crate) struct Finding<'a> {
    pub args: &'a SolveArgs,
    pub input: &'a Input,
    /// At least the first sequence and those of the certificate.
    pub sequences: &'a Sequences,
    pub outcome: &'a Outcome,
    /// The codes of the first solution, and the sequences that lack it, in order.
    pub first: &'a [u32],
    pub missing: &'a [usize],
    pub limiting: &'a Limiting,
    pub workers: &'a [WorkerLoad],
    pub read_seconds: f64,
    pub started: Instant,
}

impl Finding<'_> {
    pub fn codes_of_first(sequences: &Sequences, outcome: &Outcome) -> Vec<u32> {
        let (dictionary, first) = (sequences.dictionary(), outcome.solutions.symbols().next());
        first.into_iter().flatten().map(|symbol| dictionary[symbol]).collect()
    }

    /// The sequences that lack a string. If any may, the input is in memory.
    pub fn lacking(input: &Input, outcome: &Outcome, string: &[u32]) -> Vec<usize> {
        let Some(all) = input.in_memory().filter(|all| outcome.support < all.count()) else {
            return Vec::new();
        };
        let view = all.codes();
        let lacks = |buffer: &mut Buffer, index| {
            (!all.holds(view.symbols(index, buffer), string)).then_some(index)
        };
        (0..all.count()).into_par_iter().map_init(Buffer::default, lacks).flatten_iter().collect()
    }

    pub(super) fn is_missing(&self, index: usize) -> bool {
        self.missing.binary_search(&index).is_ok()
    }

    pub(super) fn verdict(&self) -> String {
        verdict(self.outcome, self.input.count())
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

    pub(super) fn names(&self, indices: &[usize]) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for indices in indices.chunks(4096) {
            let some = self.input.select(indices.iter().copied()).map_err(io::Error::other)?;
            names.extend(indices.iter().map(|&index| some.name(index)));
        }
        Ok(names)
    }

    /// With `--orient`, whether a sequence was turned.
    pub(super) fn is_flipped(&self, index: usize) -> Option<bool> {
        self.args.reading.orient.then(|| self.input.notes().flipped.binary_search(&index).is_ok())
    }

    /// The solutions to list.
    pub(super) fn listed(&self) -> impl Iterator<Item = String> {
        self.outcome.solutions.iter().take(self.args.output.max_solutions)
    }

    /// How many sequences of the certificate must hold a string.
    pub(super) fn certified_support(&self) -> usize {
        (self.outcome.certificate.len() + self.outcome.support).saturating_sub(self.input.count())
    }
}

/// What was found and what is proven, in a line.
pub(crate) fn verdict(outcome: &Outcome, sequences: usize) -> String {
    match (outcome.support, sequences) {
        (support, all) if support < all => {
            format!("{}; held by at least {support} of {all} sequences", proof(outcome))
        }
        _ => proof(outcome),
    }
}

fn proof(outcome: &Outcome) -> String {
    let Outcome { count, upper_bound, finished, stop, .. } = outcome;
    let length = outcome.length();
    match count {
        Some(count) => format!(
            "length {length}, proven optimal, {}",
            human::plural(human::big(count), "solution")
        ),
        None if *finished => format!("length {length}, proven optimal, one solution as asked"),
        None if outcome.is_optimal() && matches!(stop, Some(Stop::Memory(_))) => {
            format!(
                "length {length}, proven optimal, one solution; all of them do not fit in memory"
            )
        }
        None if outcome.is_optimal() => {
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
