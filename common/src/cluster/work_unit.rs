//! Work units on workers. They hold all that they need, so they leave a worker's search as it is.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::base::codec;
use crate::method::resources::Resources;
use crate::method::stretches::StretchSolver;
use crate::method::work_unit::WorkUnit;
use crate::protocol::queue::Queue;
use crate::protocol::request::{self, Topic};
use crate::protocol::team::Team;
use crate::{Error, Halt};

/// The share of the time left that a worker may take, so that its report still arrives in time.
const TIME_SHARE: f64 = 0.9;

pub(crate) fn encode(unit: &WorkUnit, halt: &Halt) -> Vec<u8> {
    codec::encode(&(Topic::WorkUnit, unit, halt.remaining().map(|left| left.mul_f64(TIME_SHARE))))
}

/// The coordinator's end. Gives each thread of each worker a work unit at a time, and that of a lost
/// worker to another. One has no reply if it is too large for its worker, if no worker is left, or
/// after cancellation.
pub(crate) fn send(
    team: &dyn Team,
    count: usize,
    request: &dyn Fn(usize) -> Vec<u8>,
    halt: &Halt,
) -> Result<Vec<Option<Vec<u8>>>, Error> {
    let mut queue =
        UnitQueue { waiting: (0..count).collect(), request, replies: vec![None; count] };
    match team.drain(&request::thread_slots(&team.members()), &mut queue, halt) {
        Ok(()) | Err(Error::Stopped) => Ok(queue.replies),
        Err(error) => Err(error),
    }
}

/// A worker's end. Runs a request on the calling thread, and gives the reply.
pub(super) fn run(
    request: &[u8],
    solver: Option<StretchSolver>,
    resources: &Resources,
    halt: &Halt,
) -> Result<Vec<u8>, Error> {
    let (topic, body) = Topic::of(request)?;
    codec::require(topic == Topic::WorkUnit)?;
    let (mut unit, time) = WorkUnit::decode(body)?;
    if let WorkUnit::Stretch(task) = &mut unit {
        task.solver = solver;
    }
    let halt = time.map_or(halt.clone(), |time| halt.within(time));
    unit.run(resources.backend, resources.memory, &halt).map(|report| codec::encode(&report))
}

struct UnitQueue<'a> {
    waiting: VecDeque<usize>,
    request: &'a dyn Fn(usize) -> Vec<u8>,
    replies: Vec<Option<Vec<u8>>>,
}

impl Queue for UnitQueue<'_> {
    fn take(&mut self, _: u64) -> Option<(usize, Arc<[u8]>)> {
        self.waiting.pop_front().map(|index| (index, (self.request)(index).into()))
    }

    fn settle(&mut self, index: usize, reply: Result<Vec<u8>, Error>) -> Result<(), Error> {
        match reply {
            Err(Error::ShardsLost) => self.waiting.push_front(index),
            Err(Error::Memory { .. }) => {}
            reply => self.replies[index] = Some(reply?),
        }
        Ok(())
    }
}
