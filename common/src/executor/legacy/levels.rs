//! Hashed levels on a cluster that has no `Team`, through its own calls on levels.

use crate::cluster::Cluster;
use crate::method::levels::points::hash;
use crate::method::levels::shards::owner_of;
use crate::method::levels::{Levels, Sink, key_points};
use crate::solutions::{Dag, Listing};
use crate::tables::{Lane, Successors};
use crate::{Error, Halt};

/// The bytes of key points in one request.
const KEY_BYTES: usize = 1 << 20;

pub(super) struct LegacyLevels<'a, L> {
    pub cluster: &'a dyn Cluster,
    pub next: Successors<L>,
}

impl<L: Lane> Levels for LegacyLevels<'_, L> {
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

    fn advance(
        &mut self,
        (level, size): (usize, u64),
        threshold: usize,
        halt: &Halt,
    ) -> Result<(u64, u64), Error> {
        let made = self.cluster.expand(level, threshold.saturating_sub(level), halt)?;
        let kept = self.cluster.seal(level + 1)?;
        self.cluster.traffic().map(|traffic| traffic.confirm(level + 1, size)).transpose()?;
        Ok((made, kept))
    }

    fn seal(&mut self, level: usize) -> Result<u64, Error> {
        self.cluster.seal(level)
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
