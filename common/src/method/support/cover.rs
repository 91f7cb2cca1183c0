//! Sets of sequences such that every string with enough support is common to one of them.

use serde::{Deserialize, Serialize};

use crate::input::SequenceId;

/// The sets that are still to be solved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Sets {
    /// Each is a set by itself, and may be taken to lack the strings of the others.
    alone: Vec<SequenceId>,
    /// The other sequences, those most likely to lack a solution first.
    rest: Vec<SequenceId>,
    may_lack: usize,
    next: Next,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Next {
    /// One of `may_lack + 1` groups, of which one must be whole. `starts` is as below.
    Group {
        starts: Vec<usize>,
        index: usize,
    },
    /// All but some runs of equal sequences. `starts` has where each run begins, and where the last ends.
    Without {
        starts: Vec<usize>,
        left_out: Vec<usize>,
    },
    Nothing,
}

impl Sets {
    /// Takes the other sequences in one more group than may lack a solution. None is empty.
    pub fn groups(alone: Vec<SequenceId>, groups: &[Vec<SequenceId>]) -> Self {
        Self {
            alone,
            rest: groups.concat(),
            may_lack: groups.len() - 1,
            next: Next::Group { starts: starts(groups), index: 0 },
        }
    }

    /// Takes the other sequences in runs of equal ones, which are left out together or not at all.
    pub fn subsets(alone: Vec<SequenceId>, runs: &[Vec<SequenceId>], may_lack: usize) -> Self {
        let (starts, mut left_out) = (starts(runs), Vec::new());
        leave_out(&starts, &mut left_out, 0, may_lack);
        Self { alone, rest: runs.concat(), may_lack, next: Next::Without { starts, left_out } }
    }

    /// Whether saved sets can be gone through, in an input of so many sequences.
    pub fn fits(&self, sequences: usize) -> bool {
        let divides = |starts: &[usize]| {
            starts.is_sorted_by(|a, b| a < b)
                && (starts.first(), starts.last()) == (Some(&0), Some(&self.rest.len()))
        };
        let is_next = match &self.next {
            Next::Group { starts, index } => {
                divides(starts)
                    && starts.len() - 1 == self.may_lack.wrapping_add(1)
                    && *index <= self.may_lack
            }
            Next::Without { starts, left_out } => {
                divides(starts)
                    && left_out.is_sorted_by(|a, b| a < b)
                    && left_out.iter().all(|&run| run < starts.len() - 1)
                    && size(starts, left_out) <= self.may_lack
            }
            Next::Nothing => true,
        };
        is_next
            && self.may_lack < self.rest.len()
            && self.alone.iter().chain(&self.rest).all(|&id| (id as usize) < sequences)
    }

    /// The sequences that the proof rests on whatever the sets show.
    pub fn decisive(&self) -> &[SequenceId] {
        if matches!(self.next, Next::Without { .. }) && self.may_lack > 0 {
            &self.rest
        } else {
            &[]
        }
    }

    /// About how many sets there are, without those of one sequence.
    pub fn count(&self) -> f64 {
        let Next::Without { starts, .. } = &self.next else { return self.may_lack as f64 + 1.0 };
        let runs = starts.len() - 1;
        let out = (self.may_lack * runs).div_ceil(self.rest.len());
        (0..out.min(runs - out))
            .take(400)
            .fold(1.0, |count, i| (count * (runs - i) as f64 / (i + 1) as f64).min(1e200))
    }

    pub fn is_at_one_alone(&self) -> bool {
        !self.alone.is_empty()
    }

    pub fn current(&self) -> Option<Vec<SequenceId>> {
        match &self.next {
            _ if self.is_at_one_alone() => self.alone.last().map(|&id| vec![id]),
            Next::Group { starts, index } => {
                Some(self.rest[starts[*index]..starts[index + 1]].into())
            }
            Next::Without { starts, left_out } => {
                let kept = starts
                    .windows(2)
                    .enumerate()
                    .filter(|(run, _)| left_out.binary_search(run).is_err());
                Some(kept.flat_map(|(_, run)| &self.rest[run[0]..run[1]]).copied().collect())
            }
            Next::Nothing => None,
        }
    }

    pub fn is_at_last(&self) -> bool {
        !self.is_at_one_alone() && self.following() == Next::Nothing
    }

    pub fn advance(&mut self) {
        if self.alone.pop().is_none() {
            self.next = self.following();
        }
    }

    fn following(&self) -> Next {
        match self.next.clone() {
            Next::Group { starts, index } if index < self.may_lack => {
                return Next::Group { starts, index: index + 1 };
            }
            Next::Without { starts, mut left_out } => {
                while let Some(kept) = left_out.pop() {
                    let spare = self.may_lack - size(&starts, &left_out);
                    // If this run could still go when all later ones have, keeping it gives nothing new.
                    if self.rest.len() - starts[kept] > spare {
                        leave_out(&starts, &mut left_out, kept + 1, spare);
                        return Next::Without { starts, left_out };
                    }
                }
            }
            _ => {}
        }
        Next::Nothing
    }
}

fn starts(parts: &[Vec<SequenceId>]) -> Vec<usize> {
    let mut starts = vec![0];
    parts.iter().for_each(|part| starts.push(starts[starts.len() - 1] + part.len()));
    starts
}

fn size(starts: &[usize], runs: &[usize]) -> usize {
    runs.iter().map(|&run| starts[run + 1] - starts[run]).sum()
}

/// Leaves out each run from `first` on that fits in the `spare` sequences.
fn leave_out(starts: &[usize], left_out: &mut Vec<usize>, first: usize, mut spare: usize) {
    for run in first..starts.len() - 1 {
        if let Some(left) = spare.checked_sub(size(starts, &[run])) {
            left_out.push(run);
            spare = left;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whichever_sequences_lack_a_string_one_set_has_none_of_them() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let mut ids = 0..;
            let runs = Vec::from_iter(
                (0..random.usize(1..7))
                    .map(|_| Vec::from_iter(ids.by_ref().take(random.usize(1..4)))),
            );
            let may_lack = random.usize(..runs.concat().len());
            let groups = Vec::from_iter((0..=may_lack).map(|first| {
                runs.concat().into_iter().skip(first).step_by(may_lack + 1).collect()
            }));
            for mut sets in
                [Sets::subsets(Vec::new(), &runs, may_lack), Sets::groups(Vec::new(), &groups)]
            {
                let all = Vec::from_iter(std::iter::from_fn(|| {
                    sets.current().inspect(|_| sets.advance())
                }));
                for choice in 0..1 << runs.len() {
                    let lacking = Vec::from_iter(
                        (0..runs.len())
                            .filter(|run| choice >> run & 1 == 1)
                            .flat_map(|run| &runs[run]),
                    );
                    let is_whole = |set: &Vec<SequenceId>| {
                        !set.is_empty() && lacking.iter().all(|id| !set.contains(id))
                    };
                    assert!(
                        lacking.len() > may_lack || all.iter().any(is_whole),
                        "{runs:?} {may_lack}"
                    );
                }
            }
        }
    }

    #[test]
    fn distinct_sequences_give_each_subset_once() {
        let runs = Vec::from_iter((0..40).map(|id| vec![id]));
        for (may_lack, count) in [(0, 1), (2, 780), (39, 40)] {
            let mut sets = Sets::subsets(Vec::new(), &runs, may_lack);
            assert_eq!(sets.count().round(), count as f64);
            assert_eq!(
                std::iter::from_fn(|| sets.current().inspect(|_| sets.advance())).count(),
                count
            );
        }
    }
}
