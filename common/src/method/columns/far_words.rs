//! The words of the [rows](super::own_rows) that are too far ahead of the cut for a search to read.
//!
//! Where little is conserved they are nearly all. Carries only run towards the cut, so these words can pass a batch of
//! columns before the searches have decided those. They then stay in registers, and the threads share the sequences.

use super::Matrix;
use super::word_lanes::{LANES, WordLanes};
use crate::Backend;
use crate::base::parallel;
use crate::kernel::{Kernel, Simd};

/// The columns of a batch, each of which has a bit in a word of carries.
pub(super) const BATCH: usize = 64;
/// A thread takes at least so many words of a batch, which is about a tenth of a millisecond.
const LEAST_TASK_WORDS: usize = 512;

#[derive(Clone, Default)]
struct LaneWords {
    words: Vec<WordLanes>,
    /// By word and symbol.
    planes: Vec<WordLanes>,
}

pub(super) struct FarWords {
    symbols: usize,
    groups: Vec<LaneWords>,
}

impl FarWords {
    pub fn new(matrix: &Matrix) -> Self {
        let groups = vec![LaneWords::default(); matrix.sequences().div_ceil(LANES)];
        Self { symbols: matrix.symbols(), groups }
    }

    /// The words of each sequence.
    pub fn len(&self) -> usize {
        self.groups[0].words.len()
    }

    /// Adds a word of each sequence at the near end. `planes` are by symbol and sequence.
    pub fn push(&mut self, words: &[u64], planes: &[u64]) {
        for (group, first) in self.groups.iter_mut().zip((0..).step_by(LANES)) {
            group.words.push(WordLanes::of(words, first));
            group
                .planes
                .extend(planes.chunks_exact(words.len()).map(|plane| WordLanes::of(plane, first)));
        }
    }

    /// Removes the farthest words as long as they hold no step.
    pub fn trim(&mut self, sequences: usize) {
        let is_empty = |&word: &usize| self.word(word).take(sequences).all(|word| word == u64::MAX);
        let empty = (0..self.len()).take_while(is_empty).count();
        for LaneWords { words, planes } in &mut self.groups {
            words.drain(..empty);
            planes.drain(..empty * self.symbols);
        }
    }

    /// One word of each sequence, and of the copies.
    pub fn word(&self, index: usize) -> impl Iterator<Item = u64> {
        self.groups.iter().flat_map(move |group| group.words[index].0)
    }

    /// Removes up to so many of a sequence's nearest steps.
    pub fn remove_steps(&mut self, sequence: usize, mut count: u32) {
        for words in self.groups[sequence / LANES].words.iter_mut().rev() {
            let word = &mut words.0[sequence % LANES];
            while count > 0 && *word != u64::MAX {
                (*word, count) = (*word | 1 << (63 - word.leading_ones()), count - 1);
            }
            if count == 0 {
                return;
            }
        }
    }

    /// Passes a batch of columns, the last first. Gives each sequence's carries out of the nearest word, with the
    /// lowest bit for the first that is passed. With `is_cut_off`, the far end gains one at each column.
    pub fn advance(
        &mut self,
        (matrix, columns): (&Matrix, std::ops::Range<usize>),
        is_cut_off: bool,
        backend: Backend,
    ) -> Vec<u64> {
        if self.len() == 0 {
            return vec![u64::from(is_cut_off).wrapping_neg(); matrix.sequences()];
        }
        let mut sets = Vec::<Vec<usize>>::new();
        let mut number = |column| {
            let set = Vec::from_iter(matrix.symbols_in(column));
            sets.iter().position(|other| *other == set).unwrap_or_else(|| {
                sets.push(set);
                sets.len() - 1
            })
        };
        let columns = &Vec::from_iter(columns.rev().map(&mut number));
        let (least, sets) = (LEAST_TASK_WORDS.div_ceil(self.len()), &sets);
        let pass = |group| backend.run(FarBatch { group, sets, columns, is_cut_off });
        parallel::each(&mut self.groups).at_least(least).map(pass).into_flattened()
    }
}

struct FarBatch<'a> {
    group: &'a mut LaneWords,
    /// The distinct sets of symbols, and which of them each column holds.
    sets: &'a [Vec<usize>],
    columns: &'a [usize],
    is_cut_off: bool,
}

impl Kernel for FarBatch<'_> {
    type Output = [u64; LANES];

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        let Self { group: LaneWords { words, planes }, sets, columns, is_cut_off } = self;
        let mut carries = [WordLanes::splat(is_cut_off.into()); BATCH];
        let (symbols, mut masks) = (planes.len() / words.len(), [[WordLanes::splat(0); 2]; BATCH]);
        // Two words at a time keep the vector units busy. One that matches nothing passes its carries on, if it has
        // no steps.
        for (words, planes) in words.chunks_mut(2).zip(planes.chunks(2 * symbols)) {
            for (masks, set) in masks.iter_mut().zip(sets) {
                *masks = [WordLanes::splat(0); 2];
                for (mask, planes) in masks.iter_mut().zip(planes.chunks_exact(symbols)) {
                    for &symbol in set {
                        *mask = mask.or(planes[symbol]);
                    }
                }
            }
            let mut moved = [words[0], words.get(1).copied().unwrap_or(WordLanes::splat(u64::MAX))];
            for (carries, &set) in carries.iter_mut().zip(columns) {
                let (mut carried, masks) = (*carries, &masks[set % BATCH]);
                moved[0].advance(masks[0], &mut carried);
                moved[1].advance(masks[1], &mut carried);
                *carries = carried;
            }
            words.copy_from_slice(&moved[..words.len()]);
        }
        let mut bits = [0; LANES];
        for carries in carries.iter().rev() {
            bits = std::array::from_fn(|lane| bits[lane] << 1 | carries.0[lane]);
        }
        bits
    }
}
