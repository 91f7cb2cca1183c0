//! Makes one sequence of each genome, in the order and on the strand of a reference.

use std::ops::Range;

use super::compared::{Genomes, Reference};
use super::consensus::Consensus;
use super::edits::{Differences, Edit, apply};
use super::group::{self, Assembly};
use super::letters::{Coding, count_bases};
use super::options::GenomeOptions;
use super::place::{ContigLayout, Locator, PlacedPiece};
use super::signs::tell_inversions;
use crate::Sequences;
use crate::base::bytes::Bytes;
use crate::base::{memory, parallel};
use crate::input::{InputError, Kind, MAX_LENGTH};
use crate::method::columns::Aligner;

/// A genome is placed if one in so many of its bases, or of the reference's, is in a match.
const LEAST_MATCHED_PART: usize = 10;
/// If most genomes cannot be placed, the reference is the odd one. So many are tried.
const REFERENCES_TRIED: usize = 3;
/// A genome with more bases than this beyond its last match does not end there, but differs.
const MAX_OVERHANG: usize = 200;
/// What preparing takes for each letter of the reference, and what each thread takes for each of a genome.
const BYTES_PER_LETTER: (u64, u64) = (14, 8);

/// Genomes that are ready for the search.
#[non_exhaustive]
pub struct PreparedGenomes {
    /// One for each genome that could be placed.
    pub sequences: Sequences,
    /// How each of those differs from the reference.
    pub genomes: Genomes,
    /// The names of the others.
    pub left_out: Vec<String>,
    /// What was done, each as a phrase such as "2 circles rotated".
    pub changes: Vec<String>,
    /// What costs length, and has been left as it is.
    pub warnings: Vec<String>,
}

/// Places genomes on one reference, and aligns them to it.
struct Placing<'a> {
    coding: &'a Coding,
    reference: &'a Reference,
    locator: Locator<'a>,
    aligners: Vec<Aligner<'a>>,
}

impl<'a> Placing<'a> {
    fn new(reference: &'a Reference, coding: &'a Coding) -> Self {
        let aligner = |record: &Range<usize>| {
            Aligner::new(&coding.alphabet, &reference.codes[record.clone()])
        };
        let (locator, aligners) = parallel::join(
            || Locator::new(&reference.codes, &reference.records),
            || reference.records.iter().map(aligner).collect(),
        );
        Self { coding, reference, locator, aligners }
    }

    /// `None` if the genome shares too little with the reference. The layout comes without its pieces.
    fn place(&self, assembly: &Assembly) -> Option<(ContigLayout, Differences)> {
        let (Reference { codes, records, ambiguous, .. }, mut bases) = (self.reference, 0);
        let (mut layout, mut differences) = (ContigLayout::default(), Differences::default());
        if assembly.contigs != self.reference.assembly.contigs {
            let contigs = assembly.read(self.coding).inspect(|contig| bases += count_bases(contig));
            layout = self.locator.lay_out(contigs);
            if LEAST_MATCHED_PART * layout.shared < bases.min(codes.len()).max(1) {
                return None;
            }
            let pieces = std::mem::take(&mut layout.pieces);
            for record in 0..records.len() {
                let [start, end] =
                    [record, record + 1].map(|at| pieces.partition_point(|one| one.record < at));
                self.align(
                    record,
                    &pieces[start..end],
                    end - start == pieces.len(),
                    &mut differences,
                );
            }
        }
        differences.settle(codes, ambiguous, self.coding.no_data());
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
        differences.add(script, start, &joins[1..], self.coding.no_data());
        differences.unknown.extend([head, tail].into_iter().filter(|range| !range.is_empty()));
    }
}

impl PreparedGenomes {
    /// Groups the records into genomes, and orders, turns, rotates and fills each against a reference.
    pub fn new(records: &Sequences, options: &GenomeOptions) -> Result<Self, InputError> {
        parallel::in_pool(|| Self::in_pool(records, options))
    }

