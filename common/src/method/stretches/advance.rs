//! Passing rows over a profile, as a work unit.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::profile::Profile;
use crate::base::codec::require;
use crate::kernel::pair::STRIP;
use crate::tables::{Alphabet, Core};
use crate::{Backend, Error, Halt};

/// The most rows between two caps, or two looks at the clock. Their carries stay in the cache.
pub(super) const MAX_ROWS: usize = 4 * STRIP;

/// A number of rows, and the bound on all strings after them.
pub(super) type CappedRows = (usize, usize);

/// The bounds down one side of a profile, as some rows pass over it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Border {
    /// Whether the bound rises at each row.
    pub grows: Vec<bool>,
    /// The most that it is after each part of the rows, since caps can take rises back.
    most: Vec<usize>,
}

impl Border {
    /// One that no cap has lowered.
    pub fn new(grows: Vec<bool>, parts: usize) -> Self {
        Self { grows, most: vec![usize::MAX; parts] }
    }

    fn fits(&self, parts: &[CappedRows]) -> bool {
        self.most.len() == parts.len() && self.grows.len() == rows_in(parts)
    }
}

pub(super) fn rows_in(parts: &[CappedRows]) -> usize {
    parts.iter().map(|part| part.0).sum()
}

/// So many rows, in parts that have no cap.
pub(super) fn uncapped(rows: usize, most_rows: usize) -> Vec<CappedRows> {
    (0..rows).step_by(most_rows).map(|first| (most_rows.min(rows - first), usize::MAX)).collect()
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ProfileTask {
    profile: Profile,
    /// The rows, and the columns of the profile.
    codes: Core,
    parts: Vec<CappedRows>,
    /// Before the first column.
    border: Border,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ProfileReport {
    pub(super) profile: Profile,
    /// After the last column.
    pub(super) border: Border,
    /// False if it was cancelled. Then it says nothing.
    pub(super) is_complete: bool,
    pub time: Duration,
}

/// Runs tasks, and gives the report of each that ran before cancellation.
pub(crate) type ProfileRunner<'a> =
    &'a dyn Fn(ProfileTasks) -> Result<Vec<Option<ProfileReport>>, Error>;

/// Tasks that can run side by side.
pub(crate) struct ProfileTasks<'a> {
    pub count: usize,
    /// Of them all.
    pub cells: f64,
    pub task: &'a (dyn Fn(usize) -> ProfileTask + Sync),
}

impl ProfileTask {
    pub(super) fn new(
        (profile, border): (Profile, Border),
        alphabet: &Alphabet,
        codes: [Vec<u8>; 2],
        parts: Vec<CappedRows>,
    ) -> Self {
        let codes = Core::new(alphabet.clone(), codes.into()).expect("they are codes of a core");
        Self { profile, codes, parts, border }
    }

    /// Whether a task that came over the network can be run.
    pub fn is_valid(&self) -> bool {
        let [rows, columns] = self.codes.sequences() else { return false };
        self.parts.iter().all(|part| (1..=MAX_ROWS).contains(&part.0))
            && rows_in(&self.parts) == rows.len()
            && self.border.fits(&self.parts)
            && self.profile.fits(columns.len())
    }

    pub fn run(self, backend: Backend, halt: &Halt) -> ProfileReport {
        let (Self { mut profile, codes, parts, mut border }, started) = (self, halt.clock().now());
        let (rows, columns, mut end) = (&codes.sequences()[0], &codes.sequences()[1], 0);
        for (&(count, most), side) in parts.iter().zip(&mut border.most) {
            if halt.check().is_err() {
                break;
            }
            let part = end..end + count;
            let (rows, grows) = (&rows[part.clone()], &mut border.grows[part]);
            profile.advance((codes.alphabet(), backend), (rows, columns), grows);
            (*side, end) = (profile.cap(*side, most), end + count);
        }
        let (is_complete, time) = (end == rows.len(), halt.clock().since(started));
        ProfileReport { profile, border, is_complete, time }
    }
}

impl ProfileReport {
    /// Fails unless it can be of a task with this profile, so many columns, and these parts.
    pub(super) fn confirm(
        &self,
        given: &Profile,
        columns: usize,
        parts: &[CappedRows],
    ) -> Result<(), Error> {
        let Self { profile, border, .. } = self;
        require(profile.has_band_of(given) && profile.fits(columns) && border.fits(parts))
    }
}
