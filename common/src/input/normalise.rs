//! Turns the text of the records into symbols, once the whole input is known.
//!
//! Only chunks that need a change are repacked, so clean input costs nothing here.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::chunk::Chunk;
use super::guess::{self, Counts, NUCLEOTIDE_CODES, is_layout};
use super::meaning::Meaning;
use super::parse::Source;
use super::sniff::Format;
use super::stored::Stored;
use super::{Ambiguous, Input, InputError, Kind, MAX_SYMBOLS, Notes, Place, ReadOptions};

/// A sequence is called very short when the median is this many times as long.
const SHORT_RATIO: usize = 4;

pub(super) fn finish(
    chunks: Vec<Stored>,
    sources: Vec<Source>,
    options: &ReadOptions,
) -> Result<Input, InputError> {
    if sources.is_empty() {
        return Err(InputError::whole("input", "no file was named"));
    }
    let verbatim = sources
        .iter()
        .map(|source| source.format == Format::Benchmark && options.kind.is_none())
        .collect();
    let mut draft = Draft { chunks, sources, verbatim, notes: Notes::default() };
    let counts = draft.counts();
    let has_headers =
        draft.sources.iter().any(|source| matches!(source.format, Format::Fasta | Format::Fastq));
    let kind = options.kind.unwrap_or_else(|| guess::guess(&counts, has_headers));

    let mut chars = std::array::from_fn(|byte| char::from(byte as u8));
    if kind == Kind::Text {
        draft.decode_unicode(&counts, &mut chars)?;
        draft.note_text(options);
    } else {
        draft.clean_residues(kind, &counts, options.kind.is_some())?;
    }
    draft.apply_min_length(options.min_length)?;
    draft.note_ambiguity(kind, options.ambiguous);
    draft.note_short_record()?;
    let Draft { chunks, sources, notes, .. } = draft;
    let sources = sources.into_iter().map(|source| source.name).collect();
    let codes = chunks.iter().flat_map(Stored::letters).map(|letter| letter.0);
    let meaning = Meaning { sources, chars, notes, ..Meaning::new(codes, kind, options.ambiguous) };
    Ok(Input::new(chunks, meaning))
}

struct Draft {
    chunks: Vec<Stored>,
    sources: Vec<Source>,
    /// Per source, whether its bytes stay as they are.
    verbatim: Vec<bool>,
    notes: Notes,
}

impl Draft {
    fn editable(&self) -> impl Iterator<Item = &Stored> {
        self.chunks.iter().filter(|chunk| !self.verbatim[chunk.source()])
    }

    fn counts(&self) -> Counts {
        let mut counts = [0; 256];
        for (byte, count) in self.editable().flat_map(Stored::letters) {
            counts[usize::from(byte)] += count;
        }
        Counts(counts)
    }

    fn error(&self, chunk: &Chunk, index: usize, cause: String) -> InputError {
        let name = String::from_utf8_lossy(chunk.labels.name(index)).into_owned();
        let place = Place::Record(chunk.labels.record(index), name);
        InputError::new(&self.sources[chunk.labels.source].name, place, cause)
    }

    /// Describes the first byte that passes `test`, at its record.
    fn locate(
        &self,
        test: impl Fn(u8) -> bool,
        describe: impl Fn(String) -> String,
    ) -> Result<Option<InputError>, InputError> {
        let chunk = self.editable().find(|chunk| chunk.letters().any(|letter| test(letter.0)));
        let Some(chunk) = chunk.map(Stored::read).transpose()? else { return Ok(None) };
        Ok(chunk.find(|index, text| {
            let position = text.iter().position(|&byte| test(byte))?;
            let found = format!("`{}` at position {}", text[position].escape_ascii(), position + 1);
            Some(self.error(&chunk, index, describe(found)))
        }))
    }

