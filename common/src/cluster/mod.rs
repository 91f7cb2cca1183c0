//! The two ends of a distributed search, without the network between them.
//!
//! The engine drives a [`Cluster`], and each worker wraps a [`Node`] and a [`Session`]. Those run
//! the same searches as an embedded run does.

mod legacy;
pub(crate) mod levels;
mod rank;
mod session;

pub use legacy::node::{Node, ShardHost, Work, run_piece};
pub(crate) use levels::frontier::FrontierRequest;
pub(crate) use rank::MAX_MEMBERS;
pub use session::Session;

pub use crate::corpus::{input_bytes, input_room};
pub use crate::protocol::team::{Member, Post, Reply, Team};

pub use crate::base::strings::Strings;
pub use crate::method::beam::Guide;
pub use crate::method::beam::{BeamReport, BeamTask};
pub use crate::method::descent::round::{Round, Turn};
pub use crate::method::descent::widths::Widths;
pub use crate::method::descent::{DescentReport, DescentTask};
pub use crate::method::levels::shards::Outbox;
pub use crate::method::levels::{Sink, Tally, Traffic};
pub use crate::method::resources::Resources;
pub use crate::tables::{Alphabet, Core};
use crate::{Error, Halt};

/// Workers, as the engine sees them. Points travel as little-endian positions.
///
/// A cluster with a [`Self::team`] needs none of the calls on levels. One without it cannot hold the
/// input or run the dominance search. Its calls on levels give [`Error::ShardsLost`] when a worker
/// has gone with part of the DAG. The engine then loads again and rebuilds the levels from its last checkpoint, or from the origin.
pub trait Cluster: Sync {
    /// The threads of all workers.
    fn threads(&self) -> usize;
    /// The workers' sessions.
    fn team(&self) -> Option<&dyn Team> {
        None
    }
    /// Gives every worker a new [`Node`], and voids all work that was sent before.
    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error>;
    /// Runs the round's tasks until it is over. The task of a lost worker goes back to the round.
    fn descend(&self, round: &Round, halt: &Halt) -> Result<(), Error>;
    /// Runs `task(i)` on worker `i`, and returns the reports of those that answered.
    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error>;
    /// Has [`run_piece`] run on `request(0)` to `request(count - 1)`, each on one thread of any
    /// worker, and returns the replies. They need no load, and void none. The engine itself runs
    /// those that have no reply.
    fn run_pieces(
        &self,
        count: usize,
        _request: &(dyn Fn(usize) -> Vec<u8> + Sync),
        _halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        Ok(vec![None; count])
    }
    /// The number of workers that own shards of the open level.
    fn owners(&self) -> usize {
        1
    }
    /// [`ShardHost::accept`] on one owner.
    fn accept(&self, _owner: usize, _level: usize, _points: &[u8]) -> Result<(), Error> {
        no_levels()
    }
    /// [`ShardHost::expand`] on every worker, summed.
    fn expand(&self, _level: usize, _need: usize, _halt: &Halt) -> Result<u64, Error> {
        no_levels()
    }
    /// [`ShardHost::seal`] on every worker, summed.
    fn seal(&self, _level: usize) -> Result<u64, Error> {
        no_levels()
    }
    /// [`ShardHost::traffic`] on every worker, summed. The engine builds a level again if its
    /// points do not add up. `None` leaves that check out.
    fn traffic(&self) -> Option<Traffic> {
        None
    }
    /// [`ShardHost::export`] on every worker.
    fn export(&self, _level: usize, _sink: Sink) -> Result<(), Error> {
        no_levels()
    }
    /// [`ShardHost::parents`] on every worker, joined.
    fn parents(&self, _level: usize, _keys: &[u8]) -> Result<Vec<u8>, Error> {
        no_levels()
    }
    /// The bytes that the workers have spilled to disk.
    fn spilled(&self) -> u64 {
        0
    }
}

fn no_levels<T>() -> Result<T, Error> {
    Err(Error::Cluster("the cluster has neither a team nor the calls on levels".into()))
}
