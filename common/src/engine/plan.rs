//! Chooses the search from the shape of the input.

use std::time::Duration;

use super::descent::Descent;
use super::run::Run;
use super::{Event, Forecast, Phase, Strategy, anytime, merge};
use crate::check::refuters_of_solutions;
use crate::checkpoint::Saved;
use crate::search::pair;
use crate::solutions::Dag;
use crate::{Error, Lanes};

/// Up to this many sequences most points are dominated, and finding the minimal ones pays. With
/// workers at hand the hashed levels are used from a lower number on, since they can be shared out.
const FEW_SEQUENCES: usize = 13;
const FEW_DESPITE_WORKERS: usize = 3;
/// The share of repeats in a beam above which merging pays at any number of sequences.
const MERGE_RATE: f64 = 0.3;
/// A descent is preferred even to merging if one thread needs no more seconds than this: with few
/// sequences, and with many, whose points are dear to merge.
const CHEAP_DESCENT: f64 = 0.1;
const CHEAP_DESCENT_OF_MANY: f64 = 100.0;
/// A proof of more seconds than this will probably be stopped, so its upper bound gets a moment.
const LONG_PROOF: f64 = 600.0;
/// No descent for longer strings is cheap.
const MAX_CHEAP_LENGTH: usize = 200;
/// The words of the bit-parallel table that a thread fills in a second.
const WORDS_PER_SECOND: f64 = 5e8;

enum Choice {
    Pair,
    Descent(Box<Descent>),
    Merge(Strategy),
}

fn merging_pays(run: &Run) -> bool {
    run.similar || run.reduced.count() <= FEW_SEQUENCES || run.merge_rate > MERGE_RATE
}

fn cheap_descent(run: &Run) -> f64 {
    if run.similar || run.reduced.count() <= FEW_SEQUENCES {
        CHEAP_DESCENT
    } else {
        CHEAP_DESCENT_OF_MANY
    }
}

fn merging_strategy(run: &Run) -> Strategy {
    let most = if run.has_workers { FEW_DESPITE_WORKERS } else { FEW_SEQUENCES };
    if run.similar || run.reduced.count() <= most { Strategy::Dominance } else { Strategy::Levels }
}

/// Whether a table by diagonal is smaller than the bit-parallel one. Two sequences may share
/// every window and still differ much, if their parts are in another order.
fn suits_diagonals(run: &Run) -> bool {
    let core = run.reduced.core(&run.reduced.first(2));
    let lengths = || core.sequences().iter().map(|sequence| sequence.len() as u64);
    let bytes = 4 * lengths().map(|length| length + 1 - run.best.len() as u64).product::<u64>();
    run.similar && bytes <= (lengths().product::<u64>() / 64).min(run.resources.memory / 4)
}

fn choose(run: &mut Run) -> Result<Choice, Error> {
    let (count, forced) = (run.reduced.count(), run.options.strategy);
    let is_pair = count <= 2 && run.saved == Saved::Nothing;
    if forced == Some(Strategy::Pair) && !is_pair {
        return Err(Error::Options(format!(
            "the pair search takes two sequences, and {count} matter here"
        )));
    } else if is_pair && forced.map_or(!run.similar, |forced| forced == Strategy::Pair) {
        return Ok(Choice::Pair);
    }
    run.seed()?;
    if is_pair && forced.is_none() && !suits_diagonals(run) {
        return Ok(Choice::Pair);
    }
    Ok(match (&run.saved, forced) {
        (Saved::Levels(saved), _) => Choice::Merge(saved.strategy()),
        (Saved::Descent(_), _) | (_, Some(Strategy::Descent)) => {
            Choice::Descent(Box::new(Descent::new(run)?))
        }
        (_, Some(forced)) => Choice::Merge(forced),
        _ if !merging_pays(run) => Choice::Descent(Box::new(Descent::new(run)?)),
        _ if run.best.len() > MAX_CHEAP_LENGTH => Choice::Merge(merging_strategy(run)),
        _ => match Descent::new(run) {
            Ok(descent) if descent.forecast(run).thread_seconds <= cheap_descent(run) => {
                Choice::Descent(Box::new(descent))
            }
            Ok(_) | Err(Error::Memory { .. }) => Choice::Merge(merging_strategy(run)),
            Err(error) => return Err(error),
        },
    })
}

/// Runs the exact search. Afterwards both bounds are the length of the solutions.
pub(super) fn solve(run: &mut Run) -> Result<Dag, Error> {
    run.halt.check()?;
    let dag = match choose(run)? {
        Choice::Pair => solve_pair(run)?,
        Choice::Merge(strategy) => merge::solve(run, strategy)?,
        Choice::Descent(descent) => {
            // Where merging pays, a sample can miss the few prefixes that hold most of the tree.
            let on_trial = run.options.strategy.is_none() && merging_pays(run);
            let patience = on_trial.then(|| Duration::from_secs_f64(5.0 * cheap_descent(run)));
            match descent.solve(run, patience)? {
                Some(dag) => dag,
                None => merge::solve(run, merging_strategy(run))?,
            }
        }
    };
    run.raise(&dag.first())?;
    if (run.best.len(), run.upper_bound) != (dag.length(), dag.length()) {
        return Err(Error::Internal("the solutions do not meet the bounds"));
    }
    Ok(dag)
}

