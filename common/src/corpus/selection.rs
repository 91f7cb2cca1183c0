//! Chooses sequences for a core.

use std::cmp::Reverse;

use hashbrown::{HashMap, HashSet};

use crate::input::SequenceId;

/// How many strings each sequence has refuted.
#[derive(Default)]
pub(crate) struct Counterexamples(HashMap<SequenceId, u64>);

impl Counterexamples {
    pub fn add(&mut self, id: SequenceId, strings: u64) {
        *self.0.entry(id).or_default() += strings;
    }

    /// Those that have refuted most come first.
    pub fn ranked(&self) -> Vec<SequenceId> {
        let mut ranked: Vec<_> = self.0.iter().map(|(&id, &count)| (Reverse(count), id)).collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, id)| id).collect()
    }

    /// The number of counterexamples outside `core`, and of the strings that they have refuted.
    pub fn outside(&self, core: &[SequenceId]) -> (usize, u64) {
        let inside = || core.iter().filter_map(|id| self.0.get(id));
        (self.0.len() - inside().count(), self.0.values().sum::<u64>() - inside().sum::<u64>())
    }
}

/// Adds to `core` those of `more` that it lacks, until it has `size`. Says whether it grew.
pub(crate) fn enlarge(
    core: &mut Vec<SequenceId>,
    more: impl IntoIterator<Item = SequenceId>,
    size: usize,
) -> bool {
    let (mut known, before): (HashSet<SequenceId>, _) =
        (core.iter().copied().collect(), core.len());
    core.extend(more.into_iter().filter(|&id| known.insert(id)).take(size.saturating_sub(before)));
    core.len() > before
}
