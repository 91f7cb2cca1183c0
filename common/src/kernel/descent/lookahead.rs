//! The table behind the descent: a record for each position of each core sequence.
//!
//! A *state* is one position in one sequence. Its record holds what that sequence allows for
//! every next *step*, so the bytewise minimum of a point's records bounds all its children at
//! once. Up to four symbols, a step is two symbols; above that, one.
//!
//! ```text
//! compact  | 16 steps x 4 four-bit letter counts after the step, 16 next states of 16 bits |
//! double   | 16 steps x 4 letter counts after the step | 16 next states |
//! single   | 32 letter counts, 32 x letters left | ... | next states, 16 a line | ...
//! ```
//!
//! States are numbered from tightest to loosest, so choosing the sequences most likely to refute
//! something is choosing the smallest numbers.

use rayon::prelude::*;

use super::shuffles::Shuffles;
use super::state::{DEAD, Edge, SCALE, State};
use crate::Error;
use crate::base::parallel;
use crate::kernel::{Backend, Line};
use crate::tables::{Core, Pages, Successors, tightness};

/// The longest sequences, per symbol squared, for compact records: beyond, counts saturate where
/// they should prune.
const MAX_COMPACT_LENGTH: usize = 17;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    /// Two symbols a step in one cache line, which is nearly twice as fast where it fits.
    Compact,
    Double,
    Single,
}

impl Layout {
    /// The letter counts after a step of two symbols, as a record holds them.
    fn encode(self, mut counts: [u8; 4]) -> [u8; 4] {
        // The extra one tells a step that ends the sequence from a dead one.
        counts[0] = counts[0].saturating_add(1);
        let [a, b, c, d] = counts.map(|count| count.min(15));
        if self == Self::Compact { [c << 4 | d, a << 4 | b, 0, 0] } else { counts }
    }
}

/// Invariant, relied on by unchecked reads: every state in `roots` and in a record's next states
/// stands for a whole record in `lines`.
pub(crate) struct Lookahead {
    pub(super) lines: Pages<Line>,
    pub(super) layout: Layout,
    /// The lines of a record that hold bounds. Unless it is compact, its next states follow them.
    pub(super) bound_lines: usize,
    /// The states at the origin, then those after each single symbol.
    pub(super) roots: Vec<Vec<State>>,
    /// For the cores that can be searched in batches.
    pub(super) shuffles: Option<Shuffles>,
    /// Whether the core [is skewed](Core::is_skewed).
    pub is_skewed: bool,
    symbols: usize,
}

/// The lines of bounds, and of a whole record that is not compact.
fn shape(symbols: usize) -> (usize, usize) {
    match symbols {
        ..=4 => (1, 2),
        _ => (symbols.div_ceil(32), symbols.div_ceil(32) + symbols.div_ceil(16)),
    }
}

impl Lookahead {
    /// The most states in a table of compact records.
    pub const COMPACT_STATES: usize = u16::MAX as usize - 1;

    /// The records that a core takes: each sequence's positions, rounded up to whole pairs.
    pub fn records(core: &Core) -> usize {
        core.sequences().iter().map(|sequence| sequence.len() / 2 * 2 + 2).sum()
    }

    /// The memory that one position of a sequence takes while the table is built.
    pub fn bytes_per_state(symbols: usize) -> usize {
        64 * shape(symbols).1 + 5 * symbols + 20
    }

    /// The most states that fit in `memory` and can be numbered.
    pub fn max_states(symbols: usize, memory: u64) -> usize {
        let numbered = State::MAX as usize / (SCALE * shape(symbols).1) - 2;
        numbered.min((memory / 4 * 3) as usize / Self::bytes_per_state(symbols))
    }

    /// The table of as many of the core's first sequences as fit in `memory`.
    pub fn within(core: &Core, memory: u64) -> Result<Self, Error> {
        Self::new(&Self::fitting(core, memory)?, memory)
    }

    /// Those sequences. Every process that has room for them numbers their states alike.
    pub fn fitting(core: &Core, memory: u64) -> Result<Core, Error> {
        let symbols = core.alphabet().size();
        let mut room = Self::max_states(symbols, memory);
        let fit = |sequence: &&Vec<u8>| {
            room.checked_sub(sequence.len() + 2).map(|rest| room = rest).is_some()
        };
        match core.sequences().iter().take_while(fit).count() {
            0 => {
                let bytes = (core.sequences()[0].len() * Self::bytes_per_state(symbols)) as u64;
                Err(Error::Memory { what: "the descent's table", bytes })
            }
            count => Ok(core.first(count)),
        }
    }

