//! Checks a whole solution DAG against a sequence without listing its paths.

use std::ops::Range;

use rayon::prelude::*;

use crate::problem::{Entry, Reduced};
use crate::solutions::Dag;
use crate::tables::Alphabet;
use crate::{Error, Halt};

/// The sequences that lack at least one string of the DAG, fewest arches first.
pub(crate) fn counterexamples_of_solutions(
    reduced: &Reduced,
    dag: &Dag,
    halt: &Halt,
) -> Result<Vec<Entry>, Error> {
    let (first, mut stretches) = (dag.first(), Vec::<Range<usize>>::new());
    for level in
        (0..dag.length()).filter(|&level| dag.nodes(level) == 1 && dag.edges(level, 0).len() == 1)
    {
        match stretches.last_mut() {
            Some(last) if last.end == level => last.end += 1,
            _ => stretches.push(level..level + 1),
        }
    }
    let shared: Vec<_> =
        stretches.into_iter().map(|levels| (levels.start, &first[levels])).collect();
    let verdicts =
        reduced.able_to_refute(dag.length()).par_iter().map_init(Vec::new, |buffer, entry| {
            halt.check()?;
            let holds =
                holds_all(&reduced.alphabet, reduced.get(entry.id, buffer), dag, &shared, halt)?;
            Ok((!holds).then_some(*entry))
        });
    verdicts.filter_map(Result::transpose).collect()
}

/// Carries to each node the furthest position that a path to it reaches. Successors are monotone,
/// so some path runs off the end exactly when a furthest position does. `shared` has the stretches that
/// all strings have in common, each with its level.
fn holds_all(
    alphabet: &Alphabet,
    sequence: &[u8],
    dag: &Dag,
    mut shared: &[(usize, &[u8])],
    halt: &Halt,
) -> Result<bool, Error> {
    let (mut furthest, mut next) = (vec![0], Vec::new());
    let mut level = 0;
    while level < dag.length() {
        if let Some((&(_, string), rest)) =
            shared.split_first().filter(|(first, _)| first.0 == level)
        {
            let Some(end) = alphabet.embed_similar(sequence, furthest[0], string) else {
                return Ok(false);
            };
            (furthest[0], level, shared) = (end, level + string.len(), rest);
            continue;
        }
        if furthest.len() > 64 {
            halt.check()?;
        }
        next.clear();
        next.resize(dag.nodes(level + 1), 0);
        for (node, &position) in furthest.iter().enumerate() {
            for &(symbol, target) in dag.edges(level, node) {
                let Some(reached) = alphabet.advance(sequence, position, symbol) else {
                    return Ok(false);
                };
                next[target as usize] = reached.max(next[target as usize]);
            }
        }
        std::mem::swap(&mut furthest, &mut next);
        level += 1;
    }
    Ok(true)
}
