//! The end of an exact search that has proven a length: first one solution, then all.
//!
//! Listing all solutions may run out of time or memory. One solution takes little of either, and
//! stands as the answer if that happens.

use super::Context;
use crate::Error;
use crate::base::memory;
use crate::corpus::{Verdict, VerifiedDag};
use crate::solutions::Dag;

/// The points of each level are reported only if they take one part in this many of the memory.
const COUNTS_MEMORY_PART: u64 = 8;

/// What finding one solution costs, beside finding all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OneSolution {
    Cheap,
    /// About as much, so it is done first only where a time limit could cut the listing short.
    Costly,
}

/// Checks the solutions that were asked for. `trace` gives all of them, or if told so only the first.
pub(super) fn one_then_all(
    context: &mut Context,
    cost: OneSolution,
    mut trace: impl FnMut(&Context, bool) -> Result<Dag, Error>,
) -> Result<Verdict, Error> {
    let mut checked = |context: &mut Context, only_first| {
        let dag = trace(context, only_first)?;
        context.verify_dag(dag)
    };
    if context.options.finds_one() {
        return checked(context, true);
    }
    let goes_first = cost == OneSolution::Cheap || context.halt.remaining().is_some();
    if goes_first
        && !context.ledger.is_closed()
        && let refuted @ Verdict::Refuted(..) = checked(context, true)?
    {
        return Ok(refuted);
    }
    let all = checked(context, false);
    if all.as_ref().is_err_and(Error::is_out_of_memory) && !context.ledger.is_closed() {
        checked(context, true)?;
    }
    all
}

/// [`one_then_all`] for a search of every sequence, where a failed check is an internal error.
pub(super) fn of_whole_input(
    context: &mut Context,
    cost: OneSolution,
    trace: impl FnMut(&Context, bool) -> Result<Dag, Error>,
) -> Result<VerifiedDag, Error> {
    let Verdict::Held(solutions) = one_then_all(context, cost, trace)? else {
        return Err(Error::Internal("a solution is not in every sequence that was searched"));
    };
    report_nodes(context, &solutions);
    Ok(solutions)
}

/// Reports the nodes of the solutions' DAG as the points of a search that keeps no levels.
pub(super) fn report_nodes(context: &Context, solutions: &VerifiedDag) {
    let dag = solutions.dag();
    let nodes = (0..=dag.length()).map(|level| dag.nodes(level) as u64);
    // A count for each level of a genome takes eight times what the solution does.
    let fits =
        8 * dag.length() as u64 <= context.resources.memory / COUNTS_MEMORY_PART + memory::SLACK;
    context.recorder.stats().points = if fits { nodes.collect() } else { vec![nodes.sum()] };
}
