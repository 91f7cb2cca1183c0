//! The exact search of similar sequences, by the columns of their alignment.
//!
//! Of thousands of sequences it aligns a core. That grows by counterexamples, first to the string of its conserved
//! columns and then to its solutions. So it comes to hold each variant that matters, but not each combination of them.

use std::time::Duration;

use super::alignment::{Alignment, Ids};
use super::directions::Directions;
use super::passes;
use crate::checkpoint::{Checkpoints, Saved};
use crate::corpus::Verdict;
use crate::executor::Executor;
use crate::input::SequenceId;
use crate::method::columns::{Passes, Suffixes};
use crate::search::listing::{self, OneSolution};
use crate::search::{Context, Outlook, Search, Step};
use crate::solutions::Dag;
use crate::{Error, Event, Forecast, Lanes, Phase, Plan, Strategy};

/// A segment pauses after this long, or after half as long as the search has run. What it has
/// learnt is then lost.
const LEAST_SLICE: Duration = Duration::from_millis(20);
/// Each pass takes about this many times as long as the one before, if the time limit leaves that.
const GROWTH: f64 = 4.0;
/// Nothing tells how many passes are still needed, so a forecast assumes about three.
const UNKNOWN_PASSES_FACTOR: f64 = 64.0;
/// The share of the time left that passes can count on. The lower bound takes the rest.
const PASS_SHARE: f64 = 0.5;
/// A pass with less than this many times the work of the last would only repeat it.
const LEAST_GROWTH: f64 = 1.5;
/// The spread of a forecast from the start of the first pass, since hard places lie unevenly.
const FIRST_PASS_SPREAD: f64 = 3.0;

const NO_COLUMNS: Error = Error::Internal("there are no columns");
/// The alignment pauses after this long, or after as long as the search has run.
const ALIGNMENT_SLICE: Duration = Duration::from_millis(500);
/// A checkpoint that is due shortens a slice to no less than one part in this many of the time so far, or
/// to the next. Hard places would otherwise be begun again for ever.
const LEAST_SLICE_PART: u32 = 4;
const CHECKPOINT_PATIENCE: Duration = Duration::from_secs(300);
/// So many passes give most of what any number will. The second is the first to search hard places.
const FIRST_PASSES: usize = 2;
/// After those the search is a long shot if its gap is more than this share of its bound, or more than the next share
/// and so many symbols.
const WIDE_GAP: f64 = 0.15;
const LONG_GAP: (f64, f64) = (0.1, 500.0);

/// Listing the solutions can meet places that are harder than any in the passes, and cannot pause. In a race
/// it is given up after this many times the time so far, and tried again later.
const LISTING_PATIENCE: u32 = 3;
const LEAST_LISTING: Duration = Duration::from_millis(60);

/// While a core's passes take less than its checks, the search keeps its turn, but for no more than so many cores.
/// Any other search would have to pay for such checks too.
const CORES_IN_ONE_TURN: usize = 12;

/// Sequences are far apart if the conserved columns fall short of the upper bound by so many symbols, and by one
/// part in this many.
const FAR_APART: (usize, usize) = (20_000, 20);

pub(crate) struct Columns<'a> {
    executor: &'a dyn Executor,
    /// Whether it may become a long shot, and whether it has.
    on_trial: bool,
    is_long_shot: bool,
    /// The first of these until the alignment is complete, with the passes that a checkpoint holds.
    aligning: Option<(Alignment, Option<Passes>)>,
    directions: Option<Directions>,
    /// The alignment behind those, if it is of a core.
    core: Option<Alignment>,
    /// How often that has grown, the time of its checks, and whether its conserved string has passed one.
    enlargements: usize,
    checking: Duration,
    holds_conserved: bool,
    /// The time of the passes on the present alignment.
    spent: Duration,
    /// What had been spent when the last pass ended, and how many have.
    spent_before_pass: Duration,
    passes: usize,
    /// The columns that the first pass had before it when this search began.
    first_columns: usize,
    /// The time that a race gives to listing the solutions, and whether less has been too little.
    listing_time: Duration,
    is_listing_hard: bool,
    /// Whether so many columns vary that one pass is unlikely to do.
    is_far_apart: bool,
}

