//! A whole run on more symbols than a byte holds, which the tables and the kernels do not take.
//!
//! Tokens, and text of more than 255 symbols, are numbered in 32 bits. If at most 255 of them have the
//! support, the others are dropped and the usual searches apply. Otherwise a dominance search without
//! tables runs, in this process. It finds children by looking ahead in all sequences in step, and prunes
//! only by the symbols left. That is quick on versions of one text and on sequences in which symbols
//! seldom repeat, and slow on long unrelated ones. Many short sequences with a support go to the
//! projection instead.
//!
//! Neither has a forecast or checkpoints, and the certificate is the whole input.

use std::sync::Arc;

use super::ledger::Ledger;
use crate::base::parallel;
use crate::corpus::{CodeSequences, VerifiedDag};
use crate::method::support::projection::{self, Branches, Texts};
use crate::method::tokens::{TokenLevels, greedy_string};
use crate::problem::SharedTokens;
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::solutions::{Dag, Listing};
use crate::{
    Backend, BigUint, Error, Event, Halt, Lanes, Options, Outcome, Phase, Plan, Solutions, Strategy,
};

/// The width of the beam that gives the first lower bound. It is narrow, since versions of one text
/// have few good points in a level.
const FIRST_WIDTH: usize = 16;
/// The points of more levels are given as one sum.
const MAX_LISTED_LEVELS: usize = 100_000;

pub(crate) struct TokenSearch<'a> {
    texts: Arc<Texts>,
    recorder: &'a Recorder<'a>,
    halt: Halt,
    memory: u64,
    only_first: bool,
    /// Its witness is one string.
    ledger: Ledger<'a, VerifiedDag<u32>>,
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
        let sequences =
            Vec::from_iter(shared.sequences().map(|symbols| Box::from_iter(symbols).into_vec()));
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
        let (support, memory) = (texts.support, memory.saturating_sub(texts.bytes()));
        let mut search = Self {
            texts: Arc::new(texts),
            recorder,
            halt,
            memory,
            only_first: options.finds_one(),
            ledger: Ledger::new(upper, (0..count as u32).collect(), recorder),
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
            Strategy::Descent => search.project(),
            Strategy::Dominance => search.dominate(backend),
            _ => {
                return Err(Error::Options(format!(
                    "{} symbols are shared, and only the descent and the dominance search take more than 255",
                    shared.count()
                )));
            }
        };
        let counted = found.and_then(|dag| search.conclude(dag));
        let (dag, count, error) = match counted {
            Ok((solutions, count)) => (solutions.into_dag(), count, None),
            Err(error) => (search.ledger.best().dag().clone(), None, Some(error)),
        };
        let spellings = (0..shared.count()).map(|symbol| shared.spelling(symbol)).collect();
        let solutions = Solutions::spelt(dag, spellings, shared.separator());
        Ok((search.ledger.outcome(solutions, count, support, error.is_none()), error))
    }

    fn check(&self, dag: Dag<u32>, halt: &Halt) -> Result<VerifiedDag<u32>, Error> {
        let Texts { sequences, support, .. } = &*self.texts;
        let (matches, may_lack) = (|code, symbol| code == symbol, sequences.len() - support);
        let before = self.recorder.phase(Phase::Check);
        let verified =
            VerifiedDag::of_codes(&CodeSequences { sequences, matches, may_lack }, dag, halt);
        self.recorder.phase(before);
        verified
    }

    /// Raises the lower bound to a string that the search has found, whatever the time.
    fn offer(&mut self, string: &[u32]) -> Result<(), Error> {
        if string.len() <= self.ledger.lower() {
            return Ok(());
        }
        self.ledger.raise_to(self.check(Dag::of_string(string), &Halt::default())?)
    }

    /// Records that nothing is longer than both `length` and the lower bound, by which the search prunes.
    fn prove(&mut self, length: usize) -> Result<(), Error> {
        let all = self.ledger.certificate().to_vec();
        self.ledger.prove(length.max(self.ledger.lower()), &all)
    }

    fn listing(&self) -> Listing<'_> {
        Listing { only_first: self.only_first, memory: self.memory / 2, halt: &self.halt }
    }

    fn dominate(&mut self, backend: Backend) -> Result<Dag<u32>, Error> {
        let bytes = TokenLevels::index_bytes(&self.texts);
        if bytes > self.memory {
            self.offer(&greedy_string(&self.texts))?;
        }
        self.memory = self
            .memory
            .checked_sub(bytes)
            .ok_or(Error::Memory { what: "the index of the symbols", bytes })?;
        let texts = Arc::clone(&self.texts);
        let (mut levels, never) = (TokenLevels::new(&texts, backend), Halt::default());
        for (phase, most) in [(Phase::Beam, FIRST_WIDTH), (Phase::Search, usize::MAX)] {
            self.recorder.phase(phase);
            levels.restart();
            let mut points = 0;
            let end = loop {
                match levels.advance((self.ledger.lower(), most), self.memory / 4 * 3, &self.halt) {
                    Ok(true) => points += levels.points().next_back().unwrap_or(0),
                    end => break end,
                }
                self.recorder.tell(Event::Progress { level: levels.length(), points });
            };
            let upper = match end {
                _ if phase == Phase::Beam => self.ledger.upper(),
                Ok(_) => levels.length(),
                Err(_) => levels.upper_bound(),
            };
            if levels.length() > self.ledger.lower() {
                self.offer(
                    levels.trace(Listing { only_first: true, memory: 0, halt: &never })?.first(),
                )?;
            }
            self.prove(upper)?;
            self.recorder.stats().points = match levels.length() {
                ..=MAX_LISTED_LEVELS => levels.points().collect(),
                _ => vec![levels.points().sum()],
            };
            end?;
        }
        self.recorder.phase(Phase::Trace);
        levels
            .trace(Listing { memory: self.memory.saturating_sub(levels.bytes()), ..self.listing() })
    }

    fn project(&mut self) -> Result<Dag<u32>, Error> {
        self.recorder.phase(Phase::Beam);
        self.offer(&projection::longest(&self.texts, 0, (FIRST_WIDTH, self.memory), &self.halt))?;
        self.recorder.phase(Phase::Search);
        let mut branches = Branches::new(self.only_first);
        while !branches.is_complete() {
            self.listing().allow(4 * branches.bytes() as usize)?;
            let count = branches.tasks(rayon::current_num_threads());
            let run = |index| {
                branches
                    .task(&self.texts, (index, count), self.ledger.lower())
                    .run(self.memory / count as u64, &self.halt)
                    .map(Some)
            };
            branches.absorb(parallel::each(0..count).try_map(run)?, self.texts.symbols)?;
            if branches.length() > self.ledger.lower() {
                self.offer(&branches.found[0])?;
            }
            self.recorder.stats().points = vec![branches.points];
            self.recorder
                .tell(Event::Progress { level: self.ledger.lower(), points: branches.points });
        }
        self.prove(0)?;
        if self.only_first || branches.found.is_empty() {
            return Ok(self.ledger.best().dag().clone());
        }
        branches.found.sort_unstable();
        Dag::of_sorted(branches.found.len(), |index| &branches.found[index], self.listing())
    }

    /// Checks the solutions, and counts them if all were asked for.
    fn conclude(&self, dag: Dag<u32>) -> Result<(VerifiedDag<u32>, Option<BigUint>), Error> {
        self.ledger.confirm(dag.length())?;
        let count = (!self.only_first).then(|| dag.count(&self.halt)).transpose()?;
        Ok((self.check(dag, &self.halt)?, count))
    }
}
