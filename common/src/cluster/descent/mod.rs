//! A descent on workers. An attempt gives each worker the core, and each of its threads then draws
//! tasks from the round. A worker that joins later gets the core of the same attempt.

pub(crate) mod client;
pub(crate) mod host;
