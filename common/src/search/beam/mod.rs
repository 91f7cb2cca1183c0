//! Raises the lower bound with beams, on a core that grows by the sequences that refute them.

use std::cmp::Reverse;
use std::time::Duration;

use super::{BeamCore, Context, Search, Step};
use crate::corpus::{Counterexamples, Wanted, enlarge};
use crate::executor::Executor;
use crate::method::beam::{BEFORE_LEVELS_TIME, BEFORE_LEVELS_WIDTH, BeamReport, BeamTask, Guide};
use crate::{Error, Phase, Strings};

/// The first beams are this narrow, so that an easy input does not wait for them.
const FIRST_WIDTH: usize = 64;
/// The first beams narrow rather than take longer than this, as they would on long sequences.
const FIRST_TIME: Duration = Duration::from_millis(300);
/// A beam whose strings are refuted has shown what the core lacks, and runs up to this often.
const ROUNDS: usize = 3;
/// The counterexamples that join the core after a beam. A few refute most, and each slows the next
/// beam.
const NEW_COUNTEREXAMPLES: usize = 16;
/// Nearly any long sequence that a wide beam leaves out refutes its strings. So it takes all, if there are no more
/// than this.
const WHOLE_INPUT: usize = 256;
/// The share of the time that goes into narrow beams with each guide, to rank the guides.
const RANKING_SHARE: f64 = 0.1;
const RANKING_OVERRUN: u32 = 2;
/// The first beams take at most this share of the time left, which keeps nearly all for the proof.
const FIRST_SHARE: f64 = 0.02;
/// A beam's width is chosen from an estimate of its work. It narrows only if it runs this many times
/// as long as estimated.
const WIDER_OVERRUN: u32 = 4;
/// After a stop, a beam must end at once.
const AFTER_STOP_WIDTH: usize = 8;
/// About what a beam takes for a point, in selecting and moving it.
const POINT_NANOSECONDS: usize = 200;
/// What it takes more for each sequence and vector of children.
const VECTOR_NANOSECONDS: usize = 5;
/// Strings are shortened by one part in this many at a time, so that few checks reach any length.
const STEP_DOWN_PART: usize = 4;
/// The first wide beam gets this share of the time, which secures a good string early.
const FIRST_WIDE_SHARE: f64 = 0.2;
/// Steps of the golden ratio spread any number of values evenly.
const GOLDEN_STEP: f32 = 0.618;
/// A guide's reach is varied over this range, which is about the distance to the next guide.
const REACH_RANGE: f32 = 0.2;

/// A few beams in this process, in one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Beams {
    /// Narrow ones, for a first lower bound.
    First,
    /// A beam of a fixed width, which is enough for a levels or dominance search to start from.
    BeforeLevels,
    /// As wide as this time allows. Each symbol that the lower bound gains nearly halves a search.
    Wider(Duration),
    /// The little that can be done once the run has been stopped.
    AfterStop,
}

impl Search for Beams {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        match *self {
            Self::First => {
                repeat(context, FIRST_WIDTH, context.affordable(FIRST_TIME, FIRST_SHARE), ROUNDS)?
            }
            Self::BeforeLevels => repeat(
                context,
                BEFORE_LEVELS_WIDTH,
                context.affordable(BEFORE_LEVELS_TIME, FIRST_SHARE),
                1,
            )?,
            Self::Wider(time) => {
                let first_upper = context.corpus.summary().bound.length;
                if context.count() <= WHOLE_INPUT
                    && first_upper > context.thresholds.max_descent_length
                {
                    let all = context.corpus.first(WHOLE_INPUT);
                    enlarge(context.beam_core(), all, WHOLE_INPUT);
                }
                let width = width_for(context, time);
                repeat(context, width, WIDER_OVERRUN * time, ROUNDS)?;
            }
            Self::AfterStop => repeat(context, AFTER_STOP_WIDTH, Duration::ZERO, ROUNDS)?,
        }
        Ok(Step::Done)
    }
}

/// Tries the most frequent symbol alone, which takes no tables however long the sequences are.
pub(crate) struct RepeatedSymbol;

impl Search for RepeatedSymbol {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        let counts = context.corpus.summary().bound.counts.iter().copied().zip(0..=u8::MAX);
        let (mut length, symbol) = counts.max().unwrap_or_default();
        while length > context.ledger.lower() && !context.offer(vec![symbol; length])? {
            length -= length.div_ceil(STEP_DOWN_PART);
        }
        Ok(Step::Done)
    }
}

fn width_for(context: &mut Context, time: Duration) -> usize {
    let symbols = context.symbols();
    let seconds_per_point = 1e-9
        * (POINT_NANOSECONDS
            + VECTOR_NANOSECONDS * context.beam_core().len() * symbols.div_ceil(16))
            as f64;
    let levels = context.ledger.lower() as f64 * if symbols <= 4 { 0.5 } else { 1.0 };
    let points = time.as_secs_f64() * rayon::current_num_threads() as f64 / seconds_per_point;
    ((points / levels) as usize / 2).max(FIRST_WIDTH)
}

