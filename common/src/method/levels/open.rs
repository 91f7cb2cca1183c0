//! Builds the tables of a levels or dominance search, and opens its levels in this process.

use std::sync::Arc;

use super::Levels;
use super::bounds::{Share, Style};
use super::dominance::Dominance;
use super::points::Tables;
use super::shards::Shards;
use crate::method::resources::Resources;
use crate::tables::{Core, Successors, with_lanes};
use crate::{Error, Halt, Lanes};

/// Which levels to build.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct LevelSpec {
    pub core: Core,
    pub lanes: Lanes,
    /// Minimal points of the reversed sequences, rather than all points of the forward ones.
    pub dominance: bool,
    pub style: Style,
}

impl LevelSpec {
    pub fn origin(&self) -> Vec<u8> {
        vec![0; self.core.width() * self.lanes.bytes()]
    }
}

pub(crate) struct LevelTables {
    /// The upper bounds, in words.
    pub description: String,
    pub bytes: u64,
    /// No common subsequence of the core is longer.
    pub upper_bound: usize,
    /// The memory that the tables leave for points.
    pub spare: u64,
    open: Box<dyn Fn(u64) -> Box<dyn Levels>>,
}

impl LevelTables {
    pub fn new(spec: &LevelSpec, resources: &Resources, halt: &Halt) -> Result<Self, Error> {
        let reversed = spec.dominance.then(|| spec.core.reversed());
        with_lanes!(spec.lanes, L => {
            let searched = reversed.as_ref().unwrap_or(&spec.core);
            let tables = Arc::new(Tables::<L>::new(searched, (spec.style, Share::WHOLE), resources, halt)?);
            let forward = spec.dominance.then(|| Successors::<L>::new(&spec.core).map(Arc::new));
            let forward = forward.transpose()?;
            Ok(Self {
                description: tables.bounds.describe(),
                bytes: tables.bounds.bytes() + Successors::<L>::bytes(&spec.core),
                upper_bound: tables.bounds.at_origin(),
                spare: tables.resources.memory,
                open: Box::new(move |memory| match (Arc::clone(&tables), forward.clone()) {
                    (tables, Some(forward)) => Box::new(Dominance::new(tables, forward, memory)),
                    (tables, None) => Box::new(Shards::new(tables, 0, memory)),
                }),
            })
        })
    }

    /// Empty levels, whose points may take `memory`.
    pub fn open(&self, memory: u64) -> Box<dyn Levels> {
        (self.open)(memory)
    }
}
