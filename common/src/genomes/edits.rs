//! A genome as its differences from a reference.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::method::columns::Script;

/// Edits with fewer equal letters between them than this are judged together. From this many on, they are one
/// replacement if there is one for every so many equal letters, since the aligner has then found no homology.
const CLUSTER_GAP: usize = 12;
const LEAST_CLUSTER: usize = 12;
const EQUAL_PER_EDIT: usize = 2;

/// Other letters in place of a range of the reference. Either may be empty.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Edit {
    pub start: usize,
    pub end: usize,
    pub codes: Box<[u8]>,
}

impl Edit {
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }

    pub fn is_substitution(&self) -> bool {
        self.range().len() == 1 && self.codes.len() == 1
    }
}

/// Whether two ranges cannot both be edited. An empty one is a place between two letters.
pub(super) fn clash(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end || a == b
}

/// The first of some sorted items whose range clashes with `range`.
pub(super) fn clashing<'a, T>(
    items: &'a [T],
    range_of: impl Fn(&T) -> Range<usize>,
    range: &Range<usize>,
) -> Option<&'a T> {
    let near = &items[items.partition_point(|item| range_of(item).end < range.start)..];
    let mut near = near.iter().take_while(|item| range_of(item).start <= range.end);
    near.find(|item| clash(&range_of(item), range))
}

/// Sorts ranges, and joins those that touch.
pub(super) fn merge(ranges: &mut Vec<Range<usize>>) {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = if touches { last.end.max(next.end) } else { last.end };
        touches
    });
    ranges.shrink_to_fit();
}

/// A range of the reference with some edits, which are in order and within it.
fn apply(reference: &[u8], range: Range<usize>, edits: &[Edit]) -> Vec<u8> {
    let (mut codes, mut done) = (Vec::with_capacity(range.len()), range.start);
    for edit in edits {
        codes.extend_from_slice(&reference[done..edit.start]);
        codes.extend_from_slice(&edit.codes);
        done = edit.end;
    }
    codes.extend_from_slice(&reference[done..range.end]);
    codes
}

/// Each list is in the order of the reference.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Differences {
    pub edits: Vec<Edit>,
    /// Where the genome has no data.
    pub unknown: Vec<Range<usize>>,
    /// Where two contigs meet.
    pub joins: Vec<usize>,
    /// Where its own letters have been replaced by those of the others.
    #[serde(skip)]
    pub undone: Vec<Range<usize>>,
}

impl Differences {
    /// Adds the alignment to the record that starts at `offset`. `joins` are places in the aligned sequence.
    pub fn add(&mut self, script: Script, offset: usize, joins: &[usize], no_data: u8) {
        let at = |position: u32| offset + position as usize;
        let mut edits = Vec::new();
        for (position, code) in script.substitutions {
            match self.unknown.last_mut() {
                _ if code != no_data => edits.push(Edit {
                    start: at(position),
                    end: at(position) + 1,
                    codes: [code].into(),
                }),
                Some(last) if last.end == at(position) => last.end += 1,
                _ => self.unknown.push(at(position)..at(position) + 1),
            }
        }
        let deletion = |range: Range<u32>| Edit {
            start: at(range.start),
            end: at(range.end),
            codes: [].into(),
        };
        edits.extend(script.deletions.into_iter().map(deletion));
        let insertion = |(position, codes): (u32, Vec<u8>)| Edit {
            start: at(position),
            end: at(position),
            codes: codes.into(),
        };
        edits.extend(script.insertions.into_iter().map(insertion));
        edits.sort_unstable();
        // An insertion within a deletion is the same as one after it.
        for index in 1..edits.len() {
            let start = edits[index].start.max(edits[index - 1].end);
            (edits[index].start, edits[index].end) = (start, edits[index].end.max(start));
        }
        let (mut rest, mut done) = (edits.iter().peekable(), (offset, 0));
        for &join in joins {
            while let Some(edit) = rest.next_if(|edit| done.1 + edit.start - done.0 < join) {
                done = (edit.end, done.1 + edit.start - done.0 + edit.codes.len());
            }
            self.joins.push(done.0 + join.saturating_sub(done.1));
        }
        self.edits.append(&mut edits);
    }

    /// Puts the lists in their usual form, once all records are added. `ambiguous` is where the reference has no data.
    pub fn settle(&mut self, reference: &[u8], ambiguous: &[Range<usize>], no_data: u8) {
        self.edits = joined(reference, std::mem::take(&mut self.edits));
        merge(&mut self.unknown);
        // A run of N is seldom just as long as what it stands for.
        let mut absorbed = Vec::new();
        self.edits.retain(|edit| {
            let around = edit.start.saturating_sub(1)..edit.end + 1;
            let is_blank = edit.codes.iter().all(|&code| code == no_data)
                && (!edit.codes.is_empty()
                    || clashing(&self.unknown, Range::clone, &around).is_some());
            absorbed.extend(is_blank.then(|| edit.range()));
            !is_blank
        });
        let is_unedited = |&at: &usize| clashing(&self.edits, Edit::range, &(at..at + 1)).is_none();
        absorbed
            .extend(ambiguous.iter().cloned().flatten().filter(is_unedited).map(|at| at..at + 1));
        self.unknown.append(&mut absorbed);
        merge(&mut self.unknown);
        self.edits = clustered(reference, std::mem::take(&mut self.edits), &self.unknown);
    }

    /// Whether those that came over the network can be of a reference of this length.
    pub fn fits(&self, length: usize) -> bool {
        let edits = self.edits.iter().flat_map(|edit| [edit.start, edit.end]);
        let unknown = self.unknown.iter().flat_map(|range| [range.start, range.end]);
        edits.chain([length - 1]).is_sorted() && unknown.chain([length]).is_sorted()
    }

    /// Whether some of a range is not as the genome was given.
    pub fn is_made_up(&self, range: &Range<usize>) -> bool {
        [&self.unknown, &self.undone]
            .iter()
            .any(|list| clashing(list, Range::clone, range).is_some())
    }
}

fn as_one(reference: &[u8], edits: &[Edit]) -> Edit {
    let (start, end) = (edits[0].start, edits[edits.len() - 1].end);
    Edit { start, end, codes: apply(reference, start..end, edits).into() }
}

/// Joins each insertion or deletion with the edits that it touches.
fn joined(reference: &[u8], edits: Vec<Edit>) -> Vec<Edit> {
    let touch =
        |a: &Edit, b: &Edit| a.end == b.start && !(a.is_substitution() && b.is_substitution());
    edits.chunk_by(touch).map(|run| as_one(reference, run)).collect()
}

fn clustered(reference: &[u8], edits: Vec<Edit>, unknown: &[Range<usize>]) -> Vec<Edit> {
    // No cluster passes a stretch with no data, or the end of a record, which has none either.
    let are_close = |a: &Edit, b: &Edit| {
        b.start - a.end < CLUSTER_GAP
            && clashing(unknown, Range::clone, &(a.end..b.start)).is_none()
    };
    let mut kept = Vec::with_capacity(edits.len());
    for run in edits.chunk_by(are_close) {
        let equal: usize = run.windows(2).map(|pair| pair[1].start - pair[0].end).sum();
        match run.len() >= LEAST_CLUSTER && equal < EQUAL_PER_EDIT * run.len() {
            true => kept.push(as_one(reference, run)),
            false => kept.extend_from_slice(run),
        }
    }
    kept.shrink_to_fit();
    kept
}
