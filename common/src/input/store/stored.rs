//! A chunk that is in memory or in the spool, with what is known of it without reading it.

use std::borrow::Cow;
use std::sync::Arc;

use super::chunk::Chunk;
use super::spool::{Spool, SpoolExtent};
use crate::input::InputError;

#[derive(Clone, Debug)]
pub(crate) struct Stored {
    /// Once it is spooled, only its letters, its source and its first record.
    chunk: Chunk,
    spooled: Option<(Arc<Spool>, SpoolExtent)>,
    pub count: usize,
    pub shortest: usize,
    pub longest: usize,
    /// What its packed sequences take without their names, and with them.
    pub sequence_bytes: u64,
    pub bytes: u64,
}

impl Stored {
    pub fn new(chunk: Chunk) -> Self {
        let first = chunk.ends.first().copied().unwrap_or(0);
        let lengths = chunk.ends.array_windows().map(|[start, end]| end - start);
        let (shortest, longest) =
            lengths.fold((first, first), |(low, high), one| (one.min(low), one.max(high)));
        Self {
            count: chunk.len(),
            shortest: shortest as usize,
            longest: longest as usize,
            sequence_bytes: chunk.sequence_bytes(),
            bytes: chunk.memory(),
            chunk,
            spooled: None,
        }
    }

    pub fn source(&self) -> usize {
        self.chunk.labels.source
    }

    pub fn first_record(&self) -> u64 {
        self.chunk.labels.first_record
    }

    /// Each byte that occurs, and how often.
    pub fn letters(&self) -> impl Iterator<Item = (u8, u64)> {
        self.chunk.letters.iter().copied().filter(|letter| letter.1 > 0)
    }

    pub fn has(&self, byte: u8) -> bool {
        self.letters().any(|letter| letter.0 == byte)
    }

    pub fn is_edited(&self) -> bool {
        self.chunk.is_edited()
    }

    pub fn is_spooled(&self) -> bool {
        self.spooled.is_some()
    }

    /// It stays in memory if the spool is full.
    pub fn move_to(&mut self, spool: &Arc<Spool>) {
        if self.spooled.is_none() {
            self.spooled =
                spool.write(&mut self.chunk, None).map(|extent| (Arc::clone(spool), extent));
        }
    }

    /// If their spool has filled up, brings all chunks into `memory` bytes and gives a note on that, or fails.
    pub fn leave_full_spool(
        chunks: &mut [Self],
        memory: u64,
    ) -> Result<Option<String>, InputError> {
        let spool = chunks.iter().find_map(|chunk| chunk.spooled.as_ref());
        let Some(failure) = spool.and_then(|(spool, _)| spool.failure()).cloned() else {
            return Ok(None);
        };
        if chunks.iter().map(|chunk| chunk.bytes).sum::<u64>() > memory {
            return Err(failure);
        }
        for chunk in chunks.iter_mut().filter(|chunk| chunk.is_spooled()) {
            *chunk = Self::new(chunk.read()?.into_owned());
        }
        Ok(Some(format!("the input stays in memory, since {failure}")))
    }

    pub fn read(&self) -> Result<Cow<'_, Chunk>, InputError> {
        match &self.spooled {
            Some((spool, extent)) => spool.read(&self.chunk, *extent).map(Cow::Owned),
            None => Ok(Cow::Borrowed(&self.chunk)),
        }
    }

    /// Chunks that hold the records with these sorted indices, each with the index of its first.
    pub fn read_some(&self, indices: &[usize]) -> Result<Vec<(usize, Chunk)>, InputError> {
        /// A record alone takes about this much besides its symbols.
        const RECORD_BYTES: u64 = 512;
        match &self.spooled {
            _ if self.is_edited() => {
                let whole = self.read()?;
                Ok(indices.iter().map(|&index| (index, whole.one(index))).collect())
            }
            Some((spool, extent)) if RECORD_BYTES * (indices.len() as u64) < self.bytes => {
                let one = |&index| Ok((index, spool.read_one(&self.chunk, *extent, index)?));
                indices.iter().map(one).collect()
            }
            _ => Ok(vec![(0, self.read()?.into_owned())]),
        }
    }

    /// It must not be spooled.
    pub fn into_chunk(self) -> Chunk {
        self.chunk
    }

    /// See [`Chunk::rewrite`].
    pub fn rewrite(
        &mut self,
        edit: impl FnMut(&[u8], &mut Vec<u8>) -> bool,
    ) -> Result<(), InputError> {
        let mut chunk = self.read()?.into_owned();
        chunk.rewrite(edit);
        if let Some((spool, before)) = std::mem::replace(self, Self::new(chunk)).spooled {
            self.spooled = spool.write(&mut self.chunk, Some(before)).map(|extent| (spool, extent));
        }
        Ok(())
    }
}
