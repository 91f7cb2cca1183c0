//! Runs the stages in order, and chooses among the searches.
//!
//! ```text
//! reduce -> core + beam -> tables -> search -> solutions -> check
//!             ^                                               |
//!             +------------------- refuters ------------------+
//! ```

mod anytime;
mod certificate;
mod descent;
mod journal;
mod ladder;
mod levels;
mod lower;
mod merge;
mod options;
mod outcome;
mod plan;
mod probe;
mod published;
mod remote;
mod run;

pub use options::{CheckpointOptions, Find, Options, Strategy};
pub use outcome::{Event, Forecast, Observer, Outcome, Phase, Plan, Stats};

use crate::check::Checker;
use crate::checkpoint::Checkpoints;
use crate::cluster::{Cluster, Resources};
use crate::reduce::{Common, Member, Reduced};
use crate::solutions::Dag;
use crate::{Backend, Error, Halt, Sequences, Solutions, memory};
use journal::Journal;
use run::Run;

/// The memory that the order of the sequences takes for each, while it is sorted.
const ORDER_BYTES: u64 = 24;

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
}

impl<'a> Solver<'a> {
    /// An embedded search that nobody watches.
    pub fn new(options: &'a Options) -> Self {
        Self { options, observer: &(), halt: Halt::default(), cluster: None }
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

    /// Runs the search.
    pub fn solve(self, sequences: &Sequences) -> Result<Outcome, Error> {
        // From a thread of the pool, a small parallel step costs no hand-over.
        rayon::scope(|_| self.solve_here(sequences))
    }

    fn solve_here(self, sequences: &Sequences) -> Result<Outcome, Error> {
        let options = self.options;
        if options.algorithm().is_some() && (options.checkpoint.is_some() || self.cluster.is_some())
        {
            return Err(Error::Options(
                "the published algorithms take neither workers nor checkpoints".into(),
            ));
        }
        let journal = Journal::new(self.observer);
        let common = Common::find(sequences);
        let (dag, letters, upper_bound, mut certificate, finished) =
            match Reduced::new(sequences, &common) {
                None => (Dag::default(), Vec::new(), 0, vec![0], true),
                Some(reduced) => self.with_run(sequences, &reduced, &journal, |run| {
                    let dag = run.search(sequences)?;
                    let finished = dag.is_some();
                    let dag = dag.unwrap_or_else(|| Dag::of_string(&run.best));
                    Ok((
                        dag,
                        reduced.letters.clone(),
                        run.upper_bound,
                        run.certificate.clone(),
                        finished,
                    ))
                })?,
            };
        common.complete(sequences, &mut certificate);
        certificate.sort_unstable();
        certificate.dedup();
        let solutions = Solutions::new(dag, letters);
        Ok(Outcome {
            count: (finished && !options.finds_one()).then(|| solutions.count()),
            solutions,
            upper_bound,
            finished,
            certificate: certificate.into_iter().map(|member: Member| member as usize).collect(),
            stats: journal.close(),
        })
    }

    /// Predicts the search from samples of it, in a few seconds. `None` means that the sequences
    /// share no symbol, so that there is nothing to search.
    /// With `on_workers` it predicts the search that workers would run.
    pub fn estimate(
        self,
        sequences: &Sequences,
        on_workers: bool,
    ) -> Result<Option<Forecast>, Error> {
        let journal = Journal::new(self.observer);
        let Some(reduced) = Reduced::new(sequences, &Common::find(sequences)) else {
            return Ok(None);
        };
        let estimate = |run: &mut Run| {
            run.has_workers = on_workers;
            plan::estimate(run).map(Some)
        };
        rayon::scope(|_| self.with_run(sequences, &reduced, &journal, estimate))
    }

    fn with_run<T>(
        self,
        sequences: &Sequences,
        reduced: &Reduced,
        journal: &Journal,
        work: impl FnOnce(&mut Run) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let options = self.options;
        let bytes = sequences.memory() + ORDER_BYTES * sequences.count() as u64;
        let budget = options.memory.unwrap_or_else(memory::default_budget);
        let spare = budget.checked_sub(bytes).ok_or(Error::Memory { what: "the input", bytes })?;
        // The check's tiles take one bit for each symbol of the alphabet where the input takes two.
        let for_check = (spare / 4).min(sequences.memory() * reduced.alphabet.size() as u64);
        let resources = Resources {
            backend: options.backend.unwrap_or_else(Backend::best),
            memory: spare - for_check,
            spill_folder: options.spill_folder.clone().unwrap_or_else(std::env::temp_dir),
        };
        let halt = options.time_limit.map_or(self.halt.clone(), |limit| self.halt.within(limit));
        let checker = Checker::new(reduced, resources.backend, for_check);
        let mut run = Run::new(&checker, options, resources, halt, journal);
        (run.cluster, run.has_workers) = (self.cluster, self.cluster.is_some());
        work(&mut run)
    }
}

impl Run<'_> {
    /// The solutions, or `None` after a stop.
    fn search(&mut self, sequences: &Sequences) -> Result<Option<Dag>, Error> {
        let mut snapshot = None;
        if let Some(options) = &self.options.checkpoint {
            self.journal.phase(Phase::Checkpoint);
            let warn = |warning: String| self.journal.tell(Event::Warning(&warning));
            let (checkpoints, newest) = Checkpoints::open(options, sequences.fingerprint(), warn)?;
            (self.checkpoints, snapshot) = (Some(checkpoints), newest);
        }
        if let Some(snapshot) = snapshot {
            self.resume(snapshot, sequences.count())?;
        }
        let result = match self.options.algorithm() {
            Some(algorithm) => published::solve(self, algorithm, sequences.count()),
            None => plan::solve(self),
        };
        let dag = match result {
            Ok(dag) => dag,
            Err(Error::Stopped) => return self.save().map(|()| None),
            // The first failure is the one to report, whether or not this works.
            Err(error @ Error::Cluster(_)) => return self.save().and(Err(error)),
            Err(error) => return Err(error),
        };
        if self.options.small_certificate {
            certificate::shrink(self)?;
        }
        Ok(Some(dag))
    }
}
