//! The searches. Each applies one method to the whole input, as a state that takes a step at a
//! time. None calls another: it tells the driver what it needs, in a [`Step`].

pub(crate) mod beam;
pub(crate) mod columns;
mod context;
pub(crate) mod descent;
mod growth;
mod interface;
pub(crate) mod ledger;
pub(crate) mod levels;
mod listing;
pub(crate) mod lns;
pub(crate) mod pair;
pub(crate) mod progressive;
pub(crate) mod published;
mod site;
pub(crate) mod stretches;
pub(crate) mod support;
pub(crate) mod tiny;
pub(crate) mod tokens;
pub(crate) mod upper;

pub(crate) use context::{BeamCore, Context};
pub(crate) use interface::{Aim, Outlook, Search, Step, Subproblem, SubproblemResult};
pub(crate) use site::Site;
