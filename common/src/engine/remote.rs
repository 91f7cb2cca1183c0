//! The levels of a search whose shards are on workers.

use std::sync::Arc;

use crate::cluster::{Cluster, Sink};
use crate::kernel::Lane;
use crate::search::merging::{Levels, hash};
use crate::search::shards::{owner_of, sweep_back};
use crate::solutions::Dag;
use crate::tables::Successors;
use crate::{Error, Halt};

/// The bytes of key points in one request.
const KEY_BYTES: usize = 1 << 20;

pub(super) struct Remote<'a, L> {
    pub cluster: &'a dyn Cluster,
    pub next: Arc<Successors<L>>,
}

impl<L: Lane> Levels for Remote<'_, L> {
    fn insert(&mut self, level: usize, points: &[u8]) -> Result<(), Error> {
        let cluster = self.cluster;
        let mut batches = vec![Vec::new(); cluster.owners()];
        for point in self.next.decode(points)?.chunks_exact(self.next.width()) {
            batches[owner_of(hash(point), cluster.owners())].extend_from_slice(point);
        }
        let mut batches = batches.iter().enumerate().filter(|(_, batch)| !batch.is_empty());
        batches.try_for_each(|(owner, batch)| {
            cluster.accept(owner, level, bytemuck::cast_slice(batch))
        })
    }

    fn expand(&mut self, level: usize, need: usize, halt: &Halt) -> Result<u64, Error> {
        self.cluster.expand(level, need, halt)
    }

    fn seal(&mut self, level: usize) -> Result<u64, Error> {
        self.cluster.seal(level)
    }

    fn export(&mut self, level: usize, sink: Sink) -> Result<(), Error> {
        self.cluster.export(level, sink)
    }

    fn solutions(&mut self, length: usize, only_first: bool, halt: &Halt) -> Result<Dag, Error> {
        let (last_level, width) = (self.export_whole(length)?, self.next.width());
        sweep_back(&self.next, (length, &last_level), only_first, |level, keys| {
            let mut parents = Vec::new();
            for keys in keys.chunks((KEY_BYTES / size_of::<L>()).next_multiple_of(width)) {
                halt.check()?;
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
