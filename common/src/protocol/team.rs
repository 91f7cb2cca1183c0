//! Workers that keep a part of a job between requests, and send messages to each other.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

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

/// The workers' sessions, as the engine sees them.
pub trait Team: Sync {
    /// The workers that are there now, always in the same order.
    fn members(&self) -> Vec<Member>;
    /// Waits a while until the members are `enough`, and then fails with [`Error::Cluster`].
    fn wait_for(
        &self,
        enough: &dyn Fn(&[Member]) -> bool,
        halt: &Halt,
    ) -> Result<Vec<Member>, Error>;
    /// Tells these members how to reach each other, and voids any [`crate::cluster::Node`] of theirs.
    fn introduce(&self, members: &[u64], halt: &Halt) -> Result<(), Error>;
    /// Has each member handle its request, all at once, and returns the replies. A reply comes only
    /// when the messages that its request sent have been received. [`Error::ShardsLost`] means that
    /// a member has gone, and then any of the requests may or may not have been handled.
    fn ask(&self, requests: &[(u64, Arc<[u8]>)], halt: &Halt) -> Result<Vec<Vec<u8>>, Error>;
}

/// Carries a session's messages to those of other members.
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
    /// The points of a level that the request left with this member.
    pub points: u64,
    /// The bytes of points that the member's search has sent to disk.
    pub spilled: u64,
    /// The sequences of the input that the member holds.
    pub sequences: u64,
    /// The memory that those leave for searches.
    pub spare: u64,
}

impl Reply {
    pub(crate) fn of(value: &impl Serialize) -> Self {
        Self { bytes: codec::encode(value), ..Self::default() }
    }
}

/// The first byte of a request or a message, which says what follows.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Topic {
    Input,
    Levels,
    Frontier,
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

/// At most `most` members for a search whose points travel: first those that are in it `already`,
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
