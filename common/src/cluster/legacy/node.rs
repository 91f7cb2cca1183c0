//! A worker's end of the deprecated calls. Every argument is checked, since it came over a network.

use std::sync::Arc;

use crate::cluster::descent::host::DescentHost;
use crate::cluster::{beam, work_unit};
use crate::method::beam::{BeamReport, BeamTask};
use crate::method::descent::{DescentReport, DescentTask};
use crate::method::levels::bounds::{Share, Style};
use crate::method::levels::points::Tables;
use crate::method::levels::shards::{Outbox, Shards};
use crate::method::levels::{Sink, Traffic};
use crate::method::resources::Resources;

use crate::tables::{Core, Lane, with_lanes};
use crate::{Error, Halt, Lanes};

/// Bounds what a request can make a node allocate for its levels.
const MAX_LEVELS: usize = 1 << 20;
/// The bytes of key points that go to a sink at once.
const MESSAGE_BYTES: usize = 256 << 10;

/// The search that a node is loaded for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[deprecated(note = "a `Session` serves every search")]
pub enum Work {
    /// Beams alone.
    Beams,
    /// Tasks of a descent.
    Descent,
    /// Shards of the level DAG.
    Levels {
        /// The width of a position.
        lanes: Lanes,
        /// The first level that the node gets points for: above 0 if it joins late.
        open_level: usize,
    },
}

impl std::fmt::Display for Work {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(match self {
            Self::Beams => "beams",
            Self::Descent => "a descent",
            Self::Levels { .. } => "levels",
        })
    }
}

/// A node's shards. Points are whole and little-endian.
#[deprecated(note = "a `Session` serves every search")]
pub trait ShardHost: Send + Sync {
    /// Adds points to the open level.
    fn accept(&self, level: usize, points: &[u8]) -> Result<(), Error>;
    /// Expands a finished level and sends on the children that can begin `need` more symbols.
    /// Returns how many children there were before pruning.
    fn expand(
        &self,
        level: usize,
        need: usize,
        outbox: &dyn Outbox,
        halt: &Halt,
    ) -> Result<u64, Error>;
    /// Merges equal points, finishes the open level, and returns its size on this node.
    fn seal(&self, level: usize) -> Result<u64, Error>;
    /// What went into the level that was sealed last.
    fn traffic(&self) -> Traffic {
        Traffic::default()
    }
    /// Reads a finished level.
    fn export(&self, level: usize, sink: Sink) -> Result<(), Error>;
    /// The points of a finished level that have a child among `keys`.
    fn parents(&self, level: usize, keys: &[u8], sink: Sink) -> Result<(), Error>;
    /// The bytes that have gone to disk.
    fn spilled(&self) -> u64;
}

impl<L: Lane> ShardHost for Shards<L> {
    fn accept(&self, level: usize, points: &[u8]) -> Result<(), Error> {
        self.accept(level, &self.tables().next.decode(points)?)
    }

    fn expand(
        &self,
        level: usize,
        need: usize,
        outbox: &dyn Outbox,
        halt: &Halt,
    ) -> Result<u64, Error> {
        self.scatter(level, need, outbox, halt)
    }

    fn seal(&self, level: usize) -> Result<u64, Error> {
        self.merge(level)
    }

    fn traffic(&self) -> Traffic {
        self.last_traffic()
    }

    fn export(&self, level: usize, sink: Sink) -> Result<(), Error> {
        self.read(level, sink)
    }

    fn parents(&self, level: usize, keys: &[u8], sink: Sink) -> Result<(), Error> {
        let parents = self.parents(level, &self.tables().next.decode(keys)?)?;
        let message = (MESSAGE_BYTES / size_of::<L>()).next_multiple_of(self.tables().next.width());
        parents.chunks(message).try_for_each(|points| sink(bytemuck::cast_slice(points)))
    }

    fn spilled(&self) -> u64 {
        self.spilled_bytes()
    }
}

/// Runs a work unit on the calling thread, and returns the reply. The request holds all that the
/// work needs.
#[deprecated(note = "a `Session` serves every search")]
pub fn run_piece(request: Vec<u8>, resources: &Resources, halt: &Halt) -> Result<Vec<u8>, Error> {
    work_unit::run(&request, None, resources, halt)
}

enum NodeTables {
    Beams,
    Descent(Box<DescentHost>),
    Levels(Box<dyn ShardHost>),
}

/// A core with the tables for one kind of search.
#[deprecated(note = "a `Session` serves every search")]
pub struct Node {
    core: Core,
    resources: Resources,
    loaded: NodeTables,
}

impl Node {
    /// Builds the tables, as many as `resources` allow: fewer only prune less.
    pub fn new(core: Core, work: Work, resources: Resources, halt: &Halt) -> Result<Self, Error> {
        let loaded = match work {
            Work::Beams => NodeTables::Beams,
            Work::Descent => NodeTables::Descent(Box::new(DescentHost::new(&core, &resources)?)),
            Work::Levels { lanes, open_level } => {
                if lanes < core.lanes() || open_level > (core.shortest() + 1).min(MAX_LEVELS) {
                    return Err(Error::Invalid(
                        "the lanes or the level do not fit the core".into(),
                    ));
                }
                NodeTables::Levels(with_lanes!(lanes, L => {
                    let tables = Tables::<L>::new(&core, (Style::Dense(u64::MAX), Share::WHOLE), &resources, halt)?;
                    let memory = tables.resources.memory;
                    Box::new(Shards::new(Arc::new(tables), open_level, memory))
                }))
            }
        };
        Ok(Self { core, resources, loaded })
    }

    /// Runs a task on the calling thread.
    pub fn descend(&self, task: &DescentTask) -> Result<DescentReport, Error> {
        let NodeTables::Descent(host) = &self.loaded else {
            return Err(Error::Invalid("the node is not loaded for a descent".into()));
        };
        host.run(task)
    }

    /// Runs a beam on all threads.
    pub fn beam(&self, task: &BeamTask, halt: &Halt) -> Result<BeamReport, Error> {
        beam::run(&self.core, task, &self.resources, halt)
    }

    /// The shards, if the node is loaded for levels.
    pub fn shards(&self) -> Result<&dyn ShardHost, Error> {
        match &self.loaded {
            NodeTables::Levels(shards) => Ok(shards.as_ref()),
            _ => Err(Error::Invalid("the node is not loaded for levels".into())),
        }
    }
}
