//! Finds the records that stand out from the rest: short, rich in N, repetitive, reversed or unrelated.
//!
//! Ordinary input must not pay for this. So lengths and letters are judged by what is known of whole
//! chunks, and words are compared only if a small sample shows that the records are related.

use super::strands::{Likeness, Words};
use crate::base::parallel;
use crate::input::guess;
use crate::input::store::chunk::Chunk;
use crate::input::store::stored::Stored;
use crate::input::{Flaw, InputError, Kind};

/// The records that give the typical length.
const LENGTH_SAMPLE: usize = 256;
/// One record in twelve gives words, within these limits, and within so many letters if it can.
const WORD_SAMPLE: std::ops::RangeInclusive<usize> = 4..=32;
const SAMPLE_LETTERS: usize = 1 << 22;
/// Records are related if most share this much of their words with others. One is unrelated if it
/// shares so many times less than most, though it has enough words to tell.
const RELATED_SHARE: f64 = 0.1;
const UNRELATED_RATIO: f64 = 16.0;
const EXPECTED_SHARED: f64 = 12.0;
/// A record is rich in ambiguity codes above this share, if most are far below it.
const AMBIGUOUS_SHARE: f64 = 0.05;
/// A stretch of a record with this many words is compared first, which settles nearly every ordinary one.
const PROBED_WORDS: usize = 12;
/// A record stands out by lacking two bases if most have so many of each. Most show all within their head.
const PLENTY: usize = 8;
const HEAD: usize = 64;

#[derive(Default)]
pub(crate) struct Survey {
    pub typical_length: usize,
    /// By index, with the worst flaw of each.
    pub flawed: Vec<(usize, Flaw)>,
    /// All that are on the other strand than most, whatever else they are.
    pub reversed: Vec<usize>,
}

/// What is asked of the survey.
#[derive(Clone, Copy)]
pub(crate) struct Scope {
    pub kind: Kind,
    pub codes_cost: bool,
    /// Whether every record is compared whole, even if few seem related.
    pub is_thorough: bool,
}

/// Some records, evenly spread, as a chunk and an index in it.
fn spread(chunks: &[Stored], most: usize) -> Vec<(&Stored, usize)> {
    let count: usize = chunks.iter().map(|chunk| chunk.count).sum();
    let mut wanted = (0..most.min(count)).map(|index| index * count / most.min(count)).peekable();
    let (mut records, mut start) = (Vec::new(), 0);
    for chunk in chunks {
        while let Some(index) = wanted.next_if(|&index| index < start + chunk.count) {
            records.push((chunk, index - start));
        }
        start += chunk.count;
    }
    records
}

fn median<T: Copy + PartialOrd + Default>(mut values: Vec<T>) -> T {
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    values.get(values.len() / 2).copied().unwrap_or_default()
}

/// Bits 1 and 2 tell the bases apart, and U is like T in those.
fn rarest_base(text: &[u8]) -> usize {
    let mut counts = [0; 4];
    text.iter().take(64 * PLENTY).for_each(|letter| counts[usize::from(letter >> 1 & 3)] += 1);
    counts.into_iter().min().unwrap_or(0)
}

/// The indices of the records that have at most two of the bases. An ambiguity code passes for all.
fn of_two_bases(chunk: &Chunk) -> Vec<usize> {
    let bit =
        |letter: u8| Some(if b"ACGTU".contains(&letter) { 1 << (letter >> 1 & 3) } else { 15 });
    let (decoder, mut buffer) = (chunk.decoder(bit), Vec::new());
    let mut lacks = |index, most| {
        chunk
            .head(index, most, &decoder, &mut buffer)
            .iter()
            .fold(0u8, |all, bit| all | bit)
            .count_ones()
            <= 2
    };
    (0..chunk.len())
        .filter(|&index| {
            !chunk.starts_with_four_letters(index) && lacks(index, HEAD) && lacks(index, usize::MAX)
        })
        .collect()
}

impl Survey {
    pub fn new(chunks: &[Stored], scope: Scope) -> Result<Self, InputError> {
        let mut sample = Vec::new();
        for (chunk, index) in spread(chunks, LENGTH_SAMPLE) {
            let length = if chunk.shortest == chunk.longest {
                chunk.shortest
            } else {
                chunk.read()?.length_of(index)
            };
            sample.push((length, chunk, index));
        }
        let typical = median(sample.iter().map(|record| record.0).collect());
        sample.retain(|record| 2 * record.0 >= typical);
        let count: usize = chunks.iter().map(|chunk| chunk.count).sum();
        let wanted = if scope.is_thorough { *WORD_SAMPLE.end() } else { count / 12 };
        let size = wanted
            .min(SAMPLE_LETTERS / typical.max(1))
            .clamp(*WORD_SAMPLE.start(), *WORD_SAMPLE.end());
        let sample = sample
            .iter()
            .step_by(sample.len().div_ceil(size).max(1))
            .filter(|_| scope.kind != Kind::Text);
        let text = |&(_, chunk, index): &(usize, &Stored, usize)| {
            let chunk = chunk.read()?;
            Ok(chunk.get(index, &chunk.decoder(Some), &mut Vec::new()).to_vec())
        };
        let sample = sample.map(text).collect::<Result<Vec<_>, InputError>>()?;
        let (words, likenesses) = Words::new(&sample, scope.kind == Kind::Dna, typical);
        let is_code: [bool; 256] =
            std::array::from_fn(|byte| guess::expansion(scope.kind, byte as u8).is_some());
        let mut judge = Judge {
            typical,
            is_code,
            is_thorough: scope.is_thorough,
            usual_share: median(likenesses.into_iter().map(Likeness::share).collect()),
            words,
            codes_cost: scope.codes_cost,
            are_bases_common: scope.kind == Kind::Dna
                && median(sample.iter().map(|text| rarest_base(text)).collect()) >= PLENTY,
        };
        judge.codes_cost &= 4.0
            * median(sample.iter().map(|text| judge.code_share(text)).collect())
            < AMBIGUOUS_SHARE;
        let verdicts: Vec<_> = parallel::each(chunks).try_map(|chunk| judge.chunk(chunk))?;
        Ok(Self { typical_length: typical, ..Self::of(chunks, verdicts) })
    }

