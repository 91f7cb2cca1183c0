//! Runs of records, packed at 2, 4 or 8 bits a symbol with an alphabet of their own, or as [edits](super::edited).

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::edited::{self, EditedRecords, Replacement};
use super::records::{Labels, Records, span};

/// What stands for the bits of a symbol in a chunk of edits.
const EDITED: usize = 0;
/// The entry of a translation table for a byte that is left out.
pub(crate) const DROP: u8 = u8::MAX;

/// A record at four letters a byte, from the low bits: the first byte, those between, and the last. The first and
/// the last letter are repeated to fill their bytes.
pub(crate) struct Packed<'a>(pub u8, pub &'a [u8], pub u8);

/// Its labels are never sent to a worker.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Chunk {
    #[serde(skip)]
    pub labels: Labels,
    /// The byte that each local code stands for, and how often it occurs.
    pub letters: Vec<(u8, u64)>,
    pub bits: usize,
    #[serde(with = "crate::base::codec::raw")]
    pub data: Vec<u8>,
    #[serde(with = "crate::base::codec::raw")]
    pub ends: Vec<u32>,
}

impl Chunk {
    pub fn pack(records: Records) -> Self {
        let Records { mut labels, text, mut ends } = records;
        labels.names.shrink_to_fit();
        labels.name_ends.shrink_to_fit();
        ends.shrink_to_fit();
        if let Some(letters) = count_nucleotides(&text) {
            let data = pack_nucleotides(&text);
            return Self { labels, letters, bits: 2, data, ends };
        }
        let mut counts = [[0u64; 256]; 4];
        for (index, &byte) in text.iter().enumerate() {
            counts[index % 4][usize::from(byte)] += 1;
        }
        let letters: Vec<(u8, u64)> = (0..=255)
            .map(|byte| (byte, counts.iter().map(|lane| lane[usize::from(byte)]).sum()))
            .filter(|&(_, count)| count > 0)
            .collect();
        let mut codes = [0; 256];
        for (code, &(byte, _)) in letters.iter().enumerate() {
            codes[usize::from(byte)] = code as u8;
        }
        let code = |byte: u8| codes[usize::from(byte)];
        let (bits, data) = match letters.len() {
            ..=4 => (2, pack_with::<4>(&text, code)),
            5..=16 => (4, pack_with::<2>(&text, code)),
            _ => (8, pack_with::<1>(&text, code)),
        };
        Self { labels, letters, bits, data, ends }
    }

    /// Takes a base in codes from 0 to 3, with the bytes that those stand for, and each record's edits of it.
    pub fn of_edits(
        labels: Labels,
        (base, bytes): (&[u8], [u8; 4]),
        records: &[Vec<Replacement>],
    ) -> Self {
        let (mut letters, mut ends, mut end) = (bytes.map(|byte| (byte, 0)), Vec::new(), 0);
        base.iter().for_each(|&code| letters[usize::from(code)].1 += records.len() as u64);
        for replacements in records {
            end += base.len();
            for (range, codes) in replacements {
                codes.iter().for_each(|&code| letters[usize::from(code)].1 += 1);
                base[range.clone()].iter().for_each(|&code| letters[usize::from(code)].1 -= 1);
                end = end + codes.len() - range.len();
            }
            ends.push(end as u32);
        }
        let data = edited::encode(base, records);
        Self { labels, letters: letters.into(), bits: EDITED, data, ends }
    }

    pub fn is_edited(&self) -> bool {
        self.bits == EDITED
    }

    /// One record as a chunk of its own.
    pub fn one(&self, index: usize) -> Self {
        let mut records = Records::new(0, 0, 0);
        records.push(self.get(index, &self.decoder(Some), &mut Vec::new()));
        let (source, number) = self.labels.origin(index);
        (records.labels.source, records.labels.first_record) = (source, number.saturating_sub(1));
        records.labels.push_name(self.labels.name(index));
        Self::pack(records)
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether a chunk that came over the network can be unpacked into its letters.
    pub fn is_valid(&self) -> bool {
        let (bits, letters) = (self.bits, self.letters.len());
        if self.is_edited() {
            let fits = |records: EditedRecords| {
                (0..self.len()).all(|index| records.length_of(index) == Some(self.length_of(index)))
            };
            return (letters == 4 && !self.ends.is_empty() && self.ends.is_sorted())
                && EditedRecords::new(&self.data, self.len()).is_some_and(fits);
        }
        let Some(&end) = self.ends.last().filter(|_| [2, 4, 8].contains(&bits)) else {
            return false;
        };
        let is_known = |byte: usize| {
            (0..8).step_by(bits).all(|shift| byte >> shift & ((1 << bits) - 1) < letters.max(1))
        };
        let known: [bool; 256] = std::array::from_fn(is_known);
        self.ends.is_sorted()
            && (letters <= 256 && (letters > 0 || end == 0))
            && end as usize * bits <= 8 * self.data.len()
            && (letters >> bits > 0 || self.data.iter().all(|&byte| known[usize::from(byte)]))
    }

    pub fn length_of(&self, index: usize) -> usize {
        span(&self.ends, index).len()
    }

    /// Whether a record of two bits a letter shows all four in its first whole word. That takes no unpacking.
    pub fn starts_with_four_letters(&self, index: usize) -> bool {
        const LOW: u64 = u64::MAX / 3;
        let letters = span(&self.ends, index);
        let bytes =
            self.data.get(letters.start.div_ceil(4)..letters.end / 4).filter(|_| self.bits == 2);
        bytes.and_then(<[u8]>::first_chunk).is_some_and(|bytes| {
            let (low, high) = (u64::from_le_bytes(*bytes), u64::from_le_bytes(*bytes) >> 1);
            [low & high, low & !high, !low & high, !low & !high].iter().all(|code| code & LOW != 0)
        })
    }

    /// A record of two bits a letter, unless it lies within one byte.
    #[inline(always)]
    pub fn packed(&self, index: usize) -> Option<Packed<'_>> {
        let letters = span(&self.ends, index);
        let [first, middle @ .., last] = &self.data[letters.start / 4..letters.end.div_ceil(4)]
        else {
            return None;
        };
        let (before, up_to) = (2 * (letters.start % 4), 2 * ((letters.end - 1) % 4));
        let fill =
            |byte: u8, shift: usize, own: u8| byte & own | ((byte >> shift & 3) * 0x55) & !own;
        Some(Packed(
            fill(*first, before, u8::MAX << before),
            middle,
            fill(*last, up_to, u8::MAX >> (6 - up_to)),
        ))
    }

