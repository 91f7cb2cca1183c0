//! The library's entry point: it sets a run up, and turns its ledger into an outcome.

use super::driver::{Driver, Setup};
use super::holding::{Conditions, Held, Prepared};
use super::plan::facts::{Capacity, Facts, Goal};
use crate::base::memory;
use crate::base::parallel;
use crate::checkpoint::Checkpoints;
use crate::cluster::Cluster;
use crate::corpus::VerifiedDag;
use crate::executor::{Either, Executor, LegacyExecutor, Threads, WorkerExecutor};
use crate::method::resources::Resources;
use crate::problem::{CommonSymbols, SharedTokens};
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::search::ledger::Ledger;
use crate::search::tokens::TokenSearch;
use crate::solutions::Dag;
use crate::{
    Backend, Error, Event, Failure, Forecast, Halt, Input, Observer, Options, Outcome, Phase,
    Sequences, Solutions, Stop, Strategy,
};

/// Finds the longest common subsequences of `sequences`.
pub fn solve(sequences: &Sequences, options: &Options) -> Result<Outcome, Error> {
    Solver::new(options).solve(sequences)
}

/// A search with an observer, a stop signal or workers.
///
/// ```
/// use mlcs_common::{Halt, Options, Sequences, Solver};
///
/// let sequences = Sequences::from_strings(&["GAAGCGTA", "AGTCTGAC"])?;
/// let halt = Halt::default();
/// halt.raise();
/// let outcome = Solver::new(&Options::default()).halt(halt).solve(&sequences)?;
/// assert!(!outcome.finished);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Solver<'a> {
    options: &'a Options,
    observer: &'a dyn Observer,
    halt: Halt,
    cluster: Option<&'a dyn Cluster>,
    thresholds: Thresholds,
}

