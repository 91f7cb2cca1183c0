//! Work that holds all that it needs, and so can run on any thread of any machine.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::columns::{Segment, SegmentReport};
use super::lns::Part;
use super::pair::{Borders, PairBlock};
use super::stretches::{ProfileReport, ProfileTask, StretchReport, StretchTask};
use super::support::projection::{Branch, BranchReport};
use crate::base::codec::{decode, malformed};
use crate::{Backend, Error, Halt};

#[derive(Serialize, Deserialize)]
pub(crate) enum WorkUnit {
    Segment(Box<Segment>),
    Part(Part),
    Branch(Branch),
    Block(PairBlock),
    Stretch(StretchTask),
    Profile(ProfileTask),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum WorkReport {
    Segment(SegmentReport),
    Part(Vec<u8>),
    Branch(BranchReport),
    Block(Borders),
    Stretch(StretchReport),
    Profile(ProfileReport),
}

/// Makes the work unit with an index. Only those that are running need to exist.
pub(crate) type WorkUnits<'a> = &'a (dyn Fn(usize) -> WorkUnit + Sync);

impl WorkUnit {
    /// Cancellation ends it early, with what it has done.
    pub fn run(self, backend: Backend, memory: u64, halt: &Halt) -> Result<WorkReport, Error> {
        match self {
            Self::Segment(segment) => segment.run(backend, memory, halt).map(WorkReport::Segment),
            Self::Part(part) => Ok(WorkReport::Part(part.rewrite(halt))),
            Self::Branch(branch) => branch.run(memory, halt).map(WorkReport::Branch),
            Self::Block(block) => Ok(WorkReport::Block(block.fill(backend))),
            Self::Stretch(task) => task.run(backend, memory, halt).map(WorkReport::Stretch),
            Self::Profile(task) => Ok(WorkReport::Profile(task.run(backend, halt))),
        }
    }

    /// Decodes a work unit that came over the network, with the time that it may take.
    pub fn decode(bytes: &[u8]) -> Result<(Self, Option<Duration>), Error> {
        let is_valid = |(unit, _): &(Self, _)| match unit {
            Self::Segment(segment) => segment.is_valid(),
            Self::Part(part) => part.is_valid(),
            Self::Branch(branch) => branch.is_valid(),
            Self::Block(block) => block.is_valid(),
            Self::Stretch(task) => task.is_valid(),
            Self::Profile(task) => task.is_valid(),
        };
        Some(decode(bytes)?).filter(is_valid).ok_or_else(malformed)
    }
}

impl WorkReport {
    pub fn into_segment(self) -> Result<SegmentReport, Error> {
        if let Self::Segment(report) = self { Ok(report) } else { Err(malformed()) }
    }

    pub fn into_branch(self) -> Result<BranchReport, Error> {
        if let Self::Branch(report) = self { Ok(report) } else { Err(malformed()) }
    }

    pub fn into_borders(self) -> Result<Borders, Error> {
        if let Self::Block(borders) = self { Ok(borders) } else { Err(malformed()) }
    }

    pub fn into_stretch(self) -> Result<StretchReport, Error> {
        if let Self::Stretch(report) = self { Ok(report) } else { Err(malformed()) }
    }

    pub fn into_profile(self) -> Result<ProfileReport, Error> {
        if let Self::Profile(report) = self { Ok(report) } else { Err(malformed()) }
    }

    pub fn into_part(self) -> Result<Vec<u8>, Error> {
        if let Self::Part(string) = self { Ok(string) } else { Err(malformed()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::codec::encode;
    use crate::method::columns::{Matrix, Script, Sizes, Suffixes};
    use crate::method::lns::Sweeper;
    use crate::tables::Alphabet;

    #[test]
    fn a_damaged_work_unit_is_refused_or_runs_to_its_end() {
        let (alphabet, halt) = (Alphabet::new(4, Vec::new()).unwrap(), Halt::default());
        let mut random = fastrand::Rng::with_seed(1);
        let sequences = [(); 3].map(|()| Vec::from_iter((0..30).map(|_| random.u8(..4))));
        let scripts = sequences.iter().map(|other| Script::stacked(&sequences[0], other)).collect();
        let matrix = Matrix::new(&alphabet, &sequences[0], scripts, u64::MAX, &halt).unwrap();
        let mut sweeper = Sweeper::new(alphabet, sequences.to_vec(), 1);
        sweeper.adopt(&matrix.conserved_string());
        let sizes = Sizes { easy_work: 0, ..Sizes::default() };
        let (suffixes, cuts) = (Suffixes::new(matrix, sizes, true), sweeper.cut(1));
        let segment = suffixes.segments(Duration::from_secs(9)).get(0);
        for unit in [WorkUnit::Segment(segment.into()), WorkUnit::Part(sweeper.part(&cuts, 0))] {
            let (whole, mut refused) = (encode(&(unit, None::<Duration>)), 0);
            assert!(WorkUnit::decode(&whole).is_ok());
            for _ in 0..3000 {
                let mut bytes = whole.clone();
                bytes[random.usize(..whole.len())] = random.u8(..) >> random.u8(..8);
                match WorkUnit::decode(&bytes) {
                    Ok((unit, _)) => drop(unit.run(Backend::best(), 1 << 22, &halt)),
                    Err(_) => refused += 1,
                }
            }
            assert!((300..2900).contains(&refused), "{refused}");
        }
    }
}
