//! Beams on workers, one on each. A beam may take a worker's whole memory, so it is an attempt of
//! its own, and replaces the search that the worker held.

use std::ops::RangeInclusive;

use crate::base::codec;
use crate::method::beam::{self, BeamReport, BeamTask, Limits};
use crate::method::resources::Resources;
use crate::protocol::attempt;
use crate::protocol::request::{self, Topic};
use crate::protocol::team::Team;
use crate::tables::Core;
use crate::{Error, Halt};

/// The guides that a request may ask for. Far outside these, a beam's scores stop being finite.
const SKEWS: RangeInclusive<f32> = 0.0..=8.0;
const REACHES: RangeInclusive<f32> = 0.0..=2.0;

/// The coordinator's end. Runs `task(i)` on worker `i`, and gives the reports of those that answered.
pub(crate) fn send(
    team: &dyn Team,
    core: &Core,
    task: &dyn Fn(usize) -> BeamTask,
    halt: &Halt,
) -> Result<Vec<BeamReport>, Error> {
    let members = team.wait_for(&|members| !members.is_empty(), halt)?;
    let (ids, attempt) =
        (Vec::from_iter(members.iter().map(|member| member.id)), attempt::next_number());
    let request = |index| codec::encode(&(Topic::Beam, attempt, core, task(index))).into();
    let replies = request::ask_survivors(team, &ids, &request, halt)?;
    replies.iter().flatten().map(|reply| codec::decode(reply)).collect()
}

/// A worker's end. Checks the task, since it came over a network, and runs it on all threads.
pub(super) fn run(
    core: &Core,
    task: &BeamTask,
    &Resources { backend, memory, .. }: &Resources,
    halt: &Halt,
) -> Result<BeamReport, Error> {
    if !SKEWS.contains(&task.guide.skew)
        || !REACHES.contains(&task.guide.reach)
        || task.expected_length > core.shortest()
        || task.strings > beam::MAX_STRINGS
    {
        return Err(Error::Invalid("the beam's settings are out of range".into()));
    }
    beam::run(core, task, Limits { backend, memory, longest: usize::MAX, halt })
}
