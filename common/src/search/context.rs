//! What a search is lent for one step.

use std::time::Duration;

use super::Site;
use super::ledger::Ledger;
use crate::checkpoint::Checkpoints;
use crate::corpus::{Corpus, Counterexamples, Verdict, Verified, VerifiedDag, Wanted};
use crate::input::SequenceId;
use crate::method::beam::Guide;
use crate::method::beam::{self, BeamReport, BeamTask};
use crate::method::resources::Resources;
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::solutions::{Dag, Listing};
use crate::tables::Core;
use crate::{Error, Forecast, Halt, Lanes, Options, Phase, Plan, Strategy, Strings};

/// The sequences that the first beam runs on: few enough to be quick, and its counterexamples soon
/// add the rest.
const FIRST_BEAM_CORE: usize = 32;

/// A beam takes at most this share of the time left, so that its strings can still be checked.
const BEAM_TIME_SHARE: f64 = 0.93;
/// A beam gets one part in this many of the memory, since a paused search may hold tables.
const BEAM_MEMORY_PART: u64 = 3;
/// A beam goes this far past the upper bound, since strings a little too long show which sequences
/// the core lacks.
const BEAM_OVERSHOOT: usize = 3;

/// What comparing two sequences takes for each symbol of one: both, their index and their common string.
const PAIR_BYTES_PER_SYMBOL: u64 = 8;

/// What beams have shown of the input. Exact searches start from it.
#[derive(Default)]
pub(crate) struct BeamCore {
    /// The sequences that beams run on, most important first. Empty until one is needed.
    ids: Vec<SequenceId>,
    /// The share of the last beam's points that repeated another.
    pub merge_rate: f64,
    /// Where some may lack a solution: all sequences, those most likely to first. Empty until it is needed.
    pub(super) ranking: Vec<SequenceId>,
}

impl BeamCore {
    /// The most sequences that any beam runs on. Its time grows with them, and the others seldom
    /// refute it.
    pub const MAX_SIZE: usize = 1024;
}

pub(crate) struct Context<'c, 'a> {
    pub corpus: &'c dyn Corpus,
    pub options: &'c Options,
    pub thresholds: &'c Thresholds,
    pub resources: &'c Resources,
    pub recorder: &'c Recorder<'a>,
    /// Fires at the end of this search's time, which may be before the run's.
    pub halt: &'c Halt,
    pub checkpoints: Option<&'c Checkpoints>,
    pub site: Site,
    pub ledger: &'c mut Ledger<'a>,
    pub beams: &'c mut BeamCore,
}

impl<'c, 'a> Context<'c, 'a> {
    /// The same, for a part of a step that has a limit of its own.
    pub fn with_halt<'s>(&'s mut self, halt: &'s Halt) -> Context<'s, 'a> {
        Context { halt, ledger: self.ledger, beams: self.beams, ..*self }
    }

    pub fn symbols(&self) -> usize {
        self.corpus.summary().alphabet.size()
    }

    /// The number of sequences that matter.
    pub fn count(&self) -> usize {
        self.corpus.summary().count
    }

    /// How many of those may lack a solution.
    pub fn may_lack(&self) -> usize {
        self.corpus.summary().may_lack
    }

    /// At most `time`, and at most `share` of the time that is left.
    pub fn affordable(&self, time: Duration, share: f64) -> Duration {
        self.halt.remaining().map_or(time, |left| time.min(left.mul_f64(share)))
    }

    /// `time`, or less if a checkpoint is due or the step will be interrupted before that.
    pub fn slice(&self, time: Duration) -> Duration {
        let due = self.checkpoints.map(Checkpoints::due_in);
        let half_turn = self.halt.until_interruption().map(|left| left / 2);
        due.into_iter().chain(half_turn).fold(time, Duration::min)
    }

    /// How many pairs of sequences can be compared at once, and at least one.
    pub fn fitting_pairs(&self) -> usize {
        let bytes = PAIR_BYTES_PER_SYMBOL * self.corpus.summary().longest as u64;
        (self.resources.memory / bytes.max(1)).max(1) as usize
    }

    pub fn listing(&self, only_first: bool, memory: u64) -> Listing<'c> {
        Listing { only_first, memory, halt: self.halt }
    }

    /// A forecast of no work, for a search to fill in.
    pub fn forecast(&self, plan: Plan) -> Forecast {
        Forecast::new(plan, (self.ledger.lower(), self.ledger.upper()))
    }

    pub fn plan(&self, strategy: Strategy, lanes: Lanes, bounds: &str, core_size: usize) -> Plan {
        let (bounds, reduced_size) = (bounds.into(), self.count());
        let (distributed, placement) = (self.site.on_workers(), self.site.reason());
        Plan { strategy, lanes, bounds, core_size, reduced_size, distributed, placement }
    }

    /// Those of `strings` that every sequence holds, sorted. They raise the lower bound.
    pub fn verify(
        &mut self,
        strings: &Strings,
        wanted: Wanted,
        counterexamples: &mut Counterexamples,
    ) -> Result<Verified, Error> {
        let before = self.recorder.phase(Phase::Check);
        let verified = Verified::check(self.corpus, strings, wanted, self.halt, counterexamples)?;
        self.ledger.raise(&verified)?;
        self.recorder.phase(before);
        Ok(verified)
    }

    /// Raises the lower bound to one string if every sequence holds it, and says whether they do.
    pub fn offer(&mut self, string: Vec<u8>) -> Result<bool, Error> {
        let before = self.recorder.phase(Phase::Check);
        let is_held = self.ledger.offer(self.corpus, string, self.halt)?;
        self.recorder.phase(before);
        Ok(is_held)
    }

    /// Checks every string of a DAG. If all hold, they raise the lower bound.
    pub fn verify_dag(&mut self, dag: Dag) -> Result<Verdict, Error> {
        self.recorder.phase(Phase::Check);
        let verdict = VerifiedDag::check(self.corpus, dag, self.halt)?;
        if let Verdict::Held(verified) = &verdict
            && verified.dag().length() > self.ledger.lower()
        {
            self.ledger.replace(|| verified.first())?;
        }
        Ok(verdict)
    }

    pub fn beam_core(&mut self) -> &mut Vec<SequenceId> {
        if self.beams.ids.is_empty() {
            let size = self.options.initial_core.unwrap_or(FIRST_BEAM_CORE);
            self.beams.ids = self.corpus.tightest(size.max(1));
        }
        &mut self.beams.ids
    }

    /// A beam on a core of `core_size`, which leaves time to check its strings.
    pub fn beam_task(&self, core_size: usize, width: usize, time: Duration) -> BeamTask {
        let strings = if core_size >= self.count() { 1 } else { width.saturating_mul(2) };
        BeamTask {
            width,
            guide: Guide::FIRST,
            strings: strings.clamp(1, beam::MAX_STRINGS),
            time: self.affordable(time, BEAM_TIME_SHARE),
            expected_length: self.ledger.lower(),
        }
    }

    pub fn beam_limits(&self) -> beam::Limits<'c> {
        beam::Limits {
            backend: self.resources.backend,
            memory: self.resources.memory / BEAM_MEMORY_PART,

            longest: self.ledger.upper() + BEAM_OVERSHOOT,
            halt: self.halt,
        }
    }

    /// Runs a beam in this process. No proof depends on one, so one that does not fit finds nothing.
    pub fn run_beam(&self, core: &Core, task: &BeamTask) -> Result<BeamReport, Error> {
        match beam::run(core, task, self.beam_limits()) {
            Err(Error::Memory { .. }) => Ok(BeamReport::default()),
            result => result,
        }
    }
}
