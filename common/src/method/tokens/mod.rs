//! The dominance search for alphabets of any size, in which some sequences may lack a solution.
//!
//! It has no successor tables. Children are looked for from a point outwards, which among many
//! symbols ends soon, and each symbol has a list of its places. A sequence that has run out stands
//! one past its end.

use hashbrown::HashSet;

use super::levels::minima::{Minima, in_blocks};
use super::support::projection::Texts;
use crate::solutions::{Dag, Listing};
use crate::{Backend, Error, Halt};

/// The points that one task expands. Each takes long, so a few are enough.
const BLOCK: usize = 16;
/// Children far outnumber their minima, so they are reduced after this many parents.
const PARENTS_AT_ONCE: usize = 4096;

/// The sequences in one direction.
struct Occurrences {
    sequences: Vec<Vec<u32>>,
    support: usize,
    /// For each symbol, in order: a sequence, and the position after it there.
    places: Vec<Vec<(u32, u32)>>,
}

impl Occurrences {
    fn new(texts: &Texts, sequences: Vec<Vec<u32>>) -> Self {
        let mut places = vec![Vec::new(); texts.symbols];
        for (index, codes) in (0..).zip(&sequences) {
            (1..)
                .zip(codes)
                .for_each(|(after, &symbol)| places[symbol as usize].push((index, after)));
        }
        Self { sequences, support: texts.support, places }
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
    fn children(&self, point: &[u32], seen: &mut HashSet<u32>, mut each: impl FnMut(u32, &[u32])) {
        let (alive, mut child, mut offset) = (self.left(point).count(), point.to_vec(), 0);
        // The child that loses no sequence and lies nearest, and how far it is at most.
        let (mut nearest, mut reach) = (vec![u32::MAX; point.len()], usize::MAX);
        seen.clear();
        while offset < reach
            && self.left(point).filter(|&left| left > offset).count() >= self.support
        {
            let ahead = self
                .sequences
                .iter()
                .zip(point)
                .filter_map(|(codes, &position)| codes.get(position as usize + offset));
            for &symbol in ahead.filter(|&&symbol| seen.insert(symbol)) {
                let mut places = &self.places[symbol as usize][..];
                for (index, (&from, to)) in (0..).zip(point.iter().zip(&mut child)) {
                    places = &places[places.partition_point(|&place| place <= (index, from))..];
                    let end = self.sequences[index as usize].len() as u32 + 1;
                    *to = places
                        .first()
                        .filter(|place| place.0 == index)
                        .map_or(end, |place| place.1);
                }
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

pub(crate) struct TokenLevels {
    forward: Occurrences,
    backward: Occurrences,
    minima: Minima<u32>,
    /// The minimal points of the reversed sequences.
    levels: Vec<Vec<u32>>,
    bytes: u64,
}

impl TokenLevels {
    /// What the two directions take.
    pub fn index_bytes(texts: &Texts) -> u64 {
        8 * texts.bytes() + 48 * texts.symbols as u64
    }

    pub fn new(texts: &Texts, backend: Backend) -> Self {
        let reversed =
            texts.sequences.iter().map(|codes| codes.iter().rev().copied().collect()).collect();
        let width = texts.sequences.len();
        Self {
            forward: Occurrences::new(texts, texts.sequences.clone()),
            backward: Occurrences::new(texts, reversed),
            minima: Minima::new(width, backend),
            levels: vec![vec![0; width]],
            bytes: 0,
        }
    }

    pub fn restart(&mut self) {
        self.levels.truncate(1);
        self.bytes = 0;
    }

    fn width(&self) -> usize {
        self.forward.sequences.len()
    }

    /// The length of the strings that the levels hold.
    pub fn length(&self) -> usize {
        self.levels.len() - 1
    }

    pub fn points(&self) -> impl DoubleEndedIterator<Item = u64> {
        self.levels.iter().map(|level| (level.len() / self.width()) as u64)
    }

    /// Of the strings that were not pruned, none is longer.
    pub fn upper_bound(&self) -> usize {
        let open = self.levels[self.length()].chunks_exact(self.width());
        self.length() + open.map(|point| self.backward.room(point)).max().unwrap_or(0)
    }

    /// Adds a level of at most `most` points that can reach the length `lower`, or gives false if there is none.
    pub fn advance(
        &mut self,
        (lower, most): (usize, usize),
        memory: u64,
        halt: &Halt,
    ) -> Result<bool, Error> {
        let (width, need, index) =
            (self.width(), lower.saturating_sub(self.levels.len()), &self.backward);
        let expand = |points: &[u32]| {
            let (mut children, mut seen) = (Vec::new(), HashSet::new());
            for point in points.chunks_exact(width) {
                halt.check()?;
                index.children(point, &mut seen, |_, child| {
                    if index.left(child).filter(|&left| left >= need).count() >= index.support {
                        children.extend_from_slice(child);
                    }
                });
            }
            Ok(children)
        };
        self.minima.points.clear();

        for part in self.levels[self.levels.len() - 1].chunks(PARENTS_AT_ONCE * width) {
            for children in in_blocks(part, BLOCK * width, expand) {
                self.minima.points.extend::<Vec<u32>>(children.map_err(|error: Error| error)?);
            }
            let bytes = self.bytes + 16 * self.minima.points.len() as u64;
            if bytes > memory {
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
        let (level, is_empty) = (points.concat(), points.is_empty());
        self.bytes += 4 * level.len() as u64 + 32;
        self.levels.extend((!is_empty).then_some(level));
        Ok(!is_empty)
    }

    /// The strings of [`Self::length`], but for some that are no solutions.
    pub fn trace(&self, listing: Listing) -> Result<Dag<u32>, Error> {
        let (width, length, mut seen) = (self.width(), self.length(), HashSet::new());
        let Occurrences { sequences, support, .. } = &self.forward;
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
                (self.levels[length - depth - 1].chunks_exact(width), Vec::new());
            for (parent, point) in points.iter().enumerate() {
                self.forward.children(point, &mut seen, |symbol, child| {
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
