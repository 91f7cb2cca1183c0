//! Chooses the sequences that join the core of a levels or dominance search.

use std::collections::BinaryHeap;
use std::time::Duration;

use super::Context;
use crate::Error;
use crate::base::parallel;
use crate::corpus::enlarge;
use crate::input::SequenceId;
use crate::method::pair::{TwoSequences, pairwise};

/// The most counterexamples that are ranked by the length that they cost. Each takes a pairwise
/// alignment.
pub(super) const MAX_RANKED: usize = 2048;
/// The rate of an exact pairwise alignment, with its string.
const CELLS_PER_SECOND: f64 = 1e11;
/// A progressive LCS gives nothing until it ends, so it takes at most this share of the time left.
const MAX_TIME_SHARE: f64 = 0.5;
/// Once a few dozen sequences have shortened the string, each further one takes little from it. Then several are taken at
/// once, and their nearly equal results are merged. Their number is that of the sequences so far, divided by this.
const DONE_PER_SEQUENCE_AT_ONCE: usize = 32;
/// It is at most this many for each thread but the first.
const AT_ONCE_PER_THREAD: usize = 6;

/// A string that all of `ids` hold, from taking a common subsequence with each in turn.
pub(super) fn progressive_lcs(context: &Context, ids: &[SequenceId]) -> Result<Vec<u8>, Error> {
    let Context { corpus, resources, halt, .. } = *context;
    let alphabet = &corpus.summary().alphabet;
    // The longer a run has gone on, the more time a longer string is worth.
    let cells_each =
        |time: Duration| (time.as_secs_f64() * CELLS_PER_SECOND / ids.len() as f64) as u64;
    let worthwhile = cells_each(context.recorder.elapsed()).max(pairwise::QUICK_CELLS);
    let exact_cells = worthwhile.min(cells_each(context.affordable(Duration::MAX, MAX_TIME_SHARE)));
    let mut string = corpus.fetch(&ids[..1])?.sequences()[0].clone();
    let common = |a: &[u8], b: &[u8], memory| {
        let pair = TwoSequences { alphabet, a, b, backend: resources.backend };
        pairwise::common(pair, (memory, exact_cells), halt)
    };
    let threads = rayon::current_num_threads().min(context.fitting_pairs());
    // Ending with the first again turns its wildcards into symbols if no other sequence does.
    let (order, mut done) = ([&ids[1..], &ids[..1]].concat(), 0);
    while done < order.len() {
        halt.check()?;
        let at_once = (done / DONE_PER_SEQUENCE_AT_ONCE).min(AT_ONCE_PER_THREAD * (threads - 1));
        let some = &order[done..order.len().min(done + at_once.max(1))];
        let has_wildcards = string.iter().any(|&code| usize::from(code) >= alphabet.size());
        let memory = resources.memory / 2 / threads.min(some.len()) as u64;
        let shortened = parallel::each(some).at_most(1).try_map(|&id| {
            let core = corpus.fetch(&[id])?;
            let sequence = &core.sequences()[0];
            let is_held = !has_wildcards && alphabet.holds(sequence, &string);
            (!is_held).then(|| common(&string, sequence, memory)).transpose()
        })?;
        let mut shortened = shortened.into_iter().flatten();
        if let Some(first) = shortened.next() {
            string = shortened.try_fold(first, |so_far, next| common(&so_far, &next, memory))?;
        }
        done += some.len();
    }
    Ok(string)
}

/// Up to `size` similar sequences, each the one of the first `among` that costs those before it
/// the most length.
pub(super) fn most_different(
    context: &Context,
    size: usize,
    among: usize,
) -> Result<Vec<SequenceId>, Error> {
    let mut core = context.corpus.first(1);
    let string = progressive_lcs(context, &core)?;
    add_costliest(context, &mut core, string, &context.corpus.first(among)[1..], size)?;
    Ok(core)
}

/// Grows the core to at most `size` with those of a solution's counterexamples that are likely to matter
/// most. Says whether it grew.
pub(super) fn add_counterexamples(
    context: &Context,
    core: &mut Vec<SequenceId>,
    (solution, counterexamples): (Vec<u8>, &[SequenceId]),
    size: usize,
    similar: bool,
) -> Result<bool, Error> {
    if similar {
        add_costliest(
            context,
            core,
            solution,
            &counterexamples[..counterexamples.len().min(MAX_RANKED)],
            size,
        )
    } else {
        Ok(enlarge(core, counterexamples.iter().copied(), size))
    }
}

/// Adds sequences one by one, each the one that shortens most what is left of `string`.
fn add_costliest(
    context: &Context,
    core: &mut Vec<SequenceId>,
    mut string: Vec<u8>,
    candidates: &[SequenceId],
    size: usize,
) -> Result<bool, Error> {
    let Context { corpus, resources, halt, .. } = *context;
    let memory = resources.memory / 2 / rayon::current_num_threads() as u64;
    let shorten = |string: &[u8], id| {
        let other = corpus.fetch(&[id])?;
        pairwise::common(
            TwoSequences { a: string, ..TwoSequences::of(&other, resources.backend) },
            (memory, pairwise::QUICK_CELLS),
            halt,
        )
    };
    let cost = |&id: &SequenceId| Ok((string.len() - shorten(&string, id)?.len(), id));
    let mut heap: BinaryHeap<_> = parallel::each(candidates).try_map::<_, Error>(cost)?.into();
    let mut chosen = Vec::new();
    // A cost rarely grows as the string shrinks, so only the greatest is brought up to date.
    while core.len() + chosen.len() < size
        && let Some((_, id)) = heap.pop()
    {
        let shorter = shorten(&string, id)?;
        let cost = string.len() - shorter.len();
        if heap.peek().is_some_and(|next| next.0 > cost) {
            heap.push((cost, id));
        } else {
            chosen.push(id);
            string = shorter;
        }
    }
    Ok(enlarge(core, chosen, size))
}
