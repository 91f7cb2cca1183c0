//! A whole input, which may be too large for this process's memory.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::meaning::Meaning;
use super::sequences::SequenceId;
use super::stored::Stored;
use crate::base::parallel;
use crate::input::{InputError, Kind, Notes, Sequences};

/// The bytes of a spooled input that [`Input::parts`] reads at once.
const PART_BYTES: u64 = 4 << 20;

/// What sorting the sequences takes for each.
pub(crate) const SORTING_BYTES: u64 = 24;

/// Sequences in memory, or spooled to disk and read a part at a time.
#[derive(Clone, Debug)]
pub struct Input {
    meaning: Arc<Meaning>,
    /// All sequences, unless they are spooled.
    held: Option<Sequences>,
    /// Each with the index of its first sequence.
    spooled: Vec<(usize, Stored)>,
}

impl From<Sequences> for Input {
    fn from(sequences: Sequences) -> Self {
        Self { meaning: Arc::clone(&sequences.meaning), held: Some(sequences), spooled: Vec::new() }
    }
}

impl Input {
    /// Either all chunks are spooled, or none is.
    pub(crate) fn new(chunks: Vec<Stored>, meaning: Meaning) -> Self {
        let (is_spooled, meaning) = (chunks.iter().any(Stored::is_spooled), Arc::new(meaning));
        let numbered = chunks.into_iter().scan(0, |next, chunk| {
            *next += chunk.count;
            Some((*next - chunk.count, chunk))
        });
        if is_spooled {
            return Self { meaning, held: None, spooled: numbered.collect() };
        }
        Sequences::assemble(numbered.map(|(start, chunk)| (start, chunk.into_chunk())), meaning)
            .into()
    }

    /// The sequences, if they are in memory.
    pub fn in_memory(&self) -> Option<&Sequences> {
        self.held.as_ref()
    }

    /// The number of sequences.
    pub fn count(&self) -> usize {
        let spooled = self.spooled.last().map_or(0, |(start, chunk)| start + chunk.count);
        self.held.as_ref().map_or(spooled, Sequences::count)
    }

    pub(crate) fn tokenised(&self) -> Option<&crate::input::Tokenised> {
        self.meaning.tokenised.as_ref()
    }

    /// What the characters were taken for.
    pub fn kind(&self) -> Kind {
        self.meaning.kind
    }

    /// What the reader has to tell the user.
    pub fn notes(&self) -> &Notes {
        &self.meaning.notes
    }

    /// The bytes that the packed sequences take, and their names if they are in memory.
    pub fn bytes(&self) -> u64 {
        self.held
            .as_ref()
            .map_or_else(|| self.size_of(&(0..self.spooled.len())).1, Sequences::memory)
    }

    /// The memory that one process needs to hold the sequences with their names, and to sort them.
    pub fn bytes_if_held(&self) -> u64 {
        let spooled = self.spooled.iter().map(|(_, chunk)| chunk.bytes).sum();
        self.held.as_ref().map_or(spooled, Sequences::memory) + SORTING_BYTES * self.count() as u64
    }

    /// About one sequence in `step` of a spooled input, and all of any other.
    pub fn sample(&self, step: usize) -> Result<Sequences, InputError> {
        self.held
            .clone()
            .map_or_else(|| self.read((0..self.spooled.len()).step_by(step.max(1))), Ok)
    }

    /// Sequences among which are those with these indices, of which there must be at least one.
    pub fn select(
        &self,
        indices: impl IntoIterator<Item = usize>,
    ) -> Result<Sequences, InputError> {
        if let Some(all) = &self.held {
            return Ok(all.clone());
        }
        let locate =
            |index| (self.spooled.partition_point(|(start, _)| *start <= index) - 1, index);
        let mut places: Vec<_> = indices.into_iter().map(locate).collect();
        places.sort_unstable();
        places.dedup();
        let read = |places: &[(usize, usize)]| {
            let (start, chunk) = &self.spooled[places[0].0];
            let some =
                chunk.read_some(&Vec::from_iter(places.iter().map(|place| place.1 - start)))?;
            Ok(some.into_iter().map(move |(offset, chunk)| (start + offset, chunk)))
        };
        let chunks: Result<Vec<_>, _> = places.par_chunk_by(|a, b| a.0 == b.0).map(read).collect();
        Ok(Sequences::assemble(chunks?.into_iter().flatten(), Arc::clone(&self.meaning)))
    }

