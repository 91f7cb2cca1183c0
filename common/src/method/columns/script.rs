//! Aligns a sequence to a pivot: by anchors, and between those with a cost for opening a gap.

use std::ops::Range;

use crate::method::pair::anchors::{Anchor, WordIndex};
use crate::tables::Alphabet;

/// The largest stretch between anchors that is aligned cell by cell.
const MAX_CELLS: usize = 1 << 22;
/// A gap costs much more to open than to extend, which keeps it in one piece.
const MISMATCH: u32 = 4;
const OPEN: u32 = 6;
const EXTEND: u32 = 1;
/// Stretches of equal length that differ in at most one letter in this many have no gaps worth
/// looking for.
const MAX_MISMATCH_PART: usize = 8;
/// Anchors within a stretch are trusted if they cover one part in this many. Fewer may be chance.
const LEAST_ANCHORED_PART: usize = 3;

/// The edits that turn the pivot into a sequence. Each list is in order of position in the pivot.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    pub substitutions: Vec<(u32, u8)>,
    pub deletions: Vec<Range<u32>>,
    /// Each comes before its position.
    pub insertions: Vec<(u32, Vec<u8>)>,
}

impl Script {
    pub fn bytes(&self) -> usize {
        let inserted: usize = self.insertions.iter().map(|(_, codes)| 48 + codes.len()).sum();
        size_of::<Self>() + 8 * (self.substitutions.len() + self.deletions.len()) + inserted
    }

    /// The sequence that it makes of `pivot`.
    pub fn apply(&self, pivot: &[u8]) -> Vec<u8> {
        let (mut changed, mut sequence, mut done) =
            (pivot.to_vec(), Vec::with_capacity(pivot.len()), 0);
        self.substitutions.iter().for_each(|&(position, code)| changed[position as usize] = code);
        let mut deletions = self.deletions.iter().peekable();
        for (position, codes) in self.insertions.iter().chain([&(pivot.len() as u32, Vec::new())]) {
            while let Some(deleted) = deletions.next_if(|deleted| deleted.start < *position) {
                sequence.extend_from_slice(&changed[done..deleted.start as usize]);
                done = deleted.end as usize;
            }
            let end = done.max(*position as usize);
            sequence.extend_from_slice(&changed[std::mem::replace(&mut done, end)..end]);
            sequence.extend_from_slice(codes);
        }
        sequence
    }

    /// Pairs the codes from the start on, with no regard to what they are.
    pub fn stacked(pivot: &[u8], other: &[u8]) -> Self {
        let mut script = Self::default();
        script.stack(0, pivot, other);
        script
    }

    fn stack(&mut self, start: usize, pivot: &[u8], other: &[u8]) {
        let shared = pivot.len().min(other.len());
        self.substitute(start, pivot, other);
        self.delete(start + shared..start + pivot.len());
        self.insert(start + pivot.len(), &other[shared..]);
    }

    fn delete(&mut self, range: Range<usize>) {
        match self.deletions.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if last.end as usize == range.start => last.end = range.end as u32,
            _ => self.deletions.push(range.start as u32..range.end as u32),
        }
    }

    fn insert(&mut self, position: usize, codes: &[u8]) {
        match self.insertions.last_mut() {
            _ if codes.is_empty() => {}
            Some(last) if last.0 as usize == position => last.1.extend_from_slice(codes),
            _ => self.insertions.push((position as u32, codes.to_vec())),
        }
    }

    fn substitute(&mut self, start: usize, pivot: &[u8], other: &[u8]) {
        let differing = (start as u32..).zip(pivot.iter().zip(other)).filter(|(_, (a, b))| a != b);
        self.substitutions.extend(differing.map(|(position, (_, &code))| (position, code)));
    }
}

pub(crate) struct Aligner<'a> {
    alphabet: &'a Alphabet,
    pivot: &'a [u8],
    index: WordIndex<'a>,
}

impl<'a> Aligner<'a> {
    pub fn new(alphabet: &'a Alphabet, pivot: &'a [u8]) -> Self {
        Self { alphabet, pivot, index: WordIndex::new(pivot, alphabet.size()) }
    }

    /// Gives `None` if anchors cover fewer than `least` symbols, as in unrelated sequences.
    pub fn align(&self, other: &[u8], least: usize) -> Option<Script> {
        let (chain, mut script) = (self.index.chain(other), Script::default());
        if chain.iter().map(|anchor| anchor.length).sum::<usize>() < least {
            return None;
        }
        self.follow(chain, 0..self.pivot.len(), other, &mut script);
        Some(script)
    }

