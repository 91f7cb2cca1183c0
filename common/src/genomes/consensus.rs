//! What most genomes have at each place. It fills what a genome has no data for, and replaces rare differences.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::{HashMap, HashSet};

use super::edits::{Differences, Edit, clash, clashing, merge};

/// How many genomes have each difference.
pub(super) struct EditCounts {
    genomes: usize,
    counts: HashMap<Edit, usize>,
    inserted_letters: usize,
    /// At each place: the genomes that insert anything, and by how many more than before it do not show the
    /// reference's letter.
    inserting: HashMap<usize, usize>,
    others: Vec<i32>,
}

impl EditCounts {
    /// For a reference of this length.
    pub fn new(length: usize) -> Self {
        let (genomes, counts, inserted_letters, inserting) = Default::default();
        Self { genomes, counts, inserted_letters, inserting, others: vec![0; length + 1] }
    }

    pub fn add(&mut self, Differences { edits, unknown, .. }: &Differences) {
        self.genomes += 1;
        for range in edits.iter().map(Edit::range).chain(unknown.iter().cloned()) {
            self.others[range.start] += 1;
            self.others[range.end] -= 1;
        }
        for edit in edits {
            match self.counts.get_mut(edit) {
                Some(count) => *count += 1,
                None => {
                    self.inserted_letters += edit.codes.len();
                    self.counts.insert(edit.clone(), 1);
                }
            }
            if edit.range().is_empty() {
                *self.inserting.entry(edit.start).or_default() += 1;
            }
        }
    }

    pub fn bytes(&self) -> u64 {
        (self.counts.allocation_size() + self.inserted_letters) as u64
    }
}

pub(super) struct Consensus {
    /// The fewest genomes that a difference must be in to stay, and those that are, if any is not.
    least: usize,
    frequent: Option<HashSet<Edit>>,
    /// The edits that are commoner than the reference's own letters, in order, each with the genomes that have those.
    commonest: Vec<(Edit, usize)>,
}

impl Consensus {
    pub fn new(counted: EditCounts, least: usize) -> Self {
        let EditCounts { genomes, counts, inserting, mut others, .. } = counted;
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
            genomes.saturating_sub(differing)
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
        let frequent = counts.into_iter().filter(|entry| entry.1 >= least).map(|entry| entry.0);
        let frequent = (least > 1).then(|| frequent.collect());
        Self { least, frequent, commonest: chosen.into_values().collect() }
    }

    /// Gives a genome the commonest letters where it has no data, or what too few genomes have.
    /// Returns the number of its differences that were undone.
    pub fn mend(&self, genome: &mut Differences) -> usize {
        let Differences { edits, unknown, undone, .. } = genome;
        let is_commonest =
            |edit: &Edit| self.commonest.binary_search_by(|one| one.0.cmp(edit)).is_ok();
        let is_rare = |edit: &Edit| self.frequent.as_ref().is_some_and(|all| !all.contains(edit));
        let rare = edits.extract_if(.., |edit| is_rare(edit) && !is_commonest(edit));
        let (rare, mut added) = (Vec::from_iter(rare.map(|edit| edit.range())), Vec::new());
        for (edit, unchanged) in &self.commonest {
            let range = &edit.range();
            let holder = unknown[..unknown.partition_point(|one| one.start <= range.start)].last();
            let is_unknown = holder.is_some_and(|holder| range.end <= holder.end);
            let has_rare = clashing(&rare, Range::clone, range).is_some();
            if (is_unknown || has_rare || *unchanged < self.least)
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
