//! Workers that keep a part of a job between requests, and send messages to each other.

use std::sync::Arc;

use serde::Serialize;

use super::queue::Queue;
use crate::base::codec;
use crate::{Error, Halt};

/// One worker, for as long as it keeps what it was given. One that comes back has another id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Member {
    /// Its name in requests and messages.
    pub id: u64,
    /// Its search threads.
    pub threads: usize,
    /// Its memory budget.
    pub memory: u64,
    /// The latest [`Reply::spare`].
    pub spare: u64,
    /// Whether its messages have lately failed to arrive, or those for it.
    pub is_isolated: bool,
}

/// The group of workers, as the engine sees their sessions.
pub trait Team: Sync {
    /// The workers that are there now, always in the same order.
    fn members(&self) -> Vec<Member>;
    /// Waits a while until the workers are `enough`, and then fails with [`Error::Cluster`].
    fn wait_for(
        &self,
        enough: &dyn Fn(&[Member]) -> bool,
        halt: &Halt,
    ) -> Result<Vec<Member>, Error>;
    /// Tells these workers how to reach each other.
    fn introduce(&self, members: &[u64], halt: &Halt) -> Result<(), Error>;
    /// Has each worker handle its request, all at once, and returns the replies. A reply comes only
    /// when the messages that its request sent have been received. [`Error::ShardsLost`] means that
    /// a worker has gone, and then any of the requests may or may not have been handled.
    fn ask(&self, requests: &[(u64, Arc<[u8]>)], halt: &Halt) -> Result<Vec<Vec<u8>>, Error>;

    /// Whether a worker has been told to stop, and stays only until the job has saved.
    fn awaits_checkpoint(&self) -> bool {
        false
    }
    /// Hears that the job has saved, so that such workers may go.
    fn note_checkpoint(&self) {}

    /// Sends the requests of a queue until it has none left and none is running. `slots` has a
    /// worker's id for each request that it may handle at once, and they are filled in that order. A
    /// worker that is lost gets no more. After an error, some requests may not have been settled.
    ///
    /// The default sends one request for each slot through [`Self::ask`], and waits for all of them.
    fn drain(&self, slots: &[u64], queue: &mut dyn Queue, halt: &Halt) -> Result<(), Error> {
        loop {
            halt.check()?;
            let take =
                |&member: &u64| queue.take(member).map(|(number, bytes)| (number, (member, bytes)));
            let (numbers, requests): (Vec<_>, Vec<_>) = slots.iter().map_while(take).unzip();
            if requests.is_empty() {
                return Ok(());
            }
            let mut numbers = numbers.into_iter();
            match self.ask(&requests, halt) {
                Ok(replies) => {
                    codec::require(replies.len() == requests.len())?;
                    numbers
                        .zip(replies)
                        .try_for_each(|(number, reply)| queue.settle(number, Ok(reply)))?;
                }
                Err(Error::Memory { what, bytes }) => {
                    numbers.try_for_each(|number| {
                        queue.settle(number, Err(Error::Memory { what, bytes }))
                    })?;
                }
                // It is not known which worker has gone, so the caller must look at them again.
                Err(Error::ShardsLost) => {
                    return numbers
                        .try_for_each(|number| queue.settle(number, Err(Error::ShardsLost)));
                }
                Err(error) => return Err(error),
            }
        }
    }
}

/// Carries a session's messages to those of other workers.
pub trait Post: Sync {
    /// Blocks while the receiver is behind. The messages of one request arrive in order.
    fn send(&self, member: u64, message: Vec<u8>) -> Result<(), Error>;
}

/// A session's answer to a request.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reply {
    /// What goes back to the engine.
    pub bytes: Vec<u8>,
    /// The points of a level that the request left with this worker.
    pub points: u64,
    /// The bytes of points that the worker's search has sent to disk.
    pub spilled: u64,
    /// The sequences of the input that the worker holds.
    pub sequences: u64,
    /// The memory that those leave for searches.
    pub spare: u64,
    /// The points that a task of a descent, or a beam, has visited.
    pub visited: u64,
    /// The work units that the request ran.
    pub work_units: u64,
}

impl Reply {
    pub(crate) fn of(value: &impl Serialize) -> Self {
        Self { bytes: codec::encode(value), ..Self::default() }
    }
}

/// Chooses at most `most` workers to exchange points: first those that are in it `already`,
/// and none that is isolated unless all are. The largest has at most `memory_ratio` times the memory
/// of any that is new.
pub(crate) fn enlist(
    team: &dyn Team,
    already: &[u64],
    (most, memory_ratio): (usize, u64),
    halt: &Halt,
) -> Result<Vec<Member>, Error> {
    let mut members = team.wait_for(&|members| !members.is_empty(), halt)?;
    let least = members.iter().map(|member| member.memory / memory_ratio).max().unwrap_or(0);
    members.retain(|member| member.memory >= least || already.contains(&member.id));
    let already: hashbrown::HashSet<_> = already.iter().collect();
    members.sort_by_key(|member| (member.is_isolated, !already.contains(&member.id)));
    members.truncate(members.partition_point(|member| !member.is_isolated).clamp(1, most));
    Ok(members)
}
