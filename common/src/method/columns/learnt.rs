//! What the search for hard places has learnt, which all of its threads share.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::{Mutex, MutexGuard};

use super::antichain::Antichain;
use crate::base::background;

/// What has been learnt for one number of symbols.
pub(super) struct LearntPoints {
    need: usize,
    pub failing: Antichain,
    /// With every position negated, so that the latest points are the least.
    pub reaching: Antichain,
    /// A search, and the hashes of the points that its threads have on their paths.
    claimed: (u64, Vec<u64>),
}

impl LearntPoints {
    fn new(need: usize, sequences: usize) -> Self {
        let [failing, reaching] = [(); 2].map(|()| Antichain::new(sequences));
        Self { need, failing, reaching, claimed: (0, Vec::new()) }
    }

    /// Notes that a thread is about to search a point, and says whether it is the first.
    #[inline(always)]
    pub fn claim(&mut self, search: u64, hash: u64) -> bool {
        let (last, hashes) = &mut self.claimed;
        if std::mem::replace(last, search) != search {
            hashes.clear();
        }
        let is_first = !hashes.contains(&hash);
        hashes.extend(is_first.then_some(hash));
        is_first
    }

    #[inline(always)]
    pub fn release(&mut self, hash: u64) {
        self.claimed.1.retain(|&other| other != hash);
    }
}

// Two share no cache line.
#[repr(align(64))]
struct LearntSlot(Mutex<LearntPoints>);

pub(super) struct Learnt {
    /// A ring by the number of symbols. Threads are seldom at the same depth, and so seldom wait.
    slots: Vec<LearntSlot>,
    sequences: usize,
    bytes: AtomicUsize,
    max_bytes: usize,
}

impl Learnt {
    /// For paths of fewer than `width` symbols, a power of two.
    pub fn new(width: usize, sequences: usize, memory: u64) -> Self {
        let slots =
            (0..width).map(|_| LearntSlot(Mutex::new(LearntPoints::new(0, sequences)))).collect();
        Self { slots, sequences, bytes: AtomicUsize::new(0), max_bytes: memory as usize }
    }

    /// What has been learnt for so many symbols. It takes the place of what no path can meet any more.
    #[inline(always)]
    pub fn of(&self, need: usize) -> MutexGuard<'_, LearntPoints> {
        let mut points = background::lock_soon(&self.slots[need & (self.slots.len() - 1)].0);
        if points.need != need {
            self.forget(&mut points, need);
        }
        points
    }

    fn forget(&self, points: &mut LearntPoints, need: usize) {
        self.bytes.fetch_sub(points.failing.bytes() + points.reaching.bytes(), Relaxed);
        *points = LearntPoints::new(need, self.sequences);
    }

    /// Counts bytes that have been added to a slot.
    #[inline(always)]
    pub fn count(&self, bytes: usize) {
        if bytes > 0 {
            self.bytes.fetch_add(bytes, Relaxed);
        }
    }

    /// Forgets everything if it takes too much memory. The caller must hold no slot.
    #[inline(always)]
    pub fn make_room(&self) {
        if self.bytes.load(Relaxed) > self.max_bytes {
            self.slots.iter().for_each(|slot| self.forget(&mut slot.0.lock(), 0));
        }
    }
}