    fn of(chunks: &[Stored], verdicts: Vec<Vec<RecordVerdict>>) -> Self {
        let strand = |wanted| {
            verdicts.iter().flatten().filter(move |verdict| verdict.is_reversed == Some(wanted))
        };
        let first =
            verdicts.iter().flatten().find_map(|verdict| verdict.is_reversed).unwrap_or(false);
        // In a tie, the first record's strand stays.
        let minority = first ^ (strand(first).count() >= strand(!first).count());
        let (mut survey, mut start) = (Self::default(), 0);
        for (chunk, verdicts) in chunks.iter().zip(&verdicts) {
            for (index, verdict) in (start..).zip(verdicts) {
                let is_reversed = verdict.is_reversed == Some(minority);
                survey.reversed.extend(is_reversed.then_some(index));
                survey.flawed.extend(
                    verdict
                        .flaw
                        .or(is_reversed.then_some(Flaw::Reversed))
                        .map(|flaw| (index, flaw)),
                );
            }
            start += chunk.count;
        }
        survey
    }
}

struct RecordVerdict {
    flaw: Option<Flaw>,
    /// Against the sample, if its words tell.
    is_reversed: Option<bool>,
}

struct Judge {
    typical: usize,
    is_code: [bool; 256],
    codes_cost: bool,
    are_bases_common: bool,
    is_thorough: bool,
    words: Words,
    usual_share: f64,
}

impl Judge {
    fn code_share(&self, text: &[u8]) -> f64 {
        text.iter().filter(|&&byte| self.is_code[usize::from(byte)]).count() as f64
            / text.len().max(1) as f64
    }

    fn likeness(&self, text: &[u8]) -> Likeness {
        let probe = text[text.len() / 3..]
            .get(..self.words.letters_for(PROBED_WORDS))
            .filter(|_| !self.is_thorough);
        let is_ordinary =
            |some: &Likeness| some.is_forward() && 4.0 * some.share() >= self.usual_share;
        probe
            .map(|probe| self.words.likeness(probe))
            .filter(is_ordinary)
            .unwrap_or_else(|| self.words.likeness(text))
    }

    /// One for each record, or none if the chunk is known to be ordinary.
    fn chunk(&self, stored: &Stored) -> Result<Vec<RecordVerdict>, InputError> {
        let codes: u64 = stored
            .letters()
            .filter(|letter| self.is_code[usize::from(letter.0)])
            .map(|letter| letter.1)
            .sum();
        let may_be_rich =
            self.codes_cost && codes as f64 > AMBIGUOUS_SHARE * stored.shortest as f64;
        let are_related = self.usual_share >= RELATED_SHARE;
        let (compares, is_short) =
            (are_related || self.is_thorough, |length: usize| 2 * length < self.typical);

        let chunk = stored.read()?;
        let mut buffer = Vec::new();
        let repetitive = if self.are_bases_common { of_two_bases(&chunk) } else { Vec::new() };
        if !is_short(stored.shortest) && !may_be_rich && !compares && repetitive.is_empty() {
            return Ok(Vec::new());
        }
        let decoder = chunk.decoder(Some);
        let verdict = |index| {
            let text =
                if may_be_rich || compares { chunk.get(index, &decoder, &mut buffer) } else { &[] };
            let likeness = if compares { self.likeness(text) } else { Likeness::default() };
            let is_unrelated = are_related
                && likeness.words as f64 * self.usual_share >= EXPECTED_SHARED
                && likeness.share() * UNRELATED_RATIO < self.usual_share;
            let flaw = match is_short(chunk.length_of(index)) {
                true => Some(Flaw::Short),
                false if may_be_rich && self.code_share(text) > AMBIGUOUS_SHARE => {
                    Some(Flaw::Ambiguous)
                }
                false if repetitive.binary_search(&index).is_ok() => Some(Flaw::Repetitive),
                false => is_unrelated.then_some(Flaw::Unrelated),
            };
            RecordVerdict {
                flaw,
                is_reversed: (likeness.is_reversed() || likeness.is_forward())
                    .then(|| likeness.is_reversed()),
            }
        };
        Ok((0..chunk.len()).map(verdict).collect())
    }
}
