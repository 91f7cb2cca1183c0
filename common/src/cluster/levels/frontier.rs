//! A session's share of the levels search of many sequences.

use serde::{Deserialize, Serialize};

use crate::base::codec::{Raw, require};
use crate::cluster::rank::{Mail, Rank};
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::levels::frontier::{Frontier, FrontierCommand, Tools};
use crate::method::resources::Resources;
use crate::protocol::request::Topic;
use crate::protocol::team::{Post, Reply};
use crate::tables::Core;
use crate::{Error, Halt};

#[derive(Serialize, Deserialize)]
pub(crate) enum FrontierRequest<C = FrontierCommand> {
    /// Begins an attempt.
    Load { core: Core, members: Vec<u64> },
    /// The new points go to so many workers, from the first on.
    Run { command: C, owners: usize },
}

pub(crate) struct FrontierHost {
    pub rank: Rank,
    table: Lookahead,
    shortest: usize,
    frontier: Frontier,
    resources: Resources,
}

impl FrontierHost {
    pub fn new(rank: Rank, core: &Core, resources: Resources) -> Result<Self, Error> {
        let mut table = Lookahead::within(core, resources.memory)?;
        table.forgo_batches();
        // The states in a message must mean the same to every worker.
        if table.width() < core.width() {
            let bytes = (core.states() * Lookahead::bytes_per_state(table.symbols())) as u64;
            return Err(Error::Memory { what: "the descent's table", bytes });
        }
        Ok(Self {
            rank,
            table,
            shortest: core.shortest(),
            frontier: Frontier::default(),
            resources,
        })
    }

    pub fn run(
        &self,
        (command, owners): (&FrontierCommand, usize),
        post: &dyn Post,
        halt: &Halt,
    ) -> Result<Reply, Error> {
        let next = match *command {
            FrontierCommand::Begin { length, .. } => {
                require(length <= self.shortest).map(|()| 0)?
            }
            FrontierCommand::Expand { depth, .. } | FrontierCommand::List { depth } => {
                depth.saturating_add(self.table.stride())
            }
        };
        let (rank, wrap) = (&self.rank, |points| (next, points));
        let outbox =
            &Mail { rank, owners: rank.first(owners)?, post, topic: Topic::Frontier, wrap };
        let tools = Tools { table: &self.table, backend: self.resources.backend, outbox, halt };
        let report = self.frontier.run(command, tools)?;
        Ok(Reply { points: report.visited, ..Reply::of(&report) })
    }

    pub fn receive(&self, (depth, Raw(points)): (usize, Raw)) -> Result<(), Error> {
        match self.frontier.accept(depth, points) {
            bytes if bytes > self.resources.memory => Err(Error::Memory { what: "a level", bytes }),
            _ => Ok(()),
        }
    }
}
