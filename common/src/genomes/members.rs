//! The differences of all genomes. They are compressed in blocks, which takes a genome of a virus about a hundred bytes.

use super::consensus::Consensus;
use super::edits::Differences;
use crate::base::spellings::Spellings;
use crate::base::{codec, parallel};

/// The quickest. Lineages repeat their differences, so the others gain little.
const COMPRESSION_LEVEL: i32 = 1;
/// The blocks that each thread unpacks before their results are taken.
const BLOCKS_PER_THREAD: usize = 8;

#[derive(Default)]
pub(super) struct MemberStore {
    pub names: Spellings,
    /// Each with the index of its first genome.
    blocks: Vec<(usize, Box<[u8]>)>,
    /// What fills and undoes the differences as they are unpacked.
    pub consensus: Option<Consensus>,
}

/// Some genomes that follow each other.
pub(super) struct MemberBlock {
    pub first: usize,
    pub differences: Vec<Differences>,
    /// The number of differences that were undone.
    pub undone: usize,
}

impl MemberStore {
    pub fn count(&self) -> usize {
        self.names.count()
    }

    pub fn push(&mut self, names: &[String], differences: &[Differences]) {
        let bytes = zstd::bulk::compress(&codec::encode(&differences), COMPRESSION_LEVEL);
        self.blocks.push((self.count(), bytes.expect("any bytes can be compressed").into()));
        names.iter().for_each(|name| self.names.push(name));
    }

    pub fn bytes(&self) -> u64 {
        (self.names.bytes() + self.blocks.iter().map(|block| block.1.len()).sum::<usize>()) as u64
    }

    fn unpack(&self, &(first, ref bytes): &(usize, Box<[u8]>)) -> MemberBlock {
        let bytes = zstd::decode_all(&bytes[..]).expect("it was compressed here");
        let mut differences: Vec<Differences> = codec::decode(&bytes).expect("it was encoded here");
        let mend = |one| self.consensus.as_ref().map_or(0, |consensus| consensus.mend(one));
        MemberBlock { first, undone: differences.iter_mut().map(mend).sum(), differences }
    }

    /// Does `work` on each block, on all threads, and gives the results in order as they are asked for.
    pub fn map_blocks<'a, T: Send + 'a>(
        &'a self,
        work: &'a (dyn Fn(MemberBlock) -> T + Sync),
    ) -> impl Iterator<Item = T> + 'a {
        let rounds = self.blocks.chunks(BLOCKS_PER_THREAD * rayon::current_num_threads());
        rounds
            .flat_map(move |some| parallel::each(some).at_most(1).map(|one| work(self.unpack(one))))
    }
}
