//! Finds a small set of sequences that alone force the length.
//!
//! It starts from one sequence and adds only those that refute a longer string of the set so far,
//! the most useful first.

use std::time::{Duration, Instant};

use super::run::{Refuters, Run, enlarge, worst};
use super::{Phase, merge};
use crate::check::{Wanted, refuters_of_solutions};
use crate::cluster::{BeamTask, Guide};
use crate::reduce::Member;
use crate::{Error, Strings};

/// The search may take this many times as long as the solving did, and a few seconds more.
const PATIENCE: u32 = 4;
const GRACE: Duration = Duration::from_secs(3);
/// Among so few sequences, exact searches alone find the ones to add.
const FEW: usize = 8;
const BEAM_WIDTHS: [usize; 3] = [64, 1024, 8192];

/// Leaves the certificate as it is if time runs out or a stop comes.
pub(super) fn shrink(run: &mut Run) -> Result<(), Error> {
    let halt = run.halt.clone();
    run.halt = halt.within(PATIENCE * run.journal.elapsed() + GRACE);
    let result = grow(run);
    run.halt = halt;
    match result {
        Err(Error::Stopped) => Ok(()),
        result => result,
    }
}

fn grow(run: &mut Run) -> Result<(), Error> {
    let mut members = run.reduced.tightest(1);
    let beams_help = !run.similar && run.certificate.len() > FEW;
    let mut widths = if beams_help { &BEAM_WIDTHS[..] } else { &[] };
    while members.len() < run.certificate.len() {
        run.halt.check()?;
        run.journal.phase(Phase::Certificate);
        // Beams find most of the longer strings for far less than an exact search.
        if let Some((&width, wider)) = widths.split_first() {
            if !refute_beam(run, &mut members, width)? {
                widths = wider;
            }
            continue;
        }
        let started = Instant::now();
        let Some(dag) = run.solve_subset(&members, Duration::MAX)? else { break };
        if dag.length() == run.upper_bound {
            break;
        }
        // The slower the rounds, the more each adds.
        let size =
            members.len() + 1 + if started.elapsed() > GRACE / 30 { members.len() / 2 } else { 0 };
        let refuters = refuters_of_solutions(run.reduced, &dag, &run.halt)?;
        merge::add_refuters(run, &mut members, dag.first(), &refuters, size)?;
    }
    Ok(())
}

/// Adds the worst refuters of a beam's strings that are too long. Returns whether there were any.
fn refute_beam(run: &mut Run, members: &mut Vec<Member>, width: usize) -> Result<bool, Error> {
    let task = BeamTask { strings: 256, ..run.beam_task(width, GRACE, Guide::ALL[0]) };
    let report = run.run_beam(&run.reduced.core(members), &task)?;
    let mut refuters = Refuters::new();
    if let Some(set) = report.strings.iter().rfind(|set| set.length() > run.upper_bound) {
        run.verify(&Strings::gather(set.length(), set.iter()), Wanted::Some, &mut refuters)?;
    }
    let size = members.len() + 1 + members.len() / 16;
    Ok(enlarge(members, worst(&refuters), size))
}
