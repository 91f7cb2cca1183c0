//! What the engine is given to reach workers by.

#![allow(deprecated, reason = "the trait still declares the calls of clusters without a team")]

use super::legacy::node::Work;
use crate::method::beam::{BeamReport, BeamTask};
use crate::method::descent::round::Round;
use crate::method::levels::{Sink, Traffic};
use crate::protocol::team::Team;
use crate::tables::Core;
use crate::{Error, Halt};

/// Workers, as the engine sees them. Implement [`Self::threads`] and [`Self::team`].
///
/// The other calls are deprecated, and the engine makes them only on a cluster that has no `Team`. Such a
/// cluster can neither hold the input nor run the dominance search. Its points travel as
/// little-endian positions, and its calls on levels give [`Error::ShardsLost`] when a worker has gone
/// with part of the DAG. The engine then rebuilds the levels from its last checkpoint, or from the origin.
pub trait Cluster: Sync {
    /// The threads of all workers.
    fn threads(&self) -> usize;
    /// The workers' sessions.
    fn team(&self) -> Option<&dyn Team> {
        None
    }
    /// Gives every worker a new [`Node`](super::Node), and voids all work that was sent before.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn load(&self, _core: &Core, _work: Work, _halt: &Halt) -> Result<(), Error> {
        unsupported()
    }
    /// Runs the round's tasks until it is over. The task of a lost worker goes back to the round.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn descend(&self, _round: &Round, _halt: &Halt) -> Result<(), Error> {
        unsupported()
    }
    /// Runs `task(i)` on worker `i`, and returns the reports of those that answered.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn beams(
        &self,
        _task: &(dyn Fn(usize) -> BeamTask + Sync),
        _halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        unsupported()
    }
    /// Has [`run_piece`](super::run_piece) run on `request(0)` to `request(count - 1)`, each on one thread of any
    /// worker, and returns the replies. They need no load, and void none. The engine itself runs
    /// those that have no reply.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn run_pieces(
        &self,
        count: usize,
        _request: &(dyn Fn(usize) -> Vec<u8> + Sync),
        _halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        Ok(vec![None; count])
    }
    /// The number of workers that own shards of the open level.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn owners(&self) -> usize {
        1
    }
    /// [`ShardHost::accept`](super::ShardHost::accept) on one owner.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn accept(&self, _owner: usize, _level: usize, _points: &[u8]) -> Result<(), Error> {
        unsupported()
    }
    /// [`ShardHost::expand`](super::ShardHost::expand) on every worker, summed.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn expand(&self, _level: usize, _need: usize, _halt: &Halt) -> Result<u64, Error> {
        unsupported()
    }
    /// [`ShardHost::seal`](super::ShardHost::seal) on every worker, summed.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn seal(&self, _level: usize) -> Result<u64, Error> {
        unsupported()
    }
    /// [`ShardHost::traffic`](super::ShardHost::traffic) on every worker, summed. The engine builds a level again if its
    /// points do not add up. `None` leaves that check out.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn traffic(&self) -> Option<Traffic> {
        None
    }
    /// [`ShardHost::export`](super::ShardHost::export) on every worker.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn export(&self, _level: usize, _sink: Sink) -> Result<(), Error> {
        unsupported()
    }
    /// [`ShardHost::parents`](super::ShardHost::parents) on every worker, joined.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn parents(&self, _level: usize, _keys: &[u8]) -> Result<Vec<u8>, Error> {
        unsupported()
    }
    /// The bytes that the workers have spilled to disk.
    #[deprecated(note = "implement `Cluster::team`, which carries every search")]
    fn spilled(&self) -> u64 {
        0
    }
}

fn unsupported<T>() -> Result<T, Error> {
    Err(Error::Cluster("the cluster has neither a team nor the deprecated calls".into()))
}
