//! Ranks the points of a beam in related sequences, which a known common subsequence aligns.
//!
//! What fits after the positions of related sequences is not independent. One that lags soon catches up with the
//! others, so a point is as good as the few sequences that are furthest along the alignment. Its score is a soft
//! minimum of the symbols that fit after each position, less what that sequence has more than the others at
//! this place of the alignment.

use super::guide;
use crate::base::parallel;
use crate::tables::{Core, Lane};

/// The tilt under which the symbols that fit are counted, and by how much the log of a sequence's weight in the
/// score grows for each symbol less. Half or twice these do nearly as well.
const TILT: f64 = 1.5;
const SHARPNESS: f32 = 1.5;
/// The offsets are averaged over so many symbols to either side, which removes the luck of the known string.
const SMOOTHING: usize = 50;
/// Within this, the weights and their sums are normal numbers.
const MAX_EXPONENT: f32 = 60.0;

pub(super) struct AlignedRanking {
    /// For each sequence and position: about how many symbols fit after it.
    fitting: Vec<Vec<f32>>,
    /// The mean of those after each prefix of the known string.
    means: Vec<f32>,
    /// For each sequence and prefix: by how much it exceeds that mean.
    offsets: Vec<Vec<f32>>,
}

/// After each prefix of `string`, what fits between its leftmost and its rightmost embedding.
fn along(core: &Core, (codes, fitting): (&[u8], &[f32]), string: &[u8]) -> Vec<f32> {
    let (alphabet, mut values) = (core.alphabet(), vec![0.0; string.len() + 1]);
    let (mut left, mut right) = (0, codes.len());
    (values[0], values[string.len()]) = (fitting[left] / 2.0, fitting[right] / 2.0);
    for (done, (&first, &last)) in (1..).zip(string.iter().zip(string.iter().rev())) {
        left = alphabet.advance(codes, left, first).unwrap_or(codes.len());
        right = codes[..right].iter().rposition(|&code| alphabet.matches(code, last)).unwrap_or(0);
        values[done] += fitting[left] / 2.0;
        values[string.len() - done] += fitting[right] / 2.0;
    }
    values
}

impl AlignedRanking {
    pub fn new(core: &Core, string: &[u8]) -> Self {
        let weights = guide::weights(core, 1.0);
        let of_sequence = |codes: &Vec<u8>| {
            let mut fitting = vec![0.0; codes.len() + 1];
            guide::sweep(
                (core.alphabet(), codes),
                (&weights, TILT),
                |position, (sums, log_scale)| {
                    fitting[position] = ((sums[0].ln() + log_scale) / TILT) as f32;
                },
            );
            (along(core, (codes, &fitting), string), fitting)
        };
        let tasks = parallel::each(core.sequences()).at_least(core.dimensions_per_task());
        let (values, fitting): (Vec<_>, Vec<_>) = tasks.map(of_sequence).into_iter().unzip();
        let mean = |at: usize| values.iter().map(|own| own[at]).sum::<f32>() / core.width() as f32;
        let means = Vec::from_iter((0..=string.len()).map(mean));
        let offsets = |own: &Vec<f32>| {
            let offset = |at: usize| {
                let near = at.saturating_sub(SMOOTHING)..means.len().min(at + SMOOTHING + 1);
                let excess = own[near.clone()].iter().zip(&means[near.clone()]).map(|(a, b)| a - b);
                excess.sum::<f32>() / near.len() as f32
            };
            (0..means.len()).map(offset).collect()
        };
        let offsets = parallel::each(&values).at_least(core.dimensions_per_task()).map(offsets);
        Self { fitting, means, offsets }
    }

    /// The mean of what fits after a point.
    pub fn horizon<L: Lane>(&self, point: &[L]) -> f32 {
        let fitting = self.fitting.iter().zip(point).map(|(own, position)| own[position.get()]);
        fitting.sum::<f32>() / point.len() as f32
    }

    /// What each position adds to the score, at the place where the mean is `horizon`. Always below zero.
    #[inline]
    pub fn of_dimension(&self, dimension: usize, horizon: f32) -> impl Fn(usize) -> f32 {
        let place = self.means.partition_point(|&mean| mean > horizon).min(self.means.len() - 1);
        let (fitting, usual) = (&self.fitting[dimension], horizon + self.offsets[dimension][place]);
        let score =
            move |own: &f32| -(SHARPNESS * (usual - own)).clamp(-MAX_EXPONENT, MAX_EXPONENT).exp();
        move |position| fitting.get(position).map_or(f32::NEG_INFINITY, score)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crate::method::beam::{BeamTask, Guide, Limits, run_along};
    use crate::tables::{Alphabet, Core};
    use crate::{Backend, Halt};

    #[test]
    fn a_beam_along_an_alignment_outdoes_its_string_and_a_plain_beam() {
        let mut totals = [0; 3];
        for seed in 0..4 {
            let mut random = fastrand::Rng::with_seed(seed);
            let ancestor = Vec::from_iter((0..600).map(|_| random.u8(..20)));
            let kept = Vec::from_iter((0..30 * 600).map(|_| random.u8(..20) > 0));
            let letters = |is_kept: &dyn Fn(usize) -> bool| {
                Vec::from_iter((0..600).filter(|&at| is_kept(at)).map(|at| ancestor[at]))
            };
            let sequences = kept.chunks(600).map(|kept| letters(&|at| kept[at])).collect();
            let conserved = letters(&|at| kept.chunks(600).all(|kept| kept[at]));
            let core = Core::new(Alphabet::new(20, Vec::new()).unwrap(), sequences).unwrap();
            let (guide, time, halt) = (Guide::FIRST, Duration::from_secs(3600), &Halt::default());
            let task = BeamTask { width: 50, guide, strings: 1, time, expected_length: 600 };
            let length = |known: &[u8]| {
                let limits =
                    Limits { backend: Backend::best(), memory: 1 << 30, longest: 600, halt };
                let report = run_along(&core, known, &task, limits).unwrap();
                let string = report.strings[0].get(0);
                for sequence in core.sequences() {
                    let mut rest = sequence.iter();
                    assert!(string.iter().all(|symbol| rest.any(|own| own == symbol)));
                }
                string.len()
            };
            let lengths = [length(&conserved), length(&[]), conserved.len()];
            totals = std::array::from_fn(|index| totals[index] + lengths[index]);
        }
        assert!(totals[0] > totals[1].max(totals[2]), "{totals:?}");
    }
}