impl<'a> Columns<'a> {
    pub fn new(
        executor: &'a dyn Executor,
        context: &mut Context,
        on_trial: bool,
        saved: &Saved,
    ) -> Result<Self, Error> {
        context.recorder.phase(Phase::Tables);
        let (most, first) = context.thresholds.columns_core;
        let (core, passes) = match saved {
            Saved::Columns(passes) => (None, Some(passes.clone())),
            Saved::OnePass(pass) => (None, Some(Passes::from(pass.clone()))),
            Saved::CoreColumns(core, passes) => (Some(core.clone()), Some(passes.clone())),
            _ => ((context.count() > most).then(|| context.corpus.first(first)), None),
        };
        let alignment = match core {
            Some(core) => Alignment::of_core(context, core)?,
            None => Alignment::new(context, Ids::First(context.count()))?,
        };
        Ok(Self {
            executor,
            on_trial,
            is_long_shot: false,
            aligning: Some((alignment, passes)),
            directions: None,
            core: None,
            enlargements: 0,
            checking: Duration::ZERO,
            holds_conserved: false,
            spent: Duration::ZERO,
            spent_before_pass: Duration::ZERO,
            passes: 0,
            first_columns: 0,
            listing_time: LEAST_LISTING,
            is_listing_hard: false,
            is_far_apart: false,
        })
    }

    /// Aligns more sequences, or joins their alignments.
    fn align(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Tables);
        if let Some((alignment, _)) = self.aligning.as_mut().filter(|(one, _)| !one.is_complete()) {
            let is_tested = self.on_trial && !self.is_long_shot;
            let share = if is_tested { context.thresholds.least_anchored } else { 0.0 };
            let time = context.slice(ALIGNMENT_SLICE.max(context.recorder.elapsed() / 2));
            if alignment.extend(context, share, time)? {
                return Ok(Step::Continue);
            }
            self.is_long_shot = true;
            return Ok(Step::Started);
        }
        let mut of_core = None;
        if let Some((alignment, _)) = self.aligning.as_mut().filter(|(one, _)| one.core().is_some())
        {
            let matrix = of_core.insert(alignment.matrix(context)?);
            if !self.holds_conserved {
                let started = context.halt.clock().now();
                let verdict = context.verify_dag(Dag::of_string(matrix.conserved_string()))?;
                self.checking += context.halt.clock().since(started);
                if let Verdict::Refuted(_, counterexamples) = verdict {
                    self.enlargements += 1;
                    return alignment.add(&counterexamples).map(|()| Step::Continue);
                }
                self.holds_conserved = true;
            }
        }
        let (alignment, passes) = self.aligning.take().ok_or(NO_COLUMNS)?;
        let matrix = match of_core {
            Some(matrix) => {
                self.core = Some(alignment);
                matrix
            }
            None => alignment.finish(context)?,
        };
        let string = matrix.conserved_string();
        let lost = context.ledger.upper().saturating_sub(string.len());
        self.is_far_apart = lost > FAR_APART.0.max(string.len() / FAR_APART.1);
        let suffixes = Suffixes::new(matrix, context.thresholds.columns, false);
        let directions = self.directions.insert(Directions::new(suffixes));
        if passes.is_some_and(|passes| !directions.resume(passes)) {
            let warning = "the checkpoint is of another alignment, so only its bounds are used";
            context.recorder.tell(Event::Warning(warning));
        }
        let suffixes = directions.leader();
        self.first_columns = suffixes.columns_left();
        context.recorder.plan(plan(context, suffixes, &self.core));
        if self.core.is_none() {
            context.offer(string)?;
        }
        Ok(if self.is_far_apart { Step::Started } else { Step::Continue })
    }

    /// Starts again with the counterexamples of the core's solutions.
    fn enlarge_core(&mut self, counterexamples: &[SequenceId]) -> Result<Step, Error> {
        let whole = Error::Internal("a solution is not in every sequence that was searched");
        let mut alignment = self.core.take().ok_or(whole)?;
        alignment.add(counterexamples)?;
        (self.aligning, self.directions) = (Some((alignment, None)), None);
        (self.spent, self.spent_before_pass, self.passes) = Default::default();
        (self.enlargements, self.is_listing_hard) = (self.enlargements + 1, false);
        Ok(Step::Continue)
    }

    fn suffixes(&self) -> Option<&Suffixes> {
        self.directions.as_ref().map(Directions::leader)
    }

    fn keeps_its_turn(&self, context: &Context) -> bool {
        let is_core_aligned =
            |(alignment, _): &(Alignment, _)| alignment.core().is_some() && alignment.is_complete();
        let is_cheap = self.spent < self.checking || self.aligning.iter().any(is_core_aligned);
        is_cheap
            && self.enlargements <= CORES_IN_ONE_TURN
            && !(self.is_long_shot || self.is_far_apart || self.is_listing_hard)
            && !context.slice(Duration::MAX).is_zero()
    }

    /// The share of the first pass that this search has done.
    fn share_done(&self, suffixes: &Suffixes) -> f64 {
        let done = self.first_columns.saturating_sub(suffixes.columns_left());
        done.max(1) as f64 / self.first_columns.max(1) as f64
    }

    /// Goes on for a `time` that depends on what the direction has had, and says whether a pass has ended.
    fn advance(
        &mut self,
        context: &mut Context,
        time: impl Fn(&Context, Duration) -> Duration,
    ) -> Result<bool, Error> {
        let directions = self.directions.as_mut().ok_or(NO_COLUMNS)?;
        context.recorder.phase(Phase::Search);
        let (started, upper) = (context.halt.clock().now(), context.ledger.upper());
        let has_ended = directions.take_turn(context, |suffixes, had| {
            let time = time(context, had);
            let pass = (self.spent - self.spent_before_pass + time / 2).as_secs_f64();
            let fitting = context.affordable(Duration::MAX, PASS_SHARE).as_secs_f64() / pass;
            let growth = if fitting < GROWTH * GROWTH {
                fitting.clamp(LEAST_GROWTH, 2.0 * GROWTH)
            } else {
                GROWTH
            };
            passes::advance(suffixes, self.executor, context, (time, growth))
        })?;
        let suffixes = directions.leader();
        self.spent += context.halt.clock().since(started);
        if has_ended {
            (self.spent_before_pass, self.passes) = (self.spent, self.passes + 1);
            let upper = suffixes.upper_bound() as f64;
            let gap = upper - context.ledger.lower() as f64;
            let is_wide = gap > WIDE_GAP * upper || gap > (LONG_GAP.0 * upper).max(LONG_GAP.1);
            self.is_long_shot =
                self.on_trial && is_wide && (self.is_long_shot || self.passes >= FIRST_PASSES);
        }
        if suffixes.upper_bound() < upper {
            prove(context, suffixes, &self.core)?;
        }
        let (level, points) = (suffixes.columns() - suffixes.columns_left(), suffixes.points());
        context.recorder.tell(Event::Progress { level, points });
        Ok(has_ended)
    }
}

