//! Lowers the upper bound of long sequences to the length of their tightest pair.
//!
//! One sequence, the pivot, gets a quick common subsequence with each of the others. Only a pair whose quick
//! string is shorter than the upper bound can lower that, and those are solved, the shortest first. The
//! sequence that shares least with the pivot is the next pivot.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use crate::base::parallel;
use crate::executor::Executor;
use crate::input::SequenceId;
use crate::search::pair::{PairTable, quick_string};
use crate::search::{Context, Search, Step};
use crate::{Error, Phase};

/// The sequences that are compared. Among more, subsets give the better bound.
const MAX_SEQUENCES: usize = 64;
/// Up to this many sequences each is a pivot, so that the tightest pair is found for certain.
const MAX_PIVOTS: usize = 8;
/// The table of sequences this long takes far longer than comparing them. So none is filled before so many
/// pivots have shown which pair seems tightest.
const LONG_SEQUENCE: usize = 200_000;
const FIRST_PIVOTS: usize = 2;
/// How long a table is filled in one step.
const SLICE: Duration = Duration::from_millis(20);

pub(crate) struct Pairs<'a> {
    executor: &'a dyn Executor,
    pivot: SequenceId,
    pivots: usize,
    /// The sequences that have not been pivots. The first have their quick length with the pivot.
    others: Vec<SequenceId>,
    lengths: Vec<usize>,
    /// The pairs that have not been solved, by their quick length.
    waiting: BinaryHeap<Reverse<(usize, [SequenceId; 2])>>,
    table: Option<PairTable>,
    /// Whether a pair has been solved, so that there is a bound while the others are compared.
    has_bound: bool,
    /// Whether it ends there.
    solves_one: bool,
}

impl<'a> Pairs<'a> {
    pub fn new(executor: &'a dyn Executor, context: &Context, solves_one: bool) -> Self {
        let mut others = context.corpus.first(MAX_SEQUENCES);
        let (pivot, (lengths, waiting, table)) = (others.remove(0), Default::default());
        Self {
            executor,
            pivot,
            pivots: 1,
            others,
            lengths,
            waiting,
            table,
            has_bound: false,
            solves_one,
        }
    }

    /// Compares the pivot with a few more sequences.
    fn compare(&mut self, context: &Context) -> Result<(), Error> {
        let Context { corpus, resources, halt, .. } = *context;
        let threads = rayon::current_num_threads();
        let at_once = context.fitting_pairs().min(threads);
        let (pivot, memory) = (self.pivot, resources.memory / at_once as u64);
        let some = self.others[self.lengths.len()..].iter().take(at_once);
        let lengths = parallel::each(some.clone()).try_map(|&other| {
            let core = corpus.fetch(&[pivot, other])?;
            quick_string(&core, resources.backend, memory, halt).map(|string| string.len())
        })?;
        let pairs = lengths.iter().zip(some).map(|(&length, &other)| (length, [pivot, other]));
        self.waiting.extend(pairs.map(Reverse));
        self.lengths.extend(lengths);
        Ok(())
    }
}

impl Search for Pairs<'_> {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Bound);
        let is_compared = self.lengths.len() == self.others.len();
        let is_choosy = self.solves_one || context.ledger.upper() >= LONG_SEQUENCE;
        let is_due = match is_choosy {
            true => is_compared && (self.pivots >= FIRST_PIVOTS || self.others.is_empty()),
            false => is_compared || !self.has_bound,
        };
        if self.solves_one && self.has_bound {
            return Ok(Step::Done);
        } else if let Some(table) = &mut self.table {
            if table.advance(self.executor, context, SLICE)?.is_some() {
                (self.table, self.has_bound) = (None, true);
            }
        } else if is_due && let Some(Reverse((length, ids))) = self.waiting.pop() {
            if length < context.ledger.upper() {
                self.table = Some(PairTable::new(context, ids.into(), length)?);
            } else if self.solves_one {
                return Ok(Step::Done);
            }
        } else if !is_compared {
            self.compare(context)?;
        } else if let Some((_, furthest)) = self.lengths.drain(..).zip(0..).min()
            && self.pivots < MAX_PIVOTS
        {
            (self.pivot, self.pivots) = (self.others.remove(furthest), self.pivots + 1);
        } else {
            return Ok(Step::Done);
        }
        Ok(Step::Continue)
    }

    fn bytes(&self) -> u64 {
        self.table.as_ref().map_or(0, PairTable::bytes)
    }
}
