//! The core-and-check loop of the searches that merge.
//!
//! Each round finds the longest common subsequences of a core. If every sequence holds them all,
//! they are the answer. Otherwise sequences that do not join the core.

use std::time::Duration;

use super::levels::Search;
use super::run::{Run, enlarge};
use super::{Forecast, Phase, Strategy};
use crate::check::refuters_of_solutions;
use crate::checkpoint::{Saved, SavedLevels};
use crate::cluster::Guide;
use crate::kernel::with_lanes;
use crate::reduce::Member;
use crate::search::similar;
use crate::solutions::Dag;
use crate::{Error, Lanes};

/// Up to this many unrelated sequences are all in the core: each more only tightens the bounds.
const WHOLE_CORE: usize = 64;
/// Each similar sequence more loosens the bounds, so their core starts with this many.
const SIMILAR_CORE: usize = 12;
/// The most refuters that are ranked by the damage they do.
const MAX_RANKED: usize = 2048;
const BEAM_WIDTH: usize = 1024;
const BEAM_TIME: Duration = Duration::from_millis(200);

fn first_core(run: &mut Run) -> Result<Vec<Member>, Error> {
    if !run.similar {
        run.beam(BEAM_WIDTH, BEAM_TIME, Guide::ALL[0])?;
        let mut members = run.beam_core.clone();
        enlarge(
            &mut members,
            run.reduced.first(WHOLE_CORE),
            run.options.initial_core.unwrap_or(WHOLE_CORE),
        );
        return Ok(members);
    }
    most_different(run, run.options.initial_core.unwrap_or(SIMILAR_CORE))
}

/// Up to `size` similar sequences, each the one that costs those before it the most length.
pub(super) fn most_different(run: &Run, size: usize) -> Result<Vec<Member>, Error> {
    let mut members = run.reduced.first(1);
    let string = similar::fold(run.reduced, &members, run.resources.memory, &run.halt)?;
    add_refuters(run, &mut members, string, &run.reduced.first(MAX_RANKED)[1..], size)?;
    Ok(members)
}

/// Grows the core to at most `size` with those of `refuters` that are likely to matter most.
pub(super) fn add_refuters(
    run: &Run,
    members: &mut Vec<Member>,
    solution: Vec<u8>,
    refuters: &[Member],
    size: usize,
) -> Result<bool, Error> {
    if !run.similar {
        return Ok(enlarge(members, refuters.iter().copied(), size));
    }
    let among = (&refuters[..refuters.len().min(MAX_RANKED)], size.saturating_sub(members.len()));
    let chosen =
        similar::most_damaging(run.reduced, solution, among, run.resources.memory / 2, &run.halt)?;
    Ok(enlarge(members, chosen, size))
}

fn fresh(run: &Run, strategy: Strategy, members: Vec<Member>) -> SavedLevels {
    let lanes = run.reduced.core(&members).lanes().max(run.options.lanes.unwrap_or(Lanes::U8));
    SavedLevels {
        dominance: strategy == Strategy::Dominance,
        lanes,
        members,
        files: Vec::new(),
        counts: Vec::new(),
    }
}

pub(super) fn solve(run: &mut Run, mut strategy: Strategy) -> Result<Dag, Error> {
    let mut state = match run.saved.clone() {
        Saved::Levels(saved) => saved,
        _ => first_core(run).map(|members| fresh(run, strategy, members))?,
    };
    loop {
        let mut members = state.members.clone();
        let dag = with_lanes!(state.lanes, L => Search::<L>::new(run, state)?.solve(run));
        let dag = match dag {
            // A level of minimal points is held whole, while the hashed levels can go to disk.
            Err(Error::Memory { .. })
                if strategy == Strategy::Dominance
                    && run.options.strategy.is_none()
                    && !run.similar =>
            {
                strategy = Strategy::Levels;
                state = fresh(run, strategy, members);
                continue;
            }
            dag => dag?,
        };
        run.prove(dag.length(), &members)?;
        run.journal.phase(Phase::Check);
        let refuters = refuters_of_solutions(run.reduced, &dag, &run.halt)?;
        if refuters.is_empty() {
            return Ok(dag);
        }
        // Doubling keeps the rounds few. A last few would cost a round of their own.
        let size =
            if refuters.len() <= members.len() * 3 / 2 { usize::MAX } else { 2 * members.len() };
        if !add_refuters(run, &mut members, dag.first(), &refuters, size)? {
            return Err(Error::Internal("a solution of the core is not in all of its sequences"));
        }
        state = fresh(run, strategy, members);
    }
}

/// Predicts the search of the last core, which takes most of the time.
pub(super) fn estimate(run: &mut Run, strategy: Strategy) -> Result<Forecast, Error> {
    let mut members = first_core(run)?;
    if run.similar {
        enlarge(&mut members, run.reduced.first(MAX_RANKED), MAX_RANKED);
    } else {
        run.widen_beam(BEAM_TIME)?;
    }
    let state = fresh(run, strategy, members);
    with_lanes!(state.lanes, L => Search::<L>::new(run, state)?.forecast(run, Duration::from_secs(1)))
}