    /// The bytes that occur in the chunk.
    pub fn present(&self) -> impl Iterator<Item = u8> + '_ {
        self.letters.iter().filter(|letter| letter.1 > 0).map(|letter| letter.0)
    }

    /// What its sequences take without their labels.
    pub fn sequence_bytes(&self) -> u64 {
        (self.data.len() + 4 * self.len()) as u64
    }

    pub fn memory(&self) -> u64 {
        let indices = self.ends.len() + self.labels.name_ends.len() + 2 * self.labels.origins.len();
        (self.data.len() + self.labels.names.len() + 4 * indices) as u64
    }

    /// A decoder that passes each byte through `translate`; `None` leaves it out.
    pub fn decoder(&self, translate: impl Fn(u8) -> Option<u8>) -> Decoder {
        let translated: Vec<_> = self.letters.iter().map(|letter| translate(letter.0)).collect();
        let bits = if self.is_edited() { 2 } else { self.bits };
        let symbol = |packed: usize, slot: usize| {
            let code = (packed >> (slot * bits)) & ((1 << bits) - 1);
            translated.get(code).copied().flatten().unwrap_or(DROP)
        };
        let table: Box<[[u8; 4]; 256]> =
            Box::new(std::array::from_fn(|packed| [0, 1, 2, 3].map(|slot| symbol(packed, slot))));
        let close_up = |symbols: [u8; 4]| {
            let kept = symbols[..8 / bits].iter().filter(|&&symbol| symbol != DROP);
            kept.fold(([0; 4], 0), |(mut front, count), &symbol| {
                front[usize::from(count)] = symbol;
                (front, count + 1)
            })
        };
        Decoder { kept: translated.contains(&None).then(|| Box::new(table.map(close_up))), table }
    }

    /// Unpacks one record into `buffer`.
    pub fn get<'b>(&self, index: usize, decoder: &Decoder, buffer: &'b mut Vec<u8>) -> &'b [u8] {
        self.head(index, usize::MAX, decoder, buffer)
    }

    /// Brings a short record into the cache.
    pub fn touch(&self, index: usize) {
        let (range, bits) = (span(&self.ends, index), self.bits);
        let byte = |code: usize| self.data.get(code * bits / 8).copied();
        std::hint::black_box([byte(range.start), byte(range.end)]);
    }

    /// Unpacks no more than the first `most` codes of a record.
    #[inline(always)]
    pub fn head<'b>(
        &self,
        index: usize,
        most: usize,
        decoder: &Decoder,
        buffer: &'b mut Vec<u8>,
    ) -> &'b [u8] {
        let whole = span(&self.ends, index);
        let range = whole.start..whole.start + whole.len().min(most);
        match self.bits {
            2 => decoder.unpack::<4>(&self.data, range, buffer),
            4 => decoder.unpack::<2>(&self.data, range, buffer),
            EDITED => self.unpack_edited(index, range.len(), decoder, buffer),
            _ => decoder.unpack::<1>(&self.data, range, buffer),
        }
    }

    fn unpack_edited<'b>(
        &self,
        index: usize,
        count: usize,
        decoder: &Decoder,
        buffer: &'b mut Vec<u8>,
    ) -> &'b [u8] {
        buffer.resize(self.length_of(index) + 4, 0);
        let records = EditedRecords::new(&self.data, self.len()).expect("the chunk is valid");
        records.unpack(index, count, &decoder.table, buffer);
        buffer.truncate(count);
        if decoder.kept.is_some() {
            buffer.retain(|&symbol| symbol != DROP);
        }
        buffer
    }

    /// Calls `visit` with each record's index and text, until it returns something.
    pub fn find<T>(&self, mut visit: impl FnMut(usize, &[u8]) -> Option<T>) -> Option<T> {
        let (decoder, mut buffer) = (self.decoder(Some), Vec::new());
        (0..self.len()).find_map(|index| visit(index, self.get(index, &decoder, &mut buffer)))
    }

    /// Replaces each record by what `edit` writes for it, or leaves it out if that returns false.
    pub fn rewrite(&mut self, mut edit: impl FnMut(&[u8], &mut Vec<u8>) -> bool) {
        let mut records = Records::new(0, 0, 0);
        let (mut offsets, mut edited) = (Vec::new(), Vec::new());
        self.find::<()>(|index, text| {
            edited.clear();
            if edit(text, &mut edited) {
                records.push(&edited);
                offsets.push(self.labels.offset(index) as u32);
            }
            None
        });
        records.labels = std::mem::take(&mut self.labels);
        if offsets.len() < self.len() {
            records.labels.offsets = Some(offsets);
        }
        *self = Self::pack(records);
    }
}