    /// The core must have few enough states to number.
    fn new(core: &Core, memory: u64) -> Result<Self, Error> {
        let symbols = core.alphabet().size();
        let layout = match symbols {
            5.. => Layout::Single,
            _ if Self::records(core) <= Self::COMPACT_STATES
                && core.shortest() <= MAX_COMPACT_LENGTH * symbols * symbols =>
            {
                Layout::Compact
            }
            _ => Layout::Double,
        };
        let (bound_lines, record_lines) =
            if layout == Layout::Compact { (1, 1) } else { shape(symbols) };
        let next = Successors::<u32>::new(core)?;
        let counts = |dimension| {
            let mut counts = core.counts_ahead(dimension, symbols.max(4));
            if symbols <= 4 {
                counts.as_chunks_mut().0.iter_mut().for_each(|quad| *quad = layout.encode(*quad));
                counts.extend([0; 4]);
            }
            counts
        };
        let counts: Vec<Vec<u8>> =
            parallel::each(0..core.width()).at_least(core.dimensions_per_task()).map(counts);
        let pairs = tightness::of_states(core).into_iter();
        let order: Vec<_> = pairs
            .flat_map(|(dimension, even)| [(dimension, even), (dimension, even + 1)])
            .collect();
        let mut states: Vec<Vec<State>> =
            core.sequences().iter().map(|sequence| vec![DEAD; sequence.len() + 2]).collect();
        for (rank, &(dimension, position)) in order.iter().enumerate() {
            let state = (rank + 2) * record_lines * SCALE;
            states[dimension as usize][position as usize] = state as State;
        }

        states
            .iter_mut()
            .for_each(|states| *states.last_mut().expect("it has a dead position") = DEAD);

        let mut lines = Pages::<Line>::zeroed((order.len() + 2) * record_lines)?;
        let records = lines[2 * record_lines..].par_chunks_mut(record_lines);
        records.zip(&order).with_min_len(4096).for_each(|(record, &(dimension, position))| {
            let (dimension, position) = (dimension as usize, position as usize);
            let (counts, states) = (&counts[dimension], &states[dimension]);
            let end = core.sequences()[dimension].len();
            if position > end {
                return;
            }
            let (bounds, steps) = record.split_at_mut(bound_lines);
            let steps: &mut [State] = bytemuck::cast_slice_mut(steps);
            let middles = next.row(dimension, position).iter().map(|&middle| middle as usize);
            if layout == Layout::Single {
                for (first, middle) in middles.enumerate() {
                    let line = &mut bounds[first / 32].0;
                    line[first % 32] = counts[position * symbols + first];
                    line[32 + first % 32] = (end + 1 - middle).min(255) as u8;
                    steps[first] = states[middle];
                }
                return;
            }
            let mut lasts = [[end as u32 + 1; 4]; 4];
            for (lasts, middle) in lasts.iter_mut().zip(middles) {
                let row = next.row(dimension, middle);
                *lasts = std::array::from_fn(|second| row.get(second).copied().unwrap_or(lasts[0]));
            }
            let lasts = lasts.as_flattened().iter().map(|&last| last as usize);
            let after =
                lasts.map(|last| (counts.as_chunks::<4>().0[last], states[last])).enumerate();
            if layout == Layout::Compact {
                let words: &mut [u16; 32] = bytemuck::must_cast_mut(&mut bounds[0]);
                for (step, ([low, high, ..], state)) in after {
                    words[step] = u16::from_le_bytes([low, high]);
                    words[16 + step] = (state / SCALE as State) as u16;
                }
            } else {
                for (step, (quad, state)) in after {
                    (bounds[0].0.as_chunks_mut::<4>().0[step], steps[step]) = (quad, state);
                }
            }
        });

        let root = |first: Option<usize>| {
            let position =
                |dimension| first.map_or(0, |first| next.row(dimension, 0)[first] as usize);
            (0..core.width()).map(|dimension| states[dimension][position(dimension)]).collect()
        };
        let roots = std::iter::once(None).chain((0..symbols).map(Some)).map(root).collect();
        let spare = memory.saturating_sub((order.len() * Self::bytes_per_state(symbols)) as u64);
        let shuffles = Shuffles::suits(core, spare).then(|| {
            let places = [(0, 0); 2].into_iter().chain(order);
            let by_line = places.flat_map(|place| std::iter::repeat_n(place, record_lines));
            Shuffles::new(core, by_line.collect())
        });
        Ok(Self {
            lines,
            layout,
            bound_lines,
            roots,
            shuffles,
            is_skewed: core.is_skewed(),
            symbols,
        })
    }

    /// The tables for batches, if both the core and the backend allow those.
    pub fn shuffles(&self, backend: Backend) -> Option<&Shuffles> {
        self.shuffles.as_ref().filter(|_| backend.shuffles_bytes())
    }

    pub fn forgo_batches(&mut self) {
        self.shuffles = None;
    }

    /// Whether each of these stands for a whole record.
    pub(super) fn has_states(&self, states: &[State]) -> bool {
        let lines = if self.layout == Layout::Compact { 1 } else { shape(self.symbols).1 };
        let (record, end) = ((lines * SCALE) as State, (self.lines.len() * SCALE) as State);
        if record.is_power_of_two() {
            states
                .iter()
                .fold(true, |all, &state| all & (state & (record - 1) == 0) & (state < end))
        } else {
            states.iter().all(|&state| state % record == 0 && state < end)
        }
    }

