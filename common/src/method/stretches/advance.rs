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

#[derive(Serialize, Deserialize)]
pub(crate) struct ProfileTask {
    profile: Profile,
    /// The rows, and the columns of the band.
    codes: Core,
    parts: Vec<CappedRows>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ProfileReport {
    pub(super) profile: Profile,
    /// The parts that it had taken when it was cancelled, or else all.
    pub(super) parts: usize,
    pub time: Duration,
}

/// Runs so many tasks, and gives the report of each that ran before cancellation.
pub(crate) type ProfileRunner<'a> = &'a dyn Fn(
    usize,
    &(dyn Fn(usize) -> ProfileTask + Sync),
) -> Result<Vec<Option<ProfileReport>>, Error>;

impl ProfileTask {
    pub(super) fn new(
        profile: Profile,
        alphabet: &Alphabet,
        codes: [Vec<u8>; 2],
        parts: Vec<CappedRows>,
    ) -> Self {
        let codes = Core::new(alphabet.clone(), codes.into()).expect("they are codes of a core");
        Self { profile, codes, parts }
    }

    /// Whether a task that came over the network can be run.
    pub fn is_valid(&self) -> bool {
        let [rows, columns] = self.codes.sequences() else { return false };
        self.parts.iter().all(|part| (1..=MAX_ROWS).contains(&part.0))
            && self.parts.iter().map(|part| part.0).sum::<usize>() == rows.len()
            && self.profile.fits(columns.len())
    }

    /// Cancellation ends it early, with what it has done.
    pub fn run(self, backend: Backend, memory: u64, halt: &Halt) -> Result<ProfileReport, Error> {
        let (Self { mut profile, codes, parts }, started) = (self, halt.clock().now());
        let (mut rest, columns) = (&codes.sequences()[0][..], &codes.sequences()[1]);
        let bytes = profile.bytes_for(columns.len());
        if bytes > memory {
            return Err(Error::Memory { what: "the join of the stretches", bytes });
        }
        let mut taken = 0;
        while let Some(&(rows, most)) = parts.get(taken).filter(|_| halt.check().is_ok()) {
            profile.advance((codes.alphabet(), backend), &rest[..rows], columns);
            profile.cap(most);
            (rest, taken) = (&rest[rows..], taken + 1);
        }
        Ok(ProfileReport { profile, parts: taken, time: halt.clock().since(started) })
    }
}

impl ProfileReport {
    /// Fails unless it can be of a task with this profile, and so many columns and parts.
    pub(super) fn confirm(
        &self,
        given: &Profile,
        columns: usize,
        parts: usize,
    ) -> Result<(), Error> {
        require(
            self.parts <= parts && self.profile.has_band_of(given) && self.profile.fits(columns),
        )
    }
}