fn pair_forecast(run: &Run) -> Forecast {
    let core = run.reduced.core(&run.reduced.first(2));
    let cells: f64 = core.sequences().iter().map(|sequence| sequence.len() as f64).product();
    Forecast {
        plan: run.plan(
            Strategy::Pair,
            Lanes::U32,
            "the exact bit-parallel table".into(),
            core.width(),
        ),
        lower_bound: run.best.len(),
        upper_bound: run.upper_bound,
        points: run.upper_bound as f64,
        thread_seconds: cells / 32.0 / WORDS_PER_SECOND,
        table_bytes: if run.only_first() {
            8.0 * core.states() as f64
        } else {
            pair::bytes_for_all(&core) as f64
        },
        point_bytes: 0.0,
        spread: 3.0,
    }
}

fn solve_pair(run: &mut Run) -> Result<Dag, Error> {
    let members = run.reduced.first(2);
    let (core, forecast) = (run.reduced.core(&members), pair_forecast(run));
    run.journal.plan(forecast.plan.clone());
    if forecast.thread_seconds > 5.0
        || !run.nested
            && run
                .halt
                .remaining()
                .is_some_and(|left| left.as_secs_f64() < 5.0 * forecast.thread_seconds)
    {
        run.seed()?;
        review(run, &forecast)?;
    }
    run.journal.phase(Phase::Search);
    let dag = if run.only_first() {
        let (a, b) = (&core.sequences()[0], &core.sequences()[core.width() - 1]);
        Dag::of_string(&pair::one(core.alphabet(), a, b, &run.halt)?)
    } else if pair::bytes_for_all(&core) > run.resources.memory {
        return Err(Error::Memory {
            what: "the table for all solutions (--find one needs none)",
            bytes: pair::bytes_for_all(&core),
        });
    } else {
        pair::all(&core, &run.halt)?
    };
    run.prove(dag.length(), &members)?;
    run.journal.stats().points = (0..=dag.length()).map(|level| dag.nodes(level) as u64).collect();
    run.journal.phase(Phase::Check);
    if !refuters_of_solutions(run.reduced, &dag, &run.halt)?.is_empty() {
        return Err(Error::Internal("a solution of two sequences is not in both"));
    }
    Ok(dag)
}

#[derive(PartialEq, Eq)]
pub(super) enum Review {
    Passed,
    /// The workers were given other work, and no longer hold the search's.
    Interrupted,
}

/// Acts on a forecast. A proof that may be stopped first secures a good upper bound, and one that
/// cannot finish in the time limit gives all that time to the bounds.
pub(super) fn review(run: &mut Run, forecast: &Forecast) -> Result<Review, Error> {
    let seconds = run.seconds_for(forecast);
    let (left, out_of_reach) = (run.halt.remaining(), is_out_of_reach(run, seconds));
    if run.nested {
        return if out_of_reach { Err(Error::Stopped) } else { Ok(Review::Passed) };
    }
    let time_for_bound = match left {
        _ if run.bounded || run.journal.stats().resumed => Duration::ZERO,
        None if seconds > LONG_PROOF => Duration::from_secs(1),
        // In similar sequences the first string is close to the optimum and the gap is mostly
        // above it. Their forecasts are too rough to go by.
        Some(left) if run.similar && run.checkpoints.is_none() => left.mul_f64(0.7),
        Some(left) if !out_of_reach && 4.0 * seconds > left.as_secs_f64() => left / 16,
        _ => Duration::ZERO,
    };
    if !time_for_bound.is_zero() {
        // This is done here, so that the workers keep what they hold.
        let cluster = run.cluster.take();
        let result = anytime::lower_upper_bound(run, time_for_bound);
        (run.cluster, run.bounded) = (cluster, true);
        result?;
    }
    let (lower_bound, upper_bound) = (run.best.len(), run.upper_bound);
    run.journal
        .tell(Event::Forecast(&Forecast { lower_bound, upper_bound, ..forecast.clone() }, seconds));
    if out_of_reach {
        anytime::spend(run).map(|()| Review::Interrupted)
    } else {
        Ok(Review::Passed)
    }
}

fn is_out_of_reach(run: &Run, seconds: f64) -> bool {
    // With checkpoints, a later run goes on with the proof.
    let patience = if run.checkpoints.is_some() { 1000.0 } else { 2.0 };
    run.halt
        .remaining()
        .is_some_and(|left| seconds > 1.0 && seconds > patience * left.as_secs_f64())
}

/// Predicts what [`solve`] would do.
pub(super) fn estimate(run: &mut Run) -> Result<Forecast, Error> {
    if run.options.algorithm().is_some() {
        return Err(Error::Options("the published algorithms have no estimate".into()));
    }
    match choose(run)? {
        Choice::Pair => Ok(pair_forecast(run)),
        Choice::Descent(descent) => descent.estimate(run),
        Choice::Merge(strategy) => merge::estimate(run, strategy),
    }
}