    /// The bytes of a state in a message.
    pub fn state_bytes(&self) -> usize {
        if self.layout == Layout::Compact { 2 } else { 4 }
    }

    pub fn pack(&self, states: &[State], out: &mut Vec<u8>) {
        let start = out.len();
        if self.layout != Layout::Compact {
            return out.extend_from_slice(bytemuck::cast_slice(states));
        }
        out.resize(start + 2 * states.len(), 0);
        for (bytes, state) in out[start..].as_chunks_mut().0.iter_mut().zip(states) {
            *bytes = ((state / SCALE as State) as u16).to_le_bytes();
        }
    }

    pub fn unpack(&self, bytes: &[u8], out: &mut Vec<State>) {
        if self.layout == Layout::Compact {
            let state = |bytes: &[u8; 2]| State::from(u16::from_le_bytes(*bytes)) * SCALE as State;
            out.extend(bytes.as_chunks().0.iter().map(state));
        } else {
            out.extend(bytes.as_chunks().0.iter().map(|bytes| State::from_le_bytes(*bytes)));
        }
    }

    /// Whether the first `most` sequences hold a string of whole steps after at most one symbol,
    /// and the lookups that it took to tell.
    pub fn holds(&self, string: &[u8], most: usize) -> (bool, usize) {
        let (first, steps) = string.split_at(string.len() % self.stride());
        let root = &self.roots[first.first().map_or(0, |&symbol| usize::from(symbol) + 1)];
        let (mut buffer, mut lookups) = ([DEAD; 32], 0);
        let holds = |some: &[State]| {
            let states = &mut buffer[..some.len()];
            states.copy_from_slice(some);
            steps.chunks(self.stride()).for_each(|step| self.follow(states, self.step_of(step)));
            lookups += some.len() * steps.len() / self.stride();
            !states.contains(&DEAD)
        };
        (root[..most.min(root.len())].chunks(32).all(holds), lookups)
    }

    pub fn symbols(&self) -> usize {
        self.symbols
    }

    /// The symbols in a step.
    pub fn stride(&self) -> usize {
        if self.symbols <= 4 { 2 } else { 1 }
    }

    /// Roughly what one lookup takes, which depends mostly on the cache that holds the table.
    pub fn seconds_per_lookup(&self) -> f64 {
        match size_of_val(&self.lines[..]) >> 20 {
            ..5 => 2e-9,
            5..20 => 3.5e-9,
            _ => 5e-9,
        }
    }

    /// The four letter counts after each step of two, in any order within a step.
    #[inline(always)]
    pub(super) fn counts(&self, state: State) -> Line {
        let line = &self.lines[state as usize / SCALE];
        if self.layout != Layout::Compact {
            return *line;
        }
        let words: [u16; 32] = bytemuck::cast(*line);
        let spread = |word: u16| (u32::from(word) | u32::from(word) << 12) & 0x0f0f_0f0f;
        bytemuck::cast(std::array::from_fn::<u32, 16, _>(|step| spread(words[step])))
    }

    /// Moves states by a step.
    pub(super) fn follow(&self, states: &mut [State], step: u8) {
        if self.layout == Layout::Compact {
            let next = &bytemuck::cast_slice::<_, u16>(&self.lines)[16 + usize::from(step)..];
            states
                .iter_mut()
                .for_each(|state| *state = State::from(next[4 * *state as usize]) * SCALE as State);
        } else {
            let next =
                &bytemuck::cast_slice::<_, State>(&self.lines[self.bound_lines..])[step.into()..];
            states.iter_mut().for_each(|state| *state = next[2 * *state as usize]);
        }
    }

    /// The number of core sequences.
    pub fn width(&self) -> usize {
        self.roots[0].len()
    }

    /// The number of distinct steps, rounded up to whole lines of next states.
    pub(super) fn steps(&self) -> usize {
        self.symbols.next_multiple_of(16)
    }

    /// The step that spells these [`Self::stride`] symbols.
    pub fn step_of(&self, symbols: &[u8]) -> u8 {
        symbols.iter().fold(0, |step, symbol| 4 * step + symbol)
    }

    /// The string of a first symbol, if there is one, a path from there, and further steps.
    pub fn spell(&self, first: Option<u8>, path: &[Edge], steps: &[u8]) -> Vec<u8> {
        let mut string = Vec::with_capacity(1 + self.stride() * (path.len() + steps.len()));
        string.extend(first);
        for step in path.iter().map(|edge| edge.step()).chain(steps.iter().copied()) {
            self.append_step(step, &mut string);
        }
        string
    }

    pub fn append_step(&self, step: u8, string: &mut Vec<u8>) {
        match self.stride() {
            2 => string.extend([step / 4, step % 4]),
            _ => string.push(step),
        }
    }
}
