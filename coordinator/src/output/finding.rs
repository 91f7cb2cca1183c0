//! What the outputs are written from.

use std::io;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use mlcs_common::genomes::{Genomes, PreparedGenomes};
use mlcs_common::input::{Buffer, InputError};
use mlcs_common::{Input, Options, Outcome, Sequences, Stop};
use rayon::prelude::*;

use crate::args::SolveArgs;
use crate::cluster::WorkerLoad;
use crate::human;
use crate::limiting::Limiting;

/// A listing gets this long even at the time limit, so that a short one is never cut.
const LEAST_LISTING: Duration = Duration::from_millis(200);

/// A result with all that is known of its run.
pub(crate) struct Finding<'a> {
    pub args: &'a SolveArgs,
    pub options: &'a Options,
    pub files: &'a [PathBuf],
    pub preparation: Option<&'a PreparedGenomes>,
    /// Without one, the sequences aligned to the first, once an output has needed that.
    pub aligned: OnceLock<Option<Genomes>>,
    pub input: &'a Input,
    /// At least the first sequence and those of the certificate.
    pub sequences: &'a Sequences,
    pub outcome: &'a Outcome,
    /// The codes of the first solution, once an output has needed them.
    pub first: OnceLock<Vec<u32>>,
    /// The sequences that lack it, in order.
    pub missing: &'a [usize],
    pub cause_of_zero: Option<String>,
    /// Whether the time limit has ended the listing.
    pub is_cut: AtomicBool,
    pub limiting: &'a Limiting,
    pub workers: &'a [WorkerLoad],
    pub read_seconds: f64,
    pub started: Instant,
}

fn codes_of_first(sequences: &Sequences, outcome: &Outcome) -> Vec<u32> {
    let dictionary = sequences.dictionary();
    outcome.solutions.first_symbols().map(|symbol| dictionary[symbol]).collect()
}

impl Finding<'_> {
    pub(super) fn first(&self) -> &[u32] {
        self.first.get_or_init(|| codes_of_first(self.sequences, self.outcome))
    }

    /// The sequences that hold the first solution, against a reference.
    pub(super) fn genomes(&self) -> io::Result<&Genomes> {
        let align = || {
            let holders =
                Vec::from_iter((0..self.input.count()).filter(|&index| !self.is_missing(index)));
            Genomes::as_given(&self.input.sample(1).ok()?, &holders)
        };
        let prepared = self.preparation.map(|prepared| &prepared.genomes);
        let genomes = prepared.or_else(|| self.aligned.get_or_init(align).as_ref());
        genomes.ok_or_else(|| io::Error::other("these sequences cannot be aligned"))
    }

    /// The sequences that lack the first solution, in order.
    pub fn lacking(input: &Input, outcome: &Outcome) -> Result<Vec<usize>, InputError> {
        let mut lacking = Vec::new();
        for part in (outcome.support < input.count()).then(|| input.parts()).into_iter().flatten() {
            let part = part?;
            let (view, string) = (part.codes(), &codes_of_first(&part, outcome));
            let lacks = |buffer: &mut Buffer, index| {
                (!part.holds(view.symbols(index, buffer), string)).then_some(index)
            };
            let first = part.indices().next().unwrap_or(0);
            let indices = (first..first + part.count()).into_par_iter();
            lacking.par_extend(indices.map_init(Buffer::default, lacks).flatten_iter());
        }
        Ok(lacking)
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

    /// Whether `--orient` has turned the reference of [`Self::genomes`].
    pub(super) fn is_reference_flipped(&self) -> bool {
        let reference = (0..).find(|&index| !self.is_missing(index)).unwrap_or(0);
        self.is_flipped(reference) == Some(true)
    }

    /// The solutions to list, as far as the time limit allows. They get `share` of the time that is left.
    pub(super) fn listed(&self, share: f64) -> impl Iterator<Item = String> {
        let left = self.args.time_limit.map(|limit| limit.saturating_sub(self.started.elapsed()));
        let end = left.map(|left| Instant::now() + left.mul_f64(share).max(LEAST_LISTING));
        let is_in_time = move |(index, _): &(usize, String)| {
            let is_late = *index > 0 && end.is_some_and(|end| Instant::now() > end);
            self.is_cut.store(is_late, Relaxed);
            !is_late
        };
        let solutions = self.outcome.solutions.iter().take(self.args.output.max_solutions);
        solutions.enumerate().take_while(is_in_time).map(|(_, solution)| solution)
    }

    pub fn is_cut(&self) -> bool {
        self.is_cut.load(Relaxed)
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
        None if outcome.is_optimal() && *stop == Some(Stop::Gap) => {
            format!("length {length}, proven optimal, one solution; --gap 0 asks for all")
        }
        None if outcome.is_optimal() => {
            format!(
                "length {length}, proven optimal; stopped before the listing of solutions was complete"
            )
        }
        None => {
            let gap = human::gap(length, *upper_bound);
            format!(
                "stopped at length {length}, not proven optimal: the upper bound is {upper_bound}, a gap of {gap}"
            )
        }
    }
}
