//! Bounds a few long, related sequences by cutting them into stretches that are solved apart.
//!
//! The cuts lie in words that all sequences share. The strings of the stretches add up to a common
//! subsequence. Their upper bounds do not add up, since a string need not pass through the cuts: it can leave
//! one sequence behind, and use the letters that it has saved there later. The [`join`] bounds what that gains.
//!
//! # The join
//!
//! Merge the sequences into one [supersequence](merged), in which each of their letters has a *row*. A common
//! subsequence is *at* the last row that any sequence has reached. For each sequence `k`, let `R[k](a, y)` bound
//! the strings that are at a row before `a` and use only the first `y` letters of `k`. Each letter of such a string
//! is matched both in the supersequence and in `k`, so the recurrence for the LCS of those two gives such a
//! bound ([`profile`]). It stays one when it is capped by any bound on all strings before that row.
//!
//! At the start of a stretch, a string of length `r` is therefore behind the cut by at most a known `lag[k]` in
//! each sequence. Its next letter takes some sequence past the cut, so that one has no lag. What follows is at most
//! the stretch's own bound plus the largest lag, and at most what [any pair](gains) allows. The largest total
//! bounds the strings up to the end of the stretch ([`junction`]). The same bound, less the letters that the
//! stretch's string still has to come, is the cap within the stretch.
//!
//! A string that could not reach the sum of the stretches' bounds, even with all that is left of the longest
//! sequence, is dropped. So `R` is needed only in a band, and no bound of the join is below that sum.
//!
//! The tables of `R` are filled in tiles, along a [`wavefront`] that threads or workers share. A join also tells
//! what each cut has added to the bound, and the [costliest](costly_cuts) are removed before the next.
//!
//! Bounding a lag's gain by profiles of the reversed stretch was tried. On five *S. aureus* it took about 4% off the
//! gap and made the join slower: most of what the cuts cost arises beside islands, where only pairs bound a lag.

mod advance;
mod costly_cuts;
mod cut;
mod gains;
mod join;
mod junction;
mod merged;
mod profile;
mod task;
#[cfg(test)]
mod tests;
mod wavefront;

use std::time::Duration;

pub(crate) use advance::{ProfileReport, ProfileTask, ProfileTasks};
pub(crate) use costly_cuts::{CutCost, runs_to_merge};
pub(crate) use cut::{Stretch, adopt, cut, letters_before};
pub(crate) use gains::PairGains;
pub(crate) use join::StretchJoin;
pub(crate) use task::{StretchReport, StretchSolver, StretchTask};

use crate::kernel::pair::STRIP;

/// Tests lower these.
#[derive(Clone, Copy, Debug)]
pub struct StretchSizes {
    /// The fewest letters of the string in a stretch. Shorter stretches are solved sooner, and lose more at the cuts.
    pub least: usize,
    /// A cut follows at least so many letters that are unbroken in every sequence.
    pub word: usize,
    /// A stretch with an island is widened until its string has so many letters for each of the island.
    pub string_per_spare: f64,
    /// The band of the join moves by so many letters, of at most a strip.
    pub band_step: usize,
    /// The rows between the last cap in a stretch and its end.
    pub last_rows: usize,
    /// The far parts of the profiles take about so many rows at once.
    pub batch_rows: usize,
    /// The most rows and strips of a tile of the join.
    pub tile: (usize, usize),
    /// A table of so many cells repays being sent to a worker.
    pub cells_for_workers: f64,
    /// The time of a stretch's first race, for each letter.
    pub first_time: Duration,
}

impl StretchSizes {
    /// With tiles of four times the cells, which need half the bytes for each cell. That takes about a quarter off
    /// a join of five *S. aureus* on two workers.
    pub(crate) fn for_workers(self) -> Self {
        Self { tile: (2 * self.tile.0, 2 * self.tile.1), ..self }
    }
}

impl Default for StretchSizes {
    fn default() -> Self {
        Self {
            least: 2000,
            word: 32,
            string_per_spare: 1.0,
            band_step: STRIP,
            last_rows: 16,
            batch_rows: 4 * advance::MAX_ROWS,
            tile: (advance::MAX_ROWS, 32),
            cells_for_workers: 2e8,
            first_time: Duration::from_micros(8),
        }
    }
}
