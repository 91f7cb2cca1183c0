//! The descent as an exact search: it lists every string of the lower bound's length.

use std::time::Duration;

use super::slack::SlackSearch;
use super::state::DescentState;
use crate::base::parallel;
use crate::checkpoint::{Checkpoints, Saved};
use crate::corpus::{Counterexamples, VerifiedDag, Wanted, enlarge};
use crate::executor::Executor;
use crate::method::descent::sample::{Prediction, Sampler};
use crate::search::{BeamCore, Context, Outlook, Search, Step};
use crate::{Error, Event, Forecast, Strings};

/// The effort of the longest stage of preparation. The search saves no progress before it has
/// begun.
const MAX_EFFORT: Duration = Duration::from_secs(20);
/// A search with slack takes so many times a stage's effort, but at most a share of the predicted
/// search.
const SLACK_EFFORTS: f64 = 3.0;
const SLACK_SHARE: f64 = 0.07;
/// A shorter one, summed over the threads, would not repay the tables for its length.
const LEAST_SLACK_SECONDS: f64 = 0.1;
/// Rounds start this short, so that a core that is too small is soon mended, and then double.
const FIRST_ROUND: Duration = Duration::from_millis(20);
/// Between rounds come the progress report, checkpoints and new workers.
const LONGEST_ROUND: Duration = Duration::from_secs(2);
/// The candidates that are checked to tell how many are true. Each true one costs a pass over the
/// input.
const SPECULATION_SAMPLE: usize = 64;
/// A skewed core is first searched for one symbol more if that is predicted to take at most one part in this many
/// of the work, by a sample of this size. Beams often miss its longest strings.
const CHEAP_GUESS_PART: f64 = 8.0;
const CHEAP_GUESS_SAMPLE: usize = 512;
/// An estimate averages this many samples, since one can miss or overweigh a heavy prefix.
const FORECAST_SAMPLES: u64 = 8;
/// A stage takes at most this share of the time left, so that the proof keeps nearly all.
const EFFORT_TIME_SHARE: f64 = 0.01;
/// The points of each level in such a sample.
const FORECAST_SAMPLE: usize = 4096;

/// Preparing a descent of many sequences makes it about this many times as fast as it first seems.
const GAIN_OF_PREPARATION: f64 = 10.0;

enum Stage {
    /// It has only its first sample.
    New(Duration),
    /// In stages of at most this effort, after which it is ready for a forecast.
    PreparingBriefly(Duration),
    Preparing(Duration),
    /// The last round was this long.
    Searching(Duration),
}

pub(crate) struct Descent<'a> {
    state: DescentState<'a>,
    stage: Stage,
    /// Whether a stage of preparation is waiting for beams.
    is_waiting: bool,
    /// A resumed descent keeps to its length.
    may_speculate: bool,
    slack_search: SlackSearch,
}

impl<'a> Descent<'a> {
    /// Starts at the lower bound, or where a checkpoint left off. `effort` bounds the stages of
    /// preparation before it is ready.
    pub fn new(
        executor: &'a dyn Executor,
        context: &mut Context,
        (effort, by_levels): (Duration, bool),
        saved: &Saved,
    ) -> Result<Self, Error> {
        let (state, may_speculate) = match saved {
            Saved::Descent(saved) => {
                (DescentState::resume(executor, context, saved.clone(), by_levels)?, false)
            }
            _ => (
                DescentState::new(
                    executor,
                    context,
                    context.ledger.lower().max(context.ledger.floor),
                    by_levels,
                )?,
                true,
            ),
        };
        let stage = Stage::New(context.affordable(effort, EFFORT_TIME_SHARE));
        Ok(Self {
            state,
            stage,
            is_waiting: false,
            may_speculate,
            slack_search: SlackSearch::default(),
        })
    }

    /// Whether so many true strings have this length that there are probably longer ones. Searching
    /// for those at once spares checking these, and costs little if there are none.
    fn expects_longer(&self, context: &mut Context) -> Result<bool, Error> {
        let (prediction, length) = (&self.state.prepared.prediction, self.state.length());
        let candidates = prediction.levels.first().copied().unwrap_or(0.0);
        let least = context.thresholds.strings_to_speculate;
        let is_open = self.may_speculate && length < context.ledger.upper();
        if !is_open || candidates < least || !prediction.is_mostly_candidates() {
            return Ok(false);
        }
        let strings = &prediction.strings;
        let some = strings.iter().step_by(strings.len().div_ceil(SPECULATION_SAMPLE).max(1));
        let some = Strings::gather(length, some.map(Vec::as_slice));
        let held =
            context.verify(&some, Wanted::All, &mut Counterexamples::default())?.strings().count();
        Ok(held > 1 && candidates * held as f64 >= least * some.count() as f64)
    }

