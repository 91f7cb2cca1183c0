//! Expands 64 points at once, with a point in each lane, and queues their children.
//!
//! The points of a queue share their level and last symbol. Each is a stack of 32-bit words, since
//! every backend can squeeze those together, and the words are split into bytes for the lookups:
//!
//! ```text
//! | its classes in dimensions 0 to 7     | the next point's | ...
//! | its classes in dimensions 8 to 15    | ...
//! | its string, 16 symbols to a word  | ...
//! ```

use super::shuffles::{Counts, Dimension, MAX_NEED, Records};
use super::vector::four;
use super::{Kernel, Line, Simd};

/// The points that are expanded together.
pub(crate) const BATCH: usize = 64;
/// The dimensions, and the symbols of a string, in a word.
pub(crate) const WORD: usize = 8;
pub(crate) const SYMBOLS: usize = 16;

/// The rows of a record that hold [`Counts::Packed`].
const PACKED_ROWS: usize = 8;

/// Less than a batch and a whole batch of children, with slack for a whole-vector write.
type Row = [Line; 9];

#[derive(Default)]
pub(crate) struct Queue {
    rows: Vec<Row>,
    count: usize,
}

impl Queue {
    /// Empties the queue, for points of this many words.
    pub fn reset(&mut self, words: usize) {
        self.rows.resize(words, Row::default());
        self.count = 0;
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn push(&mut self, words: impl Iterator<Item = u32>) {
        for (row, word) in self.rows.iter_mut().zip(words) {
            bytemuck::cast_slice_mut(row)[self.count] = word;
        }
        self.count += 1;
    }

    /// Removes a point, and gives its string, which follows `words` words of classes.
    pub fn pop(&mut self, words: usize, length: usize) -> Option<impl Iterator<Item = u8>> {
        self.count = self.count.checked_sub(1)?;
        let (rows, lane) = (&self.rows[words..], self.count);
        let word = move |row: usize| bytemuck::cast_slice::<_, u32>(&rows[row])[lane];
        Some((0..length).map(move |i| (word(i / SYMBOLS) >> (i % SYMBOLS * 2)) as u8 & 3))
    }
}

/// The tables of one word's dimensions, and room for a batch's classes in them.
pub(crate) struct Word<'t> {
    records: [&'t Records; WORD],
    classes: [Line; WORD],
}

impl<'t> Word<'t> {
    pub fn new(dimensions: [&'t Dimension; WORD]) -> Self {
        Self {
            records: dimensions.map(|dimension| &*dimension.records),
            classes: Default::default(),
        }
    }
}

/// Expands the first batch of a queue, or all of a shorter one. Gives the number of children.
pub(crate) struct Expand<'a, 't> {
    pub words: &'a mut [Word<'t>],
    pub counts: Counts,
    pub from: &'a mut Queue,
    /// The last symbol of its points, the length of their strings, and what must follow those.
    pub last: usize,
    pub depth: usize,
    pub need: usize,
    /// By next symbol, each with less than a batch, and with as many rows as `from`.
    pub to: &'a mut [Queue; 4],
}

impl Kernel for Expand<'_, '_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> usize {
        let record = 4 * (self.need - 1) + self.last;
        assert!(record < 4 * MAX_NEED);
        self.unpack(simd);
        let sums = match self.counts {
            Counts::Packed => self.packed_sums(simd, record),
            Counts::Whole => self.whole_sums(simd, record),
        };
        let need = simd.splat((self.need as u32 - 1).max(1) * 0x0101_0101);
        let count = self.from.count.min(BATCH);
        let taken = u64::MAX >> (BATCH - count);
        let live = four!(next => in_queue_order(simd.at_most_u8(need, sums[next])) & taken);
        // All are planned first, since a plan cannot be read straight after it is written.
        let mut squeezes = four!(_next => simd.empty_squeeze());
        four!(next => simd.plan_squeeze(live[next], &mut squeezes[next]));
        let mut children = 0;
        for (next, squeeze) in squeezes.iter().enumerate().filter(|&(next, _)| live[next] != 0) {
            self.append(simd, record, next, squeeze);
            self.to[next].count += live[next].count_ones() as usize;
            children += live[next].count_ones() as usize;
        }
        self.from.count -= count;
        for line in 0..self.from.count.div_ceil(16).min(4) {
            self.from.rows.iter_mut().for_each(|row| row[line] = row[4 + line]);
        }
        children
    }
}

impl Expand<'_, '_> {
    #[inline(always)]
    fn unpack<S: Simd>(&mut self, simd: S) {
        for (word, row) in self.words.iter_mut().zip(&self.from.rows) {
            let bytes = simd.split_bytes(four!(line => simd.load_line(&row[line])));
            word.classes = bytemuck::must_cast(four!(byte => {
                let [low, high] = simd.split_nibbles(bytes[byte]);
                [simd.to_line(low), simd.to_line(high)]
            }));
        }
    }

