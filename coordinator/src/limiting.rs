//! Says which few records cost far more than the rest, before the search that they would spoil.

use std::time::Duration;

use mlcs_common::input::Flaw;
use mlcs_common::{Find, Halt, Input, Options, Sequences, Solver};
use mlcs_proto::telemetry::printable;
use serde::{Serialize, Serializer};

use crate::human;

/// The time for a quick search without the flawed records, unless that is much of the time limit.
/// One with them gets a quarter as long.
const TRIAL: Duration = Duration::from_millis(800);
const TRIAL_SHARE: u32 = 20;
/// They limit the answer if it is this share longer without them, and by more than one symbol.
const LEAST_GAIN: f64 = 0.05;
/// Among fewer sequences none stands out.
const LEAST_SEQUENCES: usize = 3;
/// The most records that a message names, and that a result does.
const MAX_TOLD: usize = 8;
const MAX_LISTED: usize = 10_000;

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
    /// The length without them, and the flags that help.
    pub advice: String,
}

impl Limiting {
    /// Warns of what it finds. An input that the workers hold is not tried.
    pub fn find(input: &Input, options: &Options, halt: &Halt) -> Self {
        let flawed = &input.notes().flawed;
        // With a support, the user has already allowed for them.
        let are_few = !flawed.is_empty()
            && options.min_support.is_none()
            && input.count() >= LEAST_SEQUENCES
            && 3 * flawed.len() <= 2 * input.count();
        let tried = input
            .in_memory()
            .filter(|_| are_few)
            .and_then(|all| Self::try_without(all, flawed, options, halt));
        tried.inspect(Self::warn).unwrap_or_default()
    }

    fn try_without(
        all: &Sequences,
        flawed: &[(usize, Flaw)],
        options: &Options,
        halt: &Halt,
    ) -> Option<Self> {
        let time = halt.remaining().map_or(TRIAL, |left| TRIAL.min(left / TRIAL_SHARE));
        let length = |sequences: &Sequences, time| {
            let mut quick = Options::default();
            (quick.find, quick.time_limit, quick.backend) =
                (Find::One, Some(time), options.backend);
            // Both sets of sequences are in memory at once.
            quick.memory = options.memory.map(|budget| budget.saturating_sub(all.memory()));
            Solver::new(&quick)
                .halt(halt.clone())
                .solve(sequences)
                .ok()
                .map(|outcome| (outcome.length(), outcome.is_optimal()))
        };
        let rest =
            all.retain(|index| flawed.binary_search_by_key(&index, |record| record.0).is_err())?;
        let ((with, _), (without, is_exact)) = (length(all, time / 4)?, length(&rest, time)?);
        if without <= with + 1 || (without as f64) < with as f64 * (1.0 + LEAST_GAIN) {
            return None;
        }
        let mut worst = flawed.to_vec();
        worst.sort_by_cached_key(|&(index, flaw)| {
            (flaw, if flaw == Flaw::Short { all.length(index) } else { 0 })
        });
        let has = |wanted| flawed.iter().any(|&(_, flaw)| flaw == wanted);
        let longest_short =
            worst.iter().rfind(|record| record.1 == Flaw::Short).map(|record| all.length(record.0));
        let flags = [
            has(Flaw::Reversed).then(|| "--orient".into()),
            has(Flaw::Ambiguous).then(|| "--ambiguous wildcard".into()),
            longest_short.map(|length| format!("--min-length {}", length + 1)),
            Some(format!("--min-support {}", rest.count())),
        ];
        let advice = format!(
            "Without {} the length is {}{without}; see {}",
            if flawed.len() == 1 { "it".into() } else { format!("those {}", flawed.len()) },
            if is_exact { "" } else { "at least " },
            Vec::from_iter(flags.into_iter().flatten()).join(", ")
        );
        let record = |&(index, reason): &(usize, Flaw)| LimitingRecord {
            index,
            name: all.name(index),
            reason,
        };
        Some(Self { records: worst.iter().take(MAX_LISTED).map(record).collect(), advice })
    }

    /// The first few records, each with its reason.
    pub fn summary(&self) -> String {
        let told = |LimitingRecord { name, reason, .. }: &LimitingRecord| {
            format!("{} ({reason})", printable(name.split_whitespace().next().unwrap_or_default()))
        };
        let names = Vec::from_iter(self.records.iter().take(MAX_TOLD).map(told)).join(", ");
        match self.records.len().saturating_sub(MAX_TOLD) {
            0 => names,
            more => format!("{names} and {}", human::plural(more, "other")),
        }
    }

    fn warn(&self) {
        tracing::warn!("the answer is limited by {}. {}", self.summary(), self.advice);
    }
}
