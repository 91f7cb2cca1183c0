//! Moves a window along one part of a string.

use fastrand::Rng;

use super::embed::embed;
use super::fill::{Filler, MAX_ROOM};
use crate::Halt;
use crate::tables::Alphabet;

/// A part's windows all have one size from this up, small ones being likelier.
const MIN_WINDOW: f64 = 7.0;
/// The share of a window that is new after each move.
const STEP_SHARE: f64 = 0.65;
/// The sequences that a window's first beam runs on, and how often it runs again with refuters.
const CORE: usize = 20;
const ROUNDS: usize = 5;
/// The strings of each length that are checked.
const TRIED: usize = 4;

pub(super) struct Part<'a> {
    pub alphabet: &'a Alphabet,
    /// In the direction of the sweep, and in the other.
    pub sequences: &'a [Vec<Vec<u8>>; 2],
    /// Where the room for the window starts in each sequence.
    pub starts: Vec<usize>,
    pub width: usize,
    pub max_window: f64,
    pub random: Rng,
}

impl Part<'_> {
    /// Gives a string at least as long that fits between the starts and `ends`, as `string` does.
    pub fn rewrite(mut self, string: &[u8], mut ends: Vec<usize>, halt: &Halt) -> Vec<u8> {
        let size = (MIN_WINDOW * (self.max_window / MIN_WINDOW).powf(self.random.f64())) as usize;
        let (stride, count) = ((size as f64 * STEP_SHARE) as usize, ends.len());
        let (head, rest) = string.split_at(self.random.usize(1..=stride).min(string.len()));
        let steps: Vec<&[u8]> = std::iter::once(head).chain(rest.chunks(stride)).collect();
        // For each step from the last back, where the rightmost embedding of what follows it starts.
        for step in steps[1..].iter().rev() {
            let step: Vec<u8> = step.iter().rev().copied().collect();
            for reversed in &self.sequences[1] {
                let taken = embed(
                    self.alphabet,
                    reversed,
                    reversed.len() - ends[ends.len() - count],
                    &step,
                );
                ends.push(reversed.len() - taken.expect("every sequence holds the string"));
            }
        }
        // The higher the power, the more the tightest sequences decide. No one power is best.
        let power = 1.0 + 4.0 * self.random.f32();
        let penalty: Vec<f32> =
            (0..MAX_ROOM).map(|left| (left as f32 + 4.0).powf(-power)).collect();
        let (mut done, mut window, mut filler) = (Vec::new(), Vec::new(), Filler::default());
        for (step, ends) in steps.into_iter().zip(ends.rchunks(count)) {
            window.extend_from_slice(step);
            if halt.check().is_err() {
                continue;
            }
            self.refill(&mut window, ends, &mut filler, &penalty);
            let settled = window.len().saturating_sub(size - stride);
            for (start, sequence) in self.starts.iter_mut().zip(&self.sequences[0]) {
                *start = embed(self.alphabet, sequence, *start, &window[..settled])
                    .expect("it has been checked");
            }
            done.extend(window.drain(..settled));
        }
        [done, window].concat()
    }

    /// Replaces the window if a beam on the tightest rooms finds a string as long that all hold.
    fn refill(&self, window: &mut Vec<u8>, ends: &[usize], filler: &mut Filler, penalty: &[f32]) {
        let Self { alphabet, sequences: [sequences, _], starts, .. } = self;
        let room = |index: usize| &sequences[index][starts[index]..ends[index]];
        let mut order: Vec<u64> = (0..ends.len())
            .map(|index| ((ends[index] - starts[index]) as u64) << 32 | index as u64)
            .collect();
        let tightest = order.len().min(16 * CORE);
        order.select_nth_unstable(tightest - 1);
        order[..tightest].sort_unstable();
        let indices = || order.iter().map(|&key| key as u32 as usize);
        let (mut core, mut string) = (Vec::new(), Vec::new());
        for index in indices().take(tightest) {
            if core.len() < CORE && !core.contains(&room(index)) {
                core.push(room(index));
            }
        }
        for _ in 0..ROUNDS {
            let (longest, size) = (filler.run(alphabet, &core, penalty, self.width), core.len());
            for length in (window.len().max(1)..=longest).rev() {
                for rank in 0..filler.count(length).min(TRIED) {
                    filler.spell(length, rank, &mut string);
                    let lacks = |&index: &usize| {
                        embed(alphabet, &sequences[index], starts[index], &string)
                            .is_none_or(|end| end > ends[index])
                    };
                    match (string != *window).then(|| indices().find(lacks)).flatten().map(room) {
                        None => return std::mem::swap(window, &mut string),
                        Some(refuter) if !core.contains(&refuter) => core.push(refuter),
                        Some(_) => {}
                    }
                }
            }
            if core.len() == size {
                return;
            }
        }
    }
}
