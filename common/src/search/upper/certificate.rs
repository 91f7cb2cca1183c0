//! Finds a small set of sequences that alone force the length.
//!
//! It starts from one sequence and adds only those that refute a longer string of the set so far,
//! the most useful first.

use std::time::{Duration, Instant};

use crate::corpus::{Counterexamples, Wanted, enlarge};
use crate::input::SequenceId;
use crate::method::beam::BeamTask;
use crate::search::{Context, Search, Step, growth};
use crate::solutions::Dag;
use crate::{Error, Phase};

/// Among so few sequences, exact searches alone find the ones to add.
const FEW: usize = 8;
/// Each width is tried until it finds no string that is too long. The narrow ones find most.
const BEAM_WIDTHS: [usize; 3] = [64, 1024, 8192];
/// On long sequences a beam narrows rather than take longer than this.
const BEAM_TIME: Duration = Duration::from_secs(3);
/// After a subset that took longer than this, half as many sequences again are added, not one.
const SLOW_SUBSET: Duration = Duration::from_millis(100);
/// The strings of a beam that are checked: enough to tell which sequence refutes most.
const BEAM_STRINGS: usize = 256;
/// After a beam the set grows by one part in this many. More at once would add sequences that are
/// not needed.
const GROWTH_PART: usize = 16;

pub(crate) struct Certificate {
    ids: Vec<SequenceId>,
    similar: bool,
    /// The beams that may still find a string that is too long, narrowest first.
    widths: &'static [usize],
    asked_at: Instant,
}

impl Certificate {
    pub fn new(context: &Context, similar: bool) -> Self {
        let beams_help = !similar && context.ledger.certificate().len() > FEW;
        let widths = if beams_help { &BEAM_WIDTHS[..] } else { &[] };
        Self {
            ids: context.corpus.tightest(1),
            similar,
            widths,
            asked_at: context.halt.clock().now(),
        }
    }

    /// Adds the worst counterexamples of a beam's strings that are too long. Returns whether there were any.
    fn refute_beam(&mut self, context: &mut Context, width: usize) -> Result<bool, Error> {
        let task = BeamTask {
            strings: BEAM_STRINGS,
            ..context.beam_task(self.ids.len(), width, BEAM_TIME)
        };
        let report = context.run_beam(&context.corpus.fetch(&self.ids)?, &task)?;
        let mut counterexamples = Counterexamples::default();
        if let Some(set) = report.strings.iter().rfind(|set| set.length() > context.ledger.upper())
        {
            context.verify(set, Wanted::Some, &mut counterexamples)?;
        }
        let size = self.ids.len() + 1 + self.ids.len() / GROWTH_PART;
        Ok(enlarge(&mut self.ids, counterexamples.ranked(), size))
    }
}

impl Search for Certificate {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        if self.ids.len() >= context.ledger.certificate().len() {
            return Ok(Step::Done);
        }
        context.recorder.phase(Phase::Certificate);
        // Beams find most of the longer strings for far less than an exact search.
        let Some((&width, wider)) = self.widths.split_first() else {
            self.asked_at = context.halt.clock().now();
            return Ok(Step::WantsSubset(self.ids.clone()));
        };
        if !self.refute_beam(context, width)? {
            self.widths = wider;
        }
        Ok(Step::Continue)
    }

    fn take_subset(&mut self, context: &mut Context, solution: &Dag) -> Result<Step, Error> {
        if solution.length() == context.ledger.upper() {
            return Ok(Step::Done);
        }
        let was_slow = context.halt.clock().since(self.asked_at) > SLOW_SUBSET;
        // Nearly every similar sequence costs a symbol of its own, and so is needed.
        let is_large = self.similar && self.ids.len() > 2 * FEW;
        let size = self.ids.len() + 1 + if was_slow || is_large { self.ids.len() / 2 } else { 0 };
        let counterexamples = context.corpus.check_dag(solution, context.halt)?;
        growth::add_counterexamples(
            context,
            &mut self.ids,
            (solution.first().to_vec(), &counterexamples),
            size,
            self.similar,
        )?;
        Ok(Step::Continue)
    }
}