/// Runs a beam, and runs it again while its strings make the core grow.
fn repeat(context: &mut Context, width: usize, time: Duration, rounds: usize) -> Result<(), Error> {
    for _ in 0..rounds {
        if context.ledger.is_closed() {
            break;
        }
        let report = run_here(context, width, time, Guide::FIRST)?;
        if !adopt(context, &report)? {
            break;
        }
    }
    Ok(())
}

fn run_here(
    context: &mut Context,
    width: usize,
    time: Duration,
    guide: Guide,
) -> Result<BeamReport, Error> {
    context.recorder.phase(Phase::Beam);
    let core = context.corpus.fetch(context.beam_core())?;
    context.run_beam(&core, &BeamTask { guide, ..context.beam_task(core.width(), width, time) })
}

/// Checks a beam's strings. Returns whether its longest were all false and the core has grown.
fn adopt(context: &mut Context, report: &BeamReport) -> Result<bool, Error> {
    context.beams.merge_rate = report.merge_rate;
    let (mut counterexamples, symbols) = (Counterexamples::default(), context.symbols());
    let sets = || report.strings.iter().filter(|strings| strings.is_over(symbols));
    let longest = sets().map(Strings::length).max().unwrap_or(0);
    // Each length in turn, then ever larger steps down, from the set that is next in length.
    let mut length = longest;
    while length > context.ledger.lower()
        && let Some(set) =
            sets().filter(|set| set.length() >= length).min_by_key(|set| set.length())
    {
        context.verify(&Strings::gather(length, set.iter()), Wanted::Some, &mut counterexamples)?;
        length = length.saturating_sub(1 + (longest - length) / STEP_DOWN_PART);
    }
    let may_grow = context.options.initial_core.is_none() && context.ledger.lower() < longest;
    let size = context.beam_core().len() + NEW_COUNTEREXAMPLES;
    Ok(may_grow && enlarge(context.beam_core(), counterexamples.ranked(), size))
}

/// Ranks the guides, then gives all the time that is left to the widest beams that it allows.
pub(crate) struct WideBeams<'a> {
    executor: &'a dyn Executor,
    /// Those whose narrow beams went furthest come first.
    guides: Vec<Guide>,
    finished: usize,
}

impl<'a> WideBeams<'a> {
    pub fn new(executor: &'a dyn Executor, context: &mut Context) -> Result<Self, Error> {
        let tightest = context.corpus.tightest(BeamCore::MAX_SIZE);
        enlarge(context.beam_core(), tightest, BeamCore::MAX_SIZE);
        let time = context.affordable(Duration::MAX, RANKING_SHARE) / Guide::WIDE.len() as u32;
        let mut ranked = Vec::new();
        for guide in Guide::WIDE {
            context.halt.check()?;
            let overrun = context.halt.within(time.saturating_mul(RANKING_OVERRUN));
            let report = run_here(context, usize::MAX, time, guide)?;
            adopt(context, &report)?;
            ranked.push((report.strings.first().map_or(0, Strings::length), guide));
            // If this beam overran, as with large tables, trying the other guides would leave no time for a wide one.
            if overrun.check().is_err() {
                break;
            }
        }
        let is_short_of_time = ranked.len() == 1;
        ranked.extend(Guide::WIDE[ranked.len()..].iter().map(|&guide| (0, guide)));
        ranked.sort_by_key(|&(length, _)| Reverse(length));
        let guides = ranked.into_iter().map(|(_, guide)| guide).collect();
        Ok(Self { executor, guides, finished: is_short_of_time.into() })
    }
}

impl Search for WideBeams<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        if context.ledger.is_closed() {
            return Ok(Step::Done);
        }
        context.recorder.phase(Phase::Beam);
        // A short first beam secures a good string, and the best guide then runs again for longer.
        // Beams that memory keeps narrow end early, and others follow with other guides.
        let time = context
            .affordable(Duration::MAX, if self.finished == 0 { FIRST_WIDE_SHARE } else { 1.0 });
        let core = context.corpus.fetch(context.beam_core())?;
        let task = context.beam_task(core.width(), usize::MAX, time);
        let (guides, first) = (&self.guides, self.finished.saturating_sub(1));
        let task = |index| BeamTask { guide: vary(guides, first + index), ..task };
        let reports = self.executor.beams(&core, &task, context.beam_limits())?;
        self.finished += reports.len().max(1);
        reports.iter().try_for_each(|report| adopt(context, report).map(drop))?;
        Ok(Step::Continue)
    }
}

/// The guides in order, then the same again with other reaches.
fn vary(guides: &[Guide], index: usize) -> Guide {
    let guide = guides[index % guides.len()];
    let shift = (index / guides.len()) as f32 * GOLDEN_STEP + 0.5;
    Guide { reach: guide.reach + REACH_RANGE * (shift.fract() - 0.5), ..guide }
}