    /// For each of `N / 4` rows of counts and each next symbol, the least over all dimensions.
    #[inline(always)]
    fn least<S: Simd, const N: usize>(&self, simd: S, record: usize) -> [S::Vector; N] {
        let mut least = [simd.splat(0); N];
        match S::IN_REGISTERS {
            2 => self.least_in_passes::<S, N, 2>(simd, record, &mut least),
            4 => self.least_in_passes::<S, N, 4>(simd, record, &mut least),
            _ => self.least_in_passes::<S, N, N>(simd, record, &mut least),
        }
        least
    }

    /// Each pass over the dimensions finds `EACH` of them, which then never leave the registers.
    #[inline(always)]
    fn least_in_passes<S: Simd, const N: usize, const EACH: usize>(
        &self,
        simd: S,
        record: usize,
        all: &mut [S::Vector; N],
    ) {
        for (pass, all) in all.as_chunks_mut::<EACH>().0.iter_mut().enumerate() {
            let mut least =
                [simd.splat(if N == PACKED_ROWS { u32::MAX } else { 0x3f3f_3f3f }); EACH];
            for word in &*self.words {
                for dimension in 0..WORD {
                    let rows = &word.records[dimension][record]
                        .counts
                        .as_flattened()
                        .as_chunks::<EACH>()
                        .0[pass];
                    let classes = simd.load_line(&word.classes[dimension]);
                    for row in 0..EACH {
                        let counts = simd.look_up(&rows[row], classes);
                        least[row] = if N == PACKED_ROWS {
                            simd.and(least[row], counts)
                        } else {
                            simd.min_u8(least[row], counts)
                        };
                    }
                }
            }
            *all = least;
        }
    }

    /// For each next symbol, the sum of the child's least letter counts.
    #[inline(always)]
    fn packed_sums<S: Simd>(&self, simd: S, record: usize) -> [S::Vector; 4] {
        const COUNTS: [u8; 16] = [0, 1, 0, 2, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0, 63];
        let least = self.least::<S, PACKED_ROWS>(simd, record);
        four!(next => {
            let ([a, b], [c, d]) = (simd.split_nibbles(least[next]), simd.split_nibbles(least[4 + next]));
            sum(simd, four!(symbol => simd.look_up(&COUNTS, [a, b, c, d][symbol])))
        })
    }

    #[inline(always)]
    fn whole_sums<S: Simd>(&self, simd: S, record: usize) -> [S::Vector; 4] {
        let least = self.least::<S, 16>(simd, record);
        four!(next => sum(simd, four!(symbol => least[4 * symbol + next])))
    }

    /// Writes the live children by one symbol after the points of their queue.
    #[inline(always)]
    fn append<S: Simd>(&mut self, simd: S, record: usize, next: usize, squeeze: &S::Squeeze) {
        let (count, rows) = (self.to[next].count, &mut self.to[next].rows);
        assert!(count < BATCH && next < 4);
        let (classes, strings) = rows.split_at_mut(self.words.len());
        for (row, word) in classes.iter_mut().zip(&*self.words) {
            let bytes = four!(byte => {
                let [low, high] = four!(nibble => {
                    let dimension = 2 * byte + nibble;
                    let row = &word.records[dimension][record].classes[nibble][next];
                    simd.look_up(row, simd.load_line(&word.classes[dimension]))
                }; 0, 1);
                simd.or(low, high)
            });
            simd.squeeze(squeeze, simd.join_bytes(bytes), room(row, count));
        }
        for (index, (row, from)) in
            strings.iter_mut().zip(&self.from.rows[classes.len()..]).enumerate()
        {
            let added =
                if index == self.depth / SYMBOLS { next << (self.depth % SYMBOLS * 2) } else { 0 };
            let words =
                four!(line => simd.or(simd.load_line(&from[line]), simd.splat(added as u32)));
            simd.squeeze(squeeze, words, room(row, count));
        }
    }
}

#[inline(always)]
fn room(row: &mut Row, count: usize) -> &mut [u32; 80] {
    bytemuck::must_cast_mut::<_, [u32; 144]>(row)[count..].first_chunk_mut().expect("it has slack")
}

#[inline(always)]
fn sum<S: Simd>(simd: S, [a, b, c, d]: [S::Vector; 4]) -> S::Vector {
    simd.add_u8(simd.add_u8(a, b), simd.add_u8(c, d))
}

/// Undoes the order of [`Simd::split_bytes`] on a mask: a transposition of its 4 x 4 nibbles.
#[inline(always)]
fn in_queue_order(mask: u64) -> u64 {
    let swap = |mask: u64, bits: u64, distance: u32| {
        let differing = (mask ^ mask >> distance) & bits;
        mask ^ differing ^ differing << distance
    };
    swap(swap(mask, 0x0000_f0f0_0000_f0f0, 12), 0x0000_0000_ff00_ff00, 24)
}
