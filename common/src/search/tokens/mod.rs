//! A whole run on more symbols than a byte holds, which the tables and the kernels do not take.

use std::sync::Arc;

use rayon::prelude::*;

use crate::method::support::projection::{self, Branches, Texts};
use crate::method::tokens::TokenLevels;
use crate::problem::SharedTokens;
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::solutions::{Dag, Listing};
use crate::{
    Backend, Error, Event, Halt, Lanes, Options, Outcome, Phase, Plan, Solutions, Stats, Strategy,
};

/// The width of the beam that gives the first lower bound.
const FIRST_WIDTH: usize = 16;

pub(crate) struct TokenSearch<'a> {
    texts: Arc<Texts>,
    recorder: &'a Recorder<'a>,
    halt: Halt,
    memory: u64,
    only_first: bool,
    /// Its support has been checked.
    best: Vec<u32>,
    upper: usize,
}

impl<'a> TokenSearch<'a> {
    /// The outcome without its figures, and what ended the search early if anything did.
    pub fn solve(
        shared: &SharedTokens,
        options: &Options,
        (limits, recorder): (&Thresholds, &'a Recorder<'a>),
        (backend, memory): (Backend, u64),
        halt: Halt,
    ) -> Result<(Outcome, Option<Error>), Error> {
        let sequences = Vec::from_iter(shared.sequences().map(Vec::from_iter));
        let (count, mut lengths) =
            (sequences.len(), Vec::from_iter(sequences.iter().map(Vec::len)));
        let (texts, upper) = (
            Texts::new(shared.count(), sequences, count - shared.may_lack),
            *lengths.select_nth_unstable(shared.may_lack).1,
        );
        let are_many = shared.may_lack > 0
            && count > limits.few_sequences
            && upper <= limits.max_projection_length;
        let strategy = options.strategy.unwrap_or(if are_many {
            Strategy::Descent
        } else {
            Strategy::Dominance
        });
        let (support, memory) =
            (texts.support, memory.saturating_sub(shared.input_bytes() + texts.bytes()));
        let mut wide = Self {
            texts: Arc::new(texts),
            recorder,
            halt,
            memory,
            only_first: options.finds_one(),
            best: Vec::new(),
            upper,
        };
        let bounds = "the symbols left in enough sequences".into();
        recorder.plan(Plan {
            strategy,
            lanes: Lanes::U32,
            bounds,
            core_size: count,
            reduced_size: count,
            distributed: false,
            placement: None,
        });
        let found = match strategy {
            Strategy::Descent => wide.project(),
            Strategy::Dominance => wide.dominate(backend),
            _ => {
                return Err(Error::Options(format!(
                    "{} symbols are shared, and only the descent and the dominance search take more than 255",
                    shared.count()
                )));
            }
        };
        let counted = found.and_then(|dag| {
            Ok(((!wide.only_first).then(|| dag.count(&wide.halt)).transpose()?, dag))
        });
        let (solutions, dag, error) = match counted {
            Ok((solutions, dag)) => (solutions, dag, None),
            Err(error) => (None, Dag::of_string(&wide.best), Some(error)),
        };
        let spellings = (0..shared.count()).map(|symbol| shared.spelling(symbol)).collect();
        let outcome = Outcome {
            solutions: Solutions::spelt(dag, spellings, shared.separator()),
            count: solutions,
            support,
            upper_bound: wide.upper,
            finished: error.is_none(),
            stop: None,
            certificate: (0..count).collect(),
            stats: Stats::default(),
        };
        Ok((outcome, error))
    }

    /// Takes a string that must have the support, and an upper bound.
    fn record(&mut self, string: &[u32], upper: usize) -> Result<(), Error> {
        let before = (self.best.len(), self.upper);
        if string.len() > self.best.len() {
            self.best = string.to_vec();
        }
        self.upper = self.upper.min(upper.max(self.best.len()));
        if !self.texts.supports(string) || self.best.len() > self.upper {
            return Err(Error::Internal("a string of many symbols has failed the check"));
        } else if before != (self.best.len(), self.upper) {
            self.recorder.bounds(self.best.len(), self.upper);
        }
        Ok(())
    }

    fn listing(&self) -> Listing<'_> {
        Listing { only_first: self.only_first, memory: self.memory / 2, halt: &self.halt }
    }

    fn dominate(&mut self, backend: Backend) -> Result<Dag<u32>, Error> {
        let bytes = TokenLevels::index_bytes(&self.texts);
        self.memory = self
            .memory
            .checked_sub(bytes)
            .ok_or(Error::Memory { what: "the index of the symbols", bytes })?;
        let (mut sparse, never) = (TokenLevels::new(&self.texts, backend), Halt::default());
        for (phase, most) in [(Phase::Beam, FIRST_WIDTH), (Phase::Search, usize::MAX)] {
            self.recorder.phase(phase);
            sparse.restart();
            let mut points = 0;
            let end = loop {
                match sparse.advance((self.best.len(), most), self.memory / 2, &self.halt) {
                    Ok(true) => points += sparse.points().next_back().unwrap_or(0),
                    end => break end,
                }
                self.recorder.tell(Event::Progress { level: sparse.length(), points });
            };
            let upper = match end {
                _ if phase == Phase::Beam => self.upper,
                Ok(_) => sparse.length(),
                Err(_) => sparse.upper_bound(),
            };
            let string = match sparse.length() > self.best.len() {
                true => {
                    sparse.trace(Listing { only_first: true, memory: 0, halt: &never })?.first()
                }
                false => Vec::new(),
            };
            self.record(&string, upper)?;
            self.recorder.stats().points = sparse.points().collect();
            end?;
        }
        self.recorder.phase(Phase::Trace);
        let dag = sparse.trace(self.listing())?;
        self.conclude(dag)
    }

    fn project(&mut self) -> Result<Dag<u32>, Error> {
        self.recorder.phase(Phase::Beam);
        self.record(
            &projection::longest(&self.texts, 0, (FIRST_WIDTH, self.memory), &self.halt),
            self.upper,
        )?;
        self.recorder.phase(Phase::Search);
        let mut branches = Branches::new(self.only_first);
        while !branches.is_complete() {
            self.listing().allow(4 * branches.bytes() as usize)?;
            let count = branches.tasks(rayon::current_num_threads());
            let run = |index| {
                branches
                    .task(&self.texts, (index, count), self.best.len())
                    .run(self.memory / count as u64, &self.halt)
                    .map(Some)
            };
            branches.absorb(
                (0..count).into_par_iter().map(run).collect::<Result<_, _>>()?,
                self.texts.symbols,
            )?;
            if branches.length() > self.best.len() {
                self.record(&branches.found[0], self.upper)?;
            }
            self.recorder.stats().points = vec![branches.points];
            self.recorder.tell(Event::Progress { level: self.best.len(), points: branches.points });
        }
        self.record(&[], 0)?;
        if self.only_first || branches.found.is_empty() {
            return self.conclude(Dag::of_string(&self.best));
        }
        branches.found.par_sort_unstable();
        let dag =
            Dag::of_sorted(branches.found.len(), |index| &branches.found[index], self.listing())?;
        self.conclude(dag)
    }

    fn conclude(&mut self, dag: Dag<u32>) -> Result<Dag<u32>, Error> {
        self.record(&dag.first(), self.upper)?;
        if dag.length() == self.upper {
            Ok(dag)
        } else {
            Err(Error::Internal("the solutions do not meet the bounds"))
        }
    }
}
