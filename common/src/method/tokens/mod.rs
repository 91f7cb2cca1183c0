//! The dominance search for alphabets of any size, in which some sequences may lack a solution.
//!
//! It has no successor tables. Children are looked for from a point outwards, which among many
//! symbols ends soon, and each symbol has a list of its places. A sequence that has run out stands
//! one past its end.

use std::ops::Range;

use hashbrown::HashSet;

use super::levels::minima::{Minima, in_blocks};
use super::support::projection::Texts;
use crate::solutions::{Dag, Listing};
use crate::{Backend, Error, Halt};

/// The points that one task expands. Each takes long, so a few are enough.
const BLOCK: usize = 16;
/// Children far outnumber their minima, so they are reduced after this many parents.
const PARENTS_AT_ONCE: usize = 4096;

/// The sequences, which can be read in either direction, and the places of their symbols.
struct Occurrences<'a> {
    sequences: &'a [Vec<u32>],
    support: usize,
    /// A place is counted through all sequences, and each of them starts at one of these.
    offsets: Vec<u32>,
    /// The places of one symbol after another, each in order, and where those of each symbol start.
    places: Vec<u32>,
    starts: Vec<u32>,
}

impl<'a> Occurrences<'a> {
    fn new(Texts { sequences, symbols, support, .. }: &'a Texts) -> Self {
        let (mut starts, mut offsets) = (vec![0; symbols + 1], vec![0]);
        sequences.iter().flatten().for_each(|&symbol| starts[symbol as usize] += 1);
        (0..*symbols).for_each(|symbol| starts[symbol + 1] += starts[symbol]);
        sequences
            .iter()
            .for_each(|codes| offsets.push(offsets[offsets.len() - 1] + codes.len() as u32));
        let mut places = vec![0; starts[*symbols] as usize];
        for (place, &symbol) in (0..starts[*symbols]).rev().zip(sequences.iter().flatten().rev()) {
            starts[symbol as usize] -= 1;
            places[starts[symbol as usize] as usize] = place;
        }
        Self { sequences, support: *support, offsets, places, starts }
    }

    /// Moves a point to just after the next place of a symbol in each sequence.
    fn follow<const BACKWARD: bool>(&self, point: &[u32], symbol: usize, child: &mut [u32]) {
        let mut places =
            &self.places[self.starts[symbol] as usize..self.starts[symbol + 1] as usize];
        for (&[start, end], (&from, to)) in
            self.offsets.array_windows().zip(point.iter().zip(child))
        {
            let next = if BACKWARD {
                let (before, after) =
                    places.split_at(places.partition_point(|&place| place + from < end));
                places = after;
                before.last().filter(|&&place| place >= start).map(|place| end - place)
            } else {
                places = &places[places.partition_point(|&place| place < end.min(start + from))..];
                places.first().filter(|&&place| place < end).map(|place| place - start + 1)
            };
            *to = next.unwrap_or(end - start + 1);
        }
    }

    /// What is left of each sequence that has not run out.
    fn left<'p>(&'p self, point: &'p [u32]) -> impl Iterator<Item = usize> + 'p {
        self.sequences
            .iter()
            .zip(point)
            .filter_map(|(codes, &position)| codes.len().checked_sub(position as usize))
    }

    /// The most symbols that can follow a point.
    fn room(&self, point: &[u32]) -> usize {
        let mut left = Vec::from_iter(self.left(point));
        let spare = left.len() - self.support;
        *left.select_nth_unstable(spare).1
    }

    /// Calls `each` with the children, but for some that another comes before in every sequence.
    fn children<const BACKWARD: bool>(
        &self,
        point: &[u32],
        seen: &mut HashSet<u32>,
        mut each: impl FnMut(u32, &[u32]),
    ) {
        let (alive, mut child, mut offset) = (self.left(point).count(), point.to_vec(), 0);
        // The child that loses no sequence and lies nearest, and how far it is at most.
        let (mut nearest, mut reach) = (vec![u32::MAX; point.len()], usize::MAX);
        seen.clear();
        while offset < reach
            && self.left(point).filter(|&left| left > offset).count() >= self.support
        {
            let ahead = self.sequences.iter().zip(point).filter_map(|(codes, &position)| {
                match position as usize + offset {
                    passed if BACKWARD => codes.iter().nth_back(passed),
                    passed => codes.get(passed),
                }
            });
            for &symbol in ahead.filter(|&&symbol| seen.insert(symbol)) {
                self.follow::<BACKWARD>(point, symbol as usize, &mut child);
                let holders = self.left(&child).count();
                if holders < self.support
                    || nearest.iter().zip(&child).all(|(nearest, own)| nearest <= own)
                {
                    continue;
                }
                each(symbol, &child);
                let distance = child
                    .iter()
                    .zip(point)
                    .map(|(to, from)| (to - from) as usize)
                    .max()
                    .unwrap_or(0);
                if holders == alive && distance < reach {
                    (nearest, reach) = (child.clone(), distance);
                }
            }
            offset += 1;
        }
    }
}

