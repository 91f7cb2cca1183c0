//! The [requests](crate::cluster::levels::calls) that build one level.

use super::{WorkerLevels, total};
use crate::base::codec::Raw;
use crate::cluster::levels::calls::{LevelRequest, RegionMinima, Sealed};
use crate::method::levels::Traffic;
use crate::tables::Lane;
use crate::{Error, Halt};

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

impl<L: Lane> WorkerLevels<'_, '_, L> {
    /// Builds the level after one of this number and size.
    pub(super) fn build(
        &self,
        (level, size): (usize, u64),
        need: usize,
        halt: &Halt,
    ) -> Result<BuiltLevel, Error> {
        let expanded = self.children.map_or_else(|| self.expand((level, size), need, halt), Ok)?;
        let (ExpandedLevel { made, owners, active }, level) = (expanded, level + 1);
        if self.spec.dominance {
            return self.keep_minima((level, size), need, expanded, halt);
        }
        let sealed: Vec<Sealed> = self.ask(0..active, LevelRequest::Merge { level }, halt)?;
        sealed.iter().map(|sealed| sealed.traffic).sum::<Traffic>().confirm(level, size)?;
        Ok(BuiltLevel { made, sealed, holders: owners, children: None })
    }

    fn expand(
        &self,
        (level, size): (usize, u64),
        need: usize,
        halt: &Halt,
    ) -> Result<ExpandedLevel, Error> {
        let (holders, owners) =
            (self.holders[level], self.attempts.owners(size, self.members.len()));
        if !self.spec.dominance && owners > self.up_to_date {
            let nothing = LevelRequest::Insert { level, own: Raw::default(), kept: Raw::default() };
            self.ask::<()>(self.up_to_date..owners, nothing, halt)?;
        }
        let request =
            LevelRequest::Expand { level, need, size, sample: self.sample.clone(), owners };
        let made = total(self.ask(0..holders, request, halt)?);
        Ok(ExpandedLevel { made, owners, active: holders.max(owners) })
    }

    /// `size` is that of the level before.
    fn keep_minima(
        &self,
        (level, size): (usize, u64),
        need: usize,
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
        let flags = Option::<Vec<Raw>>::from_iter(self.ask_each::<Option<Raw>>(test, halt)?);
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
