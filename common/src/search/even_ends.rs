//! Lowers the upper bound of similar sequences, by solving ever larger subsets with even ends.
//!
//! Genomes that are trimmed at different places make the first levels of a search as hard as
//! unrelated sequences do. Lengthening a sequence can only lengthen the answer, so for a bound all
//! but the most trimmed one are continued to the same end.

use super::{Context, Search, Step, growth};
use crate::bounds::Style;
use crate::input::SequenceId;
use crate::method::level_tables::{LevelSpec, LevelTables};
use crate::method::similar;
use crate::{Error, Phase};

const FIRST_SUBSET: usize = 4;
const LARGEST_SUBSET: usize = 128;

pub(crate) struct EvenEnds {
    ranked: Vec<SequenceId>,
    size: usize,
}

impl EvenEnds {
    pub fn new(context: &Context) -> Result<Self, Error> {
        context.recorder.phase(Phase::Bound);
        Ok(Self { ranked: growth::most_different(context, LARGEST_SUBSET)?, size: FIRST_SUBSET })
    }
}

impl Search for EvenEnds {
    fn step(&mut self, context: &mut Context) -> Result<Step, Error> {
        context.recorder.phase(Phase::Bound);
        let ids = &self.ranked[..self.size.min(self.ranked.len())];
        let floor = growth::fold(context, ids)?.len().max(context.ledger.lower());
        let core = similar::with_even_ends(&context.corpus.fetch(ids)?);
        let spec = LevelSpec {
            lanes: core.lanes(),
            core,
            dominance: true,
            style: Style::Diagonals(floor),
        };
        let tables = LevelTables::new(&spec, context.resources, context.halt)?;
        let (length, _) = tables.open(tables.spare).exhaust(&spec.origin(), floor, context.halt)?;
        context.ledger.prove(length, ids)?;
        self.size += self.size.div_ceil(3);
        let is_over = ids.len() == self.ranked.len() || context.ledger.is_closed();
        Ok(if is_over { Step::Done } else { Step::Continue })
    }
}
