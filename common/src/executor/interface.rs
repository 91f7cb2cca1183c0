//! What a search can ask of whatever runs its work.

use crate::kernel::descent::lookahead::Lookahead;
use crate::method::beam::{BeamReport, BeamTask, Limits};
use crate::method::descent::round::Round;
use crate::method::levels::Levels;
use crate::method::levels::open::{LevelSpec, LevelTables};
use crate::method::levels::prefix_batches::PrefixBatches;
use crate::method::resources::Resources;
use crate::method::work_unit::{WorkReport, WorkUnits};
use crate::protocol::team::Team;
use crate::tables::Core;
use crate::{Error, Halt};

pub(crate) struct OpenLevels<'a> {
    pub levels: Box<dyn Levels + 'a>,
    /// The upper bounds, in words.
    pub description: String,
    /// No common subsequence of the core is longer.
    pub upper_bound: usize,
    /// The tables behind the levels, if they are in this process.
    pub tables: Option<LevelTables>,
}

pub(crate) trait Executor {
    /// The threads that share the work.
    fn threads(&self) -> usize;

    /// The workers behind it, if they keep anything between requests.
    fn team(&self) -> Option<&dyn Team> {
        None
    }

    /// Runs a round of a descent until it is over. `table` is this process's table of `core`.
    fn descend(
        &self,
        core: &Core,
        table: &Lookahead,
        round: &Round,
        halt: &Halt,
    ) -> Result<(), Error>;

    /// Like [`Self::descend`], but by hashed levels.
    fn run_prefix_batches(
        &self,
        tables: (&Core, &Lookahead),
        work: (&Round, &mut PrefixBatches),
        resources: &Resources,
        halt: &Halt,
    ) -> Result<(), Error>;

    /// Runs `task(0)`, `task(1)` and so on, as many as can run at once.
    fn beams(
        &self,
        core: &Core,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        limits: Limits,
    ) -> Result<Vec<BeamReport>, Error>;

    /// Runs `count` work units, and gives the report of each that ran before cancellation. The levels stay.
    fn run(
        &self,
        count: usize,
        units: WorkUnits,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<Vec<Option<WorkReport>>, Error>;

    /// Opens empty levels. They last until the executor is given other work.
    fn levels(
        &self,
        spec: &LevelSpec,
        resources: &Resources,
        halt: &Halt,
    ) -> Result<OpenLevels<'_>, Error>;
}
