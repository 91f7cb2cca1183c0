//! Runs work units on workers, and here those that no worker has answered.

use super::{Executor, Threads};
use crate::base::codec;
use crate::cluster::work_unit;
use crate::method::resources::Resources;
use crate::method::work_unit::{WorkReport, WorkUnits};
use crate::{Error, Halt};

/// [`Executor::run`]. `send` is given the request of each index, and gives the replies.
pub(super) fn run(
    (count, units): (usize, WorkUnits),
    resources: &Resources,
    halt: &Halt,
    send: impl FnOnce(&(dyn Fn(usize) -> Vec<u8> + Sync)) -> Result<Vec<Option<Vec<u8>>>, Error>,
) -> Result<Vec<Option<WorkReport>>, Error> {
    let replies = send(&|index| work_unit::encode(&units(index), halt))?;
    if replies.len() != count {
        return Err(Error::Internal("the cluster has not accounted for every work unit"));
    }
    let missing = Vec::from_iter((0..count).filter(|&index| replies[index].is_none()));
    let unit = |index: usize| units(missing[index]);
    let mut here =
        Threads::new(resources.backend).run(missing.len(), &unit, resources, halt)?.into_iter();
    let report = |reply: Option<Vec<u8>>| match reply {
        Some(bytes) => codec::decode(&bytes).map(Some),
        None => Ok(here.next().flatten()),
    };
    replies.into_iter().map(report).collect()
}
