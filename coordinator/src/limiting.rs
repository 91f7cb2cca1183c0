//! Says which few records cost far more than the rest, and which flag gains most.

use std::cmp::Reverse;
use std::time::Duration;

use mlcs_common::input::Flaw;
use mlcs_common::{Find, Gap, Halt, Input, Options, Outcome, Sequences, Solver};
use serde::{Serialize, Serializer};

use crate::human;

/// The time for a quick search with one flag, unless that is much of the time limit. A search of the input as
/// it is gets half as long, and so does ranking the records.
const TRIAL: Duration = Duration::from_millis(600);
const TRIAL_SHARE: u32 = 30;
/// A flag helps if the answer is this share longer with it, and by more than one symbol.
const LEAST_GAIN: f64 = 0.05;
/// A search with a flag ends at this gap.
const OFFER_GAP: f64 = 2e-4;
/// Among fewer sequences none stands out.
const LEAST_SEQUENCES: usize = 3;
/// The most records that a result names.
const MAX_LISTED: usize = 10_000;
/// About the share of a string that an unrelated sequence of DNA holds by chance.
const CHANCE_SHARE: f64 = 0.65;

#[derive(Serialize)]
pub(crate) struct LimitingRecord {
    #[serde(skip)]
    pub index: usize,
    pub name: String,
    #[serde(serialize_with = "as_text")]
    pub reason: Flaw,
}

fn as_text<S: Serializer>(flaw: &Flaw, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(flaw)
}

#[derive(Default)]
pub(crate) struct Limiting {
    /// The worst first.
    pub records: Vec<LimitingRecord>,
    /// The flags that were tried, each with what it gave. The longest comes first.
    offers: Vec<(String, Outcome)>,
    is_told: bool,
}

/// Quick searches for one solution.
struct Trials<'a> {
    options: Options,
    halt: &'a Halt,
    time: Duration,
}

impl Trials<'_> {
    fn solve(&self, sequences: &Sequences, halt: Halt, gap: f64) -> Option<Outcome> {
        let mut options = self.options.clone();
        options.gap = Gap::new(gap);
        Solver::new(&options).halt(halt).solve(sequences).ok()
    }

    /// Each flag that mends one of the flaws, with what it gives.
    fn flags(&self, all: &Sequences, flawed: &[(usize, Flaw)]) -> Vec<(String, Outcome)> {
        let with =
            |wanted| flawed.iter().filter(move |record| record.1 == wanted).map(|record| record.0);
        let mut offers = Vec::new();
        let mut offer = |flag: String, sequences: Option<Sequences>| {
            let outcome = sequences
                .and_then(|some| self.solve(&some, self.halt.within(self.time), OFFER_GAP));
            offers.extend(outcome.map(|outcome| (flag, outcome)));
        };
        if let reversed @ [_, ..] = &Vec::from_iter(with(Flaw::Reversed))[..] {
            offer("--orient".into(), Some(all.with_turned(reversed)));
        }
        if with(Flaw::Ambiguous).next().is_some() {
            offer("--ambiguous wildcard".into(), Some(all.with_wildcards()));
        }
        if let Some(short) = with(Flaw::Short).map(|index| all.length(index)).max() {
            offer(
                format!("--min-length {}", short + 1),
                all.retain(|index| all.length(index) > short),
            );
        }
        if with(Flaw::Short).count() < flawed.len() {
            let is_sound = |index| flawed.binary_search_by_key(&index, |record| record.0).is_err();
            offer(format!("--min-support {}", all.count() - flawed.len()), all.retain(is_sound));
        }
        offers.sort_by_key(|(_, outcome)| Reverse(outcome.length()));
        offers
    }

    /// Orders the records by how much they hold of `string`. Once the time is up, that is judged by their letters.
    fn rank(&self, all: &Sequences, records: &mut [(usize, Flaw)], string: &str) {
        let halt = self.halt.within(self.time / 2);
        records.sort_by_cached_key(|&(index, flaw)| {
            if !all.separator().is_empty() {
                return all.length(index);
            }
            let text = all.text(index);
            let pair =
                halt.check().ok().and_then(|()| Sequences::from_strings(&[string, &text]).ok());
            match (pair.and_then(|pair| self.solve(&pair, halt.clone(), 0.0)), flaw) {
                (Some(outcome), _) if outcome.is_optimal() => outcome.length(),
                (_, Flaw::Short) => all.length(index),
                (_, Flaw::Ambiguous) => {
                    text.chars().filter(|letter| !"NX".contains(*letter)).count()
                }
                _ => (CHANCE_SHARE * all.length(index).min(string.len()) as f64) as usize,
            }
        });
    }
}