/// A common subsequence that needs no index: each symbol of the first sequence that enough others have soon.
pub(crate) fn greedy_string(Texts { sequences, support, .. }: &Texts) -> Vec<u32> {
    /// How far a sequence is searched for a symbol. Each miss in a row doubles that.
    const REACH: usize = 64;
    let (mut rests, mut string) = (Vec::from_iter(sequences.iter().map(Vec::as_slice)), Vec::new());
    let mut misses = 0usize;
    for symbol in &sequences[0] {
        // The reach is wide only for a few of the misses, so that they take little time in all.
        let reach =
            if string.is_empty() { usize::MAX } else { REACH << (misses + 1).trailing_zeros() };
        let after = |rest: &&'_ [u32]| rest.iter().take(reach).position(|code| code == symbol);
        let steps = Vec::from_iter(rests.iter().map(after));
        if steps.iter().flatten().count() < *support {
            misses += 1;
            continue;
        }
        rests =
            rests.iter().zip(steps).filter_map(|(rest, step)| Some(&rest[step? + 1..])).collect();
        string.push(*symbol);
        misses = 0;
    }
    string
}

pub(crate) struct TokenLevels<'a> {
    index: Occurrences<'a>,
    minima: Minima<u32>,
    /// The minimal points of the reversed sequences, level by level, and the number of the first of each level
    /// and of the next.
    points: Vec<u32>,
    starts: Vec<u32>,
}

impl<'a> TokenLevels<'a> {
    /// What the index takes. One whose places 31 bits cannot number fits no budget.
    pub fn index_bytes(texts: &Texts) -> u64 {
        match texts.bytes() {
            bytes if bytes < 4 << 31 => bytes + 4 * texts.symbols as u64,
            _ => u64::MAX,
        }
    }

    pub fn new(texts: &'a Texts, backend: Backend) -> Self {
        let width = texts.sequences.len();
        let (index, minima) = (Occurrences::new(texts), Minima::new(width, backend));
        Self { index, minima, points: vec![0; width], starts: vec![0, 1] }
    }

    pub fn restart(&mut self) {
        self.points.truncate(self.width());
        self.starts.truncate(2);
    }

    fn width(&self) -> usize {
        self.index.sequences.len()
    }

    pub fn bytes(&self) -> u64 {
        4 * (self.points.len() + self.starts.len()) as u64
    }

    /// The length of the strings that the levels hold.
    pub fn length(&self) -> usize {
        self.starts.len() - 2
    }

    /// Where a level is in `points`.
    fn level(&self, level: usize) -> Range<usize> {
        self.starts[level] as usize * self.width()..self.starts[level + 1] as usize * self.width()
    }

    pub fn points(&self) -> impl DoubleEndedIterator<Item = u64> {
        self.starts.array_windows().map(|[start, end]| u64::from(end - start))
    }

    /// Of the strings that were not pruned, none is longer.
    pub fn upper_bound(&self) -> usize {
        let open = self.points[self.level(self.length())].chunks_exact(self.width());
        self.length() + open.map(|point| self.index.room(point)).max().unwrap_or(0)
    }

    /// Adds a level of at most `most` points that can reach the length `lower`, or gives false if there is none.
    pub fn advance(
        &mut self,
        (lower, most): (usize, usize),
        memory: u64,
        halt: &Halt,
    ) -> Result<bool, Error> {
        let (width, need, index) =
            (self.width(), lower.saturating_sub(self.length() + 1), &self.index);
        let expand = |points: &[u32]| {
            let (mut children, mut seen) = (Vec::new(), HashSet::new());
            for point in points.chunks_exact(width) {
                halt.check()?;
                index.children::<true>(point, &mut seen, |_, child| {
                    if index.left(child).filter(|&left| left >= need).count() >= index.support {
                        children.extend_from_slice(child);
                    }
                });
            }
            Ok(children)
        };
        self.minima.points.clear();

        for part in self.points[self.level(self.length())].chunks(PARENTS_AT_ONCE * width) {
            for children in in_blocks(part, BLOCK * width, expand) {
                self.minima.points.extend::<Vec<u32>>(children.map_err(|error: Error| error)?);
            }
            let bytes = self.bytes() + 16 * self.minima.points.len() as u64;
            if bytes > memory || bytes / 4 / width as u64 > u64::from(u32::MAX) {
                return Err(Error::Memory { what: "the levels of minimal points", bytes });
            } else if self.minima.points.len() > width {
                self.minima.reduce(halt, |minima| minima)?;
            }
        }
        let mut points = Vec::from_iter(self.minima.points.chunks_exact(width));
        if points.len() > most {
            points.sort_by_cached_key(|point| {
                (
                    std::cmp::Reverse(index.room(point)),
                    point.iter().copied().map(u64::from).sum::<u64>(),
                )
            });
            points.truncate(most);
        }
        self.points.extend(points.iter().copied().flatten());
        self.starts.extend((!points.is_empty()).then(|| (self.points.len() / width) as u32));
        Ok(!points.is_empty())
    }

    /// The strings of [`Self::length`], but for some that are no solutions.
    pub fn trace(&self, listing: Listing) -> Result<Dag<u32>, Error> {
        let (width, length, mut seen) = (self.width(), self.length(), HashSet::new());
        let Occurrences { sequences, support, .. } = &self.index;
        let meets = |point: &[u32], end: &[u32]| {
            let fitting = sequences
                .iter()
                .zip(point)
                .zip(end)
                .filter(|&((codes, &before), &after)| (before + after) as usize <= codes.len());
            fitting.count() >= *support
        };
        Dag::trace((vec![0; width], 8 * width + 96), length, listing, |depth, points| {
            let (ends, mut edges) =
                (self.points[self.level(length - depth - 1)].chunks_exact(width), Vec::new());
            for (parent, point) in points.iter().enumerate() {
                self.index.children::<false>(point, &mut seen, |symbol, child| {
                    if ends.clone().any(|end| meets(child, end)) {
                        edges.push((parent, symbol, child.to_vec()));
                    }
                });
            }
            edges.sort_unstable();
            Ok(edges)
        })
    }
}
