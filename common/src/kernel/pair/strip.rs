//! One row of a strip of columns, as the lanes of a few vectors.

use crate::kernel::Line;

pub(super) const LANES: usize = 8;
/// The words of a lane. With more, AVX2 runs out of registers.
pub(super) const WORDS: usize = 4;
pub(super) const WORD_CELLS: usize = 63;
pub(super) const LANE_CELLS: usize = WORDS * WORD_CELLS;
/// The columns of a strip.
pub(crate) const STRIP: usize = LANES * LANE_CELLS;

/// One row of a strip.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Strip(pub(super) [Line; WORDS]);

impl Strip {
    /// The word of a lane, with lanes counted from the left.
    #[inline(always)]
    fn word(&self, lane: usize, word: usize) -> u64 {
        bytemuck::cast_ref::<_, [u64; LANES]>(&self.0[word])[LANES - 1 - lane]
    }

    /// By how much the length grows over the first cells of a lane.
    #[inline(always)]
    pub(super) fn growth_in_lane(&self, lane: usize, cells: usize) -> u32 {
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
