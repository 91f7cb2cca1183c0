//! DNA that is made by editing one sequence, and stored as those edits where that is much smaller.

use std::path::Path;
use std::sync::Arc;

use super::store::chunk::Chunk;
use super::store::edited::Replacement;
use super::store::meaning::Meaning;
use super::store::records::{Labels, Records};
use super::store::spool::Spool;
use super::store::stored::Stored;
use super::{Ambiguous, Input, InputError, Kind};
use crate::base::input_error::OsError;

/// Edits take longer to unpack, so they must take no more than one part in this many of the packed letters.
const EDITS_PART: usize = 4;

pub(crate) struct DerivedRecord<'a> {
    pub name: &'a str,
    /// The file of the record that it stands for, and its number there, from 1.
    pub origin: (u32, u32),
    pub replacements: Vec<Replacement>,
}

/// Some of the records.
pub(crate) struct DerivedDna(Vec<Chunk>);

impl DerivedDna {
    /// `base` is in codes from 0 to 3, which stand for `bytes`.
    pub fn new((base, bytes): (&[u8], [u8; 4]), records: Vec<DerivedRecord>) -> Self {
        let mut labels = Labels::default();
        let mut note = |record: DerivedRecord| {
            labels.push_name(record.name.as_bytes());
            labels.origins.push(record.origin);
            record.replacements
        };
        let edits = Vec::from_iter(records.into_iter().map(&mut note));
        let inserted = edits.iter().flatten().map(|(_, codes)| codes.len()).sum::<usize>();
        let most_letters = base.len() * edits.len() + inserted;
        if edits.len() > EDITS_PART && most_letters <= u32::MAX as usize {
            let chunk = Chunk::of_edits(labels.clone(), (base, bytes), &edits);
            if 4 * EDITS_PART * chunk.data.len() <= most_letters {
                return Self(vec![chunk]);
            }
        }
        let packed = |(index, replacements): (usize, &Vec<Replacement>)| {
            let (mut records, mut done) = (Records::new(0, 0, base.len()), 0);
            let mut append = |codes: &[u8]| {
                records.append(&Vec::from_iter(codes.iter().map(|&at| bytes[usize::from(at & 3)])))
            };
            for (range, codes) in replacements {
                append(&base[std::mem::replace(&mut done, range.end)..range.start]);
                append(codes);
            }
            append(&base[done..]);
            records.close();
            records.labels.push_name(labels.name(index));
            records.labels.origins.push(labels.origins[index]);
            Chunk::pack(records)
        };
        Self(edits.iter().enumerate().map(packed).collect())
    }

    /// All records, which were made from the files with these names. With a `folder` they are spooled there, unless
    /// that fails and they fit in the memory that comes with it.
    pub fn join(
        parts: impl Iterator<Item = Self>,
        sources: Vec<String>,
        folder: Option<(&Path, u64)>,
    ) -> Result<Input, InputError> {
        let spool = folder.and_then(|(path, _)| Spool::create(path, OsError::default()).ok());
        let spool = spool.map(Arc::new);
        let store = |chunk| {
            let mut chunk = Stored::new(chunk);
            spool.iter().for_each(|spool| chunk.move_to(spool));
            chunk
        };
        let mut chunks = Vec::from_iter(parts.flat_map(|part| part.0).map(store));
        Stored::leave_full_spool(&mut chunks, folder.map_or(0, |(_, memory)| memory))?;
        let present = chunks.iter().flat_map(Stored::letters).map(|letter| letter.0);
        let meaning = Meaning { sources, ..Meaning::new(present, Kind::Dna, Ambiguous::Literal) };
        Ok(Input::new(chunks, meaning))
    }
}
