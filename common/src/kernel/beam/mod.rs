//! Scores all children of a beam's points at once, with one lane for each step.

use super::{Kernel, Line, Simd};
use crate::tables::Lane;

/// A child that is worth considering.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scored {
    pub score: f32,
    pub parent: u32,
    pub step: u8,
}

/// What each sequence adds to the score of each step, for the positions that the beam holds.
#[derive(Default)]
pub(crate) struct ScoreRows {
    /// 16 scores a line. A step that leaves the sequence scores minus infinity.
    pub lines: Vec<Line>,
    pub lines_per_row: usize,
    /// The row of position `p` in a dimension is `p + offsets[dimension]`, wrapping.
    pub offsets: Vec<usize>,
}

/// Appends the children of `points` that score above `floor`.
pub(crate) struct Score<'a, L> {
    pub rows: &'a ScoreRows,
    pub points: &'a [L],
    /// The index in the beam of the first of `points`.
    pub first: usize,
    pub floor: f32,
    pub out: &'a mut Vec<Scored>,
}

impl<L: Lane> Kernel for Score<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let ScoreRows { lines, lines_per_row, offsets } = self.rows;
        for (index, point) in self.points.chunks_exact(offsets.len()).enumerate() {
            for line in 0..*lines_per_row {
                let row = |position: L, offset: usize| {
                    &lines[position.get().wrapping_add(offset) * lines_per_row + line]
                };
                // Four sums hide the latency of addition, in the same order on every backend.
                let mut sums = [simd.splat(0); 4];
                let (quads, rest) = (point.as_chunks::<4>(), offsets.as_chunks::<4>());
                for (positions, offsets) in quads.0.iter().zip(rest.0) {
                    for i in 0..4 {
                        sums[i] =
                            simd.add_f32(sums[i], simd.load_line(row(positions[i], offsets[i])));
                    }
                }
                for (&position, &offset) in quads.1.iter().zip(rest.1) {
                    sums[0] = simd.add_f32(sums[0], simd.load_line(row(position, offset)));
                }
                let sum =
                    simd.add_f32(simd.add_f32(sums[0], sums[1]), simd.add_f32(sums[2], sums[3]));
                let scores: [f32; 16] = bytemuck::cast(sum);
                // Scores are negative, so their bits order them from best to worst.
                let mut good = simd.at_most_u32(sum, simd.splat(self.floor.to_bits() - 1));
                while good != 0 {
                    let lane = good.trailing_zeros() as usize;
                    good &= good - 1;
                    let (parent, step) = ((self.first + index) as u32, (16 * line + lane) as u8);
                    self.out.push(Scored { score: scores[lane], parent, step });
                }
            }
        }
    }
}
