//! The tables behind batches: rows of a byte for each [class](crate::tables::classes), which one
//! shuffle looks up for 64 points. They are for one length, and are built as dimensions are used.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rayon::prelude::*;

use super::state::{SCALE, State};
use crate::tables::classes::{self, CLASSES, Classes};
use crate::tables::suited::{MAX_KINDS, Suited};
use crate::tables::{Core, Positions};

/// The most symbols that batches add to a string.
pub(crate) const MAX_NEED: usize = 24;

/// The longest sequences: choosing classes takes time in the square of the length.
const MAX_LENGTH: usize = 512;
/// The widest core. Beyond, a batch has to carry so many sequences that single points are faster.
const MAX_WIDTH: usize = 1024;
/// Counts are packed if no symbol is more than this share of a long common subsequence.
const MAX_PACKED_SHARE: f64 = 0.33;

/// A row for each next symbol.
pub(super) type Rows = [[u8; CLASSES]; 4];

/// What one dimension allows after one level and last symbol.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Record {
    /// The child's class, in the low four bits and in the high.
    pub classes: [Rows; 2],
    /// The child's letter counts, as [`Counts`] says. All are 0 where there is no child, and
    /// plenty where it is a whole string.
    pub counts: [Rows; 4],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Counts {
    /// Two to a byte. Each sets as many of its four bits as it is large, so AND gives a minimum,
    /// and four stands for any number. That loses little where the symbols are evenly frequent.
    Packed,
    Whole,
}

/// By the symbols that must still follow, from 1, and then by the last symbol.
pub(super) type Records = [Record; 4 * MAX_NEED];

pub(crate) struct Dimension {
    pub(super) records: Box<Records>,
    classes: Vec<Classes>,
}

/// What the tables of any length are built from.
pub(crate) struct Shuffles {
    core: Core,
    positions: OnceLock<Vec<Positions>>,
    suited: Suited,
    /// The dimension and position of each line of the descent's table.
    places: Vec<(u32, u32)>,
    chances: [f64; 4],
    pub counts: Counts,
    /// The dimensions for the length that was last asked for.
    dimensions: Mutex<(usize, Arc<[OnceLock<Dimension>]>)>,
}

/// The tables for one length.
pub(crate) struct Dimensions<'t> {
    source: &'t Shuffles,
    length: usize,
    dimensions: Arc<[OnceLock<Dimension>]>,
}

impl Shuffles {
    /// Whether a core can have these tables, within `memory`.
    pub(super) fn suits(core: &Core, memory: u64) -> bool {
        // Half as much again covers the classes and what they are built from.
        let bytes = core.width() * size_of::<Records>() * 3 / 2 + core.states() * 2 * MAX_KINDS;
        core.alphabet().size() <= 4
            && core.width() <= MAX_WIDTH
            && core.sequences().iter().all(|sequence| sequence.len() <= MAX_LENGTH)
            && bytes as u64 <= memory
    }

    pub(super) fn new(core: &Core, places: Vec<(u32, u32)>) -> Self {
        // Long common subsequences are made much like the least letter counts.
        let least = core.least_counts();
        let share = |symbol: usize| least.get(symbol).map_or(0.0, |&count| count as f64 + 0.5);
        let chances = std::array::from_fn(|s| share(s) / (0..4).map(share).sum::<f64>());
        let packed = chances.iter().all(|&chance| chance < MAX_PACKED_SHARE);
        let counts = if packed { Counts::Packed } else { Counts::Whole };
        Self {
            core: core.clone(),
            positions: OnceLock::new(),
            suited: Suited::default(),
            places,
            chances,
            counts,
            dimensions: Mutex::default(),
        }
    }

    /// Built on one thread: one that waited for others might take up a task that waits for this.
    fn positions(&self) -> &[Positions] {
        let dimension = |dimension| Positions::new(&self.core, dimension);
        self.positions.get_or_init(|| (0..self.core.width()).map(dimension).collect())
    }

