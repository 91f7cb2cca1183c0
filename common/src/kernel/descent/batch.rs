//! Expands 64 points at once, with a point in each lane, and queues their children.
//!
//! The points of a queue share their level and last symbol, and each is only the place of its
//! parent's row. A row holds a point's classes, four bits to a dimension, in columns of 16 bytes.
//! A batch takes one column at a time: it gathers its parents' bytes, transposes them into a vector
//! for each dimension, looks up its own classes and its children's letter counts, and transposes
//! the classes back into rows.

use std::ops::Range;

use super::shuffles::{ClassRecord, Dimension};
use crate::kernel::simd::vector::four;
use crate::kernel::{Kernel, Line, Simd};
use crate::tables::Scale;

/// The points that are expanded together.
pub(crate) const BATCH: usize = 64;
/// Points carry a multiple of this many dimensions: the classes in a 32-bit word.
pub(crate) const WORD: usize = 8;
/// The dimensions in a column, and its bytes for each row.
pub(crate) const COLUMN: usize = 32;
const ROW_BYTES: usize = COLUMN / 2;
/// The most rows, which makes the place of each fit 16 bits.
pub(crate) const MAX_ROWS: usize = (1 << 16) / ROW_BYTES;
/// The batches that go through a column while its tables are in the first-level cache.
const AT_ONCE: usize = 32;

/// The point of a batch that a transposition puts in each lane.
const POINTS: [u8; BATCH] = {
    let (mut points, mut lane) = ([0; BATCH], 0);
    while lane < BATCH {
        points[lane] = (lane % 16 * 4 + lane / 16) as u8;
        lane += 1;
    }
    points
};

/// With a spare line, a row can be read at any 16-bit place.
type ClassColumn = [Line; MAX_ROWS * ROW_BYTES / size_of::<Line>() + 1];

/// The classes of some points of one level.
#[derive(Default)]
pub(crate) struct Rows(Vec<ClassColumn>);

impl Rows {
    /// Makes room for so many dimensions.
    pub fn reserve(&mut self, width: usize) {
        self.0.resize_with(self.0.len().max(width.div_ceil(COLUMN)), || [Line::ZERO; _]);
    }

    pub fn set_first(&mut self, classes: &[u8]) {
        for (column, classes) in self.0.iter_mut().zip(classes.chunks(COLUMN)) {
            for (byte, [low, high]) in column[0].0.iter_mut().zip(classes.as_chunks().0) {
                *byte = low | high << 4;
            }
        }
    }
}

/// Points of one level and last symbol, in the order of their parents' last symbols.
#[derive(Default)]
pub(crate) struct BatchQueue {
    /// Where each parent's row is in a column, with slack for a whole batch.
    places: Vec<u32>,
    /// For each last symbol of a parent, the points up to the end of its children.
    ends: [usize; 4],
}

impl BatchQueue {
    pub fn clear(&mut self) {
        self.ends = [0; 4];
    }

    pub fn count(&self) -> usize {
        self.ends[3]
    }

    /// Becomes the one child of the first row, whose point ends with `last`.
    pub fn start(&mut self, last: usize) {
        self.clear();
        self.room(1)[0] = 0;
        self.ends[last..].fill(1);
    }

    /// The last symbol and the row of a point's parent.
    pub fn parent(&self, point: usize) -> (usize, usize) {
        (self.ends.partition_point(|&end| end <= point), self.places[point] as usize / ROW_BYTES)
    }

    fn room(&mut self, points: usize) -> &mut [u32] {
        let count = self.count();
        self.places.resize(self.places.len().max(count + points + BATCH), 0);
        &mut self.places[count..]
    }
}

/// Expands some points of a queue. Those of lower last symbols must come first.
pub(crate) struct ExpandBatch<'a> {
    /// A multiple of [`WORD`].
    pub dimensions: &'a [&'a Dimension],
    pub scale: &'a Scale,
    pub from: &'a BatchQueue,
    pub points: Range<usize>,
    pub parents: &'a Rows,
    /// The last symbol of the points, and the symbols that must follow them.
    pub last: usize,
    pub need: usize,
    /// Takes the points' classes, in whole batches from `first_row` on.
    pub rows: &'a mut Rows,
    pub first_row: usize,
    /// By next symbol.
    pub to: &'a mut [BatchQueue; 4],
    pub scratch: &'a mut Scratch,
}

