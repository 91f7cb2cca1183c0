//! The finished levels that one process holds.
//!
//! They come in *parts*: what one process has finished with one set of peers. Another process holds
//! a copy of each part, and takes it over if the first is lost.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use parking_lot::RwLock;

use super::store::{Extent, Store};
use crate::Error;
use crate::tables::Lane;

pub(crate) type Extents<L> = Vec<Arc<Extent<L>>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Own,
    Copy,
}

struct LevelPart<L> {
    role: Role,
    levels: BTreeMap<usize, Extents<L>>,
}

pub(crate) struct FinishedLevels<L> {
    store: Store,
    /// Copies are seldom read, and so go to disk early.
    copy_store: Store,
    parts: RwLock<BTreeMap<u64, LevelPart<L>>>,
}

impl<L: Lane> FinishedLevels<L> {
    /// Takes a little over a quarter of `memory`.
    pub fn new(spill_folder: &Path, memory: u64) -> Self {
        let [store, copy_store] =
            [4, 32].map(|share| Store::new(spill_folder.into(), memory / share));
        Self { store, copy_store, parts: RwLock::default() }
    }

    pub fn add(&self, (part, role): (u64, Role), level: usize, points: &[L]) -> Result<(), Error> {
        if !points.is_empty() {
            let store = if role == Role::Own { &self.store } else { &self.copy_store };
            let (extent, mut parts) = (Arc::new(store.keep(points)?), self.parts.write());
            let part = parts.entry(part).or_insert(LevelPart { role, levels: BTreeMap::new() });
            part.levels.entry(level).or_default().push(extent);
        }
        Ok(())
    }

    /// The extents of a level that are not copies.
    pub fn level(&self, level: usize) -> Extents<L> {
        let parts = self.parts.read();
        let own = parts.values().filter(|part| part.role == Role::Own);
        own.filter_map(|part| part.levels.get(&level)).flatten().cloned().collect()
    }

    /// The extents of a part from a level on, each with its level.
    pub fn part(&self, part: u64, first: usize) -> Vec<(usize, Arc<Extent<L>>)> {
        let parts = self.parts.read();
        let levels = parts.get(&part).into_iter().flat_map(|part| part.levels.range(first..));
        levels
            .flat_map(|(&level, extents)| extents.iter().map(move |one| (level, Arc::clone(one))))
            .collect()
    }

    /// An extent's positions, by way of `buffer` if they are on disk.
    pub fn read<'a>(
        &self,
        extent: &'a Extent<L>,
        buffer: &'a mut Vec<L>,
    ) -> Result<&'a [L], Error> {
        self.store.read(extent, buffer)
    }

    /// Keeps only the first `levels` levels of the parts that have a role. Gives the positions that
    /// are then not copies.
    pub fn rearrange(&self, levels: usize, role: impl Fn(u64) -> Option<Role>) -> u64 {
        let mut parts = self.parts.write();
        parts.retain(|&id, part| {
            part.levels.split_off(&levels);
            role(id).inspect(|&role| part.role = role).is_some()
        });
        let own = parts.values().filter(|part| part.role == Role::Own);
        own.flat_map(|part| part.levels.values().flatten()).map(|extent| extent.len() as u64).sum()
    }

    /// The bytes that have gone to disk.
    pub fn spilled(&self) -> u64 {
        self.store.spilled() + self.copy_store.spilled()
    }
}
