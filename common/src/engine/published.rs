//! Runs a published algorithm on the whole input, and checks what it finds.

use super::run::{Refuters, Run};
use super::{Event, Phase, Strategy};
use crate::check::{Wanted, refuters_of_solutions};
use crate::published::Findings;
use crate::reduce::Member;
use crate::solutions::Dag;
use crate::{Algorithm, Error, Halt, Strings};

pub(super) fn solve(run: &mut Run, algorithm: Algorithm, sequences: usize) -> Result<Dag, Error> {
    let members: Vec<Member> = (0..sequences as Member).collect();
    let (core, mut findings) = (run.reduced.core(&members), Findings::default());
    run.journal.plan(run.plan(
        Strategy::Published(algorithm),
        core.lanes(),
        algorithm.bounds().into(),
        sequences,
    ));
    run.raise(&[0])?;
    run.journal.phase(Phase::Search);
    let result = algorithm.run(&core, &run.resources, &run.halt, &mut findings);
    run.journal.stats().points = findings.points;
    run.journal.stats().spilled = findings.spilled;

    // One string is checked even after a stop.
    let halt = std::mem::take::<Halt>(&mut run.halt);
    run.verify(
        &Strings::gather(findings.best.len(), [&findings.best[..]]),
        Wanted::All,
        &mut Refuters::new(),
    )?;
    run.halt = halt;
    let dag = match result {
        Err(error @ Error::Memory { .. }) => {
            run.journal.tell(Event::Warning(&error.to_string()));
            return Err(Error::Stopped);
        }
        result => result?,
    };
    run.journal.phase(Phase::Check);
    if !refuters_of_solutions(run.reduced, &dag, &run.halt)?.is_empty() {
        return Err(Error::Internal("a published algorithm's solution is not in every sequence"));
    }
    run.raise(&dag.first())?;
    run.prove(dag.length(), &run.reduced.first(usize::MAX))?;
    Ok(if run.only_first() { Dag::of_string(&dag.first()) } else { dag })
}