    fn in_pool(records: &Sequences, options: &GenomeOptions) -> Result<Self, InputError> {
        let refuse = |index, cause: &str| InputError::whole(records.origin(index).0, cause);
        if records.kind() != Kind::Dna {
            return Err(refuse(
                0,
                "--genomes takes DNA, and this is not read as DNA; see --alphabet",
            ));
        }
        let (coding, by_file) =
            (Coding::of_dna(records), group::is_by_file(records, options.grouping));
        let all = group::assemblies(records, by_file);
        check_memory(records, &all, options).map_err(|cause| refuse(0, &cause))?;
        parallel::each(&all).try_for_each(|one| match one.covers_one_place(records, &coding) {
            true => Err(refuse(
                one.first_record(),
                "its records all cover the same place, so they are not the parts of one genome; \
                 pass --genomes=records if each is a genome",
            )),
            false => Ok(()),
        })?;
        let candidates = match &options.reference {
            Some(name) => vec![group::named(&all, records, name)?],
            None => group::most_complete(&all, &coding),
        };
        let mut tries = Vec::new();
        for &candidate in candidates.iter().take(REFERENCES_TRIED) {
            let reference = Reference::new(&all[candidate], &coding);
            let placing = Placing::new(&reference, &coding);
            let placed = parallel::each(&all).map(|one| placing.place(one));
            let count = placed.iter().flatten().count();
            tries.push((count, reference, placed));
            if 2 * count > all.len() {
                break;
            }
        }
        let best = tries.into_iter().rev().max_by_key(|one| one.0);
        let Some((_, reference, placed)) = best.filter(|best| best.0 >= all.len().min(2)) else {
            let hint = if by_file {
                ""
            } else {
                "; pass --genomes=files if its records are the contigs of one"
            };
            return Err(refuse(0, &format!("no two genomes are related{hint}")));
        };
        let mut genomes =
            Genomes { given: records.clone(), coding, reference, members: Vec::new() };
        let (mut layouts, mut left_out) = (Vec::new(), Vec::new());
        for (assembly, placed) in all.into_iter().zip(placed) {
            match placed {
                Some((layout, differences)) => {
                    genomes.members.push((assembly, differences));
                    layouts.push(layout);
                }
                None => left_out.push(assembly.name),
            }
        }
        let undone = mend(&mut genomes, options);
        let Genomes { coding, reference: Reference { codes, .. }, members, .. } = &genomes;
        let sequences = records.derive_dna(members.len(), |index| {
            let (assembly, Differences { edits, .. }) = &members[index];
            (
                assembly.first_record(),
                &assembly.name,
                coding.spell_bases(apply(codes, 0..codes.len(), edits)),
            )
        });
        let warnings =
            tell_inversions(genomes.names().zip(&layouts), &genomes.reference, &genomes.records());
        Ok(Self {
            sequences,
            changes: changes(&genomes, &layouts, undone),
            genomes,
            left_out,
            warnings,
        })
    }
}

fn check_memory(
    records: &Sequences,
    all: &[Assembly],
    options: &GenomeOptions,
) -> Result<(), String> {
    let letters = |one: &Assembly| {
        one.contigs.iter().cloned().flatten().map(|index| records.length(index)).sum()
    };
    let longest: usize = all.iter().map(letters).max().unwrap_or(0);
    let threads = rayon::current_num_threads().min(all.len()) as u64;
    match 2 * records.memory()
        + longest as u64 * (BYTES_PER_LETTER.0 + threads * BYTES_PER_LETTER.1)
    {
        _ if longest > MAX_LENGTH => Err(format!("a genome has more than {MAX_LENGTH} letters")),
        bytes if bytes > options.memory.unwrap_or_else(memory::default_budget) + memory::SLACK => {
            Err(format!(
                "preparing the genomes takes about {}, which is more than the memory budget; raise --memory",
                Bytes(bytes)
            ))
        }
        _ => Ok(()),
    }
}

/// Fills and undoes, and gives the number of differences that were undone.
fn mend(genomes: &mut Genomes, options: &GenomeOptions) -> usize {
    let all = Vec::from_iter(genomes.members.iter().map(|member| &member.1));
    let least = options.min_frequency.map_or(0, |frequency| frequency.of(all.len()));
    let consensus = Consensus::new(&all, genomes.reference.codes.len());
    parallel::each(&mut genomes.members)
        .map(|member| consensus.mend(&mut member.1, least))
        .into_iter()
        .sum()
}

fn changes(genomes: &Genomes, layouts: &[ContigLayout], undone: usize) -> Vec<String> {
    let sum = |count: fn(&ContigLayout) -> usize| layouts.iter().map(count).sum::<usize>();
    let contigs =
        genomes.members.iter().map(|member| member.0.contigs.len()).filter(|&count| count > 1);
    let unknown = genomes.members.iter().flat_map(|member| &member.1.unknown).map(Range::len);
    let separators = genomes.members.len() * genomes.reference.records.len();
    let unplaced = sum(|layout| layout.unplaced.iter().sum());
    let counts = [
        (contigs.sum(), "contig", "ordered".into()),
        (sum(|layout| layout.turned), "record", "turned".into()),
        (sum(|layout| layout.rotations.len()), "circle", "rotated".into()),
        (sum(|layout| layout.cuts), "cut", "made in contigs".into()),
        (
            sum(|layout| layout.unplaced.len()),
            "contig",
            format!("of {unplaced} letters left out with no place"),
        ),
        (
            unknown.sum::<usize>().saturating_sub(separators),
            "letter",
            "filled where there was no data".into(),
        ),
        (undone, "rare difference", String::from("undone")),
    ];
    let phrase =
        |(count, noun, rest)| format!("{count} {noun}{} {rest}", if count == 1 { "" } else { "s" });
    counts.into_iter().filter(|change| change.0 > 0).map(phrase).collect()
}