impl<'a> Solver<'a> {
    /// An embedded search that nobody watches.
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            observer: &(),
            halt: Halt::default(),
            cluster: None,
            thresholds: Thresholds::default(),
        }
    }

    /// Reports events to `observer`.
    #[must_use]
    pub fn observer(self, observer: &'a dyn Observer) -> Self {
        Self { observer, ..self }
    }

    /// Stops when `halt` fires, as at the time limit.
    #[must_use]
    pub fn halt(self, halt: Halt) -> Self {
        Self { halt, ..self }
    }

    /// Searches on workers.
    #[must_use]
    pub fn cluster(self, cluster: &'a dyn Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    #[cfg(feature = "simulation")]
    #[doc(hidden)]
    #[must_use]
    pub fn thresholds(self, thresholds: Thresholds) -> Self {
        Self { thresholds, ..self }
    }

    /// Runs the search. A time limit, a stop or a lack of memory is no error: the outcome says so.
    pub fn solve(self, sequences: &Sequences) -> Result<Outcome, Error> {
        self.run(sequences).map_err(|failure| failure.error)
    }

    /// Like [`Self::solve`], but a failure of a disk or of the workers comes with the best string
    /// and the proven bound.
    pub fn run(self, sequences: &Sequences) -> Result<Outcome, Failure> {
        self.run_input(&sequences.clone().into())
    }

    /// Like [`Self::run`]. A spooled input is distributed to the workers.
    pub fn run_input(self, input: &Input) -> Result<Outcome, Failure> {
        let options = self.options;
        if options.algorithm().is_some() && (options.checkpoint.is_some() || self.cluster.is_some())
        {
            let cause = "the published algorithms take neither workers nor checkpoints";
            return Err(Error::Options(cause.into()).into());
        }
        if options.algorithm().is_some() && options.may_lack(input.count())? > 0 {
            return Err(
                Error::Options("the published algorithms take no --min-support".into()).into()
            );
        }
        let recorder = Recorder::new(self.observer, self.halt.clock().clone())
            .watching(options.gap, options.settles);
        let (mut outcome, error) =
            parallel::in_pool(|| self.conclude(input, &recorder, &|letters| letters))?;
        let is_close = recorder.is_enough(outcome.length(), outcome.upper_bound);
        outcome.stats = recorder.close();
        outcome.stop = error.as_ref().map(|error| match error {
            _ if is_close && error.is_limit() => Stop::Gap,
            Error::Stopped if self.halt.is_raised() => Stop::Requested,
            Error::Stopped => Stop::TimeLimit,
            _ if error.is_out_of_memory() => Stop::Memory(error.to_string()),
            _ => Stop::Failure(error.to_string()),
        });
        match error {
            None => Ok(outcome),
            Some(error) if error.is_limit() => Ok(outcome),
            Some(error @ Error::Internal(_)) => Err(error.into()),
            Some(error) => Err(Failure { error, outcome: Some(Box::new(outcome)) }),
        }
    }

    /// The outcome without its figures, and what ended the search early if anything did. `respell` gives
    /// the text that the characters of the input stand for.
    fn conclude(
        &self,
        input: &Input,
        recorder: &Recorder,
        respell: &dyn Fn(Solutions) -> Solutions,
    ) -> Result<(Outcome, Option<Error>), Error> {
        let conditions @ Conditions { may_lack, .. } = self.conditions(input.count())?;
        if let Some(tokenised) = input.tokenised() {
            let shared = SharedTokens::new(tokenised, may_lack);
            let budget = conditions.budget.saturating_sub(input.bytes() + shared.bytes());
            return self.conclude_tokens(&shared, recorder, Conditions { budget, ..conditions });
        }
        let held = Held::new(input, recorder, conditions)?;
        let (common, options, support) =
            (held.common_symbols(may_lack), self.options, input.count() - may_lack);
        let outcome = |ledger: &Ledger, solutions, count, error: Option<Error>| {
            let mut certificate = ledger.certificate().to_vec();
            common.complete(input, &mut certificate)?;
            certificate.sort_unstable();
            certificate.dedup();
            let certificate = certificate.into_iter().map(|id| id as usize).collect();
            Ok((
                Outcome {
                    certificate,
                    ..ledger.outcome(respell(solutions), count, support, error.is_none())
                },
                error,
            ))
        };
        let memory = conditions.team.map_or(u64::MAX, |team| {
            team.members().iter().map(|member| member.spare).fold(0, u64::saturating_add)
        });
        let request = Facts {
            own: Capacity { threads: rayon::current_num_threads(), memory: conditions.budget },
            workers: self.cluster.map(|cluster| Capacity { threads: cluster.threads(), memory }),
            has_team: conditions.team.is_some(),
            settles: options.settles,
            sequences: input.count(),
            ..Facts::default()
        };
        let result = self.drive((held, &common), recorder, request, |driver, letters| {
            if let Some(saving) = &options.checkpoint {
                recorder.phase(Phase::Checkpoint);
                let warn = |warning: String| recorder.tell(Event::Warning(&warning));
                let (checkpoints, newest) = Checkpoints::open(
                    saving,
                    input.fingerprint()? ^ may_lack as u128,
                    self.halt.clock().clone(),
                    warn,
                )?;
                driver.resume(checkpoints, newest)?;
                recorder
                    .tell_strings_like(respell(Solutions::new(Dag::default(), letters.clone())));
                driver.ledger.tell_best();
            }
            let (error, count, ledger) = (driver.run().err(), driver.count.take(), &driver.ledger);
            let dag = driver
                .solutions
                .take()
                .unwrap_or_else(|| VerifiedDag::of_first(ledger.best()))
                .into_dag();
            let (mut outcome, error) = outcome(ledger, Solutions::new(dag, letters), count, error)?;
            if let Some(places) = ledger.unproven_stretches(driver.setup.corpus) {
                outcome.unproven = places;
            }
            Ok((outcome, error))
        });
        match result {
            Ok(Some(concluded)) => Ok(concluded),
            Ok(None) => {
                let ledger = Ledger::new(0, (0..=may_lack as u32).collect(), recorder);
                outcome(
                    &ledger,
                    Solutions::default(),
                    (!options.finds_one()).then(|| 1u8.into()),
                    None,
                )
            }
            // With no room to search, the shortest sequences are all that is known.
            Err(error @ Error::Memory { .. }) => {
                let mut shortest = std::collections::BinaryHeap::new();
                for part in input.parts() {
                    let part = part?;
                    for index in part.indices() {
                        shortest.push((part.length(index), index as u32));
                        if shortest.len() > may_lack + 1 {
                            shortest.pop();
                        }
                    }
                }
                let upper_bound = shortest.peek().map_or(0, |longest| longest.0);
                let ids = shortest.into_iter().map(|entry| entry.1).collect();
                outcome(
                    &Ledger::new(upper_bound, ids, recorder),
                    Solutions::default(),
                    None,
                    Some(error),
                )
            }
            Err(error) => Err(error),
        }
    }

    /// Symbols that do not fit in a byte get one if few enough are shared.
    fn conclude_tokens(
        &self,
        shared: &SharedTokens,
        recorder: &Recorder,
        conditions: Conditions,
    ) -> Result<(Outcome, Option<Error>), Error> {
        let Some(narrow) = shared.narrow() else {
            if self.cluster.is_some() || self.options.checkpoint.is_some() {
                recorder.tell(Event::Warning("more than 255 symbols are shared, and their search uses neither workers nor checkpoints"));
            }
            let (backend, memory, halt) =
                (conditions.backend, conditions.budget, self.limited_halt(recorder));
            return TokenSearch::solve(
                shared,
                self.options,
                (&self.thresholds, recorder),
                (backend, memory),
                halt,
            );
        };
        let respell = |codes: Solutions| {
            codes.respelt(|code| shared.spelling(code as usize), shared.separator())
        };
        let (mut outcome, error) = self.conclude(&narrow.into(), recorder, &respell)?;
        shared.complete(&mut outcome.certificate);
        Ok((outcome, error))
    }

    fn limited_halt(&self, recorder: &Recorder) -> Halt {
        let halt = self.halt.or_when(recorder.gap_flag());
        self.options.time_limit.map_or(halt.clone(), |limit| halt.within(limit))
    }

    /// Runs the search for a second, and predicts the rest from samples of it. `None` means that the sequences
    /// share no symbol, so that there is nothing to search.
    /// With `on_workers` it predicts the search that workers would run.
    pub fn estimate(
        self,
        sequences: &Sequences,
        on_workers: bool,
    ) -> Result<Option<Forecast>, Error> {
        let workers = on_workers.then_some(Capacity { threads: usize::MAX, memory: u64::MAX });
        self.estimate_with(sequences, rayon::current_num_threads(), workers)
    }

    /// Like [`Self::estimate`], for a coordinator of so many threads and for all its workers together.
    pub fn estimate_with(
        self,
        sequences: &Sequences,
        threads: usize,
        workers: Option<Capacity>,
    ) -> Result<Option<Forecast>, Error> {
        if self.options.algorithm().is_some() {
            return Err(Error::Options("the published algorithms have no estimate".into()));
        }
        let Conditions { budget, may_lack, .. } = self.conditions(sequences.count())?;
        if let Some(tokenised) = sequences.tokenised() {
            let narrow = SharedTokens::new(tokenised, may_lack).narrow();
            let narrow = narrow.ok_or_else(|| Error::Options("there is no estimate where more than 255 symbols are shared; try the search with --time-limit".into()))?;
            return self.estimate_with(&narrow, threads, workers);
        }
        let recorder = Recorder::new(self.observer, self.halt.clock().clone());
        let own = Capacity { threads, memory: budget };
        let request = Facts {
            goal: Goal::Estimate,
            own,
            workers,
            has_team: true,
            sequences: sequences.count(),
            ..Facts::default()
        };
        let estimate = |driver: &mut Driver, _| driver.run().map(|()| driver.take_forecast());
        let (held, common) =
            (Held::Here(sequences.clone()), CommonSymbols::lacking_in(sequences, may_lack));
        Ok(parallel::in_pool(|| self.drive((held, &common), &recorder, request, estimate))?
            .flatten())
    }

    fn conditions(&self, sequences: usize) -> Result<Conditions<'_>, Error> {
        Ok(Conditions {
            may_lack: self.options.may_lack(sequences)?,
            team: self.cluster.and_then(Cluster::team),
            distribute: self.options.distribute,
            thresholds: &self.thresholds,
            backend: self.options.backend.unwrap_or_else(Backend::best),
            budget: self.options.memory.unwrap_or_else(memory::default_budget),
        })
    }

    /// Reduces the input, and gives `work` a driver for it, with the character of each symbol.
    /// `None` means that the sequences share no symbol.
    fn drive<T>(
        &self,
        (held, common): (Held, &CommonSymbols),
        recorder: &Recorder,
        request: Facts,
        work: impl FnOnce(&mut Driver, Vec<char>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let Self { options, thresholds, .. } = self;
        let halt = self.limited_halt(recorder);
        let conditions @ Conditions { backend, .. } = self.conditions(request.sequences)?;
        let Some(Prepared { corpus, letters, memory }) = held.prepare(common, conditions)? else {
            return Ok(None);
        };
        if let (Some(Strategy::Pair), count @ 3..) = (options.strategy, corpus.summary().count) {
            return Err(Error::Options(format!(
                "the pair search takes two sequences, and {count} matter here"
            )));
        }
        let workers = self.cluster.map(|cluster| -> Box<dyn Executor> {
            match cluster.team() {
                Some(team) => Box::new(WorkerExecutor::new(cluster, team, recorder, thresholds)),
                None => Box::new(LegacyExecutor::new(cluster)),
            }
        });
        let threads = Threads::recording(backend, recorder);
        let setup = Setup {
            corpus: corpus.as_ref(),
            options,
            thresholds,
            recorder,
            executor: &Either::new(&threads, workers.as_deref()),
            resources: Resources {
                backend,
                memory,
                spill_folder: options.spill_folder.clone().unwrap_or_else(std::env::temp_dir),
            },
            halt,
        };
        let mut driver = Driver::new(setup, request)?;
        work(&mut driver, letters).map(Some)
    }
}
