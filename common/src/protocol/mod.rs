//! The one protocol between the engine and its workers, whatever carries it.
//!
//! The engine sends a [`request`] to a worker's session and gets a reply. It either asks several
//! workers at once and waits for all ([`team::Team::ask`]), or keeps every thread of every worker busy
//! from a [`queue`] ([`team::Team::drain`]). Workers send points straight to each other
//! ([`team::Post`]).
//!
//! A request that builds on what a worker holds for a search names an [`attempt`]. Work units hold all
//! that they need, and the input outlives every search, so their requests name none.

pub(crate) mod attempt;
pub(crate) mod queue;
pub(crate) mod request;
pub(crate) mod team;