/// Some symbols, and their number.
type Kept = ([u8; 4], u8);

/// Maps a packed byte to the symbols in it.
#[derive(Clone, Debug)]
pub(crate) struct Decoder {
    table: Box<[[u8; 4]; 256]>,
    /// If some symbols are left out: those that are not.
    kept: Option<Box<[Kept; 256]>>,
}

impl Decoder {
    /// For two bits a letter, what each stands for.
    pub fn codes(&self) -> [u8; 4] {
        self.table[0b1110_0100]
    }

    #[inline(always)]
    fn unpack<'b, const PER_BYTE: usize>(
        &self,
        data: &[u8],
        range: Range<usize>,
        buffer: &'b mut Vec<u8>,
    ) -> &'b [u8] {
        let packed = &data[range.start / PER_BYTE..range.end.div_ceil(PER_BYTE)];
        if buffer.len() < packed.len() * PER_BYTE + 4 {
            buffer.resize(packed.len() * PER_BYTE + 4, 0);
        }
        let (head, tail) = (range.start % PER_BYTE, range.end.wrapping_neg() % PER_BYTE);
        let (Some(kept), [first, ..], [.., last]) = (&self.kept, packed, packed) else {
            for (group, &byte) in buffer.as_chunks_mut::<PER_BYTE>().0.iter_mut().zip(packed) {
                group.copy_from_slice(&self.table[usize::from(byte)][..PER_BYTE]);
            }
            return &buffer[head..][..range.len()];
        };
        let mut end = 0;
        for &byte in packed {
            let (symbols, count) = &kept[usize::from(byte)];
            buffer[end..][..4].copy_from_slice(symbols);
            end += usize::from(*count);
        }
        // The first and last bytes may hold symbols of the neighbouring records.
        let others = |byte: &u8, slots: Range<usize>| {
            self.table[usize::from(*byte)][slots].iter().filter(|&&s| s != DROP).count()
        };
        &buffer[others(first, 0..head)..end - others(last, PER_BYTE - tail..PER_BYTE)]
    }
}

/// The counts of A, C, T and G, in the order of bits 1 and 2 of their ASCII codes, if the text
/// holds nothing else. The compiler vectorises this, unlike a histogram.
fn count_nucleotides(text: &[u8]) -> Option<Vec<(u8, u64)>> {
    let mut letters = b"ACTG".map(|letter| (letter, 0));
    for block in text.chunks(240) {
        let mut seen = 0;
        for (letter, total) in &mut letters {
            let count = block.iter().fold(0u8, |sum, byte| sum + u8::from(byte == letter));
            *total += u64::from(count);
            seen += usize::from(count);
        }
        if seen != block.len() {
            return None;
        }
    }
    Some(letters.to_vec())
}

/// Packs bits 1 and 2 of each byte. The product gathers those of each four bytes in the last.
fn pack_nucleotides(text: &[u8]) -> Vec<u8> {
    let join = |eight: &[u8; 8]| {
        let codes = u64::from_le_bytes(*eight) >> 1 & 0x0303_0303_0303_0303;
        let product = codes.wrapping_mul(0x0104_1040);
        [(product >> 24) as u8, (product >> 56) as u8]
    };
    let (eights, rest) = text.as_chunks();
    let mut packed = Vec::with_capacity(eights.len() + 1);
    packed.extend(eights.iter().map(join));
    packed.push(join(&std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0))));
    packed.into_flattened()
}

fn pack_with<const PER_BYTE: usize>(text: &[u8], code: impl Fn(u8) -> u8) -> Vec<u8> {
    let join = |group: &[u8]| {
        let shifted = group.iter().enumerate().map(|(i, &byte)| code(byte) << (i * 8 / PER_BYTE));
        shifted.fold(0, |packed, bits| packed | bits)
    };
    let (groups, rest) = text.as_chunks::<PER_BYTE>();
    groups.iter().map(|group| join(group)).chain([join(rest)]).collect()
}
