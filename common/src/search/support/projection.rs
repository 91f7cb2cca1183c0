//! The projection as an exact search, and its beams.

use std::sync::Arc;
use std::time::Duration;

use crate::checkpoint::{Checkpoints, Saved};
use crate::corpus::{Counterexamples, VerifiedDag, Wanted, enlarge};
use crate::executor::Executor;
use crate::input::SequenceId;
use crate::method::support::projection::{self, Branches, Texts};
use crate::method::work_unit::{WorkReport, WorkUnit};
use crate::search::descent::extend::verify_and_extend;
use crate::search::{Context, Search, Step};
use crate::{Error, Event, Forecast, Halt, Lanes, Phase, Plan, Strategy, Strings};

/// A forecast's sample has about this many positions at each level.
const SAMPLED_POSITIONS: usize = 1 << 16;

/// A beam seeks out what its core lacks, so that has so many times the sequences.
const BEAM_CORE: usize = 3;
/// A rough cost, which steers only when the core grows.
const SECONDS_PER_CANDIDATE: f64 = 5e-6;
/// The core may take this much beyond its share of the budget, out of the process's fixed overhead.
const FREE_CORE_BYTES: u64 = 4 << 20;
/// About what a larger core costs for each sequence. It grows once false candidates have cost that.
const REBUILD_SECONDS: f64 = 1e-4;
/// A sampled level has at least this many points, or it would often die out.
const LEAST_SAMPLE: usize = 4;
/// It has at most this many, so that the first forecast is quick.
const MAX_SAMPLE: usize = 128;
/// An estimate has the time for a sample this many times as large.
const ESTIMATE_SAMPLES: usize = 8;
/// So small a sample, taken evenly, is right only within this factor.
const SPREAD: f64 = 10.0;
/// Each beam is this many times as wide, so that all before it cost a third of it.
const WIDTH_GROWTH: usize = 4;

/// Some of the tightest sequences, or all if those are not many more.
fn core(context: &Context, size: usize) -> Result<(Vec<SequenceId>, Texts), Error> {
    let ids = if 2 * size < context.count() {
        context.corpus.poorest(size)
    } else {
        context.corpus.first(usize::MAX)
    };
    let core = context.corpus.fetch(&ids)?;
    let bytes = 5 * core.states() as u64;
    if bytes > context.resources.memory / 2 + FREE_CORE_BYTES {
        return Err(Error::Memory { what: "the core", bytes });
    }
    let mut texts = Texts::of_core(&core, core.width() - context.may_lack());
    texts.is_core = ids.len() < context.count();
    Ok((ids, texts))
}

fn first_size(context: &Context) -> usize {
    context.thresholds.projection_core.saturating_mul(context.may_lack() + 1)
}

fn narrow(string: &[u32]) -> Vec<u8> {
    string.iter().map(|&symbol| symbol as u8).collect()
}

fn strings(wide: &[Vec<u32>]) -> Strings {
    let mut strings = Strings::new(wide.first().map_or(0, Vec::len));
    wide.iter().for_each(|string| strings.push(&narrow(string)));
    strings
}

pub(crate) struct Projection<'a> {
    executor: &'a dyn Executor,
    ids: Vec<SequenceId>,
    texts: Arc<Texts>,
    branches: Branches,
    /// With the core, the certificate. A checkpoint does not hold them.
    counterexamples: Option<Counterexamples>,
    /// By how many seconds the candidates have cost more than the search.
    wasted: f64,
}

impl<'a> Projection<'a> {
    pub fn new(
        executor: &'a dyn Executor,
        context: &Context,
        saved: &Saved,
    ) -> Result<Self, Error> {
        let only_first = context.options.finds_one();
        let (branches, counterexamples) = match saved {
            Saved::Projection(branches) if branches.serves(only_first) => (branches.clone(), None),
            _ => (Branches::new(only_first), Some(Counterexamples::default())),
        };
        let (ids, texts) = core(context, first_size(context))?;
        Ok(Self { executor, ids, texts: Arc::new(texts), branches, counterexamples, wasted: 0.0 })
    }

    /// Keeps the true candidates, made as long as they go. The state changes only once that is known.
    fn check(&mut self, context: &mut Context) -> Result<(), Error> {
        let mut forgotten = Counterexamples::default();
        let verified = verify_and_extend(
            context,
            &strings(&self.branches.candidates),
            self.counterexamples.as_mut().unwrap_or(&mut forgotten),
        )?;
        self.wasted +=
            SECONDS_PER_CANDIDATE * std::mem::take(&mut self.branches.candidates).len() as f64;
        self.branches.keep_longest(
            verified
                .strings()
                .iter()
                .map(|string| string.iter().copied().map(u32::from).collect())
                .collect(),
        );
        if context.ledger.lower() > verified.strings().length() {
            // The bound was so low that the candidates were too many to extend.
            self.branches = Branches::new(context.options.finds_one());
        } else if self.wasted > REBUILD_SECONDS * self.ids.len() as f64 && self.texts.is_core {
            let (ids, texts) = core(context, self.ids.len() * 3 / 2 + 1)?;
            // Sequences that have pruned something belong to the certificate even if they leave.
            self.ids.iter().for_each(|&id| {
                self.counterexamples
                    .iter_mut()
                    .for_each(|counterexamples| counterexamples.add(id, 0))
            });
            (self.ids, self.texts, self.wasted) = (ids, Arc::new(texts), 0.0);
        }
        Ok(())
    }

