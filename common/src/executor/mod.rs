//! Runs a search's tasks and levels, on this process's threads or on workers.

mod attempts;
mod either;
mod interface;
mod legacy;
mod levels;
mod threads;
mod work_units;
mod workers;

pub(crate) use either::Either;
pub(crate) use interface::{Executor, OpenLevels};
pub(crate) use legacy::LegacyExecutor;
pub(crate) use levels::MAX_DOMINANCE_WORKERS;
pub(crate) use threads::Threads;
pub(crate) use workers::WorkerExecutor;
