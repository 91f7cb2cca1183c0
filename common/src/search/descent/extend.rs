//! Checks a descent's candidates, and extends the true ones as far as they go.

use crate::corpus::{Counterexamples, Verified, Wanted};
use crate::search::Context;
use crate::{Error, Phase, Strings};

/// The strings of each length that are extended first, to learn whether the bound is far too low.
const SAMPLE: usize = 1024;

/// The longest strings that every sequence holds and that begin with one of `strings`. If there
/// would be very many of those, it gives none and raises the lower bound past their length.
pub(crate) fn verify_and_extend(
    context: &mut Context,
    strings: &Strings,
    counterexamples: &mut Counterexamples,
) -> Result<Verified, Error> {
    // A true string costs a pass over the whole input, so the longest likely ones go first.
    context.recorder.phase(Phase::Check);
    let first = screen(context, &strings.sorted(), counterexamples)?;
    let mut likely = likely_extensions(context, first, SAMPLE, counterexamples)?;
    if likely.iter().any(|set| set.count() > SAMPLE) {
        for longer in likely.iter().skip(2).rev() {
            if !context.verify(longer, Wanted::Some, counterexamples)?.strings().is_empty() {
                return Ok(Verified::none(strings.length()));
            }
        }
        likely = likely_extensions(context, likely.swap_remove(0), usize::MAX, counterexamples)?;
    }
    for strings in likely.iter().rev() {
        let verified = context.verify(strings, Wanted::All, counterexamples)?;
        if !verified.strings().is_empty() {
            return Ok(verified);
        }
    }
    Ok(Verified::none(strings.length()))
}

/// Those of some sorted strings that the sequences which are likeliest to refute them hold.
fn screen(
    context: &Context,
    sorted: &Strings,
    counterexamples: &mut Counterexamples,
) -> Result<Strings, Error> {
    context.corpus.screen_strings(sorted, context.halt, &mut |id| counterexamples.add(id, 1))
}

/// Some sorted strings that are likely to be true, then their likely extensions by one symbol, and
/// so on. At most `limit` of each set are extended.
fn likely_extensions(
    context: &Context,
    mut next: Strings,
    limit: usize,
    counterexamples: &mut Counterexamples,
) -> Result<Vec<Strings>, Error> {
    let mut sets = Vec::new();
    while !next.is_empty() {
        let symbols = if next.length() < context.ledger.upper() { context.symbols() } else { 0 };
        let some =
            Strings::gather(next.length(), next.iter().step_by(next.count().div_ceil(limit)));
        let longer = screen(context, &some.followed_by(0..symbols as u8), counterexamples)?;
        sets.push(std::mem::replace(&mut next, longer));
    }
    Ok(sets)
}
