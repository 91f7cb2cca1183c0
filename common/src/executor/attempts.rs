//! Begins the attempts of searches whose workers exchange points, and tries work again after a loss.

use crate::protocol::attempt;
use crate::protocol::team::{Member, Team};
use crate::run::recorder::Recorder;
use crate::run::thresholds::Thresholds;
use crate::{Error, Event, Halt};

pub(super) struct Attempts<'a> {
    pub team: &'a dyn Team,
    recorder: &'a Recorder<'a>,
    max_losses: usize,
    few_workers: usize,
    level_owners: (usize, u64),
}

impl<'a> Attempts<'a> {
    pub fn new(team: &'a dyn Team, recorder: &'a Recorder<'a>, thresholds: &Thresholds) -> Self {
        let Thresholds { max_restarts, few_workers, level_owners, .. } = *thresholds;
        Self { team, recorder, max_losses: max_restarts, few_workers, level_owners }
    }

    /// How many of so many workers, from the first on, share the level after one of this size. A call to a worker
    /// costs as much as a hundred points.
    pub fn owners(&self, size: u64, members: usize) -> usize {
        let (fewest, points) = self.level_owners;
        let fewest = if members <= self.few_workers { members } else { fewest };
        (size / points).max(fewest as u64).min(members as u64) as usize
    }

    /// Introduces the workers of a new attempt, and gives its number and their ids.
    pub fn begin(&self, members: &[Member], halt: &Halt) -> Result<(u64, Vec<u64>), Error> {
        let ids = Vec::from_iter(members.iter().map(|member| member.id));
        self.team.introduce(&ids, halt)?;
        Ok((attempt::next_number(), ids))
    }

    /// `remedy` tells the user what another try means.
    pub fn retry<T>(
        &self,
        remedy: &str,
        mut work: impl FnMut() -> Result<T, Error>,
    ) -> Result<T, Error> {
        for _ in 0..self.max_losses {
            match work() {
                Err(cause @ (Error::ShardsLost | Error::PointsLost(_))) => {
                    self.recorder.tell(Event::Warning(&format!("{cause}; {remedy}")));
                }
                result => return result,
            }
        }
        work()
    }
}
