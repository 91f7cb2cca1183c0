//! Spends the time limit on the two bounds, when a proof is out of reach.

use std::time::{Duration, Instant};

use super::descent::Descent;
use super::lower::MAX_BEAM_CORE;
use super::run::{Run, enlarge};
use super::{Event, Phase, ladder, merge};
use crate::Error;
use crate::check::refuters_of_solutions;
use crate::cluster::{BeamTask, Guide, Work};
use crate::reduce::Member;
use crate::solutions::Dag;

/// The share of the time that goes into the upper bound.
const UPPER_SHARE: f64 = 0.07;
/// The share that goes into narrow beams with each guide, to rank the guides.
const TRIAL_SHARE: f64 = 0.1;
/// No descent for longer strings would end.
const MAX_DESCENT_LENGTH: usize = 200;

/// Ends with [`Error::Stopped`] when the time is up. It returns early only if the bounds meet,
/// and the rest of the time then belongs to listing the solutions.
pub(super) fn spend(run: &mut Run) -> Result<(), Error> {
    run.journal
        .tell(Event::Note("the proof would not finish in time, so the time goes into the bounds"));
    let left = |run: &Run, share: f64| run.halt.remaining().unwrap_or_default().mul_f64(share);
    if run.similar {
        refold(run, left(run, 1.0))?;
    } else {
        enlarge(&mut run.beam_core, run.reduced.tightest(MAX_BEAM_CORE), MAX_BEAM_CORE);
        let guides = rank_guides(run, left(run, TRIAL_SHARE))?;
        lower_upper_bound(run, left(run, UPPER_SHARE))?;
        // Beams that memory keeps narrow end early, and others follow with other guides.
        let mut used = 0;
        while run.best.len() < run.upper_bound {
            run.halt.check()?;
            let time = left(run, if used == 0 { 0.2 } else { 1.0 });
            used += wide_beams(run, time, |index| {
                vary(&guides, (used + index).saturating_sub(usize::from(used > 0)))
            })?;
            run.save_if_due()?;
        }
    }
    run.halt.check()
}

/// The guides in order, then the same again with other reaches.
fn vary(guides: &[Guide], index: usize) -> Guide {
    let guide = guides[index % guides.len()];
    let shift = (index / guides.len()) as f32 * 0.618 + 0.5;
    Guide { reach: guide.reach + 0.2 * (shift.fract() - 0.5), ..guide }
}

/// The guides, those whose narrow beams went furthest first.
fn rank_guides(run: &mut Run, time: Duration) -> Result<Vec<Guide>, Error> {
    let mut ranked = Vec::new();
    for guide in Guide::ALL {
        run.journal.phase(Phase::Beam);
        let task = run.beam_task(usize::MAX, time / Guide::ALL.len() as u32, guide);
        let report = run.run_beam(&run.reduced.core(&run.beam_core), &task)?;
        run.adopt(&report)?;
        ranked.push((report.strings.first().map_or(0, |strings| strings.length()), guide));
    }
    ranked.sort_by_key(|&(length, _)| std::cmp::Reverse(length));
    Ok(ranked.into_iter().map(|(_, guide)| guide).collect())
}

/// Runs one beam here, or one on each worker, and returns how many ran.
fn wide_beams(
    run: &mut Run,
    time: Duration,
    guide: impl Fn(usize) -> Guide + Sync,
) -> Result<usize, Error> {
    let Some(cluster) = run.cluster else { return run.beam(usize::MAX, time, guide(0)).map(|_| 1) };
    run.journal.phase(Phase::Beam);
    cluster.load(&run.reduced.core(&run.beam_core), Work::Beams, &run.halt)?;
    let task = run.beam_task(usize::MAX, time, guide(0));
    let reports = cluster.beams(&|index| BeamTask { guide: guide(index), ..task }, &run.halt)?;
    reports.iter().try_for_each(|report| run.adopt(report).map(drop))?;
    Ok(reports.len().max(1))
}

/// Folds similar sequences in other orders.
fn refold(run: &mut Run, time: Duration) -> Result<(), Error> {
    let (started, mut members) = (Instant::now(), run.reduced.first(usize::MAX));
    let mut random = fastrand::Rng::with_seed(run.upper_bound as u64);
    while started.elapsed() < time && run.best.len() < run.upper_bound {
        run.journal.phase(Phase::Beam);
        random.shuffle(&mut members);
        run.fold(&members)?;
        run.save_if_due()?;
    }
    Ok(())
}

/// Solves ever larger subsets exactly, then rules out one length at a time by descents.
pub(super) fn lower_upper_bound(run: &mut Run, time: Duration) -> Result<(), Error> {
    if run.similar {
        return ladder::climb(run, &run.halt.within(time));
    }
    let started = Instant::now();
    let left = || time.saturating_sub(started.elapsed());
    let mut members = run.reduced.tightest(2);
    // Short strings in many sequences are better served by descents, which get half the time.
    let descends = run.best.len() < MAX_DESCENT_LENGTH / 4;
    let for_subsets = || left().saturating_sub(if descends { time / 2 } else { Duration::ZERO });
    run.journal.phase(Phase::Bound);
    while let Some(dag) = run.solve_subset(&members, for_subsets())? {
        let size = members.len() + 1 + members.len() / 4;
        if !grow_subset(run, &mut members, &dag, size)? {
            break;
        }
    }
    while run.best.len() < run.upper_bound && run.upper_bound <= MAX_DESCENT_LENGTH {
        let step = 1 + (run.upper_bound - run.best.len()) / 8;
        if !settle(run, run.upper_bound + 1 - step, left())?
            && (step == 1 || !settle(run, run.upper_bound, left())?)
        {
            break;
        }
    }
    Ok(())
}

fn settle(run: &mut Run, length: usize, time: Duration) -> Result<bool, Error> {
    match Descent::at(run, length).and_then(|descent| descent.settle(run, time)) {
        Err(Error::Memory { .. }) => Ok(false),
        result => result,
    }
}

/// Adds sequences that refute a subset's solution. If there are none, that is the optimum.
fn grow_subset(
    run: &mut Run,
    members: &mut Vec<Member>,
    dag: &Dag,
    size: usize,
) -> Result<bool, Error> {
    let refuters = refuters_of_solutions(run.reduced, dag, &run.halt)?;
    if refuters.is_empty() {
        return run.raise(&dag.first()).map(|()| false);
    }
    merge::add_refuters(run, members, dag.first(), &refuters, size)
}