/// What a batch keeps between the steps of its work.
#[derive(Default)]
pub(crate) struct Scratch {
    records: [ClassRecord; COLUMN],
    /// A transposition that is half done.
    gathered: [[Line; 4]; 4],
    joined: [[Line; 4]; 4],
    classes: [Line; COLUMN],
    /// For each batch, row of counts and next symbol, the least over the dimensions so far.
    least: [[Line; 8]; AT_ONCE],
}

impl Kernel for ExpandBatch<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        while !self.points.is_empty() {
            let batches = self.points.len().div_ceil(BATCH).min(AT_ONCE);
            for (column, dimensions) in self.dimensions.chunks(COLUMN).enumerate() {
                self.copy_records(simd, dimensions);
                for batch in 0..batches {
                    self.advance(simd, column, batch, dimensions.len());
                    match S::IN_REGISTERS {
                        2 => self.lower::<S, 2, 1>(simd, column, batch, dimensions.len()),
                        4 => self.lower::<S, 4, 1>(simd, column, batch, dimensions.len()),
                        _ => self.lower::<S, 8, 2>(simd, column, batch, dimensions.len()),
                    }
                }
            }
            for batch in 0..batches {
                self.queue_children(simd, batch);
                self.points.start += BATCH.min(self.points.len());
                self.first_row += BATCH;
            }
        }
    }
}

