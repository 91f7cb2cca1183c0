//! Fills the rows that a level of a beam is scored by: each step's log chance, for the positions
//! that its points hold.

use super::ranking::BeamRanking;
use crate::base::parallel;
use crate::kernel::Line;
use crate::kernel::beam::ScoreRows;
use crate::tables::{Core, Lane, Successors};

/// The lines, and the positions of points, that are worth a task.
const TASK_LINES: usize = 1 << 12;
const TASK_POSITIONS: usize = 1 << 18;

pub(super) struct BeamLevel<'a, L> {
    pub core: &'a Core,
    pub points: &'a [L],
    pub single: &'a Successors<L>,
    /// The table of the steps, each of `stride` symbols.
    pub steps: &'a Successors<L>,
    pub stride: usize,
    pub ranking: &'a BeamRanking,
}

/// By position from a dimension's first row: its own chance, those after each of four symbols, and
/// whether a point holds it.
#[derive(Default)]
struct KnownChances {
    chances: Vec<f32>,
    quads: Vec<[f32; 4]>,
    is_held: Vec<bool>,
}

impl<L: Lane> BeamLevel<'_, L> {
    pub fn fill(&self, rows: &mut ScoreRows) {
        let (dimensions, (low, high)) = (self.single.width(), self.ranges());
        rows.lines_per_row = self.steps.symbols().div_ceil(16);
        rows.offsets.clear();
        let sizes = low.iter().zip(&high).map(|(low, high)| high.get() + 1 - low.get());
        let lines = sizes.clone().sum::<usize>() * rows.lines_per_row;
        rows.lines.resize(lines, Line::ZERO);
        let (mut rest, mut start, mut parts) = (&mut rows.lines[..], 0usize, Vec::new());
        for (size, low) in sizes.zip(&low) {
            rows.offsets.push(start.wrapping_sub(low.get()));
            parts.push(rest.split_off_mut(..size * rows.lines_per_row).expect("resized to fit"));
            start += size;
        }
        let k = self.ranking.horizon(&self.points[..dimensions], self.stride);
        let tasks = parallel::each(parts.into_iter().enumerate())
            .at_least(TASK_LINES * dimensions / lines + 1);
        tasks.map_with(KnownChances::default, |known, (dimension, lines)| {
            let range = (low[dimension].get(), high[dimension].get());
            self.fill_dimension(dimension, range, k, bytemuck::cast_slice_mut(lines), known);
        });
    }

    /// The least and the greatest position in each dimension.
    fn ranges(&self) -> (Vec<L>, Vec<L>) {
        let dimensions = self.single.width();
        let widen = |mut ranges: (Vec<L>, Vec<L>), low: &[L], high: &[L]| {
            ranges.0.iter_mut().zip(low).for_each(|(least, &p)| *least = p.min(*least));
            ranges.1.iter_mut().zip(high).for_each(|(most, &p)| *most = p.max(*most));
            ranges
        };
        let empty = || (vec![L::MAX; dimensions], vec![L::new(0); dimensions]);
        let of_block = |block: &[L]| {
            block
                .chunks_exact(dimensions)
                .fold(empty(), |ranges, point| widen(ranges, point, point))
        };
        let blocks = self.points.chunks(TASK_POSITIONS.next_multiple_of(dimensions));
        parallel::each(blocks)
            .map(of_block)
            .into_iter()
            .fold(empty(), |ranges, (low, high)| widen(ranges, &low, &high))
    }

    /// The position of each point in one dimension.
    fn positions(&self, dimension: usize) -> impl Iterator<Item = usize> {
        self.points[dimension..].iter().step_by(self.single.width()).map(|p| p.get())
    }

    /// Fills the rows for steps of one symbol, from the last position back. The rows of two neighbouring
    /// positions differ only in the score of the symbol between them.
    fn fill_by_differences(
        &self,
        dimension: usize,
        (low, high): (usize, usize),
        chance: impl Fn(usize) -> f32,
        scores: &mut [f32],
        KnownChances { chances, is_held, .. }: &mut KnownChances,
    ) {
        let lanes = self.steps.symbols().next_multiple_of(16);
        chances.clear();
        chances.extend(self.steps.row(dimension, high).iter().map(|next| chance(next.get())));
        chances.resize(lanes, f32::NEG_INFINITY);
        is_held.clear();
        is_held.resize(high + 1 - low, false);
        self.positions(dimension).for_each(|position| is_held[position - low] = true);
        let codes = &self.core.sequences()[dimension];
        for (position, row) in (low..high + 1).zip(scores.chunks_exact_mut(lanes)).rev() {
            if position < high {
                for &symbol in self.core.alphabet().members(codes[position]) {
                    chances[usize::from(symbol)] = chance(position + 1);
                }
            }
            if is_held[position - low] {
                row.copy_from_slice(chances);
            }
        }
    }

    fn fill_dimension(
        &self,
        dimension: usize,
        (low, high): (usize, usize),
        k: f32,
        scores: &mut [f32],
        known: &mut KnownChances,
    ) {
        let (dimensions, steps) = (self.single.width(), self.steps.symbols());
        let (lanes, chance) = (steps.next_multiple_of(16), self.ranking.of_dimension(dimension, k));
        // Past the last position, all rows lead only where the last row does.
        let [near, far] = [self.single, self.steps]
            .map(|table| table.row(dimension, high).iter().map(|p| p.get()));
        let reach = far.clone().max().unwrap_or(high);
        // A long run of one symbol can spread a few points over very many positions.
        if reach - low > self.points.len() / dimensions * steps {
            for position in self.positions(dimension) {
                let row = &mut scores[(position - low) * lanes..][..lanes];
                row[steps..].fill(f32::NEG_INFINITY);
                let row = row.iter_mut().zip(self.steps.row(dimension, position));
                row.for_each(|(score, next)| *score = chance(next.get()));
            }
            return;
        }
        if self.stride == 1 {
            return self.fill_by_differences(dimension, (low, high), chance, scores, known);
        }
        if steps < lanes {
            scores.chunks_exact_mut(lanes).for_each(|row| row[steps..].fill(f32::NEG_INFINITY));
        }
        let KnownChances { chances, quads, .. } = known;
        chances.clear();
        chances.extend((low..high + 1).map(&chance));
        chances.resize(reach + 1 - low, 0.0);
        near.clone().chain(far).for_each(|p| chances[p - low] = chance(p));
        let known = |next: &L| chances[next.get() - low];
        if (self.stride, steps) == (2, 16) {
            // A row is the scores after each first symbol, and many rows share each of those.
            let nexts = self.single.padded_row(dimension, low).as_chunks::<4>().0;
            let quad = |[a, b, c, d]: &[L; 4]| [known(a), known(b), known(c), known(d)];
            quads.clear();
            quads.extend(nexts[..=high - low].iter().map(quad));
            quads.resize(reach + 1 - low, [0.0; 4]);
            near.for_each(|p| quads[p - low] = quad(&nexts[p - low]));
            let parts = scores.as_chunks_mut().0.iter_mut().zip(nexts.as_flattened());
            parts.for_each(|(part, middle)| *part = quads[middle.get() - low]);
            return;
        }
        let nexts = self.steps.padded_row(dimension, low).chunks_exact(steps);
        for (row, nexts) in scores.chunks_exact_mut(lanes).zip(nexts) {
            row.iter_mut().zip(nexts).for_each(|(score, next)| *score = known(next));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::beam::guide::{Chances, Guide};
    use crate::tables::Alphabet;

    #[test]
    fn a_row_holds_the_chance_after_each_step() {
        let mut random = fastrand::Rng::with_seed(1);
        for (symbols, count) in [2, 3, 4, 20].into_iter().flat_map(|s| [(s, 2), (s, 40)]) {
            let alphabet = Alphabet::new(symbols.into(), vec![vec![0, 1]]).unwrap();
            let sequence = |_| (0..90).map(|_| random.u8(..=symbols)).collect();
            let core = Core::new(alphabet, (0..5).map(sequence).collect()).unwrap();
            let single = Successors::<u8>::new(&core).unwrap();
            let double = single.squared().unwrap();
            let ranking = BeamRanking::Unrelated(Chances::new(&core, Guide::FIRST));
            let points: Vec<u8> =
                (0..5 * count).map(|index| 15 * (index % 5) as u8 + random.u8(..=30)).collect();
            for (steps, stride) in [&single].into_iter().chain(&double).zip(1..) {
                let mut rows = ScoreRows::default();
                BeamLevel {
                    core: &core,
                    points: &points,
                    single: &single,
                    steps,
                    stride,
                    ranking: &ranking,
                }
                .fill(&mut rows);
                let k = ranking.horizon(&points[..5], stride);
                for (dimension, position) in (0..5).cycle().zip(points.iter().map(|p| p.get())) {
                    let first = position.wrapping_add(rows.offsets[dimension]) * rows.lines_per_row;
                    let row: &[f32] =
                        bytemuck::cast_slice(&rows.lines[first..][..rows.lines_per_row]);
                    let nexts = steps.row(dimension, position).iter().map(|p| p.get());
                    let mut expected: Vec<f32> =
                        nexts.map(ranking.of_dimension(dimension, k)).collect();
                    expected.resize(row.len(), f32::NEG_INFINITY);
                    assert_eq!(row, expected, "{symbols} symbols, stride {stride}");
                }
            }
        }
    }
}
