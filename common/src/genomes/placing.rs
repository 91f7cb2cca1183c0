//! Places genomes on a reference and aligns them to it, which leaves each as its differences.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::compared::Reference;
use super::edits::{Differences, Edit};
use super::group::Assembly;
use super::letters::{Coding, NO_BASE, count_bases};
use super::place::{ContigLayout, Inversion, Locator, PlacedPiece};
use crate::Sequences;
use crate::base::bytes::Bytes;
use crate::base::{memory, parallel};
use crate::input::{InputError, MAX_LENGTH};
use crate::method::columns::Aligner;
use crate::tables::Alphabet;

/// A genome is placed if one in so many of its bases, or of the reference's, is in a match.
const LEAST_MATCHED_PART: usize = 10;
/// A genome with more bases than this beyond its last match does not end there, but differs.
const MAX_OVERHANG: usize = 200;
/// What placing takes for each letter of the reference, and what each thread takes for each of a genome.
const BYTES_PER_LETTER: (u64, u64) = (14, 8);

/// What was done to contigs.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct LayoutCounts {
    pub ordered: usize,
    pub turned: usize,
    pub rotated: usize,
    pub cuts: usize,
    pub unplaced: usize,
    pub unplaced_letters: usize,
}

impl LayoutCounts {
    fn of(assembly: &Assembly, layout: &ContigLayout) -> Self {
        Self {
            ordered: Some(assembly.contigs.len()).filter(|&count| count > 1).unwrap_or(0),
            turned: layout.turned,
            rotated: layout.rotations.len(),
            cuts: layout.cuts,
            unplaced: layout.unplaced.len(),
            unplaced_letters: layout.unplaced.iter().sum(),
        }
    }

    pub fn add(&mut self, other: Self) {
        self.ordered += other.ordered;
        self.turned += other.turned;
        self.rotated += other.rotated;
        self.cuts += other.cuts;
        self.unplaced += other.unplaced;
        self.unplaced_letters += other.unplaced_letters;
    }
}

/// A genome's name, with the number of its file in the batch and that of its first record in the file.
type NamedOrigin = (String, (u32, u32));

/// What has come of some genomes.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct PlacedBatch {
    pub placed: Vec<NamedOrigin>,
    /// For each of those.
    pub differences: Vec<Differences>,
    /// Each with an index into those.
    pub inversions: Vec<(usize, Inversion)>,
    pub left_out: Vec<NamedOrigin>,
    pub counts: LayoutCounts,
    /// The reader's notes.
    pub normalised: Vec<String>,
    pub warnings: Vec<String>,
}

impl PlacedBatch {
    /// Whether one that came over the network can be of this reference, and of at most so many files.
    pub fn fits(&self, Reference { codes, records, .. }: &Reference, files: usize) -> bool {
        let is_inversion = |(index, Inversion { record, range, .. }): &(usize, Inversion)| {
            *index < self.placed.len()
                && records.get(*record).is_some_and(|record| record.contains(&range.start))
        };
        self.placed.len() == self.differences.len()
            && self.placed.iter().chain(&self.left_out).all(|one| (one.1.0 as usize) < files)
            && self.differences.iter().all(|one| one.fits(codes.len()))
            && self.inversions.iter().all(is_inversion)
    }
}

/// Fails unless `records`, and placing the genomes that they make up, fit in `budget`.
pub(super) fn check_memory(
    records: &Sequences,
    all: &[Assembly],
    budget: u64,
) -> Result<(), InputError> {
    let longest = all.iter().map(|one| one.letters(records)).max().unwrap_or(0);
    let threads = rayon::current_num_threads().min(all.len()) as u64;
    let bytes = Placing::bytes(longest) + threads * BYTES_PER_LETTER.1 * longest as u64;
    let cause = match 2 * records.memory() + bytes {
        _ if longest > MAX_LENGTH => format!("a genome has more than {MAX_LENGTH} letters"),
        bytes if bytes > budget.saturating_add(memory::SLACK) => format!(
            "preparing the genomes takes about {}, which is more than the memory budget; raise --memory",
            Bytes(bytes)
        ),
        _ => return Ok(()),
    };
    Err(InputError::whole(records.origin(0).0, cause))
}

pub(super) struct Placing<'a> {
    pub reference: &'a Reference,
    locator: Locator<'a>,
    aligners: Vec<Aligner<'a>>,
}