impl ExpandBatch<'_> {
    /// Brings one column's records together, with their counts on the scale.
    #[inline(always)]
    fn copy_records<S: Simd>(&mut self, simd: S, dimensions: &[&Dimension]) {
        for (copy, dimension) in self.scratch.records.iter_mut().zip(dimensions) {
            let record = dimension.record(self.need, self.last);
            copy.classes = record.classes;
            copy.counts = four!(byte => {
                let [low, high] = simd.split_nibbles(simd.load(&record.counts[byte]));
                let [low, high] = [simd.look_up(&self.scale.bits[2 * byte], low), simd.look_up(&self.scale.bits[2 * byte + 1], high)];
                bytemuck::cast(simd.or(low, high))
            }; 0, 1);
        }
    }

    /// Finds a batch's classes in one column from its parents', and writes its rows.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, column: usize, batch: usize, width: usize) {
        let first = self.points.start + batch * BATCH;
        let places: &[u32; BATCH] = self.from.places[first..].first_chunk().expect("it has slack");
        let parents: &[u8; size_of::<ClassColumn>()] =
            bytemuck::must_cast_ref(&self.parents.0[column]);
        for (places, gathered) in places.as_chunks::<16>().0.iter().zip(&mut self.scratch.gathered)
        {
            let bytes = simd.join_bytes(four!(vector => simd.join_quarters(four!(quarter => {
                let place = usize::from(places[4 * vector + quarter] as u16);
                parents[place..].first_chunk().expect("there is a spare line")
            }))));
            *gathered = four!(word => simd.to_line(bytes[word]));
        }

        let ends = self.from.ends.map(|end| end.saturating_sub(first).min(BATCH) as u8);
        let before = ends.iter().filter(|&&end| end == 0).count();
        if ends[before] == ends[3] {
            self.look_up_classes(simd, width, OneSymbol(before));
        } else {
            let starts = [0, ends[0], ends[1], ends[2]];
            let lanes = four!(before => {
                let (start, count) = (starts[before], ends[before] - starts[before]);
                Line(POINTS.map(|point| if point.wrapping_sub(start) < count { u8::MAX } else { 0 }))
            });
            self.look_up_classes(simd, width, &lanes);
        }

        let lines = (self.first_row + batch * BATCH) * ROW_BYTES / size_of::<Line>();
        for (index, rows) in self.rows.0[column][lines..][..16].chunks_exact_mut(4).enumerate() {
            let joined = four!(word => simd.load_line(&self.scratch.joined[word][index]));
            let vectors = simd.join_words(joined);
            four!(vector => rows[vector] = simd.to_line(vectors[vector]));
        }
    }

    #[inline(always)]
    fn look_up_classes<S: Simd>(&mut self, simd: S, width: usize, parents: impl Parents) {
        let Scratch { records, gathered, joined, classes, .. } = &mut *self.scratch;
        for (word, records) in records.as_chunks::<WORD>().0.iter().enumerate().take(width / WORD) {
            let bytes = simd.join_words(four!(index => simd.load_line(&gathered[index][word])));
            let bytes = simd.join_bytes(four!(byte => {
                let nibbles = simd.split_nibbles(bytes[byte]);
                simd.join_nibbles(four!(nibble => {
                    let own = parents.look_up(simd, &records[2 * byte + nibble], nibbles[nibble]);
                    classes[WORD * word + 2 * byte + nibble] = simd.to_line(own);
                    own
                }; 0, 1))
            }));
            joined[word] = four!(index => simd.to_line(bytes[index]));
        }
    }

    /// Lowers a batch's least counts to those of one column. Each pass over its dimensions does
    /// `EACH` of them, which then never leave the registers. With two dimensions to a `STEP`,
    /// AVX-512 takes both minima in one instruction.
    #[inline(always)]
    fn lower<S: Simd, const EACH: usize, const STEP: usize>(
        &mut self,
        simd: S,
        column: usize,
        batch: usize,
        width: usize,
    ) {
        let Scratch { records, classes, least, .. } = &mut *self.scratch;
        for (pass, all) in least[batch].as_chunks_mut::<EACH>().0.iter_mut().enumerate() {
            let mut least = [simd.splat(u32::MAX); EACH];
            if column > 0 {
                least = bytemuck::cast(*all);
            }
            let steps = records[..width].as_chunks::<STEP>().0.iter();
            for (records, classes) in steps.zip(classes.as_chunks::<STEP>().0) {
                for (record, classes) in records.iter().zip(classes) {
                    let rows = &record.counts.as_flattened().as_chunks::<EACH>().0[pass];
                    let classes = simd.load_line(classes);
                    for row in 0..EACH {
                        least[row] = simd.and(least[row], simd.look_up(&rows[row], classes));
                    }
                }
            }
            *all = bytemuck::cast(least);
        }
    }

    /// Queues the children of the first points that are left whose least counts add up to enough.
    #[inline(always)]
    fn queue_children<S: Simd>(&mut self, simd: S, batch: usize) {
        let bytes = |byte: usize| simd.splat(byte as u32 * 0x0101_0101);
        let taken = simd.at_most_u8(simd.load(&POINTS), bytes(self.points.len().min(BATCH) - 1));
        let (least, enough) = (&self.scratch.least[batch], self.scale.enough.into());
        let first = simd.splat((self.first_row * ROW_BYTES) as u32);
        let places = POINTS.map(|point| u32::from(point) * ROW_BYTES as u32);
        let lives = four!(next => {
            let pairs = four!(row => simd.split_nibbles(simd.load_line(&least[4 * row + next])); 0, 1);
            let [a, b, c, d] =
                four!(symbol => simd.look_up(&self.scale.counts, pairs[symbol / 2][symbol % 2]));
            let sums = simd.add_u8(simd.add_u8(a, b), simd.add_u8(c, d));
            simd.at_most_u8(bytes(enough), sums) & taken
        });
        // Otherwise the compiler splits a mask by storing it and loading twice as much, which stalls.
        for (queue, &live) in self.to.iter_mut().zip(std::hint::black_box(&lives)) {
            let (count, room) = (queue.count(), queue.room(BATCH));
            four!(index => {
                let before = (live & ((1 << (16 * index)) - 1)).count_ones() as usize;
                let out = room[before..].first_chunk_mut().expect("it has slack");
                let places = simd.or(first, simd.load(&places[16 * index..]));
                simd.compress_u32(places, (live >> (16 * index)) as u16, out);
            });
            queue.ends[self.last..].fill(count + live.count_ones() as usize);
        }
    }
}

/// The last symbols of a batch's parents, on which the meaning of their classes depends.
trait Parents: Copy {
    /// The points' classes, from their parents'.
    fn look_up<S: Simd>(self, simd: S, record: &ClassRecord, classes: S::Vector) -> S::Vector;
}

#[derive(Clone, Copy)]
struct OneSymbol(usize);

impl Parents for OneSymbol {
    #[inline(always)]
    fn look_up<S: Simd>(self, simd: S, record: &ClassRecord, classes: S::Vector) -> S::Vector {
        simd.look_up(&record.classes[self.0 % 4], classes)
    }
}

/// The lanes of each symbol.
impl Parents for &[Line; 4] {
    #[inline(always)]
    fn look_up<S: Simd>(self, simd: S, record: &ClassRecord, classes: S::Vector) -> S::Vector {
        let mut own = simd.splat(0);
        four!(before => {
            let all = simd.look_up(&record.classes[before], classes);
            own = simd.or_and(own, all, simd.load_line(&self[before]));
        });
        own
    }
}
