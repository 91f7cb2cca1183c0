//! Raises the lower bound: beams on a core that grows by the sequences that refute them.

use std::time::Duration;

use super::Phase;
use super::run::{Refuters, Run, enlarge, worst};
use crate::check::Wanted;
use crate::cluster::{BeamReport, BeamTask, Core, Guide};
use crate::reduce::Member;
use crate::search::{beam, similar};
use crate::{Error, Strings};

/// The sequences that the first beam runs on.
const FIRST_CORE: usize = 32;
/// The most that any beam runs on.
pub(super) const MAX_BEAM_CORE: usize = 1024;
const FIRST_WIDTH: usize = 64;
const FIRST_ROUNDS: usize = 3;
/// The refuters that join the core after a beam.
const NEW_REFUTERS: usize = 16;
/// The first beams narrow rather than take longer than this, as they would on long sequences.
const FIRST_TIME: Duration = Duration::from_millis(300);

impl Run<'_> {
    /// Finds a first lower bound, quickly. It is at least 1 afterwards.
    pub(super) fn seed(&mut self) -> Result<(), Error> {
        self.journal.phase(Phase::Beam);
        self.raise(&[0])?;
        self.beam_core =
            self.reduced.tightest(self.options.initial_core.unwrap_or(FIRST_CORE).max(1));
        if self.similar {
            self.fold(&self.reduced.first(usize::MAX))?;
            // Sequences that are alike may still share little, when they are many or some are not.
            self.similar = 2 * self.best.len() >= self.upper_bound;
            if self.similar {
                return Ok(());
            }
        }
        // These beams are too narrow to keep a second thread busy.
        self.checker.warm_during(|| {
            for _ in 0..FIRST_ROUNDS {
                if !self.beam(FIRST_WIDTH, FIRST_TIME, Guide::ALL[0])? {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Folds the sequences, all of them, into one string in this order.
    pub(super) fn fold(&mut self, members: &[Member]) -> Result<(), Error> {
        let string = similar::fold(self.reduced, members, self.resources.memory / 2, &self.halt)?;
        self.verify(
            &Strings::gather(string.len(), [&string[..]]),
            Wanted::All,
            &mut Refuters::new(),
        )
        .map(drop)
    }

    pub(super) fn beam_task(&self, width: usize, time: Duration, guide: Guide) -> BeamTask {
        let whole = self.beam_core.len() >= self.reduced.count();
        BeamTask {
            width,
            guide,
            strings: if whole { 1 } else { width.saturating_mul(2).clamp(1, beam::MAX_STRINGS) },
            time: self.halt.remaining().map_or(time, |left| time.min(left.mul_f64(0.93))),
            expected_length: self.best.len(),
        }
    }

    pub(super) fn run_beam(&self, core: &Core, task: &BeamTask) -> Result<BeamReport, Error> {
        let means = beam::Means {
            backend: self.resources.backend,
            memory: self.resources.memory / 3,
            // Strings a little too long show which sequences the core lacks.
            longest: self.upper_bound + 3,
            halt: &self.halt,
        };
        match beam::run(core, task, means) {
            // The exact search does not depend on a beam.
            Err(Error::Memory { .. }) => Ok(BeamReport::default()),
            result => result,
        }
    }

    /// Runs one beam here. Returns whether the core was too small for it, and has grown.
    pub(super) fn beam(
        &mut self,
        width: usize,
        time: Duration,
        guide: Guide,
    ) -> Result<bool, Error> {
        self.journal.phase(Phase::Beam);
        let report = self
            .run_beam(&self.reduced.core(&self.beam_core), &self.beam_task(width, time, guide))?;
        self.adopt(&report)
    }

    /// Runs a beam of about `time`. Each symbol that the lower bound gains nearly halves a search.
    pub(super) fn widen_beam(&mut self, time: Duration) -> Result<(), Error> {
        let symbols = self.reduced.alphabet.size();
        let seconds_per_point =
            1e-9 * (200 + 5 * self.beam_core.len() * symbols.div_ceil(16)) as f64;
        let levels = self.best.len() as f64 * if symbols <= 4 { 0.5 } else { 1.0 };
        let width =
            time.as_secs_f64() * rayon::current_num_threads() as f64 / (seconds_per_point * levels);
        // A beam whose strings are refuted has shown what the core lacks, and is run again.
        for _ in 0..FIRST_ROUNDS {
            let width = (width as usize / 2).max(FIRST_WIDTH);
            if self.similar
                || self.best.len() == self.upper_bound
                || !self.beam(width, 2 * time, Guide::ALL[0])?
            {
                break;
            }
        }
        Ok(())
    }

    /// Checks a beam's strings. Returns whether its longest were all false and the core has grown.
    pub(super) fn adopt(&mut self, report: &BeamReport) -> Result<bool, Error> {
        self.merge_rate = report.merge_rate;
        let (mut refuters, symbols) = (Refuters::new(), self.reduced.alphabet.size());
        let sets = || report.strings.iter().filter(|strings| strings.is_over(symbols));
        let longest = sets().map(Strings::length).max().unwrap_or(0);
        // Each length in turn, then ever larger steps down, from the set that is next in length.
        let mut length = longest;
        while length > self.best.len() {
            let Some(set) =
                sets().filter(|set| set.length() >= length).min_by_key(|set| set.length())
            else {
                break;
            };
            self.verify(&Strings::gather(length, set.iter()), Wanted::Some, &mut refuters)?;
            length = length.saturating_sub(1 + (longest - length) / 4);
        }
        let size = self.beam_core.len() + NEW_REFUTERS;
        let may_grow = self.options.initial_core.is_none() && self.best.len() < longest;
        Ok(may_grow && enlarge(&mut self.beam_core, worst(&refuters), size))
    }
}
