//! What most genomes have at each place. It fills what a genome has no data for, and replaces rare differences.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashMap;

use super::edits::{Differences, Edit, clash, clashing, merge};

pub(super) struct Consensus {
    /// The genomes that have each edit.
    counts: HashMap<Edit, usize>,
    /// The edits that are commoner than the reference's own letters, in order, each with the genomes that have those.
    commonest: Vec<(Edit, usize)>,
}

impl Consensus {
    pub fn new(genomes: &[&Differences], length: usize) -> Self {
        let (mut counts, mut inserting) =
            (HashMap::<Edit, usize>::new(), HashMap::<usize, usize>::new());
        // At each place, the genomes that do not show the reference's letter.
        let mut others = vec![0i32; length + 1];
        for Differences { edits, unknown, .. } in genomes {
            for range in edits.iter().map(Edit::range).chain(unknown.iter().cloned()) {
                others[range.start] += 1;
                others[range.end] -= 1;
            }
            for edit in edits {
                match counts.get_mut(edit) {
                    Some(count) => *count += 1,
                    None => _ = counts.insert(edit.clone(), 1),
                }
                if edit.range().is_empty() {
                    *inserting.entry(edit.start).or_default() += 1;
                }
            }
        }
        (1..others.len()).for_each(|place| others[place] += others[place - 1]);
        let unchanged = |edit: &Edit| {
            let differing = match edit.range().is_empty() {
                // A place between two letters has no data if neither has.
                true => {
                    let around = others[edit.start].min(others[edit.start.saturating_sub(1)]);
                    around as usize + inserting[&edit.start]
                }
                false => others[edit.range()].iter().copied().min().unwrap_or(0) as usize,
            };
            genomes.len().saturating_sub(differing)
        };
        let rivals = counts.iter().map(|(edit, &count)| (Reverse(count), edit, unchanged(edit)));
        let mut rivals =
            Vec::from_iter(rivals.filter(|(count, _, unchanged)| count.0 > *unchanged));
        rivals.sort_unstable();
        let mut chosen = BTreeMap::<(usize, usize), (Edit, usize)>::new();
        for (_, edit, unchanged) in rivals {
            let key = (edit.start, edit.end);
            let mut neighbours =
                chosen.range(..key).next_back().into_iter().chain(chosen.range(key..).next());
            if !neighbours.any(|(_, other)| clash(&other.0.range(), &edit.range())) {
                chosen.insert(key, (edit.clone(), unchanged));
            }
        }
        Self { counts, commonest: chosen.into_values().collect() }
    }

    /// Gives a genome the commonest letters where it has no data, or what fewer than `least` genomes have.
    /// Returns the number of its differences that were undone.
    pub fn mend(&self, genome: &mut Differences, least: usize) -> usize {
        let Differences { edits, unknown, undone, .. } = genome;
        let is_commonest =
            |edit: &Edit| self.commonest.binary_search_by(|one| one.0.cmp(edit)).is_ok();
        let rare = edits.extract_if(.., |edit| self.counts[&*edit] < least && !is_commonest(edit));
        let (rare, mut added) = (Vec::from_iter(rare.map(|edit| edit.range())), Vec::new());
        for (edit, unchanged) in &self.commonest {
            let range = &edit.range();
            let holder = unknown[..unknown.partition_point(|one| one.start <= range.start)].last();
            let is_unknown = holder.is_some_and(|holder| range.end <= holder.end);
            let has_rare = clashing(&rare, Range::clone, range).is_some();
            if (is_unknown || has_rare || *unchanged < least)
                && clashing(edits, Edit::range, range).is_none()
            {
                undone.extend((!is_unknown && !has_rare).then(|| range.clone()));
                added.push(edit.clone());
            }
        }
        undone.extend(rare);
        let count = undone.len();
        merge(undone);
        edits.append(&mut added);
        edits.sort_unstable();
        count
    }
}