    /// Whether to search for one symbol more than the lower bound, now that the first stages have found no such string.
    /// If one solution is wanted, that search is the whole proof.
    fn is_guess_cheap(&self, context: &Context) -> bool {
        let (prepared, length) = (&self.state.prepared, self.state.length());
        let is_small = || {
            let sampler = prepared.sampler(context, length + 1, CHEAP_GUESS_SAMPLE);
            CHEAP_GUESS_PART * sampler.predict(&prepared.widths).work < prepared.prediction.work
        };
        (self.may_speculate && self.state.may_aim_higher(context))
            && (context.options.finds_one() || prepared.ordered && is_small())
    }

    /// Begins or ends a stage of preparation. Gives `None` if no further stage is due.
    fn prepare(&mut self, context: &mut Context, limit: Duration) -> Result<Option<Step>, Error> {
        let is_fresh = !self.state.has_begun();
        if is_fresh && context.ledger.lower() > self.state.length() {
            self.restart(context, context.ledger.lower());
        }
        if !std::mem::take(&mut self.is_waiting) {
            while is_fresh && self.expects_longer(context)? {
                self.restart(context, self.state.length() + 1);
            }
            if is_fresh && self.is_guess_cheap(context) {
                self.restart(context, self.state.length() + 1);
            }
            let (length, prepared) = (self.state.length(), &mut self.state.prepared);
            if !prepared.begin_stage(self.state.executor.threads(), limit) {
                return Ok(None);
            }
            // Skip the beam if the target length is a guess and the core prunes little.
            let may_pass = self.may_speculate
                && (prepared.ordered || !prepared.prediction.is_mostly_candidates());
            if is_fresh && (length <= context.ledger.lower() || may_pass) {
                self.is_waiting = true;
                return Ok(Some(Step::WantsLongerString(prepared.effort)));
            }
        }
        let DescentState { prepared, counterexamples, .. } = &mut self.state;
        let grown = prepared.grow_for_stage(context, counterexamples)?;
        if grown {
            let size = prepared.ids.len().min(BeamCore::MAX_SIZE);
            enlarge(context.beam_core(), prepared.ids.iter().copied(), size);
        }
        self.state.retune(context, grown)?;
        if is_fresh {
            self.state.walk_for_stage(context)?;
            self.search_with_slack(context)?;
        }
        Ok(Some(Step::Continue))
    }

    fn search_with_slack(&mut self, context: &mut Context) -> Result<(), Error> {
        let length = self.state.length();
        let DescentState { prepared, counterexamples, .. } = &mut self.state;
        let seconds = (SLACK_EFFORTS * prepared.effort_thread_seconds())
            .min(SLACK_SHARE * prepared.thread_seconds());
        let is_suited = prepared.ordered && prepared.widths.batched_steps > 0;
        if is_suited && length == context.ledger.lower() && seconds >= LEAST_SLACK_SECONDS {
            self.slack_search.search(
                context,
                prepared,
                seconds / prepared.seconds_of(1.0),
                counterexamples,
            )?;
            if context.ledger.lower() > length {
                self.state.restart(context.ledger.lower());
                self.state.prepared.tune(context, context.ledger.lower());
            }
        }
        Ok(())
    }

    fn restart(&mut self, context: &Context, length: usize) {
        self.state.restart(length);
        self.state.prepared.predict(context, length);
    }

    fn search(&mut self, context: &mut Context, time: Duration) -> Result<Step, Error> {
        context.recorder.plan(self.state.prepared.forecast(context).plan);
        context.recorder.tell(Event::Expecting(self.state.prepared.prediction.points()));
        let is_complete = self.state.advance(context, context.slice(time).max(FIRST_ROUND));

        self.record(context);
        let (only_first, lower) = (context.options.finds_one(), context.ledger.lower());
        let DescentState { found, overflow, .. } = &self.state;
        if !is_complete? {
            return Ok(Step::Continue);
        } else if !found.strings().is_empty() {
            let listing = context.listing(only_first, context.resources.memory / 2);
            return found.to_dag(listing).map(Step::Solved);
        } else if self.state.length() <= lower {
            return Err(Error::Internal("the descent missed the lower bound's string"));
        } else if context.ledger.is_below_floor() {
            return Ok(Step::Done);
        }
        match *overflow {
            _ if only_first && context.ledger.is_closed() => {
                Ok(Step::Solved(VerifiedDag::of_first(context.ledger.best())))
            }
            Some((length, bytes)) if length == lower => {
                Err(Error::Memory { what: "the list of all solutions", bytes })
            }
            _ => {
                // No string has the length that was guessed, so search for the longest that may exist.
                self.state.restart(context.ledger.upper());
                self.state.prepared.tune(context, context.ledger.upper());
                self.stage = Stage::Preparing(context.affordable(MAX_EFFORT, EFFORT_TIME_SHARE));
                Ok(Step::Continue)
            }
        }
    }