    fn clean_residues(
        &mut self,
        kind: Kind,
        counts: &Counts,
        told: bool,
    ) -> Result<(), InputError> {
        let (dna, verbatim) = (kind == Kind::Dna, &self.verbatim);
        let merge_u = dna && counts.of(b"U") > 0 && counts.of(b"T") > 0;
        let convert = |byte: u8| match byte.to_ascii_uppercase() {
            b'U' if merge_u => Some(b'T'),
            upper => (!is_layout(upper)).then_some(upper),
        };
        let table: [Option<u8>; 256] = std::array::from_fn(|byte| convert(byte as u8));
        let changes = |byte: u8| convert(byte) != Some(byte) || byte == b'*' || byte == 0xa0;
        self.chunks
            .par_iter_mut()
            .filter(|chunk| {
                !verbatim[chunk.source()] && chunk.letters().any(|letter| changes(letter.0))
            })
            .try_for_each(|chunk| {
                chunk.rewrite(|text, out| {
                    for &byte in text {
                        // A no-break space, as web pages give it, in UTF-8 or Latin-1.
                        if byte == 0xa0 {
                            out.pop_if(|lead| *lead == 0xc2);
                        } else {
                            out.extend(table[usize::from(byte)]);
                        }
                    }
                    while out.pop_if(|last| *last == b'*').is_some() {}
                    true
                })
            })?;

        let stops = counts.of(b"*") - self.counts().of(b"*");
        let spaces = counts.matching(|byte| is_layout(byte) || byte == 0xa0) - counts.of(b"-.");
        let changes = [
            (counts.matching(|byte| byte.is_ascii_lowercase()), "lower-case letters raised"),
            (counts.of(b"-."), "gaps removed"),
            (spaces, "spaces and digits removed"),
            (stops, "trailing `*` removed"),
            (if merge_u { counts.of(b"U") } else { 0 }, "U read as T"),
        ];
        let made = changes.iter().filter(|change| change.0 > 0);
        self.notes.normalised.extend(made.map(|(count, change)| format!("{count} {change}")));

        let reading = if dna { "DNA" } else { "protein" };
        let foreign = |byte: u8| {
            byte != b'*' && !byte.is_ascii_uppercase()
                || dna && told && !NUCLEOTIDE_CODES.contains(&byte)
        };
        let hint = "pass --alphabet text to keep every character";
        if let Some(error) = self.locate(foreign, |at| format!("{at} is not {reading}; {hint}"))? {
            return Err(error);
        }
        let odd = |byte: u8| dna && !NUCLEOTIDE_CODES.contains(&byte);
        let warning = self.locate(odd, |at| format!("{at} is not DNA, and matches only itself"))?;
        self.notes.warnings.extend(warning.map(|warning| warning.to_string()));
        Ok(())
    }

    /// Gives each character of UTF-8 text a byte of its own, in the characters' order.
    fn decode_unicode(
        &mut self,
        counts: &Counts,
        chars: &mut [char; 256],
    ) -> Result<(), InputError> {
        if counts.matching(|byte| !byte.is_ascii()) == 0 {
            return Ok(());
        }
        for chunk in self.chunks.iter().filter(|chunk| !self.verbatim[chunk.source()]) {
            let chunk = &*chunk.read()?;
            if let Some(index) =
                chunk.find(|index, text| str::from_utf8(text).is_err().then_some(index))
            {
                let invalid =
                    self.error(chunk, index, "not UTF-8, so each byte is read as Latin-1".into());
                self.notes.warnings.push(invalid.to_string());
                return Ok(());
            }
        }
        let characters = |text: &[u8], verbatim: bool| -> Vec<char> {
            match str::from_utf8(text) {
                Ok(text) if !verbatim => text.chars().collect(),
                _ => text.iter().copied().map(char::from).collect(),
            }
        };
        let mut seen = BTreeSet::new();
        for chunk in &self.chunks {
            let chunk = &*chunk.read()?;
            let excess = chunk.find(|index, text| {
                seen.extend(characters(text, self.verbatim[chunk.labels.source]));
                (seen.len() > MAX_SYMBOLS).then_some(index)
            });
            if let Some(index) = excess {
                let cause = format!("more than {MAX_SYMBOLS} distinct symbols");
                return Err(self.error(chunk, index, cause));
            }
        }
        let seen: Vec<char> = seen.into_iter().collect();
        chars[..seen.len()].copy_from_slice(&seen);
        self.chunks.par_iter_mut().try_for_each(|chunk| {
            let verbatim = self.verbatim[chunk.source()];
            chunk.rewrite(|text, out| {
                let rank = |character| seen.partition_point(|&other| other < character) as u8;
                out.extend(characters(text, verbatim).into_iter().map(rank));
                true
            })
        })
    }