impl Limiting {
    /// Warns at once of a flag that gives more than the input as it is can. An input that the workers hold is
    /// not tried.
    pub fn find(input: &Input, options: &Options, halt: &Halt) -> Self {
        let flawed = &input.notes().flawed;
        // With a support, the user has already allowed for them.
        let are_few = !flawed.is_empty()
            && options.min_support.is_none()
            && input.count() >= LEAST_SEQUENCES
            && 3 * flawed.len() <= 2 * input.count();
        let all = input.in_memory().filter(|_| are_few);
        all.and_then(|all| Self::try_flags(all, flawed, options, halt)).unwrap_or_default()
    }

    fn try_flags(
        all: &Sequences,
        flawed: &[(usize, Flaw)],
        options: &Options,
        halt: &Halt,
    ) -> Option<Self> {
        let mut quick = Options::default();
        (quick.find, quick.backend) = (Find::One, options.backend);
        // Two sets of sequences are in memory at once.
        quick.memory = options.memory.map(|budget| budget.saturating_sub(all.memory()));
        let time = halt.remaining().map_or(TRIAL, |left| TRIAL.min(left / TRIAL_SHARE));
        let trials = Trials { options: quick, halt, time };
        let plain = trials.solve(all, halt.within(time / 2), LEAST_GAIN / 4.0)?;
        let mut limiting = Self { offers: trials.flags(all, flawed), ..Self::default() };
        limiting.offers.retain(|(_, outcome)| is_gain(plain.length(), outcome.length()));
        let (best, mut worst) = (&limiting.offers.first()?.1, flawed.to_vec());
        trials.rank(all, &mut worst, &best.solutions.iter().next()?);
        let record = |(index, reason)| LimitingRecord { index, name: all.name(index), reason };
        limiting.records = worst.into_iter().take(MAX_LISTED).map(record).collect();
        if best.length() > plain.upper_bound {
            limiting.warn(plain.upper_bound);
        }
        Some(limiting)
    }

    /// Takes the length that the search has found, and warns now of a flag that still gains.
    pub fn settle(&mut self, length: usize) {
        if !self.is_told {
            self.offers.retain(|(_, outcome)| is_gain(length, outcome.length()));
            self.warn(length);
        }
    }

    /// The first few records, each with its reason.
    pub fn summary(&self) -> String {
        let told = |LimitingRecord { name, reason, .. }: &LimitingRecord| {
            format!("{} ({reason})", human::record(name))
        };
        human::list(self.records.iter().map(told))
    }

    /// The flags that help, the best first, each with the length that it reaches.
    pub fn advice(&self) -> String {
        let offers = self.offers.iter().enumerate().map(|(rank, (flag, outcome))| {
            // Other records than those that were left out may be the ones to lack a longer string.
            let is_exact = outcome.is_optimal() && !flag.starts_with("--min-support");
            let length = format!("{}{}", if is_exact { "" } else { "at least " }, outcome.length());
            match rank {
                0 => format!("With {flag} the length is {length}"),
                _ => format!("with {flag}, {length}"),
            }
        });
        Vec::from_iter(offers).join("; ")
    }

    /// Offers only what is longer than `length`.
    fn warn(&mut self, length: usize) {
        self.offers.retain(|(_, outcome)| outcome.length() > length);
        self.is_told = true;
        match self.offers.is_empty() {
            true => self.records.clear(),
            false => {
                tracing::warn!("the answer is limited by {}. {}", self.summary(), self.advice())
            }
        }
    }
}

fn is_gain(before: usize, after: usize) -> bool {
    after > before + 1 && after as f64 >= before as f64 * (1.0 + LEAST_GAIN)
}
