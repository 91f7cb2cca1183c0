//! The parts of an input that one process holds for a coordinator: it reduces them, and checks
//! strings against them.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::base::codec::{malformed, require};
use crate::corpus::tally::LackTally;
use crate::corpus::{Corpus, LocalCorpus};
use crate::input::{MAX_SEQUENCES, Packet, SORTING_BYTES, SequenceId};
use crate::problem::{CommonSymbols, Entry, Reduced};
use crate::protocol::team::Reply;
use crate::run::thresholds::Thresholds;
use crate::solutions::Dag;
use crate::{Backend, Error, Halt, Strings};

/// Parts are reduced together up to this many sequences, which bounds the memory for sorting them.
const SHARD_SEQUENCES: usize = 1 << 20;

/// The memory that a worker takes for `count` sequences of so many packed bytes.
pub fn input_bytes(count: usize, packed: u64) -> u64 {
    packed + (count * size_of::<Entry>()) as u64
}

/// How much of a worker's memory budget may go to the input.
pub fn input_room(budget: u64) -> u64 {
    budget / 8 * 7
}

/// Each may be repeated.
#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    /// Gives the [`CommonSymbols`] of the packet.
    Hold { part: usize, packet: Packet, may_lack: usize },
    /// Gives a [`Ranking`] of at most so many sequences.
    Reduce { common: CommonSymbols, ranked: usize },
    /// Gives a [`Checked`], after at most so many groups of each shard.
    Check { strings: Strings, groups: usize },
    /// Gives the [`Entry`] of at most so many counterexamples.
    CheckDag {
        #[serde(with = "crate::solutions::compact")]
        dag: Dag,
        most: usize,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) struct Ranking {
    /// The sequences that are left after the reduction.
    pub count: usize,
    /// The first of them, each with a hash.
    pub first: Vec<(Entry, u64)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Checked {
    pub held: LackTally,
    /// With the strings that each has refuted.
    pub counterexamples: BTreeMap<SequenceId, usize>,
    /// The groups that the strings have passed, and whether those are all that matter.
    pub groups: usize,
    pub is_complete: bool,
}

pub(crate) struct ShardStore {
    backend: Backend,
    budget: u64,
    parts: BTreeMap<usize, CommonSymbols>,
    unreduced: Vec<Packet>,
    shards: Vec<LocalCorpus>,
    /// The sequences that went into the shards.
    reduced_count: usize,
    bytes: u64,
    /// What the shards may take to keep their tiles.
    tile_bytes: u64,
}

impl ShardStore {
    pub fn new(backend: Backend, budget: u64) -> Self {
        let (parts, unreduced, shards, reduced_count, bytes, tile_bytes) = Default::default();
        Self { backend, budget, parts, unreduced, shards, reduced_count, bytes, tile_bytes }
    }

    /// The part of the budget that is left for searches.
    pub fn spare(&self) -> u64 {
        self.budget.saturating_sub(self.bytes + self.tile_bytes)
    }

    pub fn count(&self) -> usize {
        self.reduced_count
    }

    /// Each reply is a pair, whose first half is the number of sequences that it speaks for.
    pub fn handle(&mut self, request: Request, halt: &Halt) -> Result<Reply, Error> {
        let symbols = self.shards.iter().map(|shard| shard.summary().alphabet.size()).min();
        Ok(match request {
            Request::Hold { part, packet, may_lack } => {
                require(may_lack <= MAX_SEQUENCES)?;
                Reply::of(&(packet.count(), self.hold(part, packet, may_lack)?))
            }
            Request::Reduce { common, ranked } => {
                require(common.may_lack <= MAX_SEQUENCES)?;
                self.reduce(&common)?;
                Reply::of(&(self.reduced_count, self.rank(ranked)))
            }
            Request::Check { strings, groups } => {
                require(
                    strings.is_over(symbols.unwrap_or(0))
                        && strings.iter().is_sorted_by(|a, b| a < b),
                )?;
                Reply::of(&(self.reduced_count, self.check(strings, groups, halt)?))
            }
            Request::CheckDag { dag, most } => {
                require(dag.is_valid(symbols.unwrap_or(0)))?;
                let mut counterexamples = Vec::new();
                for shard in &self.shards {
                    counterexamples.append(&mut shard.counterexamples(&dag, halt)?);
                    counterexamples.sort();
                    counterexamples.truncate(most.max(1));
                }
                Reply::of(&(self.reduced_count, counterexamples))
            }
        })
    }

    fn hold(
        &mut self,
        part: usize,
        packet: Packet,
        may_lack: usize,
    ) -> Result<CommonSymbols, Error> {
        if let Some(common) = self.parts.get(&part) {
            return Ok(common.clone());
        }
        let sequences = packet.open().ok_or_else(malformed)?;
        let bytes = self.bytes + input_bytes(sequences.count(), sequences.memory());
        if bytes > self.budget {
            return Err(Error::Memory { what: "its part of the input", bytes });
        }
        let common = CommonSymbols::lacking_in(&sequences, may_lack);
        self.parts.insert(part, common.clone());
        self.unreduced.push(Packet::of(&sequences));
        self.bytes = bytes;
        Ok(common)
    }

    fn reduce(&mut self, common: &CommonSymbols) -> Result<(), Error> {
        let (spare, mut left) =
            (self.spare(), self.unreduced.iter().map(Packet::count).sum::<usize>());
        let (most, all) = (SHARD_SEQUENCES.min((spare / SORTING_BYTES) as usize).max(1), left);
        while left > 0 {
            let (mut joined, size) = (Packet::default(), left.div_ceil(left.div_ceil(most)));
            while joined.count() < size
                && let Some(packet) = self.unreduced.pop()
            {
                joined.append(packet);
            }
            let sequences = joined.open().ok_or_else(malformed)?;
            let reduced = Reduced::new(&sequences, common, spare / 2).ok_or_else(malformed)?;
            // A tile takes one bit for each symbol of the alphabet where the input takes two.
            let share = (spare as f64 / 4.0 * sequences.count() as f64 / all as f64) as u64;
            self.tile_bytes += share.min(sequences.memory() * reduced.alphabet.size() as u64);
            let check = Thresholds::default().check;
            self.shards.push(LocalCorpus::new(reduced, self.backend, check, share, 0));
            (left, self.reduced_count) =
                (left - sequences.count(), self.reduced_count + sequences.count());
        }
        Ok(())
    }

    fn rank(&self, most: usize) -> Ranking {
        let mut first = Vec::new();
        for shard in self.shards.iter().map(LocalCorpus::reduced) {
            first.extend(shard.order.iter().take(most).map(|&entry| (entry, shard)));
            first.sort_by_key(|&(entry, _)| entry);
            first.truncate(most);
        }
        let hashed = |buffer: &mut Vec<u8>, (entry, shard): (Entry, &Reduced)| {
            (entry, xxh3_64(shard.get(entry.id, buffer)))
        };
        Ranking {
            count: self.shards.iter().map(|shard| shard.summary().count).sum(),
            first: first.into_par_iter().map_init(Vec::new, hashed).collect(),
        }
    }

    fn check(&self, strings: Strings, most: usize, halt: &Halt) -> Result<Checked, Error> {
        let size = Thresholds::default().check.group_size;
        let mut checked = Checked {
            held: LackTally::new(strings),
            counterexamples: BTreeMap::new(),
            groups: 0,
            is_complete: true,
        };
        for shard in &self.shards {
            let Checked { held, counterexamples, .. } = &mut checked;
            let groups = shard.reduced().able_to_refute(held.strings.length()).len().div_ceil(size);
            shard.add_to_tally((held, most), halt, &mut |id| {
                *counterexamples.entry(id).or_default() += 1
            })?;
            checked.groups += groups.min(most);
            checked.is_complete &= groups <= most;
        }
        Ok(checked)
    }
}
