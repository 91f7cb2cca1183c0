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

use super::simd::vector::four;
use super::{Kernel, Line, Simd};
use crate::tables::Alphabet;

const LANES: usize = 8;
/// The words of a lane. With more, AVX2 runs out of registers.
const WORDS: usize = 4;
const WORD_CELLS: usize = 63;
const LANE_CELLS: usize = WORDS * WORD_CELLS;
/// The columns of a strip.
pub(crate) const STRIP: usize = LANES * LANE_CELLS;

/// One row of a strip.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Strip([Line; WORDS]);

impl Strip {
    /// The word of a lane, with lanes counted from the left.
    #[inline(always)]
    fn word(&self, lane: usize, word: usize) -> u64 {
        bytemuck::cast_ref::<_, [u64; LANES]>(&self.0[word])[LANES - 1 - lane]
    }

    /// By how much the length grows over the first cells of a lane.
    #[inline(always)]
    fn growth_in_lane(&self, lane: usize, cells: usize) -> u32 {
        let growth = |word: usize| {
            let cells = cells.saturating_sub(word * WORD_CELLS).min(WORD_CELLS);
            (self.word(lane, word) & ((1 << cells) - 1)).count_ones()
        };
        (0..WORDS).map(growth).sum()
    }

    /// By how much the length grows over the first cells.
    pub fn growth(&self, cells: usize) -> u32 {
        let in_lane = |lane: usize| self.growth_in_lane(lane, cells - lane * LANE_CELLS);
        (0..cells.div_ceil(LANE_CELLS).min(LANES)).map(in_lane).sum()
    }

    /// Whether the length grows at a cell.
    #[inline]
    pub fn grows_at(&self, cell: usize) -> bool {
        self.word(cell / LANE_CELLS, cell % LANE_CELLS / WORD_CELLS) >> (cell % WORD_CELLS) & 1 == 1
    }

    /// Stops the length from growing by more than `most`, and gives by how much it then grows.
    pub fn limit_growth(&mut self, most: usize) -> usize {
        let growth = bytemuck::cast_slice::<_, u64>(&self.0).iter().map(|word| word.count_ones());
        let growth = growth.sum::<u32>() as usize;
        let mut excess = growth.saturating_sub(most) as u32;
        // From the last cell back.
        for slot in (0..LANES * WORDS).take_while(|_| growth > most) {
            let line = &mut self.0[WORDS - 1 - slot % WORDS];
            let word = &mut bytemuck::cast_mut::<_, [u64; LANES]>(line)[slot / WORDS];
            if word.count_ones() <= excess {
                excess -= std::mem::take(word).count_ones();
            } else {
                (0..std::mem::take(&mut excess)).for_each(|_| *word ^= 1 << word.ilog2());
            }
        }
        growth.min(most)
    }

    /// Whether no word has its top bit set, as one from a file or the network might.
    pub fn is_valid(&self) -> bool {
        bytemuck::cast_slice::<_, u64>(&self.0).iter().all(|word| word >> WORD_CELLS == 0)
    }
}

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

/// Sets the mask of each code to the columns that it matches.
#[inline(always)]
fn fill_masks<S: Simd>(simd: S, alphabet: &Alphabet, columns: &[u8], masks: &mut [Strip]) {
    // No alphabet has the code 255.
    let mut padded = [u8::MAX; STRIP + 1];
    padded[..columns.len()].copy_from_slice(columns);
    for (code, mask) in (0..).zip(&mut masks[..alphabet.codes()]) {
        let wanted = simd.splat(code * 0x0101_0101);
        for (word, line) in mask.0.iter_mut().enumerate() {
            let lanes: &mut [u64; LANES] = bytemuck::cast_mut(line);
            for (lane, bits) in lanes.iter_mut().rev().enumerate() {
                let codes = simd.load(&padded[lane * LANE_CELLS + word * WORD_CELLS..]);
                *bits = simd.equal_u8(codes, wanted) & (u64::MAX >> 1);
            }
        }
    }
    let mut unite = |to: usize, from: usize| {
        let added: [u64; LANES * WORDS] = bytemuck::cast(masks[from]);
        let words = bytemuck::cast_slice_mut::<_, u64>(&mut masks[to].0);
        words.iter_mut().zip(added).for_each(|(word, added)| *word |= added);
    };
    let wild = (alphabet.size()..).zip(alphabet.wildcards());
    let pairs = wild.flat_map(|(code, members)| members.iter().map(move |&m| (code, m.into())));
    pairs.clone().for_each(|(wildcard, symbol)| unite(symbol, wildcard));
    pairs.for_each(|(wildcard, symbol)| unite(wildcard, symbol));
}

/// Passes the rows over one strip. `offsets` has, for each row, the byte at which its mask starts.
///
/// # Safety
///
/// Each offset is that of an entry of `masks`.
#[inline(always)]
unsafe fn pass<S: Simd, const RECORDS: bool>(
    simd: S,
    (masks, offsets): (&[Strip], &[u32]),
    strip: &mut Strip,
    carries: &mut [u64],
    steps: &mut [(Strip, Line)],
) {
    let mut words: [S::Vector; WORDS] = bytemuck::cast(*strip);
    let (mut carry, mut entered) = (simd.load(carries), simd.splat(0));
    let carries = &mut carries[..=offsets.len()];
    for (step, offsets) in offsets.array_windows::<LANES>().enumerate() {
        let mut rows = [&masks[0]; LANES];
        for (row, &offset) in rows.iter_mut().zip(offsets) {
            // SAFETY: the caller has promised that an entry starts there.
            *row = unsafe { &*masks.as_ptr().byte_add(offset as usize) };
        }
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
        let Self { alphabet, rows, columns, strips, carries: bits, mut tile } = self;
        // Lanes that have not begun or have ended get rows that match nothing.
        let (padding, nothing) = (LANES - 1, alphabet.codes());
        let mut masks = vec![Strip::default(); nothing + 1];
        let offset = |code: usize| (code.min(nothing) * size_of::<Strip>()) as u32;
        let mut offsets = vec![offset(nothing); rows.len() + 2 * padding];
        for (entry, &code) in offsets[padding..].iter_mut().zip(rows) {
            *entry = offset(code.into());
        }
        let mut carries = vec![0u64; 32 * bits.len() + 2 * LANES];
        for (carries, bits) in carries[padding..].as_chunks_mut::<32>().0.iter_mut().zip(&*bits) {
            for (row, carry) in carries.iter_mut().enumerate() {
                *carry = u64::from(*bits) >> row & 1;
            }
        }
        for (strip, columns) in strips.iter_mut().zip(columns.chunks(STRIP)) {
            fill_masks(simd, alphabet, columns, &mut masks);
            let matches = (&masks[..], &offsets[..]);
            if let Some(PairTile { steps, before_lane }) = &mut tile {
                for lane in 1..LANES {
                    before_lane[lane] =
                        before_lane[lane - 1] + strip.growth_in_lane(lane - 1, LANE_CELLS);
                }
                steps.resize(rows.len() + padding, Default::default());
                // SAFETY: `offset` gives only entries of `masks`.
                unsafe { pass::<S, true>(simd, matches, strip, &mut carries, steps) }
            } else {
                // SAFETY: `offset` gives only entries of `masks`.
                unsafe { pass::<S, false>(simd, matches, strip, &mut carries, &mut []) }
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
