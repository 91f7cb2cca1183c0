//! The [requests](crate::cluster::levels::calls) that build one level.

use std::ops::Range;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use crate::base::codec::{self, Raw};
use crate::cluster::levels::calls::{LevelRequest, RegionMinima, Sealed};
use crate::executor::attempts::Attempts;
use crate::method::levels::Traffic;
use crate::protocol::request::{self, Topic};
use crate::{Error, Halt};

pub(super) fn total(numbers: impl IntoIterator<Item = u64>) -> u64 {
    numbers.into_iter().fold(0, u64::saturating_add)
}

/// Children that have been sent to their owners.
#[derive(Clone, Copy)]
pub(super) struct ExpandedLevel {
    /// Their number before pruning.
    made: u64,
    /// The workers that have got some, and those that have got or sent some.
    owners: usize,
    active: usize,
}

pub(super) struct BuiltLevel {
    /// Its points before pruning.
    pub made: u64,
    /// From each worker that was active.
    pub sealed: Vec<Sealed>,
    /// The workers that hold its points.
    pub holders: usize,
    pub children: Option<ExpandedLevel>,
}

/// The workers of an attempt.
pub(super) struct LevelCalls<'w, 'a> {
    pub attempts: &'w Attempts<'a>,
    pub attempt: u64,
    pub members: &'w [u64],
}

impl LevelCalls<'_, '_> {
    pub fn ask<T: DeserializeOwned>(
        &self,
        workers: Range<usize>,
        request: LevelRequest,
        halt: &Halt,
    ) -> Result<Vec<T>, Error> {
        request::ask_all(
            self.attempts.team,
            &self.members[workers],
            &(Topic::Levels, self.attempt, request),
            halt,
        )
    }

    /// Asks each worker what `request` gives for its index.
    pub fn ask_each<T: DeserializeOwned>(
        &self,
        request: impl Fn(usize) -> LevelRequest,
        halt: &Halt,
    ) -> Result<Vec<T>, Error> {
        let encode =
            |index| Arc::from(codec::encode(&(Topic::Levels, self.attempt, request(index))));
        let requests =
            Vec::from_iter(self.members.iter().enumerate().map(|(index, &id)| (id, encode(index))));
        request::ask_each(self.attempts.team, &requests, halt)
    }

    /// Has a level's holders expand it. Workers from `up_to_date` on must first be told which level is open.
    pub fn expand(
        &self,
        (level, size): (usize, u64),
        (holders, up_to_date): (usize, usize),
        (need, sample): (usize, &Raw),
        halt: &Halt,
    ) -> Result<ExpandedLevel, Error> {
        let owners = self.attempts.owners(size, self.members.len());
        if owners > up_to_date {
            let nothing = LevelRequest::Insert { level, own: Raw::default(), kept: Raw::default() };
            self.ask::<()>(up_to_date..owners, nothing, halt)?;
        }
        let request = LevelRequest::Expand { level, need, size, sample: sample.clone(), owners };
        let made = total(self.ask(0..holders, request, halt)?);
        Ok(ExpandedLevel { made, owners, active: holders.max(owners) })
    }

    /// Finishes a level of the levels search. `size` is that of the level before.
    pub fn merge(
        &self,
        (level, size): (usize, u64),
        ExpandedLevel { made, owners, active }: ExpandedLevel,
        halt: &Halt,
    ) -> Result<BuiltLevel, Error> {
        let sealed: Vec<Sealed> = self.ask(0..active, LevelRequest::Merge { level }, halt)?;
        sealed.iter().map(|sealed| sealed.traffic).sum::<Traffic>().confirm(level, size)?;
        Ok(BuiltLevel { made, sealed, holders: owners, children: None })
    }

    /// The same for the dominance search. Workers from `with_tables` on hold no table of bounds.
    pub fn keep_minima(
        &self,
        (level, size): (usize, u64),
        (need, with_tables): (usize, usize),
        ExpandedLevel { made, owners, active }: ExpandedLevel,
        halt: &Halt,
    ) -> Result<BuiltLevel, Error> {
        let reduced: Vec<RegionMinima> =
            self.ask(0..active, LevelRequest::Reduce { active }, halt)?;
        reduced.iter().map(|one| one.traffic).sum::<Traffic>().confirm(level, size)?;
        let tallies = Vec::from_iter(reduced.iter().map(|one| one.tally));
        let count = total(tallies.iter().map(|tally| tally.points));
        let minima = Raw(reduced.into_iter().flat_map(|one| one.minima.0).collect());
        let lost =
            || Error::PointsLost(format!("the minimal points of level {level} do not add up"));
        let test = |index| match index < active {
            true => LevelRequest::Test { need, minima: tallies.clone() },
            false => LevelRequest::Prune { need, minima: minima.clone() },
        };
        let testing = Self { members: &self.members[..active.max(with_tables)], ..*self };
        let flags = Option::<Vec<Raw>>::from_iter(testing.ask_each::<Option<Raw>>(test, halt)?);
        let dropped = Raw::union(flags.ok_or_else(lost)?, count as usize)?;
        let kept = count.checked_sub(total(dropped.0.iter().map(|byte| byte.count_ones().into())));
        let kept = kept.ok_or_else(lost)?;

        let (need, next) = (need.saturating_sub(1), self.attempts.owners(kept, self.members.len()));
        let seal = LevelRequest::Seal { level, need, dropped, active, owners: next };
        let sealed: Vec<Sealed> = self.ask(0..active, seal, halt)?;
        if kept != total(sealed.iter().map(|sealed| sealed.points)) {
            return Err(lost());
        }
        let children = Some(ExpandedLevel {
            made: total(sealed.iter().map(|sealed| sealed.children)),
            owners: next,
            active: owners.max(next),
        });
        Ok(BuiltLevel { made, sealed, holders: active, children })
    }
}
