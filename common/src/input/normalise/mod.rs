//! Turns the text of the records into symbols, once the whole input is known.
//!
//! Only chunks that need a change are repacked, so clean input costs nothing here.

mod dots;
mod doubts;
mod draft;
mod outliers;
mod residues;
mod text;

use super::formats::parse::InputFile;
use super::formats::sniff::InputFormat;
use super::guess;
use super::store::meaning::Meaning;
use super::store::stored::Stored;
use super::store::tokens::Splitter;
use super::{Input, InputError, Kind, Notes, ReadOptions, Tokens};
use draft::Draft;
pub(crate) use draft::note_on_short;

pub(crate) fn finish(
    chunks: Vec<Stored>,
    sources: Vec<InputFile>,
    options: &ReadOptions,
) -> Result<Input, InputError> {
    finish_as(None, chunks, sources, options)
}

/// For a later part of an input, whose start has `settled` its kind.
pub(crate) fn finish_as(
    settled: Option<Kind>,
    chunks: Vec<Stored>,
    sources: Vec<InputFile>,
    options: &ReadOptions,
) -> Result<Input, InputError> {
    if sources.is_empty() {
        return Err(InputError::whole("input", "no file was named"));
    }
    let is_verbatim =
        |source: &InputFile| source.format == InputFormat::Benchmark && options.kind.is_none();
    // The parser has joined the activities of a log with commas.
    let is_log = sources.iter().any(|source| source.format == InputFormat::Xes)
        || options.columns.case.is_some();
    let options = &ReadOptions {
        tokens: if is_log { Some(Tokens::Comma) } else { options.tokens },
        ..options.clone()
    };
    let mut draft = Draft {
        verbatim: sources.iter().map(is_verbatim).collect(),
        chunks,
        sources,
        notes: Notes::default(),
    };
    let (counts, has_headers) =
        (draft.counts(), draft.sources.iter().any(|source| source.is_named));
    let kind = options
        .tokens
        .map(|_| Kind::Text)
        .or(options.kind)
        .or(settled)
        .unwrap_or_else(|| guess::guess(&counts, has_headers));

    let (mut chars, mut fits_bytes) = (std::array::from_fn(|byte| char::from(byte as u8)), true);
    draft.notes.warnings.extend(draft.sources.iter().flat_map(|source| source.warnings.clone()));
    if options.tokens.is_none() && options.kind.is_none() {
        draft.doubt_kind(kind, &counts)?;
    }
    let mut wrapped = Vec::new();
    if kind != Kind::Text {
        draft.expand_dots()?;
        wrapped = if options.format.is_none() {
            draft.find_wrapped(!options.are_genomes)?
        } else {
            wrapped
        };
        draft.clean_residues(kind, &draft.counts(), options.kind.is_some())?;
    } else if options.tokens.is_none() {
        fits_bytes = draft.decode_unicode(&counts, &mut chars)?;
        draft.note_text(options, &counts);
    }
    let (min_length, memory) = (options.min_length, options.max_memory);
    let tokenised = if let Some(tokens) = options.tokens {
        let length = |text: &[u8]| {
            let mut count = 0;
            // A flawed record stays, to be refused.
            if Splitter::new(tokens).split(text, |_| count += 1) { count } else { usize::MAX }
        };
        draft.apply_min_length(min_length, Some(&length))?;
        Some(draft.tokenise(tokens, memory)?)
    } else if !fits_bytes {
        draft.apply_min_length(
            min_length,
            Some(&|text| str::from_utf8(text).map_or(text.len(), |text| text.chars().count())),
        )?;
        Some(draft.number_characters(memory)?)
    } else {
        draft.apply_min_length(min_length, None)?;
        None
    };
    draft.notes.normalised.extend(draft.sources.iter().filter_map(InputFile::note_on_skipped));
    if let Some(activities) = tokenised.as_ref().filter(|_| is_log) {
        draft.doubt_activities(&activities.spellings);
    }
    if !options.are_genomes {
        draft.note_ambiguity(kind, options.ambiguous);
    }
    match &tokenised {
        _ if options.are_genomes => {}
        Some(tokenised) => draft.survey_tokens(tokenised),
        None => draft.survey(kind, options)?,
    }
    let Draft { mut chunks, sources, mut notes, .. } = draft;
    notes.remarks.extend(Stored::leave_full_spool(&mut chunks, memory)?);
    let sources = sources.into_iter().map(|source| source.name).collect();
    let codes = chunks.iter().flat_map(Stored::letters).map(|letter| letter.0);
    let meaning = Meaning {
        sources,
        wrapped,
        chars,
        notes,
        tokenised,
        ..Meaning::new(codes, kind, options.ambiguous)
    };
    Ok(Input::new(chunks, meaning))
}
