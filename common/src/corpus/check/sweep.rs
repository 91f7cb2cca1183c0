//! Checks a whole DAG against a sequence without listing its paths.
//!
//! The sweep carries to each node the furthest position that a path to it reaches. Successors are
//! monotone, so some path runs off the end exactly when a furthest position does.

use std::hash::Hash;
use std::ops::Range;

use rayon::prelude::*;

use crate::problem::{Entry, Reduced};
use crate::solutions::Dag;
use crate::{Error, Halt};

/// A level with more nodes than this takes longer to sweep than the clock takes to read.
const WIDE_LEVEL: usize = 64;

/// The sequences that lack at least one string of the DAG, fewest arches first. At most `at_once` are unpacked
/// at a time, or one.
pub(crate) fn counterexamples_of_solutions(
    reduced: &Reduced,
    dag: &Dag,
    at_once: usize,
    halt: &Halt,
) -> Result<Vec<Entry>, Error> {
    let (sweep, alphabet) = (Sweep::new(dag), &reduced.alphabet);
    let entries = reduced.able_to_refute(dag.length());
    let is_tight = at_once < rayon::current_num_threads();
    let per_task = if is_tight { entries.len().div_ceil(at_once.max(1)) } else { 1 };
    let verdicts =
        entries.par_iter().with_min_len(per_task.max(1)).map_init(Vec::new, |buffer, entry| {
            halt.check()?;
            let sequence = reduced.get(entry.id, buffer);
            let advance = |position, symbol| alphabet.advance(sequence, position, symbol);
            let embed =
                |position, string: &[u8]| alphabet.embed_similar(sequence, position, string);
            Ok((!sweep.passes(advance, embed, &mut Default::default(), halt)?).then_some(*entry))
        });
    verdicts.filter_map(Result::transpose).collect()
}

pub(super) struct Sweep<'a, S> {
    dag: &'a Dag<S>,

    /// The levels in which all strings go the same way.
    stretches: Vec<Range<usize>>,
}

impl<'a, S: Copy + Default + Ord + Hash> Sweep<'a, S> {
    pub fn new(dag: &'a Dag<S>) -> Self {
        let (mut stretches, mut start) = (Vec::new(), 0);
        while start < dag.length() {
            let end = dag.next_fork(start).unwrap_or(dag.length());
            stretches.extend((start < end).then_some(start..end));
            start = end + 1;
        }
        Self { dag, stretches }
    }

    /// Whether a sequence holds every string. `advance` moves a position in it past a symbol, and
    /// `embed` past a string. The two lists are scratch space.
    pub fn passes(
        &self,
        advance: impl Fn(usize, S) -> Option<usize>,
        embed: impl Fn(usize, &[S]) -> Option<usize>,
        [furthest, next]: &mut [Vec<usize>; 2],
        halt: &Halt,
    ) -> Result<bool, Error> {
        let (dag, mut stretches, mut level) = (self.dag, self.stretches.iter().peekable(), 0);
        furthest.clear();
        furthest.push(0);
        while level < dag.length() {
            if let Some(stretch) = stretches.next_if(|stretch| stretch.start == level) {
                let Some(end) = embed(furthest[0], &dag.first()[stretch.clone()]) else {
                    return Ok(false);
                };
                (furthest[0], level) = (end, stretch.end);
                continue;
            }
            if furthest.len() > WIDE_LEVEL {
                halt.check()?;
            }
            next.clear();
            next.resize(dag.nodes(level + 1), 0);
            for (node, &position) in furthest.iter().enumerate() {
                for (symbol, target) in dag.edges(level, node) {
                    let Some(reached) = advance(position, symbol) else { return Ok(false) };
                    next[target as usize] = reached.max(next[target as usize]);
                }
            }
            std::mem::swap(furthest, next);
            level += 1;
        }
        Ok(true)
    }
}
