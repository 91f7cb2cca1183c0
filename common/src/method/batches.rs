//! Searches everything under one point of a descent in batches, with a queue for each level and
//! last symbol. A queue is expanded as soon as it holds a batch, which keeps each below two.

use crate::kernel::batch::{BATCH, Expand, Queue, SYMBOLS, WORD, Word};
use crate::kernel::shuffles::{Counts, Dimensions};
use crate::kernel::state::State;
use crate::{Backend, Strings};

/// A point is given up if this much work, in lookups, seems to be left. That is first estimated after a sixteenth of it.
const MAX_WORK: u64 = 1 << 24;
/// It is given up in any case after so many times that, or this many bytes of candidates.
const MAX_OVERRUN: u64 = 4;
const MAX_BYTES: usize = 1 << 20;

/// What a batch of points that carry `width` sequences costs, in lookups of the descent's table.
pub(super) fn cost(width: usize, counts: Counts) -> u64 {
    let (words, each) =
        (width.div_ceil(WORD) as u64, if counts == Counts::Packed { 66 } else { 110 });
    // The more dimensions, the less of their tables stays in cache.
    (words + 1) * (each + 2 * words)
}

pub(super) struct Batches<'t> {
    dimensions: Dimensions<'t>,
    backend: Backend,
    /// By the distance from the point that is searched.
    queues: Vec<[Queue; 4]>,
}

/// What lies under a point.
pub(super) struct Subtree {
    pub candidates: Strings,
    /// By the distance from the point.
    pub points: Vec<u64>,
}

struct Search<'a> {
    words: Vec<Word<'a>>,
    counts: Counts,
    backend: Backend,
    queues: &'a mut [[Queue; 4]],
    /// The point's string, and room for what follows it.
    string: Vec<u8>,
    subtree: Subtree,
    work: u64,
    next_estimate: u64,
}

/// A search has met its limits.
struct TooLarge;

impl<'t> Batches<'t> {
    pub fn new(dimensions: Dimensions<'t>, backend: Backend) -> Self {
        Self { dimensions, backend, queues: Vec::new() }
    }

    /// Finds the strings that add `need` symbols to a point's string, which is not empty.
    /// Gives `None` if that is too much for one go, and in any case the work that it took.
    pub fn search(
        &mut self,
        string: &[u8],
        states: &[State],
        need: usize,
    ) -> (Option<Subtree>, u64) {
        let last = string[string.len() - 1];
        let (mut words, mut classes) = (Vec::new(), Vec::new());
        for states in states.chunks(WORD) {
            let locate = |slot| self.dimensions.locate(states[slot % states.len()], last, need);
            let located: [_; WORD] = std::array::from_fn(locate);
            words.push(Word::new(located.map(|(dimension, _)| dimension)));
            classes.push(located.iter().rfold(0, |word, &(_, class)| word << 4 | u32::from(class)));
        }
        classes.resize(words.len() + need.div_ceil(SYMBOLS), 0);
        self.queues.resize_with(self.queues.len().max(need + 1), Default::default);
        let queues = &mut self.queues[..=need];
        queues.iter_mut().flatten().for_each(|queue| queue.reset(classes.len()));
        queues[0][usize::from(last)].push(classes.into_iter());
        let mut search = Search {
            words,
            counts: self.dimensions.counts(),
            backend: self.backend,
            queues,
            string: string.to_vec(),
            subtree: Subtree {
                candidates: Strings::new(string.len() + need),
                points: vec![0; need + 1],
            },
            work: 0,
            next_estimate: MAX_WORK / 16,
        };
        let done = (0..4 * (need + 1)).try_for_each(|index| search.expand(index / 4, index % 4, 1));

        (done.ok().map(|()| search.subtree), search.work)
    }
}

impl Search<'_> {
    /// Expands a queue if it has at least `least` points, and then what is due below it.
    #[inline(always)]
    fn expand(&mut self, depth: usize, last: usize, least: usize) -> Result<(), TooLarge> {
        if self.queues[depth][last].count() < least { Ok(()) } else { self.step(depth, last) }
    }

    /// Takes the points that wait to have as many children as those of their level have had.
    fn work_left(&self) -> f64 {
        let (mut waiting, mut left) = (0.0, 0.0);
        for (queues, &[points, children]) in
            self.queues.iter().zip(self.subtree.points.array_windows())
        {
            let queued = queues.iter().map(Queue::count).sum::<usize>() as f64;
            waiting += queued;
            left += waiting;
            if points as f64 > queued {
                waiting *= children as f64 / (points as f64 - queued);
            }
        }
        left * cost(WORD * self.words.len(), self.counts) as f64 / BATCH as f64
    }

    fn step(&mut self, depth: usize, last: usize) -> Result<(), TooLarge> {
        let (above, below) = self.queues.split_at_mut(depth + 1);
        let (from, need) = (&mut above[depth][last], below.len());
        let Some(to) = below.first_mut() else {
            let start = self.subtree.candidates.length() - depth;
            while let Some(symbols) = from.pop(self.words.len(), depth) {
                self.string.splice(start.., symbols);
                self.subtree.candidates.push(&self.string);
            }
            let fits = self.subtree.candidates.symbols().len() <= MAX_BYTES;
            return if fits { Ok(()) } else { Err(TooLarge) };
        };
        self.work += cost(WORD * self.words.len(), self.counts);

        let (words, counts) = (&mut self.words[..], self.counts);
        let children = self.backend.run(Expand { words, counts, from, last, depth, need, to });
        self.subtree.points[depth + 1] += children as u64;
        if self.work > self.next_estimate {
            self.next_estimate *= 2;
            if self.work >= MAX_OVERRUN * MAX_WORK || self.work_left() > MAX_WORK as f64 {
                return Err(TooLarge);
            }
        }
        (0..4).try_for_each(|next| self.expand(depth + 1, next, BATCH))
    }
}
