//! Encodes requests, sends them to a [`Team`], and decodes the replies.

use std::sync::Arc;

use hashbrown::HashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::queue::Queue;
use super::team::{Member, Team};
use crate::base::codec;
use crate::{Error, Halt};

/// The first byte of a request or a message, which says what follows.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Topic {
    Input,
    Levels,
    Frontier,
    DescentCore,
    DescentTask,
    Beam,
    WorkUnit,
    Genomes,
}

impl Topic {
    /// The topic of a request or a message, and the rest of it.
    pub fn of(bytes: &[u8]) -> Result<(Self, &[u8]), Error> {
        let (topic, body) = bytes.split_at_checked(1).ok_or_else(codec::malformed)?;
        Ok((codec::decode(topic)?, body))
    }
}

/// The bytes at which a message is sent.
pub(crate) const MESSAGE_BYTES: usize = 256 << 10;

/// Asks the same of all `members`.
pub(crate) fn ask_all<T: DeserializeOwned>(
    team: &dyn Team,
    members: &[u64],
    request: &impl Serialize,
    halt: &Halt,
) -> Result<Vec<T>, Error> {
    let request: Arc<[u8]> = codec::encode(request).into();
    let requests = Vec::from_iter(members.iter().map(|&member| (member, Arc::clone(&request))));
    ask_each(team, &requests, halt)
}

pub(crate) fn ask_each<T: DeserializeOwned>(
    team: &dyn Team,
    requests: &[(u64, Arc<[u8]>)],
    halt: &Halt,
) -> Result<Vec<T>, Error> {
    let replies = team.ask(requests, halt)?;
    codec::require(replies.len() == requests.len())?;
    replies.iter().map(|reply| codec::decode(reply)).collect()
}

/// Sends `request(i)` to `members[i]`. Gives the replies, with `None` for a worker that was lost or
/// had not answered when `halt` fired.
pub(crate) fn ask_survivors(
    team: &dyn Team,
    members: &[u64],
    request: &dyn Fn(usize) -> Arc<[u8]>,
    halt: &Halt,
) -> Result<Vec<Option<Vec<u8>>>, Error> {
    let mut queue = OnePerWorker {
        unsent: members.iter().copied().zip(0..).collect(),
        request,
        replies: vec![None; members.len()],
    };
    match team.drain(members, &mut queue, halt) {
        Ok(()) | Err(Error::Stopped) => Ok(queue.replies),
        Err(error) => Err(error),
    }
}

struct OnePerWorker<'a> {
    /// The index of each worker that has not been asked yet.
    unsent: HashMap<u64, usize>,
    request: &'a dyn Fn(usize) -> Arc<[u8]>,
    replies: Vec<Option<Vec<u8>>>,
}

impl Queue for OnePerWorker<'_> {
    fn take(&mut self, member: u64) -> Option<(usize, Arc<[u8]>)> {
        self.unsent.remove(&member).map(|index| (index, (self.request)(index)))
    }

    fn settle(&mut self, index: usize, reply: Result<Vec<u8>, Error>) -> Result<(), Error> {
        if !matches!(reply, Err(Error::ShardsLost)) {
            self.replies[index] = Some(reply?);
        }
        Ok(())
    }
}

/// A worker's id for each of its threads. Every worker comes once before any comes again.
pub(crate) fn thread_slots(members: &[Member]) -> Vec<u64> {
    let most = members.iter().map(|member| member.threads).max().unwrap_or(0).max(1);
    let having = |thread| members.iter().filter(move |member| thread < member.threads.max(1));
    (0..most).flat_map(having).map(|member| member.id).collect()
}
