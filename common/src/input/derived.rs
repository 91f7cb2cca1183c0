//! DNA that is made by editing one sequence, and stored as those edits where that is much smaller.

use std::sync::Arc;

use super::store::chunk::Chunk;
use super::store::edited::Replacement;
use super::store::meaning::Meaning;
use super::store::records::{Labels, Records};
use super::{Ambiguous, Kind, Sequences};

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

    /// All records, which were made from the files with these names.
    pub fn join(parts: Vec<Self>, sources: Vec<String>) -> Sequences {
        let present = parts.iter().flat_map(|part| &part.0).flat_map(Chunk::present);
        let meaning = Meaning { sources, ..Meaning::new(present, Kind::Dna, Ambiguous::Literal) };
        let numbered = parts
            .into_iter()
            .flat_map(|part| part.0)
            .scan(0, |next, chunk| Some((std::mem::replace(next, *next + chunk.len()), chunk)));
        Sequences::assemble(numbered, Arc::new(meaning))
    }
}
