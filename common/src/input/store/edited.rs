//! Chunks of DNA whose records are stored as their edits of one sequence, the *base*.
//!
//! ```text
//! the base's length: u32 | where each record's steps end: u32 ... | the base, at two bits a letter | steps: u16 ...
//! ```
//!
//! A step has a kind in its three low bits, and a number in the others. The rest of the base follows a record's last
//! step. So a substitution takes two bytes, and a genome of a large collection about a hundred.

use std::ops::Range;

/// Kinds 0 to 3 copy so many letters, and put that letter in place of the next.
const COPY: u16 = 4;
const DELETE: u16 = 5;
/// Its number is a letter.
const INSERT: u16 = 6;
const KIND_BITS: u32 = 3;
const MAX_NUMBER: usize = u16::MAX as usize >> KIND_BITS;

/// Letters from 0 to 3 in place of a range of the base.
pub(crate) type Replacement = (Range<usize>, Vec<u8>);

/// The bytes of a chunk. The replacements of each record are in order, and do not overlap.
pub(super) fn encode(base: &[u8], records: &[Vec<Replacement>]) -> Vec<u8> {
    let (mut header, mut steps) = (vec![base.len() as u32], Vec::<u16>::new());
    let step = |kind: u16, number: usize| (number as u16) << KIND_BITS | kind;
    let run = |kind: u16, length: usize| {
        (0..length).step_by(MAX_NUMBER).map(move |done| step(kind, MAX_NUMBER.min(length - done)))
    };
    for replacements in records {
        let mut done = 0;
        for (range, letters) in replacements {
            let gap = range.start - std::mem::replace(&mut done, range.end);
            if let (1, &[letter]) = (range.len(), &letters[..]) {
                steps.extend(run(COPY, gap - gap % MAX_NUMBER));
                steps.push(step(letter.into(), gap % MAX_NUMBER));
            } else {
                steps.extend(run(COPY, gap).chain(run(DELETE, range.len())));
                steps.extend(letters.iter().map(|&letter| step(INSERT, letter.into())));
            }
        }
        header.push(steps.len() as u32);
    }
    let pack = |four: &[u8]| four.iter().rfold(0, |byte, letter| byte << 2 | letter);
    let packed = Vec::from_iter(base.chunks(4).map(pack));
    [bytemuck::cast_slice(&header), &packed[..], bytemuck::cast_slice(&steps)].concat()
}

pub(super) struct EditedRecords<'a> {
    length: usize,
    ends: &'a [[u8; 4]],
    base: &'a [u8],
    steps: &'a [[u8; 2]],
}

impl<'a> EditedRecords<'a> {
    /// `None` if the bytes are too few for so many records.
    pub fn new(data: &'a [u8], count: usize) -> Option<Self> {
        let (length, rest) = data.split_first_chunk()?;
        let length = u32::from_le_bytes(*length) as usize;
        let (ends, rest) = rest.split_at_checked(4 * count)?;
        let (base, steps) = rest.split_at_checked(length.div_ceil(4))?;
        Some(Self { length, ends: ends.as_chunks().0, base, steps: steps.as_chunks().0 })
    }

    /// The kind and the number of each step of a record.
    fn steps(&self, index: usize) -> Option<impl Iterator<Item = (u16, usize)>> {
        let end = |index: usize| u32::from_le_bytes(self.ends[index]) as usize;
        let steps = self.steps.get(index.checked_sub(1).map_or(0, end)..end(index))?;
        let steps = steps.iter().map(|&step| u16::from_le_bytes(step));
        Some(steps.map(|step| (step % (1 << KIND_BITS), usize::from(step >> KIND_BITS))))
    }

    /// The length of a record, or `None` if its steps are malformed.
    pub fn length_of(&self, index: usize) -> Option<usize> {
        let (mut used, mut length) = (0, self.length);
        for (kind, number) in self.steps(index)? {
            match kind {
                ..COPY => used += number + 1,
                COPY => used += number,
                DELETE => (used, length) = (used + number, length.checked_sub(number)?),
                INSERT if number < 4 => length += 1,
                _ => return None,
            }
        }
        (used <= self.length).then_some(length)
    }

