//! The tables of a projection on up to four symbols, and its bound by letter counts.

use bytemuck::{Pod, Zeroable};

use super::point::ProjectedPoint;
use crate::tables::Pages;

/// Counts above this are taken to be enough.
const MAX_TESTED: usize = 32;
/// The rows that are compared at once, and how many such runs a byte can count.
const RUN: usize = 16;
const MAX_RUNS: usize = 255;

/// For each child and symbol: one more than that symbol's count after the child, or 0 without the child.
type Counts = [u8; 16];

/// What follows one position.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PositionRecord {
    counts: Counts,
    /// The position after each symbol's next match, or 0.
    next: [u16; 4],
}

pub(super) struct CountTables {
    /// Where each sequence's records begin.
    starts: Vec<usize>,
    records: Pages<PositionRecord>,
}

/// The records of one point.
#[derive(Default)]
pub(super) struct Gathered {
    counts: Vec<Counts>,
    next: Vec<[u16; 4]>,
}

impl CountTables {
    /// `None` if they do not fit in `memory`, or in their integers.
    pub fn new(sequences: &[Vec<u32>], members: &[Vec<u32>], memory: u64) -> Option<Self> {
        let positions: usize = sequences.iter().map(|codes| codes.len() + 1).sum();
        let fits = (positions * size_of::<PositionRecord>()) as u64 <= memory
            && sequences.iter().all(|codes| u16::try_from(codes.len()).is_ok());
        let (mut starts, mut records, mut start) =
            (Vec::new(), fits.then(|| Pages::zeroed(positions))?.ok()?, 0);
        for codes in sequences {
            let (mut record, mut ahead) = (PositionRecord::zeroed(), [1u8; 4]);
            for (position, &code) in codes.iter().enumerate().rev() {
                let symbols = members[code as usize].iter().map(|&symbol| symbol as usize);
                for symbol in symbols.clone() {
                    record.next[symbol] = position as u16 + 1;
                    record.counts.as_chunks_mut::<4>().0[symbol] = ahead;
                }
                symbols.for_each(|symbol| ahead[symbol] = ahead[symbol].saturating_add(1));
                records[start + position] = record;
            }
            starts.push(start);
            start += codes.len() + 1;
        }
        Some(Self { starts, records })
    }

    /// The children whose counts allow `need` symbols, their own included.
    pub fn children(
        &self,
        point: &ProjectedPoint,
        need: usize,
        Gathered { counts, next }: &mut Gathered,
    ) -> Vec<(u32, ProjectedPoint)> {
        counts.resize(point.size().next_multiple_of(RUN), [0; 16]);
        counts[point.size()..].fill([u8::MAX; 16]);
        next.resize(point.size(), [0; 4]);
        // Neither a branch nor the place of a write depends on these lookups, so their cache misses overlap.
        let records = &self.records[..];
        for ((&(index, position), counts), next) in
            point.entries.iter().zip(&mut *counts).zip(&mut *next)
        {
            let record = &records[self.starts[index as usize] + position as usize];
            (*counts, *next) = (record.counts, record.next);
        }
        let child = |(symbol, least): (usize, &[usize; 4])| {
            if least[0] == 0 || least.iter().map(|count| count - 1).sum::<usize>() + 1 < need {
                return None;
            }
            let mut entries = Vec::from_iter(
                point
                    .entries
                    .iter()
                    .zip(&*next)
                    .map(|(entry, next)| (entry.0, u32::from(next[symbol]))),
            );
            entries.retain(|entry| entry.1 > 0);
            Some((symbol as u32, point.child(entries)?))
        };
        order_statistics(counts, point.spare, need)
            .as_chunks()
            .0
            .iter()
            .enumerate()
            .filter_map(child)
            .collect()
    }
}

/// In each lane, the value that is least once the `spare` least are left out, or `enough` if that is less.
fn order_statistics(rows: &[Counts], spare: usize, enough: usize) -> [usize; 16] {
    let (mut values, runs) = ([enough; 16], rows.as_flattened().as_chunks::<{ 16 * RUN }>().0);
    for limit in 0..enough.min(MAX_TESTED) {
        let mut below = [0; 16];
        for block in runs.chunks(MAX_RUNS) {
            let mut sums = [0u8; 16 * RUN];
            for run in block {
                sums.iter_mut().zip(run).for_each(|(sum, &count)| {
                    *sum = sum.wrapping_add(u8::from(count <= limit as u8))
                });
            }
            for row in sums.as_chunks::<16>().0 {
                below.iter_mut().zip(row).for_each(|(all, &sum)| *all += usize::from(sum));
            }
        }
        (0..16)
            .filter(|&lane| below[lane] > spare)
            .for_each(|lane| values[lane] = values[lane].min(limit));
        if below.iter().all(|&count| count > spare) {
            break;
        }
    }
    values
}
