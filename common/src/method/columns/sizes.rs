//! The numbers that decide how the columns search divides its work. None changes its answer.

use serde::{Deserialize, Serialize};

use super::Matrix;
use super::spans::SpanSizes;

/// More segments would each take too long to start.
const MAX_SEGMENTS: usize = 32;
/// The rows beyond a segment cost about the square of the varying columns there, shifted by this,
/// in columns of its own.
const ROW_COST_SHIFT: usize = 13;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sizes {
    /// The work that a first pass allows for each column that varies, in columns passed.
    pub first_allowance: u64,
    /// The work that the search for easy places gets for each point, where another can take over.
    pub easy_work: u64,
    /// The work after which a second thread joins the search of a hard place.
    pub work_alone: u64,
    /// The first window for a hard place takes up to this much, and is widened when a path leaves it.
    pub first_window_bytes: u64,
    pub spans: SpanSizes,
    /// The rows of each sequence are saved after so many columns.
    pub save_interval: usize,
    /// A segment is at least this long, and this many times as long as the varying columns after it.
    pub least_segment: usize,
    pub segment_per_varying: usize,
    /// It ends at a run of at least this many conserved columns.
    pub least_run: usize,
    /// Where less than this share is conserved, that alone says too little for a segment to end.
    pub least_conserved: f64,
    /// Its rows start this many columns further on than they must, and this many more for each
    /// column that varies in it.
    pub overlap: usize,
    pub overlap_per_varying: usize,
}

impl Default for Sizes {
    fn default() -> Self {
        Self {
            first_allowance: 4096,
            easy_work: 2048,
            work_alone: 4096,
            first_window_bytes: 24 << 20,
            spans: SpanSizes { lengths: (16, 512), band: 20, share: 1.0, overlap: 0 },
            save_interval: 512,
            least_segment: 2048,
            segment_per_varying: 3,
            least_run: 48,
            least_conserved: 0.8,
            overlap: 1024,
            overlap_per_varying: 4,
        }
    }
}

impl Sizes {
    /// Sizes that give a few dozen columns the treatment of a genome.
    #[cfg(any(test, feature = "simulation"))]
    pub fn tiny(random: &mut fastrand::Rng) -> Self {
        Self {
            first_allowance: [1, 64, 4096][random.usize(..3)],
            easy_work: [0, 0, 100][random.usize(..3)],
            work_alone: 0,
            first_window_bytes: 1 << random.usize(6..18),
            spans: SpanSizes {
                lengths: (random.u16(1..4), random.u16(2..20)),
                band: random.u8(..20),
                share: [0.0, 0.01, 1e6][random.usize(..3)],
                overlap: 0,
            },
            save_interval: random.usize(1..10),
            least_segment: random.usize(2..40),
            segment_per_varying: 0,
            least_run: random.usize(..2),
            least_conserved: -1.0,
            overlap: random.usize(1..20),
            overlap_per_varying: 0,
        }
    }

    /// Where to cut an alignment into segments, from its end back to its start.
    pub(super) fn segment_bounds(&self, matrix: &Matrix) -> Vec<usize> {
        let (mut bounds, mut varying, mut run) = (vec![matrix.len()], 0, 0);
        for end in (1..matrix.len()).rev() {
            let is_conserved = matrix.is_conserved(end);
            (varying, run) = if is_conserved { (varying, run + 1) } else { (varying + 1, 0) };
            if run < self.least_run || matrix.is_conserved(end - 1) {
                continue;
            }
            // A segment's rows start about as many columns beyond it as vary there, and are that wide.
            let least = (self.segment_per_varying * varying)
                .max((varying * varying) >> ROW_COST_SHIFT)
                .max(matrix.len() / MAX_SEGMENTS);
            let share = 1.0 - varying as f64 / (matrix.len() - end) as f64;
            let length = (bounds[bounds.len() - 1] - end).min(2 * end);
            if share >= self.least_conserved && length >= least.max(self.least_segment) {
                bounds.push(end);
            }
        }
        bounds.push(0);
        bounds
    }

    /// The column from which to compute the rows, for searches from the cuts up to `last`, of which
    /// `varying` may not gain. `lengths` are those of the whole alignment.
    pub(super) fn horizon(&self, lengths: &[u32], last: usize, varying: usize) -> usize {
        // A sequence that runs ahead loses nothing until it has used up the columns that others lose.
        let total = lengths.len() - 1;
        let lost = total - last - lengths[last] as usize;
        let overlap = self.overlap.saturating_add(self.overlap_per_varying * varying);
        total - lengths[total.min((last + lost).saturating_add(overlap))] as usize
    }
}