impl<'a> Placing<'a> {
    /// What one takes for a reference of so many letters.
    pub fn bytes(letters: usize) -> u64 {
        BYTES_PER_LETTER.0 * letters as u64
    }

    pub fn new(reference: &'a Reference, alphabet: &'a Alphabet) -> Self {
        let aligner =
            |record: &Range<usize>| Aligner::new(alphabet, &reference.codes[record.clone()]);
        let (locator, aligners) = parallel::join(
            || Locator::new(&reference.codes, &reference.records),
            || reference.records.iter().map(aligner).collect(),
        );
        Self { reference, locator, aligners }
    }

    /// `own` is the first record of the reference, if that is among `records`.
    pub fn place_all(
        &self,
        (records, coding): (&Sequences, &Coding),
        all: &[Assembly],
        own: Option<usize>,
    ) -> PlacedBatch {
        let placed = parallel::each(all).map(|one| match Some(one.first_record()) == own {
            true => Some(Default::default()),
            false => self.place(one, coding),
        });
        let mut batch = PlacedBatch::default();
        for (assembly, placed) in all.iter().zip(placed) {
            let named = (assembly.name.clone(), assembly.origin(records));
            let Some((layout, mut differences)) = placed else {
                batch.left_out.push(named);
                continue;
            };
            differences.settle(&self.reference.codes, &self.reference.ambiguous, NO_BASE);
            batch.counts.add(LayoutCounts::of(assembly, &layout));
            let index = batch.placed.len();
            batch.inversions.extend(layout.inversions.into_iter().map(|one| (index, one)));
            batch.placed.push(named);
            batch.differences.push(differences);
        }
        batch
    }

    /// `None` if the genome shares too little with the reference. The layout comes without its pieces.
    fn place(&self, assembly: &Assembly, coding: &Coding) -> Option<(ContigLayout, Differences)> {
        let (Reference { codes, records, .. }, mut bases) = (self.reference, 0);
        let contigs = assembly.read(coding).inspect(|contig| bases += count_bases(contig));
        let (mut layout, mut differences) = (self.locator.lay_out(contigs), Differences::default());
        if LEAST_MATCHED_PART * layout.shared < bases.min(codes.len()).max(1) {
            return None;
        }
        let pieces = std::mem::take(&mut layout.pieces);
        for record in 0..records.len() {
            let [start, end] =
                [record, record + 1].map(|at| pieces.partition_point(|one| one.record < at));
            self.align(record, &pieces[start..end], end - start == pieces.len(), &mut differences);
        }
        Some((layout, differences))
    }

    /// Aligns the pieces of one record. `are_all` says that the genome has no others.
    fn align(
        &self,
        record: usize,
        pieces: &[PlacedPiece],
        are_all: bool,
        differences: &mut Differences,
    ) {
        let (Range { start, end }, reference) =
            (self.reference.records[record].clone(), &self.reference.codes);
        let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else {
            differences.edits.extend((start < end).then(|| Edit { start, end, codes: [].into() }));
            return;
        };
        // A transposon alone does not show that a genome has the plasmid which carries it.
        let is_present = are_all
            || 2 * pieces.iter().map(|piece| piece.codes.len()).sum::<usize>() >= end - start;
        let missing = |room: usize, overhang: &[u8]| match is_present
            && count_bases(overhang) <= MAX_OVERHANG
        {
            true => room.saturating_sub(overhang.len()),
            false => 0,
        };
        let lowest = pieces.iter().map(|piece| piece.first.indexed).min().unwrap_or(start);
        let highest =
            pieces.iter().map(|piece| piece.last.indexed + piece.last.length).max().unwrap_or(end);
        let head = start..start + missing(lowest - start, &first.codes[..first.first.other]);
        let tail =
            end - missing(end - highest, &last.codes[last.last.other + last.last.length..])..end;
        let (mut codes, mut joins) = (reference[head.clone()].to_vec(), Vec::new());
        for piece in pieces {
            joins.push(codes.len());
            codes.extend_from_slice(&piece.codes);
        }
        codes.extend_from_slice(&reference[tail.clone()]);
        let script = self.aligners[record].align(&codes, 0).unwrap_or_default();
        differences.add(script, start, &joins[1..], NO_BASE);
        differences.unknown.extend([head, tail].into_iter().filter(|range| !range.is_empty()));
    }
}