fn core_of(alignment: &Option<Alignment>) -> Option<&[SequenceId]> {
    alignment.as_ref().and_then(Alignment::core)
}

fn plan(context: &Context, suffixes: &Suffixes, core: &Option<Alignment>) -> Plan {
    let bounds = format!("an alignment of {} columns", suffixes.columns());
    context.plan(
        Strategy::Columns,
        Lanes::U32,
        &bounds,
        core_of(core).map_or(context.count(), <[_]>::len),
    )
}

fn prove(
    context: &mut Context,
    suffixes: &Suffixes,
    core: &Option<Alignment>,
) -> Result<(), Error> {
    let aligned = core_of(core).map_or_else(|| context.corpus.first(usize::MAX), <[_]>::to_vec);
    context.ledger.prove(suffixes.upper_bound(), &aligned)
}

fn finish(
    context: &mut Context,
    suffixes: &Suffixes,
    core: &Option<Alignment>,
) -> Result<Verdict, Error> {
    prove(context, suffixes, core)?;
    let memory = context.resources.memory.saturating_sub(suffixes.bytes());
    let trace = |context: &Context, only_first| {
        context.recorder.phase(Phase::Trace);
        suffixes.solutions(context.resources.backend, context.listing(only_first, memory))
    };
    listing::one_then_all(context, OneSolution::Costly, trace)
}

