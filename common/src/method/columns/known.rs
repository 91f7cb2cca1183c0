//! What the searches from a point are given, and what they give back.

use super::Matrix;
use super::offsets::Offsets;

/// The work between looks at the clock.
pub(super) const QUANTUM: u64 = 1 << 16;

/// What is known of the cuts after the point in question.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub matrix: &'a Matrix,
    /// No more than this can follow each cut.
    pub lengths: &'a [u32],
    pub offsets: &'a Offsets,
}

/// Whether a number of symbols can follow a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answer {
    Yes,
    No,
    OutOfWork,
    /// A path leaves the search's window.
    OutOfSight,
}

/// What the searches so far have taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    /// In units of about a column passed.
    pub work: u64,
    pub points: u64,
    /// The last cut whose length has made a search succeed.
    pub last_cut: usize,
}
