//! Alignments in which a dot stands for the letter of the first row. Elsewhere a dot is a gap.
//!
//! Such a file tells on itself: its first row has no dots, and where another has a letter, that is never the
//! first row's.

use super::draft::Draft;
use crate::input::InputError;
use crate::input::store::stored::Stored;

/// Dots stand for letters if there is one for every so many letters that are spelt out,
const LETTERS_PER_DOT: u64 = 5;
/// and if so many of those differ from the first row for each that does not.
const DIFFERING_PER_EQUAL: u64 = 50;

/// What the rows with dots hold, against the first row.
#[derive(Default)]
struct DotTally {
    dots: u64,
    equal: u64,
    differing: u64,
    /// The chunk and the index of the first that has another number of columns.
    uneven: Option<(usize, usize)>,
}

fn columns(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().copied().filter(|byte| !byte.is_ascii_whitespace() && !byte.is_ascii_digit())
}

fn tally(first: &[u8], chunks: &[Stored]) -> Result<DotTally, InputError> {
    let mut tally = DotTally::default();
    for (number, chunk) in chunks.iter().enumerate().filter(|(_, chunk)| chunk.has(b'.')) {
        chunk.read()?.find::<()>(|index, text| {
            if !text.contains(&b'.') {
                return None;
            }
            for (own, first) in columns(text).zip(first) {
                tally.dots += u64::from(own == b'.' && first.is_ascii_alphabetic());
                if own.is_ascii_alphabetic() && first.is_ascii_alphabetic() {
                    *if own.eq_ignore_ascii_case(first) {
                        &mut tally.equal
                    } else {
                        &mut tally.differing
                    } += 1;
                }
            }
            if columns(text).count() != first.len() {
                tally.uneven.get_or_insert((number, index));
            }
            None
        });
    }
    Ok(tally)
}

impl Draft {
    /// Writes such dots out.
    pub(crate) fn expand_dots(&mut self) -> Result<(), InputError> {
        let (mut start, mut expanded) = (0, 0);
        while let Some(source) = self.chunks.get(start).map(Stored::source) {
            let range = start
                ..start + self.chunks[start..].partition_point(|chunk| chunk.source() == source);
            start = range.end;
            let chunks = &self.chunks[range.clone()];
            if self.verbatim[source] || !chunks.iter().any(|chunk| chunk.has(b'.')) {
                continue;
            }
            let first = chunks[0]
                .read()?
                .find(|_, text| Some(Vec::from_iter(columns(text))))
                .unwrap_or_default();
            let DotTally { dots, equal, differing, uneven } = tally(&first, chunks)?;
            let stand_for_letters = dots > 0
                && LETTERS_PER_DOT * dots >= differing
                && DIFFERING_PER_EQUAL * equal <= differing;
            if !stand_for_letters || first.contains(&b'.') {
                continue;
            } else if let Some((number, index)) = uneven {
                let cause = "its dots seem to stand for the letters of the first record, which has another length; \
                             write those letters out, or `-` if the dots are gaps";
                return Err(self.error(&*chunks[number].read()?, index, cause.into()));
            }
            for chunk in self.chunks[range].iter_mut().filter(|chunk| chunk.has(b'.')) {
                chunk.rewrite(|text, out| {
                    let firsts = first.iter().chain(std::iter::repeat(&b'.'));
                    out.extend(
                        columns(text)
                            .zip(firsts)
                            .map(|(own, &first)| if own == b'.' { first } else { own }),
                    );
                    true
                })?;
            }
            expanded += dots;
        }
        self.notes.normalised.extend(
            (expanded > 0)
                .then(|| format!("{expanded} dots read as the letters of the first record")),
        );
        Ok(())
    }
}
