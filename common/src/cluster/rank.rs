//! A worker's place in one attempt at a search, and its way to the others.

use serde::Serialize;

use crate::Error;
use crate::base::codec;
use crate::method::levels::shards::Outbox;
use crate::protocol::request::Topic;
use crate::protocol::team::Post;

/// The most workers of one attempt.
pub(crate) const MAX_MEMBERS: usize = 1 << 14;

/// The workers of an attempt, and the index of this one among them.
pub(crate) struct Rank {
    pub attempt: u64,
    pub members: Vec<u64>,
    pub index: usize,
}

impl Rank {
    pub fn new(attempt: u64, members: Vec<u64>, own: u64) -> Result<Self, Error> {
        codec::require(members.len() <= MAX_MEMBERS)?;
        let index =
            members.iter().position(|&member| member == own).ok_or_else(codec::malformed)?;
        Ok(Self { attempt, members, index })
    }

    /// Checks a number of workers that came over the network.
    pub fn first(&self, count: usize) -> Result<usize, Error> {
        codec::require((1..=self.members.len()).contains(&count)).map(|()| count)
    }

    pub fn send(
        &self,
        post: &dyn Post,
        to: usize,
        topic: Topic,
        message: &impl Serialize,
    ) -> Result<(), Error> {
        post.send(self.members[to], codec::encode(&(topic, self.attempt, message)))
    }
}

/// Sends points to their owners, in the messages that `wrap` makes of them.
pub(super) struct Mail<'a, Wrap> {
    pub rank: &'a Rank,
    pub owners: usize,
    pub post: &'a dyn Post,
    pub topic: Topic,
    pub wrap: Wrap,
}

impl<Message: Serialize, Wrap: Fn(codec::Raw) -> Message + Sync> Outbox for Mail<'_, Wrap> {
    fn owners(&self) -> usize {
        self.owners
    }

    fn own_index(&self) -> Option<usize> {
        Some(self.rank.index)
    }

    fn send(&self, owner: usize, points: &[u8]) -> Result<(), Error> {
        self.rank.send(self.post, owner, self.topic, &(self.wrap)(codec::Raw::of(points)))
    }
}