    /// Writes at least the first `most` letters of a record to `out`, which must have room for four more than all.
    /// `table` has the symbols of each packed byte.
    pub fn unpack(&self, index: usize, most: usize, table: &[[u8; 4]; 256], out: &mut [u8]) {
        let (mut used, mut done) = (0, 0);
        for (kind, number) in self.steps(index).into_iter().flatten() {
            if done >= most {
                return;
            } else if kind <= COPY {
                self.copy(used..used + number, table, &mut out[done..]);
                (used, done) = (used + number, done + number);
            }
            match kind {
                ..COPY => {
                    (out[done], used, done) = (table[usize::from(kind)][0], used + 1, done + 1)
                }
                COPY => {}
                DELETE => used += number,
                _ => (out[done], done) = (table[number][0], done + 1),
            }
        }
        self.copy(used..self.length, table, &mut out[done..]);
    }

    /// It may write up to three letters too many.
    fn copy(&self, range: Range<usize>, table: &[[u8; 4]; 256], out: &mut [u8]) {
        let Some((first, rest)) = self.base[range.start / 4..range.end.div_ceil(4)].split_first()
        else {
            return;
        };
        let (head, out) = out.split_at_mut(4 - range.start % 4);
        head.copy_from_slice(&table[usize::from(*first)][range.start % 4..]);
        for (group, &byte) in out.as_chunks_mut().0.iter_mut().zip(rest) {
            *group = table[usize::from(byte)];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::store::chunk::Chunk;
    use crate::input::store::records::Labels;

    #[test]
    fn records_unpack_to_the_edited_base_and_damage_is_noticed_or_harmless() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in [0, 1, 5, 64, 1001, 3 * MAX_NUMBER] {
            let base = Vec::from_iter((0..length).map(|_| random.u8(..4)));
            let mut record = |_| {
                let (mut replacements, mut done) = (Vec::new(), 0);
                for _ in 0..random.usize(..6) {
                    let start = random.usize(done..=length) >> random.u8(..3);
                    let start = start.max(done);
                    done = length.min(start + [0, 1, 1, 7, 9000][random.usize(..5)]);
                    let letters = (0..[0, 1, 1, 9][random.usize(..4)]).map(|_| random.u8(..4));
                    replacements.push((start..done, Vec::from_iter(letters)));
                }
                replacements
            };
            let records = Vec::from_iter((0..40).map(&mut record));
            let chunk = Chunk::of_edits(Labels::default(), (&base, *b"ACGT"), &records);
            let (mut counts, mut buffer) = ([0; 4], Vec::new());
            assert!(chunk.is_valid());
            for (index, replacements) in records.iter().enumerate() {
                let mut expected = base.clone();
                for (range, letters) in replacements.iter().rev() {
                    expected.splice(range.clone(), letters.iter().copied());
                }
                expected.iter().for_each(|&letter| counts[usize::from(letter)] += 1);
                let mut text = Vec::from_iter(expected.iter().map(|&at| b"ACGT"[usize::from(at)]));
                let (all, no_c) =
                    (chunk.decoder(Some), chunk.decoder(|at| (at != b'C').then_some(at)));
                assert_eq!(chunk.get(index, &all, &mut Vec::new()), text);
                assert_eq!(chunk.head(index, 9, &all, &mut buffer), &text[..text.len().min(9)]);
                text.retain(|&letter| letter != b'C');
                assert_eq!(chunk.get(index, &no_c, &mut buffer), text);
            }
            assert!(chunk.letters.iter().map(|letter| letter.1).eq(counts));
            for _ in 0..200 {
                let mut damaged = chunk.clone();
                damaged.data[random.usize(..chunk.data.len())] = random.u8(..);
                if damaged.is_valid() {
                    let is_odd = |index, text: &[u8]| text.len() != damaged.length_of(index);
                    assert_eq!(damaged.find(|index, text| is_odd(index, text).then_some(())), None);
                }
            }
        }
    }
}