    /// All sequences in their order, some at a time.
    pub fn parts(&self) -> impl Iterator<Item = Result<Sequences, InputError>> {
        let runs = if self.held.is_some() { Vec::new() } else { self.cut(PART_BYTES) };
        self.held
            .clone()
            .map(Ok)
            .into_iter()
            .chain(runs.into_iter().map(|chunks| self.read(chunks)))
    }

    /// The same as [`Sequences::fingerprint`].
    pub(crate) fn fingerprint(&self) -> Result<u128, InputError> {
        let add =
            |sum: u128, part: Result<Sequences, _>| Ok(sum.wrapping_add(part?.sum_of_hashes()));
        Ok(self.meaning.fingerprint(self.count(), self.parts().try_fold(0, add)?))
    }

    /// For each chunk its sequences, and their bytes without names and with them.
    fn sizes(&self, chunks: Range<usize>) -> impl Iterator<Item = (usize, u64, u64)> {
        chunks.map(|index| match &self.held {
            Some(Sequences { chunks, .. }) => {
                (chunks[index].len(), chunks[index].sequence_bytes(), chunks[index].memory())
            }
            None => {
                let Stored { count, sequence_bytes, bytes, .. } = self.spooled[index].1;
                (count, sequence_bytes, bytes)
            }
        })
    }

    /// The chunks, in runs of about `bytes`.
    pub(crate) fn cut(&self, bytes: u64) -> Vec<Range<usize>> {
        let count = self.held.as_ref().map_or(self.spooled.len(), |all| all.chunks.len());
        let (mut runs, mut start, mut size) = (Vec::new(), 0, 0);
        for (end, (.., own)) in (1..).zip(self.sizes(0..count)) {
            size += own;
            if size >= bytes || end == count {
                runs.push(start..end);
                (start, size) = (end, 0);
            }
        }
        runs
    }

    /// The sequences in a run of chunks, and their bytes without names.
    pub(crate) fn size_of(&self, chunks: &Range<usize>) -> (usize, u64) {
        self.sizes(chunks.clone()).fold((0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1))
    }

    /// The letters of the sequences that are stored as edits. Checking them costs far more than their bytes suggest.
    pub(crate) fn edited_letters(&self) -> u64 {
        let held = self.held.iter().flat_map(|all| &*all.chunks).filter(|one| one.is_edited());
        let spooled = self.spooled.iter().map(|(_, one)| one).filter(|one| one.is_edited());
        let letters = held.flat_map(|chunk| chunk.letters.iter().copied());
        letters.chain(spooled.flat_map(Stored::letters)).map(|letter| letter.1).sum()
    }

    /// About what the sequences take once they are [picked](Self::pick).
    pub(crate) fn packed_bytes(&self) -> u64 {
        self.bytes() + self.edited_letters() / 4
    }

    /// Like [`Self::select`], with few other sequences even if all are in memory.
    pub(crate) fn pick(&self, ids: &[SequenceId]) -> Result<Sequences, InputError> {
        let mut indices = Vec::from_iter(ids.iter().map(|&id| id as usize));
        let Some(all) = &self.held else { return self.select(indices) };
        indices.sort_unstable();
        indices.dedup();
        let chunks = parallel::each(indices).map(|index| {
            let (chunk, offset) = all.locate(index);
            (index, all.chunks[chunk].one(offset))
        });
        Ok(Sequences::assemble(chunks, Arc::clone(&self.meaning)))
    }

    pub(crate) fn read(
        &self,
        chunks: impl Iterator<Item = usize>,
    ) -> Result<Sequences, InputError> {
        let read = |index: usize| match &self.held {
            Some(all) => Ok((all.starts[index], all.chunks[index].clone())),
            None => Ok((self.spooled[index].0, self.spooled[index].1.read()?.into_owned())),
        };
        let chunks: Result<Vec<_>, _> = parallel::each(chunks).at_least(128).try_map(read);
        Ok(Sequences::assemble(chunks?, Arc::clone(&self.meaning)))
    }
}
