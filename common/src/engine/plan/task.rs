//! The searches that the planner can choose from.

use std::time::Duration;

use crate::checkpoint::Saved;
use crate::executor::Executor;
use crate::search::beam::{Beams, WideBeams};
use crate::search::columns::AlignedSubsets;
use crate::search::columns::Columns;
use crate::search::descent::{Descent, RuleOut};
use crate::search::levels::{self, LevelSearch};
use crate::search::lns::{Lns, Restarts};
use crate::search::pair::Pair;
use crate::search::progressive::Progressive;
use crate::search::published::Published;
use crate::search::support::{Cover, GroupBound, LeaveOut, Projection, ProjectionBeams};
use crate::search::upper::certificate::Certificate;
use crate::search::upper::subsets::Subsets;
use crate::search::{Context, Search, Site};
use crate::{Algorithm, Error};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    // Exact searches.
    Columns { on_trial: bool },
    Pair,
    Descent { preparation: Duration, by_levels: bool },
    Levels(levels::LevelSettings),
    Published { algorithm: Algorithm, sequences: usize },
    // Lower bounds.
    Beams(Beams),
    WideBeams,
    Progressive,
    Lns(Restarts),
    // Upper bounds.
    Subsets,
    RuleOut,
    AlignedSubsets,
    Certificate { similar: bool },
    // Where some sequences may lack a solution.
    Cover { descends: bool, rival: Option<Duration> },
    Projection,
    LeaveOut(LeaveOut),
    ProjectionBeams { widest: usize },
    GroupBound,
}

/// A task, with where and for how long it runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Assignment {
    pub task: Task,
    pub site: Site,
    /// Counted from when it is planned, so it includes the jobs that are planned before it.
    pub time: Option<Duration>,
}

impl Task {
    pub(crate) fn here(self) -> Assignment {
        Assignment { task: self, site: Site::default(), time: None }
    }

    pub(crate) fn within(self, time: Duration) -> Assignment {
        Assignment { time: Some(time), ..self.here() }
    }

    pub(crate) fn start<'a>(
        self,
        executor: &'a dyn Executor,
        context: &mut Context,
        saved: &Saved,
    ) -> Result<Box<dyn Search + 'a>, Error> {
        Ok(match self {
            Self::Columns { on_trial } => {
                Box::new(Columns::new(executor, context, on_trial, saved)?)
            }
            Self::Pair => Box::new(Pair::new(context)?),
            Self::Descent { preparation, by_levels } => {
                Box::new(Descent::new(executor, context, (preparation, by_levels), saved)?)
            }
            Self::Levels(settings) => {
                Box::new(LevelSearch::new(executor, context, settings, saved)?)
            }
            Self::Published { algorithm, sequences } => {
                Box::new(Published { algorithm, sequences })
            }
            Self::Beams(beams) => Box::new(beams),
            Self::WideBeams => Box::new(WideBeams::new(executor, context)?),
            Self::Progressive => Box::new(Progressive),
            Self::Lns(restarts) => Box::new(Lns::new(executor, context, restarts)?),
            Self::Subsets => Box::new(Subsets::new(context)),
            Self::RuleOut => Box::new(RuleOut::new(executor)),
            Self::AlignedSubsets => Box::new(AlignedSubsets::new(executor, context)?),
            Self::Certificate { similar } => Box::new(Certificate::new(context, similar)),
            Self::Cover { descends, rival } => {
                Box::new(Cover::new(context, (descends, rival), saved)?)
            }
            Self::Projection => Box::new(Projection::new(executor, context, saved)?),
            Self::LeaveOut(search) => Box::new(search),
            Self::ProjectionBeams { widest } => Box::new(ProjectionBeams::new(context, widest)?),
            Self::GroupBound => Box::new(GroupBound::new(context)?),
        })
    }
}
