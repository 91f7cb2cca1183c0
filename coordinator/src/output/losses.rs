//! For long related sequences: where the first solution loses symbols, and to which sequences.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::fmt::Write;
use std::ops::Range;

use mlcs_common::input::{Buffer, InputError};
use rayon::prelude::*;

use super::Finding;
use super::stretches::Placer;

/// A shorter solution is easier to read in the sequences themselves.
const MIN_LENGTH: usize = 200;
const BINS: usize = 340;
/// The sequences that tell what is usual between two symbols of the solution.
const SAMPLE: usize = 48;
/// A word of this length is no chance match.
const WORD: usize = 12;

pub(super) struct Losses {
    /// The sequence that the losses are shown along, which is the reference or else the first, and its length.
    pub index: usize,
    pub length: usize,
    /// For equal parts of the first sequence, the share of its symbols that the solution lacks.
    lost_shares: Vec<f64>,
    /// The names of the sequences that cost most, with that cost, highest first.
    pub costs: Vec<(String, usize)>,
}

/// What a sequence holds before each symbol of the solution and after the last, where that is not
/// nothing.
fn between<'a>(stretches: &[Range<usize>], codes: &'a [u32]) -> HashMap<usize, &'a [u32]> {
    let (mut texts, mut done, mut end) = (HashMap::new(), 0, 0);
    for stretch in stretches.iter().cloned().chain(std::iter::once(codes.len()..codes.len())) {
        if stretch.start > end {
            texts.insert(done, &codes[end..stretch.start]);
        }
        (done, end) = (done + stretch.len(), stretch.end);
    }
    texts
}

/// The symbols of `usual` that a sequence holds near a place of the solution. It may have lent them to the solution,
/// which then lies scattered among them, and it has not lost them for that.
fn held_nearby(usual: &[u32], place: usize, stretches: &[Range<usize>], codes: &[u32]) -> usize {
    let position = stretches.iter().cloned().flatten().nth(place).unwrap_or(codes.len());
    let near = &codes
        [position.saturating_sub(2 * usual.len())..codes.len().min(position + 2 * usual.len())];
    let words = HashSet::<_>::from_iter(near.windows(WORD));
    let starts = usual.windows(WORD).enumerate().filter(|(_, word)| words.contains(word));
    starts
        .fold((0, 0), |(held, end), (start, _)| {
            (held + start + WORD - start.max(end), start + WORD)
        })
        .0
}

impl Losses {
    /// `None` unless the solution is long, and the first sequence holds it in at least a third of its symbols.
    pub fn of(finding: &Finding, most_costly: usize) -> Result<Option<Self>, InputError> {
        let (sequences, kept) = (finding.sequences, finding.outcome.length());
        let index = finding.preparation.map_or(0, |prepared| prepared.genomes.reference_index());
        let length = sequences.length(index);
        if kept < MIN_LENGTH || 3 * kept < length || finding.is_missing(index) {
            return Ok(None);
        }
        let (placer, bins) = (Placer::new(finding), BINS.min(length));
        let mut is_lost = vec![true; length];
        for stretch in placer.stretches(sequences.codes().symbols(index, &mut Buffer::default())) {
            is_lost[stretch].fill(false);
        }
        let share = |bin| {
            let part = &is_lost[bin * length / bins..(bin + 1) * length / bins];
            part.iter().filter(|&&lost| lost).count() as f64 / part.len() as f64
        };
        Ok(Some(Self {
            index,
            length,
            lost_shares: (0..bins).map(share).collect(),
            costs: costs(finding, &placer, kept, most_costly)?,
        }))
    }

