//! The tables behind batches: rows of a byte for each [class](crate::tables::descent::classes), which one
//! shuffle looks up for 64 points. They are for one length, and are built as dimensions are used.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::state::{SCALE, State};
use crate::base::parallel;
use crate::tables::descent::classes::{self, CLASSES, Classes};
use crate::tables::descent::suited::{MAX_KINDS, Suited};
use crate::tables::{Core, Positions, Scale};

/// The most symbols that batches add to a string.
pub(crate) const MAX_NEED: usize = 24;

/// The longest sequences: choosing classes takes time in the square of the length.
const MAX_LENGTH: usize = 512;
/// The widest core. Beyond, a batch has to carry so many sequences that single points are faster.
const MAX_WIDTH: usize = 1024;

/// A row for each symbol.
type SymbolRows = [[u8; CLASSES]; 4];

/// What one dimension allows after one level and last symbol.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct ClassRecord {
    /// By the parent's last symbol and class, the point's class.
    pub classes: SymbolRows,
    /// By the next symbol and the point's class, the child's letter counts, in the two bytes of a
    /// [`Scale`]. They are 0 where there is no child.
    pub counts: [SymbolRows; 2],
}

/// By the symbols that must still follow, from 1, and then by the last symbol.
type ClassRecords = [[ClassRecord; 4]; MAX_NEED - 1];

pub(crate) struct Dimension {
    records: Box<ClassRecords>,
    classes: Vec<Classes>,
}

impl Dimension {
    #[inline(always)]
    pub(super) fn record(&self, need: usize, last: usize) -> &ClassRecord {
        &self.records[need - 1][last]
    }
}

/// What the tables of any length are built from.
pub(crate) struct Shuffles {
    core: Core,
    positions: OnceLock<Vec<Positions>>,
    suited: Suited,
    /// The dimension and position of each line of the descent's table.
    places: Vec<(u32, u32)>,
    chances: [f64; 4],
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
        let bytes =
            core.width() * size_of::<ClassRecords>() * 3 / 2 + core.states() * 2 * MAX_KINDS;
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
        Self {
            core: core.clone(),
            positions: OnceLock::new(),
            suited: Suited::default(),
            places,
            chances,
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

    /// A state's dimension and position.
    fn place(&self, state: State) -> (usize, usize) {
        let (dimension, position) = self.places[state as usize / SCALE];
        (dimension as usize, position as usize)
    }

    fn least_counts(&self, states: &[State]) -> [u8; 4] {
        let positions = self.positions();
        states.iter().fold([u8::MAX; 4], |least, &state| {
            let (dimension, position) = self.place(state);
            let counts = positions[dimension].counts[position];
            std::array::from_fn(|symbol| least[symbol].min(counts[symbol]))
        })
    }

    /// Moves to the front `kept` of a point's states: its `first`, and those most [suited](Suited) to it.
    pub(super) fn keep_suited(&self, states: &mut [State], first: usize, kept: usize) {
        let ranks = self.suited.ranks(self.positions(), self.least_counts(states));
        let key = |&state: &State| {
            let (dimension, position) = self.place(state);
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
        let mut records = Box::<ClassRecords>::default();
        for (need, (records, [own, above])) in
            (1..).zip(records.iter_mut().zip(classes.array_windows()))
        {
            for (last, record) in records.iter_mut().enumerate() {
                for (row, positions) in record.classes.iter_mut().zip(&above.0) {
                    for (class, &position) in row.iter_mut().zip(positions) {
                        *class = own.of(last, dimension.next[position as usize][last]);
                    }
                }
                for (class, &position) in own.0[last].iter().enumerate() {
                    for (next, to) in dimension.next[position as usize].into_iter().enumerate() {
                        let is_whole = need == 1 && to as usize != dimension.dead();
                        let counts =
                            if is_whole { [u8::MAX; 4] } else { dimension.counts[to as usize] };
                        for (rows, byte) in record.counts.iter_mut().zip(Scale::pack(counts)) {
                            rows[next][class] = byte;
                        }
                    }
                }
            }
        }
        Dimension { records, classes }
    }
}

impl Dimensions<'_> {
    pub fn least_counts(&self, states: &[State]) -> [u8; 4] {
        self.source.least_counts(states)
    }

    /// Builds the first `count` dimensions on all threads. Tasks would wait for each other to build them.
    pub fn prepare(&self, count: usize) {
        parallel::each(0..count.min(self.dimensions.len()))
            .for_each(|index| _ = self.dimension(index));
    }

    fn dimension(&self, index: usize) -> &Dimension {
        self.dimensions[index].get_or_init(|| self.source.build(index, self.length))
    }

    /// A state's dimension and class, for a point with this last symbol and `need`.
    pub fn locate(&self, state: State, last: u8, need: usize) -> (&Dimension, u8) {
        let (index, position) = self.source.place(state);
        let dimension = self.dimension(index);
        (dimension, dimension.classes[need - 1].of(last.into(), position as u32))
    }
}