    fn record(&self, context: &Context) {
        let (points, table) = (&self.state.progress.points, &self.state.prepared.table);
        // Batches visit every level, and single points only those at whole steps from the end.
        let pruned = |level: usize| {
            let stride = table.stride();
            let visited = points[level] > 0 || (points.len() - 1 - level).is_multiple_of(stride);
            let up = (1..=stride.min(level)).find(|up| visited && points[level - up] > 0);
            up.map_or(0, |up| {
                let children = (table.symbols() as u64).pow(up as u32);
                points[level - up].saturating_mul(children).saturating_sub(points[level])
            })
        };
        context.recorder.stats().pruned = (0..points.len()).map(pruned).collect();
        context.recorder.stats().points.clone_from(points);
        let level = self.state.progress.pending.last().map_or(self.state.length(), Vec::len);
        let points = points.iter().fold(0u64, |sum, &n| sum.saturating_add(n));
        context.recorder.tell(Event::Progress { level, points });
    }
}

impl Search for Descent<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        match self.stage {
            Stage::New(limit) => {
                self.stage = Stage::PreparingBriefly(limit);
                Ok(Step::Started)
            }
            Stage::PreparingBriefly(limit) => {
                Ok(self.prepare(context, limit)?.unwrap_or_else(|| {
                    self.stage =
                        Stage::Preparing(context.affordable(MAX_EFFORT, EFFORT_TIME_SHARE));
                    context.recorder.plan(self.state.prepared.forecast(context).plan);
                    Step::Ready
                }))
            }
            Stage::Preparing(limit) => Ok(self.prepare(context, limit)?.unwrap_or_else(|| {
                self.stage = Stage::Searching(FIRST_ROUND);
                Step::Continue
            })),
            Stage::Searching(last) => {
                let time = (2 * last).min(LONGEST_ROUND);
                self.stage = Stage::Searching(time);
                self.search(context, time)
            }
        }
    }

    fn outlook(&self, context: &Context, _: Duration) -> Outlook {
        let DescentState { prepared, progress, executor, .. } = &self.state;
        let seconds = prepared.thread_seconds() / executor.threads() as f64;
        let visited = progress.points.iter().map(|&points| points as f64).sum::<f64>();
        let left = 1.0 - visited / prepared.prediction.points().max(1.0);
        let is_unprepared = matches!(self.stage, Stage::New(_) | Stage::PreparingBriefly(_))
            && context.count() > context.thresholds.few_sequences;
        match left > 0.0 {
            true if is_unprepared => Outlook::lasting(seconds / GAIN_OF_PREPARATION),
            true => Outlook::lasting(seconds * left),
            false => Outlook::default(),
        }
    }

    fn bytes(&self) -> u64 {
        let DescentState { prepared, progress, found, .. } = &self.state;
        let strings = found.strings().symbols().len() + progress.candidates.symbols().len();
        prepared.table_bytes() + strings as u64
    }

    /// Given any time at all, it takes larger samples than those that it was tuned on.
    fn forecast(&mut self, context: &mut Context, time: Duration) -> Result<Forecast, Error> {
        let prepared = &self.state.prepared;
        if time.is_zero() {
            return Ok(prepared.forecast(context));
        }
        let sampler = prepared.sampler(context, self.state.length(), FORECAST_SAMPLE);
        let predict = |seed| Sampler { seed, ..sampler }.predict(&prepared.widths);
        let samples: Vec<_> = parallel::each(1..=FORECAST_SAMPLES).map(predict);
        let mean = |value: fn(&Prediction) -> f64| {
            samples.iter().map(value).sum::<f64>() / samples.len() as f64
        };
        let thread_seconds = prepared.seconds_of(mean(|sample| sample.work));
        Ok(Forecast {
            points: mean(Prediction::points),
            thread_seconds,
            ..prepared.forecast(context)
        })
    }

    fn snapshot(&mut self, _: &mut Checkpoints) -> Result<Saved, Error> {
        Ok(Saved::Descent(self.state.saved()))
    }
}
