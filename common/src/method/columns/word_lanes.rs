//! One word of the rows of several sequences, side by side in a cache line.

use crate::method::pair::bit_row;

pub(super) const LANES: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct WordLanes(pub [u64; LANES]);

impl WordLanes {
    #[inline(always)]
    pub fn splat(word: u64) -> Self {
        Self([word; LANES])
    }

    /// The words of the sequences from `first` on, with copies of the last to fill the lanes.
    #[inline(always)]
    pub fn of(words: &[u64], first: usize) -> Self {
        Self(std::array::from_fn(|lane| words[(first + lane).min(words.len() - 1)]))
    }

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] | other.0[lane]))
    }

    /// [`bit_row::advance_lane`] in each lane.
    #[inline(always)]
    pub fn advance(&mut self, masks: Self, carries: &mut Self) {
        let mut words = self.0;
        for ((word, mask), carry) in words.iter_mut().zip(masks.0).zip(&mut carries.0) {
            bit_row::advance_lane(word, mask, carry);
        }
        self.0 = words;
    }
}
