//! The bit-parallel recurrence for the longest common subsequences of two sequences.
//!
//! A row of the table has a set bit wherever the length grows by one along it. The columns are cut into
//! *strips*, and a strip stays in registers while all rows pass over it. A carry has to cross the whole
//! row, so each lane is one row behind the lane to its left, and takes the carry that this gave a step earlier:
//!
//! ```text
//!               columns ->
//!   row t - 7                                             lane 0   -> carry to the next strip
//!   ...                                          ...
//!   row t - 1                  lane 6
//!   row t      -> lane 7
//! ```
//!
//! A word has 63 cells, so that a subtraction leaves its borrow in the top bit.

mod masks;
mod strip;

use masks::RowMasks;
use strip::{LANE_CELLS, LANES, WORDS};
pub(crate) use strip::{STRIP, Strip};

use super::simd::vector::four;
use super::{Kernel, Line, Simd};
use crate::tables::Alphabet;

/// Every row of one strip, from which any length can be read.
#[derive(Default)]
pub(crate) struct PairTile {
    /// After each step: the words, and minus the carries that have entered each lane.
    steps: Vec<(Strip, Line)>,
    /// The growth along the top border, up to each lane.
    before_lane: [u32; LANES],
}

impl PairTile {
    /// The bytes for each row.
    pub const ROW_BYTES: usize = size_of::<(Strip, Line)>();

    /// The length just after a cell, less that at the top left corner.
    #[inline]
    pub fn growth(&self, row: usize, column: usize) -> u32 {
        let lane = column / LANE_CELLS;
        let (strip, carries) = &self.steps[row + lane];
        let carries = bytemuck::cast_ref::<_, [u64; LANES]>(carries)[LANES - 1 - lane];
        let in_lane = strip.growth_in_lane(lane, column % LANE_CELLS + 1);
        self.before_lane[lane] + carries.wrapping_neg() as u32 + in_lane
    }
}

/// Passes `rows` over `strips`.
pub(crate) struct Advance<'a> {
    pub alphabet: &'a Alphabet,
    pub rows: &'a [u8],
    pub columns: &'a [u8],
    /// The top border, which becomes the bottom one.
    pub strips: &'a mut [Strip],
    /// A bit for each row, set where the length grows down the left border. It becomes the right one.
    pub carries: &'a mut [u32],
    /// Gets the rows of the last strip.
    pub tile: Option<&'a mut PairTile>,
}

/// Passes the rows over one strip.
#[inline(always)]
fn pass<S: Simd, const Q: usize, const RECORDS: bool>(
    simd: S,
    masks: &RowMasks<Q>,
    strip: &mut Strip,
    carries: &mut [u64],
    steps: &mut [(Strip, Line)],
) {
    let mut words: [S::Vector; WORDS] = bytemuck::cast(*strip);
    let (mut carry, mut entered) = (simd.load(carries), simd.splat(0));
    let carries = &mut carries[..masks.steps() + LANES];
    for (step, rows) in masks.by_step().enumerate() {
        entered = simd.sub_u64(entered, carry);
        for (index, word) in words.iter_mut().enumerate() {
            let lines = four!(lane => &rows[lane].0[index]; 0, 1, 2, 3, 4, 5, 6, 7);
            let either = simd.or(*word, simd.pick_u64(lines));
            let matched = simd.sub_u64(either, *word);
            let difference = simd.sub_u64(simd.sub_u64(*word, matched), carry);
            (*word, carry) = (simd.and(either, difference), simd.top_bit_u64(difference));
        }
        if RECORDS {
            steps[step] = (bytemuck::cast(words), simd.to_line(entered));
        }
        carries[step] = bytemuck::cast::<_, [u64; LANES]>(carry)[0];
        carry = simd.shift_in_u64(carry, carries[step + LANES]);
    }
    *strip = bytemuck::cast(words);
}

impl Kernel for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        match masks::gram_length(self.alphabet, self.rows.len()) {
            4 => self.run_with::<S, 4>(simd),
            2 => self.run_with::<S, 2>(simd),
            _ => self.run_with::<S, 1>(simd),
        }
    }
}

impl Advance<'_> {
    #[inline(always)]
    fn run_with<S: Simd, const Q: usize>(self, simd: S) {
        let Self { alphabet, rows, columns, strips, carries: bits, mut tile } = self;
        let (padding, mut masks) = (LANES - 1, RowMasks::<Q>::new(alphabet, rows));
        let mut carries = vec![0u64; 32 * bits.len() + 2 * LANES];
        for (carries, bits) in carries[padding..].as_chunks_mut::<32>().0.iter_mut().zip(&*bits) {
            for (row, carry) in carries.iter_mut().enumerate() {
                *carry = u64::from(*bits) >> row & 1;
            }
        }
        for (strip, columns) in strips.iter_mut().zip(columns.chunks(STRIP)) {
            masks.fill(simd, alphabet, columns);
            if let Some(PairTile { steps, before_lane }) = &mut tile {
                for lane in 1..LANES {
                    before_lane[lane] =
                        before_lane[lane - 1] + strip.growth_in_lane(lane - 1, LANE_CELLS);
                }
                steps.resize(masks.steps(), Default::default());
                pass::<S, Q, true>(simd, &masks, strip, &mut carries, steps);
            } else {
                pass::<S, Q, false>(simd, &masks, strip, &mut carries, &mut []);
            }
        }
        for (carries, bits) in carries[padding..].as_chunks::<32>().0.iter().zip(bits) {
            let mut packed = 0;
            for (row, carry) in carries.iter().enumerate() {
                packed |= carry << row;
            }
            *bits = packed as u32;
        }
    }
}