    /// The positions of all dimensions.
    pub fn states(&self) -> usize {
        self.core.states()
    }

    /// Moves to the front `kept` of a point's states: its `first`, and those most [suited](Suited) to it.
    pub(super) fn keep_suited(&self, states: &mut [State], first: usize, kept: usize) {
        let place = |state: State| {
            let (dimension, position) = self.places[state as usize / SCALE];
            (dimension as usize, position as usize)
        };
        let positions = self.positions();
        let least = states.iter().map(|&state| place(state)).fold(
            [u8::MAX; 4],
            |least, (dimension, at)| {
                let counts = positions[dimension].counts[at];
                std::array::from_fn(|symbol| least[symbol].min(counts[symbol]))
            },
        );
        let ranks = self.suited.ranks(positions, least);
        let key = |&state: &State| {
            let (dimension, position) = place(state);
            u64::from(ranks[dimension][position]) << 32 | u64::from(state)
        };
        let mut keys: Vec<u64> = states.iter().map(key).collect();
        keys.iter_mut().take(first).for_each(|key| *key &= u64::from(State::MAX));
        keys.select_nth_unstable(kept - 1);
        states.iter_mut().zip(keys).for_each(|(state, key)| *state = key as State);
    }

    pub fn for_length(&self, length: usize) -> Dimensions<'_> {
        let mut known = self.dimensions.lock();
        if known.0 != length {
            *known = (length, (0..self.core.width()).map(|_| OnceLock::new()).collect());
        }
        Dimensions { source: self, length, dimensions: Arc::clone(&known.1) }
    }

    fn build(&self, dimension: usize, length: usize) -> Dimension {
        let dimension = &self.positions()[dimension];
        let classes = classes::by_need(dimension, self.chances, length, MAX_NEED.min(length - 1));
        let mut records = Box::new([Record::default(); 4 * MAX_NEED]);
        let each = classes.iter().flat_map(|classes| &classes.0).zip(records.iter_mut());
        for (index, (positions, record)) in each.enumerate() {
            let below = (index / 4).checked_sub(1).map(|need| &classes[need]);
            for (class, &position) in positions.iter().enumerate() {
                for (symbol, to) in dimension.next[position as usize].into_iter().enumerate() {
                    let child = below.map_or(0, |below| below.of(symbol, to));
                    (record.classes[0][symbol][class], record.classes[1][symbol][class]) =
                        (child, child << 4);
                    let counts = match below {
                        _ if to as usize == dimension.dead() => [0; 4],
                        Some(_) => dimension.counts[to as usize],
                        None => [4; 4],
                    };
                    let [a, b, c, d] = counts.map(|count| (1 << count.min(4)) - 1);
                    let packed = [a | b << 4, c | d << 4, 0, 0];
                    let bytes = if self.counts == Counts::Packed { packed } else { counts };
                    (0..4).for_each(|byte| record.counts[byte][symbol][class] = bytes[byte]);
                }
            }
        }
        Dimension { records, classes }
    }
}

impl Dimensions<'_> {
    pub fn counts(&self) -> Counts {
        self.source.counts
    }

    /// Builds the first `count` dimensions on all threads. Tasks would wait for each other to build them.
    pub fn prepare(&self, count: usize) {
        (0..count.min(self.dimensions.len()))
            .into_par_iter()
            .for_each(|index| _ = self.dimension(index));
    }

    fn dimension(&self, index: usize) -> &Dimension {
        self.dimensions[index].get_or_init(|| self.source.build(index, self.length))
    }

    /// A state's dimension and class, for a point with this last symbol and `need`.
    pub fn locate(&self, state: State, last: u8, need: usize) -> (&Dimension, u8) {
        let (index, position) = self.source.places[state as usize / SCALE];
        let dimension = self.dimension(index as usize);
        (dimension, dimension.classes[need - 1].of(last.into(), position))
    }
}
