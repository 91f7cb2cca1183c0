//! Says why a result is the empty string, which is seldom what a user hoped for.

use mlcs_common::input::Buffer;
use mlcs_common::{Outcome, Sequences, Stop};

use crate::human;

/// The cause, if the length is 0. `sequences` are at least those of the certificate, of `count` in all.
pub(crate) fn cause(sequences: &Sequences, outcome: &Outcome, count: usize) -> Option<String> {
    if outcome.length() > 0 {
        return None;
    } else if !outcome.is_optimal() {
        return Some(match &outcome.stop {
            Some(Stop::Memory(cause) | Stop::Failure(cause)) => {
                format!("the search ended before it found a string: {cause}")
            }
            _ => "the search was stopped before it found a string".into(),
        });
    } else if outcome.support < count {
        return Some(format!("no symbol is in {} of the sequences", outcome.support));
    }
    let name = |&index: &usize| human::record(&sequences.name(index));
    let (certificate, view) = (&outcome.certificate, sequences.codes());
    let is_skipped = |&code: &u32| {
        sequences.kind() != mlcs_common::input::Kind::Text
            && sequences.matches(code as u8).is_empty()
    };
    let has_no_symbol =
        |&&index: &&usize| view.symbols(index, &mut Buffer::default()).iter().all(is_skipped);
    Some(match certificate.iter().find(has_no_symbol) {
        Some(index) if sequences.length(*index) == 0 => {
            format!("{} is empty; --min-length 1 leaves it out", name(index))
        }
        Some(index) => format!("{} has only ambiguity codes, which are skipped", name(index)),
        None => format!(
            "{} have no symbol in common; with --min-support, some sequences may lack the answer",
            human::list(certificate.iter().map(name))
        ),
    })
}