impl Columns<'_> {
    fn work(&mut self, context: &mut Context) -> Result<Step, Error> {
        let Some(suffixes) = self.suffixes() else { return self.align(context) };
        context.recorder.plan(plan(context, suffixes, &self.core));
        if suffixes.is_exact() {
            let halt = &context.halt.interrupted_after(self.on_trial.then_some(self.listing_time));
            return match finish(&mut context.with_halt(halt), suffixes, &self.core) {
                Err(Error::Stopped) if context.halt.check().is_ok() => {
                    self.is_listing_hard = true;
                    Ok(Step::Started)
                }
                Err(error) => Err(error),
                Ok(Verdict::Held(solutions)) => {
                    listing::report_nodes(context, &solutions);
                    Ok(Step::Solved(solutions))
                }
                Ok(Verdict::Refuted(_, counterexamples)) => self.enlarge_core(&counterexamples),
            };
        }
        let was_hard = suffixes.is_hard();
        let has_ended = self.advance(context, |context, had| {
            let least = (had / LEAST_SLICE_PART).min(CHECKPOINT_PATIENCE);
            context.slice(LEAST_SLICE.max(had / 2)).max(least)
        })?;
        // Forecast again after each pass but the last, and as soon as one pass proves too few.
        let needs_forecast =
            self.suffixes().is_some_and(Suffixes::is_hard) && (has_ended || !was_hard);
        Ok(if needs_forecast { Step::Ready } else { Step::Continue })
    }
}

impl Search for Columns<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        loop {
            let step = self.work(context);
            self.listing_time = LEAST_LISTING.max(LISTING_PATIENCE * context.recorder.elapsed());
            if !matches!(step, Ok(Step::Continue | Step::Ready)) || !self.keeps_its_turn(context) {
                return step;
            }
            context.halt.check()?;
        }
    }

    fn outlook(&self, _: &Context, spent: Duration) -> Outlook {
        let (spent, in_passes) = (spent.as_secs_f64(), self.spent.as_secs_f64());
        let outlook = match (&self.aligning, self.suffixes()) {
            // Joining the alignments, the first pass and the solutions take about as long again.
            (Some((alignment, _)), _) => {
                Outlook::lasting(spent * (2.0 / alignment.share_done().max(0.01) - 1.0))
            }
            _ if self.is_listing_hard => {
                let seconds = self.listing_time.as_secs_f64();
                Outlook { seconds, setup: seconds, ..Outlook::default() }
            }
            (_, Some(suffixes)) if self.is_far_apart && !suffixes.is_exact() => Outlook::default(),
            (_, Some(suffixes)) if suffixes.is_exact() || self.spent.is_zero() => {
                Outlook::lasting(spent)
            }
            (_, Some(suffixes)) if !suffixes.is_hard() && self.passes == 0 => {
                Outlook::lasting(in_passes * (1.0 / self.share_done(suffixes) - 1.0) + spent / 2.0)
            }
            _ => Outlook::default(),
        };
        let closes_gap = self.suffixes().is_some_and(Suffixes::is_hard)
            && self.passes < FIRST_PASSES
            && !(self.is_long_shot || self.is_far_apart);
        Outlook { is_long_shot: self.is_long_shot, closes_gap, ..outlook }
    }

    fn bytes(&self) -> u64 {
        self.aligning.as_ref().map_or(0, |(alignment, _)| alignment.bytes())
            + self.core.as_ref().map_or(0, Alignment::bytes)
            + self.directions.as_ref().map_or(0, Directions::bytes)
    }

    fn snapshot(&mut self, _: &mut Checkpoints) -> Result<Saved, Error> {
        Ok(match (self.suffixes().map(Suffixes::passes), core_of(&self.core)) {
            (None, _) => Saved::Nothing,
            (Some(passes), None) => Saved::Columns(passes),
            (Some(passes), Some(core)) => Saved::CoreColumns(core.to_vec(), passes),
        })
    }

    fn forecast(&mut self, context: &mut Context, time: Duration) -> Result<Forecast, Error> {
        while self.directions.is_none() {
            self.align(context)?;
        }
        if !time.is_zero() {
            self.advance(context, |_, _| time)?;
        }
        let suffixes = self.suffixes().ok_or(NO_COLUMNS)?;
        let is_guess =
            self.is_listing_hard || !suffixes.is_exact() && (suffixes.is_hard() || self.passes > 0);
        let (factor, spread) = match is_guess {
            true => (UNKNOWN_PASSES_FACTOR, UNKNOWN_PASSES_FACTOR),
            false => (1.0 / self.share_done(suffixes), FIRST_PASS_SPREAD),
        };
        let max_threads = suffixes.segments(time).count().max(1);
        Ok(Forecast {
            max_threads,
            is_guess,
            points: suffixes.points() as f64 * factor + context.ledger.upper() as f64,
            thread_seconds: self.spent.as_secs_f64()
                * factor
                * self.executor.threads().min(max_threads) as f64,
            table_bytes: suffixes.bytes() as f64,
            spread,
            ..context.forecast(plan(context, suffixes, &self.core))
        })
    }
}