    /// Aligns `other` to a part of the pivot, along anchors that are relative to that part.
    fn follow(
        &self,
        mut chain: Vec<Anchor>,
        part: Range<usize>,
        other: &[u8],
        script: &mut Script,
    ) {
        chain.push(Anchor { indexed: part.len(), other: other.len(), length: 0 });
        let (mut x, mut y) = (part.start, 0);
        for anchor in chain {
            self.fill(x..part.start + anchor.indexed, &other[y..anchor.other], script);
            (x, y) = (part.start + anchor.indexed + anchor.length, anchor.other + anchor.length);
        }
    }

    fn fill(&self, part: Range<usize>, other: &[u8], script: &mut Script) {
        let pivot = &self.pivot[part.clone()];
        let mismatches = || {
            pivot.iter().zip(other).filter(|&(&a, &b)| self.alphabet.shared(a, b).is_none()).count()
        };
        let cells = pivot.len() * other.len();
        let is_plain = cells == 0
            || pivot.len() == other.len() && mismatches() <= 2 + pivot.len() / MAX_MISMATCH_PART;
        if !is_plain && cells > MAX_CELLS / 64 {
            // Words that are repeated in the whole pivot, or too long to match, may serve in a part.
            let chain = WordIndex::new(pivot, self.alphabet.size()).chain(other);
            // A few short anchors may be chance, and serve only where nothing else does.
            let covered: usize = chain.iter().map(|anchor| anchor.length).sum();
            if covered
                > if cells > MAX_CELLS {
                    0
                } else {
                    pivot.len().min(other.len()) / LEAST_ANCHORED_PART
                }
            {
                return self.follow(chain, part, other, script);
            }
        }
        if !is_plain && cells <= MAX_CELLS {
            return self.fill_exactly(part, other, script);
        }
        script.stack(part.start, pivot, other);
    }

    /// Gotoh's alignment of least cost, from the ends back, so that its edits are read in order.
    fn fill_exactly(&self, part: Range<usize>, other: &[u8], script: &mut Script) {
        // For each cell: which gap starts its best alignment, and whether each gap goes on after it.
        const DELETES: u8 = 1;
        const INSERTS: u8 = 2;
        const DELETES_ON: u8 = 4;
        const INSERTS_ON: u8 = 8;
        let (pivot, width) = (&self.pivot[part.clone()], other.len());
        let gap = |length: usize| if length == 0 { 0 } else { OPEN + EXTEND * length as u32 };
        let mut best: Vec<u32> = (0..=width).map(|y| gap(width - y)).collect();
        let (mut deleting, mut moves) = (vec![u32::MAX / 2; width], vec![0u8; pivot.len() * width]);
        for (x, &code) in pivot.iter().enumerate().rev() {
            let mut diagonal = std::mem::replace(&mut best[width], gap(pivot.len() - x));
            let mut inserting = u32::MAX / 2;
            for y in (0..width).rev() {
                let (opened_down, opened_across) = (best[y] + OPEN, best[y + 1] + OPEN);
                let goes_on = (DELETES_ON * u8::from(deleting[y] < opened_down))
                    | (INSERTS_ON * u8::from(inserting < opened_across));
                deleting[y] = deleting[y].min(opened_down) + EXTEND;
                inserting = inserting.min(opened_across) + EXTEND;
                let paired =
                    diagonal + MISMATCH * u32::from(self.alphabet.shared(code, other[y]).is_none());
                let (cost, first) =
                    (paired, 0).min((deleting[y], DELETES)).min((inserting, INSERTS));
                (diagonal, moves[x * width + y]) =
                    (std::mem::replace(&mut best[y], cost), goes_on | first);
            }
        }
        let (mut x, mut y, mut open) = (0, 0, 0);
        while x < pivot.len() && y < width {
            let (cell, position) = (moves[x * width + y], part.start + x);
            open = match if open == 0 { cell & (DELETES | INSERTS) } else { open } {
                DELETES => {
                    script.delete(position..position + 1);
                    x += 1;
                    DELETES * u8::from(cell & DELETES_ON != 0)
                }
                INSERTS => {
                    script.insert(position, &other[y..=y]);
                    y += 1;
                    INSERTS * u8::from(cell & INSERTS_ON != 0)
                }
                _ => {
                    script.substitute(position, &pivot[x..=x], &other[y..=y]);
                    (x, y) = (x + 1, y + 1);
                    0
                }
            };
        }
        script.delete(part.start + x..part.end);
        script.insert(part.end, &other[y..]);
    }
}
