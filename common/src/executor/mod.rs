//! Runs a search's tasks and levels, on this process's threads or on workers.

mod interface;
mod threads;
mod workers;

pub(crate) use interface::{Executor, OpenLevels};
pub(crate) use threads::Threads;
pub(crate) use workers::Workers;