    /// A band along the first sequence, with what is lost of each part rising from its lower edge.
    pub fn svg(&self) -> String {
        let (left, width, top, height) = (48.0, 652.0, 26.0, 90.0);
        let most = self.lost_shares.iter().copied().fold(0.01, f64::max);
        let (bar, bottom) = (width / self.lost_shares.len() as f64, top + height);
        let mut svg = format!(
            r#"<svg id="losses" viewBox="0 0 720 156" role="img" aria-label="Symbols kept and lost along the first sequence"><rect class="kept" x="{left}" y="{top}" width="{width}" height="{height}"/><text x="{left}" y="16">Share of the symbols that is lost; the rest is kept</text><text x="42" y="{}" text-anchor="end">{:.0}%</text><text x="42" y="{bottom}" text-anchor="end">0%</text>"#,
            top + 10.0,
            100.0 * most
        );
        for (bin, share) in self.lost_shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            let (x, tall) = (left + bar * bin as f64, (height * share / most).max(1.0));
            _ = write!(
                svg,
                r#"<rect class="lost" x="{x:.1}" y="{:.1}" width="{bar:.2}" height="{tall:.1}"/>"#,
                bottom - tall
            );
        }
        for quarter in 0..=4 {
            let (x, position) =
                (left + width * quarter as f64 / 4.0, (self.length * quarter / 4).max(1));
            let anchor = if quarter == 4 { "end" } else { "middle" };
            _ = write!(
                svg,
                r#"<text x="{x}" y="{}" text-anchor="{anchor}">{position}</text>"#,
                bottom + 18.0
            );
        }
        svg + "</svg>"
    }
}

/// A sequence's cost is the symbols that it lacks of what most others hold between two symbols of
/// the solution.
fn costs(
    finding: &Finding,
    placer: &Placer,
    length: usize,
    most: usize,
) -> Result<Vec<(String, usize)>, InputError> {
    let input = finding.input;
    let sample = Vec::from_iter(
        (0..input.count())
            .step_by(input.count().div_ceil(SAMPLE))
            .filter(|&index| !finding.is_missing(index)),
    );
    let sampled = input.select(sample.clone())?;
    let (view, mut buffer, mut counts) = (sampled.codes(), Buffer::default(), HashMap::new());
    // Ends are trimmed in many places, so there only lengths are compared.
    let ends = |texts: &mut HashMap<usize, &[u32]>| {
        [0, length].map(|place| texts.remove(&place).map_or(0, <[u32]>::len))
    };
    let mut sampled_ends = Vec::new();
    for index in sample.clone() {
        let codes = view.symbols(index, &mut buffer);
        let mut texts = between(&placer.stretches(codes), codes);
        sampled_ends.push(ends(&mut texts));
        for (place, text) in texts {
            *counts.entry((place, text.to_vec())).or_insert(0) += 1;
        }
    }
    counts.retain(|_, count| 2 * *count > sample.len());
    let usual_ends = [0, 1].map(|end| {
        sampled_ends.select_nth_unstable_by_key(sample.len() / 2, |ends| ends[end]).1[end]
    });
    let cost = |index, codes: &[u32]| {
        let stretches = placer.stretches(codes);
        let mut own = between(&stretches, codes);
        let trimmed =
            usual_ends.iter().zip(ends(&mut own)).map(|(usual, own)| usual.saturating_sub(own));
        let lacking = |(place, usual): &(usize, Vec<u32>)| {
            let own = own.get(place).copied().unwrap_or_default();
            // Equal places count where nothing was inserted or deleted, and otherwise equal ends.
            let same =
                |&(&code, &other): &(&u32, &u32)| code == other || placer.matches(code, other);
            let pairs = own.iter().zip(usual);
            let ends = || {
                pairs.clone().take_while(same).count()
                    + own.iter().rev().zip(usual.iter().rev()).take_while(same).count()
            };
            let held =
                if own.len() == usual.len() { pairs.clone().filter(same).count() } else { ends() };
            match usual.len().saturating_sub(held.min(own.len())) {
                lacked @ ..WORD => lacked,
                lacked => lacked.min(usual.len() - held_nearby(usual, *place, &stretches, codes)),
            }
        };
        (index, counts.keys().map(lacking).chain(trimmed).sum::<usize>())
    };
    let mut costs = Vec::new();
    for part in input.parts() {
        let part = part?;
        let (view, holders) = (
            part.codes(),
            Vec::from_iter(part.indices().filter(|&index| !finding.is_missing(index))),
        );
        let cost = |buffer: &mut Buffer, index| cost(index, view.symbols(index, buffer));
        let mut own: Vec<_> = holders
            .into_par_iter()
            .map_init(Buffer::default, cost)
            .filter(|&(_, cost)| cost > 0)
            .collect();
        own.sort_by_key(|&(_, cost)| Reverse(cost));
        costs.extend(own.into_iter().take(most).map(|(index, cost)| (part.name(index), cost)));
        costs.sort_by_key(|&(_, cost)| Reverse(cost));
        costs.truncate(most);
    }
    Ok(costs)
}
