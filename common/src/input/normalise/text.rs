//! Settles the symbols of text: its characters, or its tokens.

use std::collections::BTreeSet;

use super::draft::Draft;
use crate::base::parallel;
use crate::input::formats::parse::InputFile;
use crate::input::formats::sniff::InputFormat;
use crate::input::guess::ByteCounts;
use crate::input::store::tokens::{Numbering, Splitter, Tokenised};
use crate::input::{Ambiguous, InputError, MAX_SYMBOLS, ReadOptions, Tokens};

/// Lines look like tokens if one in so many of their characters is a separator.
const TOKEN_LENGTH: u64 = 16;

fn characters(text: &[u8], verbatim: bool) -> Vec<char> {
    match str::from_utf8(text) {
        Ok(text) if !verbatim => text.chars().collect(),
        _ => text.iter().copied().map(char::from).collect(),
    }
}

impl Draft {
    /// Passes each record to `split`, with whether it is verbatim. That gives false for an open quote.
    fn number(
        &self,
        memory: u64,
        mut split: impl FnMut(&[u8], bool, &mut Numbering) -> bool,
    ) -> Result<Numbering, InputError> {
        let spare = memory.saturating_sub(
            self.chunks.iter().filter(|chunk| !chunk.is_spooled()).map(|chunk| chunk.bytes).sum(),
        );
        let mut numbering = Numbering::within(spare);
        for chunk in &self.chunks {
            let chunk = &*chunk.read()?;
            let flaw = chunk.find(|index, text| {
                let is_whole = split(text, self.verbatim[chunk.labels.source], &mut numbering);
                numbering.close();
                match is_whole {
                    false => Some((index, "a quoted field has no closing quote")),
                    true => numbering
                        .is_full()
                        .then_some((index, "the symbols so far do not fit in the memory budget")),
                }
            });
            if let Some((index, cause)) = flaw {
                return Err(self.error(chunk, index, cause.into()));
            }
        }
        Ok(numbering)
    }

    pub(crate) fn tokenise(
        &mut self,
        tokens: Tokens,
        memory: u64,
    ) -> Result<Tokenised, InputError> {
        let mut splitter = Splitter::new(tokens);
        let numbering = self.number(memory, |text, _, numbering| {
            splitter.split(text, |token| numbering.push(token))
        })?;
        let (tokenised, is_utf8) = numbering.finish(tokens.separator());
        self.notes.warnings.extend(
            (!is_utf8).then(|| "the input is not UTF-8, so each byte is shown as Latin-1".into()),
        );
        if tokenised.count() > 1 && tokenised.iter().all(|codes| codes.len() <= 1) {
            self.notes.warnings.push(format!(
                "no sequence has more than one token, since none has {:?} in it; see --tokens",
                tokens.separator()
            ));
        }
        Ok(tokenised)
    }

    pub(crate) fn number_characters(&self, memory: u64) -> Result<Tokenised, InputError> {
        let split = |text: &[u8], verbatim, numbering: &mut Numbering| {
            numbering.push_characters(characters(text, verbatim));
            true
        };
        Ok(self.number(memory, split)?.finish("").0)
    }

    /// Gives each character of UTF-8 text a byte of its own, in the characters' order.
    /// Gives false, and changes nothing, if they are too many for that.
    pub(crate) fn decode_unicode(
        &mut self,
        counts: &ByteCounts,
        chars: &mut [char; 256],
    ) -> Result<bool, InputError> {
        if counts.matching(|byte| !byte.is_ascii()) == 0 {
            return Ok(true);
        }
        for chunk in self.chunks.iter().filter(|chunk| !self.verbatim[chunk.source()]) {
            let chunk = &*chunk.read()?;
            if let Some(index) =
                chunk.find(|index, text| str::from_utf8(text).is_err().then_some(index))
            {
                let invalid =
                    self.error(chunk, index, "not UTF-8, so each byte is read as Latin-1".into());
                self.notes.warnings.push(invalid.to_string());
                return Ok(true);
            }
        }
        let mut seen = BTreeSet::new();
        for chunk in &self.chunks {
            let chunk = &*chunk.read()?;
            let excess = chunk.find(|index, text| {
                seen.extend(characters(text, self.verbatim[chunk.labels.source]));
                (seen.len() > MAX_SYMBOLS).then_some(index)
            });
            if excess.is_some() {
                return Ok(false);
            }
        }
        let seen: Vec<char> = seen.into_iter().collect();
        chars[..seen.len()].copy_from_slice(&seen);
        parallel::each(&mut self.chunks).try_for_each(|chunk| {
            let verbatim = self.verbatim[chunk.source()];
            chunk.rewrite(|text, out| {
                let rank = |character| seen.partition_point(|&other| other < character) as u8;
                out.extend(characters(text, verbatim).into_iter().map(rank));
                true
            })
        })?;
        Ok(true)
    }
    pub(crate) fn note_text(&mut self, options: &ReadOptions, counts: &ByteCounts) {
        let is_plain =
            |source: &&InputFile| !source.is_named && source.format == InputFormat::Plain;
        if let Some(InputFile { name, .. }) =
            self.sources.iter().find(is_plain).filter(|_| options.kind.is_none())
        {
            self.notes.remarks.push(format!("{name} is taken as plain text: each line is a sequence, and each character a symbol"));
            let is_common = |separators: &[u8]| {
                TOKEN_LENGTH * counts.of(separators) > counts.matching(|_| true)
            };
            let kind = [(&b","[..], "field", "comma"), (b" \t", "word or number", "words")]
                .into_iter()
                .find(|kind| is_common(kind.0));
            self.notes.warnings.extend(kind.map(|(_, symbol, flag)| format!("{name} is read by character; pass --tokens {flag} if each {symbol} is one symbol")));
        }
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
}
