//! Warnings that an input may not be what it is read as.

use std::cmp::Reverse;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::draft::Draft;
use crate::base::input_error::excerpt;
use crate::base::spellings::Spellings;
use crate::input::formats::sniff::InputFormat;
use crate::input::guess::{self, ByteCounts};
use crate::input::store::stored::Stored;
use crate::input::stream::lines::words;
use crate::input::{InputError, Kind};

/// A record looks like tokens from this many on, unless they are longer than this on average.
const LEAST_TOKENS: usize = 3;
const TOKEN_LENGTH: usize = 16;
/// Only the start of a record is looked at.
const SAMPLE: usize = 4096;
/// Residues are set in blocks of these sizes, or one by one.
const BLOCKS: [usize; 2] = [10, 3];
/// No program wraps sequences at fewer columns than this, or at more.
const WIDTHS: std::ops::RangeInclusive<usize> = 40..=200;
/// A log with more activities than this has not been typed.
const MAX_ACTIVITIES: usize = 10_000;
const MAX_CHARACTERS_TOLD: usize = 8;

/// The `--tokens` that a record seems to need.
fn tokens_of(text: &[u8], kind: Kind) -> Option<(&'static str, &'static str)> {
    let are_tokens = |count: usize| count >= LEAST_TOKENS && text.len() <= TOKEN_LENGTH * count;
    if are_tokens(text.split(|&byte| byte == b',').count()) {
        return Some(("field", "comma"));
    }
    // Among residues a number is a position.
    let is_position = |word: &[u8]| kind != Kind::Text && word.iter().all(u8::is_ascii_digit);
    let all = Vec::from_iter(words(text).filter(|word| !is_position(word)));
    let letters = |word: &[u8]| word.iter().filter(|byte| !byte.is_ascii_digit()).count();
    let but_last = &all[..all.len().saturating_sub(1)];
    let are_blocks = |size| but_last.iter().all(|word| letters(word).is_multiple_of(size));
    let has_digits = all.iter().any(|word| letters(word) < word.len());
    let is_layout = kind == Kind::Dna
        || kind == Kind::Protein
            && (are_blocks(BLOCKS[0])
                || !has_digits && (are_blocks(BLOCKS[1]) || 3 * all.len() > text.len()));
    (are_tokens(all.len()) && !is_layout).then_some(("word or number", "words"))
}

impl Draft {
    /// For records with names, whose kind was guessed.
    pub(crate) fn doubt_kind(&mut self, kind: Kind, counts: &ByteCounts) -> Result<(), InputError> {
        let Some(first) = self.editable().find(|chunk| self.sources[chunk.source()].is_named)
        else {
            return Ok(());
        };
        let name = self.sources[first.source()].name.clone();
        if first.has(b' ') || first.has(b'\t') || first.has(b',') {
            let judge = |_, text: &[u8]| {
                (!text.is_empty()).then(|| tokens_of(&text[..text.len().min(SAMPLE)], kind))
            };
            let tokens = first.read()?.find(judge).flatten();
            self.notes.warnings.extend(tokens.map(|(symbol, flag)| {
                format!("{name} is read by character; pass --tokens {flag} if each {symbol} is one symbol")
            }));
        }
        if kind == Kind::Text && counts.matching(|_| true) > 0 {
            let is_foreign = |byte: &u8| {
                let is_residue = guess::AMINO_ACIDS.contains(&byte.to_ascii_uppercase());
                counts.0[usize::from(*byte)] > 0 && !is_residue && !b"Xx-. ".contains(byte)
            };
            let mut foreign = Vec::from_iter((0..=u8::MAX).filter(is_foreign));
            if foreign.is_empty() {
                foreign.extend((0..=u8::MAX).filter(|&byte| counts.0[usize::from(byte)] > 0));
            }
            foreign.sort_by_key(|&byte| Reverse(counts.0[usize::from(byte)]));
            let shown = foreign
                .iter()
                .take(MAX_CHARACTERS_TOLD)
                .map(|byte| format!("`{}`", byte.escape_ascii()));
            self.notes.warnings.push(format!(
                "{name} is read as text, not as DNA or protein, because of {}; so case, gaps and spaces are symbols \
                 too. Pass --alphabet text if that is meant",
                Vec::from_iter(shown).join(", ")
            ));
        }
        Ok(())
    }

    /// Activities are typed by people, so two that differ only in case, accents, Unicode form, spaces
    /// or punctuation may be one.
    pub(crate) fn doubt_activities(&mut self, activities: &Spellings) {
        let key = |text: &str| {
            String::from_iter(text.to_lowercase().nfkd().filter(|letter| letter.is_alphanumeric()))
        };
        let mut seen = HashMap::new();
        let mut all = activities.iter().take(MAX_ACTIVITIES);
        let twins = all.find_map(|text| Some((seen.insert(key(text), text)?, text)));
        self.notes.warnings.extend(twins.map(|(one, other)| {
            format!(
                "the activities {} and {} are taken for different ones",
                excerpt(one),
                excerpt(other)
            )
        }));
    }

    /// The files of plain lines that look like one wrapped sequence: all lines are as long, but perhaps the last.
    pub(crate) fn find_wrapped(&mut self, warns: bool) -> Result<Vec<usize>, InputError> {
        let (mut wrapped, mut is_telling) = (Vec::new(), self.sources.len() > 1);
        for chunks in self.chunks.chunk_by(|a, b| a.source() == b.source()) {
            let (source, width) = (&self.sources[chunks[0].source()], chunks[0].longest);
            let Some((last, others)) = chunks.split_last() else { continue };
            let is_even = |chunk: &Stored| (chunk.shortest, chunk.longest) == (width, width);
            if !source.is_file
                || source.format != InputFormat::Plain
                || !WIDTHS.contains(&width)
                || !others.iter().all(is_even)
            {
                continue;
            }
            let (chunk, lines) =
                (last.read()?, chunks.iter().map(|chunk| chunk.count).sum::<usize>());
            if lines > 1
                && last.longest <= width
                && (0..last.count - 1).all(|index| chunk.length_of(index) == width)
            {
                wrapped.push(last.source());
                is_telling |= lines > 2 && last.shortest < width;
            }
        }
        if let Some(&source) = wrapped.first().filter(|_| is_telling && warns) {
            self.notes.warnings.push(format!(
                "{} has no header, so each line is a sequence, but it looks like one sequence that is wrapped; \
                 add a `>` line, or pass --genomes=files",
                self.sources[source].name
            ));
        }
        Ok(wrapped)
    }
}