    fn note_text(&mut self, options: &ReadOptions) {
        let comments: u64 = self.sources.iter().map(|source| source.comments).sum();
        if comments > 0 && options.kind.is_none() && self.verbatim.contains(&false) {
            self.notes.warnings.push(format!(
                "{comments} lines that start with `#` or `;` were skipped as comments; \
                 pass --alphabet text if they are sequences"
            ));
        }
        if options.ambiguous != Ambiguous::Literal {
            self.notes.warnings.push(
                "--ambiguous has no effect on text; pass --alphabet dna or protein".to_owned(),
            );
        }
    }

    fn apply_min_length(&mut self, min_length: usize) -> Result<(), InputError> {
        let records = |chunks: &[Stored]| chunks.iter().map(|chunk| chunk.count).sum::<usize>();
        let before = records(&self.chunks);
        self.chunks.par_iter_mut().filter(|chunk| chunk.shortest < min_length).try_for_each(
            |chunk| {
                chunk.rewrite(|text, out| {
                    out.extend_from_slice(text);
                    text.len() >= min_length
                })
            },
        )?;
        self.chunks.retain(|chunk| chunk.count > 0);
        if self.chunks.is_empty() {
            let cause = format!("no sequence has the {min_length} symbols of --min-length");
            return Err(InputError::whole(&self.sources[0].name, cause));
        }
        let left_out = before - records(&self.chunks);
        if left_out > 0 {
            self.notes.normalised.push(format!("{left_out} records under {min_length} left out"));
        }
        Ok(())
    }

    fn note_ambiguity(&mut self, kind: Kind, ambiguous: Ambiguous) {
        let codes = self.counts().matching(|byte| guess::expansion(kind, byte).is_some());
        if codes > 0 && ambiguous == Ambiguous::Literal {
            let example = if kind == Kind::Dna { 'N' } else { 'X' };
            self.notes.remarks.push(format!(
                "{codes} ambiguity codes such as {example} match only themselves; \
                 see --ambiguous skip|wildcard"
            ));
        }
    }

    fn note_short_record(&mut self) -> Result<(), InputError> {
        let Some(first) = self.chunks.iter().min_by_key(|chunk| chunk.shortest) else {
            return Ok(());
        };
        let (shortest, mut longer, mut records) = (first.shortest, 0, 0);
        let is_long = |length| length > SHORT_RATIO * shortest;
        for stored in &self.chunks {
            records += stored.count;
            if is_long(stored.shortest) {
                longer += stored.count;
            } else if is_long(stored.longest) {
                let chunk = stored.read()?;
                longer += (0..chunk.len()).filter(|&index| is_long(chunk.length_of(index))).count();
            }
        }
        if shortest == 0 || 2 * longer >= records {
            let chunk = &*first.read()?;
            let index = (0..chunk.len()).min_by_key(|&index| chunk.length_of(index)).unwrap_or(0);
            let size = if shortest == 0 {
                "is empty".into()
            } else {
                format!("has only {shortest} symbols")
            };
            let cause = format!("it {size}, and so limits the answer; --min-length leaves it out");
            self.notes.warnings.push(self.error(chunk, index, cause).to_string());
        }
        Ok(())
    }
}
