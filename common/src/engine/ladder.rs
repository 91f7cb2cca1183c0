//! Upper bounds for similar sequences, from ever larger subsets with their ends evened out.
//!
//! Genomes that are trimmed at different places make the first levels of a search as hard as
//! unrelated sequences do. Lengthening a sequence can only lengthen the answer, so for a bound all
//! but the most trimmed one are continued to the same end.

use std::sync::Arc;

use super::run::Run;
use super::{Phase, merge, probe};
use crate::bounds::Style;
use crate::cluster::{Core, Resources};
use crate::kernel::{Lane, with_lanes};
use crate::reduce::Member;
use crate::search::dominance::Dominance;
use crate::search::merging::Tables;
use crate::search::similar;
use crate::tables::Successors;
use crate::{Error, Halt};

const FIRST_SUBSET: usize = 4;
const LARGEST_SUBSET: usize = 128;

/// Climbs until `halt` fires or the subsets run out.
pub(super) fn climb(run: &mut Run, halt: &Halt) -> Result<(), Error> {
    run.journal.phase(Phase::Bound);
    let members = merge::most_different(run, LARGEST_SUBSET)?;
    let mut size = FIRST_SUBSET.min(members.len());
    while run.best.len() < run.upper_bound {
        match bound(run, &members[..size], halt) {
            Err(Error::Stopped | Error::Memory { .. }) => break,
            length => run.prove(length?, &members[..size])?,
        }
        if size == members.len() {
            break;
        }
        size = members.len().min(size + size.div_ceil(3));
    }
    run.halt.check()
}

fn bound(run: &Run, members: &[Member], halt: &Halt) -> Result<usize, Error> {
    let resources = Resources { memory: run.resources.memory / 2, ..run.resources.clone() };
    let floor =
        similar::fold(run.reduced, members, resources.memory, halt)?.len().max(run.best.len());
    let core = similar::with_even_ends(&run.reduced.core(members));
    with_lanes!(core.lanes(), L => longest::<L>(&core, floor, &resources, halt))
}

/// The length of a core's longest common subsequences, which is at least `floor`.
fn longest<L: Lane>(
    core: &Core,
    floor: usize,
    resources: &Resources,
    halt: &Halt,
) -> Result<usize, Error> {
    let tables = Tables::<L>::new(&core.reversed(), Style::Diagonals(floor), resources, halt)?;
    let memory = tables.resources.memory;
    let mut levels = Dominance::new(Arc::new(tables), Arc::new(Successors::new(core)?), memory);
    Ok(probe::search(&mut levels, &vec![0; core.width() * size_of::<L>()], floor, halt)?.0)
}
