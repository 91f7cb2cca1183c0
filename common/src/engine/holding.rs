//! Decides where the input is held, and makes the corpus of it.

use crate::corpus::{Corpus, Distributor, LocalCorpus, ShardedCorpus};
use crate::problem::{CommonSymbols, Reduced};
use crate::protocol::team::Team;
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::{Backend, Distribute, Error, Event, Input, Sequences};

/// Unpacked sequences may take this much beyond half the budget, out of the fixed overhead.
const UNPACKED_BYTES: u64 = 8 << 20;
/// The check keeps its tiles in one part in this many of the spare memory. The searches need the
/// rest.
const CHECK_MEMORY_PART: u64 = 4;

/// An input is spread only if no more than one in this many of its sequences may lack a solution. The coordinator
/// keeps twice as many as may.
const LACKING_PART: usize = 4;

/// What the choice depends on.
#[derive(Clone, Copy)]
pub(super) struct Conditions<'a> {
    pub team: Option<&'a dyn Team>,
    pub distribute: Distribute,
    pub thresholds: &'a Thresholds,
    pub backend: Backend,
    pub budget: u64,
    /// How many sequences may lack a solution.
    pub may_lack: usize,
}

impl Conditions<'_> {
    fn worker_threads(self) -> Vec<usize> {
        self.team.iter().flat_map(|team| team.members()).map(|member| member.threads).collect()
    }

    /// Genomes that are stored as edits take little room, so the workers get them only to share the check.
    fn spreads_genomes(self, input: &Input) -> bool {
        let (letters, threads) =
            (input.edited_letters(), self.worker_threads().iter().sum::<usize>());
        match self.distribute {
            Distribute::Always => letters > 0 && threads > 0,
            _ => {
                letters >= self.thresholds.many_edited_letters
                    && threads >= rayon::current_num_threads()
            }
        }
    }

    /// Why an input that could go to the workers does not.
    fn reason_to_keep(self, input: &Input) -> Option<&'static str> {
        let Self { thresholds, budget, may_lack, .. } = self;
        let (workers, bytes) = (self.worker_threads(), input.bytes_if_held());
        let modest = if workers.len() <= 2 {
            thresholds.modest_input_for_two
        } else {
            thresholds.modest_input
        };
        let are_few = workers.iter().sum::<usize>()
            < thresholds.threads_for_input * rayon::current_num_threads();
        if LACKING_PART * may_lack > input.count() {
            Some("so many sequences may lack a solution that the search needs most of them")
        } else if self.distribute != Distribute::Auto || bytes > budget / 2 {
            None
        } else if may_lack > 0 {
            Some("it fits, and a search with a support reads much of it")
        } else {
            let stays = are_few && bytes <= modest && !self.spreads_genomes(input);
            stays.then_some("the workers have too few threads to repay sending it")
        }
    }
}

pub(super) enum Held<'a> {
    Here(Sequences),
    Distributed(Box<Distributor<'a>>),
}

pub(super) struct Prepared<'a> {
    pub corpus: Box<dyn Corpus + 'a>,
    /// The character of each symbol.
    pub letters: Vec<char>,
    /// What is left of the budget for the searches.
    pub memory: u64,
}

impl<'a> Held<'a> {
    pub fn new(
        input: &'a Input,
        recorder: &'a Recorder<'a>,
        conditions: Conditions<'a>,
    ) -> Result<Self, Error> {
        let Conditions { team, backend, budget, may_lack, .. } = conditions;
        if let Some(sequences) = input.in_memory().filter(|_| !conditions.spreads_genomes(input)) {
            return Ok(Self::Here(sequences.clone()));
        } else if let Some(reason) = conditions.reason_to_keep(input) {
            recorder.tell(Event::Note(&format!("the input is held here, since {reason}")));
            return Ok(Self::Here(input.sample(1)?));
        }
        let spare = budget.saturating_sub(input.in_memory().map_or(0, Sequences::memory));
        let distributor = Distributor::new((input, may_lack), team, recorder, (backend, spare))?;
        Ok(Self::Distributed(Box::new(distributor)))
    }

    pub fn common_symbols(&self, may_lack: usize) -> CommonSymbols {
        match self {
            Self::Here(sequences) => CommonSymbols::lacking_in(sequences, may_lack),
            Self::Distributed(distributor) => distributor.common().clone(),
        }
    }

    /// Reduces the input. `None` means that the sequences share no symbol.
    pub fn prepare(
        self,
        common: &CommonSymbols,
        conditions: Conditions,
    ) -> Result<Option<Prepared<'a>>, Error> {
        let Conditions { thresholds, backend, budget, .. } = conditions;
        let max_fetch = |spare: u64| spare / 2 + UNPACKED_BYTES;
        match self {
            Self::Here(sequences) => {
                let bytes = Input::from(sequences.clone()).bytes_if_held();
                let spare =
                    budget.checked_sub(bytes).ok_or(Error::Memory { what: "the input", bytes })?;
                let Some(reduced) = Reduced::new(&sequences, common, max_fetch(spare)) else {
                    return Ok(None);
                };
                // The check's tiles take one bit for each symbol of the alphabet where the input takes two.
                let tiles = (spare / CHECK_MEMORY_PART)
                    .min(sequences.memory() * reduced.alphabet.size() as u64);
                let letters = reduced.letters.clone();
                let corpus = LocalCorpus::new(
                    reduced,
                    backend,
                    thresholds.check,
                    spare / CHECK_MEMORY_PART,
                    max_fetch(spare),
                );
                Ok(Some(Prepared { corpus: Box::new(corpus), letters, memory: spare - tiles }))
            }
            Self::Distributed(_) if common.is_empty() => Ok(None),
            Self::Distributed(distributor) => {
                let spare = distributor.spare();
                let corpus =
                    ShardedCorpus::new(*distributor, backend, thresholds.check, max_fetch(spare))?;
                let (letters, memory) = (corpus.letters(), corpus.spare() / 8 * 7);
                Ok(Some(Prepared { corpus: Box::new(corpus), letters, memory }))
            }
        }
    }
}
