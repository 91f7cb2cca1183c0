//! Signs that records which are read as they are need preparing, or hold an inversion.

use std::cmp::Reverse;

use super::compared::Reference;
use super::group::{self, Assembly};
use super::letters::Coding;
use super::place::{ContigLayout, Inversion, Locator};
use crate::Sequences;
use crate::base::input_error::excerpt;
use crate::base::{memory, parallel};
use crate::input::Kind;

/// More records than this are reads, and so are records that are all shorter than the next.
const MAX_RECORDS: usize = 200_000;
const LEAST_LENGTH: usize = 1000;
/// At most so many records are placed, and no more than come to so many letters, but at least the last number.
const MAX_PLACED: usize = 256;
const PLACED_LETTERS: usize = 1 << 24;
const LEAST_PLACED: usize = 6;
/// What the look takes for each letter of the longest record.
const BYTES_PER_LETTER: u64 = 12;
/// A record is related to the longest if one in so many of its letters is in a match.
const MATCHED_PART: usize = 4;
/// A rotation by less than one part in this many of a record costs too little to speak of.
const ROTATION_PART: usize = 200;
/// The contigs of a draft differ in length by this factor at least, and the longest has so many letters.
const DRAFT_SPREAD: usize = 10;
const LEAST_DRAFT_CONTIG: usize = 10_000;
const MAX_INVERSIONS_TOLD: usize = 5;

/// A warning for each of the largest inversions. `records` has the names of the reference's records.
pub(super) fn tell_inversions<'a>(
    inversions: impl Iterator<Item = (&'a str, &'a Inversion)>,
    reference: &Reference,
    records: &[(String, usize)],
) -> Vec<String> {
    let mut all = Vec::from_iter(inversions);
    all.sort_by_key(|(_, inversion)| Reverse(inversion.range.len()));
    let tell = |&(name, inversion): &(&str, &Inversion)| {
        let (start, record) =
            (reference.locate(inversion.range.start).1, &records[inversion.record].0);
        format!(
            "{} has an inversion at {} to {} of {}, which costs about {} letters",
            excerpt(name),
            start + 1,
            start + inversion.range.len(),
            excerpt(record),
            inversion.cost
        )
    };
    let more = all.len().checked_sub(MAX_INVERSIONS_TOLD + 1);
    let more = more.map(|more| format!("smaller inversions: {}", more + 1));
    all.iter().take(MAX_INVERSIONS_TOLD).map(tell).chain(more).collect()
}

/// Warnings of drafts, segments, rotated circles, fragments and inversions, from a sample of the records.
/// `budget` is the memory that the records and the look may take.
pub fn warnings(records: &Sequences, budget: u64) -> Vec<String> {
    if records.kind() != Kind::Dna || !(2..=MAX_RECORDS).contains(&records.count()) {
        return Vec::new();
    }
    let lengths = Vec::from_iter(records.indices().map(|index| records.length(index)));
    let longest = (0..lengths.len()).rev().max_by_key(|&index| lengths[index]).unwrap_or(0);
    let bytes = records.memory() + BYTES_PER_LETTER * lengths[longest] as u64;
    if lengths[longest] < LEAST_LENGTH || bytes > budget + memory::SLACK {
        return Vec::new();
    }
    parallel::in_pool(|| look(records, &lengths, longest))
}

fn look(records: &Sequences, lengths: &[usize], longest: usize) -> Vec<String> {
    let coding = Coding::of_dna(records);
    let reference = Reference::new(&Assembly::of_record(records, longest), &coding);
    let locator = Locator::new(&reference.codes, &reference.records);
    let usual = lengths.iter().sum::<usize>() / lengths.len();
    let most = (PLACED_LETTERS / usual.max(1)).clamp(LEAST_PLACED, MAX_PLACED);
    let sample =
        (0..lengths.len()).step_by(lengths.len().div_ceil(most)).filter(|&index| index != longest);
    let placed = parallel::each(sample).map(|index| {
        let assembly = Assembly::of_record(records, index);
        let layout = ContigLayout { pieces: Vec::new(), ..locator.lay_out(assembly.read(&coding)) };
        (index, assembly.name, layout)
    });
    let (related, unrelated): (Vec<_>, Vec<_>) = placed
        .iter()
        .partition(|(index, _, layout)| MATCHED_PART * layout.shared > lengths[*index]);
    let mut warnings = Vec::new();
    if unrelated.len() >= related.len() && has_parts(records, &coding, lengths, !related.is_empty())
    {
        return vec![
            "the records look like the contigs or segments of genomes, and each is taken for a sequence of its own; \
             with --genomes each file is one genome"
                .into(),
        ];
    }
    let is_rotated = |layout: &ContigLayout| {
        layout.rotations.iter().any(|&by| ROTATION_PART * by > lengths[longest])
    };
    let reference_name = excerpt(&reference.assembly.name);
    if let Some((_, name, _)) = related.iter().find(|one| is_rotated(&one.2)) {
        let name = excerpt(name);
        // A linear genome with terminal repeats, such as a provirus, can look the same.
        warnings.push(format!("{name} and {reference_name} start at different places, as copies of a circular genome can; --genomes rotates them"));
    }
    if let Some((index, name, _)) = related.iter().find(|one| 2 * lengths[one.0] < lengths[longest])
    {
        let (name, length) = (excerpt(name), lengths[*index]);
        warnings.push(format!("{name} is a fragment of {length} letters among whole genomes such as {reference_name}; --genomes fills what it lacks"));
    }
    let inversions = related
        .iter()
        .flat_map(|(_, name, layout)| layout.inversions.iter().map(|one| (name.as_str(), one)));
    warnings.extend(tell_inversions(
        inversions,
        &reference,
        &[(reference.assembly.name.clone(), 0)],
    ));
    warnings
}

/// Whether some file holds the parts of a genome. `has_relative` says that the longest record has one.
fn has_parts(records: &Sequences, coding: &Coding, lengths: &[usize], has_relative: bool) -> bool {
    let files = group::assemblies(records, true);
    let is_draft = |file: &Assembly| {
        let own = || file.contigs.iter().map(|contig| lengths[contig.start]);
        let longest = own().max().unwrap_or(0);
        longest >= LEAST_DRAFT_CONTIG && own().any(|length| DRAFT_SPREAD * length < longest)
    };
    let largest =
        files.iter().max_by_key(|file| file.contigs.len()).filter(|file| file.contigs.len() > 1);
    largest.is_some_and(|file| {
        (is_draft(file) || files.len() > 1 && has_relative)
            && !file.covers_one_place(records, coding)
    })
}
