//! Cleans DNA and protein.

use super::draft::Draft;
use crate::base::parallel;
use crate::input::guess::{self, ByteCounts, GAPS, NUCLEOTIDE_CODES, is_layout};
use crate::input::{Ambiguous, InputError, Kind};

impl Draft {
    pub(crate) fn clean_residues(
        &mut self,
        kind: Kind,
        counts: &ByteCounts,
        told: bool,
    ) -> Result<(), InputError> {
        let (dna, verbatim) = (kind == Kind::Dna, &self.verbatim);
        let merge_u = dna && counts.of(b"U") > 0 && counts.of(b"T") > 0;
        let convert = |byte: u8| match byte.to_ascii_uppercase() {
            b'?' => Some(if dna { b'N' } else { b'X' }),
            b'U' if merge_u => Some(b'T'),
            upper => (!is_layout(upper)).then_some(upper),
        };
        let table: [Option<u8>; 256] = std::array::from_fn(|byte| convert(byte as u8));
        let changes = |byte: u8| convert(byte) != Some(byte) || byte == b'*' || byte == 0xa0;
        let changed = self.chunks.iter_mut().filter(|chunk| {
            !verbatim[chunk.source()] && chunk.letters().any(|letter| changes(letter.0))
        });
        parallel::each(changed).try_for_each(|chunk| {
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
        let spaces = counts.matching(|byte| is_layout(byte) || byte == 0xa0) - counts.of(GAPS);
        let changes = [
            (counts.matching(|byte| byte.is_ascii_lowercase()), "lower-case letters raised"),
            (counts.of(GAPS), "gaps removed"),
            (counts.of(b"?"), if dna { "`?` read as N" } else { "`?` read as X" }),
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
        // As text, a swallowed header would count as symbols, and so would case and gaps.
        let hint = match (counts.of(b">") > 0, self.notes.normalised.is_empty()) {
            (true, _) => "if a header is joined to the line before it, part them",
            (false, true) => "remove it, or pass --alphabet text to keep every character",
            (false, false) => "remove it",
        };
        if let Some(error) = self.locate(foreign, |at| format!("{at} is not {reading}; {hint}"))? {
            return Err(error);
        }
        let odd = |byte: u8| dna && !NUCLEOTIDE_CODES.contains(&byte);
        let warning = self.locate(odd, |at| format!("{at} is not DNA, and matches only itself"))?;
        self.notes.warnings.extend(warning.map(|warning| warning.to_string()));
        Ok(())
    }
    pub(crate) fn note_ambiguity(&mut self, kind: Kind, ambiguous: Ambiguous) {
        let codes = self.counts().matching(|byte| guess::expansion(kind, byte).is_some());
        if codes > 0 && ambiguous == Ambiguous::Literal {
            let example = if kind == Kind::Dna { 'N' } else { 'X' };
            self.notes.remarks.push(format!(
                "{codes} ambiguity codes such as {example} match only themselves; \
                 see --ambiguous skip|wildcard"
            ));
        }
    }
}
