//! The searches that the planner can choose from.

use std::time::Duration;

use crate::checkpoint::Saved;
use crate::executor::Executor;
use crate::method::stretches::StretchSolver;
use crate::search::beam::{Beams, RepeatedSymbol, WideBeams};
use crate::search::columns::AlignedSubsets;
use crate::search::columns::Columns;
use crate::search::descent::{Descent, RuleOut};
use crate::search::levels::{self, LevelSearch};
use crate::search::lns::{Lns, Restarts};
use crate::search::pair::Pair;
use crate::search::progressive::Progressive;
use crate::search::published::Published;
use crate::search::stretches::Stretches;
use crate::search::support::{Cover, GroupBound, LeaveOut, Projection, ProjectionBeams};
use crate::search::upper::certificate::Certificate;
use crate::search::upper::pairs::Pairs;
use crate::search::upper::subsets::Subsets;
use crate::search::{Context, Search, Site};
use crate::{Algorithm, Error, Strategy};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    // Exact searches.
    Columns { on_trial: bool },
    Pair,
    Descent { preparation: Duration, by_levels: bool },
    Levels(levels::LevelSettings),
    Published { algorithm: Algorithm, sequences: usize },
    // Lower bounds.
    RepeatedSymbol,
    Beams(Beams),
    WideBeams,
    Progressive,
    Lns(Restarts),
    // Upper bounds.
    Pairs,
    TightestPair,
    Subsets,
    RuleOut,
    AlignedSubsets,
    Certificate { similar: bool },
    // Both bounds.
    Stretches,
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

    /// The entrant of the race that it is, if any.
    pub(crate) fn strategy(self) -> Option<Strategy> {
        Some(match self {
            Self::Columns { .. } => Strategy::Columns,
            Self::Pair => Strategy::Pair,
            Self::Descent { by_levels: false, .. } => Strategy::Descent,
            Self::Levels(settings) if settings.dominance => Strategy::Dominance,
            Self::Descent { .. } | Self::Levels(_) => Strategy::Levels,
            Self::Published { algorithm, .. } => Strategy::Published(algorithm),
            _ => return None,
        })
    }

    /// Whether a saved state is this task's.
    pub(crate) fn resumes(self, saved: &Saved) -> bool {
        match self {
            Self::Descent { .. } => matches!(saved, Saved::Descent(_)),
            Self::Cover { .. } => matches!(saved, Saved::Cover(_)),
            Self::Projection => matches!(saved, Saved::Projection(_)),
            _ => self.strategy().is_some() && self.strategy() == saved.strategy(),
        }
    }

    /// Whether it is a search for a bound that can go on after its time has run out.
    pub(crate) fn can_pause(self) -> bool {
        matches!(self, Self::Pairs | Self::Subsets | Self::AlignedSubsets | Self::Stretches)
    }

    pub(crate) fn start<'a>(
        self,
        executor: &'a dyn Executor,
        context: &mut Context,
        saved: &[Saved],
        solver: StretchSolver,
    ) -> Result<Box<dyn Search + 'a>, Error> {
        let saved = saved.iter().find(|saved| self.resumes(saved)).unwrap_or(&Saved::Nothing);
        Ok(match self {
            Self::Columns { on_trial } => {
                Box::new(Columns::new(executor, context, on_trial, saved)?)
            }
            Self::Pair => Box::new(Pair::new(executor, context, saved)?),
            Self::Descent { preparation, by_levels } => {
                Box::new(Descent::new(executor, context, (preparation, by_levels), saved)?)
            }
            Self::Levels(settings) => {
                Box::new(LevelSearch::new(executor, context, settings, saved)?)
            }
            Self::Published { algorithm, sequences } => {
                Box::new(Published { algorithm, sequences })
            }
            Self::RepeatedSymbol => Box::new(RepeatedSymbol),
            Self::Pairs => Box::new(Pairs::new(executor, context, false)),
            Self::TightestPair => Box::new(Pairs::new(executor, context, true)),
            Self::Beams(beams) => Box::new(beams),
            Self::WideBeams => Box::new(WideBeams::new(executor, context)?),
            Self::Progressive => Box::new(Progressive),
            Self::Lns(restarts) => Box::new(Lns::new(executor, context, restarts)?),
            Self::Subsets => Box::new(Subsets::new(context)),
            Self::RuleOut => Box::new(RuleOut::new(executor)),
            Self::AlignedSubsets => Box::new(AlignedSubsets::new(executor, context)?),
            Self::Certificate { similar } => Box::new(Certificate::new(context, similar)),
            Self::Stretches => Box::new(Stretches::new(executor, context, solver)?),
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
