//! Runs work on a [`Cluster`].

use std::cell::RefCell;

use super::{Executor, OpenLevels, Threads};
use crate::cluster::{Cluster, Work};
use crate::kernel::lookahead::Lookahead;
use crate::method::beam::{BeamReport, BeamTask, Limits};
use crate::method::key_points;
use crate::method::level_tables::LevelSpec;
use crate::method::levels::{Levels, Sink, Traffic};
use crate::method::merging::hash;
use crate::method::piece::{self, PieceReport, Pieces};
use crate::method::round::Round;
use crate::method::shards::owner_of;
use crate::resources::Resources;
use crate::solutions::{Dag, Listing};
use crate::tables::{Core, Lane, Successors, with_lanes};
use crate::{Error, Halt};

/// The bytes of key points in one request.
const KEY_BYTES: usize = 1 << 20;

pub(crate) struct Workers<'a> {
    cluster: &'a dyn Cluster,
    /// The core of the descent that the workers are loaded for, if they are.
    descending: RefCell<Option<Core>>,
}

impl<'a> Workers<'a> {
    pub fn new(cluster: &'a dyn Cluster) -> Self {
        Self { cluster, descending: RefCell::default() }
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        self.descending.take();
        self.cluster.load(core, work, halt)?;
        self.descending.replace((work == Work::Descent).then(|| core.clone()));
        Ok(())
    }
}

impl Executor for Workers<'_> {
    fn threads(&self) -> usize {
        self.cluster.threads().max(1)
    }

    fn descend(&self, core: &Core, _: &Lookahead, round: &Round, halt: &Halt) -> Result<(), Error> {
        if self.descending.borrow().as_ref() != Some(core) {
            self.load(core, Work::Descent, halt)?;
        }
        self.cluster.descend(round, halt)
    }

    fn beams(
        &self,
        core: &Core,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        limits: Limits,
    ) -> Result<Vec<BeamReport>, Error> {
        self.load(core, Work::Beams, limits.halt)?;
        self.cluster.beams(task, limits.halt)
    }

    fn run(
        &self,
        count: usize,
        pieces: Pieces,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<Vec<Option<PieceReport>>, Error> {
        // A worker stops in time for its report to arrive.
        let request =
            |index| piece::encode(&(pieces(index), halt.remaining().map(|left| left.mul_f64(0.9))));
        let replies = self.cluster.run_pieces(count, &request, halt)?;
        if replies.len() != count {
            return Err(Error::Internal("the cluster has not accounted for every piece"));
        }
        let missing = Vec::from_iter((0..count).filter(|&index| replies[index].is_none()));
        let here = Threads(resources.backend).run(
            missing.len(),
            &|index| pieces(missing[index]),
            resources,
            halt,
        )?;
        let mut here = here.into_iter();
        let report = |reply: Option<Vec<u8>>| match reply {
            Some(bytes) => piece::decode(&bytes).map(Some),
            None => Ok(here.next().flatten()),
        };
        replies.into_iter().map(report).collect()
    }

    fn levels(
        &self,
        spec: &LevelSpec,
        _: &Resources,
        halt: &Halt,
    ) -> Result<OpenLevels<'_>, Error> {
        if spec.dominance {
            return Err(Error::Internal("the dominance search was placed on workers"));
        }
        let cluster = self.cluster;
        self.load(&spec.core, Work::Levels { lanes: spec.lanes, open_level: 0 }, halt)?;
        let levels: Box<dyn Levels> = with_lanes!(spec.lanes, L => {
            Box::new(Remote::<L> { cluster, next: Successors::new(&spec.core)? })
        });
        Ok(OpenLevels { levels, tables: None })
    }
}

/// Levels whose shards are on the workers.
struct Remote<'a, L> {
    cluster: &'a dyn Cluster,
    next: Successors<L>,
}

impl<L: Lane> Levels for Remote<'_, L> {
    fn insert(&mut self, level: usize, points: &[u8]) -> Result<(), Error> {
        let cluster = self.cluster;
        let mut messages = vec![Vec::new(); cluster.owners()];
        for point in self.next.decode(points)?.chunks_exact(self.next.width()) {
            messages[owner_of(hash(point), cluster.owners())].extend_from_slice(point);
        }
        let mut messages = messages.iter().enumerate().filter(|(_, points)| !points.is_empty());
        messages.try_for_each(|(owner, points)| {
            cluster.accept(owner, level, bytemuck::cast_slice(points))
        })
    }

    fn expand(&mut self, level: usize, need: usize, halt: &Halt) -> Result<u64, Error> {
        self.cluster.expand(level, need, halt)
    }

    fn seal(&mut self, level: usize) -> Result<u64, Error> {
        self.cluster.seal(level)
    }

    fn traffic(&self) -> Option<Traffic> {
        self.cluster.traffic()
    }

    fn export(&mut self, level: usize, sink: Sink) -> Result<(), Error> {
        self.cluster.export(level, sink)
    }

    fn solutions(&mut self, length: usize, listing: Listing) -> Result<Dag, Error> {
        let (last_level, width) =
            (|sink: Sink| self.cluster.export(length, sink), self.next.width());
        key_points::trace(&self.next, length, listing, last_level, |level, keys| {
            let mut parents = Vec::new();
            for keys in keys.chunks((KEY_BYTES / size_of::<L>()).next_multiple_of(width)) {
                listing.halt.check()?;
                parents.extend(
                    self.next.decode(&self.cluster.parents(level, bytemuck::cast_slice(keys))?)?,
                );
            }
            Ok(parents)
        })
    }

    fn spilled(&self) -> u64 {
        self.cluster.spilled()
    }
}
