//! Moves a window along one part of a string.

use fastrand::Rng;
use serde::{Deserialize, Serialize};

use super::embed::embed;
use super::fill::{Filler, MAX_ROOM};
use crate::Halt;
use crate::tables::Alphabet;

/// A part's windows all have one size from this up, small ones being likelier.
const MIN_WINDOW: f64 = 7.0;
/// The share of a window that is new after each move.
const STEP_SHARE: f64 = 0.65;
/// The sequences that a window's first beam runs on, and how often it runs again with counterexamples.
const CORE: usize = 20;
const ROUNDS: usize = 5;
/// The strings of each length that are checked.
const TRIED: usize = 4;

/// Bounds what a request can ask for.
const MAX_WIDTH: usize = 1 << 16;
/// A part draws the power of its penalties from 1 up to 1 more than this, since no one power is
/// best.
const POWER_RANGE: f32 = 4.0;
/// Added to the symbols that are left, so that a sequence near its end does not outweigh all
/// others.
const PENALTY_OFFSET: f32 = 4.0;
/// The tightest rooms that are sorted to find a core among. Related sequences have many equal ones.
const POOL: usize = 16 * CORE;

#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    pub(super) symbols: usize,
    pub(super) wildcards: Vec<Vec<u8>>,
    /// The stretch of each sequence that the string may take.
    pub(super) rooms: Vec<Vec<u8>>,
    pub(super) string: Vec<u8>,
    pub(super) width: usize,
    pub(super) max_window: f64,
    pub(super) seed: u64,
}

/// A window on its way along a part.
struct MovingWindow<'a> {
    alphabet: &'a Alphabet,
    sequences: &'a [Vec<u8>],
    /// Where the room for the window starts in each sequence.
    starts: Vec<usize>,
    width: usize,
}

impl Part {
    fn alphabet(&self) -> Option<Alphabet> {
        Alphabet::new(self.symbols, self.wildcards.clone()).ok()
    }

    /// Whether a part that came over the network can be rewritten.
    pub fn is_valid(&self) -> bool {
        let Some(alphabet) = self.alphabet() else { return false };
        let is_below = |codes: &[u8], end: usize| codes.iter().all(|&code| usize::from(code) < end);
        let fits =
            |room: &Vec<u8>| is_below(room, alphabet.codes()) && alphabet.holds(room, &self.string);
        ((1..=MAX_WIDTH).contains(&self.width)
            && (MIN_WINDOW..=MAX_ROOM as f64).contains(&self.max_window))
            && (is_below(&self.string, alphabet.size()) && !self.rooms.is_empty())
            && self.rooms.iter().all(fits)
    }

    /// Gives a string at least as long that every room holds. Cancellation leaves the rest as it is.
    pub fn rewrite(self, halt: &Halt) -> Vec<u8> {
        let Some(alphabet) = &self.alphabet().filter(|_| halt.check().is_ok()) else {
            return self.string;
        };
        let Self { rooms, string, width, max_window, seed, .. } = &self;
        let (mut random, mut ends) =
            (Rng::with_seed(*seed), Vec::from_iter(rooms.iter().map(Vec::len)));
        let mut at = MovingWindow {
            alphabet,
            sequences: rooms,
            starts: vec![0; rooms.len()],
            width: *width,
        };
        let reversed: Vec<Vec<u8>> =
            rooms.iter().map(|room| room.iter().rev().copied().collect()).collect();
        let size = (MIN_WINDOW * (max_window / MIN_WINDOW).powf(random.f64())) as usize;
        let (stride, count) = ((size as f64 * STEP_SHARE) as usize, ends.len());
        let (head, rest) = string.split_at(random.usize(1..=stride).min(string.len()));
        let steps: Vec<&[u8]> = std::iter::once(head).chain(rest.chunks(stride)).collect();
        // For each step from the last back, where the rightmost embedding of what follows it starts.
        for step in steps[1..].iter().rev() {
            let step: Vec<u8> = step.iter().rev().copied().collect();
            for reversed in &reversed {
                let taken =
                    embed(alphabet, reversed, reversed.len() - ends[ends.len() - count], &step);
                ends.push(reversed.len() - taken.expect("every sequence holds the string"));
            }
        }
        // The higher the power, the more the tightest sequences decide. No one power is best.
        let power = 1.0 + POWER_RANGE * random.f32();
        let penalty: Vec<f32> =
            (0..MAX_ROOM).map(|left| (left as f32 + PENALTY_OFFSET).powf(-power)).collect();
        let (mut done, mut window, mut filler) = (Vec::new(), Vec::new(), Filler::default());
        for (step, ends) in steps.into_iter().zip(ends.rchunks(count)) {
            window.extend_from_slice(step);
            if halt.check().is_err() {
                continue;
            }
            at.refill(&mut window, ends, &mut filler, &penalty);
            let settled = window.len().saturating_sub(size - stride);
            for (start, sequence) in at.starts.iter_mut().zip(rooms) {
                *start = embed(alphabet, sequence, *start, &window[..settled])
                    .expect("it has been checked");
            }
            done.extend(window.drain(..settled));
        }
        [done, window].concat()
    }
}

impl MovingWindow<'_> {
    /// Replaces the window if a beam on the tightest rooms finds a string as long that all hold.
    fn refill(&self, window: &mut Vec<u8>, ends: &[usize], filler: &mut Filler, penalty: &[f32]) {
        let Self { alphabet, sequences, starts, .. } = self;
        let room = |index: usize| &sequences[index][starts[index]..ends[index]];
        let mut order: Vec<u64> = (0..ends.len())
            .map(|index| ((ends[index] - starts[index]) as u64) << 32 | index as u64)
            .collect();
        let tightest = order.len().min(POOL);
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
                        Some(counterexample) if !core.contains(&counterexample) => {
                            core.push(counterexample)
                        }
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