    fn plan(&self, context: &Context) -> Plan {
        context.plan(
            Strategy::Descent,
            Lanes::U32,
            "the symbols left in enough sequences",
            self.ids.len(),
        )
    }

    fn conclude(&mut self, context: &mut Context) -> Result<Step, Error> {
        let mut certificate = self
            .counterexamples
            .as_ref()
            .map_or_else(|| context.corpus.first(usize::MAX), Counterexamples::ranked);
        enlarge(
            &mut certificate,
            self.ids.iter().chain(context.ledger.certificate()).copied(),
            usize::MAX,
        );
        context.ledger.prove(context.ledger.lower(), &certificate)?;
        if context.options.finds_one() {
            return Ok(Step::Solved(VerifiedDag::of_first(context.ledger.best())));
        }
        let found = strings(&self.branches.found);
        let verified = context.verify(&found, Wanted::All, &mut Counterexamples::default())?;
        if found.is_empty() || verified.strings().count() != found.count() {
            return Err(Error::Internal("the projection and the check disagree"));
        }
        verified.to_dag(context.listing(false, context.resources.memory / 2)).map(Step::Solved)
    }
}

impl Search for Projection<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.plan(self.plan(context));
        if !self.branches.candidates.is_empty() {
            self.check(context)?;
        }
        let (Self { texts, branches, .. }, lower) = (&*self, context.ledger.lower());
        if branches.length() > lower
            && !context.ledger.offer(
                context.corpus,
                narrow(&branches.found[0]),
                &Halt::default(),
            )?
        {
            return Err(Error::Internal("the projection and the check disagree"));
        } else if branches.is_complete()
            || context.options.finds_one() && context.ledger.is_closed()
        {
            return self.conclude(context);
        } else if 4 * branches.bytes() > context.resources.memory {
            return Err(Error::Memory {
                what: "the list of all solutions",
                bytes: 4 * branches.bytes(),
            });
        }
        context.recorder.phase(Phase::Search);
        let (count, started) =
            (branches.tasks(self.executor.threads()), context.halt.clock().now());
        let task = |index| WorkUnit::Branch(branches.task(texts, (index, count), lower));
        let reports = self.executor.run(count, &task, context.resources, context.halt)?;
        let reports =
            reports.into_iter().map(|report| report.map(WorkReport::into_branch).transpose());
        self.branches.absorb(reports.collect::<Result<_, _>>()?, context.symbols())?;
        self.wasted = (self.wasted - context.halt.clock().since(started).as_secs_f64()).max(0.0);
        context.recorder.stats().points = vec![self.branches.points];
        context.recorder.tell(Event::Progress { level: lower, points: self.branches.points });
        Ok(Step::Continue)
    }

    fn forecast(&mut self, context: &mut Context, time: Duration) -> Result<Forecast, Error> {
        let sample = (SAMPLED_POSITIONS / self.ids.len()).clamp(LEAST_SAMPLE, MAX_SAMPLE)
            * if time.is_zero() { 1 } else { ESTIMATE_SAMPLES };
        let (points, thread_seconds) = projection::predict(
            &self.texts,
            context.ledger.lower(),
            (sample, context.resources.memory / 4),
        );
        let table_bytes = self.texts.bytes() as f64;
        Ok(Forecast {
            points,
            thread_seconds,
            table_bytes,
            spread: SPREAD,
            ..context.forecast(self.plan(context))
        })
    }

    fn snapshot(&mut self, _: &mut Checkpoints) -> Result<Saved, Error> {
        Ok(Saved::Projection(self.branches.clone()))
    }
}

/// Ever wider beams, up to a width.
pub(crate) struct ProjectionBeams {
    texts: Texts,
    width: usize,
    widest: usize,
}

impl ProjectionBeams {
    pub fn new(context: &Context, widest: usize) -> Result<Self, Error> {
        Ok(Self { texts: core(context, BEAM_CORE * first_size(context))?.1, width: 1, widest })
    }
}

impl Search for ProjectionBeams {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Beam);
        let limits = (self.width, context.resources.memory / 2);
        let string = projection::longest(&self.texts, context.ledger.lower(), limits, context.halt);
        let mut string = narrow(&string);
        while string.len() > context.ledger.lower()
            && !context.ledger.offer(context.corpus, string.clone(), &Halt::default())?
        {
            string.pop();
        }
        self.width = self.width.saturating_mul(WIDTH_GROWTH);
        Ok(if self.width > self.widest || context.ledger.is_closed() {
            Step::Done
        } else {
            Step::Continue
        })
    }
}
