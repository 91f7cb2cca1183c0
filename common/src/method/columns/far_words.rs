//! The words of the [rows](super::own_rows) that are too far ahead of the cut for a search to read.
//!
//! Where little is conserved they are nearly all. Carries only run towards the cut, so these words can pass a batch of
//! columns before the searches have decided those. They then stay in registers, and idle threads take them through the
//! next batch while the searches run.

use std::sync::Arc;

use super::Matrix;
use super::word_lanes::{LANES, WordLanes};
use crate::Backend;
use crate::base::background::Background;
use crate::kernel::{Kernel, Simd};
use crate::method::pair::bit_row;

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

/// For each sequence of a group, a bit for each column of a batch. The lowest is for the one that is passed first.
type LaneCarries = [u64; LANES];
type BatchTask = Background<Vec<(LaneWords, LaneCarries)>>;

pub(super) struct FarWords {
    symbols: usize,
    len: usize,
    /// All words, or only those that have been added since the others went ahead.
    groups: Vec<LaneWords>,
    /// Those others, and the columns that they are passing.
    ahead: Vec<BatchTask>,
    columns: Arc<BatchColumns>,
    /// The batches so far. Once in `period` of them the next is not begun early, so that rows can be saved.
    batches: usize,
    period: usize,
}

impl FarWords {
    /// They are [together](Self::are_together) after about every `interval` columns.
    pub fn new(matrix: &Matrix, interval: usize) -> Self {
        let groups = vec![LaneWords::default(); matrix.sequences().div_ceil(LANES)];
        let (symbols, period) = (matrix.symbols(), (interval / BATCH).max(1));
        let (ahead, columns) = Default::default();
        Self { symbols, len: 0, groups, ahead, columns, batches: 0, period }
    }

    /// The words of each sequence.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether all are at the end of the present batch. Only then can they be read or changed.
    pub fn are_together(&self) -> bool {
        self.ahead.is_empty()
    }

    /// Adds a word of each sequence at the near end. `planes` are by symbol and sequence.
    pub fn push(&mut self, words: &[u64], planes: &[u64]) {
        self.len += 1;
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
        self.len -= empty;
        for LaneWords { words, planes } in &mut self.groups {
            words.drain(..empty);
            planes.drain(..empty * self.symbols);
        }
    }

    /// One word of each sequence, and then those that pad the last group of lanes.
    pub fn word(&self, index: usize) -> impl Iterator<Item = u64> {
        self.groups.iter().flat_map(move |group| group.words[index].0)
    }

    /// Removes up to so many of a sequence's nearest steps.
    pub fn remove_steps(&mut self, sequence: usize, mut count: u32) {
        for words in self.groups[sequence / LANES].words.iter_mut().rev() {
            let word = &mut words.0[sequence % LANES];
            while count > 0 && bit_row::remove_last_step([&mut *word]) {
                count -= 1;
            }
            if count == 0 {
                return;
            }
        }
    }

    /// Passes the batch of columns before a cut, and gives each sequence's [carries](LaneCarries) out of the nearest
    /// word. With `is_cut_off`, the far end gains one at each column.
    pub fn advance(
        &mut self,
        matrix: &Matrix,
        cut: usize,
        is_cut_off: bool,
        backend: Backend,
    ) -> Vec<u64> {
        let entering = [u64::from(is_cut_off).wrapping_neg(); LANES];
        if self.len == 0 {
            return entering.repeat(self.groups.len());
        } else if self.are_together() {
            self.go_ahead(BatchColumns::before(matrix, cut), entering, backend);
        }
        self.ahead.iter().rev().for_each(Background::help);
        let (columns, passed) = (&*self.columns, self.ahead.drain(..));
        let catch_up = |((mut farther, entering), group): ((LaneWords, _), &mut LaneWords)| {
            let carries = backend.run(FarBatch { group, columns, entering });
            farther.words.append(&mut group.words);
            farther.planes.append(&mut group.planes);
            *group = farther;
            carries
        };
        let carries =
            passed.flat_map(Background::result).zip(&mut self.groups).flat_map(catch_up).collect();
        self.batches += 1;
        if cut > BATCH && !self.batches.is_multiple_of(self.period) {
            self.go_ahead(BatchColumns::before(matrix, cut - BATCH), entering, backend);
        }
        carries
    }

    fn go_ahead(&mut self, columns: BatchColumns, entering: LaneCarries, backend: Backend) {
        self.columns = Arc::new(columns);
        let start = |groups: &mut [LaneWords]| {
            let (groups, columns) =
                (Vec::from_iter(groups.iter_mut().map(std::mem::take)), self.columns.clone());
            let pass = move |mut group| {
                let carries =
                    backend.run(FarBatch { group: &mut group, columns: &columns, entering });
                (group, carries)
            };
            Background::start(move || groups.into_iter().map(pass).collect())
        };
        self.ahead =
            self.groups.chunks_mut(LEAST_TASK_WORDS.div_ceil(self.len)).map(start).collect();
    }
}

#[derive(Default)]
struct BatchColumns {
    /// The distinct sets of symbols, and which of them each column holds, the last first.
    sets: Vec<Vec<usize>>,
    columns: Vec<usize>,
}

impl BatchColumns {
    fn before(matrix: &Matrix, cut: usize) -> Self {
        let mut sets = Vec::<Vec<usize>>::new();
        let number = |column| {
            let set = Vec::from_iter(matrix.symbols_in(column));
            sets.iter().position(|other| *other == set).unwrap_or_else(|| {
                sets.push(set);
                sets.len() - 1
            })
        };
        Self { columns: (cut.saturating_sub(BATCH)..cut).rev().map(number).collect(), sets }
    }
}

struct FarBatch<'a> {
    group: &'a mut LaneWords,
    columns: &'a BatchColumns,
    entering: LaneCarries,
}

impl Kernel for FarBatch<'_> {
    type Output = LaneCarries;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> LaneCarries {
        let Self {
            group: LaneWords { words, planes },
            columns: BatchColumns { sets, columns },
            entering,
        } = self;
        if words.is_empty() {
            return entering;
        }
        let mut carries = [WordLanes::splat(0); BATCH];
        for (column, carries) in carries.iter_mut().enumerate() {
            carries.0 = entering.map(|bits| bits >> column & 1);
        }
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
